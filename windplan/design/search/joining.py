"""The second half of a step: join the loose trees up again, or drop those that do not pay.

Loose trees may join each other first (Borůvka; Esau and Williams 1966), and may leave from any of their stops.
"""

from __future__ import annotations

import numpy as np

from pcst.compiled import ZERO, RecordArray, inlined, merged_step
from windplan.design.search.choosing import gain_of, toggle
from windplan.design.search.crossings import lay
from windplan.design.search.forest import add_stop, has_room
from windplan.design.search.problem import SearchProblem
from windplan.design.search.reaching import Leanings, cheapest_join
from windplan.design.search.rings import is_open_end
from windplan.design.search.state import NONE, State, between, chance, rank
from windplan.design.search.tapping import feed_in
from windplan.design.search.tuning import TUNING
from windplan.design.taps import NO_LIMIT


@inlined
def join_all(problem: SearchProblem, state: State, slot: int, noise: float) -> None:
    """Connect or drop every loose tree of the indexed layout."""
    stops = state.layouts[slot]
    loose = _label_trees(problem, state, stops, state.sizes[slot], noise)
    # Now and then trees are joined that do not pay alone, since they may together.
    is_thrifty = chance(state.status) > 2 * noise
    leanings = _draw_leanings(problem, state, stops, loose, noise)
    for place in range(loose):
        tree = state.ranking[place].item
        may_drop = is_thrifty and not _holds_up_a_floor(problem, state, stops, tree)
        most_cost = stops[tree].worth if may_drop else np.inf
        node, target = cheapest_join(problem, state, stops, tree, NONE, most_cost, leanings)
        if node >= 0 and has_room(state, slot, _nodes_on_route(problem, state, node)):
            _join(problem, state, slot, tree, node, target)
        else:
            _drop(problem, state, stops, tree)
    if problem.feeders.has_rings:
        _close_rings(problem, state, slot, Leanings(noise, np.inf, 0.0, NONE, 1.0, True, np.inf, leanings.minds_sides))


@inlined
def _close_rings(problem: SearchProblem, state: State, slot: int, leanings: Leanings) -> None:
    """Tie the end of each open string to that of another, or else to a bay. Begin at a random one."""
    stops, count = state.layouts[slot], state.sizes[slot]
    first = int(count * chance(state.status))
    for place in range(count):
        end = (first + place) % count
        if stops[end].tree >= 0 and is_open_end(stops[end]):
            node, target = cheapest_join(problem, state, stops, stops[end].tree, end, np.inf, leanings)
            if node >= 0 and has_room(state, slot, _nodes_on_route(problem, state, node)):
                _tie(problem, state, slot, end, node, target)


@merged_step
def _tie(problem: SearchProblem, state: State, slot: int, end: int, node: int, target: int) -> None:
    """Lay the route that the search found from the end of a string to a node, as stops that hang from that end."""
    stops = state.layouts[slot]
    if target >= 0:
        stops[target].is_tied = True
    else:
        state.feeders[node] += 1
    lower = add_stop(state, slot, node)
    stops[lower].is_tie_end = True
    while lower != end:
        edge = state.nodes[node].edge
        _use(problem, state, edge)
        node = _node_before(problem, state, node)
        upper = add_stop(state, slot, node) if state.nodes[node].edge >= 0 else end
        stops[lower].is_tie = True
        stops[lower].tree = stops[end].tree
        stops[lower].parent = upper
        stops[lower].edge = edge
        stops[upper].children += 1
        lower = upper


@merged_step
def _use(problem: SearchProblem, state: State, edge: int) -> None:
    state.edges[edge].circuits += 1
    if problem.passing.forbids_crossings:
        lay(problem.passing, state, edge)


@merged_step
def _draw_leanings(problem: SearchProblem, state: State, stops: RecordArray, loose: int, noise: float) -> Leanings:
    most_mw = problem.feeders.most_mw
    limits_voltage = problem.feeders.most_rise_pct < np.inf
    if problem.feeders.has_rings:
        # Mostly a string is half a ring, but it may be more if its partner is less.
        share = 0.5
        if noise > 0 and chance(state.status) < TUNING.uneven_ring_chance:
            share = between(state.status, 0.5, 1.1)
        most_mw = min(most_mw, share * problem.feeders.ring_mw)
    elif chance(state.status) < (TUNING.light_for_voltage_chance if limits_voltage and noise > 0 else noise):
        most_mw *= between(state.status, TUNING.light_feeder_low, 1.0)
    homing = 0.0
    if most_mw < np.inf and noise > 0:
        homing = max(0.0, between(state.status, TUNING.homing_low, TUNING.homing_high))
    lure = NONE
    lure_share = 1.0
    if problem.may_fork and loose and noise > 0 and chance(state.status) < TUNING.lure_chance:
        tree = state.ranking[int(loose * chance(state.status))].item
        lure = _a_neighbour(problem, state, stops[tree].node)
        lure_share = between(state.status, TUNING.lure_low, 1.0)
    passes_turbines = noise == 0 or chance(state.status) < TUNING.long_way_chance
    horizon = np.inf
    if most_mw < np.inf:
        horizon = problem.usual_run_cost * between(state.status, TUNING.horizon_low, TUNING.horizon_high)
    minds_sides = problem.passing.forbids_crossings
    if minds_sides and problem.passing.shares_trenches and noise > 0:
        minds_sides = chance(state.status) < TUNING.minding_sides_chance
    return Leanings(noise, most_mw, homing, lure, lure_share, passes_turbines, horizon, minds_sides)


