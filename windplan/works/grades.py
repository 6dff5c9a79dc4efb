"""How steeply a road climbs, on heights that are interpolated between the centres of their pixels.

The limit holds over any 50 m of road, also round its bends. So a straight piece keeps it over any 50 m of its own, and
from each of its ends over any shorter stretch. A road of such pieces then keeps it wherever the 50 m begin.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, merged_step
from windplan.farm.rasters import Raster
from windplan.geometry import lengths

OVER_M = 50.0
_SAMPLE_M = 5.0


def heights_at(elevation: Raster, xy: FloatArray) -> FloatArray:
    """Return the heights of some points; NaN where there are none."""
    heights_m = np.empty(len(xy))
    _interpolate_all(_values(elevation), elevation.pixels(xy), heights_m)
    return heights_m


def keeps_grade(elevation: Raster, xy: FloatArray, pairs: IntArray, most_grade: float) -> BoolArray:
    """Tell for straight pieces of road whether they keep a grade, given as a share. None does without heights."""
    length_m = lengths(xy, pairs)
    profile_m = np.empty(int(length_m.max(initial=0) / _SAMPLE_M) + 2)
    keeps = np.empty(len(pairs), np.bool_)
    pairs = np.ascontiguousarray(pairs, np.int64)
    _check_all(_values(elevation), elevation.pixels(xy), pairs, length_m, most_grade, profile_m, keeps)
    return keeps


def steepest(elevation: Raster, line: shapely.LineString) -> tuple[float, FloatArray]:
    """Return a road's greatest rise in 50 m, as a percentage of that, and where it is. NaN if it lacks heights."""
    along_m = np.linspace(0, line.length, int(line.length / _SAMPLE_M) + 2)
    # Each window is read at its exact length, whatever the samples' spacing.
    ends = [np.minimum(along_m + ahead_m, line.length) for ahead_m in (0.0, OVER_M)]
    first_xy, last_xy = (shapely.get_coordinates(shapely.line_interpolate_point(line, each)) for each in ends)
    rise_m = np.abs(heights_at(elevation, last_xy) - heights_at(elevation, first_xy))
    worst = int(rise_m.argmax())
    return float(100 * rise_m[worst] / OVER_M), first_xy[worst]


def _values(elevation: Raster) -> NDArray[np.float32]:
    return np.require(elevation.values, np.float32, ["C", "W"])


@kernel
def _interpolate_all(values: NDArray[np.float32], pixels: FloatArray, heights_m: FloatArray) -> None:
    for point in range(len(pixels)):
        heights_m[point] = _height_m(values, pixels[point, 0], pixels[point, 1])


@merged_step
def _height_m(values: NDArray[np.float32], column: float, row: float) -> float:
    rows, columns = values.shape
    if not (0 <= column <= columns and 0 <= row <= rows):
        return math.nan
    across = min(max(column - 0.5, 0.0), columns - 1.0)
    down = min(max(row - 0.5, 0.0), rows - 1.0)
    left, top = int(across), int(down)
    right, bottom = min(left + 1, columns - 1), min(top + 1, rows - 1)
    upper = values[top, left] + (values[top, right] - values[top, left]) * (across - left)
    lower = values[bottom, left] + (values[bottom, right] - values[bottom, left]) * (across - left)
    return upper + (lower - upper) * (down - top)


@kernel
def _check_all(
    values: NDArray[np.float32],
    pixels: FloatArray,
    pairs: IntArray,
    length_m: FloatArray,
    most_grade: float,
    profile_m: FloatArray,
    keeps: BoolArray,
) -> None:
    for piece in range(len(pairs)):
        first, last = pairs[piece, 0], pairs[piece, 1]
        column, row = pixels[first, 0], pixels[first, 1]
        last_height_m = _height_m(values, pixels[last, 0], pixels[last, 1])
        steps = int(length_m[piece] / _SAMPLE_M) + 1
        rise_per_step_m = most_grade * length_m[piece] / steps
        window = max(1, int(OVER_M * steps / max(length_m[piece], 1e-9)))
        is_kept = True
        for step in range(steps + 1):
            share = step / steps
            height_m = _height_m(
                values, column + share * (pixels[last, 0] - column), row + share * (pixels[last, 1] - row)
            )
            profile_m[step] = height_m
            back = min(step, window)
            ahead = steps - step
            # Each comparison is false if a height is missing.
            is_kept = abs(height_m - profile_m[step - back]) <= back * rise_per_step_m
            if is_kept and (step == 0 or 0 < ahead < window):
                is_kept = abs(last_height_m - height_m) <= ahead * rise_per_step_m
            if not is_kept:
                break
        keeps[piece] = is_kept
