"""The route graph: costed routes between the sites, the substations and the places where cables may branch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.detours import find_bypassed
from pcst.graph import Graph, build_graph
from windplan.geometry import components, ranges
from windplan.ground import Ground, segment_costs
from windplan.routing.candidates import Candidates
from windplan.routing.lattice import cheap_ways
from windplan.routing.links import cone_links
from windplan.routing.network import Network

_DETOUR_SEARCH_ARCS = 1000
_LATTICE_PORT_EVERY, _LATTICE_CONES = 4, 8
# Raising costs to this power makes a link lose against a path of equal cost that passes more points.
_TIE_POWER = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class RouteGraph:
    """Edge e bends at `bend_xy[bend_start[e]:bend_start[e + 1]]` on its way from `ends[e, 0]` to `ends[e, 1]`.

    The first `terminals` nodes are the farm's substations and sites.
    """

    xy: FloatArray
    terminals: int
    ends: IntArray
    cost: FloatArray
    bend_start: IntArray
    bend_xy: FloatArray

    @classmethod
    def of(cls, network: Network, costs: FloatArray) -> RouteGraph:
        """Return the graph with one edge for each chain of a network, given the cost of each of its trenches."""
        chains = network.chains()
        ends = chains.ends()
        nodes = np.union1d(np.arange(network.terminals), ends)
        bends = np.diff(chains.start) - 2
        bend_xy = network.xy[chains.point[ranges(chains.start[:-1] + 1, bends)]]
        start = np.concatenate([[0], bends.cumsum()])
        return cls(network.xy[nodes], network.terminals, nodes.searchsorted(ends), chains.totals(costs), start, bend_xy)

    def adjacency(self) -> Graph:
        return build_graph(len(self.xy), self.ends, self.cost)

    def network(self, edges: IntArray) -> Network:
        """Return some edges as straight trenches, edge after edge."""
        bends = np.diff(self.bend_start)[edges]
        nodes = np.union1d(np.arange(self.terminals), self.ends[edges])
        last = (bends + 1).cumsum() - 1
        pairs = np.empty((bends.sum() + len(edges), 2), np.int64)
        pairs[last - bends, 0], pairs[last, 1] = nodes.searchsorted(self.ends[edges]).T
        arriving = ranges(last - bends, bends)
        pairs[arriving, 1] = pairs[arriving + 1, 0] = len(nodes) + np.arange(len(arriving))
        xy = np.vstack([self.xy[nodes], self.bend_xy[ranges(self.bend_start[edges], bends)]])
        return Network(xy, pairs, self.terminals)

    def lengths_m(self) -> FloatArray:
        """Return the length of each edge."""
        return np.asarray(shapely.length(self.lines()), np.float64)

    def segments(self) -> FloatArray:
        """Return every straight trench as a row of x0, y0, x1, y1."""
        return self.network(np.arange(len(self.ends))).segments

    def only(self, keep: BoolArray) -> RouteGraph:
        """Return the graph with some of its edges, and all its nodes."""
        bends = np.diff(self.bend_start)
        start = np.append(0, bends[keep].cumsum())
        return RouteGraph(
            self.xy, self.terminals, self.ends[keep], self.cost[keep], start, self.bend_xy[np.repeat(keep, bends)]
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

    def joined(self, other: RouteGraph) -> RouteGraph:
        """Return the graph with the edges of another after its own. The two share only their terminals."""
        shift = len(self.xy) - self.terminals
        return RouteGraph(
            np.vstack([self.xy, other.xy[self.terminals :]]),
            self.terminals,
            np.vstack([self.ends, other.ends + shift * (other.ends >= self.terminals)]),
            np.concatenate([self.cost, other.cost]),
            np.concatenate([self.bend_start, other.bend_start[1:] + self.bend_start[-1]]),
            np.vstack([self.bend_xy, other.bend_xy]),
        )


def price_graph(
    candidates: Candidates, ground: Ground, terminals: int, substations: int, closed: IntArray
) -> RouteGraph:
    """Price the candidates, drop those that no good tree can use, and merge chains. `closed` terminals get no edge."""
    xy, pairs = candidates.xy, candidates.pairs
    costs = segment_costs(ground, xy[pairs])
    usable = np.isfinite(costs) & ~np.isin(pairs, closed).any(axis=1)
    pairs, costs = pairs[usable], costs[usable]
    if len(candidates.lattice):
        pairs, costs = _thin_lattice(candidates, pairs, costs, ground, terminals, closed)
    part = components(len(xy), pairs)
    reached = np.isin(part[pairs[:, 0]], part[:substations])
    pairs, costs = pairs[reached], costs[reached]

    branching = np.flatnonzero(np.bincount(pairs.ravel()) > 2)
    bypassed, adjacency = np.zeros(len(costs), np.bool_), build_graph(len(xy), pairs, costs**_TIE_POWER)
    for _ in find_bypassed(adjacency, np.zeros(len(xy)), branching, _DETOUR_SEARCH_ARCS, bypassed):
        pass
    network, costs = Network(xy, pairs[~bypassed], terminals), costs[~bypassed]
    while True:
        chains = network.chains()
        ends = chains.ends()
        idle = ((network.degree[ends] == 1) & (ends >= terminals)).any(axis=1) | (ends[:, 0] == ends[:, 1])
        if not idle.any():
            return RouteGraph.of(network, costs)
        keep = ~idle[chains.of_pair]
        network, costs = Network(xy, network.pairs[keep], terminals), costs[keep]


def _thin_lattice(
    candidates: Candidates, pairs: IntArray, costs: FloatArray, ground: Ground, terminals: int, closed: IntArray
) -> tuple[IntArray, FloatArray]:
    """Keep of the lattice only its cheap ways, and link points on them straight to what lies around."""
    on_lattice = np.zeros(len(candidates.xy), np.bool_)
    on_lattice[candidates.lattice] = True
    keep = cheap_ways(candidates.xy, pairs, costs, terminals) | ~on_lattice[pairs].any(axis=1)
    pairs, costs = pairs[keep], costs[keep]
    ports = np.unique(pairs[on_lattice[pairs]])[::_LATTICE_PORT_EVERY]
    around = np.concatenate([np.setdiff1d(candidates.hubs, closed), ports])
    links = cone_links(ground, candidates.xy, ports, around, _LATTICE_CONES, nearest=24)
    link_costs = segment_costs(ground, candidates.xy[links])
    return np.vstack([pairs, links]), np.append(costs, link_costs)
