"""Find the cheapest way from a loose tree to another tree with room for its load, or to a free bay.

It is Dijkstra's search from the tree's stops. It also finds a tie, from the end of one string to that of another. The
costs here are estimates, with noise; only the finished layout is priced exactly.

A feeder from afar would look at every node that is nearer than its substation. So beyond a horizon the search heads
for home, as A* does, and finds only the trees on its way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import ZERO, RecordArray, inlined, merged_step, step, unsigned
from pcst.heap import clear, heap_size, pop, put
from windplan.design.search.costs import cable_cost_per_m, has_turbine, passing_cost
from windplan.design.search.crossings import ON_BOTH_SIDES, keeps_its_side, sides_of_others, turn_between, turns_in_use
from windplan.design.search.problem import Feeders, SearchProblem
from windplan.design.search.rings import is_open_end
from windplan.design.search.state import NONE, State, between, chance
from windplan.design.search.tapping import cost_of_tapping, is_tap
from windplan.design.search.tuning import TUNING
from windplan.model.catalogue import SLACK_MW


class Leanings(NamedTuple):
    """How one step strays from the greedy choice; `Tuning` explains each."""

    noise: float
    most_mw: float
    homing: float
    lure: int
    lure_share: float
    passes_turbines: bool
    horizon: float
    minds_sides: bool


class _Errand(NamedTuple):
    """What one search goes by."""

    load_mw: float
    per_m: float
    digging: float
    horizon: float
    spared: float
    """How much of the digging on its way home it hopes to be spared."""


@step
def cheapest_join(
    problem: SearchProblem,
    state: State,
    stops: RecordArray,
    tree: int,
    tie_from: int,
    most_cost: float,
    leanings: Leanings,
) -> tuple[int, int]:
    """Return the node at which to join, or NONE if none costs under `most_cost`, and the stop there, or NONE for a bay.

    With a stop `tie_from`, it is a tie from there that is looked for. The route to the node is left in `state.nodes`.
    """
    feeders, status, heap = problem.feeders, state.status, state.heap
    load_mw = stops[stops[tree].root].load_mw
    home = stops[stops[tree].root].node
    status.search += 1
    per_m = cable_cost_per_m(feeders.cables, load_mw, load_mw, 1.0)
    digging = 1.0
    if chance(status) <= 2 * leanings.noise:
        digging = between(status, TUNING.digging_low, TUNING.digging_high)
    is_full = tie_from < 0 and load_mw + problem.least_mw > leanings.most_mw + SLACK_MW
    spared = TUNING.shared_runs * problem.usual_run_cost if problem.passing.shares_trenches else 0.0
    errand = _Errand(load_mw, per_m, digging, 0.0 if is_full else leanings.horizon, spared)
    if tie_from >= 0:
        _reach(problem, state, errand, stops[tie_from].node, 0.0, NONE, tie_from, ZERO)
    else:
        _start_from(problem, state, stops, tree, errand)
    # The credit for homing can take no more than this share off a route's cost.
    least_share = 1 - leanings.homing

    best_cost = most_cost
    best_node = best_stop = NONE
    while heap_size(heap) > 0 and heap.key[1] * least_share < best_cost:
        node = pop(heap)
        so_far = state.nodes[node].cost
        source = state.nodes[node].source
        has_bay = node < problem.substations and state.feeders[node] < feeders.bays[node]
        if has_bay and tie_from >= 0:
            # A ring begins and ends at one substation, and another string's end may serve better than the nearest bay.
            has_bay = node == home and chance(status) >= leanings.noise
        if has_bay and is_tap(feeders.ways, node):
            # The room at a tap may be of more use to another tree, so the search goes on past it.
            cost = so_far + cost_of_tapping(feeders.ways, state, node, load_mw, feeders.most_rise_pct)
            if cost < best_cost and chance(status) >= leanings.noise:
                best_cost = cost
                best_node = node
                best_stop = NONE
        elif has_bay:
            if so_far + feeders.feeder_cost < best_cost:
                best_cost = so_far + feeders.feeder_cost
                best_node = node
                best_stop = NONE
            if feeders.feeder_cost == 0:
                break
            continue
        # A route may pass a full substation, but joins nothing there.
        target = state.nodes[node].first_stop if node >= problem.substations else NONE
        while target >= 0:
            other = stops[target].tree
            if other != tree and other >= 0:
                root = stops[stops[other].root]
                cost = np.inf
                if tie_from >= 0:
                    fits = root.node == home and root.load_mw + load_mw <= feeders.ring_mw + SLACK_MW
                    if fits and is_open_end(stops[target]):
                        cost = so_far + _cost_of_ending(problem, state, node)
                elif root.load_mw + load_mw <= leanings.most_mw + SLACK_MW:
                    cost = so_far + _cost_of_feeding_in(problem, state, stops, target, load_mw)
                    if not root.is_bay:
                        cost -= leanings.homing * per_m * (problem.home_m[stops[source].node] - problem.home_m[node])
                    else:
                        cost += cost_of_tapping(feeders.ways, state, root.node, load_mw, feeders.most_rise_pct)
                if cost < best_cost and chance(status) >= leanings.noise / 2:
                    best_cost = cost
                    best_node = node
                    best_stop = target
            target = stops[target].next_at_node
        is_passing_a_turbine = state.nodes[node].edge >= 0 and has_turbine(problem, state, node)
        if leanings.passes_turbines or not is_passing_a_turbine:
            _go_on_from(problem, state, node, errand, best_cost / least_share, leanings)
    clear(heap)
    return best_node, best_stop


@inlined
def _go_on_from(
    problem: SearchProblem, state: State, node: int, errand: _Errand, most_cost: float, leanings: Leanings
) -> None:
    """Offer the search each neighbour of a node that it has settled."""
    graph, here = problem.graph, state.nodes[node]
    breach_cost = state.status.breach_cost
    so_far = here.cost
    passes_others = False
    least_turn = greatest_turn = 0.0
    if here.edge >= 0:
        so_far += passing_cost(problem, state, node) + breach_cost * problem.passing.is_closed[node]
        passes_others = leanings.minds_sides and (here.first_stop >= 0 or problem.has_standing_cable[node])
    if passes_others:
        least_turn, greatest_turn = turns_in_use(problem, state, node, here.edge)

    state.status.work += 12 + graph.start[node + 1] - graph.start[node]
    for arc in range(graph.start[node], graph.start[node + 1]):
        edge, head = graph.edge[unsigned(arc)], graph.head[unsigned(arc)]
        use, length_m = state.edges[unsigned(edge)], problem.length_m[unsigned(edge)]
        cost = errand.per_m * length_m + errand.digging * graph.cost[unsigned(edge)]
        if use.circuits > 0:
            cost = min(cost, _shared_per_m(problem.feeders, use, errand.load_mw) * length_m)
        if node == leanings.lure or head == leanings.lure:
            cost *= leanings.lure_share
        cost += so_far + breach_cost * use.crossed
        if cost >= most_cost:
            continue
        sides = ZERO
        if passes_others:
            sides = here.sides | sides_of_others(
                least_turn, greatest_turn, turn_between(problem, node, here.edge, edge)
            )
            if sides == ON_BOTH_SIDES:
                cost += breach_cost
                sides = ZERO
        if problem.passing.forbids_crossings and use.circuits > 0 and keeps_its_side(problem, edge):
            if here.edge < 0 and use.ending > 0:
                cost += breach_cost
        else:
            sides = ZERO
        _reach(problem, state, errand, head, cost, edge, here.source, sides)


@inlined
def _start_from(problem: SearchProblem, state: State, stops: RecordArray, tree: int, errand: _Errand) -> None:
    """Begin a search at a tree's stops, each at the cost of making it the root."""
    sources = TUNING.usual_sources if chance(state.status) > TUNING.all_sources_chance else len(stops)
    member = tree
    while member >= 0 and sources > 0:
        stop = stops[member]
        cost = _branch_cost(problem.feeders, stop) if stop.node >= problem.substations else np.inf
        if cost < np.inf:
            cost += _cost_of_new_loads(problem, stops, member, errand.load_mw, -1.0)
            _reach(problem, state, errand, stop.node, cost, NONE, member, ZERO)
            sources -= 1
        member = stop.next_member


