"""Find the edges that a way round makes useless: the prize-aware distance test of Rehfeldt and Koch (2020).

A way round beats an edge if no stretch of it costs more than the edge, after deducting the penalties of the nodes
inside the stretch. A tree that uses the edge can then swap it for such a stretch. With no penalties this is the plain
least-cost test, and it also removes all but one of parallel edges.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, step, unsigned
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put

_SOURCES_PER_CALL = 10_000


class _Room(NamedTuple):
    heap: Heap
    worst: FloatArray  # the dearest stretch on the way to a node; -1 once it is settled
    last: FloatArray  # the dearest stretch that ends there
    direct: IntArray  # its edge to the source, until that is beaten
    seen: IntArray


def find_bypassed(
    graph: Graph, penalties: FloatArray, sources: IntArray, most_arcs: int, bypassed: BoolArray
) -> Iterator[int]:
    """Mark edges at `sources` that can all go at once, scanning about `most_arcs` from each. Yield the work done."""
    n = len(penalties)
    room = _Room(new_heap(n), np.full(n, np.inf), np.empty(n), np.full(n, -1), np.empty(n, np.int64))
    for first in range(0, len(sources), _SOURCES_PER_CALL):
        yield _search_all(
            graph, penalties.copy(), sources[first : first + _SOURCES_PER_CALL], most_arcs, room, bypassed
        )


@kernel
def _search_all(
    graph: Graph, penalties: FloatArray, sources: IntArray, most_arcs: int, room: _Room, bypassed: BoolArray
) -> int:
    heap, worst, last, direct, seen = room
    work = 0
    for index in range(len(sources)):
        count, reach = _start(graph, sources[index], room, bypassed)
        scanned = 0
        while heap_size(heap) > 0 and scanned < most_arcs:
            node = pop(heap)
            so_far, worst[node] = worst[node], -1.0
            carried = last[node] - penalties[node] if last[node] > penalties[node] else 0.0
            # A hub gets only a share of the search.
            first = graph.start[node]
            arcs = graph.start[node + 1] - first if graph.start[node + 1] - first < most_arcs // 2 else most_arcs // 2
            scanned += arcs
            for arc in range(first, first + arcs):
                head, edge = unsigned(graph.head[unsigned(arc)]), unsigned(graph.edge[unsigned(arc)])
                stretch = carried + graph.cost[edge]
                through = stretch if stretch > so_far else so_far
                if through > reach or through > worst[head] or bypassed[edge]:
                    continue
                if direct[head] >= 0:
                    bypassed[direct[head]], direct[head] = True, -1
                elif worst[head] == np.inf:
                    seen[count] = head
                    count += 1
                elif through == worst[head] and stretch >= last[head]:
                    continue
                worst[head], last[head] = through, stretch
                put(heap, graph.head[arc], through)
        for place in range(count):
            worst[seen[place]], direct[seen[place]], heap.slot[seen[place]] = np.inf, -1, 0
        heap.item[0] = 0
        work += 2 * scanned + 4 * count
    return work


@step
def _start(graph: Graph, source: int, room: _Room, bypassed: BoolArray) -> tuple[int, float]:
    """Label the source's neighbours by their cheapest edges. Return how many nodes are seen, and the dearest edge."""
    room.worst[source], room.seen[0], count, reach = -1.0, source, 1, 0.0
    for arc in range(graph.start[source], graph.start[source + 1]):
        head, edge = graph.head[arc], graph.edge[arc]
        if bypassed[edge]:
            continue
        if graph.cost[edge] >= room.worst[head]:
            bypassed[edge] = True
            continue
        if room.direct[head] >= 0:
            bypassed[room.direct[head]] = True
        else:
            room.seen[count] = head
            count += 1
        room.worst[head], room.last[head], room.direct[head] = graph.cost[edge], graph.cost[edge], edge
        reach = graph.cost[edge] if graph.cost[edge] > reach else reach
        # A little later than a way round of the same cost, which can then still replace it.
        put(room.heap, head, graph.cost[edge] * (1 + 1e-15))
    return count, reach
