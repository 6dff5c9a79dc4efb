"""Find the cheapest place for a point that is tied by straight trenches to a few anchors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, inlined, step
from windplan.ground.grid import Grid, distance_to, entries_between, row_at
from windplan.ground.pricing import AREA_EDGE, CORRIDOR, CROSSING, Ground, is_on_corridor, price
from windplan.ground.towers import is_at_a_tower

FINEST_STEP_M = 0.05
# Beside an area's edge a point keeps this far on the cheaper side.
EDGE_OFFSET_M = 0.05
_DIRECTIONS = 6
_GUIDES = 4
_BANK_GUIDES = 2
_TURN = 2.399963  # The golden angle, so that no two rounds try the same directions.


class Placing(NamedTuple):
    """Room for one search."""

    anchors: FloatArray
    """Rows of x, y, and what the cables add to each metre of the trench there."""
    trials: FloatArray
    guides: FloatArray
    """The nearest lines, as rows of distance, segment and position along it."""
    least_per_m: FloatArray
    """For each anchor, the least that a metre of trench from it can cost."""
    open_per_m: float
    """The least that a metre of trench costs off the corridors."""
    corridor_per_m: float
    """The least that it costs anywhere."""


def new_placing(ground: Ground, most_anchors: int) -> Placing:
    """Return room for searches with up to `most_anchors`."""
    # A zone's factor and a slope's are multiplied.
    open_factor = ground.areas.class_factor.min(initial=1.0) ** 2
    corridor_factor = ground.lines.value[ground.lines.kind == CORRIDOR].min(initial=open_factor)
    return Placing(
        anchors=np.empty((most_anchors, 3)),
        trials=np.empty((_DIRECTIONS + 2 * most_anchors + 3 * (_GUIDES + _BANK_GUIDES), 2)),
        guides=np.empty((_GUIDES + 1, 3)),
        least_per_m=np.empty(most_anchors),
        open_per_m=float(open_factor * ground.cost_per_m),
        corridor_per_m=float(corridor_factor * ground.cost_per_m),
    )


@inlined
def laid(ground: Ground, ax: float, ay: float, bx: float, by: float, weight: float) -> float:
    """Return the cost of a trench whose cables add `weight` to each metre."""
    return price(ground, ax, ay, bx, by) + weight * math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)


@inlined
def tied_cost(ground: Ground, anchors: FloatArray, count: int, x: float, y: float, enough: float) -> float:
    """Return the cost of the trenches from a point to the anchors, or any sum from `enough` up."""
    total = 0.0
    for i in range(count):
        total += laid(ground, x, y, anchors[i, 0], anchors[i, 1], anchors[i, 2])
        if total >= enough:
            break
    return total


@step
def best_place(
    ground: Ground, room: Placing, count: int, x: float, y: float, cost: float, give_up_m: float
) -> tuple[float, float, float]:
    """Search from a point that costs `cost` in ever smaller steps, and return the best cost and place.

    The search ends early if steps down to `give_up_m` have found nothing.
    """
    reach_m, start_cost, turn, repeats = 0.0, cost, 0.0, 0
    for i in range(count):
        reach_m += math.sqrt((room.anchors[i, 0] - x) ** 2 + (room.anchors[i, 1] - y) ** 2) / count / 2
        may_follow = is_on_corridor(ground, room.anchors[i, 0], room.anchors[i, 1])
        room.least_per_m[i] = room.corridor_per_m if may_follow else room.open_per_m
    while reach_m > (FINEST_STEP_M if cost < start_cost else give_up_m):
        turn += _TURN
        trials = _add_guided(ground, room, _add_free(room, count, x, y, reach_m, turn), x, y, reach_m)
        before = cost
        for i in range(trials):
            if _least_cost(room, count, i) >= cost * (1 - 1e-10):
                continue
            trial = tied_cost(ground, room.anchors, count, room.trials[i, 0], room.trials[i, 1], cost)
            # On a tower, a point would let the runs that only pass it come as near as those that end there.
            if trial < cost * (1 - 1e-10) and not is_at_a_tower(ground.towers, room.trials[i, 0], room.trials[i, 1]):
                cost, x, y = trial, room.trials[i, 0], room.trials[i, 1]
        repeats += 1
        if cost == before or repeats == 4:
            reach_m, repeats = reach_m / 2.5, 0
    return cost, x, y


@inlined
def _least_cost(room: Placing, count: int, trial: int) -> float:
    """Return what a trial's trenches cost by their length alone, which rules out most without pricing them.

    Only by chance does a trench follow a corridor if its anchor lies off them, or its step is in a free direction.
    """
    total = 0.0
    for i in range(count):
        dx, dy = room.anchors[i, 0] - room.trials[trial, 0], room.anchors[i, 1] - room.trials[trial, 1]
        per_m = room.open_per_m if trial < _DIRECTIONS else room.least_per_m[i]
        total += (per_m + room.anchors[i, 2]) * math.sqrt(dx * dx + dy * dy)
    return total


@step
def _add_free(room: Placing, count: int, x: float, y: float, reach_m: float, turn: float) -> int:
    """Propose steps all round, and along each trench, which keep that one on its corridor."""
    for i in range(_DIRECTIONS):
        angle = turn + 2 * math.pi * i / _DIRECTIONS
        room.trials[i, 0], room.trials[i, 1] = x + reach_m * math.cos(angle), y + reach_m * math.sin(angle)
    trials = _DIRECTIONS
    for i in range(count):
        dx, dy = room.anchors[i, 0] - x, room.anchors[i, 1] - y
        length_m = math.sqrt(dx * dx + dy * dy)
        if length_m > 0:
            share = reach_m / length_m if reach_m < length_m else 1.0
            room.trials[trials, 0], room.trials[trials, 1] = x + share * dx, y + share * dy
            room.trials[trials + 1, 0], room.trials[trials + 1, 1] = x - share * dx, y - share * dy
            trials += 2
    return trials


@step
def _add_guided(ground: Ground, room: Placing, trials: int, x: float, y: float, reach_m: float) -> int:
    """Propose steps onto and along the nearest corridors, edges and banks, which a free step would never hit."""
    lines, banks = ground.lines, ground.banks
    for guide in range(_find_guides(ground.grid, lines.xy, ground.scratch.visit, room.guides, x, y, reach_m)):
        segment = int(room.guides[guide, 1])
        right_m = 0.0
        if lines.kind[segment] == AREA_EDGE:
            right_m = EDGE_OFFSET_M if lines.value[segment] > 1 else -EDGE_OFFSET_M
        elif lines.kind[segment] == CROSSING:
            right_m = 2 * EDGE_OFFSET_M * _side(lines.xy, segment, x, y)
        trials = _add_beside(room, trials, lines.xy, guide, right_m, reach_m)
    if len(banks.xy):
        found = _find_guides(banks.grid, banks.xy, banks.visit, room.guides, x, y, reach_m + banks.widest_m)
        for guide in range(min(found, _BANK_GUIDES)):
            segment = int(room.guides[guide, 1])
            right_m = banks.bank_m[banks.layer[segment]] * _side(banks.xy, segment, x, y)
            trials = _add_beside(room, trials, banks.xy, guide, right_m, reach_m)
    return trials


@step
def _side(xy: FloatArray, segment: int, x: float, y: float) -> float:
    """Return 1 for a point on the right of a segment, and -1 on its left."""
    px, py = xy[segment, 0], xy[segment, 1]
    return 1.0 if (x - px) * (xy[segment, 3] - py) > (y - py) * (xy[segment, 2] - px) else -1.0


@step
def _add_beside(room: Placing, trials: int, xy: FloatArray, guide: int, right_m: float, reach_m: float) -> int:
    """Propose the nearest place at a distance to the right of a guide, and a step each way along it."""
    segment = int(room.guides[guide, 1])
    px, py = xy[segment, 0], xy[segment, 1]
    dx, dy = xy[segment, 2] - px, xy[segment, 3] - py
    length_m = math.sqrt(dx * dx + dy * dy)
    for shift in range(-1, 2):
        along = room.guides[guide, 2] * length_m + shift * reach_m
        along = -abs(right_m) if along <= 0 else along if along < length_m else length_m + abs(right_m)
        room.trials[trials, 0] = px + (dx * along + dy * right_m) / length_m
        room.trials[trials, 1] = py + (dy * along - dx * right_m) / length_m
        trials += 1
    return trials


@step
def _find_guides(
    grid: Grid, xy: FloatArray, visit: IntArray, guides: FloatArray, x: float, y: float, reach_m: float
) -> int:
    visit[-1] += 1
    scan_m = reach_m if reach_m < grid.cell_m else grid.cell_m
    count = 0
    for row in range(row_at(grid, y - scan_m), row_at(grid, y + scan_m) + 1):
        first, last = entries_between(grid, row, x - scan_m, x + scan_m)
        for entry in range(first, last):
            segment = grid.segment[entry]
            if visit[segment] == visit[-1]:
                continue
            visit[segment] = visit[-1]
            distance_m, share = distance_to(xy, segment, x, y)
            if distance_m <= reach_m + EDGE_OFFSET_M:
                place = count
                while place > 0 and guides[place - 1, 0] > distance_m:
                    for column in range(3):
                        guides[place, column] = guides[place - 1, column]
                    place -= 1
                guides[place, 0], guides[place, 1], guides[place, 2] = distance_m, segment, share
                count += count < _GUIDES
    return count
