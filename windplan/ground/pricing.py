"""Price a straight trench exactly: cut it wherever the ground changes, and add up the pieces."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import ZERO, BoolArray, FloatArray, IntArray, kernel, step
from pcst.cores import both
from windplan.ground.banks import NO_BANKS, Banks
from windplan.ground.breaches import Passage, find_near, is_terminal, is_waived, measure_breach
from windplan.ground.grid import Grid, column_at, distance_to, entries_along, entries_between, row_at
from windplan.ground.pixels import Rasters, add_cut, class_at, cut_at_pixels
from windplan.ground.towers import NO_TOWERS, Towers, comes_too_near

CORRIDOR, AREA_EDGE, CROSSING = 0, 1, 2
# Areas have a price class, or are what lies outside the boundary.
NO_CLASS, OUTSIDE = -1, -2
OPEN_LAYER = 0
# A trench that meets a corridor more steeply than this is joining or leaving it.
_MOST_SLANT = 0.3
# So many are worth pricing on two cores.
_MANY_TRENCHES = 50_000


class Lines(NamedTuple):
    """Segments of corridors, crossings and area edges. An area lies left of its edges, which are consecutive."""

    xy: FloatArray
    kind: IntArray
    owner: IntArray
    """The area of an edge; the layer of any other."""
    value: FloatArray
    """The factor, which is infinite for closed ground; of a crossing, its cost."""


class Areas(NamedTuple):
    """Polygons and their price classes, which are numbered by rising factor. The last class is that of exclusions."""

    price_class: IntArray
    class_factor: FloatArray
    class_layer: IntArray
    cover: IntArray
    """For each cell, the highest class of the areas that hold all of it."""
    outside: BoolArray
    """For each cell, whether all of it is outside the boundary."""
    centre_inside: BoolArray
    """For each entry of the grid, whether the area of that edge holds the cell's centre."""


class Scratch(NamedTuple):
    """What pricing one trench needs to remember, so a `Ground` serves one thread at a time."""

    visit: IntArray
    """For each segment, the number of the last trench that met it; in the last place, the current number."""
    cuts: FloatArray
    overlaps: FloatArray
    """Stretches on a corridor, as rows of begin, end, factor and layer."""
    on_corridor_m: FloatArray
    tally: FloatArray
    """For each layer, the metres or crossings priced so far, and their cost."""


class Ground(NamedTuple):
    """The cost model of a farm."""

    grid: Grid
    lines: Lines
    areas: Areas
    rasters: Rasters
    bounds: tuple[float, float, float, float]
    gateways: FloatArray
    cost_per_m: float
    tolerance_m: float
    """How far from a corridor a trench may lie and still be on it."""
    scratch: Scratch
    towers: Towers = NO_TOWERS
    banks: Banks = NO_BANKS

    def for_another_thread(self) -> Ground:
        """Return the same cost model with its own copy of all that pricing writes to."""
        banks = self.banks
        return self._replace(
            scratch=Scratch._make(array.copy() for array in self.scratch),
            rasters=self.rasters._replace(trace=self.rasters.trace.copy()),
            banks=banks._replace(visit=banks.visit.copy(), near=banks.near.copy(), breach_m=banks.breach_m.copy()),
        )


def segment_costs(ground: Ground, segments: FloatArray) -> FloatArray:
    """Return the cost of trenches given as x0, y0, x1, y1 each; infinite for one that enters closed ground."""
    segments = np.array(segments, dtype=np.float64, order="C").reshape(-1, 4)
    costs = np.empty(len(segments))
    if len(segments) < _MANY_TRENCHES:
        _price_all(ground, segments, costs)
        return costs
    half, other = len(segments) // 2, ground.for_another_thread()
    other.scratch.tally[:] = 0
    both(
        lambda: _price_all(ground, segments[:half], costs[:half]),
        lambda: _price_all(other, segments[half:], costs[half:]),
    )
    ground.scratch.tally[:] += other.scratch.tally
    return costs


@kernel
def _price_all(ground: Ground, segments: FloatArray, costs: FloatArray) -> None:
    for i in range(len(segments)):
        costs[i] = price(ground, segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3])