@merged_step
def _reach(
    problem: SearchProblem, state: State, errand: _Errand, node: int, cost: float, edge: int, source: int, sides: int
) -> None:
    here = state.nodes[unsigned(node)]
    if here.search != state.status.search or cost < here.cost:
        here.search = state.status.search
        here.cost = cost
        here.edge = edge
        here.source = source
        here.sides = sides
        still_to_go = 0.0
        if cost >= errand.horizon:
            to_dig = max(0.0, errand.digging * problem.digging_home[node] - errand.spared)
            still_to_go = errand.per_m * problem.home_m[node] + to_dig
        put(state.heap, node, cost + still_to_go)


@merged_step
def _shared_per_m(feeders: Feeders, edge: np.record, load_mw: float) -> float:
    """Return what a metre costs in the last of the trenches on an edge; infinite if that is full."""
    beside = edge.circuits % len(feeders.derating)
    derating = feeders.derating[beside]
    if beside == 0 or edge.heaviest_mw > feeders.most_mw * derating + SLACK_MW:
        return np.inf
    return cable_cost_per_m(feeders.cables, load_mw, load_mw, derating)


@merged_step
def _cables_at(stop: np.record) -> int:
    return stop.children + (stop.parent >= 0) + stop.is_tied


@merged_step
def _branch_cost(feeders: Feeders, stop: np.record) -> float:
    """Return what one more cable at a stop costs; infinite where there may be none."""
    if stop.is_full:
        return np.inf
    if stop.is_turbine:
        return 0.0 if _cables_at(stop) < feeders.most_cables else np.inf
    return 0.0 if stop.children > 1 and feeders.junction_cost < np.inf else feeders.junction_cost


