"""Keep cables from crossing each other.

Two edges that cross are known beforehand, so each edge counts how many of those in use cross it. Circuits can also
cross at a node that one of them passes: it does unless all the other cables there lie on one side of it. Where it then
goes on beside another circuit in a trench of its own, it must keep to that side until they part. In a shared trench it
may change sides, so there it crosses only a circuit that lies on both sides of it at one node.
"""

from __future__ import annotations

import math

import numpy as np

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.problem import Passing, SearchProblem
from windplan.design.search.state import State

# Where the other cables at a node lie, for a circuit on its way towards the substation.
ON_THE_LEFT, ON_THE_RIGHT, ON_BOTH_SIDES = 1, 2, 3
# Circuits that share a trench for longer than this may change sides in it.
_LEAST_SHARED_M = 11.0


@merged_step
def lay(passing: Passing, state: State, edge: int) -> None:
    """Note that an edge is in use."""
    if not state.edges[edge].is_laid:
        state.edges[edge].is_laid = True
        state.laid[state.status.laid] = edge
        state.status.laid += 1
        _count_crossers(passing, state, edge, 1)


@merged_step
def update_laid(passing: Passing, state: State, stops: RecordArray, count: int) -> None:
    """Bring the edges in use up to date with the indexed layout. Few change in one step."""
    kept = 0
    for place in range(state.status.laid):
        edge = state.laid[place]
        if state.edges[edge].circuits:
            state.laid[kept] = edge
            kept += 1
        else:
            state.edges[edge].is_laid = False
            _count_crossers(passing, state, edge, -1)
    state.status.laid = kept
    for index in range(count):
        if stops[index].edge >= 0:
            lay(passing, state, stops[index].edge)
    state.status.work += count


@merged_step
def _count_crossers(passing: Passing, state: State, edge: int, change: int) -> None:
    first, end = passing.crosser_start[edge], passing.crosser_start[edge + 1]
    for place in range(first, end):
        state.edges[passing.crosser[place]].crossed += change
    state.status.work += (end - first) // 4


@merged_step
def turn_between(problem: SearchProblem, node: int, edge: int, other: int) -> float:
    """Return the angle from one edge at a node anticlockwise to another, from 0 up to 2 pi."""
    ends, heading = problem.graph.ends, problem.passing.heading
    turn = heading[other, int(ends[other, 0] != node)] - heading[edge, int(ends[edge, 0] != node)]
    return turn if turn >= 0 else turn + 2 * math.pi


@merged_step
def turns_in_use(problem: SearchProblem, state: State, node: int, arriving: int) -> tuple[float, float]:
    """Return the least and the greatest turn from an edge to the others at a node that are in use."""
    graph = problem.graph
    least = np.inf
    greatest = -np.inf
    for arc in range(graph.start[node], graph.start[node + 1]):
        edge = graph.edge[arc]
        if edge != arriving and state.edges[edge].circuits:
            turn = turn_between(problem, node, arriving, edge)
            least = min(least, turn)
            greatest = max(greatest, turn)
    return least, greatest


@merged_step
def sides_of_others(least: float, greatest: float, leaving: float) -> int:
    """Return on which sides the others lie, for a circuit that leaves by a turn. Its own edges are on neither."""
    right = ON_THE_RIGHT if least < leaving else 0
    left = ON_THE_LEFT if greatest > leaving else 0
    return left | right


@merged_step
def keeps_its_side(problem: SearchProblem, edge: int) -> bool:
    """Tell whether a circuit beside another on an edge leaves it on the side that it came in on."""
    if problem.standing_edges[edge].heaviest_mw == np.inf:
        return True
    return not problem.passing.shares_trenches or problem.length_m[edge] < _LEAST_SHARED_M


@merged_step
def _may_join_it(problem: SearchProblem, stop: np.record, parent: np.record) -> bool:
    """Tell whether the cables on both sides of a circuit may be ones that come to lie with it, and so cross nothing."""
    may_change_sides = not (keeps_its_side(problem, stop.edge) and keeps_its_side(problem, parent.edge))
    return may_change_sides and not problem.has_standing_cable[parent.node]


@merged_step
def _parts_a_circuit(problem: SearchProblem, state: State, stops: RecordArray, stop: np.record, leaving: float) -> bool:
    """Tell whether a stop's way through its parent has another's cables on both sides. Those that end there are one."""
    node = stops[stop.parent].node
    of_those_ending = 0
    index = state.nodes[node].first_stop
    while index >= 0:
        other = stops[index]
        sides = 0
        for edge in (other.edge, other.child_edge, other.second_child_edge):
            if edge >= 0 and edge != stop.edge and index != stop.parent:
                turn = turn_between(problem, node, stop.edge, edge)
                sides |= sides_of_others(turn, turn, leaving)
        if other.is_turbine or other.is_bay or other.is_tie_end:
            of_those_ending |= sides
        if sides == ON_BOTH_SIDES or of_those_ending == ON_BOTH_SIDES:
            return True
        index = other.next_at_node
    return False


@merged_step
def count_crossings(problem: SearchProblem, state: State, slot: int) -> float:
    """Return how often the indexed layout's cables cross, and note `sides` at each stop that passes others."""
    stops = state.layouts[slot]
    crossings = 0.0
    for index in range(state.sizes[slot] - 1, -1, -1):
        stop = stops[index]
        if stop.parent < 0:
            continue
        edge = state.edges[stop.edge]
        # Both edges of a crossing count it.
        crossings += edge.crossed / 2
        is_bound_to_a_side = edge.circuits > 1 and keeps_its_side(problem, stop.edge)
        # Sides are followed from node to node only by a circuit that passes both, so all but one must.
        if is_bound_to_a_side and edge.ending > 1:
            crossings += 0.5

        parent = stops[stop.parent]
        is_alone = state.nodes[parent.node].first_stop == stop.parent and parent.next_at_node < 0
        if parent.is_turbine or parent.is_bay or (is_alone and not problem.has_standing_cable[parent.node]):
            continue
        leaving = turn_between(problem, parent.node, stop.edge, parent.edge)
        least, greatest = turns_in_use(problem, state, parent.node, stop.edge)
        sides = sides_of_others(least, greatest, leaving)
        if sides == ON_BOTH_SIDES and _may_join_it(problem, stop, parent):
            crossings += _parts_a_circuit(problem, state, stops, stop, leaving)
            continue
        if is_bound_to_a_side:
            sides |= stop.sides
        if sides == ON_BOTH_SIDES:
            crossings += 1
        else:
            parent.sides |= sides
    return crossings
