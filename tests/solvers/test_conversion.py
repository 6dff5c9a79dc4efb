import math

import networkx as nx
import pytest

import pcst


def test_indices_follow_the_graphs_own_order():
    graph = nx.MultiGraph()
    graph.add_nodes_from([("far", {"prize": 1}), ("hub", {}), ((0, 1), {"prize": math.inf})])
    graph.add_weighted_edges_from([("hub", (0, 1), 9), ("hub", "far", 5), ("hub", (0, 1), 2)])
    instance = pcst.from_networkx(graph, cost="weight", penalty="prize", root="hub")
    solution = pcst.solve(instance)
    assert [list(graph)[node] for node in solution.nodes] == ["hub", (0, 1)]
    assert [list(graph.edges)[edge] for edge in solution.edges] == [("hub", (0, 1), 1)]
    assert solution.objective == 3


def test_an_instance_and_its_tree_become_graphs():
    instance = pcst.Instance([(0, 1), (0, 1), (1, 2)], [4, 3, 9], [0, 5, 4, 1])
    graph = pcst.to_networkx(instance)
    back = pcst.from_networkx(graph, root=graph.graph["root"])
    assert (back.costs.tolist(), back.penalties.tolist(), back.root) == ([4, 3, 9], [0, 5, 4, 1], 0)
    tree = pcst.to_networkx(instance, pcst.solve(instance))
    assert list(tree.edges(keys=True, data="cost")) == [(0, 1, 1, 3)]
    assert dict(tree.nodes(data="penalty")) == {0: 0, 1: 5}


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.Graph([("a", "b")]), {}, r"\('a', 'b'\) has no 'cost'"),
        (nx.Graph([("a", "b", {"cost": "3"})]), {}, "has 'cost' '3'"),
        (nx.Graph([("a", "b", {"cost": math.nan})]), {}, "has 'cost' nan"),
        (nx.empty_graph(2), {"root": "a"}, "root 'a'"),
        (nx.DiGraph([(0, 1)]), {}, "directed"),
        (nx.Graph(), {}, "no nodes"),
    ],
)
def test_bad_graphs_are_refused_in_their_own_names(graph, options, message):
    with pytest.raises(ValueError, match=message):
        pcst.from_networkx(graph, **options)
