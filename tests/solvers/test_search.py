import logging
import os
import signal

import numpy as np
import pytest

import pcst
from pcst.detours import find_bypassed
from pcst.interruption import stopping_gently
from pcst.problem import anchor
from pcst.search.annealing import anneal
from pcst.search.ascent import ascend, scaled_duals, zero_duals
from pcst.search.construction import best_tree_on
from pcst.search.elimination import eliminate
from pcst.search.reductions import CHAINS, LEAVES, NEAREST, shrink
from pcst.search.subproblem import Subproblem
from tests.shared import DATA, needs_data
from tests.solvers.oracles import brute_force, random_instance


def small_graph(seed, **kind):
    return random_instance(seed, **{"ties": seed % 3 > 0, "edges_per_node": 2 + seed % 2, "max_nodes": 8} | kind)


def hypercube(dimension, seed):
    """A kind of graph on which bounds are weak, so that the search must branch."""
    rng, corners = np.random.default_rng(seed), np.arange(2**dimension)
    edges = [(corner, corner ^ 1 << bit) for corner in corners for bit in range(dimension) if corner >> bit & 1]
    penalties = rng.integers(120, 220, len(corners)) * (np.bitwise_count(corners) % 2)
    return pcst.Instance(edges, rng.integers(100, 111, len(edges)), penalties, None if seed % 2 else 0)


def finish(generator):
    try:
        while True:
            next(generator)
    except StopIteration as stop:
        return stop.value


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.quick_cases(1)
def test_exact_equals_brute_force(rooted):
    for seed in range(1500):
        instance = small_graph(seed, rooted=rooted)
        optimum = brute_force(instance)
        if optimum == np.inf:
            with pytest.raises(pcst.InfeasibleError):
                pcst.solve(instance, "exact")
            continue
        solution = pcst.solve(instance, "exact")
        pcst.check_tree(instance, solution)
        assert (solution.objective, solution.proven_optimal) == (pytest.approx(optimum), True), seed


@pytest.mark.parametrize("seed", range(6))
def test_exact_equals_the_mip_where_it_must_branch(seed):
    instance = hypercube(4, seed)
    solution = pcst.solve(instance, "exact")
    assert (solution.objective, solution.proven_optimal) == (pcst.solve(instance, "mip").objective, True)


def without_detours(problem):
    bypassed, penalties = np.zeros(len(problem.graph.cost), bool), problem.instance.penalties
    finish(find_bypassed(problem.graph, penalties, np.arange(len(penalties)), 400, bypassed))
    return problem.restricted(~bypassed)


def after_elimination(problem):
    n, arc_costs, penalties = (
        len(problem.instance.penalties),
        problem.arc_costs.copy(),
        problem.instance.penalties.copy(),
    )
    optimum, duals = brute_force(problem.instance), zero_duals(arc_costs, penalties)
    for _ in range(2):
        duals = scaled_duals(duals, 0.6, arc_costs, penalties)
        finish(ascend(problem.graph, duals, problem.root, np.ones(n), np.full(n, -1)))
        assert duals.total[0] <= optimum + 1e-9
    eliminate(problem, duals, optimum + 1e-6 - duals.total[0], arc_costs, penalties)
    return problem.restricted(
        np.isin(np.arange(len(problem.graph.cost)), problem.graph.edge[arc_costs < np.inf]), penalties
    )


REDUCTIONS = {
    "leaves": lambda problem: shrink(problem, LEAVES),
    "chains": lambda problem: shrink(problem, CHAINS),
    "nearest neighbour": lambda problem: shrink(problem, NEAREST),
    "detours": without_detours,
    "reduced costs": after_elimination,
}


@pytest.mark.parametrize("name", REDUCTIONS)
@pytest.mark.quick_cases(1)
def test_each_reduction_alone_keeps_the_optimum_and_maps_back(name):
    applied = 0
    for seed in range(2000):
        instance = small_graph(seed, max_nodes=7)
        if (optimum := brute_force(instance)) == np.inf:
            continue
        reduced = REDUCTIONS[name](Subproblem.of(instance, anchor(instance)))
        assert reduced.offset + brute_force(reduced.instance) == pytest.approx(optimum), seed
        best = pcst.solve(reduced.instance, "gw")
        nodes, edges = reduced.lift(best.nodes, best.edges)
        pcst.check_tree(instance, pcst.Solution(nodes, edges, reduced.offset + best.objective, 0, False, 0))
        applied += len(reduced.instance.costs) < (np.ptp(instance.edges, axis=1) > 0).sum()
    assert applied > 100


def test_annealing_finds_the_optimum_of_a_hypercube():
    instance = hypercube(5, 1)
    start, rng = pcst.solve(instance, "gw"), np.random.default_rng(0)
    restarts = [best_tree_on(instance, finish(anneal(instance, start, 3000, rng))).objective for _ in range(10)]
    assert min(restarts) == pcst.solve(instance, "exact").objective < start.objective


def test_the_answer_does_not_depend_on_the_cores():
    one, two = (pcst.solve(hypercube(6, 3), "exact", seed=5, threads=threads) for threads in (1, 2))
    assert one.edges.tolist() == two.edges.tolist()


def test_at_the_time_limit_the_best_tree_comes_back_unproven():
    instance = hypercube(9, 0)
    solution = pcst.solve(instance, "exact", time_limit=0.2)
    pcst.check_tree(instance, solution)
    assert solution.objective <= pcst.solve(instance, "gw").objective
    assert not solution.proven_optimal and "time limit" in solution.warnings[0]


def test_ctrl_c_keeps_the_best_tree(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "pcst")
    monkeypatch.setattr(caplog.handler, "emit", lambda record: os.kill(os.getpid(), signal.SIGINT))
    with stopping_gently():
        solution = pcst.solve(hypercube(9, 0), "exact")
    assert not solution.proven_optimal and "interrupted" in solution.warnings[0]


@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("JMP/K400.5", 519526), ("CRR/D13-B", 486), ("Cologne2/i201M4", 773398.302518), ("ACTMODPC/HCMV", 7371.536373)],
)
def test_published_optima(name, optimum):
    solution = pcst.solve(pcst.read_stp(DATA / "dimacs" / f"{name}.stp.gz"))
    assert (solution.objective, solution.proven_optimal) == (pytest.approx(optimum, rel=1e-9), True)
