"""Keep the geometry that a layer's role needs."""

from __future__ import annotations

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.layer import Layer, Shape, as_text
from windplan.reading.rings import loose_rings
from windplan.wording import listing

DIMENSIONS = {"points": 0, "lines": 1, "areas": 2}
# Columns, named as OpenStreetMap's tags are, which say that a closed line is a road or a railway.
_LINEAR_TAGS = ("highway", "railway")
_UNSET = ("", "no", "false", "False")
_MOST_QUOTES = 3


class ShapeError(InputError):
    """A file holds nothing of the shape that a role needs."""


def sought_shape(table: LayerTable, key: str, shape: Shape) -> Shape:
    """Return the shape that counts: without a buffer, only areas exclude any ground."""
    return "areas" if key == "exclusions" and getattr(table, "buffer_m", None) == 0 else shape


def fitted(layer: Layer, shape: Shape) -> bool:
    """Tell whether a layer holds anything of a shape."""
    parts = _in_parts(layer).frame.geometry.to_numpy()
    if shape == "any":
        return len(parts) > 0
    fits = shapely.get_dimensions(parts) == DIMENSIONS[shape]
    return bool((fits | _is_ring(parts) if shape == "areas" else fits).any())


def with_shape(layer: Layer, table: LayerTable, key: str, shape: Shape, *, may_skip: bool) -> Layer:
    """Return single, flat parts of the role's shape. Unless `may_skip`, a site with no position is an error."""
    if table.skip_unplaced is None:
        # A cell with digits is a mistyped coordinate, and in any role its feature was meant to count.
        is_mistyped = any(re.search(r"\d", layer.unread[row][1]) for row in layer.frame.index if row in layer.unread)
        is_strict = is_mistyped or (shape == "points" and not may_skip)
    else:
        is_strict = not table.skip_unplaced
    layer = _with_positions(layer, key, is_strict=is_strict)
    sought = sought_shape(table, key, shape)
    layer = _in_parts(layer)
    outline = getattr(table, "outline", None)
    if outline:
        layer = _outlines(layer)
    elif outline is False:
        layer = _closed_up(layer)
        layer = _filled(layer, _is_ring(layer.frame.geometry.to_numpy()))
    elif (shape == "areas" or key == "exclusions") and not layer.is_osm:
        is_buffered = sought != "areas"
        layer = _warn_of_loose_rings(layer) if is_buffered else _closed_up(layer)
        layer = _rings_as_areas(layer, is_buffered=is_buffered)
    if sought == "any" or layer.frame.empty:
        return layer
    dimensions = shapely.get_dimensions(layer.frame.geometry.to_numpy())
    fits = dimensions == DIMENSIONS[sought]
    if fits.all() or (shape == "any" and not fits.any()):
        return layer
    others = listing([kind for kind, number in DIMENSIONS.items() if number in dimensions[~fits]])
    if not fits.any():
        cure = "Close its lines, or name" if sought == "areas" and 1 in dimensions else "Name"
        raise ShapeError(
            f"{layer.name} holds no {shape}, which [{key}] needs, but only {others}. {cure} another file or layer."
        )
    if shape == "any":
        return layer.subset(fits).warn(f"only its areas are excluded. Give buffer_m for its {others}.")
    return layer.subset(fits).warn(f"only its {shape} are used, and not its {others}.")


def _with_positions(layer: Layer, key: str, *, is_strict: bool) -> Layer:
    geometries = layer.frame.geometry.to_numpy()
    xy, owners = shapely.get_coordinates(geometries, return_index=True)
    is_finite = np.isfinite(xy).all(axis=1)
    absent = np.bincount(owners[is_finite], minlength=len(geometries)) == 0
    if is_strict and absent.any():
        raise InputError(
            f"{layer.name}: {_unplaced(layer, absent)}. Enter each position, or leave such rows out with "
            f"skip_unplaced = true under [{key}]."
        )
    if len(broken := owners[~is_finite & ~absent[owners]]):
        raise InputError(f"{layer.name}: {layer.describe(broken[0])} has a coordinate that is no number. Correct it.")
    if absent.any() and not layer.is_osm:
        layer = layer.warn(f"{_unplaced(layer, absent)}, and will not be used.")
    return layer.subset(~absent)


def _unplaced(layer: Layer, absent: BoolArray) -> str:
    """Count and name the features with no position, and quote what stands in its place."""
    lacking = np.flatnonzero(absent)
    if len(lacking) == 1:
        which = f"{layer.describe(lacking[0])} has no position"
    else:
        which = f"{len(lacking):,} rows have no position: {layer.rows(lacking)}"
    first_rows: dict[tuple[str, str], int] = {}
    for row in layer.frame.index[lacking]:
        if row in layer.unread:
            first_rows.setdefault(layer.unread[row], row)
    quotes = [f'in row {row}, "{title}" is "{cell:.60}"' for (title, cell), row in first_rows.items()]
    return f"{which} ({'; '.join(quotes[:_MOST_QUOTES])})" if quotes else which


