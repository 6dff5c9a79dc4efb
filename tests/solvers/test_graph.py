from pcst.graph import build_graph


def test_arcs_of_parallel_edges_a_loop_and_an_isolated_node():
    graph = build_graph(4, [(2, 0), (1, 1), (0, 2), (1, 2)], [1, 2, 3, 4])
    assert graph.start.tolist() == [0, 2, 3, 6, 6]
    assert graph.head.tolist() == [2, 2, 2, 0, 0, 1]
    assert graph.edge.tolist() == [0, 2, 3, 0, 2, 3]
