"""The growth phase of Goemans-Williamson, driven by events.

A node's load is the sum of the duals around it: its cluster's clock plus its offset in the union-find. An edge is
tight when the loads of its ends reach its cost. Edges have no events of their own. Each node has one alarm, a load
at which it looks at its edges again, and across every edge between two clusters

    alarm[one end] + alarm[other end] <= cost,

so no edge turns tight unseen. This is the edge splitting of Hegde, Indyk and Schmidt (2014), kept by node. Alarms
start at 0, so a node costs nothing until it grows. A cluster keeps its alarms in a mergeable heap, keyed by its own
clock, so stopping and waking touch none of them.

On a tie, a node takes all its tight edges before the nodes it reached take theirs. That makes bushy trees, which
lose less to pruning than long chains do.
"""

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray, kernel, step, unsigned, widen
from pcst.graph import Graph, build_graph
from pcst.heap import Heap, heap_size, new_heap, pop, put
from pcst.pairing import ENTRY_FIELDS, NO_ENTRY, meld, rekey
from pcst.prefetch import prefetch
from pcst.problem import Instance
from pcst.unionfind import MEMBER_FIELDS, find, unite

# A node reads all its edges at each alarm, which is quadratic at a hub. So hubs are split into parts of this degree.
_MAX_DEGREE = 32

# A slack below this share of the time elapsed is rounding error, and waiting for it might not advance the time.
_TIGHT = 1e-13
_TINY = 1e-300

# With more growing clusters than this, a cluster's data has left the cache by the time its next event comes.
_CROWDED = 256

# Growth waits on memory more than on arithmetic, so all that is known of a node fills one cache line.
_LINE_BYTES = 64
_NODE = np.dtype(
    [
        *MEMBER_FIELDS,
        *ENTRY_FIELDS,
        ("alarm", np.float64),
        # The rest describes the cluster, at its leader. Its clock reads `base + rate * now`.
        ("base", np.float64),
        ("limit", np.float64),  # the clock at which it stops; -inf for the root's cluster
        ("rate", np.int32),  # 1 while it grows, else 0
        ("top", np.int32),  # its heap of alarms
    ]
)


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
    joined = np.zeros(len(ends), np.bool_)
    bound = _grow(graph, _new_nodes(size), new_heap(size), instance.penalties, hubs, root, joined)
    return joined.nonzero()[0], bound


def _new_nodes(n: int) -> RecordArray:
    """Return zeroed records that start on a cache line."""
    memory = np.zeros(n * _NODE.itemsize + _LINE_BYTES, np.uint8)
    return np.frombuffer(memory.data, _NODE, n, -memory.ctypes.data % _LINE_BYTES)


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
    graph: Graph, nodes: RecordArray, events: Heap, penalties: FloatArray, hubs: IntArray, root: int, joined: BoolArray
) -> float:
    """Run every event, marking the edges `joined`, and return the bound. `events` holds the growing clusters."""
    growing = _start_clusters(nodes, penalties, hubs, root)
    for node in range(len(penalties)):
        if nodes[node].rate > 0:
            put(events, node, 0.0)

    now, bound, previous = 0.0, 0.0, -1
    # Unrooted, a cluster that holds every prize has nothing left to reach.
    prizes_apart = growing + (root >= 0)
    while growing > 0 and prizes_apart > 1 and heap_size(events) > 0 and events.key[1] < np.inf:
        leader = events.item[1]
        cluster = nodes[leader]
        if cluster.rate == 0:
            pop(events)
            continue
        if events.key[1] > now:
            bound += (growing - (root < 0)) * (events.key[1] - now)
            now = events.key[1]
        if leader != previous and heap_size(events) > _CROWDED:
            _look_ahead(graph, nodes, events)
        previous = leader
        node = widen(cluster.top)
        if node < 0 or nodes[node].key > cluster.limit:
            cluster.base, cluster.rate = cluster.base + now, 0
            growing -= 1
            continue

        offset = find(nodes, node)[1]
        load = offset + cluster.base + now
        arc, wait = _scan(graph, nodes, node, leader, load, now)
        nodes[node].alarm = load + wait
        if arc >= 0:
            prefetch(graph.head, graph.start[graph.head[arc]])
            prefetch(graph.edge, graph.start[graph.head[arc]])
        cluster.top = rekey(nodes, node, node, 0.0, nodes[node].alarm - offset)
        prefetch(graph.start, cluster.top)
        if arc >= 0:
            joined[graph.edge[arc]] = True
            other = find(nodes, graph.head[arc])[0]
            growing -= 1 + nodes[other].rate
            prizes_apart -= nodes[other].limit != 0
            leader = _merge(nodes, leader, other, now)
            growing += nodes[leader].rate
        if wait < np.inf:
            _advance_neighbours(graph, nodes, events, node, leader)
        if nodes[leader].rate > 0:
            put(events, leader, _next_event(nodes, leader))
    return bound


