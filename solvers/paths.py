"""Least-cost paths from many sources at once (Dijkstra)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray, IntArray, kernel
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put


class Paths(NamedTuple):
    """For each node, its least-cost path from the nearest source."""

    distance: FloatArray  # inf where not reached
    edge: IntArray  # the path's last edge; -1 at a source and where not reached
    source: IntArray  # the node it starts at; -1 where not reached


def new_paths(n: int) -> Paths:
    """Return paths that reach no node."""
    return Paths(np.full(n, np.inf), np.full(n, -1, np.int64), np.full(n, -1, np.int64))


def shortest_paths(graph: Graph, sources: ArrayLike, limit: float = np.inf) -> Paths:
    """Return the paths to every node that lies at most `limit` from one of the nodes `sources`."""
    n = len(graph.start) - 1
    starts = np.array(sources, np.int64).ravel()
    if len(starts) and not 0 <= starts.min() <= starts.max() < n:
        raise ValueError(f"sources run from {starts.min()} to {starts.max()}. Give nodes from 0 to {n - 1}.")
    paths = new_paths(n)
    extend_paths(graph, paths, new_heap(n), starts, float(limit))
    return paths


@kernel
def extend_paths(graph: Graph, paths: Paths, heap: Heap, sources: IntArray, limit: float) -> None:
    """Add sources to `paths`, visiting only the nodes they bring nearer. `heap` is empty before and after."""
    for index in range(len(sources)):
        node = sources[index]
        paths.distance[node], paths.edge[node], paths.source[node] = 0.0, -1, node
        put(heap, node, 0.0)
    while heap_size(heap) > 0:
        node = pop(heap)
        for arc in range(graph.start[node], graph.start[node + 1]):
            head, edge = graph.head[arc], graph.edge[arc]
            distance = paths.distance[node] + graph.cost[edge]
            if distance < paths.distance[head] and distance <= limit:
                paths.distance[head], paths.edge[head], paths.source[head] = distance, edge, paths.source[node]
                put(heap, head, distance)
