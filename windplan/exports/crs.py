"""The CRS of the exports: which one, and whether it suits the farm."""

from __future__ import annotations

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm.frame import GEOD, LocalFrame
from windplan.reading.location import is_on_earth

# Countries use one UTM zone well into the next, as Germany does zone 32 up to 15.1 degrees east.
_MARGIN_EAST_DEG = 3.5
_MARGIN_NORTH_DEG = 1.0
# A CRS that states no area of use is taken to cover the ground where its lengths are about true.
_MOST_STRETCH = 0.05


def parse_crs(value: CRS | str | int) -> CRS:
    """Return the horizontal CRS that a code, WKT or PROJ string names."""
    try:
        crs = CRS.from_user_input(value).to_2d()
    except ProjError:
        raise InputError(f'the export CRS "{value}" is not a known CRS. Write it as in "EPSG:32721".') from None
    if not is_on_earth(crs):
        raise InputError(
            f'the export CRS "{value}" is not one for maps of the Earth that PROJ can compute. '
            "Choose another, such as the farm's UTM zone."
        )
    return crs


def crs_title(crs: CRS) -> str:
    """Return a CRS as a person would name it."""
    code = crs.to_authority(min_confidence=100)
    if code:
        return f"{':'.join(code)} ({crs.name})"
    projection = crs.coordinate_operation
    return f"a custom {projection.method_name}" if crs.name == "unknown" and projection else crs.name


def default_crs(sites_crs: str | None, lonlat: FloatArray) -> CRS:
    """Return the CRS of the sites file if it is projected and covers the farm, or else the farm's UTM zone."""
    own = CRS(sites_crs).to_2d() if sites_crs else None
    return own if own is not None and own.is_projected and _covers(own, lonlat) else utm_zone(lonlat)


def utm_zone(lonlat: FloatArray) -> CRS:
    """Return the UTM zone of the middle of some points, or the polar grid where the zones end."""
    middle = LocalFrame.around(lonlat)
    zone = int((middle.lon + 180) // 6) % 60 + 1 if -80 <= middle.lat <= 84 else 61
    return CRS.from_epsg((32600 if middle.lat >= 0 else 32700) + zone)


def refuse_uncovered(crs: CRS, lonlat: FloatArray) -> None:
    """Refuse a CRS that is made for another part of the world."""
    if not _covers(crs, lonlat):
        middle = LocalFrame.around(lonlat)
        raise InputError(
            f"the export CRS {crs_title(crs)} does not cover the farm at latitude {middle.lat}, longitude "
            f"{middle.lon}. Choose one that does, such as {crs_title(utm_zone(lonlat))}."
        )


def stretch(crs: CRS, lonlat: FloatArray) -> float:
    """Return by what share, at most, a length on a projected CRS's grid differs from that on the ground."""
    if not crs.is_projected:
        return 0.0
    middle, step_m = LocalFrame.around(lonlat), 100.0
    around = [GEOD.fwd(middle.lon, middle.lat, bearing, step_m)[:2] for bearing in range(0, 360, 45)]
    xy = _projected(crs, np.array([(middle.lon, middle.lat), *around])) * crs.axis_info[0].unit_conversion_factor
    # Of two opposite steps the shorter counts, as the other may jump the edge of a world map.
    scales = np.hypot(*(xy[1:] - xy[0]).T).reshape(2, 4).min(axis=0) / step_m
    return float(np.abs(scales - 1).max())


def _projected(crs: CRS, lonlat: FloatArray) -> FloatArray:
    return LocalFrame.around(lonlat).placement(crs).from_lonlat(lonlat)


def _covers(crs: CRS, lonlat: FloatArray) -> bool:
    if not np.isfinite(_projected(crs, lonlat)).all():
        return False
    # A CRS read from a .prj file has lost its area of use, which its code still has.
    code = None if crs.area_of_use else crs.to_authority()
    area = (CRS.from_authority(*code) if code else crs).area_of_use
    if area is None:
        return stretch(crs, lonlat) <= _MOST_STRETCH
    width = area.east - area.west + (360 if area.east < area.west else 0)
    lon, lat = lonlat.T
    along = (lon - area.west + _MARGIN_EAST_DEG) % 360 <= width + 2 * _MARGIN_EAST_DEG
    return bool((along & (lat >= area.south - _MARGIN_NORTH_DEG) & (lat <= area.north + _MARGIN_NORTH_DEG)).all())
