"""A second phase with roads, a grid and a choice of substation, on flat synthetic ground."""

import pytest

import windplan
from tests.farms import boxes, farm, in_metres, points
from tests.shared import building_faults, plan_faults

GATE = points([(0, -1000)])
WORKS = {
    "roads": {"entrances": GATE},
    "grid": {"file": points([(-2000, 0)]), "cost_per_m": 100},
    "solver": {"engine": "gw"},
}
CHOICE = {"substations.choose": 1, "substations.cost": 50_000}
FIRST = [(1000, 0), (2000, 0)]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    plan = windplan.plan(farm(FIRST, [(0, 0), (0, 3000)], **WORKS).replace(CHOICE))
    return plan.save(tmp_path_factory.mktemp("phases") / "one")


def second(first, sites, changes=None):
    project = farm([*FIRST, *sites], [(0, 0), (0, 3000)], **WORKS)
    return project.replace(CHOICE | {"existing": {"plan": first}} | (changes or {}))


def test_only_the_new_road_is_paid_for(first, tmp_path):
    project = second(first, [(3000, 0)])
    plan = windplan.plan(project)
    before, stands = windplan.Plan.load(first), plan.roads["existing"]
    assert plan.roads["length_m"][stands].sum() == pytest.approx(before.summary["road_length_m"], abs=0.1)
    # Both roads end within 60 m of their turbines, and the new one passes the old turbine.
    assert plan.summary["road_length_m"] == pytest.approx(1000, rel=0.01)
    assert plan.summary["costs"]["roads"] == pytest.approx(150 * plan.summary["road_length_m"], rel=1e-4)
    assert plan.summary["costs"]["grid"] == 0 and list(plan.substations["id"]) == ["S1"]
    assert plan.export[["from", "cost", "existing"]].to_numpy().tolist() == [["S1", 0, True]]

    folder = plan.save(tmp_path / "two", formats=["xlsx", "kmz", "csv"])
    GATE.to_file(tmp_path / "gates.gpkg")
    assert plan_faults(folder) == [] and building_faults(folder, entrances=tmp_path / "gates.gpkg") == []
    checked = windplan.check(project, folder).summary
    assert checked["faults"] == [] and checked["objective"] == pytest.approx(plan.summary["objective"], rel=1e-5)
    assert windplan.plan(project, start=plan).summary["objective"] <= plan.summary["objective"] + 1


def test_with_nothing_to_add_nothing_is_paid(first):
    plan = windplan.plan(second(first, []))
    assert plan.summary["objective"] == 0 and plan.roads["existing"].all()


@pytest.mark.parametrize(("choose", "built"), [(1, ["S1"]), (2, ["S1", "S2"])])
def test_what_stands_counts_towards_the_choice(first, choose, built):
    changes = {"substations.choose": choose, "routing.trench_cost_per_m": 1000}
    plan = windplan.plan(second(first, [(0, 3500)], changes))
    assert list(plan.substations["id"]) == built
    assert plan.summary["costs"]["grid"] == pytest.approx((choose - 1) * (50_000 + 100 * 3606), rel=0.001)


@pytest.mark.parametrize(("choose", "built"), [(1, ["S1"]), (2, ["S1", "S2"])])
@pytest.mark.quick_cases(1)
def test_in_an_area_a_new_substation_joins_the_one_that_stands(first, tmp_path, choose, built):
    table = {"within": boxes((-500, -500, 500, 3000)), "choose": choose}
    project = second(first, [(0, 3500)], {"routing.trench_cost_per_m": 1000}).replace({"substations": table})
    plan = windplan.plan(project)
    assert list(plan.substations["id"]) == built and in_metres(plan.substations)[0].y == pytest.approx(0, abs=0.1)
    checked = windplan.check(project, plan.save(tmp_path / "two")).summary
    assert checked["faults"] == [] and checked["objective"] == pytest.approx(plan.summary["objective"], rel=1e-5)


def test_no_turbine_is_built_on_a_road_that_stands(first):
    on_the_road = in_metres(windplan.Plan.load(first).roads)[0].interpolate(0.4, normalized=True)
    plan = windplan.plan(second(first, [on_the_road.coords[0]], {"sites.penalty": 1e7}))
    assert plan.sites["status"].tolist() == ["built", "built", "excluded"]


def test_a_phase_without_roads_hands_the_earlier_ones_on(first, tmp_path):
    plain = second(first, [(2000, 500)], {"roads": None, "grid": None})
    folder = windplan.plan(plain).save(tmp_path / "two", formats=["xlsx", "pdf", "dxf"])
    plan = windplan.plan(second(folder, [(2000, 500), (3000, 0)]))
    assert plan.summary["road_length_m"] == pytest.approx(1000, rel=0.01) and len(plan.export) == 1
