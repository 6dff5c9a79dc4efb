"""Follow a straight trench across the pixels of rasters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcst.compiled import FloatArray, IntArray, step
from windplan.farm.rasters import UNIT_M


class Rasters(NamedTuple):
    """The price class of each pixel, or -1, of all rasters one after another. The slope raster, if any, is the last."""

    classes: NDArray[np.int32]
    layout: IntArray
    """For each raster: where it starts, its columns and its rows."""
    to_pixel: FloatArray
    zones: int
    """How many of them are zones."""
    trace: FloatArray
    """For each raster, the column and row at which the current trench starts, and their change per metre."""


@step
def add_cut(cuts: FloatArray, count: int, along: float) -> int:
    """Insert in order, which is cheap because cuts are found nearly in order."""
    place = count
    while place > 0 and cuts[place - 1] > along:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = along
    return count + 1


@step
def _cubic(to_pixel: FloatArray, raster: int, axis: int, x: float, y: float) -> float:
    total, term, x_power = 0.0, 0, 1.0
    for i in range(4):
        power = x_power
        for _ in range(4 - i):
            total += to_pixel[raster, term, axis] * power
            term, power = term + 1, power * y / UNIT_M
        x_power *= x / UNIT_M
    return total


@step
def class_at(rasters: Rasters, raster: int, along: float) -> int:
    """Return the class of the pixel at some distance along the current trench."""
    column = rasters.trace[raster, 0] + rasters.trace[raster, 2] * along
    row = rasters.trace[raster, 1] + rasters.trace[raster, 3] * along
    if not (0 <= column < rasters.layout[raster, 1] and 0 <= row < rasters.layout[raster, 2]):
        return -1
    return int(rasters.classes[rasters.layout[raster, 0] + int(row) * rasters.layout[raster, 1] + int(column)])


@step
def cut_at_pixels(
    rasters: Rasters, ax: float, ay: float, bx: float, by: float, length_m: float, cuts: FloatArray, count: int
) -> int:
    """Start following a trench, add a cut wherever a raster's class changes, and return the new count of cuts."""
    trace = rasters.trace
    for raster in range(len(rasters.layout)):
        for axis in range(2):
            trace[raster, axis] = _cubic(rasters.to_pixel, raster, axis, ax, ay)
            trace[raster, 2 + axis] = (_cubic(rasters.to_pixel, raster, axis, bx, by) - trace[raster, axis]) / length_m
        next_column, column_m = _first_line(trace[raster, 0], trace[raster, 2])
        next_row, row_m = _first_line(trace[raster, 1], trace[raster, 3])
        along, before = 0.0, -2
        while along < length_m:
            until = next_column if next_column < next_row else next_row
            until = until if until < length_m else length_m
            if until > along:
                here = class_at(rasters, raster, (along + until) / 2)
                if here != before and along > 0:
                    count = add_cut(cuts, count, along)
                along, before = until, here
            if next_column < next_row:
                next_column += column_m
            else:
                next_row += row_m
    return count


@step
def _first_line(start: float, per_m: float) -> tuple[float, float]:
    """Return the distance to the first whole number, and between two."""
    if per_m == 0:
        return math.inf, math.inf
    return (math.floor(start) + (per_m > 0) - start) / per_m, 1 / abs(per_m)
