"""Runs that pass turbines where a road, a stream or another cable leaves little room."""

import math

import pytest

import windplan
from tests.design.test_building_rules import catalogue, nearest_pass_m
from tests.farms import farm, in_metres, lines
from tests.shared import building_faults

ROAD = lines([(0, 0), (3000, 0)])
ROADS_ONLY = {"open_ground": False}


def test_a_branch_that_is_made_in_a_turbine_keeps_to_the_road_as_far_as_the_clearance():
    plan = windplan.plan(farm([(1000, 12), (2000, 0)], corridors=ROAD, routing=ROADS_ONLY))
    assert list(plan.cables["to"]) == ["S1", "T1"] and plan.summary["warnings"] == []
    # The road enters the clearance 9 m before the turbine's foot, and 15 m from the turbine.
    assert plan.summary["cable_length_m"] == pytest.approx(2000 + 2 * (15 - 9), abs=0.5)


def test_a_junction_that_is_pushed_out_of_the_clearance_keeps_its_runs_on_the_road(tmp_path):
    # The road forks beside the first turbine, which has no room for a third cable.
    roads = lines([(0, 0), (3000, 0)], [(1000, 0), (1000, -1000)])
    tables = {"electrical": {"max_cables_per_turbine": 2, "max_feeders": 1}, "cables": catalogue([(3, 40, 0)])}
    project = farm([(1000, 5), (2000, 0), (1000, -1000)], power_mw=1, corridors=roads, routing=ROADS_ONLY, **tables)
    plan = windplan.plan(project)
    assert sorted(plan.cables["from"]) == ["J1", "T1", "T2", "T3"] and nearest_pass_m(plan) >= 15
    assert 3000 < plan.summary["cable_length_m"] < 3000 + math.tau * 15
    assert building_faults(plan.save(tmp_path / "out"), max_cables=2) == []


@pytest.mark.parametrize("share_trenches", [True, False])
@pytest.mark.parametrize("engine", ["auto", "gw"])
def test_a_feeder_keeps_to_one_side_of_the_string_that_it_passes(tmp_path, engine, share_trenches):
    # The road winds, so the inner side changes at each turbine. The circuits are too heavy to share a trench.
    xy = [(400 * n, 60 * (n % 2)) for n in range(1, 9)]
    rules = {"topology": "strings", "cable_crossings": "forbid", "share_trenches": share_trenches, "max_feeders": 2}
    project = farm(xy, power_mw=8, corridors=lines([(0, 0), *xy]), routing=ROADS_ONLY, electrical=rules)
    plan = windplan.plan(project, engine=engine)
    assert building_faults(plan.save(tmp_path / "out"), topology="strings", no_cable_crossings=True) == []
    assert plan.summary["cable_length_m"] == pytest.approx(12 * math.hypot(400, 60) + 4 * (math.pi - 2) * 15, abs=10)


def beside_a_stream(**routing):
    """Two turbines with a feeder each. A stream's setback cuts the edge of the first one's clearance on both sides."""
    stream = {"file": lines([(1008, -3000), (1008, 3000)]), "cost": 20_000}
    tables = {"cables": catalogue([(1, 40, 0)]), "electrical": {"derating": [1, 1]}, "layouts": {"snap_m": 1}}
    return farm([(1000, 0), (2000, 0)], power_mw=1, crossings=stream, routing=routing, **tables)


@pytest.mark.parametrize("routing", [{}, {"clearance_m": 15}])
@pytest.mark.parametrize("engine", ["auto", "gw"])
def test_a_feeder_goes_round_a_turbine_beside_a_stream(engine, routing):
    plan = windplan.plan(beside_a_stream(**routing), engine=engine)
    assert plan.summary["warnings"] == [] and 15 <= nearest_pass_m(plan) < 30
    # 2,000 m of trench, 3,000 m of cable and one crossing, and a few tens of metres for the way round.
    assert 340_000 < plan.summary["objective"] < 345_000


def test_a_stream_is_no_excuse_for_a_drawn_cable_through_a_foundation():
    drawing = lines([(0, 0), (1000, 0)], [(0, 0), (1000, 4), (2000, 0)])
    (fault,) = windplan.check(beside_a_stream(), drawing).summary["faults"]
    assert 'passes 4.0 m from the turbine "T1"' in fault


@pytest.mark.parametrize("turbines", [20, 60])
def test_feeders_that_pass_a_row_share_one_straight_trench_beside_it(turbines):
    plan = windplan.plan(farm([(0, 250 * n) for n in range(1, turbines + 1)], power_mw=5, electrical={}), engine="gw")
    assert plan.summary["faults"] == [] and nearest_pass_m(plan) >= 15
    longest = in_metres(plan.cables)[plan.cables["length_m"].idxmax()]
    # Half a circle round each turbine would add 17 m to every 250 m.
    assert longest.length < 1.01 * longest.coords[0][1]
    assert in_metres(plan.trenches).union_all().length < (250 + 2 * 16) * turbines


@pytest.mark.parametrize("heading", [0, 0.7, 2.5])
def test_a_shared_trench_does_not_weave_through_a_straight_row(heading):
    east, north = math.cos(heading), math.sin(heading)
    row = [(300 * n * east, 300 * n * north) for n in range(1, 10)]
    cables = [{"name": "15 MW", "capacity_mw": 15, "cost_per_m": 30}]
    plan = windplan.plan(farm(row, power_mw=5, cables=cables), engine="gw")
    assert plan.summary["faults"] == []
    left_m = in_metres(plan.cables).get_coordinates().to_numpy() @ (-north, east)
    assert left_m.min() > -1 or left_m.max() < 1
