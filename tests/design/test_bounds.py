"""The bounds for feeders, against brute force and against published optima."""

from importlib import import_module
from itertools import combinations, pairwise, product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import windplan
from pcst.options import Options
from tests.design.every_network import best_cost, forests
from tests.design.test_building_rules import CABLES, RULES, catalogue, random_sites, straight_farm
from tests.farms import boxes, farm
from tests.shared import DATA, needs_data
from windplan.design.flows.ascent import FlowAscent
from windplan.design.flows.tariff import closest_tariff
from windplan.design.links.branching import LinkSearch
from windplan.design.links.cuts import Separator
from windplan.design.links.problem import Columns, LinkProblem
from windplan.model.catalogue import catalogue_of
from windplan.pipeline.planner import Planner
from windplan.routing.graph import RouteGraph

LINK_RULES = {"none": {}} | {name: RULES[name] for name in ("strings", "three cables", "one cable", "bays")}


def links_of(project):
    return LinkProblem(Planner().problem(project))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", LINK_RULES)
def test_branching_on_links_ends_at_brute_force_and_is_never_above_it(name, seed):
    xy = random_sites(seed)
    optimum = best_cost(xy, CABLES, LINK_RULES[name])
    search = LinkSearch(links_of(straight_farm(xy, LINK_RULES[name])))
    while not search.is_done:
        assert search.bound_with([]) <= optimum * (1 + 1e-6)
        search.advance(1, Options())
    assert search.bound_with([]) == pytest.approx(optimum, rel=1e-5)


def test_no_cut_rules_out_a_network():
    links = links_of(straight_farm(random_sites(2), {}))
    count, random = len(links.sites), np.random.default_rng(0)
    real = np.flatnonzero(links.columns.head < links.spare_bay)
    parents, loads = forests(count)
    fits = loads.max(axis=1) <= links.loads.most
    every = Columns(np.tile(np.arange(count), fits.sum()), parents[fits].ravel(), loads[fits].ravel())
    tried = 0
    for _ in range(30):
        some = links.columns.only(np.sort(random.choice(real, 12, replace=False)))
        cuts = Separator(links).violated_by(some, random.uniform(0, 0.6, 12))
        sums = cuts.matrix(every).toarray().reshape(len(cuts.least), fits.sum(), count).sum(axis=2)
        assert (sums.min(axis=1) >= cuts.least - 1e-9).all()
        duals = random.random(len(cuts.least))
        assert cuts.credits(duals, links.columns) == pytest.approx(duals @ cuts.matrix(links.columns))
        tried += len(cuts.least)
    assert tried > 50


def test_unequal_turbines_are_counted_in_a_unit_that_loses_nothing():
    project = straight_farm(random_sites(2), {}, [(20, 50, 0)])
    sites = project.settings.sites.file.assign(mw=[3, 4.5, 6, 3, 4.5])
    loads = links_of(project.replace({"sites.file": sites, "sites.power_mw": "mw"})).loads
    assert (loads.unit_mw, loads.own.tolist(), loads.most) == (1.5, [2, 3, 4, 2, 3], 13)


