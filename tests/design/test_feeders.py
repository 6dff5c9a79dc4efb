import math

import numpy as np
import pytest
import shapely

import windplan
from tests.design.oracles import best_along_one_track, best_feeders, subsets
from tests.farms import boxes, farm, layer, lines
from tests.shared import plan_faults

AT_TURBINES = {"branch_at": "turbines", "trench_cost_per_m": 60}


def catalogue(prices, ohms=None):
    return [
        {"name": f"{mw} MW", "capacity_mw": mw, "cost_per_m": price, "resistance_ohm_per_km": ohms[mw] if ohms else 0}
        for mw, price in prices.items()
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_search_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, prices, ohms = 4 + seed % 4, {6: 30, 13: 55}, {6: 0.5, 13: 0.2}
    xy, power_mw, penalty = rng.uniform(-1000, 2500, (n, 2)), rng.choice([3.0, 4.0, 5.0], n), rng.uniform(3e4, 4e5, n)
    rules = {"share_trenches": False, "max_feeders": 2 + seed % 2, "loss_price_per_mwh": 50, "loss_discount_rate": 0}
    project = farm(
        xy, penalty=penalty, power_mw=power_mw, routing=AT_TURBINES, electrical=rules, cables=catalogue(prices, ohms)
    )

    def per_m(mw):
        losses = {size: mw**2 * ohms[size] / 1000 / 33**2 * 8760 * 0.25 * 50 * 25 for size in prices}
        return 60 + min((prices[size] + losses[size] for size in prices if mw <= size), default=np.inf)

    network = best_feeders(xy, power_mw, per_m, rules["max_feeders"])
    optimum = min(network(sites) + np.delete(penalty, list(sites)).sum() for sites in subsets(range(n)))
    summary = windplan.plan(project).summary
    assert summary["objective"] == pytest.approx(optimum, rel=1e-5)
    assert summary["lower_bound"] <= optimum * (1 + 1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_equals_brute_force_with_shared_trenches_and_derating(seed):
    rng = np.random.default_rng(seed)
    along_m, spur_m = rng.uniform(300, 900, 5).cumsum(), rng.uniform(20, 400, 5)
    prices, derating = {1.7: 20, 3.1: 45}, [[1, 0.8, 0.6], [1, 0.5], [1.0] * 5, [1]][seed % 4]
    project = farm(
        np.column_stack([along_m, spur_m]),
        power_mw=1,
        corridors={"file": lines([(0, 0), (6000, 0)]), "factor": 1},
        routing=AT_TURBINES | {"open_ground": False},
        electrical={"derating": derating},
        cables=catalogue(prices),
    )
    optimum, summary = best_along_one_track(along_m, spur_m, prices, 60, derating), windplan.plan(project).summary
    assert summary["objective"] == pytest.approx(optimum, rel=1e-5)
    assert summary["lower_bound"] <= optimum * (1 + 1e-5)


def test_feeders_share_a_trench_and_pass_a_turbine():
    plan = windplan.plan(
        farm([(1000, 0), (2000, 0)], power_mw=5, cables=catalogue({5: 40}), routing=AT_TURBINES | {"clearance_m": 0})
    )
    assert plan.summary["network_costs"] == pytest.approx({"trenches": 120_000, "cables": 120_000, "junctions": 0})
    assert sorted(plan.trenches["circuits"]) == [1, 2]
    assert sorted(plan.cables["cost"]) == pytest.approx([70_000, 170_000])
    assert (list(plan.cables["to"]), plan.summary["trench_length_m"]) == (["S1", "S1"], pytest.approx(2000))


@pytest.mark.parametrize(("junction_cost", "expected"), [(10_000, 100_000 * math.sqrt(3) + 10_000), (40_000, 200_000)])
def test_a_junction_is_built_only_where_it_pays(junction_cost, expected):
    project = farm(
        [(1000, 0), (500, 500 * math.sqrt(3))],
        power_mw=1,
        cables=catalogue({9: 40}),
        routing={"trench_cost_per_m": 60},
        electrical={"junction_cost": junction_cost, "share_trenches": False},
    )
    assert windplan.plan(project).summary["objective"] == pytest.approx(expected, rel=1e-4)


def test_a_site_that_would_need_a_new_feeder_is_dropped_by_auto_alone():
    project = farm([(5000, 0), (5300, 0), (5000, 400)], penalty=[1e6, 1e6, 9e4], power_mw=4, cables=catalogue({8: 40}))
    auto, gw = (windplan.plan(project, engine=engine) for engine in ("auto", "gw"))
    assert (auto.summary["sites_built"], gw.summary["sites_built"]) == (2, 3)
    assert "new feeder" in auto.sites["reason"][2]


@pytest.mark.parametrize("seed", range(12))
def test_random_farms_pass_the_check_and_read_back_at_their_cost(tmp_path, seed):
    rng = np.random.default_rng(seed)
    reserve = layer(shapely.buffer(shapely.points(rng.uniform(900, 3500, (3, 2))), rng.uniform(100, 500, 3)))
    reserve.to_file(tmp_path / "reserve.gpkg")
    project = farm(
        rng.uniform(0, 4000, (16, 2)),
        [(0, 0), (4700, 300)][: 1 + seed % 2],
        penalty=rng.uniform(0, 900_000, 16),
        power_mw=rng.uniform(3, 7, 16).round(1),
        corridors=lines(*(rng.uniform(0, 4000, 2) + rng.normal(0, 300, (12, 2)).cumsum(axis=0) for _ in range(6))),
        exclusions=reserve,
        crossings={"file": lines([(2000, -3000), (1500, 2000), (2400, 7000)]), "cost": 20_000},
        routing={"branch_at": ["anywhere", "turbines"][seed % 3 == 1], "open_ground": seed % 4 != 3},
        electrical={"max_feeders": 2, "junction_cost": 5000, "derating": [1, 0.8], "share_trenches": seed % 5 > 0},
        finance={"price_per_mwh": 50},
    )
    plan = windplan.plan(project, engine=["auto", "gw", "ra"][seed % 3])
    folder = plan.save(tmp_path / "out")
    assert plan_faults(folder, avoid=[tmp_path / "reserve.gpkg"]) == []
    assert plan.cables["to"].value_counts().reindex(plan.substations["id"], fill_value=0).max() <= 2
    assert plan.trenches["cost"].sum() == pytest.approx(plan.summary["network_costs"]["trenches"], abs=1)
    assert windplan.Plan.load(folder).trenches["circuits"].equals(plan.trenches["circuits"])
    again = windplan.compare(project, engines=["gw"], layouts={"own": folder / "cables.geojson"}).plans["own"].summary
    assert (again["faults"], again["costs"]) == ([], pytest.approx(plan.summary["costs"], rel=2e-4))


@pytest.mark.parametrize("sites", [[(0, 0)], [(0, 0), (900, 0), (0, 700)]])
def test_a_site_on_the_substation_is_built(tmp_path, sites):
    plan = windplan.plan(farm(sites, penalty=1e6, power_mw=4, electrical={}))
    assert (plan.summary["sites_built"], plan_faults(plan.save(tmp_path / "out"))) == (len(sites), [])


def test_the_bound_knows_how_much_the_feeders_can_take():
    sites = [(500 * n, 0) for n in range(1, 6)]
    project = farm(sites, penalty=1e7, power_mw=4, cables=catalogue({9: 40}), electrical={"max_feeders": 1})
    summary = windplan.plan(project).summary
    assert summary["sites_built"] == 2 and summary["lower_bound"] > 3e7


def test_the_same_seed_gives_the_same_plan():
    project = farm(np.random.default_rng(0).uniform(0, 4000, (14, 2)), power_mw=5, electrical={})
    assert windplan.plan(project).cables.equals(windplan.plan(project).cables)


def test_an_overloaded_drawing_is_at_fault():
    project = farm([(1000, 0), (2000, 0)], power_mw=5, cables=catalogue({6: 40}))
    drawn = windplan.compare(project, engines=["gw"], layouts={"drawn": lines([(0, 0), (2000, 0)])}).plans["drawn"]
    assert drawn.summary["faults"] == ['The cable from "T1" carries 10 MW, over any rating.']


@pytest.mark.parametrize(
    ("power_mw", "words"),
    [
        ([3, 3, 12.5], '"T3" gives 12.5 MW, but the largest cable carries 10 MW. Add a cable of 12.5 MW'),
        ([9, 9, 9], "27 MW must be built.*max_feeders to 3, or to add a cable of 18 MW"),
        ([6, 6, 5], "17 MW must be built.*max_feeders to 3, or to add a cable of 11 MW"),
    ],
)
def test_too_much_power_leaves_no_plan_and_says_what_would_do(power_mw, words):
    project = farm(
        [(1000, 0), (2000, 0), (0, 900)], power_mw=power_mw, cables=catalogue({10: 40}), electrical={"max_feeders": 2}
    )
    with pytest.raises(windplan.NoPlanError, match=words):
        windplan.plan(project)


@pytest.mark.parametrize("tables", [{"penalty": 1}, {"penalty": 1e6, "exclusions": boxes((900, -9, 1100, 9))}])
def test_an_empty_plan_with_a_catalogue(tmp_path, tables):
    plan = windplan.plan(farm([(1000, 0)], power_mw=4, electrical={}, **tables))
    assert (plan_faults(plan.save(tmp_path / "out")), len(plan.trenches), plan.summary["feeders"]) == ([], 0, [])
