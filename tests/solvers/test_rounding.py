from itertools import combinations

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

import pcst
from pcst import rounding
from pcst.cut_model import relax_cuts
from pcst.flow_model import relax_flow, write_model
from pcst.options import Options
from tests.solvers.oracles import brute_force, random_instance

VARIANTS = [{}, {"as_published": True}, {"relaxation": "cut"}]


def feasible_instances(count, **kind):
    for seed in range(count):
        instance = random_instance(seed, **{"rooted": seed % 2 == 0, "ties": seed % 3 > 0, "max_nodes": 7} | kind)
        if (optimum := brute_force(instance)) < np.inf:
            yield instance, optimum


@pytest.mark.parametrize("variant", VARIANTS)
def test_trees_are_valid_and_bounds_hold(variant):
    for instance, optimum in feasible_instances(120):
        for engine in ("rn", "ra"):
            solution = pcst.solve(instance, engine, **variant)
            pcst.check_tree(instance, solution)
            assert solution.lower_bound <= optimum + 1e-9 <= solution.objective + 2e-9
            assert solution.warnings == ()
            assert "as_published" in variant or solution.objective <= instance.penalties.sum() + 1e-9


def test_the_mip_equals_brute_force():
    for instance, optimum in feasible_instances(80):
        solution = pcst.solve(instance, "mip")
        pcst.check_tree(instance, solution)
        assert (solution.objective, solution.proven_optimal) == (pytest.approx(optimum), True)


@pytest.mark.parametrize(("suffix", "as_published"), [(".lp", False), (".mps", True)])
def test_the_written_model_has_the_value_of_the_one_solved(tmp_path, suffix, as_published):
    for instance, _ in feasible_instances(30):
        write_model(instance, tmp_path / f"model{suffix}", as_published=as_published)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / f"model{suffix}"))
        highs.run()
        relaxed = relax_flow(instance, Options(as_published=as_published))
        assert relaxed.bound == pytest.approx(highs.getInfo().objective_function_value, abs=1e-6)


def test_separation_is_as_strong_as_listing_every_cut():
    for instance, _ in feasible_instances(60, rooted=True, required=False):
        n, arcs = len(instance.penalties), np.vstack([instance.edges, instance.edges[:, ::-1]])
        others = [node for node in range(n) if node != instance.root]
        rows = [
            np.append(-1.0 * (np.isin(arcs[:, 1], inside) & ~np.isin(arcs[:, 0], inside)), np.arange(n) == node)
            for size in range(1, n)
            for inside in combinations(others, size)
            for node in inside
        ]
        costs = np.concatenate([instance.costs, instance.costs, -instance.penalties])
        listed = linprog(costs, rows or None, np.zeros(len(rows)) if rows else None, bounds=(0, 1))
        assert relax_cuts(instance, Options()).bound >= listed.fun + instance.penalties.sum() - 1e-5


def test_the_seven_rules_for_alpha():
    x = np.array([0, 0.1, 0.2, 0.9])
    assert [rounding.alphas_by_rule(x, rule, 0) for rule in (3, 4, 5, 6)] == [
        pytest.approx(alphas) for alphas in ([0.4], [0.1], [0.25], [0.25, 1])
    ]
    for rule, least in enumerate([np.exp(-0.5), 0.4, 0.1]):
        drawn = [rounding.alphas_by_rule(x, rule, seed)[0] for seed in range(200)]
        assert least <= min(drawn) < least + 0.02 and 0.98 < max(drawn) < 1
        assert rounding.alphas_by_rule(x, rule, 7) == [drawn[7]]


def test_one_relaxation_serves_both_engines_and_the_sweep(monkeypatch):
    calls = []
    monkeypatch.setattr(rounding, "relax_flow", lambda *arguments: calls.append(1) or relax_flow(*arguments))
    instance = pcst.Instance([(0, 1), (0, 2), (2, 3), (2, 4), (3, 4)], [20, 9, 2, 5, 50], [0, 10, 50, 200, 100.5])
    assert [pcst.solve(instance, engine).objective for engine in ("rn", "ra")] == [26, 26]
    objectives, _ = rounding.alpha_sweep(instance, [0.01, 2])
    assert (list(objectives), len(calls)) == ([26, 360.5], 1)


def test_an_lp_that_does_not_finish_is_reported():
    rng = np.random.default_rng(0)
    instance = pcst.Instance(rng.integers(0, 300, (3000, 2)), rng.random(3000), rng.random(300))
    solution = pcst.solve(instance, "rn", time_limit=1e-6)
    assert "did not finish" in solution.warnings[0]
    assert solution.objective == pcst.solve(instance, "gw").objective


@pytest.mark.parametrize("options", [{"as_published": True}, {"relaxation": "cut"}, {"alpha_rule": 2}, {"threads": 0}])
def test_an_option_that_cannot_apply_is_refused(options):
    with pytest.raises(ValueError):
        pcst.solve(random_instance(0), "gw", **options)
