"""Instances from and to networkx graphs."""

from __future__ import annotations

import math
from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING

from pcst.problem import Instance, Solution

if TYPE_CHECKING:
    import networkx as nx


def from_networkx(
    graph: nx.Graph, *, cost: str = "cost", penalty: str = "penalty", root: Hashable | None = None
) -> Instance:
    """Return the instance of a Graph or MultiGraph: node i is `list(graph)[i]`, and edge j is `list(graph.edges)[j]`.

    `cost` and `penalty` name attributes. Every edge needs a cost; a node with no penalty has 0. `root` is a node of
    the graph, or None for an unrooted tree. Raises ValueError on a graph that breaks these rules.
    """
    if graph.is_directed():
        raise ValueError("The graph is directed. Give an undirected one, such as graph.to_undirected().")
    index = {node: position for position, node in enumerate(graph)}
    if not index:
        raise ValueError("The graph has no nodes. Give one at least.")
    if root is not None and root not in graph:
        raise ValueError(f"The root {root!r} is not in the graph. Give one of its nodes, or None for an unrooted tree.")
    edges = list(graph.edges(data=cost))
    for u, v, value in edges:
        if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            found = f"no {cost!r}" if value is None else f"{cost!r} {value!r}"
            raise ValueError(f"Edge {(u, v)!r} has {found}. Give it a finite cost, 0 or more, or set cost=.")
    nodes = list(graph.nodes(data=penalty, default=0))
    for node, value in nodes:
        if not (isinstance(value, Real) and float(value) >= 0):
            raise ValueError(f"Node {node!r} has {penalty!r} {value!r}. Give 0 or more, or inf for a required node.")
    return Instance(
        [(index[u], index[v]) for u, v, _ in edges],
        [float(value) for _, _, value in edges],
        [float(value) for _, value in nodes],
        None if root is None else index[root],
    )


def to_networkx(instance: Instance, solution: Solution | None = None) -> nx.MultiGraph:
    """Return the instance, or only the tree of `solution`, as a MultiGraph.

    Nodes are the instance's indices and have a `penalty`. An edge's key is its index, and it has a `cost`.
    `graph.graph["root"]` is the root.
    """
    import networkx as nx

    nodes = range(len(instance.penalties)) if solution is None else solution.nodes.tolist()
    edges = range(len(instance.costs)) if solution is None else solution.edges.tolist()
    penalties, ends, costs = instance.penalties.tolist(), instance.edges.tolist(), instance.costs.tolist()
    graph = nx.MultiGraph(root=instance.root)
    graph.add_nodes_from((node, {"penalty": penalties[node]}) for node in nodes)
    graph.add_edges_from((*ends[edge], edge, {"cost": costs[edge]}) for edge in edges)
    return graph
