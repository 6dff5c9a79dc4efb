"""One small farm for each kind of wrong answer that a design stage can give."""

import itertools
import math
import time

import numpy as np
import pytest

import windplan
from pcst import linear
from tests.design.test_feeders import catalogue
from tests.farms import boxes, farm, lines, points, write_raster
from tests.shared import plan_faults
from windplan.design import feeders, turbine_routes
from windplan.design.search import annealing
from windplan.design.search.chain import NO_STOPS, Found

AT_TURBINES = {"branch_at": "turbines"}
TRIANGLE = [(2000, 0), (1000, 1000 * math.sqrt(3)), (1000, 1000 / math.sqrt(3))]


def valued(xy, values, required=False, **tables):
    """Return a farm of 1 MW turbines whose values may be negative, as only [finance] can make them."""
    sites = points(xy, aep=(np.array(values) + 1e6) / 1000, must=required)
    return windplan.Project(
        sites={"file": sites, "energy_mwh": "aep", "power_mw": 1, "required": "must"},
        substations=points([(0, 0)]),
        finance={"price_per_mwh": 100, "capex_per_mw": 1e6, "discount_rate": 0, "years": 10},
        **tables,
    )


def test_ground_that_is_all_too_steep_gives_an_empty_plan(tmp_path):
    heights = np.tile(5.0 * np.arange(200, dtype=np.float32), (200, 1))
    terrain = {"elevation": write_raster(tmp_path / "dem.tif", heights), "max_slope_pct": 20}
    plan = windplan.plan(farm([(500, 0), (900, 300)], penalty=1e6, terrain=terrain), engine="gw")
    assert list(plan.sites["status"]) == ["excluded"] * 2 and "slope of 25%" in plan.summary["warnings"][0]


def test_derating_that_starts_below_one_counts_once():
    xy = np.random.default_rng(4).uniform((3000, -800), (4500, 800), (8, 2))
    costs = [
        windplan.plan(farm(xy, power_mw=5, cables=catalogue({mw: 40}), electrical={"derating": [share] * 4})).summary
        for mw, share in ((20, 0.5), (10, 1))
    ]
    assert costs[0]["objective"] == pytest.approx(costs[1]["objective"], rel=1e-6)
    assert costs[0]["trench_length_m"] < costs[0]["cable_length_m"] / 2


@pytest.mark.parametrize("money", [1e-6, 1e9])
def test_any_currency_gives_the_same_plan_and_bound(money):
    def summary(unit):
        project = farm(
            np.random.default_rng(0).uniform(0, 5000, (12, 2)),
            power_mw=8,
            routing={"trench_cost_per_m": 500 * unit},
            electrical={"cable_cost_factor": 4 * unit},
        )
        return windplan.plan(project, engine="gw").summary

    usual, other = summary(1), summary(money)
    for key in ("objective", "lower_bound"):
        assert other[key] / money == pytest.approx(usual[key], rel=1e-3)
    assert other["warnings"] == usual["warnings"]


def test_a_program_that_highs_refuses_is_an_error_and_costs_only_the_bound(monkeypatch):
    load = linear.load
    monkeypatch.setattr(linear, "load", lambda program, **keys: load(program._replace(matrix=program.matrix * 1e20)))
    summary = windplan.plan(farm([(1000, 0)], power_mw=4, cables=catalogue({9: 40}))).summary
    assert summary["objective"] == pytest.approx(140_000) and summary["lower_bound"] == 0
    assert "HiGHS could not take the program" in summary["warnings"][0]


def test_a_floor_that_is_met_builds_no_site_at_a_loss():
    project = valued(TRIANGLE, [2e6, 2e6, -500_000], routing=AT_TURBINES)
    free, floored = (windplan.plan(project.replace({"limits.min_mw": mw})).summary for mw in (None, 1))
    assert free["net_value"] == floored["net_value"] == pytest.approx(3.6e6) and floored["proven_optimal"]


