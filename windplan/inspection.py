"""What windplan reads from a file, and where on Earth it lies."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm.frame import LocalFrame, distances_m, to_wgs84
from windplan.farm.points import read_points
from windplan.project.idle_keys import no_effect
from windplan.project.layer_tables import PointsTable, SitesTable
from windplan.project.validation import validate
from windplan.reading import Layer, read_layer
from windplan.reading.format_keys import idle_key_remarks
from windplan.reading.raster_facts import describe_raster
from windplan.reading.rasters import RasterSource, is_raster
from windplan.reading.roles import ShapeError


def inspect_file(file: Path, crs: str | None, keys: dict[str, Any]) -> dict[str, Any]:
    """Describe a file. `keys` are those of a `[sites]` table, and points are read exactly as that table's would be."""
    return inspect_shapes(file, crs, keys)[0]


def inspect_shapes(file: Path, crs: str | None, keys: dict[str, Any]) -> tuple[dict[str, Any], GeoSeries]:
    """Return what `inspect_file` does, and the file's shapes. That of a raster is its outline."""
    table = validate(SitesTable, {**keys, "file": file}, file.name)
    found, shapes = _inspected(file, table, crs)
    if unread := table.keys_given(name for name in SitesTable.model_fields if name not in PointsTable.model_fields):
        found["warnings"] = [*found.get("warnings", []), no_effect(unread, "on how a file is read")]
    return found, shapes


def _inspected(file: Path, table: SitesTable, crs: str | None) -> tuple[dict[str, Any], GeoSeries]:
    if is_raster(table.file):
        remarks = tuple(idle_key_remarks(table, "sites", "a raster"))
        facts, corners, raster_crs = describe_raster(RasterSource((file,), "inspect", table.crs, crs, remarks))
        facts = {"file": file.name, "crs": raster_crs.to_string(), **facts}
        outline = GeoSeries([shapely.multipoints(corners).convex_hull.boundary], crs=raster_crs)
        return facts | _whereabouts(to_wgs84(corners, raster_crs)), outline

    def read(key: str, shape: Any) -> Layer:
        return read_layer(table, key, shape, folder=Path.cwd(), crs=crs)

    try:
        layer = read("sites", "points")
    except InputError as as_sites:
        # A file with no usable points may be another kind of layer. Faulty points are the first thing to mend.
        try:
            layer = read("inspect", "any")
        except InputError:
            if isinstance(as_sites, ShapeError):
                raise
            raise as_sites from None
        if (layer.frame.geom_type == "Point").all() and "layer" not in layer.frame:
            raise
        return _described(layer), layer.frame.geometry
    if layer.frame.empty:
        return _described(layer), layer.frame.geometry
    points = read_points(layer, table.id, "sites", "T")
    found = [
        {"id": name, "lon": lon, "lat": lat}
        for name, (lon, lat) in zip(points.ids, points.lonlat.round(7).tolist(), strict=True)
    ]
    ids = (
        f'Ids come from the column "{points.id_column}".'
        if points.id_column
        else "No column of ids: they are numbered."
    )
    return _described(points.layer.note(ids)) | {"points": found}, layer.frame.geometry


def _described(layer: Layer) -> dict[str, Any]:
    frame = layer.frame
    lonlat = to_wgs84(shapely.get_coordinates(frame.geometry.to_numpy()), frame.crs)
    return {
        "file": layer.name,
        "count": len(frame),
        "crs": frame.crs.to_string(),
        "geometry": dict(Counter(frame.geom_type)),
        "columns": [str(title) for title in frame.columns.drop(frame.geometry.name)],
        "notes": list(layer.notes),
        "warnings": list(layer.warnings),
        **_whereabouts(lonlat),
    }


def _whereabouts(lonlat: FloatArray) -> dict[str, Any]:
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1) & (np.abs(lonlat[:, 1]) <= 90)]
    if not len(lonlat):
        return {}
    middle = LocalFrame.around(lonlat)
    reach_m = distances_m(lonlat[:: 1 + len(lonlat) // 20_000], np.array([middle.lon, middle.lat])).max()
    spot = AreaOfInterest(middle.lon, middle.lat, middle.lon, middle.lat)
    # The EPSG database names the area of each national system, which is gazetteer enough to show a wrong continent.
    areas = [info.area_of_use for info in query_crs_info("EPSG", PJType.GEOGRAPHIC_2D_CRS, spot, contains=True)]
    known = [area for area in areas if area and area.west < area.east]
    region = min(known, key=lambda area: (area.east - area.west) * (area.north - area.south))
    return {"lon": middle.lon, "lat": middle.lat, "reach_km": round(float(reach_m) / 1000, 1), "region": region.name}
