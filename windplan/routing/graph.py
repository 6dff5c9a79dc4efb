"""The route graph: costed routes between the sites, the substations and the places where cables may branch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.graph import Graph, build_graph
from windplan.geometry import lengths, ranges, renumbered
from windplan.ground import Ground, segment_costs
from windplan.routing.network import Network


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """Edge e bends at `bend_xy[bend_start[e]:bend_start[e + 1]]` on its way from `ends[e, 0]` to `ends[e, 1]`.

    The first `terminals` nodes are the farm's substations and then its sites. A route may pass any of them.
    """

    xy: FloatArray
    substations: int
    terminals: int
    ends: IntArray
    trench_cost: FloatArray
    """Of digging each edge once, with its crossings and with no cable in it."""
    bend_start: IntArray
    bend_xy: FloatArray

    @classmethod
    def of(cls, network: Network, substations: int, costs: FloatArray, stops: BoolArray | None = None) -> RouteGraph:
        """Return the graph with one edge for each chain of a network, given the cost of each of its trenches.

        The points `stops` stay nodes, even where nothing branches.
        """
        chains = network.chains(stops)
        nodes, ends = renumbered(chains.ends(), network.terminals)
        bends = np.diff(chains.start) - 2
        return cls(
            xy=network.xy[nodes],
            substations=substations,
            terminals=network.terminals,
            ends=ends,
            trench_cost=chains.totals(costs),
            bend_start=np.concatenate([[0], bends.cumsum()]),
            bend_xy=network.xy[chains.point[ranges(chains.start[:-1] + 1, bends)]],
        )

    def priced(self, network: Network, ground: Ground) -> RouteGraph:
        """Return the graph of another network over the same terminals, at the prices of `ground`."""
        return RouteGraph.of(network, self.substations, segment_costs(ground, network.segments))

    def with_edges(self, ends: IntArray, trench_cost: FloatArray, bends: Sequence[FloatArray] = ()) -> RouteGraph:
        """Return the same nodes with other edges. Without `bends`, one array for each edge, they are straight."""
        counts = [len(points) for points in bends] or [0] * len(ends)
        bend_xy = np.vstack([np.empty((0, 2)), *bends])
        return replace(self, ends=ends, trench_cost=trench_cost, bend_start=np.cumsum([0, *counts]), bend_xy=bend_xy)

    @property
    def site_nodes(self) -> slice:
        return slice(self.substations, self.terminals)

    @cached_property
    def length_m(self) -> FloatArray:
        """The length of each edge."""
        network = self.network()
        return self.totals(lengths(network.xy, network.pairs))

    @property
    def edge_of_segment(self) -> IntArray:
        """The edge that each of `segments` belongs to."""
        return np.repeat(np.arange(len(self.ends)), np.diff(self.bend_start) + 1)

    @property
    def headings(self) -> FloatArray:
        """For each edge, the angle at which it leaves each of its ends."""
        span = np.diff(self.segments().reshape(-1, 2, 2), axis=1)[:, 0] @ (1, 1j)
        first = self.bend_start[:-1] + np.arange(len(self.ends))
        last = self.bend_start[1:] + np.arange(len(self.ends))
        return np.column_stack([np.angle(span[first]), np.angle(-span[last])])

    def totals(self, values: FloatArray) -> FloatArray:
        """Add up a value of each of `segments` along each edge."""
        return np.bincount(self.edge_of_segment, values, minlength=len(self.ends)).astype(np.float64)

    def costs(self, length_price: float) -> FloatArray:
        """Return what each edge costs if each metre costs `length_price` on top of the trench."""
        return self.trench_cost + length_price * self.length_m if length_price else self.trench_cost

    def adjacency(self, length_price: float) -> Graph:
        return build_graph(len(self.xy), self.ends, self.costs(length_price))

    def network(self, edges: IntArray | None = None) -> Network:
        """Return some edges, or all, as straight trenches, edge after edge."""
        if edges is None:
            edges = np.arange(len(self.ends))
        bends = np.diff(self.bend_start)[edges]
        nodes, ends = renumbered(self.ends[edges], self.terminals)
        last = (bends + 1).cumsum() - 1
        pairs = np.empty((bends.sum() + len(edges), 2), np.int64)
        pairs[last - bends, 0], pairs[last, 1] = ends.T
        arriving = ranges(last - bends, bends)
        pairs[arriving, 1] = pairs[arriving + 1, 0] = len(nodes) + np.arange(len(arriving))
        xy = np.vstack([self.xy[nodes], self.bend_xy[ranges(self.bend_start[edges], bends)]])
        return Network(xy, pairs, self.terminals)

    def segments(self) -> FloatArray:
        """Return every straight trench as a row of x0, y0, x1, y1."""
        return self.network().segments

    def only(self, keep: BoolArray) -> RouteGraph:
        """Return the graph with some of its edges, and all its nodes."""
        bends = np.diff(self.bend_start)
        return replace(
            self,
            ends=self.ends[keep],
            trench_cost=self.trench_cost[keep],
            bend_start=np.append(0, bends[keep].cumsum()),
            bend_xy=self.bend_xy[np.repeat(keep, bends)],
        )

    def lines(self) -> np.ndarray:
        """Return each edge as a LineString."""
        counts = np.diff(self.bend_start) + 2
        first = counts.cumsum() - counts
        xy = np.empty((counts.sum(), 2))
        xy[first], xy[first + counts - 1] = self.xy[self.ends[:, 0]], self.xy[self.ends[:, 1]]
        xy[ranges(first + 1, counts - 2)] = self.bend_xy
        return (
            shapely.linestrings(xy, indices=np.repeat(np.arange(len(counts)), counts))
            if len(xy)
            else np.empty(0, object)
        )

    def nodes_with_taps(self, sites: IntArray) -> IntArray:
        """Return for each node of `with_taps` the node of this graph at which it lies."""
        substations = self.substations
        return np.concatenate([np.arange(substations), substations + sites, np.arange(substations, len(self.xy))])

    def with_taps(self, sites: IntArray) -> RouteGraph:
        """Return the graph with one more substation at each of some sites, which takes over that site's edges."""
        if not len(sites):
            return self
        number = np.arange(len(self.xy))
        number[self.substations :] += len(sites)
        number[self.substations + sites] = self.substations + np.arange(len(sites))
        return replace(
            self,
            xy=self.xy[self.nodes_with_taps(sites)],
            substations=self.substations + len(sites),
            terminals=self.terminals + len(sites),
            ends=number[self.ends],
        )

    def nodes_without_taps(self, sites: IntArray, count: int) -> IntArray:
        """Return for the first `count` nodes of a graph with taps at some sites their numbers without those."""
        substations = self.substations - len(sites)
        return np.concatenate([np.arange(substations), substations + sites, np.arange(substations, count - len(sites))])

    def without_taps(self, sites: IntArray) -> RouteGraph:
        """Undo `with_taps`."""
        if not len(sites):
            return self
        substations = self.substations - len(sites)
        return replace(
            self,
            xy=np.delete(self.xy, np.s_[substations : self.substations], axis=0),
            substations=substations,
            terminals=self.terminals - len(sites),
            ends=self.nodes_without_taps(sites, len(self.xy))[self.ends],
        )

    def joined(self, other: RouteGraph) -> RouteGraph:
        """Return the graph with the edges of another after its own. The two share only their terminals."""
        shift = len(self.xy) - self.terminals
        return replace(
            self,
            xy=np.vstack([self.xy, other.xy[self.terminals :]]),
            ends=np.vstack([self.ends, other.ends + shift * (other.ends >= self.terminals)]),
            trench_cost=np.concatenate([self.trench_cost, other.trench_cost]),
            bend_start=np.concatenate([self.bend_start, other.bend_start[1:] + self.bend_start[-1]]),
            bend_xy=np.vstack([self.bend_xy, other.bend_xy]),
        )
