"""The choice and the place of substations, with their export lines, and all of it together with roads and sites."""

from itertools import combinations

import numpy as np
import pytest
import shapely

import windplan
from tests.farms import boxes, farm, in_metres, lines, points
from tests.shared import plan_faults
from tests.works.oracles import fermat, steiner_length_m

ONE_TURBINE_A_FEEDER = {
    "cables": [{"name": "a", "capacity_mw": 5, "cost_per_m": 60}],
    "electrical": {"share_trenches": False},
    "routing": {"branch_at": "turbines"},
}


def placed(sites, area, **tables):
    return farm(sites, **tables).replace({"substations": {"within": boxes(area)}})


@pytest.mark.parametrize(
    ("grid_per_m", "area"),
    [(150, (-3000, -3000, 3000, 3000)), (400, (-1000, -2000, 500, 2000)), (60, (0, 900, 600, 2000))],
)
@pytest.mark.quick_cases(1)
def test_in_an_area_it_stands_at_the_weighted_fermat_point(tmp_path, grid_per_m, area):
    sites, grid = [(2000, 1500), (2400, -1200), (900, -2000)], (-4000, 700)
    grid_table = {"file": points([grid]), "cost_per_m": grid_per_m}
    project = placed(sites, area, power_mw=5, grid=grid_table, **ONE_TURBINE_A_FEEDER)
    plan = windplan.plan(project)
    place, cost = fermat([*sites, grid], [160, 160, 160, grid_per_m], area)
    assert plan.summary["objective"] == pytest.approx(cost, rel=0.003)
    assert in_metres(plan.substations)[0].distance(shapely.Point(place)) < 10
    assert not plan.summary["proven_optimal"] and plan.summary["bound_proviso"]
    checked = windplan.check(project, plan.save(tmp_path / "out")).summary
    assert checked["faults"] == [] and checked["objective"] == pytest.approx(plan.summary["objective"], rel=1e-5)


def test_a_substation_takes_the_place_of_a_junction():
    sites, grid = [(2000, 1500), (2000, -1500)], {"file": points([(-3000, 0)]), "cost_per_m": 60}
    plan = windplan.plan(placed(sites, (-2000, -2000, 1900, 2000), grid=grid))
    assert in_metres(plan.substations)[0].x == pytest.approx(2000 - 1500 * np.tan(np.arcsin(0.3)), abs=3)


@pytest.mark.parametrize(("cost", "built"), [(1e5, ["S1", "S2"]), (2e6, ["S2"])])
def test_a_second_substation_is_built_only_if_it_pays(tmp_path, cost, built):
    sites = [(0, 500), (6000, 500), (6500, 500)]
    project = farm(sites, [(0, 0), (6000, 0), (3000, 4000)]).replace(
        {"substations.choose": 2, "substations.cost": cost}
    )
    plan = windplan.plan(project)
    assert list(plan.substations["id"]) == built and plan.summary["costs"]["grid"] == cost * len(built)
    assert plan.summary["proven_optimal"] and plan_faults(plan.save(tmp_path / "out")) == []


def test_the_export_line_keeps_out_of_exclusions_and_clear_of_turbines_but_may_leave_the_boundary():
    tables = {"boundary": boxes((-500, -500, 1500, 500)), "exclusions": boxes((2000, -300, 2200, 300))}
    project = farm([(1000, 150)], grid=lines([(4000, -5000), (4000, 5000)]), **tables)
    plan = windplan.plan(project)
    assert plan.summary["costs"]["grid"] == pytest.approx(400 * (np.hypot(2000, 300) + 2000), rel=0.001)
    line = in_metres(windplan.plan(project.replace({"exclusions": None, "sites.file": points([(1000, 0)])})).export)[0]
    assert 15 <= line.distance(shapely.Point(1000, 0)) < 17 and line.length == pytest.approx(4000, abs=2)


