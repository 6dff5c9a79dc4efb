"""Gather a farm's priced lines and areas into the arrays of a `Ground`."""

from __future__ import annotations

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.farm import Farm
from windplan.geometry import segments_of
from windplan.ground.grid import Grid, build_grid
from windplan.ground.obstacles import Obstacles
from windplan.ground.pricing import AREA_EDGE, CORRIDOR, EXCLUDED, NO_AREA, OUTSIDE, Ground, Lines, Scratch
from windplan.project.settings import Settings

ON_CORRIDOR_M = 0.02


def build_ground(farm: Farm, obstacles: Obstacles, settings: Settings, *, tolerance_m: float = ON_CORRIDOR_M) -> Ground:
    """Return the cost model of a farm at the prices of `settings`."""
    closed = [(shapely.get_parts(obstacles.excluded), EXCLUDED), (shapely.get_parts(obstacles.outside), OUTSIDE)]
    areas = np.concatenate([shapes for shapes, _ in closed])
    factors = np.concatenate([np.full(len(shapes), factor) for shapes, factor in closed])
    rings, ring_area = shapely.get_rings(shapely.orient_polygons(areas), return_index=True)
    parts = [_lines(rings, AREA_EDGE, ring_area, factors[ring_area])]
    for corridor, table in zip(farm.corridors, settings.corridors, strict=True):
        values = corridor.layer.amounts(0.6 if table.factor is None else table.factor, "corridors.factor")
        parts.append(_lines(corridor.shapes, CORRIDOR, np.arange(len(values)), values))
    lines = Lines(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    box = farm.area.bounds
    grid, count = build_grid(lines.xy, box, tolerance_m + 0.5), len(lines.xy)
    scratch = Scratch(np.zeros(count + 1, np.int64), np.empty(2 * count), np.empty((count, 3)), np.zeros(1))
    # Layers are cut off at the box, so the last metre before it is not to be trusted.
    bounds = (box[0] + 1, box[1] + 1, box[2] - 1, box[3] - 1)
    cover, centre_inside = _locate_cells(grid, lines, areas, factors)
    cost_per_m = settings.routing.trench_cost_per_m
    return Ground(grid, lines, cover, centre_inside, bounds, obstacles.gateways, cost_per_m, tolerance_m, scratch)


def _lines(shapes: np.ndarray, kind: int, owners: IntArray, values: FloatArray) -> Lines:
    xy, shape = segments_of(shapes)
    return Lines(xy, np.full(len(xy), kind), owners[shape].astype(np.int64), values[shape].astype(np.float64))


def _locate_cells(grid: Grid, lines: Lines, areas: np.ndarray, factors: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Find which cell centres each area holds. Return `Ground.cover` and `Ground.centre_inside`."""
    origin, last = np.array([grid.west, grid.south] * 2), (grid.columns - 1, grid.rows - 1) * 2
    held = [np.empty(0, np.int64)]
    for number in np.flatnonzero(~shapely.is_empty(areas)):
        c0, r0, c1, r1 = ((areas[number].bounds - origin) // grid.cell_m).astype(np.int64).clip(0, last)
        rows, columns = np.mgrid[r0 : r1 + 1, c0 : c1 + 1]
        x, y = grid.west + (columns + 0.5) * grid.cell_m, grid.south + (rows + 0.5) * grid.cell_m
        shapely.prepare(areas[number])
        held.append(number << 32 | (rows * grid.columns + columns)[shapely.contains_xy(areas[number], x, y)])
    centres = np.concatenate(held)

    is_edge = lines.kind[grid.segment] == AREA_EDGE
    entries = lines.owner[grid.segment] << 32 | np.repeat(np.arange(len(grid.start) - 1), np.diff(grid.start))
    whole = centres[~np.isin(centres, entries[is_edge])]
    cover = np.full(grid.columns * grid.rows, NO_AREA)
    np.maximum.at(cover, whole & 0xFFFFFFFF, factors[whole >> 32])
    return cover, is_edge & np.isin(entries, centres)
