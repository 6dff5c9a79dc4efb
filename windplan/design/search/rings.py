"""Rings: strings in pairs, whose far ends are joined by a tie that is normally open.

A tie hangs from the last turbine of one string as stops that carry no load. Its last stop lies at the last turbine of
the other string or, if the string is a ring by itself, at a substation.
"""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import KEEP, State


@merged_step
def turbine_at(state: State, stops: RecordArray, node: int) -> int:
    """Return the indexed layout's turbine stop at a node, or NONE."""
    index = state.nodes[node].first_stop
    while index >= 0 and not stops[index].is_turbine:
        index = stops[index].next_at_node
    return index


@merged_step
def open_ruined_rings(problem: SearchProblem, state: State, slot: int) -> None:
    """Mark for removal the tie of each ring in which a turbine is cut loose or given up."""
    stops, count = state.layouts[slot], state.sizes[slot]
    for index in range(count):
        stops[index].is_ruined = False
    for index in range(count):
        stop = stops[index]
        site = stop.node - problem.substations
        if stop.is_turbine and (state.cut[site] != KEEP or not state.built[site]):
            stops[stop.tree].is_ruined = True
    for index in range(count):
        stop = stops[index]
        if stop.is_tie_end:
            partner = stops[stop.tree].partner
            stop.is_ruined = stops[stop.tree].is_ruined or (partner >= 0 and stops[partner].is_ruined)


@merged_step
def index_ties(problem: SearchProblem, state: State, stops: RecordArray, count: int) -> None:
    """Pair the strings of the indexed layout, and rate each stop for the worst fault of its ring.

    A cable that has a of the ring's power on one side and b on the other carries, after a fault at one end of the ring,
    all of the one or all of the other. So it needs the share `ring_backup` of the larger, or else its usual load.
    """
    for index in range(count):
        stop = stops[index]
        if stop.is_tie_end and stop.node < problem.substations:
            state.feeders[stop.node] += 1
        elif stop.is_tie_end:
            other = stops[turbine_at(state, stops, stop.node)]
            other.is_tied = True
            stops[stop.tree].partner = other.tree
            stops[other.tree].partner = stop.tree
    for index in range(count):
        stop = stops[index]
        if stop.parent >= 0:
            root = stops[stop.tree]
            ring_mw = root.load_mw + (stops[root.partner].load_mw if root.partner >= 0 else 0.0)
            nearer_home_mw = root.load_mw - stop.load_mw
            larger_side_mw = max(nearer_home_mw, ring_mw - nearer_home_mw)
            stop.needed_mw = max(stop.load_mw, problem.feeders.ring_backup * larger_side_mw)
            edge = state.edges[stop.edge]
            edge.heaviest_mw = max(edge.heaviest_mw, stop.needed_mw)
    state.status.work += 3 * count


@merged_step
def is_open_end(stop: np.record) -> bool:
    """Tell whether a stop is the last turbine of a string that has no tie."""
    return stop.is_turbine and stop.children == 0 and not (stop.is_tied or stop.is_full)