def test_a_farm_that_cannot_pay_for_its_grid_connection_is_not_built(tmp_path):
    plan = windplan.plan(farm([(1000, 0)], penalty=5e5, grid=points([(-3000, 0)])))
    assert plan.summary["costs"] == {"network": 0, "penalty": 5e5, "grid": 0} and plan.summary["proven_optimal"]
    assert "not worth the works" in plan.sites["reason"][0] and plan_faults(plan.save(tmp_path / "out")) == []


def test_a_drawing_with_too_many_substations_has_a_fault():
    project = farm([(0, 500), (6000, 500)], [(0, 0), (6000, 0)]).replace({"substations.choose": 1})
    faults = windplan.check(project, lines([(0, 0), (0, 500)], [(6000, 0), (6000, 500)])).summary["faults"]
    assert faults == ["It has 2 substations, over substations.choose."]


def test_a_grid_that_no_line_can_reach_is_named():
    with pytest.raises(windplan.NoPlanError, match='no export line was found from the substation "S1"'):
        windplan.plan(farm([(1000, 0)], grid=points([(-3000, 0)]), exclusions=boxes((-3100, -99, -2900, 99))))


@pytest.mark.parametrize("seed", range(4))
def test_small_farms_equal_brute_force_over_sites_and_substations(seed):
    rng = np.random.default_rng(seed)
    sites, substations = rng.uniform(-2500, 2500, (3, 2)).round(), rng.uniform(-2000, 2000, (2, 2)).round()
    gate, grid = rng.uniform(-3000, 3000, (2, 2)).round()
    values, costs = rng.uniform(2e5, 1.1e6, 3).round(), rng.uniform(0, 2e5, 2).round()
    best = values.sum()
    for substation, cost in zip(substations, costs, strict=True):
        for built in (list(each) for size in (1, 2, 3) for each in combinations(range(3), size)):
            terminals = [substation, *sites[built]]
            cables_m = (
                steiner_length_m(terminals, [0] * len(terminals)) if built[1:] else np.hypot(*np.subtract(*terminals))
            )
            roads_m = steiner_length_m([gate, *terminals], [0, *[59.5] * len(terminals)])
            works = 100 * cables_m + 150 * roads_m + 60 * np.hypot(*(grid - substation)) + cost
            best = min(best, works + np.delete(values, built).sum())

    project = farm(sites, penalty=values, roads={"entrances": points([gate]), "trench_factor": 1})
    changes = {
        "substations": {"file": points(substations, price=costs), "choose": 1, "cost": "price"},
        "grid": {"file": points([grid]), "cost_per_m": 60},
    }
    summary = windplan.plan(project.replace(changes)).summary
    spent = max(summary["objective"] - summary["costs"]["penalty"], 1e5)
    assert summary["objective"] == pytest.approx(best, abs=0.003 * spent)
    assert summary["lower_bound"] <= min(summary["objective"], best + 0.003 * spent)


@pytest.mark.slow
def test_a_warm_start_keeps_its_substation_and_roads():
    sites = np.random.default_rng(5).uniform(300, 3000, (16, 2)).round()
    project = farm(sites, [(0, 0), (1500, 1500)], power_mw=8, electrical={}, roads={"entrances": points([(-500, 0)])})
    project = project.replace({"substations.choose": 1})
    earlier = windplan.plan(project)
    warm, cold = (windplan.plan(project, engine="gw", start=start).summary["objective"] for start in (earlier, None))
    assert warm <= earlier.summary["objective"] + 1 < cold


@pytest.mark.parametrize("off_m", [0, 0.3])
def test_a_substation_on_the_grids_line_needs_no_export_line(off_m):
    project = farm([(1000, 0)], [(0, 0), (900, 900)], grid={"file": lines([(off_m, -900), (off_m, 900)])})
    chosen = windplan.plan(project.replace({"substations.choose": 1}), engine="gw")
    assert list(chosen.substations["id"]) == ["S1"] and chosen.summary["costs"]["grid"] == 0
    (warning,) = windplan.plan(project, engine="gw").summary["warnings"]
    assert warning.startswith('No turbine is connected to "S1"')
