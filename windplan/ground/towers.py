"""Built turbines, which a trench keeps clear of unless it ends at them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, step

# A trench ends at a tower if it ends this near its centre.
_AT_THE_TOWER_M = 1e-4


class Towers(NamedTuple):
    """Their places, from west to east."""

    xy: FloatArray
    clearance_m: float


NO_TOWERS = Towers(np.empty((0, 2)), 0.0)


def towers_at(xy: FloatArray, clearance_m: float) -> Towers:
    return Towers(np.ascontiguousarray(xy[np.argsort(xy[:, 0], kind="stable")]), float(clearance_m))


@step
def comes_too_near(towers: Towers, ax: float, ay: float, bx: float, by: float) -> bool:
    """Tell whether a trench from a to b, which are apart, passes within the clearance of a tower."""
    xy, reach_m = towers.xy, towers.clearance_m
    dx, dy = bx - ax, by - ay
    for tower in range(_first_east_of(xy, min(ax, bx) - reach_m), len(xy)):
        if xy[tower, 0] > max(ax, bx) + reach_m:
            break
        px, py = xy[tower, 0] - ax, xy[tower, 1] - ay
        share = min(max((px * dx + py * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (px - share * dx) ** 2 + (py - share * dy) ** 2 < reach_m**2:
            is_at_an_end = min(abs(px) + abs(py), abs(px - dx) + abs(py - dy)) < _AT_THE_TOWER_M
            if not is_at_an_end:
                return True
    return False


@step
def is_at_a_tower(towers: Towers, x: float, y: float) -> bool:
    """Tell whether trenches that end at a place count as ending at a tower."""
    xy = towers.xy
    for tower in range(_first_east_of(xy, x - _AT_THE_TOWER_M), len(xy)):
        if xy[tower, 0] > x + _AT_THE_TOWER_M:
            break
        if abs(xy[tower, 1] - y) < _AT_THE_TOWER_M:
            return True
    return False


@step
def _first_east_of(xy: FloatArray, x: float) -> int:
    low, high = 0, len(xy)
    while low < high:
        middle = (low + high) // 2
        if xy[middle, 0] < x:
            low = middle + 1
        else:
            high = middle
    return low