@merged_step
def _a_neighbour(problem: SearchProblem, state: State, node: int) -> int:
    """Return a random node one edge away, or NONE."""
    first, end = problem.graph.start[node], problem.graph.start[node + 1]
    return problem.graph.head[first + int((end - first) * chance(state.status))] if end > first else NONE


@merged_step
def _label_trees(problem: SearchProblem, state: State, stops: RecordArray, count: int, noise: float) -> int:
    """Label the trees, and rank the loose ones in the order in which to join them. Return how many those are."""
    draw = chance(state.status)
    key_per_m = 0.0
    if draw < TUNING.inward_chance or noise == 0:
        key_per_m = -1.0
    elif draw < TUNING.inward_chance + TUNING.outward_chance:
        key_per_m = 1.0

    loose = ZERO
    for index in range(count):
        stop = stops[index]
        stop.next_member = NONE
        if stop.parent < 0:
            stop.tree = stop.root = stop.last_member = index
            stop.worth = 0.0
        else:
            _enlist(stops, stops[stop.parent].tree, index)
            stops[stop.tree].worth -= problem.graph.cost[stop.edge] / state.edges[stop.edge].circuits
        if stop.is_turbine:
            stops[stop.tree].worth += gain_of(problem, state, stop.node - problem.substations)
        if stop.parent < 0 and not stop.is_bay:
            home_m = problem.home_m[stop.node] * (1 + noise * chance(state.status))
            rank(state.ranking, ZERO, loose, index, key_per_m * home_m + chance(state.status))
            loose += 1
    return loose


@merged_step
def _enlist(stops: RecordArray, tree: int, member: int) -> None:
    stops[member].tree = tree
    stops[stops[tree].last_member].next_member = member
    stops[tree].last_member = member


@merged_step
def _holds_up_a_floor(problem: SearchProblem, state: State, stops: RecordArray, tree: int) -> bool:
    """Tell whether some floor would not be reached without a tree's turbines."""
    limits = problem.limits
    for row in range(len(limits.most)):
        if limits.most[row] >= 0:
            continue
        total = state.row_total[row]
        member = tree
        while member >= 0:
            if stops[member].is_turbine:
                total -= limits.weight[stops[member].node - problem.substations, row]
            member = stops[member].next_member
        if total > limits.most[row]:
            return True
    return False


@merged_step
def _node_before(problem: SearchProblem, state: State, node: int) -> int:
    """Return the node from which the latest search came to a node."""
    edge = state.nodes[node].edge
    return problem.graph.ends[edge, 0] + problem.graph.ends[edge, 1] - node


@merged_step
def _nodes_on_route(problem: SearchProblem, state: State, node: int) -> int:
    count = 1
    while state.nodes[node].edge >= 0:
        node = _node_before(problem, state, node)
        count += 1
    return count


@merged_step
def _join(problem: SearchProblem, state: State, slot: int, tree: int, node: int, target: int) -> None:
    """Lay the route that the search found to a node, and hang a tree from its other end."""
    stops = state.layouts[slot]
    load_mw = stops[stops[tree].root].load_mw
    source = state.nodes[node].source
    if target < 0:
        target = add_stop(state, slot, node)
        stops[target].is_bay = True
        state.feeders[node] += 1
    into = stops[target].tree
    stops[into].worth += stops[tree].worth - state.nodes[node].cost

    # Each node between the route's ends gets a stop. Its last edge, if it has any, is the source's own.
    parent = target
    edge = state.nodes[node].edge
    while edge >= 0:
        _use(problem, state, edge)
        node = _node_before(problem, state, node)
        if state.nodes[node].edge < 0:
            break
        passing = add_stop(state, slot, node)
        stops[passing].parent = parent
        stops[passing].edge = edge
        stops[parent].children += 1
        _enlist(stops, into, passing)
        parent = passing
        edge = state.nodes[node].edge
    stops[parent].children += 1
    above = parent
    while above >= 0:
        stops[above].load_mw += load_mw
        if stops[above].is_bay:
            feed_in(problem.feeders.ways, state, stops[above].node, load_mw)
        above = stops[above].parent
    _turn_over(stops, source, parent, edge, load_mw)
    if edge < 0 and problem.feeders.most_cables < NO_LIMIT:
        # Until the two stops are copied as one, neither knows how many cables it has, so both take no more.
        stops[source].is_full = stops[parent].is_full = True

    member = tree
    while member >= 0:
        _enlist(stops, into, member)
        member = stops[member].next_member


@merged_step
def _turn_over(stops: RecordArray, index: int, parent: int, edge: int, load_mw: float) -> None:
    """Make one stop the top of its tree, which has some load, and give it a parent by an edge."""
    behind_mw = 0.0
    while index >= 0:
        stop = stops[index]
        old_parent = stop.parent
        old_edge = stop.edge
        old_load_mw = stop.load_mw
        if old_parent >= 0:
            stop.children += 1
            stops[old_parent].children -= 1
        stop.parent = parent
        stop.edge = edge
        stop.load_mw = load_mw - behind_mw
        parent = index
        edge = old_edge
        behind_mw = old_load_mw
        index = old_parent


@merged_step
def _drop(problem: SearchProblem, state: State, stops: RecordArray, tree: int) -> None:
    member = tree
    while member >= 0:
        stop = stops[member]
        if stop.is_turbine:
            toggle(problem, state, stop.node - problem.substations)
        if stop.edge >= 0:
            state.edges[stop.edge].circuits -= 1
        stop.tree = NONE
        member = stop.next_member
