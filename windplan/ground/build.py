"""Gather a farm's priced lines, areas and rasters into the arrays of a `Ground`."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.farm import Farm
from windplan.farm.rasters import POWERS, Raster
from windplan.geometry import segments_of
from windplan.ground.banks import NO_BANKS, NOTHING_WAIVED, banks_of, line_rules
from windplan.ground.crossings import crossing_segments
from windplan.ground.factors import corridor_factors, slope_factors, zone_factors
from windplan.ground.grid import Grid, build_grid
from windplan.ground.layers import SLOPE_LAYER, first_layers
from windplan.ground.obstacles import Obstacles
from windplan.ground.pixels import Rasters
from windplan.ground.pricing import AREA_EDGE, CORRIDOR, CROSSING, NO_CLASS, OUTSIDE, Areas, Ground, Lines, Scratch
from windplan.project.settings import Settings

ON_CORRIDOR_M = 0.02
# What counts as the same line in finished runs, which may have been through a file of rounded coordinates.
SAME_LINE_M = 0.05


def build_ground(
    farm: Farm,
    obstacles: Obstacles,
    settings: Settings,
    *,
    tolerance_m: float = ON_CORRIDOR_M,
    waived: FloatArray = NOTHING_WAIVED,
) -> Ground:
    """Return the cost model of a farm at the prices of `settings`. No line rule holds on `waived` stretches."""
    first_corridor, first_zone, first_crossing, layers = first_layers(farm)
    priced = [
        (zone, zone_factors(zone, table), first_zone + number)
        for number, (zone, table) in enumerate(zip(farm.zones, settings.zones, strict=True))
    ]
    if farm.slope and settings.terrain:
        factors = slope_factors(farm.slope, settings.terrain)
        if obstacles.crosses_steep_ground:
            factors = slope_factors(farm.slope, settings.terrain.model_copy(update={"max_slope_pct": None}))
        priced.append((farm.slope, factors, SLOPE_LAYER))
    class_factor, class_layer, classes = _rank([(factors, layer) for _, factors, layer in priced])

    shapes = [shapely.get_parts(obstacles.excluded), shapely.get_parts(obstacles.outside)]
    shape_classes = [np.full(len(shapes[0]), len(class_factor) - 1), np.full(len(shapes[1]), OUTSIDE)]
    grids = []
    for (zone, _, _), own in zip(priced, classes, strict=True):
        if isinstance(zone, Raster):
            grids.append((zone, own))
        else:
            shapes.append(zone.shapes[own != NO_CLASS])
            shape_classes.append(own[own != NO_CLASS])
    polygons, polygon_class = np.concatenate(shapes), np.concatenate(shape_classes).astype(np.int64)

    rings, ring_polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    xy, ring = segments_of(rings)
    dearness = np.where(polygon_class == OUTSIDE, np.inf, class_factor[polygon_class.clip(0)])
    parts = [_lines(xy, AREA_EDGE, ring_polygon[ring], dearness[ring_polygon[ring]])]
    for number, (corridor, table) in enumerate(zip(farm.corridors, settings.corridors, strict=True)):
        xy, line = segments_of(corridor.shapes)
        parts.append(_lines(xy, CORRIDOR, first_corridor + number, corridor_factors(corridor, table)[line]))
    for number, (crossing, rule) in enumerate(zip(farm.crossings, settings.crossings, strict=True)):
        xy, costs = crossing_segments(crossing, crossing.layer.amounts(rule.cost, "crossings.cost"))
        parts.append(_lines(xy, CROSSING, first_crossing + number, costs))
    lines = Lines(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    box = farm.area.bounds
    grid, rasters = build_grid(lines.xy, box, tolerance_m + 0.5), _rasters(grids, farm.slope)
    areas = Areas(polygon_class, class_factor, class_layer, *_locate_cells(grid, lines, polygons, polygon_class))
    count = len(lines.xy)
    cuts = np.empty(2 * count + 2 * int(rasters.layout[:, 1:].sum()))
    scratch = Scratch(np.zeros(count + 1, np.int64), cuts, np.empty((count, 4)), np.zeros(1), np.zeros((layers, 2)))
    # Layers are cut off at the box, so the last metre before it is not to be trusted.
    bounds = (box[0] + 1, box[1] + 1, box[2] - 1, box[3] - 1)
    cost_per_m = settings.routing.trench_cost_per_m
    banks = NO_BANKS if obstacles.ignores_line_rules else banks_of(farm, line_rules(settings), waived)
    return Ground(
        grid, lines, areas, rasters, bounds, obstacles.gateways, cost_per_m, tolerance_m, scratch, banks=banks
    )


def _rank(layers: list[tuple[np.ndarray, int]]) -> tuple[FloatArray, IntArray, list[np.ndarray]]:
    """Number the layers' factors in rising order, ending in that of exclusions, so that the highest class counts.

    Return each class's factor and layer, and the class of each of the layers' values.
    """
    coded = [pd.factorize(factors.ravel()) for factors, _ in layers]
    factor = np.concatenate([*(distinct for _, distinct in coded), [np.inf]])
    owner = np.repeat([*(layer for _, layer in layers), 0], [*(len(distinct) for _, distinct in coded), 1])
    order = np.argsort(factor, kind="stable")
    ranks = np.split(np.argsort(order).astype(np.int32), np.cumsum([len(distinct) for _, distinct in coded], dtype=int))
    classes = [np.append(rank, np.int32(NO_CLASS))[codes] for rank, (codes, _) in zip(ranks, coded, strict=False)]
    return factor[order], owner[order].astype(np.int64), classes


def _lines(xy: FloatArray, kind: int, owner: IntArray | int, values: FloatArray) -> Lines:
    return Lines(xy, np.full(len(xy), kind), np.zeros(len(xy), np.int64) + owner, values.astype(np.float64))


def _rasters(grids: list[tuple[Raster, np.ndarray]], slope: Raster | None) -> Rasters:
    sizes = np.array([raster.values.shape[::-1] for raster, _ in grids], np.int64).reshape(-1, 2)
    pixels = sizes.prod(axis=1)
    return Rasters(
        np.concatenate([np.empty(0, np.int32), *(classes for _, classes in grids)]),
        np.column_stack([pixels.cumsum() - pixels, sizes]),
        np.array([raster.to_pixel for raster, _ in grids], np.float64).reshape(-1, len(POWERS), 2),
        sum(raster is not slope for raster, _ in grids),
        np.zeros((len(grids), 4)),
    )


def _locate_cells(
    grid: Grid, lines: Lines, polygons: np.ndarray, classes: IntArray
) -> tuple[IntArray, BoolArray, BoolArray]:
    """Find which cell centres each polygon holds. Return `cover`, `outside` and `centre_inside` of `Areas`."""
    origin, last = np.array([grid.west, grid.south] * 2), (grid.columns - 1, grid.rows - 1) * 2
    held = [np.empty(0, np.int64)]
    for number in np.flatnonzero(~shapely.is_empty(polygons)):
        c0, r0, c1, r1 = ((polygons[number].bounds - origin) // grid.cell_m).astype(np.int64).clip(0, last)
        rows, columns = np.mgrid[r0 : r1 + 1, c0 : c1 + 1]
        x, y = grid.west + (columns + 0.5) * grid.cell_m, grid.south + (rows + 0.5) * grid.cell_m
        shapely.prepare(polygons[number])
        held.append(number << 32 | (rows * grid.columns + columns)[shapely.contains_xy(polygons[number], x, y)])
    centres = np.concatenate(held)

    is_edge = lines.kind[grid.segment] == AREA_EDGE
    entries = lines.owner[grid.segment] << 32 | np.repeat(np.arange(len(grid.start) - 1), np.diff(grid.start))
    whole = centres[~np.isin(centres, entries[is_edge])]
    cell, whole_class = whole & 0xFFFFFFFF, classes[whole >> 32]
    cover, outside = np.full(grid.columns * grid.rows, NO_CLASS), np.zeros(grid.columns * grid.rows, np.bool_)
    np.maximum.at(cover, cell, whole_class)
    outside[cell[whole_class == OUTSIDE]] = True
    return cover, outside, is_edge & np.isin(entries, centres)
