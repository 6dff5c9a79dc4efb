"""The growth phase of Goemans-Williamson, driven by events.

A node's load is the sum of the duals around it: its cluster's clock plus its offset in the union-find. An edge is
tight when the loads of its ends reach its cost. Edges have no events of their own. Each node has one alarm, a load
at which it looks at its edges again, and across every edge between two clusters

    alarm[one end] + alarm[other end] <= cost,

so no edge turns tight unseen. This is the edge splitting of Hegde, Indyk and Schmidt (2014), kept by node. Alarms
start at 0, so a node costs nothing until it grows. A cluster keeps its alarms in a mergeable heap, keyed by its own
clock, so stopping and waking touch none of them.
"""

from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray, kernel, step
from pcst.graph import Graph, build_graph
from pcst.heap import Heap, heap_size, new_heap, pop, put
from pcst.pairing import ENTRY, NO_ENTRY, meld, rekey
from pcst.problem import Instance
from pcst.unionfind import find, new_sets, unite

# A node reads all its edges at each alarm, which is quadratic at a hub. So hubs are split into parts of this degree.
_MAX_DEGREE = 32

# A slack below this share of the time elapsed is rounding error, and waiting for it might not advance the time.
_TIGHT = 1e-13
_TINY = 1e-300

# The clock reads `base + rate * now`. The rate is 1 while the cluster grows, else 0. It stops when the clock reaches
# `limit`, which is -inf for the root's cluster. `top` names its heap of alarms.
_CLUSTER = np.dtype([("base", np.float64), ("rate", np.float64), ("limit", np.float64), ("top", np.int64)])


class Growth(NamedTuple):
    """The state of the growth, by node."""

    sets: RecordArray
    clusters: RecordArray  # meaningful at leaders
    entries: RecordArray  # of the clusters' heaps
    alarm: FloatArray


