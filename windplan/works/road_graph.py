"""The road map thinned to a small graph, on which the roads to any of some places are a Steiner tree.

Each point of the map is labelled with the few places that are cheapest to reach from it. The graph keeps the cheapest
way between each two places that share a point, and the cheapest star between each three.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pcst import Instance
from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, merged_step
from pcst.engines import solve_with
from pcst.graph import Graph, build_graph
from pcst.heap import Heap, heap_size, new_heap, pop, put
from pcst.options import Options
from pcst.paths import shortest_paths
from windplan.geometry import renumbered
from windplan.routing.network import Network
from windplan.works.road_map import NO_GATE, RoadMap

_LABELS = 4
_LEAST_WORK = 1_000_000
_WORK_PER_EDGE = 3_000


class _Labels(NamedTuple):
    """Point p has the places `_LABELS * p` onward."""

    source: IntArray
    cost: FloatArray
    edge: IntArray
    """The last on the way from the source, or -1."""
    before: IntArray
    """The label that this one came from."""
    is_final: BoolArray


class RoadTree(NamedTuple):
    """Edges of a `RoadGraph`, and what they cost."""

    edges: IntArray
    cost: float
    is_cut_short: bool = False


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """Node 0 stands for all the entrances."""

    ends: IntArray
    cost: FloatArray
    point: IntArray
    """For each node, its point of the map; -1 for node 0."""
    node_of_place: IntArray
    """NO_GATE for a place that no road reaches."""

    def instance(self, prizes: FloatArray) -> Instance:
        """Return the problem of serving the places, each of which is worth a prize."""
        has_gate = self.node_of_place != NO_GATE
        penalties = np.zeros(len(self.point))
        np.add.at(penalties, self.node_of_place[has_gate], prizes[has_gate])
        return Instance(self.ends, self.cost, penalties, root=0)

    def tree(self, served: BoolArray, clock: Options, engine: str = "exact") -> RoadTree:
        """Return the cheapest roads that are found to some places."""
        work = _LEAST_WORK + _WORK_PER_EDGE * len(self.ends)
        options = Options(clock.seed, clock.share(1.0).time_limit, clock.threads, work=work, geometric=True)
        solution = solve_with(self.instance(np.where(served, np.inf, 0.0)), engine, options)
        return RoadTree(solution.edges, float(self.cost[solution.edges].sum()), bool(solution.warnings))

    def marginal_costs(self, tree: RoadTree, served: BoolArray, *, from_spurs: bool) -> FloatArray:
        """Return for each place what a tree spends on it alone or, if it is not served, what it would cost to reach.

        A place that is reached `from_spurs` relies on the turbine there. Otherwise it may take that one's place.
        """
        own = build_graph(len(self.point), self.ends[tree.edges], self.cost[tree.edges])
        degree = np.diff(own.start)
        users = np.bincount(self.node_of_place[served], minlength=len(degree))
        is_needed_anyway = (degree > 2) | (users > 0)
        is_needed_anyway[0] = True
        leaves = np.flatnonzero((degree == 1) & (users == 1)).tolist()
        spurs = {leaf: _spur(own, leaf, is_needed_anyway) for leaf in leaves if leaf}
        starts = own.ends
        if not from_spurs:
            starts = np.delete(own.ends, [edge for edges in spurs.values() for edge in edges], axis=0)
        costs = shortest_paths(build_graph(len(self.point), self.ends, self.cost), np.append(0, starts)).distance
        costs[users > 0] = 0.0
        for leaf, edges in spurs.items():
            costs[leaf] = own.cost[edges].sum()
        return np.where(self.node_of_place == NO_GATE, np.inf, costs[self.node_of_place])

    def with_roads(self, ends: IntArray, cost: FloatArray, entrance: int) -> RoadGraph:
        """Return the graph with other roads. Their first nodes are the places, and their last is the `entrance`."""
        number = len(self.point) + np.arange(entrance + 1)
        has_gate = np.flatnonzero(self.node_of_place != NO_GATE)
        number[has_gate] = self.node_of_place[has_gate]
        number[entrance] = 0
        point = np.pad(self.point, (0, entrance), constant_values=-1)
        return RoadGraph(np.vstack([self.ends, number[ends]]), np.append(self.cost, cost), point, self.node_of_place)


def _spur(tree: Graph, leaf: int, is_end: BoolArray) -> list[int]:
    """Return the edges from a leaf to the first of some nodes."""
    edges: list[int] = []
    node = leaf
    while node == leaf or not is_end[node]:
        arc = next(arc for arc in range(tree.start[node], tree.start[node + 1]) if tree.edge[arc] not in edges[-1:])
        node = tree.head[arc]
        edges.append(tree.edge[arc])
    return edges


def road_graph(road_map: RoadMap, gates: IntArray) -> RoadGraph:
    """Return the graph for the places whose gates are some points of the map."""
    points = np.setdiff1d(gates, [NO_GATE])
    labels = _label(road_map, np.setdiff1d(points, road_map.entrances))
    used = _ways_back(labels, road_map, _best_meetings(labels))
    _add_borders(labels, road_map, used)

    # The entrances become point 0, and the map's points follow it.
    pairs = road_map.pairs[used] + 1
    gateways = np.intersect1d(np.append(pairs, points + 1), road_map.entrances + 1)
    pairs = np.vstack([pairs, np.column_stack([np.zeros(len(gateways), np.int64), gateways])])
    network = Network(np.vstack([(0.0, 0.0), road_map.xy]), pairs, 1)
    is_stop = np.zeros(len(network.xy), np.bool_)
    is_stop[np.append(points + 1, gateways)] = True
    chains = network.chains(is_stop)
    nodes, ends = renumbered(chains.ends(), 1)
    cost = chains.totals(np.append(road_map.cost[used], np.zeros(len(gateways))))
    return RoadGraph(ends, cost, nodes - 1, np.where(gates == NO_GATE, NO_GATE, nodes.searchsorted(gates + 1)))


def _label(road_map: RoadMap, points: IntArray) -> _Labels:
    """Label the map from the entrances, which are source 0, and from some points."""
    size = _LABELS * len(road_map.xy)
    labels = _Labels(
        np.full(size, -1), np.full(size, np.inf), np.full(size, -1), np.full(size, -1), np.zeros(size, np.bool_)
    )
    first = _LABELS * np.append(road_map.entrances, points)
    labels.source[first] = np.append(np.zeros(len(road_map.entrances), np.int64), 1 + np.arange(len(points)))
    labels.cost[first] = 0.0
    _spread(road_map.graph, labels, new_heap(size), first)
    return labels


@kernel
def _spread(graph: Graph, labels: _Labels, heap: Heap, first: IntArray) -> None:
    for index in range(len(first)):
        put(heap, first[index], 0.0)
    while heap_size(heap) > 0:
        label = pop(heap)
        labels.is_final[label] = True
        point = label // _LABELS
        for arc in range(graph.start[point], graph.start[point + 1]):
            cost = labels.cost[label] + graph.cost[graph.edge[arc]]
            other = _place_for(labels, graph.head[arc], labels.source[label])
            if cost < labels.cost[other] and not labels.is_final[other]:
                labels.source[other] = labels.source[label]
                labels.cost[other] = cost
                labels.edge[other] = graph.edge[arc]
                labels.before[other] = label
                put(heap, other, cost)


@merged_step
def _place_for(labels: _Labels, point: int, source: int) -> int:
    """Return a point's label of a source, or else its dearest."""
    dearest = _LABELS * point
    for label in range(_LABELS * point, _LABELS * (point + 1)):
        if labels.source[label] == source:
            return label
        if labels.cost[label] > labels.cost[dearest]:
            dearest = label
    return dearest


