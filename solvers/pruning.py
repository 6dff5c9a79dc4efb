"""Strong pruning: the best subtree of a forest (Johnson, Minkoff and Phillips 2000)."""

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray, kernel, step
from pcst.problem import Instance, Tree
from pcst.unionfind import find, new_sets, unite

# `edge` and `parent` are the XOR of a node's remaining edges and neighbours. At a leaf that is the one edge and the
# one neighbour left, so the forest needs no adjacency lists.
_NODE = np.dtype([("degree", np.int64), ("edge", np.int64), ("parent", np.int64), ("worth", np.float64)])


def strong_prune(instance: Instance, forest: IntArray) -> Tree:
    """Return the subtree of least objective in `forest`, edge indices that must hold no cycle, in linear time.

    It holds the root if there is one. Its objective is infinite if the forest does not reach a required node.
    """
    n = len(instance.penalties)
    in_tree, edge_in_tree = np.zeros(n, np.bool_), np.zeros(len(instance.costs), np.bool_)
    nodes, order = np.zeros(n, _NODE), np.empty(n, np.int64)
    _link(instance.edges, np.array(forest, np.int64), nodes)
    # Unrooted, the forest hangs from the dearest node, or rounding beside its penalty could hide the other ones.
    root = int(instance.penalties.argmax()) if instance.root is None else instance.root
    rooted = instance.root is not None or bool(instance.penalties[root] == np.inf)
    objective = _prune(instance.costs, instance.penalties, root, rooted, nodes, order, in_tree, edge_in_tree)
    return Tree(in_tree.nonzero()[0], edge_in_tree.nonzero()[0], objective)


def spanning_forest(instance: Instance, edges: IntArray) -> IntArray:
    """Return a cheapest forest that connects all that `edges` do (Kruskal)."""
    edges = edges[np.argsort(instance.costs[edges], kind="stable")]
    return edges[: _keep_joining(instance.edges, new_sets(len(instance.penalties)), edges)]


@kernel
def _keep_joining(ends: IntArray, sets: RecordArray, edges: IntArray) -> int:
    count = 0
    for index in range(len(edges)):
        first, second = find(sets, ends[edges[index], 0])[0], find(sets, ends[edges[index], 1])[0]
        if first != second:
            unite(sets, first, second, 0.0)
            edges[count] = edges[index]
            count += 1
    return count


@kernel
def _link(ends: IntArray, forest: IntArray, nodes: RecordArray) -> None:
    for index in range(len(forest)):
        edge = forest[index]
        for side in range(2):
            node = nodes[ends[edge, side]]
            node.degree += 1
            node.edge ^= edge
            node.parent ^= ends[edge, 1 - side]


@step
def _peel(costs: FloatArray, penalties: FloatArray, root: int, nodes: RecordArray, order: IntArray) -> int:
    """Remove leaves until none is left, passing their net worth up. List in `order` those that pay for their edge."""
    count = 0
    for first in range(len(nodes)):
        leaf = first
        while leaf != root and nodes[leaf].degree == 1:
            node = nodes[leaf]
            parent = nodes[node.parent]
            node.degree = 0
            parent.degree -= 1
            parent.edge ^= node.edge
            parent.parent ^= leaf
            gain = node.worth + penalties[leaf] - costs[node.edge]
            if gain > 0:
                parent.worth += gain
                order[count] = leaf
                count += 1
            leaf = node.parent
    return count


@kernel
def _prune(
    costs: FloatArray,
    penalties: FloatArray,
    root: int,
    rooted: bool,
    nodes: RecordArray,
    order: IntArray,
    in_tree: BoolArray,
    edge_in_tree: BoolArray,
) -> float:
    """Mark the best subtree and return its objective."""
    count = _peel(costs, penalties, root, nodes, order)
    if not rooted:
        # Every subtree has one highest node, and the best under each node is what that node is worth.
        best = -1.0
        for node in range(len(nodes)):
            if nodes[node].worth + penalties[node] > best:
                root, best = node, nodes[node].worth + penalties[node]
    in_tree[root] = True
    objective = 0.0
    for index in range(count):
        node = order[count - 1 - index]
        if in_tree[nodes[node].parent]:
            in_tree[node] = edge_in_tree[nodes[node].edge] = True
            objective += costs[nodes[node].edge]
    for node in range(len(nodes)):
        if not in_tree[node]:
            objective += penalties[node]
    return objective
