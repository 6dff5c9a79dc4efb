"""The export files of a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from windplan.exports.columns import plain_features
from windplan.exports.crs import crs_title, default_crs, refuse_uncovered, stretch
from windplan.exports.dxf import dxf
from windplan.exports.gis import geopackage, shapefiles
from windplan.exports.kmz import kmz
from windplan.exports.quantities import bill_of_quantities, cable_schedule
from windplan.exports.request import FILE_NAMES, Request

_NOTABLE_STRETCH = 0.005


def export_files(
    frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any], request: Request
) -> tuple[dict[str, str | bytes], dict[str, Any]]:
    """Return the content of each file asked for, and the keys that summary.json gains."""
    frames = {name: plain_features(features) for name, features in frames.items()}
    name = summary.get("name") or "Plan"
    contents: dict[str, list[str | bytes]] = {}
    added: dict[str, Any] = {}
    if request.needs_crs:
        crs, warnings = _choose_crs(frames, summary.get("sites_crs"), request.crs)
        placed = {key: features.to_crs(crs) for key, features in frames.items()}
        if "gpkg" in request.formats:
            contents["gpkg"] = [geopackage(placed)]
        if "shp" in request.formats:
            archive, cuts = shapefiles(placed)
            contents["shp"], warnings = [archive], warnings + cuts
        if "dxf" in request.formats:
            contents["dxf"] = [dxf(placed, name, crs), crs.to_wkt("WKT1_ESRI") or crs.to_wkt()]
        added = {"export_crs": crs.to_string(), "export_warnings": warnings}
    if "kmz" in request.formats:
        contents["kmz"] = [kmz(frames, name)]
    if "csv" in request.formats:
        contents["csv"] = [bill_of_quantities(frames, summary), cable_schedule(frames["cables"])]
    files = {file: data for key in contents for file, data in zip(FILE_NAMES[key], contents[key], strict=True)}
    return files, added


def _choose_crs(frames: Mapping[str, GeoDataFrame], sites_crs: str | None, chosen: CRS | None) -> tuple[CRS, list[str]]:
    lonlat = np.vstack([shapely.get_coordinates(frames[name].geometry) for name in ("substations", "sites")])
    crs = chosen or default_crs(sites_crs, lonlat)
    refuse_uncovered(crs, lonlat)
    share = stretch(crs, lonlat)
    warning = (
        f"Lengths measured on the grid of {crs_title(crs)} are up to {share:.1%} off here. "
        "Go by length_m, or export in a local CRS."
    )
    return crs, [warning] if share > _NOTABLE_STRETCH else []