def _best_meetings(labels: _Labels) -> IntArray:
    """Return the labels at the cheapest meeting point of each two and each three sources that have any."""
    source = labels.source.reshape(-1, _LABELS)
    in_order = np.argsort(source, axis=1) + _LABELS * np.arange(len(source))[:, None]
    base = int(source.max()) + 1
    best = []
    for size in (2, 3):
        groups = np.vstack([in_order[:, places] for places in combinations(range(_LABELS), size)])
        groups = groups[labels.source[groups[:, 0]] >= 0]
        best.append(
            groups[
                _cheapest_of_each(labels.source[groups] @ base ** np.arange(size), labels.cost[groups].sum(axis=1))
            ].ravel()
        )
    return np.concatenate(best)


def _cheapest_of_each(kinds: IntArray, costs: FloatArray) -> IntArray:
    kind = np.unique(kinds, return_inverse=True)[1]
    least = np.full(len(kinds), np.inf)
    np.minimum.at(least, kind, costs)
    cheapest = np.flatnonzero(costs == least[kind])
    return cheapest[np.unique(kind[cheapest], return_index=True)[1]]


def _ways_back(labels: _Labels, road_map: RoadMap, ends: IntArray) -> BoolArray:
    """Mark the map's pieces on the ways from some labels back to their sources."""
    used = np.zeros(len(road_map.pairs), np.bool_)
    is_seen = np.zeros(len(labels.edge), np.bool_)
    while len(ends := np.unique(ends[(labels.edge[ends] >= 0) & ~is_seen[ends]])):
        is_seen[ends] = True
        used[labels.edge[ends]] = True
        ends = labels.before[ends]
    return used


def _add_borders(labels: _Labels, road_map: RoadMap, used: BoolArray) -> None:
    """Also join each two sources whose regions touch, which makes sure that the graph is connected."""
    nearest = labels.cost.reshape(-1, _LABELS).argmin(axis=1) + _LABELS * np.arange(len(road_map.xy))
    source = labels.source[nearest]
    border = np.flatnonzero(source[road_map.pairs[:, 0]] != source[road_map.pairs[:, 1]])
    sides = nearest[road_map.pairs[border]]
    kinds = np.sort(labels.source[sides], axis=1) @ (int(source.max()) + 1, 1)
    best = _cheapest_of_each(kinds, labels.cost[sides].sum(axis=1) + road_map.cost[border])
    used[border[best]] = True
    used |= _ways_back(labels, road_map, sides[best].ravel())