@step
def price(ground: Ground, ax: float, ay: float, bx: float, by: float) -> float:
    """Return the cost of a straight trench from a to b."""
    scratch = ground.scratch
    scratch.on_corridor_m[0] = 0.0
    if not (_in_bounds(ground, ax, ay) and _in_bounds(ground, bx, by)):
        return math.inf
    length_m = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    if length_m == 0.0:
        return 0.0
    if len(ground.towers.xy) and comes_too_near(ground.towers, ax, ay, bx, by):
        return math.inf
    ux, uy = (bx - ax) / length_m, (by - ay) / length_m
    cuts, overlaps, cost = _find_cuts(ground, ax, ay, ux, uy, length_m)
    if cost == math.inf:
        return cost
    if len(ground.banks.xy) and _breaks_a_line_rule(ground, ax, ay, bx, by, length_m, overlaps):
        return math.inf
    cuts = cut_at_pixels(ground.rasters, ax, ay, bx, by, length_m, scratch.cuts, cuts)

    begin, entered, left = 0.0, False, False
    for i in range(cuts + 1):
        end = scratch.cuts[i] if i < cuts else length_m
        if end <= begin:
            continue
        middle = (begin + end) / 2
        price_class, is_outside = _area_class(ground, ax + ux * middle, ay + uy * middle)
        if price_class == len(ground.areas.class_factor) - 1:
            return math.inf
        if is_outside:
            # Only the way in from a gateway, or out to one, may lie outside the boundary.
            left = entered or not _is_gateway(ground, ax, ay)
            if left and not _is_gateway(ground, bx, by):
                return math.inf
        elif left:
            return math.inf
        else:
            entered = True
        factor, layer = _corridor_at(scratch, overlaps, middle)
        if factor < math.inf:
            scratch.on_corridor_m[0] += end - begin
        else:
            factor, layer = _ground_at(ground.areas, ground.rasters, price_class, middle)
        if factor == math.inf:
            return factor
        piece = (end - begin) * factor * ground.cost_per_m
        scratch.tally[layer, 0] += end - begin
        scratch.tally[layer, 1] += piece
        cost, begin = cost + piece, end
    return cost


@step
def _breaks_a_line_rule(
    ground: Ground, ax: float, ay: float, bx: float, by: float, length_m: float, overlaps: int
) -> bool:
    """Tell whether a trench comes too near a crossing line, or crosses it too flatly."""
    banks = ground.banks
    count = find_near(banks, ax, ay, (bx - ax) / length_m, (by - ay) / length_m, length_m)
    if count == 0:
        return False
    may_begin = is_terminal(banks, ax, ay) or is_on_corridor(ground, ax, ay)
    may_end = is_terminal(banks, bx, by) or is_on_corridor(ground, bx, by)
    passage = Passage(length_m, ground.scratch.overlaps, overlaps, may_begin, may_end)
    banks.breach_m[0] = measure_breach(banks, count, passage)
    return banks.breach_m[0] > 0 and not is_waived(banks, ax, ay, bx, by, ground.tolerance_m)


@step
def is_on_corridor(ground: Ground, x: float, y: float) -> bool:
    first, last = entries_between(ground.grid, row_at(ground.grid, y), x, x)
    for entry in range(first, last):
        segment = ground.grid.segment[entry]
        is_corridor = ground.lines.kind[segment] == CORRIDOR
        if is_corridor and distance_to(ground.lines.xy, segment, x, y)[0] <= ground.tolerance_m:
            return True
    return False


@step
def _ground_at(areas: Areas, rasters: Rasters, price_class: int, along: float) -> tuple[float, int]:
    """Return the highest zone factor times the slope factor, and the layer to book it to."""
    factor, layer = 1.0, OPEN_LAYER
    for raster in range(len(rasters.layout)):
        found = class_at(rasters, raster, along)
        if raster < rasters.zones:
            price_class = found if found > price_class else price_class
        elif found != NO_CLASS:
            factor, layer = areas.class_factor[found], areas.class_layer[found]
    if price_class == NO_CLASS or factor == math.inf:
        return factor, layer
    return factor * areas.class_factor[price_class], areas.class_layer[price_class]


@step
def _in_bounds(ground: Ground, x: float, y: float) -> bool:
    west, south, east, north = ground.bounds
    return west <= x <= east and south <= y <= north


@step
def _is_gateway(ground: Ground, x: float, y: float) -> bool:
    for i in range(len(ground.gateways)):
        if abs(ground.gateways[i, 0] - x) + abs(ground.gateways[i, 1] - y) < ground.tolerance_m:
            return True
    return False


