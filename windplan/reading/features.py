"""Make a layer from the features that a parser found."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from windplan.errors import InputError
from windplan.reading.file_sizes import MOST_CELLS, check_counts
from windplan.reading.layer import Layer

Position = Sequence[float]


class Feature(NamedTuple):
    """One row of a layer."""

    cells: dict[str, Any]
    geometry: shapely.Geometry | None


def layer_of(name: str, features: Sequence[Feature], crs: Any) -> Layer:
    """Return features as a layer, numbered from 1. A column of mixed types becomes text."""
    check_counts(name, features=len(features))
    titles = dict.fromkeys(title for feature in features for title in feature.cells)
    if len(titles) * len(features) > MOST_CELLS:
        raise InputError(f"{name} has more than {MOST_CELLS:,} cells, which is the limit. Remove unused columns.")
    columns = {
        "geometry_" if title == "geometry" else title: _column([feature.cells.get(title) for feature in features])
        for title in titles
    }
    geometries = np.array([feature.geometry for feature in features], dtype=object)
    frame = gpd.GeoDataFrame(pd.DataFrame(columns, index=range(len(features))), geometry=geometries, crs=crs)
    return Layer(name, frame.set_axis(range(1, len(frame) + 1)))


def _column(values: list[Any]) -> pd.Series:
    given = [value for value in values if value is not None]
    # Larger whole numbers are ids, which a float would round.
    if given and all(type(value) is float or (type(value) is int and abs(value) < 2**53) for value in given):
        return pd.Series(values)
    if given and all(type(value) is bool for value in given):
        return pd.Series(values)
    return pd.Series([_text(value) for value in values], dtype=object)


def _text(value: Any) -> str | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="replace").decode()  # JSON can spell half a character, which no file can hold.


def line(positions: Sequence[Position]) -> shapely.Geometry | None:
    """Return the line through some positions, or nothing if they are too few."""
    return shapely.LineString(positions) if len(positions) > 1 else None


def polygon(rings: Sequence[Sequence[Position]]) -> shapely.Geometry | None:
    """Return the area of a shell and its holes, closing open rings, or nothing if the shell is too short."""
    if not rings or len(rings[0]) < 3:
        return None
    return shapely.Polygon(rings[0], [ring for ring in rings[1:] if len(ring) >= 3])


def even_odd(areas: Iterable[shapely.Geometry]) -> shapely.Geometry:
    """Return the ground inside an odd number of some valid areas, so that one within another is a hole."""
    return reduce(shapely.symmetric_difference, areas)


def collection(parts: Sequence[shapely.Geometry | None]) -> shapely.Geometry | None:
    """Return some geometries as one."""
    found = [part for part in parts if part is not None]
    return shapely.GeometryCollection(found) if len(found) > 1 else next(iter(found), None)
