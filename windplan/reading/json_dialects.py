"""Rewrite Esri JSON, TopoJSON and JSON-FG as GeoJSON.

GDAL reads these too, but fetches what their CRS links to, and passes over faulty coordinates without a word.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from windplan.errors import InputError
from windplan.reading.file_sizes import check_counts

Json = dict[str, Any]

_ESRI_PARTS = {"points": "MultiPoint", "paths": "MultiLineString", "rings": "Rings"}
_ARC_DEPTHS = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
# Esri's own codes begin here; lower ones are those of EPSG.
_FIRST_ESRI_CODE = 33_000


def is_esri(item: Json) -> bool:
    """Tell a feature or a bare geometry of Esri JSON."""
    shape = item.get("geometry", item)
    has_parts = isinstance(shape, dict) and "type" not in shape and any(key in shape for key in ("x", *_ESRI_PARTS))
    is_feature = "attributes" in item or "geometry" in item
    return ("attributes" in item and item.get("type") != "Feature") or (
        has_parts and (is_feature or "spatialReference" in item)
    )


def from_esri(item: Json, collection: Json, name: str) -> Json:
    """Return an Esri feature as a GeoJSON one. `collection` holds what its features share."""
    shape = (item.get("geometry") if "attributes" in item or "geometry" in item else item) or {}
    if not isinstance(shape, dict):
        return {"geometry": shape}  # It is refused with its row, as any faulty geometry is.
    if "curvePaths" in shape or "curveRings" in shape or "transform" in collection:
        raise InputError(
            f"{name} holds true curves or quantised coordinates, which are not read. "
            "Export it as GeoJSON or as a File Geodatabase."
        )
    geometry: Json | None = None
    if shape.get("x") not in (None, "NaN"):
        geometry = {"type": "Point", "coordinates": [shape["x"], shape.get("y")]}
    for key, kind in _ESRI_PARTS.items():
        if key in shape:
            geometry = {"type": kind, "coordinates": _flat(shape[key])}
    reference = shape.get("spatialReference") or collection.get("spatialReference")
    return {"properties": item.get("attributes"), "geometry": geometry, "crs": _esri_crs(reference)}


def _flat(coordinates: Any) -> Any:
    """Drop heights and measures."""
    if not isinstance(coordinates, list) or not coordinates:
        return coordinates
    return [_flat(each) for each in coordinates] if isinstance(coordinates[0], list) else coordinates[:2]


def _esri_crs(reference: Any) -> str | None:
    if not isinstance(reference, dict):
        return None
    code = reference.get("latestWkid") or reference.get("wkid")
    if isinstance(code, int):
        return f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
    return code or reference.get("wkt") or reference.get("wkt2")


def from_json_fg(item: Json, collection: Json) -> Json:
    """Return a feature with its `place` as its geometry. Its CRS is marked as having its official order of axes."""
    place = item.get("place")
    if not isinstance(place, dict):
        return item
    system = place.get("coordRefSys") or item.get("coordRefSys") or collection.get("coordRefSys") or "CRS84"
    # A list is a compound system, whose first part is the horizontal one.
    system = system[0] if system and isinstance(system, list) else system
    system = system.get("href") if isinstance(system, dict) else system
    return item | {"geometry": place, "crs": str(system).strip("[]")}


class Topology:
    """The objects of a TopoJSON document, whose lines are made of shared arcs."""

    def __init__(self, document: Json, name: str) -> None:
        self._document = document
        self._name = name
        self._vertices = 0
        transform = document.get("transform")
        self._scale = np.array(transform["scale"] if transform else (1, 1), dtype=float)
        self._shift = np.array(transform["translate"] if transform else (0, 0), dtype=float)
        arcs = [np.array([position[:2] for position in arc], dtype=float) for arc in document.get("arcs", [])]
        # Quantised arcs hold steps from one position to the next.
        self._arcs = [self._placed(arc.cumsum(axis=0) if transform else arc) for arc in arcs]

    def collection(self, title: str) -> Json:
        """Return one object as a collection of features."""
        top = self._document["objects"][title]
        members = top["geometries"] if top["type"] == "GeometryCollection" else [top]
        features = [
            {"id": each.get("id"), "properties": each.get("properties"), "geometry": self._geometry(each)}
            for each in members
        ]
        return {"features": features, "crs": self._document.get("crs")}

    def _placed(self, xy: np.ndarray) -> Any:
        return (xy * self._scale + self._shift).tolist() if xy.size else []

    def _geometry(self, shape: Json) -> Json | None:
        kind = shape.get("type")
        if kind is None:
            return None
        if kind == "GeometryCollection":
            return {"type": kind, "geometries": [self._geometry(each) for each in shape["geometries"]]}
        if kind in ("Point", "MultiPoint"):
            return {"type": kind, "coordinates": self._placed(np.array(_flat(shape["coordinates"]), dtype=float))}
        return {"type": kind, "coordinates": self._joined(shape["arcs"], _ARC_DEPTHS[kind])}

    def _joined(self, indices: list[Any], depth: int) -> list[Any]:
        if depth:
            return [self._joined(each, depth - 1) for each in indices]
        positions: list[Any] = []
        for index in indices:
            arc = self._arcs[index] if index >= 0 else self._arcs[~index][::-1]
            self._vertices += len(arc)
            check_counts(self._name, vertices=self._vertices)
            positions += arc[1:] if positions else arc
        return positions
