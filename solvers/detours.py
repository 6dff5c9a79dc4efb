"""Find the edges that a cheaper way round makes useless."""

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel
from pcst.graph import Graph
from pcst.heap import Heap, heap_size, new_heap, pop, put


def bypassed_edges(graph: Graph, sources: IntArray, most_nodes: int) -> BoolArray:
    """Mark the edges at `sources` that cost more than some path, searching at most `most_nodes` nodes from each."""
    n = len(graph.start) - 1
    bypassed = np.zeros(len(graph.cost), np.bool_)
    _search_around(graph, sources, most_nodes, new_heap(n), np.full(n, np.inf), np.empty(n, np.int64), bypassed)
    return bypassed


@kernel
def _search_around(
    graph: Graph,
    sources: IntArray,
    most_nodes: int,
    heap: Heap,
    distance: FloatArray,
    seen: IntArray,
    bypassed: BoolArray,
) -> None:
    for index in range(len(sources)):
        source, reach = sources[index], 0.0
        for arc in range(graph.start[source], graph.start[source + 1]):
            if graph.cost[graph.edge[arc]] > reach and not bypassed[graph.edge[arc]]:
                reach = graph.cost[graph.edge[arc]]
        distance[source], seen[0], count, settled = 0.0, source, 1, 0
        put(heap, source, 0.0)
        while heap_size(heap) > 0 and settled < most_nodes:
            node = pop(heap)
            settled += 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                head, through = graph.head[arc], distance[node] + graph.cost[graph.edge[arc]]
                if through < distance[head] and through <= reach:
                    if distance[head] == np.inf:
                        seen[count] = head
                        count += 1
                    distance[head] = through
                    put(heap, head, through)
        for arc in range(graph.start[source], graph.start[source + 1]):
            if distance[graph.head[arc]] < graph.cost[graph.edge[arc]]:
                bypassed[graph.edge[arc]] = True
        for place in range(count):
            distance[seen[place]], heap.slot[seen[place]] = np.inf, 0
        heap.item[0] = 0
