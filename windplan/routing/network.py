"""A network of straight trenches, and the runs that it falls into."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel
from pcst.graph import Graph, build_graph


@dataclass(frozen=True, eq=False)
class Network:
    """Straight trenches between points. The first `terminals` points are the farm's terminals, used or not."""

    xy: FloatArray
    pairs: IntArray
    terminals: int

    @property
    def degree(self) -> IntArray:
        return np.bincount(self.pairs.ravel(), minlength=len(self.xy))

    @property
    def segments(self) -> FloatArray:
        return self.xy[self.pairs].reshape(-1, 4)

    def releasing(self, released: IntArray) -> Network:
        """Return the network with plain points in place of some terminals, which its cables then only pass."""
        number = np.arange(len(self.xy))
        number[released] = len(self.xy) + np.arange(len(released))
        return Network(np.vstack([self.xy, self.xy[released]]), number[self.pairs], self.terminals)

    def without_dead_ends(self) -> Network:
        """Return the network without the trenches that lead to no terminal."""
        network = self
        while True:
            is_dead_end = (network.degree == 1) & (np.arange(len(self.xy)) >= self.terminals)
            if not is_dead_end.any():
                return network
            network = Network(self.xy, network.pairs[~is_dead_end[network.pairs].any(axis=1)], self.terminals)

    def chains(self, stops: BoolArray | None = None) -> Chains:
        """Merge the trenches into chains that end at terminals, at branches and at `stops`."""
        ends = self.degree != 2 if stops is None else (self.degree != 2) | stops
        ends[: self.terminals] = True
        count = len(self.pairs)
        chains = Chains(np.zeros(count + 1, np.int64), np.empty(2 * count, np.int64), np.full(count, -1))
        graph = build_graph(len(self.xy), self.pairs, np.zeros(count))
        start = chains.start[: _walk_chains(graph, ends, chains) + 1]
        return Chains(start, chains.point[: start[-1]], chains.of_pair)


class Chains(NamedTuple):
    """Chain i passes the points `point[start[i]:start[i + 1]]`."""

    start: IntArray
    point: IntArray
    of_pair: IntArray
    """The chain of each trench; -1 on a ring that has no end."""

    def ends(self) -> IntArray:
        return np.column_stack([self.point[self.start[:-1]], self.point[self.start[1:] - 1]])

    def totals(self, values: FloatArray) -> FloatArray:
        """Add up a value of each trench along each chain."""
        return np.bincount(self.of_pair + 1, values, minlength=len(self.start))[1:].astype(np.float64)


@kernel
def _walk_chains(graph: Graph, ends: BoolArray, chains: Chains) -> int:
    count = filled = 0
    for first in range(len(ends)):
        if not ends[first]:
            continue
        for leaving in range(graph.start[first], graph.start[first + 1]):
            if chains.of_pair[graph.edge[leaving]] >= 0:
                continue
            chains.point[filled] = first
            filled += 1
            arc = leaving
            while True:
                node, edge = graph.head[arc], graph.edge[arc]
                chains.of_pair[edge], chains.point[filled] = count, node
                filled += 1
                if ends[node]:
                    break
                arc = graph.start[node] + (graph.edge[graph.start[node]] == edge)
            count += 1
            chains.start[count] = filled
    return count