@merged_step
def _cost_of_ending(problem: SearchProblem, state: State, node: int) -> float:
    """Return the price of the breach, if it is one, that the search's route makes by ending at a node."""
    edge = state.nodes[node].edge
    if problem.passing.forbids_crossings and edge >= 0 and state.edges[edge].ending and keeps_its_side(problem, edge):
        return state.status.breach_cost
    return 0.0


@merged_step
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
            new_mw = added_mw + sign * load_mw
            extra_per_m = cable_cost_per_m(cables, new_mw, new_mw, 1.0) - cable_cost_per_m(
                cables, load_mw, load_mw, 1.0
            )
        if stop.edge >= 0:
            total += extra_per_m * problem.length_m[stop.edge]
        index = stop.parent
    return total


@merged_step
def _cost_of_feeding_in(problem: SearchProblem, state: State, stops: RecordArray, target: int, load_mw: float) -> float:
    """Return what it costs to feed a load in at a stop that the search has reached."""
    feeders, stop = problem.feeders, stops[target]
    here = state.nodes[stop.node]
    source = stops[here.source]
    root = stops[stops[stop.tree].root]
    # Two loose turbines of one cable each would have none left for the way home.
    if (feeders.most_cables == 1 and not root.is_bay) or stop.is_tie or stop.is_full:
        return np.inf
    if here.edge < 0 and (source.is_turbine or stop.is_turbine):
        # A cable that passes a turbine simply takes it in, and the two stops become one.
        cost = 0.0 if _cables_at(source) + _cables_at(stop) <= feeders.most_cables else np.inf
    else:
        cost = _branch_cost(feeders, stop) + _cost_of_ending(problem, state, stop.node)
    if cost == np.inf:
        return cost
    if not root.is_bay:
        # The loose tree will need a larger cable home.
        before_mw = root.load_mw
        after_mw = before_mw + load_mw
        per_m = cable_cost_per_m(feeders.cables, after_mw, after_mw, 1.0)
        cost += (per_m - cable_cost_per_m(feeders.cables, before_mw, before_mw, 1.0)) * problem.home_m[root.node]
    return cost + _cost_of_new_loads(problem, stops, target, load_mw, 1.0)
