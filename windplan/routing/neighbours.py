"""Least-cost routes between neighbouring terminals, and the two smaller route graphs that they make."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel
from pcst.graph import Graph
from pcst.heap import new_heap
from pcst.paths import Paths, extend_paths, new_paths, shortest_paths
from windplan.geometry import lengths, unique_pairs
from windplan.ground import Ground, segment_costs
from windplan.routing.graph import RouteGraph

NEIGHBOURS = 12


def between_terminals(
    graph: RouteGraph, ground: Ground, substations: int, among: BoolArray, *, straight: bool
) -> RouteGraph:
    """Return a graph of the substations and the sites `among` alone, for networks that branch nowhere else.

    With `straight`, a straight trench stands in for a route wherever it is cheaper.
    """
    pairs = _neighbours(graph, substations, np.append(np.ones(substations, np.bool_), among))
    costs = segment_costs(ground, graph.xy[pairs]) if straight else np.full(len(pairs), np.inf)
    shapes = [np.empty((0, 2))] * len(pairs)
    for pair, cost, edges in _routes(graph, pairs, costs.copy()):
        costs[pair], shapes[pair] = cost, _bends(graph, edges, pairs[pair, 0])
    found = np.isfinite(costs)
    start = np.cumsum([0, *(len(shapes[pair]) for pair in np.flatnonzero(found))])
    bend_xy = np.vstack([np.empty((0, 2)), *shapes])
    return RouteGraph(graph.xy[: graph.terminals], graph.terminals, pairs[found], costs[found], start, bend_xy)


def thinned(graph: RouteGraph, ground: Ground, substations: int) -> RouteGraph:
    """Return the part of a graph that least-cost routes between neighbours use, which is small enough for an LP."""
    return graph_of(graph, neighbour_routes(graph, substations), ground)


def graph_of(graph: RouteGraph, used: BoolArray, ground: Ground) -> RouteGraph:
    """Return some edges of a graph, with their chains merged."""
    network = graph.network(np.flatnonzero(used))
    return RouteGraph.of(network, segment_costs(ground, network.segments))


def neighbour_routes(graph: RouteGraph, substations: int) -> BoolArray:
    """Mark the edges on least-cost routes between neighbours."""
    pairs = _neighbours(graph, substations, np.ones(graph.terminals, np.bool_))
    used = np.zeros(len(graph.cost), np.bool_)
    for _, _, edges in _routes(graph, pairs, np.full(len(pairs), np.inf)):
        used[edges] = True
    return used


def _neighbours(graph: RouteGraph, substations: int, among: BoolArray) -> IntArray:
    """Pair terminals whose regions of the graph touch, which keeps them connected, and those that are near by air."""
    live = np.unique(graph.ends[graph.ends < graph.terminals])
    live = live[among[live]]
    if not len(live):
        return np.empty((0, 2), np.int64)
    touching = shortest_paths(graph.adjacency(), live).source[graph.ends]
    count = min(len(live), NEIGHBOURS + 1)
    near = live[KDTree(graph.xy[live]).query(graph.xy[live], k=count)[1].ravel()]
    pairs = unique_pairs(np.vstack([touching, np.column_stack([np.repeat(live, count), near])]))
    return pairs[pairs[:, 1] >= substations]


def _routes(graph: RouteGraph, pairs: IntArray, to_beat: FloatArray) -> Iterator[tuple[int, float, IntArray]]:
    """Yield the number, cost and edges of each sorted pair's least-cost route, where that costs less than `to_beat`."""
    adjacency, n = graph.adjacency(), len(graph.xy)
    heap, walk = new_heap(n), np.empty(n, np.int64)
    usual_per_m = float(graph.cost.sum() / (lengths(graph.xy, graph.ends).sum() + 1))
    for source in np.unique(pairs[:, 0]):
        own = np.arange(*pairs[:, 0].searchsorted([source, source + 1]))
        # The search widens from a guess, so that on a large farm it stays near its source.
        limit = 1 + 1.5 * usual_per_m * float(lengths(graph.xy, pairs[own]).max())
        while True:
            paths = new_paths(n)
            extend_paths(adjacency, paths, heap, np.array([source]), limit)
            costs = paths.distance[pairs[own, 1]]
            if (np.minimum(costs, to_beat[own]) <= limit).all() or limit > graph.cost.sum():
                break
            limit *= 3
        for pair, cost in zip(own[costs < to_beat[own]], costs[costs < to_beat[own]], strict=True):
            yield pair, cost, walk[: _walk_back(adjacency, paths, pairs[pair, 1], walk)][::-1]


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
