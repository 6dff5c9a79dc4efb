"""Read the model space of a DXF drawing. Blocks are not opened, and nothing that a drawing refers to is loaded."""

from __future__ import annotations

import logging
from collections import Counter
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.features import Feature, Position, layer_of, line, polygon
from windplan.reading.file_sizes import check_counts
from windplan.reading.layer import Layer, Shape
from windplan.reading.staging import prj_crs
from windplan.wording import listing

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_LABELS = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "VIEWPORT"}
_SAG = 1e-5  # how far a chord may lie from its curve, as a share of the entity's size: drawings have no fixed unit


def read_dxf(path: Path, name: str, table: LayerTable, shape: Shape) -> Layer:
    """Return a drawing's entities. A circle is its centre where points are sought, and else a line or an area."""
    features: list[Feature] = []
    skipped: Counter[str] = Counter()
    vertices = 0
    for entity in _model_space(path, name):
        kind = entity.dxftype()
        if kind == "INSERT":
            check_counts(name, features=len(features) + entity.mcount)
        try:
            geometries, cells = _geometries(entity, shape), _cells(entity)
        except Exception as error:  # as in _model_space
            raise InputError(f"{name}: its {entity} cannot be read: {error!s:.120}. Export it again.") from None
        if not geometries and kind not in _LABELS:
            skipped[kind] += 1
        features += [Feature(cells, geometry) for geometry in geometries]
        vertices += int(sum(shapely.get_num_coordinates(geometry) for geometry in geometries))
        check_counts(name, features=len(features), vertices=vertices)
    layer = layer_of(name, features, None if table.crs else prj_crs(path))
    layer = layer.note("Read as DXF. Each block is one point, and labels are left out.")
    if skipped:
        counts = listing([f"{count} {kind}" for kind, count in skipped.items()])
        layer = layer.warn(f"some entities are not read: {counts}. If they matter, explode them in CAD.")
    return layer


def _model_space(path: Path, name: str) -> Any:
    import ezdxf
    from ezdxf import recover
    from ezdxf.filemanagement import readfile

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    try:
        # The strict reader refuses a file that was cut short. The other is for sloppy but whole files.
        try:
            return readfile(path).modelspace()
        except (ezdxf.DXFError, OSError):
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - 64))
                if b"EOF" not in file.read():
                    raise
            return recover.readfile(path)[0].modelspace()
    except Exception as error:  # ezdxf lets errors of many kinds through on damaged files.
        raise InputError(f"{name} cannot be read as DXF: {error!s:.120}. Export it again.") from None


def _cells(entity: Any) -> dict[str, str]:
    cells = {"layer": entity.dxf.layer, "entity": entity.dxftype()}
    if entity.dxftype() == "INSERT":
        return {each.dxf.tag: each.dxf.text for each in entity.attribs} | cells | {"block": entity.dxf.name}
    return cells


def _geometries(entity: Any, shape: Shape) -> list[Any]:
    from ezdxf import path

    kind = entity.dxftype()
    if kind == "POINT":
        return [shapely.Point(entity.dxf.location.vec2)]
    if kind == "INSERT":
        copies = entity.multi_insert() if entity.mcount > 1 else [entity]
        return [shapely.Point(each.ocs().to_wcs(each.dxf.insert).vec2) for each in copies]
    if kind == "CIRCLE" and shape == "points":
        return [shapely.Point(entity.ocs().to_wcs(entity.dxf.center).vec2)]
    if kind in ("HATCH", "MPOLYGON"):
        rings = [polygon([_flattened(ring)]) for each in path.from_hatch(entity) for ring in each.sub_paths()]
        areas = [shapely.make_valid(ring) for ring in rings if ring is not None]
        return [reduce(shapely.symmetric_difference, areas)] if areas else []
    if kind not in _CURVES or (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
        return []
    curve = path.make_path(entity, segments=8)
    positions = _flattened(curve)
    if len(positions) > 3 and curve.is_closed:
        positions[-1] = positions[0]
        return [line(positions) if shape == "lines" else polygon([positions])]
    return [line(positions)]


def _flattened(curve: Any) -> list[Position]:
    if not len(curve):
        return []
    corners = np.array([vertex.xyz[:2] for vertex in curve.control_vertices()])
    sag = max(np.ptp(corners, axis=0).max() * _SAG, np.abs(corners).max() * 1e-12, 1e-12)
    if not np.isfinite(corners).all():
        raise ValueError("a coordinate is not a number")
    return [(vertex.x, vertex.y) for vertex in curve.flattening(sag, segments=2)]


def without_rotor_circles(layer: Layer) -> Layer:
    """Drop each circle that is drawn round a point, a block or an earlier circle."""
    is_circle = (layer.frame["entity"] == "CIRCLE").to_numpy()
    order = np.argsort(is_circle, kind="stable")
    points = layer.frame.geometry.to_numpy()[order]
    near = 1e-7 if np.abs(shapely.get_coordinates(points)).max(initial=0) <= 360 else 0.05
    tree = shapely.STRtree(points)
    keep = np.ones(len(order), dtype=bool)
    for position, point in enumerate(points):
        if keep[order[position]]:
            around = tree.query(point, predicate="dwithin", distance=near)
            later = order[around[around > position]]
            keep[later[is_circle[later]]] = False
    return layer if keep.all() else layer.subset(keep).note("Circles round another site are no sites of their own.")