@pytest.mark.parametrize(("loss", "built", "cost"), [(2000, 3, 200_000 * math.sqrt(3) + 2000), (60_000, 2, 400_000)])
def test_a_site_of_negative_value_is_built_where_it_pays_as_a_branch(loss, built, cost):
    summary = windplan.plan(valued(TRIANGLE, [2e6, 2e6, -loss], routing=AT_TURBINES)).summary
    assert (summary["sites_built"], summary["proven_optimal"]) == (built, True)
    assert summary["net_value"] == pytest.approx(4e6 - cost, abs=1)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_long_direct_route_passes_sites_that_are_worth_little(monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(turbine_routes, "_MOST_SITES_FOR_ALL_PAIRS", 10)
    xy = np.vstack([(6000, 4500), np.random.default_rng(2).uniform(0, (6000, 4500), (50, 2))])
    summary = windplan.plan(farm(xy, penalty=[3e6] + [0.01] * 50, routing=AT_TURBINES)).summary
    assert (summary["sites_built"], summary["costs"]["network"]) == (1, pytest.approx(750_000))
    assert ("as if cables could branch anywhere" in summary["bound_method"]) == is_large


def test_a_long_row_needs_more_stops_than_a_chain_starts_with():
    project = farm([(0, 250 * n) for n in range(1, 61)], power_mw=5, cables=catalogue({10: 40}))
    plan = windplan.plan(project, engine="gw")
    assert (plan.summary["sites_built"], len(plan.summary["feeders"]), plan.summary["faults"]) == (60, 30, [])


@pytest.mark.slow
def test_a_floor_that_only_a_dense_choice_reaches_is_kept():
    # The valuable sites each block two others, and the floor needs all of those.
    row = [(400 * n, 0) for n in range(1, 42)]
    limits = {"min_spacing_m": 500, "min_mw": 21 * 5}
    project = farm(row, penalty=[1e6, 5e6] * 20 + [1e6], power_mw=5, limits=limits)
    for engine in ("gw", "auto"):
        assert list(windplan.plan(project, engine=engine).sites["status"] == "built") == [True, False] * 20 + [True]


def test_an_optional_turbine_that_no_cable_carries_is_left_out():
    plan = windplan.plan(farm([(1000, 0), (0, 900)], penalty=1e6, power_mw=[3, 12.5], cables=catalogue({10: 40})))
    assert list(plan.sites["status"]) == ["built", "rejected"]
    assert plan.sites["reason"][1].startswith("Its turbine gives 12.5 MW, but the largest cable carries 10 MW.")


def test_requiring_a_site_costs_what_it_loses_and_no_more():
    def net_value(required):
        return windplan.plan(valued([(1000, 0), (0, 3000)], [9e5, 1e5], required)).summary["net_value"]

    assert net_value([False, False]) == net_value([True, False]) == pytest.approx(800_000)
    assert net_value([False, True]) == pytest.approx(1e6 - 100 * math.hypot(1000 * 3**0.5 / 2 + 3000, 500), abs=2)


def test_a_route_passes_a_full_substation(tmp_path):
    project = farm(
        [(0, 1000), (0, 2000)],
        [(0, 0), (0, -1000)],
        power_mw=5,
        cables=catalogue({5: 40}),
        electrical={"max_feeders": 1},
        routing={"clearance_m": 0},
    )
    plan = windplan.plan(project)
    assert plan.summary["objective"] == pytest.approx(100 * 3000 + 40 * 4000)
    assert list(plan.substations["turbines"]) == [1, 1] and plan_faults(plan.save(tmp_path / "out")) == []


def tight_farm(power_mw, **rules):
    xy = np.random.default_rng(1).uniform(-2000, 2000, (len(power_mw), 2))
    return farm(xy, power_mw=power_mw, cables=catalogue({20: 40}), electrical={"max_feeders": 2}, **rules)


@pytest.mark.parametrize("engine", ["gw", "auto"])
@pytest.mark.parametrize("rules", [{}, {"penalty": 1, "limits": {"min_mw": 40}}], ids=["required", "for a floor"])
def test_tight_feeders_start_from_an_exact_packing(engine, rules):
    summary = windplan.plan(tight_farm([9, 7, 7, 6, 5.5, 3.5, 2], **rules), engine=engine).summary
    assert [feeder["load_mw"] for feeder in summary["feeders"]] == [20, 20] and summary["faults"] == []


def test_no_packing_is_proved_and_its_cures_work():
    power_mw = [9, 9, 9, 8, 5]
    assert not any(sum(part) == 20 for size in range(5) for part in itertools.combinations(power_mw, size))
    with pytest.raises(windplan.NoPlanError, match=r"max_feeders to 3, or to add a cable of 22 MW.*Proved") as refusal:
        windplan.plan(tight_farm(power_mw))
    assert (refusal.value.rule, refusal.value.proved) == ("electrical.max_feeders", True)
    for cure in ({"electrical.max_feeders": 3}, {"cables": catalogue({20: 40, 22: 50})}):
        assert windplan.plan(tight_farm(power_mw).replace(cure), engine="gw").summary["sites_built"] == 5


def test_a_search_that_gives_up_does_not_claim_a_proof(monkeypatch):
    set_options = linear.set_options
    monkeypatch.setattr(linear, "set_options", lambda highs, **keys: set_options(highs, presolve="off", time_limit=0.0))
    with pytest.raises(windplan.NoPlanError, match=r"no way was found.*Not proved.*time limit") as refusal:
        windplan.plan(tight_farm([9, 7, 7, 6, 5.5, 3.5, 2]))
    assert (refusal.value.rule, refusal.value.proved) == ("electrical.max_feeders", False)


def lake_farm(half_length_m):
    return farm([(3000, 0)], zones={"file": boxes((1000, -half_length_m, 2000, half_length_m)), "factor": 12})


def test_the_clipped_area_is_widened_where_a_way_round_pays():
    summary = windplan.plan(lake_farm(3500)).summary
    assert summary["objective"] == pytest.approx(100 * (1000 + 2 * math.hypot(1000, 3500)), rel=1e-3)
    assert summary["proven_optimal"] and summary["warnings"] == []


def test_the_proof_is_withheld_where_the_widest_area_is_too_narrow():
    project = farm([(3000, 0)], crossings={"file": lines([(1500, -60_000), (1500, 60_000)]), "cost": 2e7})
    summary = windplan.plan(project).summary
    assert summary["objective"] == pytest.approx(2e7 + 300_000) and not summary["proven_optimal"]
    assert summary["lower_bound"] <= 200 * math.hypot(1500, 60_000) and "clipped about 31 km" in summary["warnings"][0]


def test_a_layer_that_goes_on_beyond_costs_no_proof_if_it_is_far_to_its_end():
    project = farm([(3000, 0)], crossings={"file": lines([(1500, -60_000), (1500, 60_000)]), "cost": 20_000})
    assert windplan.plan(project).summary["proven_optimal"]


def grid_farm():
    xy = 500.0 + 600 * np.indices((5, 4)).reshape(2, -1).T
    return farm(xy, power_mw=5, cables=catalogue({20: 40}), electrical={"max_feeders": 5, "derating": [1] * 5})


@pytest.mark.parametrize("engine", ["gw", "auto"])
def test_a_result_that_the_clock_changed_says_so(engine):
    assert windplan.plan(grid_farm(), engine=engine).summary["warnings"] == []
    summary = windplan.plan(grid_farm(), engine=engine, time_limit=1e-6).summary
    assert summary["faults"] == [] and "reached its time limit" in summary["warnings"][0]


@pytest.fixture(scope="module")
def usual():
    return windplan.plan(grid_farm(), time_limit=30)


@pytest.mark.parametrize("round_number", [0, 3, 230])
@pytest.mark.quick_cases(1)
def test_a_pause_in_a_run_with_time_to_spare_changes_nothing(monkeypatch, usual, round_number):
    rounds, temperatures = itertools.count(), annealing._temperatures

    def pausing(*arguments):
        if next(rounds) == round_number:
            time.sleep(1)
        return temperatures(*arguments)

    monkeypatch.setattr(annealing, "_temperatures", pausing)
    paused = windplan.plan(grid_farm(), time_limit=30)
    assert next(rounds) > round_number
    assert paused.cables.equals(usual.cables) and paused.summary["warnings"] == []


def test_auto_keeps_gws_layout_where_its_own_is_worse(monkeypatch):
    improve = feeders.FeederSearch.improve

    def hopeless(*arguments):
        annealed = improve(*arguments)
        nothing = Found(NO_STOPS, 0.0)
        return annealed._replace(best=nothing, others=[])

    monkeypatch.setattr(feeders.FeederSearch, "improve", hopeless)
    project = farm([(1000, 0), (2000, 300)], penalty=1e6, power_mw=4, electrical={})
    assert windplan.plan(project).summary["objective"] == windplan.plan(project, engine="gw").summary["objective"]


@pytest.mark.parametrize("seed", range(6))
def test_the_layouts_of_a_comparison_share_one_bound(tmp_path, seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 2000, (3, 2))
    zones = {"file": boxes(*np.hstack([corners, corners + np.array([900, 700])])), "factor": 4}
    project = farm(rng.uniform(0, 2500, (4, 2)), penalty=4e5, zones=zones)
    best = windplan.plan(project)
    live = windplan.compare(project, engines=["gw", "ra"], layouts={"best": best}).table
    assert (
        live["lower_bound"].max() - live["lower_bound"].min() < 5
        and live["lower_bound"].max() <= live["objective"].min() + 5
    )
    saved = windplan.compare(windplan.plan(project, engine="gw").save(tmp_path / "gw"), best).table
    assert saved["lower_bound"].max() <= saved["objective"].min()


def strip(tmp_path, inside, outside):
    """Return a raster with a strip that reaches 5 km to each side, between the substation and a site 2 km east."""
    values = np.full((300, 300), outside, np.float32)
    values[50:250, 145:155] = inside
    return write_raster(tmp_path / "strip.tif", values, 50, west=-6500, north=7500)


def test_a_way_round_dear_pixels_is_found_far_from_the_farm(tmp_path):
    summary = windplan.plan(farm([(2000, 0)], zones={"file": strip(tmp_path, 100, 1)})).summary
    assert summary["objective"] == pytest.approx(100 * (500 + 2 * math.hypot(750, 5000)), rel=0.005)


def test_a_way_round_a_steep_ridge_is_found(tmp_path):
    terrain = {"elevation": strip(tmp_path, 300, 0), "max_slope_pct": 20}
    summary = windplan.plan(farm([(2000, 0)], penalty=5e6, terrain=terrain)).summary
    assert summary["objective"] == pytest.approx(100 * (600 + 2 * math.hypot(700, 5050)), rel=0.02)


def test_a_site_that_only_the_clipping_cuts_off_is_not_proven_lost():
    project = farm([(2000, 0)], penalty=5e7, power_mw=5, exclusions=boxes((900, -40_000, 1100, 40_000)))
    summary = windplan.plan(project).summary
    assert (summary["sites_built"], summary["lower_bound"]) == (0, 0) and "farther out" in summary["warnings"][0]
    drawn = windplan.check(project, lines([(0, 0), (899, 40_001), (1101, 40_001), (2000, 0)])).summary
    assert drawn["faults"] == [] and drawn["lower_bound"] <= drawn["objective"]
    with pytest.raises(windplan.NoPlanError, match="Not proved"):
        windplan.plan(project.replace({"limits.min_mw": 5}))


WALL = boxes((900, -5000, 1100, 5000))


@pytest.mark.parametrize("wall", [{"exclusions": WALL}, {"zones": {"file": WALL, "factor": 500}}])
def test_a_feeder_finds_the_long_way_to_a_second_substation(wall):
    tables = {"cables": catalogue({5: 10}), "electrical": {"max_feeders": 1}, **wall}
    summary = windplan.plan(farm([(0, 500), (0, -500)], [(0, 0), (2000, 0)], power_mw=5, **tables)).summary
    assert summary["objective"] == pytest.approx(
        110 * (500 + math.hypot(900, 4500) + 200 + math.hypot(900, 5000)), rel=0.005
    )


def test_a_site_that_a_floor_forces_gets_the_long_way_round():
    project = farm([(2000, 0)], penalty=1, power_mw=5, zones={"file": WALL, "factor": 500}, limits={"min_mw": 5})
    assert windplan.plan(project).summary["objective"] == pytest.approx(
        100 * (200 + 2 * math.hypot(900, 5000)), rel=1e-3
    )


def test_a_sweep_widens_the_area_for_the_cases_that_need_it():
    project = farm([(2000, 0)], crossings={"file": lines([(1000, -5000), (1000, 5000)]), "cost": 1})
    table = windplan.sweep(project, vary={"crossings.0.cost": [1000, 4e6]}, jobs=1).table
    assert list(table["objective"]) == pytest.approx([201_000, 200 * math.hypot(1000, 5005)], rel=1e-3)


def test_a_drawing_alone_is_not_proven_where_a_plan_beats_it():
    project = farm([(3000, 1500)], corridors={"file": lines([(0, 0), (4000, 0)]), "factor": 0.6})
    best = windplan.plan(project).summary["objective"]
    drawn = windplan.check(project, lines([(0, 0), (1800, 0), (3000, 1500)])).summary
    assert drawn["lower_bound"] <= best + 1 < drawn["objective"] and not drawn["proven_optimal"]
