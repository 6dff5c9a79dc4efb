"""A plan that is patched after a change to its sites is sound, and costs what a fresh check of it says."""

import pytest

import windplan
from tests.farm.test_what_ifs import built, lat_lon
from tests.farms import boxes, farm, in_metres, points
from windplan.pipeline.drafts import glanced
from windplan.pipeline.patching import Patcher, can_patch
from windplan.pipeline.planner import Planner, clock_for

SITES = [(1000, 0), (1600, 0), (2200, 0), (1000, 700), (1600, 700), (5000, 3000)]
KINDS = {
    "one price": {},
    "feeders": {"electrical": {"cable_crossings": "forbid"}},
    "roads": {"electrical": {}, "roads": {"entrances": points([(-300, -300)])}},
}
CHANGES = {
    "forbid a link": ({"sites.forbid": ["T2"]}, "T1 T3 T4 T5"),
    "forbid an end": ({"sites.forbid": ["T3"]}, "T1 T2 T4 T5"),
    "require": ({"sites.require": ["T6"]}, "T1 T2 T3 T4 T5 T6"),
    "move behind closed ground": ({"sites.move.T3": lat_lon(2900, 0)}, "T1 T2 T3 T4 T5"),
    "move beside another": ({"sites.move.T3": lat_lon(1800, 700)}, "T1 T2 T3 T4"),
    "add": ({"sites.add.N": lat_lon(2200, 700), "sites.require": ["N"]}, "T1 T2 T3 T4 T5 N"),
}


@pytest.fixture(scope="module", params=KINDS)
def planned(request):
    rules = {"exclusions": boxes((2500, -150, 2700, 150)), "limits": {"min_spacing_m": 400}, "solver": {"engine": "gw"}}
    project = farm(SITES, penalty=[2e6] * 5 + [1e3], power_mw=4, **rules, **KINDS[request.param])
    return project, windplan.plan(project), Patcher(project)


@pytest.mark.parametrize("change", CHANGES)
def test_a_patch_is_a_sound_plan_of_the_changed_project(planned, change):
    project, earlier, patcher = planned
    changes, turbines = CHANGES[change]
    patched = patcher.patched(project.replace(changes), earlier)
    assert built(patched) == turbines.split()
    checked = windplan.check(project.replace(changes), patched).summary
    assert checked["faults"] == [] and checked["objective"] == pytest.approx(patched.summary["objective"], rel=1e-5)
    assert patched.summary["lower_bound"] <= checked["lower_bound"] and not patched.summary["proven_optimal"]


def test_what_led_only_to_a_forbidden_turbine_is_gone(planned):
    project, earlier, patcher = planned
    patched = patcher.patched(project.replace({"sites.forbid": ["T3"]}), earlier)
    for lines in (patched.cables, patched.roads):
        assert lines is None or in_metres(lines).total_bounds[2] < 1700


def test_no_patch_is_given_where_there_is_no_plan(planned):
    project, earlier, patcher = planned
    assert patcher.patched(project.replace({"sites.move.T3": lat_lon(2600, 0), "sites.require": "T3"}), earlier) is None


def test_generated_sites_are_not_patched():
    project = farm(SITES, boundary=boxes((-100, -100, 6000, 4000)))
    assert can_patch(project.settings) and not can_patch(project.replace({"sites.file": None}).settings)


def test_a_glance_is_a_sound_plan(planned):
    project, planner = planned[0], Planner()
    problem, clock = planner.problem(project), clock_for(project.settings)
    (plan,) = planner.finish(problem, [glanced(problem, project.settings, clock)], clock)
    assert len(built(plan)) == 5 and windplan.check(project, plan).summary["faults"] == []
