"""Give a layer its CRS, and catch coordinates that cannot be in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError, ProjError

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.projections import Placement, degrees_beyond, placement_of, to_degrees
from windplan.reading.layer import Layer

# Degrees beyond a CRS's area of use. Countries stretch one UTM zone over a dozen degrees, so that is only suspect.
SUSPECT_DEGREES, ABSURD_DEGREES = 3.5, 15.0
_FOOT_M = 0.3048
# No grid in metres has larger coordinates, even with a zone's number before its eastings.
_FARTHEST_M = 7e7
_EXAMPLE = 'crs = "EPSG:32721"'


class MissingCrsError(InputError):
    """A file states no CRS, so that the project's `crs` would serve."""


def placed(layer: Layer, own_crs: str | None, fallback_crs: str | None, key: str) -> Layer:
    """Return the layer with its CRS: the table's own, else the file's, else the project's."""
    xy = shapely.get_coordinates(layer.frame.geometry.to_numpy())
    xy = xy[:: 1 + len(xy) // 2000]
    xy = xy[np.isfinite(xy).all(axis=1)]
    where = f"as crs under [{key}]"
    stated = layer.frame.crs if layer.frame.crs is not None and is_on_earth(layer.frame.crs) else None
    fallback = parse_crs(fallback_crs, layer.name) if fallback_crs else None

    if own_crs:
        crs, origin = parse_crs(own_crs, layer.name), "as given for this layer"
    elif stated and fallback and fallback.is_projected and stated.is_geographic and _are_metres(xy):
        crs, origin = fallback, "as given"
        layer = layer.warn(f"it says that it is in degrees, but holds metres, which are read in {fallback.name}.")
    elif stated:
        crs, origin = stated, "as the file has it"
    elif fallback:
        crs, origin = fallback, "as given"
    else:
        hint = ' Its coordinates look like degrees: WGS84 is "EPSG:4326".' * _are_degrees(xy)
        raise MissingCrsError(f"{layer.name} states no CRS. Give it under [{key}], as in {_EXAMPLE}.{hint}")

    layer = replace(layer, frame=layer.frame.set_crs(crs, allow_override=True)).note(f"CRS: {crs.name}, {origin}.")
    if not len(xy):
        return layer
    if crs.is_geographic:
        _check_degrees(layer, xy, where)
    else:
        layer = _check_projected(layer, xy, crs, where)
    placement = placement_of(crs, xy)
    if placement.shift:
        layer = layer.note(f"Datum shift: {placement.shift}.")
    return layer.warn(datum_warning(placement, key)) if placement.doubt else layer


def datum_warning(placement: Placement, key: str) -> str:
    """Return the warning about a layer whose datum shift is in doubt, or else nothing."""
    if not placement.doubt:
        return ""
    return f"{placement.doubt} Give its CRS as crs under [{key}], as a PROJ string with the shift in +towgs84."


def swapped(layer: Layer) -> Layer:
    """Return the layer with its two axes exchanged."""
    shapes = shapely.transform(layer.frame.geometry.to_numpy(), lambda xy: xy[:, ::-1])
    return replace(layer, frame=layer.frame.set_geometry(shapes, crs=layer.frame.crs)).note("Axes swapped, as asked.")


def parse_crs(text: str, name: str) -> CRS:
    """Return the CRS that a planner typed."""
    try:
        crs = CRS(text.strip())
    except (CRSError, ValueError):
        raise InputError(f'{name}: "{text:.80}" is not a known CRS. Write it as in "EPSG:32721".') from None
    if not is_on_earth(crs):
        raise InputError(f'{name}: the CRS "{crs.name}" has no map of the Earth. Give one such as "EPSG:32721".')
    return crs


def is_on_earth(crs: CRS) -> bool:
    """Tell a CRS of maps that PROJ can compute from a local grid, or from one of another planet."""
    try:
        to_degrees(crs)
    except ProjError:
        return False
    return crs.is_geographic or crs.is_projected


def _are_degrees(xy: FloatArray) -> bool:
    return bool(len(xy) and (np.abs(xy) <= (360, 90)).all() and np.ptp(xy, axis=0).max() < 5 and np.abs(xy).max() > 0)


def _are_metres(xy: FloatArray) -> bool:
    return bool(len(xy) and np.median(np.abs(xy).max(axis=1)) > 360)


def _check_degrees(layer: Layer, xy: FloatArray, where: str) -> None:
    x, y = np.median(xy, axis=0)
    if _are_metres(xy):
        raise InputError(
            f"{layer.name} is taken to be in degrees, but has coordinates such as {x:,.0f} and {y:,.0f}. "
            f"Give its real CRS {where}."
        )
    if abs(y) > 90 >= abs(x):
        raise InputError(
            f"{layer.name} has latitudes such as {y:.4f}, so latitude and longitude look swapped. "
            "Correct the file, or set swap_xy = true for this layer."
        )


def _check_projected(layer: Layer, xy: FloatArray, crs: CRS, where: str) -> Layer:
    middle = np.median(xy, axis=0)
    beyond, lon, lat = _beyond_area(middle, crs)
    if _are_degrees(xy) and (len(np.unique(xy, axis=0)) > 1 or beyond > 0 or crs.utm_zone):
        raise InputError(
            f"{layer.name} is taken to be in {crs.name}, but its coordinates, such as {middle[0]:.4f} and "
            f'{middle[1]:.4f}, look like degrees. Set crs = "EPSG:4326" for this layer if they are WGS84.'
        )
    fits_swapped = crs.area_of_use is not None and _beyond_area(middle[::-1], crs)[0] < 0.5
    if beyond < 0.5 or (beyond < SUSPECT_DEGREES and not fits_swapped):
        titles = {str(title).strip().casefold() for title in layer.frame.columns}
        is_northing_first = crs.axis_info[0].direction == "north"
        if is_northing_first and fits_swapped and {"x", "y"} <= titles and "Axes swapped" not in " ".join(layer.notes):
            return layer.warn(
                f"X is read as the easting, which puts it at lat {lat:.3f}, lon {lon:.3f}. {crs.name} officially has X "
                "as the northing: if this file does, set swap_xy = true."
            )
        return layer

    place = f"at lat {lat:.2f}, lon {lon:.2f}" if np.isfinite(beyond) else "nowhere on Earth"
    fault = f"it lies {place} when read in {crs.name}, which is not made for there."
    if fits_swapped:
        raise InputError(f"{layer.name}: {fault} Easting and northing look swapped: set swap_xy = true for this layer.")
    if any(_beyond_area(middle * unit, crs)[0] < 0.5 for unit in (_FOOT_M, 1 / _FOOT_M)) and crs.area_of_use:
        unit = crs.axis_info[0].unit_name
        raise InputError(
            f"{layer.name}: {fault} Feet and metres look mixed up (its unit is the {unit}). Give the CRS {where}."
        )
    if crs.area_of_use and np.abs(middle).max() > _FARTHEST_M and _beyond_area(middle / 1000, crs)[0] < 0.5:
        raise InputError(
            f"{layer.name}: {fault} It looks drawn in millimetres. Scale it by 0.001 about the origin in CAD."
        )
    if beyond > ABSURD_DEGREES:
        raise InputError(f"{layer.name}: {fault} Give its real CRS {where}.")
    return layer.warn(f"{fault} Check the CRS.")


def _beyond_area(xy: FloatArray, crs: CRS) -> tuple[float, float, float]:
    """Return by how many degrees a point lies outside a CRS's area of use, and its longitude and latitude."""
    placement = placement_of(crs, xy[None])
    lonlat = placement.to_lonlat(xy[None])
    lon, lat = lonlat[0].tolist()
    # Beyond its domain a projection may still return a point, but not one that it takes back.
    if not np.abs(placement.from_lonlat(lonlat) - xy).max() < 100:
        return np.inf, lon, lat
    return degrees_beyond(crs.area_of_use.bounds, lon, lat) if crs.area_of_use else 0.0, lon, lat
