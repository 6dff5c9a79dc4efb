"""Keep the geometry that a layer's role needs."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.layer import Layer, Shape
from windplan.wording import listing

DIMENSIONS = {"points": 0, "lines": 1, "areas": 2}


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
    layer = _with_positions(layer, is_strict=shape == "points" and not may_skip, is_quiet=layer.is_osm)
    sought = sought_shape(table, key, shape)
    layer = _in_parts(layer)
    if (shape == "areas" or key == "exclusions") and not layer.is_osm:
        layer = _rings_as_areas(layer, is_plain=sought == "areas")
    if sought == "any" or layer.frame.empty:
        return layer
    dimensions = shapely.get_dimensions(layer.frame.geometry.to_numpy())
    fits = dimensions == DIMENSIONS[sought]
    if fits.all() or (shape == "any" and not fits.any()):
        return layer
    others = listing([kind for kind, number in DIMENSIONS.items() if number in dimensions[~fits]])
    if not fits.any():
        cure = "Close its lines, or name" if sought == "areas" and 1 in dimensions else "Name"
        raise InputError(
            f"{layer.name} holds no {shape}, which [{key}] needs, but only {others}. {cure} another file or layer."
        )
    if shape == "any":
        return layer.subset(fits).warn(f"only its areas are excluded. Give buffer_m for its {others}.")
    return layer.subset(fits).warn(f"only its {shape} are used, and not its {others}.")


def _with_positions(layer: Layer, *, is_strict: bool, is_quiet: bool) -> Layer:
    geometries = layer.frame.geometry.to_numpy()
    xy, owners = shapely.get_coordinates(geometries, return_index=True)
    is_finite = np.isfinite(xy).all(axis=1)
    absent = np.bincount(owners[is_finite], minlength=len(geometries)) == 0
    if is_strict and absent.any():
        raise InputError(
            f"{layer.name}: {layer.describe(int(absent.argmax()))} has no position. Enter it, or remove the row."
        )
    if len(broken := owners[~is_finite & ~absent[owners]]):
        raise InputError(f"{layer.name}: {layer.describe(broken[0])} has a coordinate that is no number. Correct it.")
    if absent.any() and not is_quiet:
        lacking = np.flatnonzero(absent)
        which = f"{layer.describe(lacking[0])} has" if len(lacking) == 1 else f"{layer.rows(lacking)} have"
        layer = layer.warn(f"{which} no position, and will not be used.")
    return layer.subset(~absent)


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


def _rings_as_areas(layer: Layer, *, is_plain: bool) -> Layer:
    """Fill closed lines. Among the rings of one feature, one inside another is a hole."""
    parts = layer.frame.geometry.to_numpy().copy()
    rings = np.flatnonzero(_is_ring(parts))
    if not len(rings):
        return layer
    # Beside true areas, or under a buffer, a closed line may as well be a ring road.
    is_plain &= not (shapely.get_dimensions(parts) == 2).any()
    rows = layer.frame.index.to_numpy()
    for group in np.split(rings, np.flatnonzero(rows[rings][1:] != rows[rings][:-1]) + 1):
        areas = [shapely.Polygon(ring.coords) for ring in parts[group]]
        parts[group] = None
        parts[group[0]] = shapely.make_valid(shapely.MultiPolygon(areas)) if areas[1:] else areas[0]
    if is_plain:
        layer = layer.note("Its closed lines are read as areas.")
    else:
        layer = layer.warn(f"the closed lines in {layer.rows(rings)} are read as areas, with all the ground inside.")
    return _in_parts(_with_geometry(layer, parts))