def grow_forest(instance: Instance, root: int) -> tuple[IntArray, float]:
    """Return the edges that joined clusters, and the dual lower bound. With `root` -1, every cluster may grow.

    Unrooted, the duals that leave out a node r bound the trees that hold r. No load exceeds the time elapsed, so the
    sum of the duals less that time bounds every tree.
    """
    ends, n = instance.edges.copy(), len(instance.penalties)
    hubs = np.empty(ends.size // _MAX_DEGREE, np.int64)
    hubs = hubs[: _split_hubs(ends, np.zeros(n, np.int64), np.arange(n), hubs)]
    size = n + len(hubs)
    graph = build_graph(size, ends, instance.costs)
    growth = Growth(new_sets(size), np.empty(size, _CLUSTER), np.empty(size, ENTRY), np.zeros(size))
    joined = np.zeros(len(ends), np.bool_)
    bound = _grow(graph, growth, new_heap(size), instance.penalties, hubs, root, joined)
    return joined.nonzero()[0], bound


@kernel
def _split_hubs(ends: IntArray, degree: IntArray, newest_part: IntArray, hubs: IntArray) -> int:
    """Move the surplus edges of hubs to new nodes. Node n + i is a part of `hubs[i]`; return how many there are."""
    count = 0
    for edge in range(len(ends)):
        for side in range(2):
            node = ends[edge, side]
            if degree[node] == _MAX_DEGREE:
                degree[node], newest_part[node], hubs[count] = 0, len(degree) + count, node
                count += 1
            degree[node] += 1
            ends[edge, side] = newest_part[node]
    return count


@kernel
def _grow(
    graph: Graph, growth: Growth, events: Heap, penalties: FloatArray, hubs: IntArray, root: int, joined: BoolArray
) -> float:
    """Run every event, marking the edges `joined`, and return the bound. `events` holds the growing clusters."""
    sets, clusters, entries, alarm = growth
    growing = _start_clusters(growth, penalties, hubs, root)
    for node in range(len(penalties)):
        if clusters[node].rate > 0:
            put(events, node, 0.0)

    now = bound = 0.0
    while growing > 0 and heap_size(events) > 0 and events.key[1] < np.inf:
        leader = events.item[1]
        cluster = clusters[leader]
        if cluster.rate == 0:
            pop(events)
            continue
        if events.key[1] > now:
            bound += (growing - (root < 0)) * (events.key[1] - now)
            now = events.key[1]
        node = cluster.top
        if node < 0 or entries[node].key > cluster.limit:
            cluster.base, cluster.rate = cluster.base + now, 0.0
            growing -= 1
            continue

        offset = find(sets, node)[1]
        load = offset + cluster.base + now
        arc, wait = _scan(graph, growth, node, leader, load, now)
        alarm[node] = load + wait
        cluster.top = rekey(entries, node, node, 0.0, alarm[node] - offset)
        if arc >= 0:
            joined[graph.edge[arc]] = True
            other = find(sets, graph.head[arc])[0]
            growing -= 1 + clusters[other].rate
            leader = _merge(growth, leader, other, now)
            growing += clusters[leader].rate
        if wait < np.inf:
            _advance_neighbours(graph, growth, events, node, leader)
        if clusters[leader].rate > 0:
            put(events, leader, _next_event(clusters, entries, leader))
    return bound


@step
def _start_clusters(growth: Growth, penalties: FloatArray, hubs: IntArray, root: int) -> float:
    """Make each node a cluster, together with its parts if it is a hub. Return how many grow."""
    sets, clusters, entries, _ = growth
    growing = 0.0
    for node in range(len(clusters)):
        cluster = clusters[node]
        entries[node].key, entries[node].child = 0.0, NO_ENTRY
        cluster.base, cluster.rate, cluster.top = 0.0, 0.0, node
        if node >= len(penalties):
            hub = unite(sets, hubs[node - len(penalties)], node, 0.0)
            clusters[hub].top = meld(entries, clusters[hub].top, node)
        else:
            cluster.limit = -np.inf if node == root else penalties[node]
            if cluster.limit > 0:
                cluster.rate = 1.0
                growing += 1
    return growing


@step
def _next_event(clusters: RecordArray, entries: RecordArray, leader: int) -> float:
    """Return the time at which a growing cluster reaches its first alarm or stops."""
    cluster = clusters[leader]
    if cluster.top >= 0 and entries[cluster.top].key < cluster.limit:
        return entries[cluster.top].key - cluster.base
    return cluster.limit - cluster.base


@step
def _scan(graph: Graph, growth: Growth, node: int, leader: int, load: float, now: float) -> tuple[int, float]:
    """Return a tight arc out of a growing node's cluster, or -1, and the wait for the next at today's rates."""
    tight, wait = -1, np.inf
    for arc in range(graph.start[node], graph.start[node + 1]):
        other, offset = find(growth.sets, graph.head[arc])
        if other == leader:
            continue
        cluster = growth.clusters[other]
        slack = graph.cost[graph.edge[arc]] - load - (offset + cluster.base + cluster.rate * now)
        if slack <= _TIGHT * now + _TINY:
            if tight >= 0:
                return tight, 0.0
            tight = arc
        elif slack * (1 - 0.5 * cluster.rate) < wait:
            wait = slack * (1 - 0.5 * cluster.rate)
    return tight, wait


@step
def _advance_neighbours(graph: Graph, growth: Growth, events: Heap, node: int, leader: int) -> None:
    """Bring forward the alarms that, with a node's new one, exceed the cost of the edge between them."""
    sets, clusters, entries, alarm = growth
    for arc in range(graph.start[node], graph.start[node + 1]):
        neighbour = graph.head[arc]
        latest = graph.cost[graph.edge[arc]] - alarm[node]
        if alarm[neighbour] <= latest:
            continue
        other, offset = find(sets, neighbour)
        if other == leader:
            continue
        cluster = clusters[other]
        cluster.top = rekey(entries, cluster.top, neighbour, alarm[neighbour] - offset, latest - offset)
        alarm[neighbour] = latest
        if cluster.rate > 0 and cluster.top == neighbour:
            put(events, other, _next_event(clusters, entries, other))


@step
def _merge(growth: Growth, first: int, second: int, now: float) -> int:
    """Join a growing cluster to another, and return the leader, whose clock the new cluster keeps."""
    sets, clusters, entries, _ = growth
    first_clock = clusters[first].base + now
    second_clock = clusters[second].base + clusters[second].rate * now
    leader = unite(sets, first, second, second_clock - first_clock)
    if leader == first:
        kept, clock, absorbed, absorbed_clock = clusters[first], first_clock, clusters[second], second_clock
    else:
        kept, clock, absorbed, absorbed_clock = clusters[second], second_clock, clusters[first], first_clock

    if absorbed.top >= 0:
        entries[absorbed.top].key += clock - absorbed_clock
    kept.top = meld(entries, kept.top, absorbed.top)
    absorbed.rate = 0.0
    if clusters[second].limit == -np.inf:
        kept.base, kept.rate, kept.limit = clock, 0.0, -np.inf
    else:
        kept.base, kept.rate = clock - now, 1.0
        kept.limit += absorbed.limit - absorbed_clock
    return leader
