"""Reduced-cost elimination: close the arcs and require the nodes that the duals decide for every better tree."""

import numpy as np

from pcst.compiled import FloatArray, IntArray, kernel, step, unsigned
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put
from pcst.search.ascent import Duals
from pcst.search.subproblem import Subproblem


def eliminate(problem: Subproblem, duals: Duals, room: float, arc_costs: FloatArray, penalties: FloatArray) -> None:
    """Set to infinity the arc costs and penalties that a tree less than `room` above the bound cannot pay.

    A tree that uses an arc also pays the slack on a path to it from the root, and on one onward to a prized leaf.
    """
    _slack_paths(problem, duals, room, arc_costs, penalties)
    penalties[duals.unspent >= room] = np.inf


def passing_costs(problem: Subproblem, duals: Duals) -> FloatArray:
    """Return for each node with no prize how much more than the bound any tree costs in which it is of use."""
    from_root, to_prize = _slack_paths(problem, duals, np.inf, problem.arc_costs.copy(), problem.instance.penalties)
    return from_root + to_prize


def _slack_paths(
    problem: Subproblem, duals: Duals, room: float, arc_costs: FloatArray, penalties: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Close the arcs that cost `room` or more to use. Return each node's slack from the root, and on to a prize."""
    n = len(penalties)
    from_root, to_prize = np.full(n, np.inf), np.where(penalties > 0, 0.0, np.inf)
    from_root[problem.root], to_prize[problem.root] = 0.0, np.inf
    _close_arcs(problem.graph, problem.twin, duals.slack, from_root, to_prize, new_heap(n), room, arc_costs)
    return from_root, to_prize


@kernel
def _close_arcs(
    graph: Graph,
    twin: IntArray,
    slack: FloatArray,
    from_root: FloatArray,
    to_prize: FloatArray,
    heap: Heap,
    room: float,
    arc_costs: FloatArray,
) -> None:
    for outward in range(2):
        _spread(graph, twin, slack, from_root if outward else to_prize, heap, room, outward)
    for node in range(len(from_root)):
        for arc in range(graph.start[node], graph.start[node + 1]):
            if from_root[graph.head[arc]] + slack[arc] + to_prize[node] >= room:
                arc_costs[arc] = np.inf


@step
def _spread(
    graph: Graph, twin: IntArray, slack: FloatArray, distance: FloatArray, heap: Heap, limit: float, outward: int
) -> None:
    """Dijkstra over directed slacks, from the nodes at distance 0: along the arcs, or against them."""
    for node in range(len(distance)):
        if distance[node] == 0:
            put(heap, node, 0.0)
    while heap_size(heap) > 0:
        node = pop(heap)
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[unsigned(arc)]
            through = distance[node] + slack[unsigned(twin[unsigned(arc)] if outward else arc)]
            if through < distance[unsigned(head)] and through < limit:
                distance[unsigned(head)] = through
                put(heap, head, through)
