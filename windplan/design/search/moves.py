"""One step of the search: cut a part of the layout loose, change the sites there, join up, and keep it or not.

This is ruin and recreate with simulated annealing (Schrimpf et al. 2000; Christiaens and Vanden Berghe 2020).
"""

from __future__ import annotations

import math

import numpy as np

from pcst.compiled import ZERO, IntArray, kernel, step
from windplan.design.search.choosing import fill_in, force_in, toggle, undo_toggles
from windplan.design.search.joining import add_stop, join_all
from windplan.design.search.layouts import tidy, total_cost
from windplan.design.search.model import (
    BEST,
    BEST_COST,
    COST,
    CURRENT,
    CUT_ABOVE,
    CUT_AROUND,
    KEEP,
    TOGGLES,
    WORK,
    Problem,
    Workshop,
    chance,
)

_MOST_CUT = 13
# The chances of counting cables that pass, and of a second area; and the most chance of cutting a feeder from home.
_PASSING, _TWO_AREAS, _GATES = 0.2, 0.4, 1.2
_USUAL_NOISE = 0.25


@kernel
def run_steps(problem: Problem, shop: Workshop, first_sites: IntArray, temperature: float, work: int) -> None:
    """Take steps for an amount of work. With no work, take one that only adds the sites `first_sites`."""
    is_start, until = work == 0, shop.counters[WORK] + work
    while True:
        current = shop.counters[CURRENT]
        draft, trial = (current + 1) % 3, (current + 2) % 3
        shop.counters[TOGGLES] = 0
        for place in range(len(first_sites)):
            toggle(problem.sites, shop, first_sites[place])
        if not is_start:
            _ruin(problem, shop, current)
        for place in range(2):
            tidy(problem, shop, draft if place else current, trial if place else draft)
            if place == 0:
                _add_turbines(problem, shop, current, draft)
                join_all(problem, shop, draft, 0.0 if is_start else _noise(shop))
        cost = total_cost(problem, shop, trial)
        if is_start or cost < shop.totals[COST] - temperature * math.log(1 - chance(shop.counters)):
            shop.counters[CURRENT], shop.totals[COST] = trial, cost
            if cost < shop.totals[BEST_COST]:
                shop.totals[BEST_COST], shop.sizes[BEST] = cost, shop.sizes[trial]
                for index in range(shop.sizes[trial]):
                    shop.layouts[BEST, index] = shop.layouts[trial, index]
        else:
            undo_toggles(problem.sites, shop)
        if shop.counters[WORK] >= until:
            return


@step
def _noise(shop: Workshop) -> float:
    """Return how far to stray from the greedy choice: mostly a little, and once in a while a lot."""
    return (_USUAL_NOISE if chance(shop.counters) > 0.1 else 1.5) * chance(shop.counters) ** 2


@step
def _ruin(problem: Problem, shop: Workshop, row: int) -> None:
    """Mark cuts at the turbines round a random site, and perhaps change the sites that are built there."""
    sites, stops = problem.sites, shop.layouts[row]
    centre = sites.near[int(len(sites.value) * chance(shop.counters)), 0]
    if shop.sizes[row] and chance(shop.counters) < 0.6:
        for _ in range(20):
            stop = stops[int(shop.sizes[row] * chance(shop.counters))]
            if stop.turbine:
                centre = stop.node - problem.substations
                break
    x, y, count = problem.xy[problem.substations + centre, 0], problem.xy[problem.substations + centre, 1], ZERO
    for area in range(2 if problem.cabling.most_mw < np.inf and chance(shop.counters) < _TWO_AREAS else 1):
        if area:
            # A second, small area on the way home, whose turbines a passing feeder might take in.
            share = chance(shop.counters)
            x, y = x + share * (sites.home_xy[centre, 0] - x), y + share * (sites.home_xy[centre, 1] - y)
        most = 1 + int((_MOST_CUT / 2 if area else _MOST_CUT) * chance(shop.counters) ** 1.5)
        count = _cut_round(problem, shop, row, x, y, count, most)

    if chance(shop.counters) < 0.4:
        return
    leaving, given_up = chance(shop.counters) * 1.6 - 0.4, ZERO
    for place in range(count):
        site = shop.order[place]
        if shop.built[site] and not sites.required[site] and chance(shop.counters) < leaving + (place == 0) / 2:
            toggle(sites, shop, site)
            given_up += 1
    shop.order[count] = centre
    if chance(shop.counters) < 0.3:
        # What is given up here may be better built somewhere else.
        count, shop.order[0] = ZERO, sites.near[int(len(sites.value) * chance(shop.counters)), 0]
    if not shop.built[shop.order[count]] and chance(shop.counters) < 0.5:
        force_in(sites, shop, shop.order[count])
    fill_in(sites, shop, count + 1, int((given_up + 1) * 2 * chance(shop.counters) + 8 * chance(shop.counters) ** 4))


@step
def _cut_round(problem: Problem, shop: Workshop, row: int, x: float, y: float, first: int, most: int) -> int:
    """Mark cuts at the turbines nearest a point. List their sites in `shop.order` from `first`; return the end."""
    stops, xy, count = shop.layouts[row], problem.xy, first
    # Sometimes a turbine counts as near if its cable passes near.
    reach = 1.0 if chance(shop.counters) < _PASSING else 0.0
    for index in range(shop.sizes[row]):
        if stops[index].turbine:
            node, onward = stops[index].node, stops[stops[index].parent].node
            px, py, dx, dy = x - xy[node, 0], y - xy[node, 1], xy[onward, 0] - xy[node, 0], xy[onward, 1] - xy[node, 1]
            share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-9), 0.0), reach)
            key, place = (px - share * dx) ** 2 + (py - share * dy) ** 2, count
            while place > first and shop.keys[place - 1] > key:
                shop.order[place], shop.keys[place] = shop.order[place - 1], shop.keys[place - 1]
                place -= 1
            shop.order[place], shop.keys[place] = index, key
            count += count < first + most

    around, gates = chance(shop.counters) * 1.5, chance(shop.counters) * _GATES
    for place in range(first, count):
        index = shop.order[place]
        head = shop.order[place] = stops[index].node - problem.substations
        shop.cut[head] = CUT_AROUND if chance(shop.counters) < around else CUT_ABOVE
        if chance(shop.counters) < gates:
            # The feeder's first turbine is cut loose too, so that the feeder can find a new way home.
            while index >= 0:
                head = stops[index].node - problem.substations if stops[index].turbine else head
                index = stops[index].parent
            shop.cut[head] = CUT_ABOVE if shop.cut[head] == KEEP else shop.cut[head]
    return count


@step
def _add_turbines(problem: Problem, shop: Workshop, before: int, row: int) -> None:
    """Clear the marks of cuts, and give each newly built site a stop of its own."""
    old, stops = shop.layouts[before], shop.layouts[row]
    for index in range(shop.sizes[before]):
        if old[index].turbine:
            shop.cut[old[index].node - problem.substations] = KEEP
    for place in range(shop.counters[TOGGLES]):
        site = shop.toggled[place]
        index = shop.nodes[problem.substations + site].first_stop
        while index >= 0 and not stops[index].turbine:
            index = stops[index].next_here
        if shop.built[site] and index < 0:
            if shop.sizes[row] == len(stops):
                toggle(problem.sites, shop, site)
                continue
            stop = stops[add_stop(shop, row, problem.substations + site, ZERO - 1, ZERO - 1, ZERO - 1)]
            stop.turbine, stop.load_mw = 1, problem.sites.power_mw[site]
