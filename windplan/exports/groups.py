"""A plan's features in the groups that a viewer turns on and off."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from geopandas import GeoDataFrame


class Group(NamedTuple):
    """Features that look alike."""

    name: str
    features: GeoDataFrame
    rgb: str


_STATUS_GROUPS = {"built": "turbines"}
_COLOURS = {
    "cables": "0072b2",
    "ties": "cc79a7",
    "trenches": "8c6d31",
    "roads": "b89b6a",
    "export": "8e1b5b",
    "receptors": "6a3d9a",
    "contours": "b39ddb",
    "sharp bends": "ffb000",
    "turbines": "009e73",
    "rejected sites": "d55e00",
    "excluded sites": "999999",
    "unreachable sites": "a23b8c",
    "substations": "e69f00",
}


def feature_groups(frames: Mapping[str, GeoDataFrame]) -> Iterator[Group]:
    """Yield a group for each frame, but one for each status that sites have."""
    for frame, features in frames.items():
        parts = {frame.replace("_", " "): features}
        if frame == "sites":
            parts = {_STATUS_GROUPS.get(key, f"{key} sites"): part for key, part in features.groupby("status")}
        for name, part in parts.items():
            yield Group(name, part, _COLOURS[name])
