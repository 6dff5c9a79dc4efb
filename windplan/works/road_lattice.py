"""The lattice on which new roads are sought. It is finer where the ground is too steep to go straight."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.geometry import unique_pairs
from windplan.works.grades import heights_at
from windplan.works.road_ground import RoadGround

_MOST_POINTS = 140_000
_LEAST_STEP_M = 60.0
_LEAST_STEP_ON_HEIGHTS_M = 35.0
# On steep ground a step is divided into so many, for so many more points at most.
_FINER = 3
_MOST_FINE_POINTS = 110_000
# A link reaches so many steps each way: 16 directions, or 32 on a lattice of few points.
_LINK_STEPS = 2
_LINK_STEPS_IF_FEW = 3
_FEW_POINTS = 40_000
# A traverse has to hit the limit closely, so it may be this many steps long. A short one is laid too, for rough ground.
_TRAVERSE_STEPS = (4, 9)
_FINE_TRAVERSE_STEPS = (4,)
_TRAVERSES_FROM_SHARE = 0.8
_MARGIN = max(_TRAVERSE_STEPS)


class Lattice(NamedTuple):
    """Points, and the links between them, of which none has been checked yet."""

    xy: FloatArray
    links: IntArray
    step_m: float


def lay_lattice(ground: RoadGround, region: shapely.Geometry) -> Lattice:
    elevation = ground.farm.elevation
    least_step_m = _LEAST_STEP_M if elevation is None else _LEAST_STEP_ON_HEIGHTS_M
    step_m = max(least_step_m, math.sqrt(region.area / _MOST_POINTS))
    west, south, east, north = region.bounds
    grid = np.stack(np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m)), axis=2) + step_m / 3
    shapely.prepare(region)
    inside = shapely.contains_xy(region, grid.reshape(-1, 2)).reshape(grid.shape[:2])
    xy = grid[inside]
    number = np.full(inside.shape, -1)
    number[inside] = np.arange(len(xy))
    links = _links(number, _LINK_STEPS_IF_FEW if len(xy) < _FEW_POINTS else _LINK_STEPS)
    if elevation is None or min(inside.shape) < 2:
        return Lattice(xy, links, step_m)

    heights_m = heights_at(elevation, xy)
    traverses = _traverses(heights_m, number, step_m, ground.planned_grade, _TRAVERSE_STEPS)
    is_rough = _rough_cells(ground, grid, np.append(heights_m, np.nan)[number], step_m) & inside
    fine_number, fine_xy = _finer(number, is_rough, grid[0, 0], step_m)
    xy, heights_m = np.vstack([xy, fine_xy]), np.append(heights_m, heights_at(elevation, fine_xy))
    fine_traverses = _traverses(heights_m, fine_number, step_m / _FINER, ground.planned_grade, _FINE_TRAVERSE_STEPS)
    return Lattice(xy, np.vstack([links, traverses, _links(fine_number, _LINK_STEPS), fine_traverses]), step_m)


def _rough_cells(ground: RoadGround, grid: FloatArray, heights_m: FloatArray, step_m: float) -> BoolArray:
    """Mark the points on or beside ground that is over the grade limit. Of too many, mark those nearest the sites."""
    from scipy import ndimage

    is_rough = ndimage.binary_dilation(np.hypot(*np.gradient(heights_m, step_m)) > ground.planned_grade)
    apart_m = KDTree(ground.farm.terminal_xy).query(grid[is_rough])[0]
    is_near = np.zeros(len(apart_m), np.bool_)
    is_near[np.argsort(apart_m, kind="stable")[: _MOST_FINE_POINTS // _FINER**2]] = True
    is_rough[is_rough] = is_near
    return np.asarray(is_rough)


def _finer(number: IntArray, is_rough: BoolArray, first_xy: FloatArray, step_m: float) -> tuple[IntArray, FloatArray]:
    """Return the numbers of a fine lattice round some points, which keep their own, and the places of the others."""
    middle = _FINER // 2
    fine_number = np.full(np.multiply(number.shape, _FINER), -1)
    fine_number[middle::_FINER, middle::_FINER] = np.where(is_rough, number, -1)
    is_new = is_rough.repeat(_FINER, axis=0).repeat(_FINER, axis=1) & (fine_number < 0)
    fine_number[is_new] = number.max() + 1 + np.arange(is_new.sum())
    return fine_number, first_xy + (np.argwhere(is_new)[:, ::-1] - middle) * step_m / _FINER


def _links(number: IntArray, reach: int) -> IntArray:
    """Link each point of a lattice, in which -1 is none, to those up to some steps away."""
    number = np.pad(number, _MARGIN, constant_values=-1)
    rows, columns = np.nonzero(number >= 0)
    offsets = _offsets(reach)
    pairs = np.vstack(
        [
            np.column_stack([number[rows, columns], number[rows + north, columns + east]])
            for east, north in offsets[offsets @ (1, 100) > 0]
        ]
    )
    return np.asarray(pairs[pairs[:, 1] >= 0])


def _offsets(reach: int) -> IntArray:
    """Return the steps east and north, up to a reach, that pass no other point of a lattice."""
    steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return steps[np.gcd(*steps.T) == 1]


def _traverses(
    heights_m: FloatArray, number: IntArray, step_m: float, most_grade: float, reaches: tuple[int, ...]
) -> IntArray:
    """Link each point on steep ground to those up the slope, to the left and right, that it climbs to most steeply.

    The usual links have too few directions to find the one that climbs at just the limit.
    """
    number = np.pad(number, _MARGIN, constant_values=-1)
    heights = np.append(heights_m, np.nan)[number]
    northward, eastward = np.gradient(heights, step_m)
    rows, columns = np.nonzero((np.hypot(eastward, northward) > _TRAVERSES_FROM_SHARE * most_grade) & (number >= 0))
    uphill = np.column_stack([eastward[rows, columns], northward[rows, columns]])
    each = np.arange(len(rows))
    links = []
    for reach in reaches:
        best_grade = np.zeros((len(rows), 2))
        best_end = np.full((len(rows), 2), -1)
        for east, north in _offsets(reach):
            grade = (heights[rows + north, columns + east] - heights[rows, columns]) / (
                step_m * math.hypot(east, north)
            )
            side = (uphill @ (north, -east) > 0).astype(np.int64)
            is_better = (grade <= most_grade) & (grade > best_grade[each, side])
            best_grade[is_better, side[is_better]] = grade[is_better]
            best_end[is_better, side[is_better]] = number[rows + north, columns + east][is_better]
        links.append(np.column_stack([np.repeat(number[rows, columns], 2), best_end.ravel()]))
    pairs = np.vstack(links)
    return unique_pairs(pairs[pairs[:, 1] >= 0])
