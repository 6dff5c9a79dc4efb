"""What a layout costs. This is a fast copy of the evaluator's sums, and a property test holds the two equal."""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, step
from windplan.design.search.choosing import breaks_a_row
from windplan.design.search.problem import Feeders, SearchProblem
from windplan.design.search.state import State
from windplan.model.catalogue import SLACK_MW


@step
def cable_cost_per_m(cables: RecordArray, load_mw: float, derating: float) -> float:
    """Return what a metre of the best cable for a load costs over the farm's life; infinite if none carries it."""
    best = np.inf
    for index in range(len(cables)):
        cable = cables[index]
        cost = cable.cost_per_m + cable.loss_per_m * load_mw * load_mw
        if cost < best and load_mw <= cable.capacity_mw * derating + SLACK_MW:
            best = cost
    return best


@step
def trenches_for(feeders: Feeders, circuits: int, heaviest_mw: float) -> int:
    """Return the fewest trenches, side by side, in which some circuits fit and the heaviest can still be carried."""
    together = min(circuits, len(feeders.derating))
    while together > 1 and heaviest_mw > feeders.most_mw * feeders.derating[together - 1] + SLACK_MW:
        together -= 1
    return (circuits + together - 1) // together


@step
def layout_cost(problem: SearchProblem, state: State, slot: int) -> float:
    """Return the indexed layout's network, losses and wakes, less the value of its sites.

    It is infinite for a layout that breaks a rule, so a chain that starts within the rules stays within them.
    """
    stops, feeders = state.layouts[slot], problem.feeders
    total = 0.0
    required = 0
    for index in range(state.sizes[slot] - 1, -1, -1):
        stop = stops[index]
        if stop.is_turbine:
            site = stop.node - problem.substations
            # Each pair's loss is in the `wake_at` of both.
            total += state.wake_at[site] / 2 - problem.sites[site].value
            required += problem.sites[site].required
        if stop.parent < 0:
            continue
        if stop.children > 1 and not stop.is_turbine:
            total += feeders.junction_cost

        edge = state.edges[stop.edge]
        derating = stop.run_derating
        if edge.circuits == 1:
            total += problem.graph.cost[stop.edge]
        else:
            trenches = trenches_for(feeders, edge.circuits, edge.heaviest_mw)
            total += problem.graph.cost[stop.edge] * trenches / edge.circuits
            # One cable serves a whole run, so the run's most crowded trench sizes it.
            derating = min(derating, feeders.derating[(edge.circuits - 1) // trenches])
        run_m = stop.run_m + problem.length_m[stop.edge]
        parent = stops[stop.parent]
        if parent.is_turbine or parent.is_bay or parent.children > 1:
            total += run_m * cable_cost_per_m(feeders.cables, stop.load_mw, derating)
        else:
            parent.run_m = run_m
            parent.run_derating = derating
    if required < problem.required_count or breaks_a_row(problem.limits, state.row_total):
        return np.inf
    return total
