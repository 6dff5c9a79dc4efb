"""One step of the search: cut a part of the layout loose, change the sites there, join up, and keep it or not.

This is ruin and recreate with simulated annealing (Schrimpf et al. 2000; Christiaens and Vanden Berghe 2020).
"""

from __future__ import annotations

import math

import numpy as np

from pcst.compiled import IntArray, inlined, kernel, merged_step
from windplan.design.search.choosing import toggle, undo_toggles
from windplan.design.search.collecting import collect_feeders
from windplan.design.search.costs import layout_cost
from windplan.design.search.forest import add_stop, copy_tidily, has_room
from windplan.design.search.joining import join_all
from windplan.design.search.problem import SearchProblem
from windplan.design.search.rings import open_ruined_rings, turbine_at
from windplan.design.search.ruining import ruin
from windplan.design.search.state import BEST_SLOT, KEEP, WORKING_SLOTS, State, chance
from windplan.design.search.tuning import TUNING


@kernel
def run_steps(problem: SearchProblem, state: State, first_sites: IntArray, temperature: float, until: int) -> None:
    """Take steps until the chain's work reaches `until`, or it runs out of stops.

    With `until` 0 the one step taken is the chain's start: it builds `first_sites`, and greedily joins those of them
    that the current layout lacks. One kernel does both, as a second would compile all the steps again.
    """
    status = state.status
    is_start = until == 0
    while True:
        current = status.current
        draft = (current + 1) % WORKING_SLOTS
        trial = (current + 2) % WORKING_SLOTS
        status.toggles = 0
        if is_start:
            for place in range(len(first_sites)):
                toggle(problem, state, first_sites[place])
        else:
            ruin(problem, state, current)
            if problem.feeders.has_rings:
                open_ruined_rings(problem, state, current)
        copy_tidily(problem, state, current, draft)
        _clear_cuts(problem, state, current)
        _add_turbines(problem, state, draft)
        join_all(problem, state, draft, 0.0 if is_start else _noise(state))
        copy_tidily(problem, state, draft, trial)
        if status.ran_out_of_stops:
            undo_toggles(problem, state)
            return

        # Metropolis' rule: a layout dearer by d is taken with the chance exp(-d / temperature).
        cost, breaches = layout_cost(problem, state, trial)
        change = cost - status.cost + status.breach_cost * (breaches - status.breaches)
        if cost < np.inf and (breaches, cost) < (status.best_breaches, status.best_cost):
            _keep_as_best(state, trial, cost, breaches)
        if len(state.pooled_stops) and cost - status.cost < status.pooling_margin:
            collect_feeders(state, trial)
        if is_start or change < -temperature * math.log(1 - chance(status)):
            status.current = trial
            status.cost = cost
            status.breaches = breaches
        else:
            undo_toggles(problem, state)
        status.steps += 1
        status.steps_in_breach += status.breaches > 0
        if status.work >= until:
            return


@inlined
def _keep_as_best(state: State, slot: int, cost: float, breaches: float) -> None:
    state.status.best_cost = cost
    state.status.best_breaches = breaches
    state.sizes[BEST_SLOT] = state.sizes[slot]
    for index in range(state.sizes[slot]):
        state.layouts[BEST_SLOT, index] = state.layouts[slot, index]


@inlined
def _noise(state: State) -> float:
    """Return how far to stray from the greedy choice: mostly a little, and once in a while a lot."""
    most = TUNING.usual_noise if chance(state.status) > TUNING.wild_chance else TUNING.wild_noise
    return most * chance(state.status) ** 2


@inlined
def _clear_cuts(problem: SearchProblem, state: State, slot: int) -> None:
    stops = state.layouts[slot]
    for index in range(state.sizes[slot]):
        if stops[index].is_turbine:
            state.cut[stops[index].node - problem.substations] = KEEP


@merged_step
def _add_turbines(problem: SearchProblem, state: State, slot: int) -> None:
    """Give each site that this step has built a loose stop, unless it has a turbine's already."""
    stops = state.layouts[slot]
    for place in range(state.status.toggles):
        site = state.toggled[place]
        node = problem.substations + site
        if state.built[site] and turbine_at(state, stops, node) < 0 and has_room(state, slot, 1):
            stop = stops[add_stop(state, slot, node)]
            stop.is_turbine = True
            stop.load_mw = problem.sites[site].power_mw
