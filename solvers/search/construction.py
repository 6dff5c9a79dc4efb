"""Build trees: join wanted nodes by least-cost paths (Takahashi and Matsuyama 1980), then span and prune."""

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, unsigned
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put
from pcst.problem import Instance, Tree
from pcst.pruning import spanning_forest, strong_prune
from pcst.search.ascent import Duals
from pcst.search.subproblem import Subproblem


def construct(problem: Subproblem, weights: FloatArray, wanted: BoolArray) -> Tree:
    """Return the best tree on the nodes that `grow_tree` joins."""
    joined = grow_tree(problem, weights, wanted) >= 0
    joined[problem.root] = True
    return best_tree_on(problem.instance, joined)


def construct_from_duals(problem: Subproblem, duals: Duals) -> Tree:
    """Build a tree from the arcs that have no slack. A spent penalty counts against the arcs into its node."""
    costs, penalties = problem.arc_costs, problem.instance.penalties
    net = np.maximum(costs - np.where(duals.unspent > 0, 0.0, penalties)[problem.graph.head], 1e-3 * costs)
    weights = np.where(duals.slack[problem.twin] <= 1e-9 * costs, net, np.inf)
    return construct(problem, weights, (duals.unspent > 0) | (penalties > 0))


def grow_tree(problem: Subproblem, weights: FloatArray, wanted: BoolArray) -> IntArray:
    """Grow from the root, always to the nearest wanted node, by `weights` on the arcs out of nodes.

    Return each node's parent, or -1.
    """
    n = len(wanted)
    joined, previous = np.zeros(n, np.bool_), np.full(n, -1)
    _join_nearest(problem.graph, weights, wanted, problem.root, new_heap(n), np.full(n, np.inf), previous, joined)
    return np.where(joined, previous, -1)


def best_tree_on(instance: Instance, nodes: BoolArray) -> Tree:
    """Return the best subtree of the cheapest forest over some nodes."""
    inside = nodes[instance.edges]
    return strong_prune(instance, spanning_forest(instance, (inside[:, 0] & inside[:, 1]).nonzero()[0]))


@kernel
def _join_nearest(
    graph: Graph,
    weights: FloatArray,
    wanted: BoolArray,
    root: int,
    heap: Heap,
    distance: FloatArray,
    previous: IntArray,
    joined: BoolArray,
) -> None:
    distance[root], joined[root] = 0.0, True
    put(heap, root, 0.0)
    while heap_size(heap) > 0:
        node = pop(heap)
        if wanted[node] and not joined[node]:
            while not joined[node]:
                distance[node], joined[node] = 0.0, True
                put(heap, node, 0.0)
                node = previous[node]
            continue
        for arc in range(graph.start[node], graph.start[node + 1]):
            head, through = graph.head[unsigned(arc)], distance[node] + weights[unsigned(arc)]
            if through < distance[unsigned(head)]:
                distance[head], previous[head] = through, node
                put(heap, head, through)
