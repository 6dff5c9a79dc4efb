"""A CRS as the text of a .prj file."""

from __future__ import annotations

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from windplan.exports.crs import crs_title
from windplan.farm.frame import LocalFrame, distances_m

# A CRS that is read back may get another of its datum's shifts. One that lost its shift or its axes is farther off.
_SAME_PLACE_M = 25.0


def prj_text(crs: CRS, middle: LocalFrame) -> tuple[str, list[str]]:
    """Return the most widely read WKT that puts a farm in its place, and a warning unless that is ESRI's."""
    if text := _faithful_wkt(crs, middle, "WKT1_ESRI"):
        return text, []
    warning = (
        f"ESRI's form of .prj file cannot describe {crs_title(crs)}, so it is written as other WKT, which some "
        "programs do not read. Set the CRS there by hand, or export in another."
    )
    return _faithful_wkt(crs, middle, "WKT1_GDAL") or crs.to_wkt(), [warning]


def _faithful_wkt(crs: CRS, middle: LocalFrame, version: str) -> str | None:
    """Return a CRS in an older version of WKT, if that can express it."""
    lonlat = np.array([[middle.lon, middle.lat]])
    try:
        text = crs.to_wkt(version)
        read_back = middle.placement(CRS(text)).to_lonlat(middle.placement(crs).from_lonlat(lonlat))
    except ProjError:
        return None
    return text if distances_m(read_back, lonlat[0])[0] < _SAME_PLACE_M else None
