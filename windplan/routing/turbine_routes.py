"""The route graph for networks that branch only at turbines and substations."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import IntArray, kernel
from pcst.graph import Graph
from pcst.heap import new_heap
from pcst.paths import Paths, extend_paths, new_paths, shortest_paths
from windplan.geometry import unique_pairs
from windplan.ground import Ground, segment_costs
from windplan.routing.graph import RouteGraph

NEIGHBOURS = 12


def between_terminals(graph: RouteGraph, ground: Ground, substations: int, *, straight: bool) -> RouteGraph:
    """Return a graph of the terminals alone, with a least-cost route between each two that lie near each other.

    With `straight`, a straight trench stands in wherever it is cheaper.
    """
    adjacency = graph.adjacency()
    pairs = _neighbours(graph, adjacency, substations)
    heap, walk = new_heap(len(graph.xy)), np.empty(len(graph.xy), np.int64)
    direct = segment_costs(ground, graph.xy[pairs]) if straight else np.full(len(pairs), np.inf)
    costs, shapes = direct.copy(), [np.empty((0, 2))] * len(pairs)
    for source in np.unique(pairs[:, 0]):
        own = np.arange(*pairs[:, 0].searchsorted([source, source + 1]))
        paths = new_paths(len(graph.xy))
        extend_paths(adjacency, paths, heap, np.array([source]), float(direct[own].max()))
        for pair in own[paths.distance[pairs[own, 1]] < direct[own]]:
            costs[pair] = paths.distance[pairs[pair, 1]]
            shapes[pair] = _bends(graph, walk[: _walk_back(adjacency, paths, pairs[pair, 1], walk)][::-1], source)
    found = np.isfinite(costs)
    start = np.cumsum([0, *(len(shapes[pair]) for pair in np.flatnonzero(found))])
    bend_xy = np.vstack([np.empty((0, 2)), *shapes])
    return RouteGraph(graph.xy[: graph.terminals], graph.terminals, pairs[found], costs[found], start, bend_xy)


def _neighbours(graph: RouteGraph, adjacency: Graph, substations: int) -> IntArray:
    """Pair terminals whose regions of the graph touch, which keeps them connected, and those that are near by air."""
    live = np.flatnonzero(np.diff(adjacency.start[: graph.terminals + 1]))
    if not len(live):
        return np.empty((0, 2), np.int64)
    touching = shortest_paths(adjacency, live).source[graph.ends]
    count = min(len(live), NEIGHBOURS + 1)
    near = live[KDTree(graph.xy[live]).query(graph.xy[live], k=count)[1].ravel()]
    pairs = unique_pairs(np.vstack([touching, np.column_stack([np.repeat(live, count), near])]))
    return pairs[pairs[:, 1] >= substations]


@kernel
def _walk_back(graph: Graph, paths: Paths, node: int, edges: IntArray) -> int:
    count = 0
    while paths.edge[node] >= 0:
        edges[count] = paths.edge[node]
        node = graph.ends[edges[count], 0] + graph.ends[edges[count], 1] - node
        count += 1
    return count


def _bends(graph: RouteGraph, edges: IntArray, node: int) -> np.ndarray:
    """Return the inner points of a path that starts at `node`."""
    parts = []
    for edge in edges:
        bends = graph.bend_xy[graph.bend_start[edge] : graph.bend_start[edge + 1]]
        forward = graph.ends[edge, 0] == node
        node = graph.ends[edge, int(forward)]
        parts += [bends if forward else bends[::-1], graph.xy[node : node + 1]]
    return np.vstack(parts[:-1])