def _in_parts(layer: Layer) -> Layer:
    parts, owners = layer.frame.geometry.to_numpy(), np.arange(len(layer.frame))
    while True:
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
        if (shapely.get_type_id(parts) < shapely.GeometryType.MULTIPOINT).all():
            break
    keep = ~shapely.is_empty(parts)
    return _with_geometry(layer.subset(owners[keep]), shapely.force_2d(parts[keep]))


def _with_geometry(layer: Layer, geometries: np.ndarray) -> Layer:
    frame = layer.frame.copy()
    frame[frame.geometry.name] = gpd.array.from_shapely(geometries, crs=frame.crs)
    return replace(layer, frame=frame)


def _is_ring(parts: np.ndarray) -> BoolArray:
    return np.asarray(shapely.is_closed(parts) & (shapely.get_num_points(parts) > 3))


def _closed_up(layer: Layer) -> Layer:
    """Join the lines that make a ring. It has the columns of its first piece."""
    parts = layer.frame.geometry.to_numpy().copy()
    keep = np.ones(len(parts), dtype=bool)
    for ring in loose_rings(parts, keep):
        parts[ring.pieces[0]] = ring.line
        keep[ring.pieces[1:]] = False
    return _with_geometry(layer, parts).subset(keep)


def _warn_of_loose_rings(layer: Layer) -> Layer:
    """With a buffer, lines that make a ring may be a reserve's outline as well as a road."""
    rings = loose_rings(layer.frame.geometry.to_numpy(), ~_is_road(layer))
    if not rings:
        return layer
    rows = layer.rows(sorted(piece for ring in rings for piece in ring.pieces))
    return layer.warn(
        f"the open lines in {rows} enclose ground, and buffer_m is measured from the lines alone. To exclude the "
        "ground inside too, set outline = false; otherwise set outline = true."
    )


def _outlines(layer: Layer) -> Layer:
    """Replace each area by its edges, those of its holes too."""
    parts = layer.frame.geometry.to_numpy().copy()
    is_area = shapely.get_dimensions(parts) == 2
    parts[is_area] = shapely.boundary(parts[is_area])
    return _in_parts(_with_geometry(layer, parts))


def _rings_as_areas(layer: Layer, *, is_buffered: bool) -> Layer:
    """Fill the closed lines of a layer that does not say what they are, and tell where that is in doubt."""
    parts = layer.frame.geometry.to_numpy()
    is_ring = _is_ring(parts)
    if is_buffered and (is_road := is_ring & _is_road(layer)).any():
        is_ring &= ~is_road
        layer = layer.warn(
            f"the closed lines in {layer.rows(np.flatnonzero(is_road))} are roads or railways, so buffer_m is measured "
            "from the line. To exclude the ground inside too, set outline = false."
        )
    if not is_ring.any():
        return layer
    rows = layer.rows(np.flatnonzero(is_ring))
    filling = f"the closed lines in {rows} are read as areas, with all the ground inside."
    if is_buffered:
        layer = layer.warn(f"{filling} To measure buffer_m from the line alone, set outline = true.")
    elif (shapely.get_dimensions(parts) == 2).any():
        layer = layer.warn(filling)  # Beside true areas, a closed line may as well be a ring road.
    else:
        layer = layer.note("Its closed lines are read as areas.")
    return _filled(layer, is_ring)


def _is_road(layer: Layer) -> BoolArray:
    is_set = {
        tag: ~np.isin(as_text(layer.frame[tag]), _UNSET) if tag in layer.frame else np.zeros(len(layer.frame), bool)
        for tag in (*_LINEAR_TAGS, "area")
    }
    return np.asarray(np.any([is_set[tag] for tag in _LINEAR_TAGS], axis=0) & ~is_set["area"])


def _filled(layer: Layer, is_ring: BoolArray) -> Layer:
    """Turn closed lines into areas. Among the rings of one feature, one inside another is a hole."""
    rings = np.flatnonzero(is_ring)
    if not len(rings):
        return layer
    parts = layer.frame.geometry.to_numpy().copy()
    rows = layer.frame.index.to_numpy()
    for group in np.split(rings, np.flatnonzero(rows[rings][1:] != rows[rings][:-1]) + 1):
        areas = [shapely.Polygon(ring.coords) for ring in parts[group]]
        parts[group] = None
        parts[group[0]] = shapely.make_valid(shapely.MultiPolygon(areas)) if areas[1:] else areas[0]
    return _in_parts(_with_geometry(layer, parts))