@step
def _start_clusters(nodes: RecordArray, penalties: FloatArray, hubs: IntArray, root: int) -> int:
    """Make each node a cluster, together with its parts if it is a hub. Return how many grow."""
    growing = 0
    for node in range(len(nodes)):
        cluster = nodes[node]
        cluster.child, cluster.top = NO_ENTRY, node
        if node >= len(penalties):
            hub = unite(nodes, hubs[node - len(penalties)], node, 0.0)
            nodes[hub].top = meld(nodes, widen(nodes[hub].top), node)
        else:
            cluster.limit = -np.inf if node == root else penalties[node]
            if cluster.limit > 0:
                cluster.rate = 1
                growing += 1
    return growing


@step
def _next_event(nodes: RecordArray, leader: int) -> float:
    """Return the time at which a growing cluster reaches its first alarm or stops."""
    cluster = nodes[leader]
    if cluster.top >= 0 and nodes[cluster.top].key < cluster.limit:
        return nodes[cluster.top].key - cluster.base
    return cluster.limit - cluster.base


@step
def _look_ahead(graph: Graph, nodes: RecordArray, events: Heap) -> None:
    """Prefetch for the coming events: one link further along their data for each level nearer the heap's top."""
    for slot in range(8, 16):
        prefetch(nodes, events.item[slot])
    for slot in range(4, 8):
        node = nodes[events.item[slot]].top
        prefetch(nodes, node)
        prefetch(graph.start, node)
    for slot in range(1, 4):
        node = nodes[events.item[slot]].top
        if node < 0:
            continue
        first, child = graph.start[node], nodes[node].child
        prefetch(graph.head, first)
        prefetch(graph.edge, first)
        prefetch(nodes, child)
        prefetch(nodes, nodes[node].link - 1)
        if slot == 1:
            for arc in range(first, graph.start[node + 1]):
                prefetch(nodes, graph.head[arc])
                prefetch(graph.start, graph.head[arc])
                prefetch(graph.cost, graph.edge[arc])


@step
def _scan(graph: Graph, nodes: RecordArray, node: int, leader: int, load: float, now: float) -> tuple[int, float]:
    """Return a tight arc out of a growing node's cluster, or -1, and the wait for the next at today's rates."""
    tight, wait = -1, np.inf
    for arc in range(graph.start[node], graph.start[node + 1]):
        other, offset = find(nodes, graph.head[unsigned(arc)])
        if other == leader:
            continue
        cluster = nodes[unsigned(other)]
        slack = graph.cost[unsigned(graph.edge[unsigned(arc)])] - load - (offset + cluster.base + cluster.rate * now)
        if slack <= _TIGHT * now + _TINY:
            if tight >= 0:
                return tight, 0.0
            tight = arc
        elif slack * (1 - 0.5 * cluster.rate) < wait:
            wait = slack * (1 - 0.5 * cluster.rate)
    return tight, wait


@step
def _advance_neighbours(graph: Graph, nodes: RecordArray, events: Heap, node: int, leader: int) -> None:
    """Bring forward the alarms that, with a node's new one, exceed the cost of the edge between them."""
    for arc in range(graph.start[node], graph.start[node + 1]):
        neighbour = graph.head[unsigned(arc)]
        latest = graph.cost[unsigned(graph.edge[unsigned(arc)])] - nodes[node].alarm
        if nodes[unsigned(neighbour)].alarm <= latest:
            continue
        other, offset = find(nodes, neighbour)
        if other == leader:
            continue
        cluster = nodes[other]
        cluster.top = rekey(nodes, widen(cluster.top), neighbour, nodes[neighbour].alarm - offset, latest - offset)
        nodes[neighbour].alarm = latest
        if cluster.rate > 0 and cluster.top == neighbour:
            put(events, other, _next_event(nodes, other))


@step
def _merge(nodes: RecordArray, first: int, second: int, now: float) -> int:
    """Join a growing cluster to another, and return the leader, whose clock the new cluster keeps."""
    first_clock = nodes[first].base + now
    second_clock = nodes[second].base + nodes[second].rate * now
    leader = unite(nodes, first, second, second_clock - first_clock)
    if leader == first:
        kept, clock, absorbed, absorbed_clock = nodes[first], first_clock, nodes[second], second_clock
    else:
        kept, clock, absorbed, absorbed_clock = nodes[second], second_clock, nodes[first], first_clock

    if absorbed.top >= 0:
        nodes[absorbed.top].key += clock - absorbed_clock
    kept.top = meld(nodes, widen(nodes[first].top), widen(nodes[second].top))
    absorbed.rate = 0
    if nodes[second].limit == -np.inf:
        kept.base, kept.rate, kept.limit = clock, 0, -np.inf
    else:
        kept.base, kept.rate = clock - now, 1
        kept.limit += absorbed.limit - absorbed_clock
    return leader
