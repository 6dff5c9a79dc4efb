"""Dual ascent for a network whose edges cost by their load (after Balakrishnan, Magnanti and Wong 1989).

Each site has a potential at every node, which is 0 at the substations. On an arc it pays the fall of its potential, so
any way home costs it its potential at its own node: its payment. Of what it pays on an arc, the tariff's price for its
power is covered anyway. The rest is its excess, and the ascent keeps this true:

    on every arc and for every k, the k largest excesses add up to at most the trench and the tariff for k turbines

So whichever sites are built, and whichever ways they take, their payments add up to at most what the network costs.
Each direction of an edge may be charged in full, as power that passes it both ways could turn back there for less.

A site raises its potential on its moat: the nodes that it reaches by arcs on which it can pay no more. It is done when
the moat holds a substation, or when it has paid what it is worth. The order matters, so each pass gives back a part of
what was paid, and grows the moats again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, step
from pcst.graph import Graph, build_graph
from pcst.heap import Heap, clear, heap_size, new_heap, pop, put
from pcst.paths import shortest_paths
from windplan.design.flows.tariff import Tariff
from windplan.routing.graph import RouteGraph

# A pass takes time by the nodes times the square of the sites: about a second for this much.
_MOST_WORK_IN_A_PASS = 3e8
_WORK = 6e8
_LEAST_PASSES = 3
_MOST_PASSES = 30
# The share of the payments that a pass keeps rises from the first of these to the second.
_KEPT = (0.8, 0.96)
# A site's turn comes up to this many times sooner or later than its rim would have it. That lets the order change.
_MOST_HASTE = 10.0
# A turn raises a moat by this share of what it has grown in the pass, or at first of a usual payment.
_STRIDE = 0.1


class _Network(NamedTuple):
    graph: Graph
    """Its costs are those of one trench."""
    length_m: FloatArray
    substations: int
    per_m: FloatArray
    """The tariff's, by the number of turbines."""
    site_per_m: FloatArray
    """The tariff's price of each site's power."""


class _Moats(NamedTuple):
    """A site's potential at a node is `potential[node, site]`, plus `raised[site]` if the node is in its moat."""

    potential: FloatArray
    is_in: BoolArray
    raised: FloatArray
    rim: IntArray
    """For each site, the first `rim_size` are the nodes of its moat that may have an arc out of it."""
    rim_size: IntArray
    excesses: FloatArray
    heap: Heap


def passes_for(graph: RouteGraph, sites: int) -> int:
    """Return how many passes a graph is worth: none if it is too large."""
    work = sites**2 * len(graph.xy)
    if not 0 < work <= _MOST_WORK_IN_A_PASS or not graph.length_m.any():
        return 0
    return int(np.clip(_WORK / work, _LEAST_PASSES, _MOST_PASSES))


class FlowAscent:
    """The potentials of some sites on a graph. Each must have a way home."""

    def __init__(
        self,
        graph: RouteGraph,
        sites: IntArray,
        power_mw: FloatArray,
        tariff: Tariff,
        tolls_per_mw: FloatArray | None = None,
    ) -> None:
        """With a tariff that is a rising line, the power that ends at each substation may pay a toll."""
        trenches = graph.adjacency(0.0)
        length_m = graph.length_m
        substations = first_site = graph.substations
        if tolls_per_mw is not None:
            # One new substation lies beyond the others, by edges on which only the tariff's price of power is left.
            toll_m = tolls_per_mw / tariff.per_mw_m
            ends = np.column_stack([np.zeros(substations, np.int64), 1 + np.arange(substations)])
            costs = np.append(trenches.cost, -tariff.per_m[0] * toll_m)
            trenches = build_graph(len(graph.xy) + 1, np.vstack([graph.ends + 1, ends]), costs)
            length_m = np.append(length_m, toll_m)
            substations = 1
            first_site += 1
        self._network = _Network(trenches, length_m, substations, tariff.per_m, tariff.per_mw_m * power_mw)
        home_m = shortest_paths(trenches._replace(cost=length_m), np.arange(substations)).distance
        self._covered = np.nan_to_num(home_m, posinf=0)[:, None] * self._network.site_per_m
        self._extra = np.zeros_like(self._covered)
        self._own = first_site + sites, np.arange(len(sites))
        self._random = np.random.default_rng(0)
        alone = shortest_paths(
            trenches._replace(cost=trenches.cost + tariff.per_m[-1] * length_m), np.arange(substations)
        ).distance
        self._usual_payment = float(alone[self._own[0]].mean() / np.sqrt(len(sites)))

    @property
    def potential(self) -> FloatArray:
        """By node and site, after the latest pass."""
        return self._covered + self._extra

    def payments(self, worth: FloatArray, progress: float) -> FloatArray:
        """Make one more pass, in which no site pays more than it is worth, and return what each pays."""
        count = len(worth)
        most_extra = (worth - self._covered[self._own]).clip(0)
        paid_extra = self._extra[self._own]
        is_first = not paid_extra.any()
        share = 0.0 if is_first else float(np.interp(progress, (0, 1), _KEPT))
        kept = np.divide(np.minimum(share * paid_extra, most_extra), paid_extra, np.zeros(count), where=paid_extra > 0)
        moats = _Moats(
            potential=self._covered + kept * self._extra,
            is_in=np.zeros(self._covered.shape, np.bool_),
            raised=np.zeros(count),
            rim=np.empty(self._covered.shape[::-1], np.int64),
            rim_size=np.ones(count, np.int64),
            excesses=np.empty(count),
            heap=new_heap(len(self._covered)),
        )
        moats.is_in[self._own] = True
        moats.rim[:, 0] = self._own[0]
        haste = np.ones(count) if is_first else _MOST_HASTE ** self._random.random(count)
        usual_payment = (1 - share) * self._usual_payment
        # With a free way home for all, there is nothing to share out.
        if usual_payment > 0:
            _ascend(self._network, moats, most_extra - kept * paid_extra, usual_payment, haste, new_heap(count))
        potential = moats.potential + moats.raised * moats.is_in
        self._extra = potential - self._covered
        return potential[self._own]


