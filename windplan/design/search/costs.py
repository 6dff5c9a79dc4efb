"""What a layout costs. This is a fast copy of the evaluator's sums, and a property test holds the two equal."""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.choosing import breaks_a_row
from windplan.design.search.crossings import count_crossings
from windplan.design.search.problem import Feeders, SearchProblem
from windplan.design.search.rings import is_open_end
from windplan.design.search.state import State
from windplan.design.search.tapping import is_tap, standing_cost
from windplan.design.search.voltage import voltage_cost
from windplan.model.catalogue import SLACK_MW


@merged_step
def cable_cost_per_m(cables: RecordArray, load_mw: float, needed_mw: float, derating: float) -> float:
    """Return what a metre of the best cable costs over the farm's life; infinite if none has the rating needed."""
    best = np.inf
    for index in range(len(cables)):
        cable = cables[index]
        cost = cable.cost_per_m + cable.loss_per_m * load_mw * load_mw
        if cost < best and needed_mw <= cable.capacity_mw * derating + SLACK_MW:
            best = cost
    return best


@merged_step
def trenches_for(feeders: Feeders, circuits: int, heaviest_mw: float) -> int:
    """Return the fewest trenches, side by side, in which some circuits fit and the heaviest can still be carried."""
    together = min(circuits, len(feeders.derating))
    while together > 1 and heaviest_mw > feeders.most_mw * feeders.derating[together - 1] + SLACK_MW:
        together -= 1
    return (circuits + together - 1) // together


@merged_step
def has_turbine(problem: SearchProblem, state: State, node: int) -> bool:
    site = node - problem.substations
    return problem.has_standing_turbine[node] or (0 <= site < len(state.built) and state.built[site])


@merged_step
def passing_cost(problem: SearchProblem, state: State, node: int) -> float:
    """Return an estimate of what it costs to keep clear of the turbine at a node, if there is one."""
    return problem.passing.cost if has_turbine(problem, state, node) else 0.0


@merged_step
def layout_cost(problem: SearchProblem, state: State, slot: int) -> tuple[float, float]:
    """Return the indexed layout's network, losses and wakes, less the value of its sites; and its breaches.

    A breach is a crossing, an open ring or the like: a chain may pass through such layouts, at a price. The cost is
    infinite for a layout that breaks a limit or lacks a required site, so a chain that starts without never does.
    """
    stops, feeders = state.layouts[slot], problem.feeders
    total, breaches = standing_cost(feeders.ways, state, feeders.most_rise_pct)
    required = 0
    for index in range(state.sizes[slot] - 1, -1, -1):
        stop = stops[index]
        breaches_before = breaches
        if stop.is_turbine:
            site = stop.node - problem.substations
            # Each pair's loss is in the `wake_at` of both.
            stop.cost_below += state.wake_at[site] / 2 - problem.sites[site].value
            required += problem.sites[site].required
            if feeders.has_rings and is_open_end(stop):
                breaches += 1
        elif stop.is_bay or stop.is_tie_end:
            if stop.node < problem.substations and not is_tap(feeders.ways, stop.node):
                stop.cost_below += feeders.feeder_cost
        else:
            stop.cost_below += passing_cost(problem, state, stop.node)
            breaches += problem.passing.is_closed[stop.node]
            if stop.children > 1:
                stop.cost_below += feeders.junction_cost
        if stop.parent >= 0:
            if stop.needed_mw > feeders.most_mw + SLACK_MW:
                stop.needed_mw = feeders.most_mw
                breaches += 1
            stop.cost_below += _cost_of_the_way_up(problem, state, stop, stops[stop.parent])
            stops[stop.parent].cost_below += stop.cost_below
        else:
            total += stop.cost_below
        if breaches > breaches_before:
            stops[stop.tree].is_in_breach = True

    if required < problem.required_count or breaks_a_row(problem.limits, state.row_total):
        return np.inf, breaches
    if problem.passing.forbids_crossings:
        breaches += count_crossings(problem, state, slot)
    if feeders.most_rise_pct < np.inf:
        extra, over_the_limit = voltage_cost(problem, state, slot)
        total += extra
        breaches += over_the_limit
    return total, breaches


@merged_step
def _cost_of_the_way_up(problem: SearchProblem, state: State, stop: np.record, parent: np.record) -> float:
    """Return a stop's share of the trench to its parent and, if its run ends there, the cost of that run's cable."""
    feeders, edge = problem.feeders, state.edges[stop.edge]
    cost = problem.graph.cost[stop.edge]
    if edge.circuits > 1:
        trenches = trenches_for(feeders, edge.circuits, edge.heaviest_mw)
        standing = problem.standing_edges[stop.edge]
        dug = trenches_for(feeders, standing.circuits, standing.heaviest_mw) if standing.circuits else 0
        cost *= (trenches - dug) / (edge.circuits - standing.circuits)
        # One cable serves a whole run, so the run's most crowded trench sizes it.
        stop.run_derating = min(stop.run_derating, feeders.derating[(edge.circuits - 1) // trenches])
    stop.run_m += problem.length_m[stop.edge]
    stop.ends_run = parent.is_turbine or parent.is_bay or parent.children > 1
    if stop.ends_run:
        return cost + stop.run_m * cable_cost_per_m(feeders.cables, stop.load_mw, stop.needed_mw, stop.run_derating)
    parent.run_m = stop.run_m
    parent.run_derating = stop.run_derating
    return cost
