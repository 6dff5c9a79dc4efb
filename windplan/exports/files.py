"""The export files of a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from pcst.compiled import FloatArray
from windplan.exports.columns import plain_features
from windplan.exports.crs import crs_title, default_crs, refuse_uncovered, stretch
from windplan.exports.dxf import dxf
from windplan.exports.gis import geopackage, shapefiles
from windplan.exports.kmz import kmz
from windplan.exports.prj import prj_text
from windplan.exports.quantities import bill_of_quantities, cable_schedule
from windplan.exports.request import FILE_NAMES, Request
from windplan.farm.frame import LocalFrame
from windplan.results.work_items import bend_features

_NOTABLE_STRETCH = 0.005


def export_files(
    frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any], request: Request
) -> tuple[dict[str, str | bytes], dict[str, Any]]:
    """Return the content of each file asked for, and the keys that summary.json gains."""
    if summary.get("sharp_bends"):
        frames = {**frames, "sharp_bends": bend_features(summary)}
    frames = {name: plain_features(features) for name, features in frames.items()}
    name = summary.get("name") or "Plan"
    contents: dict[str, list[str | bytes]] = {}
    added: dict[str, Any] = {}
    if request.needs_crs:
        lonlat = np.vstack([shapely.get_coordinates(frames[key].geometry) for key in ("sites", "substations")])
        middle = LocalFrame.around(lonlat)
        crs = request.crs or default_crs(summary.get("sites_crs"), lonlat)
        refuse_uncovered(crs, lonlat)
        warnings = _crs_warnings(crs, lonlat, summary.get("sites_crs"))
        placed = {key: _placed(features, crs, middle) for key, features in frames.items()}
        prj, prj_warnings = prj_text(crs, middle)
        if "gpkg" in request.formats:
            contents["gpkg"] = [geopackage(placed, crs)]
        if "shp" in request.formats:
            archive, cuts = shapefiles(placed, prj)
            contents["shp"] = [archive]
            warnings += cuts
        if "dxf" in request.formats:
            contents["dxf"] = [dxf(placed, name, crs), prj]
        if "xlsx" in request.formats:
            from windplan.exports.tender import Tender
            from windplan.exports.workbook import workbook

            book, changes = workbook(Tender(frames, summary, crs, middle))
            contents["xlsx"] = [book]
            warnings += changes
        if "windio" in request.formats:
            from windplan.exports.windio import windio

            farm, losses = windio(frames, summary, crs)
            contents["windio"] = [farm]
            warnings += losses
        if not request.formats.isdisjoint({"shp", "dxf"}):
            warnings += prj_warnings
        added = {"export_crs": crs.to_string(), "export_warnings": warnings}
    if "kmz" in request.formats:
        contents["kmz"] = [kmz(frames, name)]
    if "csv" in request.formats:
        contents["csv"] = [bill_of_quantities(frames, summary), cable_schedule(frames)]
    files = {file: data for key in contents for file, data in zip(FILE_NAMES[key], contents[key], strict=True)}
    return files, added


def _placed(features: GeoDataFrame, crs: CRS, middle: LocalFrame) -> GeoDataFrame:
    shapes = shapely.transform(features.geometry.to_numpy(), middle.placement(crs).from_lonlat)
    return features.set_geometry(GeoSeries(shapes, index=features.index, crs=crs))


def _crs_warnings(crs: CRS, lonlat: FloatArray, sites_crs: str | None) -> list[str]:
    warnings = []
    if (share := stretch(crs, lonlat)) > _NOTABLE_STRETCH:
        warnings.append(
            f"Lengths measured on the grid of {crs_title(crs)} are up to {share:.1%} off here. "
            "Go by length_m, or export in a local CRS."
        )
    # In their own CRS the sites come back to where they were, whatever the shift.
    if (doubt := LocalFrame.around(lonlat).placement(crs).doubt) and not (sites_crs and crs.equals(sites_crs)):
        warnings.append(f"The export: {doubt} Export in another CRS, or in a PROJ string with the shift in +towgs84.")
    return warnings
