"""The setback and the least angle of rivers, roads and railways, as one straight trench must keep them.

The ground within the setback of a layer's lines is its band. Off corridors, a trench neither ends nor bends there, and
each stretch in the band lies within the reach, setback / sin(angle), of a place in that stretch where it crosses a
line or leaves a corridor, a site or a substation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcst.compiled import ZERO, FloatArray, step
from windplan.ground.banks import BEGIN, END, LAYER, LEAST_STRAIGHT_M, MEETS, SINE, TOUCH_M, Banks
from windplan.ground.grid import distance_to, entries_along, row_at

_AT_A_TERMINAL_M = 0.002


@step
def find_near(banks: Banks, ax: float, ay: float, ux: float, uy: float, length_m: float) -> int:
    """List in `banks.near` the segments that a trench comes near, by layer and then along it. Return their count."""
    grid, near = banks.grid, banks.near
    banks.visit[-1] += 1
    count = ZERO
    first_row, last_row = row_at(grid, ay), row_at(grid, ay + uy * length_m)
    onward = 1 if last_row >= first_row else -1
    for row in range(first_row, last_row + onward, onward):
        first, last = entries_along(grid, row, first_row, last_row, ax, ay, ux, uy, length_m)
        for entry in range(first, last):
            segment = grid.segment[entry]
            if banks.visit[segment] == banks.visit[-1]:
                continue
            banks.visit[segment] = banks.visit[-1]
            px, py = banks.xy[segment, 0] - ax, banks.xy[segment, 1] - ay
            qx, qy = banks.xy[segment, 2] - ax, banks.xy[segment, 3] - ay
            p_off, q_off = py * ux - px * uy, qy * ux - qx * uy
            layer = banks.layer[segment]
            radius_m = max(banks.setback_m[layer], TOUCH_M)
            if min(p_off, q_off) > radius_m or max(p_off, q_off) < -radius_m:
                continue
            p_along, q_along = px * ux + py * uy, qx * ux + qy * uy
            begin, end = _within(p_along, p_off, q_along, q_off, radius_m, length_m)
            if end <= begin:
                continue
            place = count
            while place > 0 and (near[place - 1, LAYER], near[place - 1, BEGIN]) > (float(layer), begin):
                for column in range(near.shape[1]):
                    near[place, column] = near[place - 1, column]
                place -= 1
            near[place, BEGIN], near[place, END] = begin, end
            near[place, LAYER] = layer
            near[place, MEETS] = _meeting(p_along, p_off, q_along, q_off, length_m)
            near[place, SINE] = abs(q_off - p_off) / math.sqrt((qx - px) ** 2 + (qy - py) ** 2)
            count += 1
    return count


@step
def _within(
    p_along: float, p_off: float, q_along: float, q_off: float, radius_m: float, length_m: float
) -> tuple[float, float]:
    """Return the stretch of a trench within a distance of the segment p-q. It is empty if it ends before it begins.

    That ground is convex, and bounded by a circle round each end and a parallel on each side.
    """
    begin, end = math.inf, -math.inf
    for along, off in ((p_along, p_off), (q_along, q_off)):
        if abs(off) < radius_m:
            half_m = math.sqrt(radius_m**2 - off**2)
            begin, end = min(begin, along - half_m), max(end, along + half_m)
    run, rise = q_along - p_along, q_off - p_off
    scale = radius_m / math.sqrt(run**2 + rise**2)
    for side in (-scale, scale):
        off = p_off + side * run
        if (off > 0) != (off + rise > 0):
            along = p_along - side * rise - run * off / rise
            begin, end = min(begin, along), max(end, along)
    return max(begin, 0.0), min(end, length_m)


@step
def _meeting(p_along: float, p_off: float, q_along: float, q_off: float, length_m: float) -> float:
    """Return where a trench crosses the segment p-q, or not a number."""
    if (p_off > 0) != (q_off > 0):
        along = p_along + (q_along - p_along) * p_off / (p_off - q_off)
        if 0 <= along <= length_m:
            return along
    return math.nan


class Passage(NamedTuple):
    """One trench: its length, its stretches on corridors, and whether each end is on a corridor or at a terminal."""

    length_m: float
    overlaps: FloatArray
    overlap_count: int
    may_begin: bool
    may_end: bool


@step
def measure_breach(banks: Banks, count: int, passage: Passage) -> float:
    """Return the length of a trench's stretches that break a rule, given the `count` of segments from `find_near`."""
    near = banks.near
    breach_m = 0.0
    first = ZERO
    while first < count:
        layer = int(near[first, LAYER])
        last, end = first + 1, near[first, END]
        while last < count and near[last, LAYER] == layer and near[last, BEGIN] <= end:
            last, end = last + 1, max(end, near[last, END])
        stays = banks.setback_m[layer] > 0 and _stays_too_long(banks, first, last, end, passage)
        if stays or (banks.least_sine[layer] > 0 and _crosses_badly(banks, first, last, passage)):
            breach_m += end - near[first, BEGIN]
        first = last
    return breach_m


