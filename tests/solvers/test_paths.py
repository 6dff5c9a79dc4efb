import networkx as nx
import numpy as np
import pytest

from pcst.graph import build_graph
from pcst.paths import shortest_paths
from tests.solvers.oracles import random_instance


@pytest.mark.parametrize("limit", [np.inf, 3])
def test_agrees_with_networkx(limit):
    for seed in range(100):
        instance = random_instance(seed, max_nodes=60)
        n = len(instance.penalties)
        sources = np.random.default_rng(seed).integers(0, n, 3).tolist()
        peer = nx.empty_graph(n, nx.MultiGraph)
        peer.add_weighted_edges_from(zip(*instance.edges.T.tolist(), instance.costs, strict=True))
        expected = nx.multi_source_dijkstra_path_length(peer, sources, cutoff=limit)

        paths = shortest_paths(build_graph(n, instance.edges, instance.costs), sources, limit)
        assert paths.distance.tolist() == [expected.get(node, np.inf) for node in range(n)]
        for node in range(n):
            at, walked = node, 0.0
            while (edge := paths.edge[at]) >= 0:
                at, walked = instance.edges[edge].sum() - at, walked + instance.costs[edge]
            assert (paths.source[node], walked) == ((at, expected[node]) if node in expected else (-1, 0))


def test_source_out_of_range():
    with pytest.raises(ValueError, match="from 0 to 1"):
        shortest_paths(build_graph(2, [], []), [2])
