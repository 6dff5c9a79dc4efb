"""The first half of a step: mark cuts at the turbines round a random place, and change the sites built there."""

from __future__ import annotations

import numpy as np

from pcst.compiled import ZERO, RecordArray, inlined, merged_step
from windplan.design.search.choosing import fill_in, force_in, toggle
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import CUT_FROM_ALL, CUT_FROM_PARENT, KEEP, State, between, chance, rank
from windplan.design.search.tuning import TUNING

_TRIES_FOR_A_TURBINE = 20


@inlined
def ruin(problem: SearchProblem, state: State, slot: int) -> None:
    """Mark cuts in `state.cut`, and toggle sites. The layout itself stays as it is."""
    status = state.status
    centre = _random_centre(problem, state, slot)
    x, y = problem.xy[problem.substations + centre, 0], problem.xy[problem.substations + centre, 1]
    has_second_area = problem.feeders.most_mw < np.inf and chance(status) < TUNING.second_area_chance
    cut = _cut_round(problem, state, slot, x, y, ZERO, float(TUNING.most_cut))
    if has_second_area:
        share = chance(status)
        x += share * (problem.sites[centre].home_x - x)
        y += share * (problem.sites[centre].home_y - y)
        cut = _cut_round(problem, state, slot, x, y, cut, TUNING.most_cut / 2)
    if chance(status) >= TUNING.same_sites_chance:
        _change_sites(problem, state, centre, cut)


@merged_step
def _random_site(problem: SearchProblem, state: State) -> int:
    return problem.candidates[int(len(problem.candidates) * chance(state.status))]


@merged_step
def _random_centre(problem: SearchProblem, state: State, slot: int) -> int:
    site = _random_site(problem, state)
    if state.sizes[slot] and chance(state.status) < TUNING.at_turbine_chance:
        for _ in range(_TRIES_FOR_A_TURBINE):
            stop = state.layouts[slot, int(state.sizes[slot] * chance(state.status))]
            if stop.is_turbine:
                return stop.node - problem.substations
    return site


@merged_step
def _cut_round(problem: SearchProblem, state: State, slot: int, x: float, y: float, first: int, most: float) -> int:
    """Mark cuts at some turbines nearest a point. List their sites in the ranking from `first`, and return its end."""
    stops, status = state.layouts[slot], state.status
    last = first + 1 + int(most * chance(status) ** TUNING.cut_skew)
    counts_cables = chance(status) < TUNING.passing_chance
    end = first
    for index in range(state.sizes[slot]):
        if stops[index].is_turbine:
            node = stops[index].node
            onward = stops[stops[index].parent].node if counts_cables else node
            rank(state.ranking, first, end, index, _square_distance(problem.xy, node, onward, x, y))
            end = min(end + 1, last)

    isolate_chance = TUNING.isolate_high * chance(status)
    free_feeder_chance = TUNING.free_feeder_high * chance(status)
    for place in range(first, end):
        index = state.ranking[place].item
        site = stops[index].node - problem.substations
        state.ranking[place].item = site
        state.cut[site] = CUT_FROM_ALL if chance(status) < isolate_chance else CUT_FROM_PARENT
        if chance(status) < free_feeder_chance:
            head = _first_turbine_of_feeder(stops, index) - problem.substations
            if state.cut[head] == KEEP:
                state.cut[head] = CUT_FROM_PARENT
    return end


@merged_step
def _square_distance(xy: np.ndarray, node: int, onward: int, x: float, y: float) -> float:
    """Return the square of a point's distance from the straight line between two nodes."""
    px, py = x - xy[node, 0], y - xy[node, 1]
    dx, dy = xy[onward, 0] - xy[node, 0], xy[onward, 1] - xy[node, 1]
    share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-9), 0.0), 1.0)
    return (px - share * dx) ** 2 + (py - share * dy) ** 2


@merged_step
def _first_turbine_of_feeder(stops: RecordArray, index: int) -> int:
    """Return the node of the last turbine on the way home from a turbine's stop."""
    node = stops[index].node
    while index >= 0:
        if stops[index].is_turbine:
            node = stops[index].node
        index = stops[index].parent
    return node


@inlined
def _change_sites(problem: SearchProblem, state: State, centre: int, cut: int) -> None:
    """Give up some of the first `cut` sites of the ranking, and build others near them or elsewhere."""
    status = state.status
    give_up_chance = between(status, TUNING.give_up_low, TUNING.give_up_high)
    given_up = 0
    for place in range(cut):
        site = state.ranking[place].item
        own_chance = give_up_chance + TUNING.give_up_nearest_extra if place == 0 else give_up_chance
        if state.built[site] and not problem.sites[site].required and chance(status) < own_chance:
            toggle(problem, state, site)
            given_up += 1

    seeds = cut + 1
    if chance(status) < TUNING.elsewhere_chance:
        centre = _random_site(problem, state)
        seeds = 1
    state.ranking[seeds - 1].item = centre
    if not state.built[centre] and chance(status) < TUNING.force_chance:
        force_in(problem, state, centre)
    refill = (given_up + 1) * TUNING.refill_high * chance(status)
    extra = TUNING.most_extra_sites * chance(status) ** TUNING.extra_sites_skew
    fill_in(problem, state, seeds, int(refill + extra))
