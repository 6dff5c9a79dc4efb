"""What must hold for any farm. tests/benchmarks/many_farms.py tries these on thousands."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import windplan
from pcst.options import Options
from tests.design.oracles import best_network, subsets
from tests.design.random_farms import random_farm, restated, with_building_rules, with_noise
from tests.shared import building_faults
from windplan.design.choice import first_choice
from windplan.design.circuits import paths_of
from windplan.design.feeders import FeederSearch
from windplan.design.search_graph import routes_to_search, search_graph
from windplan.design.tree import approximate_tree
from windplan.model.evaluator import evaluate
from windplan.pipeline.drawings import drawn_draft, read_layout
from windplan.pipeline.planner import Planner, draft_of

# The share by which a search may miss, as it is a heuristic, and that by which rounding may change a cost.
MISS, ROUNDING = 0.005, 1e-4


def brute_force(farm, graph):
    """Return the least objective of any plan along a route graph that branches at turbines and shares no trench."""

    @cache
    def link_costs(per_m):
        costs = graph.trench_cost + per_m * graph.length_m
        dearest_first = np.argsort(-costs)
        matrix = sparse.lil_array((len(graph.xy), len(graph.xy)))
        matrix[tuple(np.sort(graph.ends[dearest_first]).T)] = costs[dearest_first] + 1e-9
        return dijkstra(matrix.tocsr(), directed=False, indices=np.arange(graph.terminals))

    def run_cost(first, second, load_mw):
        per_m = farm.per_m(load_mw)
        return link_costs(per_m)[first, second] if per_m < np.inf else np.inf

    count = len(farm.sites)
    network = best_network(run_cost, farm.power_mw, len(farm.substations), farm.electrical.get("max_feeders", count))
    must = set(np.flatnonzero(farm.required))
    choices = (sites for sites in subsets(range(count)) if sites >= must and farm.keeps_limits(sites))
    return min((network(sites) + np.delete(farm.value, list(sites)).sum() for sites in choices), default=np.inf)


def scale_of(summary):
    """Return what a plan spends, which is what a share of its cost is measured against."""
    return summary["costs"]["network"] + summary["costs"].get("losses", 0)


def check_farm(seed, *, has_noise=False):
    """Assert every property of one farm. Return whether it has a plan."""
    farm = with_noise(random_farm(seed), seed) if has_noise else random_farm(seed)
    project, planner = farm.project(), Planner()
    problem = planner.problem(project)
    optimum = brute_force(farm, problem.routes.graph)
    try:
        plan = planner.plan(project)
    except windplan.NoPlanError as error:
        assert optimum == np.inf, "a plan exists"
        assert error.proved and error.rule
        with pytest.raises(windplan.NoPlanError):
            windplan.plan(restated(farm, seed).project())
        return False

    summary = plan.summary
    spent = max(scale_of(summary), 1e5)
    assert summary["faults"] == [] and optimum < np.inf
    if farm.sound:
        levels = farm.sound.levels(farm.sites, np.flatnonzero(plan.sites["status"] == "built"))
        assert plan.receptors["level_dba"].to_numpy() == pytest.approx(levels, abs=0.02)
    assert not any("time limit" in warning for warning in summary["warnings"])
    assert summary["lower_bound"] <= summary["objective"], "the bound is above the plan"
    assert summary["lower_bound"] <= optimum + ROUNDING * spent, "the bound is above brute force"
    if not (farm.electrical.get("share_trenches") and "derating" in farm.electrical):
        # Otherwise brute force's own runs might lie together, and be derated.
        assert summary["objective"] <= optimum + MISS * spent, "brute force is better"
    quick = draft_of(problem, project.replace({"solver.engine": "gw"}).settings, Options()).design.evaluation
    assert quick.faults == () and summary["objective"] <= quick.objective, "gw is better"

    _check_reading_back(planner, project, plan)
    _check_the_kernel(problem)
    _check_restated(farm, seed, summary, spent)
    _check_idle_limits(planner, farm, project, plan, spent)
    return True


def check_farm_with_rules(seed, folder):
    """Assert what must hold under the building rules. Return whether a plan was found."""
    farm = with_building_rules(random_farm(seed), seed)
    project, planner = farm.project(), Planner()
    problem = planner.problem(project)
    try:
        plan = planner.plan(project)
    except windplan.NoPlanError as error:
        # Only a low limit on the voltage or a want of bays makes it hard to find a layout at all.
        assert error.proved or {"max_voltage_rise_pct", "max_feeders"} & farm.electrical.keys(), str(error)
        return False
    summary = plan.summary
    assert summary["faults"] == [] and summary["lower_bound"] <= summary["objective"]
    rules = farm.electrical if farm.cables else {}
    outside = building_faults(
        plan.save(folder),
        clearance=farm.clearance_m,
        no_cable_crossings=rules.get("cable_crossings") == "forbid",
        topology=rules.get("topology"),
        max_cables=rules.get("max_cables_per_turbine"),
    )
    assert outside == [], str(outside)
    with suppress(windplan.NoPlanError):
        quick = draft_of(problem, project.replace({"solver.engine": "gw"}).settings, Options()).design.evaluation
        assert summary["objective"] <= quick.objective, "gw is better"
    _check_reading_back(planner, project, plan)
    _check_the_kernel(planner.problem(project.replace({"routing.clearance_m": 0})))
    return True


def _check_reading_back(planner, project, plan):
    if len(plan.cables):
        again = drawn_draft(planner.problem(project).basis, project, read_layout(project, plan)).design.evaluation
        assert again.faults == ()
        assert again.costs == pytest.approx(plan.summary["costs"], rel=ROUNDING), "it reads back at another cost"


def _check_the_kernel(problem):
    if not problem.candidates.any():
        return
    clock = Options()
    tree = approximate_tree(problem.tree_problem, "gw", clock)
    search = FeederSearch(problem, *search_graph(problem, routes_to_search(problem), tree.runs))
    # A short search, so that the layouts are of all sorts.
    found = search.improve(first_choice(problem, clock), None, 0.001, clock).best
    evaluation = evaluate(problem.basis, paths_of(search.graph, found.stops, None).layout())
    if found.breaches:
        return
    assert evaluation.faults == (), "the kernel misses a fault"
    at_stake = problem.value[~problem.required].sum()
    spent = evaluation.objective - evaluation.costs["penalty"]
    assert found.cost + at_stake == pytest.approx(evaluation.objective, abs=ROUNDING * spent + 0.1), (
        "the kernel differs"
    )


def _check_restated(farm, seed, summary, spent):
    other = restated(farm, seed)
    again = windplan.plan(other.project()).summary
    assert again["faults"] == []
    assert again["objective"] / other.money == pytest.approx(summary["objective"], abs=MISS * spent), "restated"


def _check_idle_limits(planner, farm, project, plan, spent):
    """A limit that no choice could break changes nothing at all, and one that the plan keeps leaves its cost."""
    summary = plan.summary
    idle = {"max_turbines": len(farm.sites), "max_mw": farm.power_mw.sum(), "min_mw": 0, "min_spacing_m": 1}
    changes = {"limits": idle | farm.limits}
    if farm.cables:
        changes["electrical.max_feeders"] = farm.electrical.get("max_feeders", len(farm.sites))
    same = planner.plan(project.replace(changes))
    assert same.cables.equals(plan.cables) and same.summary["lower_bound"] == summary["lower_bound"], "an idle limit"

    kept = {"max_turbines": summary["sites_built"], "min_mw": min(1, summary["capacity_mw"])}
    slack = planner.plan(project.replace({"limits": kept | farm.limits})).summary
    assert slack["objective"] == pytest.approx(summary["objective"], abs=MISS * spent), "a limit that the plan keeps"
