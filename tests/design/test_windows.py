"""A few feeders are searched at a time, beside the rest."""

import numpy as np
import pytest

from pcst.options import Options
from tests.design.test_building_rules import CABLES, catalogue
from tests.farms import farm
from windplan.design.choice import first_choice
from windplan.design.circuits import paths_of
from windplan.design.feeders import FeederSearch
from windplan.design.search.steps import run_steps
from windplan.design.search.windows import WindowedChain
from windplan.design.search_graph import routes_to_search, search_graph
from windplan.design.tree import approximate_tree
from windplan.model.evaluator import evaluate
from windplan.pipeline import warm_up
from windplan.pipeline.planner import Planner

KINDS = {
    "shared trenches": {"electrical": {"derating": [1, 0.8, 0.6], "max_feeders": 40}},
    "no crossings": {"electrical": {"share_trenches": False, "cable_crossings": "forbid"}},
    "rings": {"electrical": {"topology": "rings", "ring_backup": 0.5, "share_trenches": False}},
    "limits": {"penalty": 4e5, "limits": {"max_mw": 110, "min_spacing_m": 250}, "electrical": {"derating": [1, 0.8]}},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.quick_cases(1)
def test_windows_improve_a_layout_and_keep_every_rule_of_the_whole(kind):
    xy = np.random.default_rng(0).uniform(-3000, 3000, (150, 2))
    routing = {"branch_at": "turbines", "clearance_m": 0}
    problem = Planner().problem(farm(xy, power_mw=1, routing=routing, cables=catalogue(CABLES), **KINDS[kind]))
    tree = approximate_tree(problem.tree_problem, "gw", Options())
    search = FeederSearch(problem, *search_graph(problem, routes_to_search(problem), tree.runs))
    start = search.improve(first_choice(problem, Options()), None, 0.01, Options()).best
    heat = 0.02 * search.arrays.usual_run_cost
    chain = WindowedChain(search.arrays, start.stops, breach_cost=1000 * heat)
    for _ in range(30):
        chain.advance(heat, 2_000_000)

    best = chain.best()
    evaluation = evaluate(problem.basis, paths_of(search.graph, best.stops, None).layout())
    assert best.rank < start.rank and evaluation.faults == ()
    assert best.cost + problem.value[~problem.required].sum() == pytest.approx(evaluation.objective, rel=1e-4)


def test_the_search_that_is_compiled_ahead_is_the_one_that_plans_use():
    Planner().plan(farm([(500, 0), (900, 300)], power_mw=1, cables=catalogue(CABLES)))
    warm_up.compile_feeder_search()
    # The search beside a farm that stands is compiled apart, and other tests may have used it.
    assert sum("onward" not in str(signature) for signature in run_steps.signatures) == 1