@kernel
def _ascend(network: _Network, moats: _Moats, most: FloatArray, usual: float, haste: FloatArray, queue: Heap) -> None:
    """Grow the moats by turns, the one with the shortest rim first, as that uses up the fewest arcs."""
    for site in range(len(most)):
        if most[site] > 0:
            put(queue, site, haste[site])
    while heap_size(queue) > 0:
        site = pop(queue)
        until = min(most[site], moats.raised[site] + _STRIDE * max(usual, moats.raised[site]))
        arcs = _grow(network, moats, site, until)
        if arcs and until < most[site]:
            put(queue, site, haste[site] * arcs)


@step
def _grow(network: _Network, moats: _Moats, site: int, until: float) -> int:
    """Raise a moat to a height, by Dijkstra's search. Return how many arcs led out of it, or 0 once it is home."""
    heap = moats.heap
    arcs = rim_size = 0
    for place in range(moats.rim_size[site]):
        node = moats.rim[site, place]
        leaving = _offer_arcs(network, moats, site, node, until)
        if leaving:
            moats.rim[site, rim_size] = node
            rim_size += 1
        arcs += leaving
    while heap_size(heap) > 0:
        moats.raised[site] = max(moats.raised[site], heap.key[1])
        node = pop(heap)
        if node < network.substations:
            clear(heap)
            return 0
        moats.is_in[node, site] = True
        moats.potential[node, site] -= moats.raised[site]
        moats.rim[site, rim_size] = node
        rim_size += 1
        _offer_arcs(network, moats, site, node, until)
    moats.rim_size[site] = rim_size
    moats.raised[site] = until
    return arcs


@step
def _offer_arcs(network: _Network, moats: _Moats, site: int, node: int, until: float) -> int:
    """Queue each neighbour outside the moat at the height at which its arc is paid up. Return how many there are."""
    graph, heap = network.graph, moats.heap
    leaving = 0
    for arc in range(graph.start[node], graph.start[node + 1]):
        head = graph.head[arc]
        if moats.is_in[head, site]:
            continue
        leaving += 1
        edge = graph.edge[arc]
        covered = network.site_per_m[site] * network.length_m[edge]
        height = moats.potential[head, site] + covered - moats.potential[node, site]
        to_beat = heap.key[heap.slot[head]] if heap.slot[head] else until
        if height < to_beat:
            height += _most_excess(network, moats, site, node, head, edge)
            if height < to_beat:
                put(heap, head, height)
    return leaving


@step
def _most_excess(network: _Network, moats: _Moats, site: int, tail: int, head: int, edge: int) -> float:
    """Return the excess that a site may have on an arc, beside those of the others."""
    length_m, excesses = network.length_m[edge], moats.excesses
    count = 0
    for other in range(len(excesses)):
        excess = moats.potential[tail, other] - moats.potential[head, other] - network.site_per_m[other] * length_m
        excess += moats.raised[other] * (int(moats.is_in[tail, other]) - int(moats.is_in[head, other]))
        if excess > 0 and other != site:
            place = count
            while place and excesses[place - 1] < excess:
                excesses[place] = excesses[place - 1]
                place -= 1
            excesses[place] = excess
            count += 1
    most = network.per_m[0] * length_m
    largest = 0.0
    for others in range(1, count + 1):
        largest += excesses[others - 1]
        most = min(most, network.per_m[min(others, len(network.per_m) - 1)] * length_m - largest)
    return max(0.0, network.graph.cost[edge] + most)
