"""From a CRS to WGS84 and back. Look-ups in the PROJ database are remembered: each takes longer than a small plan.

Left to itself PROJ chooses a datum operation point by point, differently in each direction, and shifts nothing where
a point lies just outside every operation's area. So one operation is chosen for a place, and used for all points.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from pcst.compiled import FloatArray

_WGS84_AXES_M = (6378137.0, 6356752.314)
# A datum on WGS84's ellipsoid, or on GRS80's, is a modern one that needs no shift.
_SAME_AXIS_M = 1.0
# Operations whose areas lie this much farther than the nearest still compete by accuracy.
_ABOUT_AS_NEAR_DEG = 0.5
# An operation made for land serves on the shelf beside it, which is about this wide.
_OFFSHORE_DEG = 5.0


@dataclass(frozen=True, eq=False)
class Placement:
    """One operation between a CRS, easting first, and WGS84 longitude and latitude."""

    transformer: Transformer
    shift: str
    """The name and accuracy of the datum shift, or nothing if there is none."""
    doubt: str
    """Why positions may be far off, or nothing."""

    def to_lonlat(self, xy: FloatArray) -> FloatArray:
        return transformed(self.transformer, xy)

    def from_lonlat(self, lonlat: FloatArray) -> FloatArray:
        return transformed(self.transformer, lonlat, "INVERSE")


def placement_at(crs: CRS, lon: float, lat: float) -> Placement:
    """Return the operation for a place: PROJ's own choice there, or else the best of those made for nearby."""
    return _placement_at(crs.srs, lon, lat)


def placement_of(crs: CRS, xy: FloatArray) -> Placement:
    """Return the operation for the middle of some points in a CRS."""
    lonlat = transformed(to_degrees(crs), _middle(xy)[None])[0]
    lon, lat = np.nan_to_num(lonlat, posinf=0, neginf=0).round(2).tolist()
    return placement_at(crs, lon, lat)


def converted(xy: FloatArray, source: CRS, target: CRS) -> FloatArray:
    """Return points in another CRS, where they lie at the same place in WGS84 by one operation for each CRS."""
    if source == target or not len(xy):
        return xy
    lonlat = placement_of(source, xy).to_lonlat(xy)
    return placement_at(target, *_middle(lonlat).round(2).tolist()).from_lonlat(lonlat)


def _middle(xy: FloatArray) -> FloatArray:
    finite = xy[np.isfinite(xy).all(axis=1)]
    return np.median(finite, axis=0) if len(finite) else np.zeros(2)


def to_degrees(crs: CRS) -> Transformer:
    """Return PROJ's own transformer to WGS84, easting first. It tells roughly where a point lies."""
    return _to_degrees(crs.srs)


def transformed(transformer: Transformer, xy: FloatArray, direction: str = "FORWARD") -> FloatArray:
    """Apply a transformer to points."""
    # pyproj takes an array of one element for a scalar, which numpy warns of.
    x, y = xy.T if len(xy) > 1 else xy.T.tolist()
    return np.column_stack(transformer.transform(x, y, direction=direction))


def full_turn(crs: CRS) -> float:
    """Return 360 degrees in the unit of a geographic CRS."""
    return round(math.tau / crs.axis_info[0].unit_conversion_factor, 6)


def unwrapped(longitudes: FloatArray, middle: float, crs: CRS) -> FloatArray:
    """Return longitudes of a geographic CRS within half a turn of `middle`, so that none jumps at the date line."""
    turn = full_turn(crs)
    return longitudes - turn * np.round((longitudes - middle) / turn)


def degrees_beyond(bounds: tuple[float, float, float, float], lon: float, lat: float) -> float:
    """Return how far a point lies outside an area of use, which may span the date line."""
    west, south, east, north = bounds
    half = ((east - west) % 360 or 360) / 2
    across = abs((lon - west - half + 180) % 360 - 180) - half
    return max(0.0, across, south - lat, lat - north)


def crs_text(crs: CRS) -> str:
    """Return a CRS's code if it has one, and else its definition."""
    return _crs_text(crs.srs)


@lru_cache(256)
def _placement_at(definition: str, lon: float, lat: float) -> Placement:
    crs = CRS(definition).to_2d()
    chosen = _chosen_by_proj(_to_degrees(definition), lon, lat)
    doubt = ""
    if any(step.has_ballpark_transformation for step in _datum_steps(chosen)):
        nearest, beyond_deg = _nearest_operation(crs, lon, lat)
        chosen = nearest or chosen
        if beyond_deg > _OFFSHORE_DEG and _is_old_datum(crs):
            datum = crs.name if crs.name != "unknown" else f"the ellipsoid {crs.ellipsoid and crs.ellipsoid.name}"
            doubt = f"no datum shift from {datum} to WGS84 is known here, so it may lie hundreds of metres off."
    return Placement(Transformer.from_pipeline(chosen.definition), _shift_text(chosen, crs), doubt)


def _chosen_by_proj(transformer: Transformer, lon: float, lat: float) -> Transformer:
    transformer.transform(*transformer.transform(lon, lat, direction="INVERSE"))
    try:
        return transformer.get_last_used_operation()
    except ProjError:
        # It had no choice to make, or none of its choices reaches the place.
        if transformer.operations is not None and "proj=" in transformer.definition:
            return transformer
        return _operations(transformer.source_crs, allow_ballpark=True)[0]


def _nearest_operation(crs: CRS, lon: float, lat: float) -> tuple[Transformer | None, float]:
    """Return the most accurate of the nearest true operations that reach a place, and how far their areas are."""
    operations = [
        operation
        for operation in _operations(crs, allow_ballpark=False)
        if np.isfinite(operation.transform(lon, lat, direction="INVERSE")).all()
    ]
    apart_deg = [degrees_beyond(each.area_of_use.bounds, lon, lat) if each.area_of_use else 0.0 for each in operations]
    least_deg = min(apart_deg, default=math.inf)
    near = compress(operations, np.less_equal(apart_deg, least_deg + _ABOUT_AS_NEAR_DEG))
    return min(near, key=lambda each: each.accuracy if each.accuracy >= 0 else math.inf, default=None), least_deg


def _operations(crs: CRS | None, *, allow_ballpark: bool) -> list[Transformer]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Best transformation is not available")
        return TransformerGroup(crs, 4326, always_xy=True, allow_ballpark=allow_ballpark).transformers


def _datum_steps(operation: Transformer) -> list[Any]:
    return [step for step in operation.operations or () if step.type_name != "Conversion"]


def _is_old_datum(crs: CRS) -> bool:
    axes_m = (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre) if crs.ellipsoid else _WGS84_AXES_M
    return math.dist(axes_m, _WGS84_AXES_M) > _SAME_AXIS_M


def _shift_text(operation: Transformer, crs: CRS) -> str:
    names = [step.name for step in _datum_steps(operation) if not step.has_ballpark_transformation]
    if not names or not _is_old_datum(crs):
        return ""
    return ", then ".join(names) + (f", good to {operation.accuracy:g} m" if operation.accuracy > 0 else "")


@lru_cache(64)
def _to_degrees(definition: str) -> Transformer:
    return Transformer.from_crs(CRS(definition).to_2d(), 4326, always_xy=True)


@lru_cache(64)
def _crs_text(definition: str) -> str:
    return CRS(definition).to_string()