@needs_data
@pytest.mark.parametrize("instance", [7, 15])
def test_exact_proves_published_optima_that_take_branching(instance, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    case = pd.read_csv(DATA / "cable_routing" / "best_known.csv").query("instance == @instance").iloc[0]
    project = import_module("offshore_farms").cable_routing(case)
    root = LinkSearch(links_of(project), branches=False)
    root.advance(np.inf, Options())
    summary = windplan.plan(project, engine="exact").summary
    assert summary["proven_optimal"] and summary["objective"] == pytest.approx(case.best_eur, rel=1e-5)
    assert root.bound_with([]) < case.best_eur * (1 - 1e-4)


def cheapest_metre(turbines, trench_per_m, derating):
    """Try every way to put turbines of 1 MW into circuits, and those into trenches."""

    def one_trench(loads):
        capacities = [(mw * derating[len(loads) - 1], cost) for mw, cost, _ in CABLES]
        return sum(min((cost for mw, cost in capacities if load <= mw), default=np.inf) for load in loads)

    trenches = [loads for size in range(1, len(derating) + 1) for loads in product(range(1, turbines + 1), repeat=size)]
    rests = [(loads, turbines - sum(loads)) for loads in trenches if sum(loads) <= turbines]
    return min(
        trench_per_m + one_trench(loads) + (cheapest_metre(rest, trench_per_m, derating) if rest else 0)
        for loads, rest in rests
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_sites_payments_are_at_most_the_cost_of_their_best_ways_home(seed):
    random, derating, turbines = np.random.default_rng(seed), [1.0, 0.7], 5
    shape = nx.gnm_random_graph(7, 9, seed)
    while not nx.is_connected(shape):
        shape = nx.gnm_random_graph(7, 9, int(random.integers(10**6)))
    ends, xy = np.sort(list(shape.edges)), random.uniform(0, 1000, (7, 2))
    length_m = np.linalg.norm(xy[ends[:, 0]] - xy[ends[:, 1]], axis=1)
    trench_per_m = random.uniform(20, 90, len(ends))
    graph = RouteGraph(xy, 1, 6, ends, trench_per_m * length_m, np.zeros(len(ends) + 1, np.int64), np.empty((0, 2)))
    project = farm(xy[1:6], power_mw=1, electrical={"derating": derating}, cables=catalogue(CABLES))
    tariff = closest_tariff(catalogue_of(project.settings), np.ones(turbines), trench_per_m.min())
    ascent = FlowAscent(graph, np.arange(turbines), np.ones(turbines), tariff)
    passes = np.array([ascent.payments(np.full(turbines, 1e9), done / 10) for done in range(10)])

    by_load = [[0, *(cheapest_metre(load, per_m, derating) for load in range(1, 6))] for per_m in trench_per_m]
    edge_costs = np.array(by_load) * length_m[:, None]
    ways = [
        np.array([[sorted(pair) in map(sorted, pairwise(path)) for pair in ends.tolist()] for path in paths], int)
        for paths in (nx.all_simple_paths(shape, 1 + site, 0) for site in range(turbines))
    ]
    dearest_alone = 0
    for sites in (some for size in range(1, 6) for some in combinations(range(turbines), size)):
        loads = np.array([sum(choice) for choice in product(*(ways[site] for site in sites))])
        optimum = edge_costs[np.arange(len(ends)), loads].sum(axis=1).min()
        assert passes[:, sites].sum(axis=1).max() <= optimum * (1 + 1e-9)
        if len(sites) == 1:
            dearest_alone = max(dearest_alone, optimum)
    assert passes.sum(axis=1).max() > dearest_alone


def test_no_part_of_a_turbine_is_built_to_fill_a_grid_limit():
    row = [(1000 * k, 0) for k in range(1, 5)]
    project = farm(row, power_mw=4, penalty=5e6, limits={"max_mw": 10}, cables=catalogue([(20, 50, 0)]))
    summary = windplan.plan(project).summary
    assert summary["sites_built"] == 2 and summary["gap_pct_of_spend"] < 0.01


def test_sites_that_could_never_stand_together_do_not_shrink_the_gap():
    xy = np.random.default_rng(1).uniform(-3000, 3000, (12, 2))
    rules = {"power_mw": 1, "penalty": 1e7, "limits": {"min_spacing_m": 50}, "cables": catalogue(CABLES)}
    few, many = (
        windplan.plan(
            farm(np.vstack([xy + np.array([shift, 0]) for shift in range(copies)]), **rules), engine="gw"
        ).summary
        for copies in (1, 4)
    )
    assert many["gap_pct"] < few["gap_pct"] / 10
    assert many["gap_pct_of_spend"] > few["gap_pct_of_spend"] / 2
    assert many["gap_pct_of_spend"] == pytest.approx(100 * many["gap"] / many["costs"]["network"], abs=1e-3)


@pytest.mark.parametrize("small_mw", [0, 0.002])
def test_a_site_of_next_to_no_power_counts_as_no_load(small_mw):
    xy = random_sites(2)
    project = straight_farm(xy, {}, [(16.1, 50, 0)])
    sites = project.settings.sites.file.assign(mw=[8, 8, small_mw, 8, 8])
    project = project.replace({"sites.file": sites, "sites.power_mw": "mw"})
    assert links_of(project).loads.own.tolist() == [1, 1, 0, 1, 1]
    assert 0 <= windplan.plan(project).summary["gap_pct_of_spend"] < 1


def test_the_value_of_sites_that_cannot_be_built_buys_no_proof():
    xy = np.vstack([np.random.default_rng(0).uniform(0, 3000, (9, 2)), (5000, 5000)])
    tables = {"power_mw": 1, "exclusions": [boxes((4900, 4900, 5100, 5100))], "cables": catalogue(CABLES)}
    usual, vast = (
        windplan.plan(farm(xy, penalty=[1e7] * 9 + [last], **tables), engine="gw").summary for last in (0, 1e14)
    )
    assert vast["gap"] == pytest.approx(usual["gap"], abs=10) and not vast["proven_optimal"]


def test_a_limit_costs_the_bound_nothing_of_a_vast_value():
    project = straight_farm(random_sites(2), {}).replace({"sites.penalty": 1e10, "limits.max_turbines": 3})
    assert windplan.plan(project).summary["proven_optimal"]


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_takes_over_the_cuts_of_another_ends_at_brute_force(seed):
    xy = random_sites(seed)
    first = LinkSearch(links_of(straight_farm(xy, {})), branches=False)
    first.advance(np.inf, Options())
    second = LinkSearch(LinkProblem(first.links.problem), after=first)
    assert second._master.solve(Options()) and second._master.cost == pytest.approx(first._master.cost)
    second.advance(np.inf, Options())
    assert second.bound_with([]) == pytest.approx(best_cost(xy, CABLES, {}), rel=1e-5)
