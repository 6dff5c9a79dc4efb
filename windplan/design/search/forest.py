"""Keep a layout's stops in order: copy it tidily with its cuts made, and add to it."""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, merged_step, step
from windplan.design.search.crossings import update_laid
from windplan.design.search.problem import SearchProblem
from windplan.design.search.rings import index_ties
from windplan.design.search.state import CUT_FROM_ALL, KEEP, NONE, State
from windplan.design.search.tapping import clear_added, feed_in


@step
def copy_tidily(problem: SearchProblem, state: State, source: int, target: int) -> None:
    """Copy a layout to another slot, with the cuts of `state.cut` made. The copy is tidy, and is the indexed layout."""
    old, new = state.layouts[source], state.layouts[target]
    count = state.sizes[source]
    _clear_index(problem, state)
    _make_cuts(state, old, count, problem.substations)
    _order_leaves_first(state, old, count)

    size = 0
    for place in range(count - 1, -1, -1):
        stop = old[state.leaves_first[place]]
        parent = old[stop.kept_parent].new_index if stop.kept_parent >= 0 else NONE
        is_turbine = stop.is_turbine and state.built[stop.node - problem.substations]
        if parent >= 0 and stop.edge < 0:
            stop.new_index = parent
            new[parent].is_turbine |= is_turbine
        elif stop.is_needed and (is_turbine or stop.is_bay or parent >= 0):
            stop.new_index = size
            copy = new[size]
            copy.node = stop.node
            copy.parent = parent
            copy.edge = stop.edge if parent >= 0 else NONE
            copy.is_turbine = is_turbine
            copy.is_bay = stop.is_bay
            copy.tree = new[parent].tree if parent >= 0 else size
            copy.is_tie = stop.is_tie
            copy.is_tie_end = stop.is_tie_end
            copy.is_tied = copy.is_full = copy.is_ruined = False
            copy.child_edge = copy.second_child_edge = NONE
            copy.children = 0
            copy.load_mw = 0.0
            size += 1
        else:
            # Either nothing hangs from it, or it is a loose end, and the tree begins further down.
            stop.new_index = NONE
    state.sizes[target] = size
    state.status.indexed = target
    state.status.work += 9 * count + 60
    _index(problem, state, new, size)


@merged_step
def _clear_index(problem: SearchProblem, state: State) -> None:
    stops = state.layouts[state.status.indexed]
    for index in range(state.sizes[state.status.indexed]):
        state.nodes[stops[index].node].first_stop = NONE
        if stops[index].edge >= 0:
            edge = state.edges[stops[index].edge]
            standing = problem.standing_edges[stops[index].edge]
            edge.circuits = standing.circuits
            edge.heaviest_mw = standing.heaviest_mw
            edge.ending = 0
    for substation in range(len(state.feeders)):
        state.feeders[substation] = 0
    clear_added(problem.feeders.ways, state)


@merged_step
def _make_cuts(state: State, stops: RecordArray, count: int, substations: int) -> None:
    for index in range(count):
        stop = stops[index]
        is_built = stop.is_turbine and state.built[stop.node - substations]
        stop.is_needed = is_built or (stop.is_tie_end and not stop.is_ruined)
        stop.children = 0
        stop.kept_parent = stop.parent
        if stop.is_turbine and state.cut[stop.node - substations] != KEEP:
            stop.kept_parent = NONE
        if stop.parent >= 0:
            parent = stops[stop.parent]
            if parent.is_turbine and state.cut[parent.node - substations] == CUT_FROM_ALL:
                stop.kept_parent = NONE


@merged_step
def _order_leaves_first(state: State, stops: RecordArray, count: int) -> None:
    """List each stop after its kept children, and mark those that are needed. This counts `children` down."""
    for index in range(count):
        if stops[index].kept_parent >= 0:
            stops[stops[index].kept_parent].children += 1
    listed = 0
    for leaf in range(count):
        index = leaf
        while index >= 0 and stops[index].children == 0:
            stop = stops[index]
            state.leaves_first[listed] = index
            listed += 1
            stop.children = NONE
            index = stop.kept_parent
            if index >= 0:
                stops[index].children -= 1
                stops[index].is_needed |= stop.is_needed


@merged_step
def _index(problem: SearchProblem, state: State, stops: RecordArray, count: int) -> None:
    """Add up the loads, and file each stop under its node and its edge."""
    for index in range(count - 1, -1, -1):
        stop = stops[index]
        if stop.is_turbine:
            stop.load_mw += problem.sites[stop.node - problem.substations].power_mw
        stop.next_at_node = state.nodes[stop.node].first_stop
        state.nodes[stop.node].first_stop = index
        stop.needed_mw = stop.load_mw
        stop.sides = 0
        stop.partner = NONE
        stop.is_in_breach = False
        stop.cost_below = stop.run_m = 0.0
        stop.run_derating = 1.0
        if stop.parent >= 0:
            stops[stop.parent].children += 1
            stops[stop.parent].load_mw += stop.load_mw
            edge = state.edges[stop.edge]
            edge.circuits += 1
            edge.heaviest_mw = max(edge.heaviest_mw, stop.load_mw)
        elif stop.is_bay:
            state.feeders[stop.node] += 1
            feed_in(problem.feeders.ways, state, stop.node, stop.load_mw)
    if problem.feeders.has_rings:
        index_ties(problem, state, stops, count)
    if problem.passing.forbids_crossings:
        update_laid(problem.passing, state, stops, count)
        for index in range(count):
            stop = stops[index]
            if stop.parent >= 0:
                parent = stops[stop.parent]
                parent.second_child_edge = parent.child_edge
                parent.child_edge = stop.edge
                state.edges[stop.edge].ending += _is_end(problem, stop) or _is_end(problem, parent)


@merged_step
def _is_end(problem: SearchProblem, stop: np.record) -> bool:
    return stop.node >= problem.substations and (stop.is_turbine or stop.is_tie_end or stop.children > 1)


@merged_step
def has_room(state: State, slot: int, more: int) -> bool:
    """Tell whether a layout can take so many more stops. If not, the step is void, and the chain must grow."""
    if state.sizes[slot] + more > state.layouts.shape[1]:
        state.status.ran_out_of_stops = True
    return not state.status.ran_out_of_stops


@merged_step
def add_stop(state: State, slot: int, node: int) -> int:
    """Append a stop to the indexed layout, as a tree of its own with no load, and return it."""
    index = state.sizes[slot]
    state.sizes[slot] += 1
    stop = state.layouts[slot][index]
    stop.node = node
    stop.parent = stop.edge = stop.next_member = NONE
    stop.is_turbine = stop.is_bay = stop.is_tie = stop.is_tie_end = False
    stop.is_tied = stop.is_full = stop.is_ruined = False
    stop.children = 0
    stop.load_mw = stop.worth = 0.0
    stop.tree = stop.root = stop.last_member = index
    stop.next_at_node = state.nodes[node].first_stop
    state.nodes[node].first_stop = index
    return index