@step
def _find_cuts(ground: Ground, ax: float, ay: float, ux: float, uy: float, length_m: float) -> tuple[int, int, float]:
    """Note where along a trench the ground changes. Return the counts of cuts and overlaps, and the lump sums."""
    grid, lines, scratch = ground.grid, ground.lines, ground.scratch
    scratch.visit[-1] += 1
    trench = scratch.visit[-1]
    cuts, overlaps, lumps = ZERO, ZERO, 0.0
    first_row, last_row = row_at(grid, ay), row_at(grid, ay + uy * length_m)
    onward = 1 if last_row >= first_row else -1
    for row in range(first_row, last_row + onward, onward):
        first, last = entries_along(grid, row, first_row, last_row, ax, ay, ux, uy, length_m)
        for entry in range(first, last):
            segment = grid.segment[entry]
            if scratch.visit[segment] == trench:
                continue
            scratch.visit[segment] = trench
            # The segment's ends, as distances along the trench and off to its left.
            px, py = lines.xy[segment, 0] - ax, lines.xy[segment, 1] - ay
            qx, qy = lines.xy[segment, 2] - ax, lines.xy[segment, 3] - ay
            p_along, p_off, q_along, q_off = px * ux + py * uy, py * ux - px * uy, qx * ux + qy * uy, qy * ux - qx * uy
            if lines.kind[segment] == CORRIDOR:
                begin, end = _overlap(p_along, p_off, q_along, q_off, length_m, ground.tolerance_m)
                if end > begin:
                    scratch.overlaps[overlaps, 0], scratch.overlaps[overlaps, 1] = begin, end
                    scratch.overlaps[overlaps, 2], scratch.overlaps[overlaps, 3] = (
                        lines.value[segment],
                        lines.owner[segment],
                    )
                    overlaps += 1
                    cuts = add_cut(scratch.cuts, add_cut(scratch.cuts, cuts, begin), end)
            elif (p_off > 0) != (q_off > 0):
                along = p_along + (q_along - p_along) * p_off / (p_off - q_off)
                if not 0 < along < length_m:
                    continue
                if lines.kind[segment] == CROSSING:
                    lumps += lines.value[segment]
                    scratch.tally[lines.owner[segment], 0] += 1
                    scratch.tally[lines.owner[segment], 1] += lines.value[segment]
                elif ground.areas.price_class[lines.owner[segment]] == len(ground.areas.class_factor) - 1:
                    return cuts, overlaps, math.inf
                else:
                    cuts = add_cut(scratch.cuts, cuts, along)
    return cuts, overlaps, lumps


@step
def _overlap(
    p_along: float, p_off: float, q_along: float, q_off: float, length_m: float, tolerance_m: float
) -> tuple[float, float]:
    """Return the stretch of a trench that runs on the segment p-q; it is empty where they cross or lie apart."""
    begin, end = (p_along, q_along) if p_along < q_along else (q_along, p_along)
    begin, end = begin if begin > 0 else 0.0, end if end < length_m else length_m
    if end > begin:
        slope = (q_off - p_off) / (q_along - p_along)
        is_near = abs(p_off + slope * (begin - p_along)) <= tolerance_m >= abs(p_off + slope * (end - p_along))
        if is_near and abs(slope) < _MOST_SLANT:
            return begin, end
    return 0.0, 0.0


@step
def _corridor_at(scratch: Scratch, overlaps: int, along: float) -> tuple[float, int]:
    """Return the lowest factor of the corridors at a place on the trench, or infinity, and its layer."""
    factor, layer = math.inf, OPEN_LAYER
    for i in range(overlaps):
        if scratch.overlaps[i, 0] <= along <= scratch.overlaps[i, 1] and scratch.overlaps[i, 2] < factor:
            factor, layer = scratch.overlaps[i, 2], int(scratch.overlaps[i, 3])
    return factor, layer


@step
def _area_class(ground: Ground, x: float, y: float) -> tuple[int, bool]:
    """Return the highest class of the areas around a point, and whether it is outside the boundary.

    Each edge on the way from the point to its cell's centre flips whether its area holds the point.
    """
    grid, lines, areas = ground.grid, ground.lines, ground.areas
    column, row = column_at(grid, x), row_at(grid, y)
    cell = row * grid.columns + column
    cx, cy = grid.west + (column + 0.5) * grid.cell_m - x, grid.south + (row + 0.5) * grid.cell_m - y
    highest, is_outside = areas.cover[cell], areas.outside[cell]
    area, price_class, inside = -1, NO_CLASS, False
    for entry in range(grid.start[cell], grid.start[cell + 1]):
        segment = grid.segment[entry]
        if lines.kind[segment] != AREA_EDGE:
            continue
        if lines.owner[segment] != area:
            if inside:
                highest, is_outside = max(highest, price_class), is_outside or price_class == OUTSIDE
            area, inside = lines.owner[segment], areas.centre_inside[entry]
            price_class = areas.price_class[area]
        px, py = lines.xy[segment, 0] - x, lines.xy[segment, 1] - y
        qx, qy = lines.xy[segment, 2] - x, lines.xy[segment, 3] - y
        straddles_ray = (cx * py > cy * px) != (cx * qy > cy * qx)
        if straddles_ray and (px * qy > py * qx) != ((px - cx) * (qy - cy) > (py - cy) * (qx - cx)):
            inside = not inside
    return (max(highest, price_class), is_outside or price_class == OUTSIDE) if inside else (highest, is_outside)
