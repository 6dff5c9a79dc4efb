"""Find the cheapest way from a loose tree to another tree with room for its load, or to a free bay.

It is Dijkstra's search from the tree's stops. The costs here are estimates, with noise; only the finished layout is
priced exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import RecordArray, inlined, step, unsigned
from pcst.heap import clear, heap_size, pop, put
from windplan.design.search.costs import cable_cost_per_m
from windplan.design.search.problem import Feeders, SearchProblem
from windplan.design.search.state import NONE, State, between, chance
from windplan.design.search.tuning import TUNING
from windplan.model.catalogue import SLACK_MW


class Leanings(NamedTuple):
    """How one step strays from the greedy choice; `Tuning` explains each."""

    noise: float
    most_mw: float
    homing: float
    lure: int
    lure_share: float


@step
def cheapest_join(
    problem: SearchProblem, state: State, stops: RecordArray, tree: int, most_cost: float, leanings: Leanings
) -> tuple[int, int]:
    """Return the node at which to join, or NONE if none costs under `most_cost`, and the stop there, or NONE for a bay.

    The route to the node is left in `state.nodes`.
    """
    graph, status, heap = problem.graph, state.status, state.heap
    load_mw = stops[stops[tree].root].load_mw
    _start_from(problem, state, stops, tree, load_mw)
    per_m = cable_cost_per_m(problem.feeders.cables, load_mw, 1.0)
    digging = 1.0
    if chance(status) <= 2 * leanings.noise:
        digging = between(status, TUNING.digging_low, TUNING.digging_high)
    # The credit for homing can take no more than this share off a route's cost.
    least_share = 1 - leanings.homing

    best_cost = most_cost
    best_node = best_stop = NONE
    while heap_size(heap) > 0 and heap.key[1] * least_share < best_cost:
        so_far = heap.key[1]
        node = pop(heap)
        source = state.nodes[node].source
        if node < problem.substations and state.feeders[node] < problem.feeders.bays[node]:
            if so_far < best_cost:
                best_node = node
                best_stop = NONE
            break
        # A route may pass a full substation, but joins nothing there.
        target = state.nodes[node].first_stop if node >= problem.substations else NONE
        while target >= 0:
            other = stops[target].tree
            if other != tree and other >= 0:
                root = stops[stops[other].root]
                if root.load_mw + load_mw <= leanings.most_mw + SLACK_MW:
                    cost = so_far + _cost_of_feeding_in(problem, state, stops, target, load_mw)
                    if not root.is_bay:
                        cost -= leanings.homing * per_m * (problem.home_m[stops[source].node] - problem.home_m[node])
                    if cost < best_cost and chance(status) >= leanings.noise / 2:
                        best_cost = cost
                        best_node = node
                        best_stop = target
            target = stops[target].next_at_node

        status.work += 12 + graph.start[node + 1] - graph.start[node]
        for arc in range(graph.start[node], graph.start[node + 1]):
            edge = graph.edge[unsigned(arc)]
            length_m = problem.length_m[unsigned(edge)]
            cost = per_m * length_m + digging * graph.cost[unsigned(edge)]
            if state.edges[unsigned(edge)].circuits > 0:
                cost = min(cost, _shared_per_m(problem.feeders, state.edges[unsigned(edge)], load_mw) * length_m)
            head = graph.head[unsigned(arc)]
            if node == leanings.lure or head == leanings.lure:
                cost *= leanings.lure_share
            if (so_far + cost) * least_share < best_cost:
                _reach(state, head, so_far + cost, edge, source)
    clear(heap)
    return best_node, best_stop


@inlined
def _start_from(problem: SearchProblem, state: State, stops: RecordArray, tree: int, load_mw: float) -> None:
    """Begin a search at a tree's stops, each at the cost of making it the root."""
    state.status.search += 1
    sources = TUNING.usual_sources if chance(state.status) > TUNING.all_sources_chance else len(stops)
    member = tree
    while member >= 0 and sources > 0:
        stop = stops[member]
        if stop.node >= problem.substations:
            cost = _branch_cost(problem.feeders, stop) + _cost_of_new_loads(problem, stops, member, load_mw, -1.0)
            if cost < np.inf:
                _reach(state, stop.node, cost, NONE, member)
                sources -= 1
        member = stop.next_member


@step
def _reach(state: State, node: int, cost: float, edge: int, source: int) -> None:
    here = state.nodes[unsigned(node)]
    if here.search != state.status.search or cost < here.cost:
        here.search = state.status.search
        here.cost = cost
        here.edge = edge
        here.source = source
        put(state.heap, node, cost)


@step
def _shared_per_m(feeders: Feeders, edge: np.record, load_mw: float) -> float:
    """Return what a metre costs in the last of the trenches on an edge; infinite if that is full."""
    beside = edge.circuits % len(feeders.derating)
    derating = feeders.derating[beside]
    if beside == 0 or edge.heaviest_mw > feeders.most_mw * derating + SLACK_MW:
        return np.inf
    return cable_cost_per_m(feeders.cables, load_mw, derating)


@step
def _branch_cost(feeders: Feeders, stop: np.record) -> float:
    """Return what one more cable at a stop costs."""
    return 0.0 if stop.is_turbine or stop.children > 1 else feeders.junction_cost


@step
def _cost_of_new_loads(problem: SearchProblem, stops: RecordArray, index: int, added_mw: float, sign: float) -> float:
    """Return what the cables from a stop up to its root cost more when each carries `added_mw` + `sign` x its load.

    With a sign of 1 a load is fed in at the stop. With -1 and the tree's own load, the tree is turned over.
    """
    cables = problem.feeders.cables
    if len(cables) == 1 and cables[0].loss_per_m == 0:
        return 0.0
    total = extra_per_m = 0.0
    load_mw = -1.0
    while stops[index].parent >= 0:
        stop = stops[index]
        if stop.load_mw != load_mw:
            load_mw = stop.load_mw
            extra_per_m = cable_cost_per_m(cables, added_mw + sign * load_mw, 1.0)
            extra_per_m -= cable_cost_per_m(cables, load_mw, 1.0)
        if stop.edge >= 0:
            total += extra_per_m * problem.length_m[stop.edge]
        index = stop.parent
    return total


@step
def _cost_of_feeding_in(problem: SearchProblem, state: State, stops: RecordArray, target: int, load_mw: float) -> float:
    """Return what it costs to feed a load in at a stop that the search has reached."""
    here = state.nodes[stops[target].node]
    # A cable that passes a loose turbine simply takes it in.
    is_taken_in = here.edge < 0 and stops[here.source].is_turbine
    cost = 0.0 if is_taken_in else _branch_cost(problem.feeders, stops[target])
    if cost == np.inf:
        return cost
    root = stops[stops[stops[target].tree].root]
    if not root.is_bay:
        # The loose tree will need a larger cable home.
        cables = problem.feeders.cables
        before = cable_cost_per_m(cables, root.load_mw, 1.0)
        cost += (cable_cost_per_m(cables, root.load_mw + load_mw, 1.0) - before) * problem.home_m[root.node]
    return cost + _cost_of_new_loads(problem, stops, target, load_mw, 1.0)
