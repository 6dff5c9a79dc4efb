import numpy as np
import pytest

import pcst
from pcst.growth import grow_forest
from pcst.problem import anchor
from tests.solvers.oracles import brute_force, plain_growth, plain_pruning, random_instance

both_forms = pytest.mark.parametrize("rooted", [True, False])


def solved(instance):
    solution = pcst.solve(instance, engine="gw")
    pcst.check_tree(instance, solution)
    return solution


def test_worked_example_of_the_thesis():
    edges = [(0, 1), (0, 2), (2, 3), (2, 4), (3, 4)]
    solution = solved(pcst.Instance(edges, [20, 9, 2, 5, 50], [0, 10, 50, 200, 100]))
    assert (solution.objective, solution.lower_bound, solution.proven_optimal) == (26, 22.5, False)
    assert (solution.nodes.tolist(), solution.edges.tolist()) == ([0, 2, 3, 4], [1, 2, 3])


@both_forms
@pytest.mark.parametrize("ties", [True, False])
def test_optimum_lies_between_bound_and_objective(rooted, ties):
    for seed in range(400):
        instance = random_instance(seed, rooted=rooted, ties=ties)
        optimum = brute_force(instance)
        if optimum == np.inf:
            with pytest.raises(pcst.InfeasibleError):
                solved(instance)
            continue
        solution = solved(instance)
        chain = [solution.lower_bound, optimum, solution.objective, 2 * solution.lower_bound]
        assert (np.diff(chain) >= -1e-9).all(), seed
        assert not solution.proven_optimal or solution.objective == pytest.approx(optimum), seed


@both_forms
@pytest.mark.parametrize("edges_per_node", [3, 50])
def test_agrees_with_the_plain_algorithm(rooted, edges_per_node):
    for seed in range(120):
        instance = random_instance(
            seed, rooted=rooted, max_nodes=80, ties=False, required=rooted, edges_per_node=edges_per_node
        )
        forest, bound = plain_growth(instance)
        if bound == np.inf:
            with pytest.raises(pcst.InfeasibleError):
                solved(instance)
            continue
        solution = solved(instance)
        assert grow_forest(instance, anchor(instance))[0].tolist() == sorted(forest), seed
        assert solution.lower_bound == pytest.approx(bound), seed
        assert solution.objective == pytest.approx(plain_pruning(instance, forest)), seed


@both_forms
def test_values_of_very_different_sizes(rooted):
    for seed in range(200):
        shape, rng = random_instance(seed, ties=False, required=False), np.random.default_rng(seed)
        costs = shape.costs * 10.0 ** rng.choice([-9, 0, 0, 18], len(shape.costs))
        penalties = shape.penalties * 10.0 ** rng.choice([-9, 0, 0, 18], len(shape.penalties))
        instance = pcst.Instance(shape.edges, costs, penalties, shape.root if rooted else None)
        solution = solved(instance)
        assert solution.lower_bound <= brute_force(instance) * (1 + 1e-9), seed
        assert solution.objective <= 2 * solution.lower_bound * (1 + 1e-9), seed


def test_long_path_needs_no_recursion():
    n = 100_000
    penalties = np.zeros(n)
    penalties[-1] = np.inf
    solution = solved(pcst.Instance(np.column_stack([np.arange(n - 1), np.arange(1, n)]), np.ones(n - 1), penalties))
    assert (solution.objective, solution.proven_optimal) == (n - 1, True)


def test_star_keeps_the_leaves_that_pay():
    costs, penalties = np.random.default_rng(0).random((2, 5000))
    edges = np.column_stack([np.zeros(5000, int), np.arange(1, 5001)])
    solution = solved(pcst.Instance(edges, costs, np.append(0, penalties), root=None))
    assert solution.edges.tolist() == np.flatnonzero(penalties > costs).tolist()


@pytest.mark.parametrize(("root", "nodes", "objective"), [(0, [0], 7), (None, [1], 3)])
def test_no_edges(root, nodes, objective):
    solution = solved(pcst.Instance([], [], [1, 5, 2], root))
    assert (solution.nodes.tolist(), solution.objective, solution.proven_optimal) == (nodes, objective, True)


def test_names_the_required_nodes_out_of_reach():
    with pytest.raises(pcst.InfeasibleError, match="2, 4") as caught:
        solved(pcst.Instance([(0, 1), (2, 3)], [1, 1], [0, np.inf, np.inf, 1, np.inf]))
    assert caught.value.nodes == (2, 4)


def test_agrees_with_the_plain_algorithm_when_many_clusters_grow():
    rng = np.random.default_rng(0)
    instance = pcst.Instance(rng.integers(0, 1000, (3000, 2)), rng.random(3000), rng.uniform(0, 0.3, 1000))
    forest, bound = plain_growth(instance)
    assert grow_forest(instance, 0)[0].tolist() == sorted(forest)
    assert solved(instance).lower_bound == pytest.approx(bound)
