"""Least-cost routes between terminals, and the smaller route graphs that they make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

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
# With fewer, to clear whole arrays after each search takes less time than to compile a kernel that clears a part.
_MANY_NODES = 20_000


def between_terminals(graph: RouteGraph, pairs: IntArray, open_ground: Ground | None) -> RouteGraph:
    """Return a graph of the terminals alone, with the cheapest trench between each of some sorted pairs of them.

    On `open_ground`, a straight trench stands in for a route wherever it is cheaper.
    """
    costs = np.full(len(pairs), np.inf) if open_ground is None else segment_costs(open_ground, graph.xy[pairs])
    shapes = [np.empty((0, 2))] * len(pairs)
    for pair, cost, edges in _routes(graph, 0.0, pairs, costs.copy()):
        costs[pair] = cost
        shapes[pair] = _bends(graph, edges, pairs[pair, 0])
    found = np.flatnonzero(np.isfinite(costs))
    terminals = replace(graph, xy=graph.xy[: graph.terminals])
    return terminals.with_edges(pairs[found], costs[found], [shapes[pair] for pair in found])


def neighbour_routes(graph: RouteGraph, length_price: float) -> BoolArray:
    """Mark the edges on least-cost routes between neighbouring terminals."""
    pairs = neighbours(graph, length_price, np.ones(graph.terminals - graph.substations, np.bool_))
    used = np.zeros(len(graph.ends), np.bool_)
    for _, _, edges in _routes(graph, length_price, pairs, np.full(len(pairs), np.inf)):
        used[edges] = True
    return used


def neighbours(graph: RouteGraph, length_price: float, sites: BoolArray) -> IntArray:
    """Pair the substations and some sites: those whose regions of the graph touch, and those that are near by air.

    The first kind holds a minimum spanning tree of the least-cost routes between them (Mehlhorn 1988).
    """
    live = np.unique(graph.ends[graph.ends < graph.terminals])
    live = live[np.append(np.ones(graph.substations, np.bool_), sites)[live]]
    if not len(live):
        return np.empty((0, 2), np.int64)
    touching = shortest_paths(graph.adjacency(length_price), live).source[graph.ends]
    count = min(len(live), NEIGHBOURS + 1)
    near = live[KDTree(graph.xy[live]).query(graph.xy[live], k=count)[1].ravel()]
    by_air = np.column_stack([np.repeat(live, count), near])
    return unique_pairs(np.vstack([touching, by_air[by_air.max(axis=1) >= graph.substations]]))


def _routes(
    graph: RouteGraph, length_price: float, pairs: IntArray, to_beat: FloatArray
) -> Iterator[tuple[int, float, IntArray]]:
    """Yield the number, cost and edges of each sorted pair's least-cost route, where that costs less than `to_beat`."""
    adjacency = graph.adjacency(length_price)
    nodes = len(graph.xy)
    heap = new_heap(nodes)
    walk = np.empty(nodes, np.int64)
    whole_cost = float(adjacency.cost.sum())
    usual_per_m = whole_cost / (lengths(graph.xy, graph.ends).sum() + 1)
    paths = new_paths(nodes)
    sources, firsts, counts = np.unique(pairs[:, 0], return_index=True, return_counts=True)
    for source, first, count in zip(sources, firsts, counts, strict=True):
        own = np.arange(first, first + count)
        # The search widens from a guess, so that on a large farm it stays near its source.
        limit = 1.5 * usual_per_m * (1 + float(lengths(graph.xy, pairs[own]).max()))
        while True:
            extend_paths(adjacency, paths, heap, np.array([source]), limit)
            costs = paths.distance[pairs[own, 1]]
            if (np.minimum(costs, to_beat[own]) <= limit).all() or limit >= whole_cost:
                break
            _forget(adjacency, paths, source, walk)
            limit *= 3
        for pair, cost in zip(own[costs < to_beat[own]], costs[costs < to_beat[own]], strict=True):
            yield pair, cost, walk[: _walk_back(adjacency, paths, pairs[pair, 1], walk)][::-1]
        _forget(adjacency, paths, source, walk)


def _forget(graph: Graph, paths: Paths, source: int, stack: IntArray) -> None:
    """Make the paths from one source reach no node again."""
    if len(stack) > _MANY_NODES:
        _forget_reached(graph, paths, source, stack)
    else:
        paths.distance[:] = np.inf
        paths.edge[:] = paths.source[:] = -1


@kernel
def _forget_reached(graph: Graph, paths: Paths, source: int, stack: IntArray) -> None:
    stack[0], count = source, 1
    paths.distance[source] = np.inf
    while count:
        count -= 1
        node = stack[count]
        paths.edge[node] = paths.source[node] = -1
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[arc]
            if paths.distance[head] < np.inf:
                paths.distance[head] = np.inf
                stack[count] = head
                count += 1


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