@step
def _stays_too_long(banks: Banks, first: int, last: int, end: float, passage: Passage) -> bool:
    """Tell whether a stretch in the band, that of some rows of `near`, goes beyond the reach of all that excuses it."""
    near = banks.near
    layer = int(near[first, LAYER])
    begin = near[first, BEGIN]
    reach_m, leaving_m = banks.reach_m[layer], banks.leaving_m[layer]
    if (begin == 0 and not passage.may_begin) or (end == passage.length_m and not passage.may_end):
        return True
    excused = leaving_m if begin == 0 else begin
    goal = end - leaving_m if end == passage.length_m else end
    while excused < goal:
        before = excused
        for row in range(first, last):
            if near[row, MEETS] - reach_m <= excused < near[row, MEETS] + reach_m:
                excused = near[row, MEETS] + reach_m
        for i in range(passage.overlap_count):
            joins, leaves = passage.overlaps[i, 0], passage.overlaps[i, 1]
            if joins <= end and leaves >= begin and joins - leaving_m <= excused < leaves + leaving_m:
                excused = leaves + leaving_m
        if excused == before:
            return True
    return False


@step
def _crosses_badly(banks: Banks, first: int, last: int, passage: Passage) -> bool:
    """Tell whether, off corridors, a trench crosses one of some rows of `near` too flatly, or right beside a bend."""
    near = banks.near
    least_sine = banks.least_sine[int(near[first, LAYER])]
    for row in range(first, last):
        meets = near[row, MEETS]
        if math.isnan(meets) or _is_exempt(passage, meets):
            continue
        if near[row, SINE] < least_sine:
            return True
        if meets < LEAST_STRAIGHT_M and not passage.may_begin:
            return True
        if meets > passage.length_m - LEAST_STRAIGHT_M and not passage.may_end:
            return True
    return False


@step
def _is_exempt(passage: Passage, along: float) -> bool:
    if (passage.may_begin and along < TOUCH_M) or (passage.may_end and along > passage.length_m - TOUCH_M):
        return True
    for i in range(passage.overlap_count):
        if passage.overlaps[i, 0] - TOUCH_M <= along <= passage.overlaps[i, 1] + TOUCH_M:
            return True
    return False


@step
def is_terminal(banks: Banks, x: float, y: float) -> bool:
    """Tell whether a point near a line is a site or a substation."""
    for i in range(len(banks.terminal_xy)):
        if abs(banks.terminal_xy[i, 0] - x) + abs(banks.terminal_xy[i, 1] - y) < _AT_A_TERMINAL_M:
            return True
    return False


@step
def is_waived(banks: Banks, ax: float, ay: float, bx: float, by: float, tolerance_m: float) -> bool:
    """Tell whether a trench lies on a stretch where the rules do not hold."""
    for i in range(len(banks.waived)):
        if distance_to(banks.waived, i, ax, ay)[0] <= tolerance_m >= distance_to(banks.waived, i, bx, by)[0]:
            return True
    return False
