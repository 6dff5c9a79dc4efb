"""The geometry and the text of single DXF entities, as CAD draws them.

Heights are kept, because a block that holds the entity may be tilted.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import shapely

from windplan.reading.features import Position, even_odd, line, polygon
from windplan.reading.layer import Shape

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "TRACE", "3DFACE"}
_SAG = 1e-5  # how far a chord may lie from its curve, as a share of the entity's size: drawings have no fixed unit
_FRAME_VERTEX = 16  # the flag of a vertex that steers a spline-fit polyline, and is not on it
_TEXT_BOX = 8  # the flag of a gap that a hatch leaves round a label
# By hatch style (normal, outer, ignore): how many levels of rings within rings count.
_HATCH_LEVELS = {0: np.inf, 1: 2, 2: 1}


def unescaped(text: str) -> str:
    r"""Decode the \U+0141 and \M+1889F with which a drawing spells letters that its code page lacks."""
    from ezdxf.lldxf import encoding

    text = re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), text)
    text = encoding.MIF_ENCODED.sub(lambda match: encoding.decode_mif_to_unicode(match[0]), text)
    # A rare character is escaped as two halves, and a stray byte is read as half of one.
    return text.encode("utf-16", errors="surrogatepass").decode("utf-16", errors="replace")


def attribute_text(attribute: Any) -> str:
    """Return an attribute's value without its formatting codes."""
    from ezdxf.tools.text import plain_mtext, plain_text

    if attribute.has_embedded_mtext_entity:
        return " ".join(str(plain_mtext(unescaped(attribute.virtual_mtext_entity().text))).split())
    text = re.sub(r"%%(\d{3}|%)", lambda m: "%" if m[1] == "%" else chr(int(m[1])), attribute.dxf.text)
    return str(plain_text(unescaped(text)))


def geometries(entity: Any, shape: Shape) -> list[shapely.Geometry]:
    """Return what an entity draws. A circle is its centre where points are sought, and else a line or an area."""
    kind = entity.dxftype()
    if kind == "POINT":
        return [shapely.Point(entity.dxf.location.xyz)]
    if kind == "CIRCLE" and shape == "points":
        return [shapely.Point(entity.ocs().to_wcs(entity.dxf.center).xyz)]
    if kind in ("HATCH", "MPOLYGON"):
        return _hatched(entity)
    if kind == "MLINE":
        strokes = (each for each in entity.virtual_entities() if each.dxftype() != "HATCH")
        return [geometry for each in strokes for geometry in geometries(each, shape)]
    if kind not in _CURVES or (kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)):
        return []
    positions = _spline(entity) if kind == "SPLINE" else _flattened(_path(entity))
    if len(positions) > 3 and np.allclose(positions[0], positions[-1], rtol=1e-12, atol=1e-9):
        positions[-1] = positions[0]
        found = line(positions) if shape == "lines" else polygon([positions])
    else:
        found = line(positions)
    return [] if found is None else [found]


def _path(entity: Any) -> Any:
    from ezdxf import path

    if entity.dxftype() == "POLYLINE":
        entity.vertices[:] = [vertex for vertex in entity.vertices if not vertex.dxf.flags & _FRAME_VERTEX]
    return path.make_path(entity, segments=8)


def _spline(entity: Any) -> list[Position]:
    """Follow the spline itself: a path would only come near one that has weights or a high degree."""
    fit_points = list(entity.fit_points)
    if entity.closed and not entity.control_point_count() and not np.allclose(fit_points[0], fit_points[-1], rtol=0):
        entity.fit_points = [*fit_points, fit_points[0]]
    curve = entity.construction_tool()
    sag = _sag(curve.control_points)
    knots = curve.knots()
    if curve.is_clamped:
        return [vertex.xyz for vertex in curve.flattening(sag)]
    # A periodic spline is defined only between its inner knots.
    steps = np.linspace(knots[curve.degree], knots[curve.count], 32 * curve.count)
    return [vertex.xyz for vertex in curve.points(steps)]


def _flattened(curve: Any) -> list[Position]:
    if not len(curve):
        return []
    return [vertex.xyz for vertex in curve.flattening(_sag(curve.control_vertices()), segments=2)]


def _sag(vertices: Any) -> float:
    corners = np.array([vertex.xyz for vertex in vertices])
    if not np.isfinite(corners).all():
        raise ValueError("a coordinate is not a number")
    return float(max(np.ptp(corners, axis=0).max() * _SAG, np.abs(corners).max() * 1e-12, 1e-12))


def _hatched(entity: Any) -> list[shapely.Geometry]:
    """Return the ground that a hatch fills. Its style says whether islands, and islands in them, count."""
    from ezdxf import path
    from ezdxf.math import Vec3

    is_hatch = entity.dxftype() == "HATCH"
    offset = Vec3() if is_hatch else Vec3(entity.dxf.offset_vector)
    outlines = [
        path.from_hatch_boundary_path(boundary, entity.ocs(), entity.dxf.elevation.z, offset)
        for boundary in entity.paths
        if not boundary.path_type_flags & _TEXT_BOX
    ]
    rings = [polygon([_flattened(ring)]) for outline in outlines for ring in outline.sub_paths()]
    areas = np.array([shapely.make_valid(ring) for ring in rings if ring is not None], dtype=object)
    if not len(areas):
        return []
    outer, inner = shapely.STRtree(shapely.point_on_surface(areas)).query(areas, predicate="contains")
    sizes = shapely.area(areas)
    depths = np.bincount(inner[sizes[outer] > sizes[inner]], minlength=len(areas))
    levels = _HATCH_LEVELS.get(entity.dxf.hatch_style, np.inf) if is_hatch else np.inf
    return [even_odd(areas[depths < levels])]
