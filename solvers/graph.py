"""An undirected graph in compressed sparse row form."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray, IntArray, kernel


class Graph(NamedTuple):
    """The arcs that leave node v are `start[v]` to `start[v + 1] - 1`, in the order of their edges.

    Each edge gives two arcs, and a self-loop none.
    """

    start: IntArray  # (n + 1,)
    head: IntArray  # for each arc, the node it leads to
    edge: IntArray  # for each arc, its edge
    ends: IntArray  # (m, 2)
    cost: FloatArray  # (m,)


def build_graph(n: int, ends: ArrayLike, costs: ArrayLike) -> Graph:
    """Return the graph of `n` nodes. The ends are trusted to lie in range; arrays of the right type are not copied."""
    pairs = _writable(ends, np.int64).reshape(-1, 2)
    start = np.zeros(n + 2, np.int64)
    head, edge = np.empty(pairs.size, np.int64), np.empty(pairs.size, np.int64)
    arc_count = _sort_arcs(pairs, start, head, edge)
    return Graph(start[:-1], head[:arc_count], edge[:arc_count], pairs, _writable(costs, np.float64))


def _writable(values: ArrayLike, dtype: type) -> np.ndarray:
    # numba would compile every kernel a second time for a read-only array.
    array: np.ndarray = np.ascontiguousarray(values, dtype)
    return array if array.flags.writeable else array.copy()


@kernel
def _sort_arcs(ends: IntArray, start: IntArray, head: IntArray, edge: IntArray) -> int:
    """Counting sort. Degrees are counted two places up, so that filling leaves each `start` where it belongs."""
    for index in range(len(ends)):
        if ends[index, 0] != ends[index, 1]:
            start[ends[index, 0] + 2] += 1
            start[ends[index, 1] + 2] += 1
    for node in range(2, len(start)):
        start[node] += start[node - 1]
    for index in range(len(ends)):
        first, second = ends[index, 0], ends[index, 1]
        if first != second:
            forward, backward = start[first + 1], start[second + 1]
            head[forward], edge[forward] = second, index
            head[backward], edge[backward] = first, index
            start[first + 1], start[second + 1] = forward + 1, backward + 1
    return start[len(start) - 1]
