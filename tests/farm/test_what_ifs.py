"""Sites that are required, forbidden or moved by name, and the names of generated sites."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import windplan
from tests.farms import boxes, farm, in_metres, points, write_project
from tests.shared import plan_faults

ROW = [(1000, 0), (2000, 0), (3000, 0)]


def built(plan):
    return list(plan.sites["id"][plan.sites["status"] == "built"])


def lat_lon(x, y):
    point = points([(x, y)]).to_crs(4326).geometry[0]
    return [point.y, point.x]


def generated(area=(0, 500, 2000, 2500), **tables):
    sites = {"within": boxes(area), "lattice_m": 400, "penalty": 1e6}
    return windplan.Project(sites=sites, substations=points([(0, 0)]), solver={"engine": "gw"}, **tables)


def places(project):
    sites = windplan.plan(project).sites
    return dict(zip(sites["id"], in_metres(sites), strict=True))


def test_a_required_site_is_built_at_a_loss():
    project = farm(ROW, penalty=[5e5, 5e5, 1e4])
    assert built(windplan.plan(project)) == ["T1", "T2"]
    plan = windplan.plan(project.replace({"sites.require": "T3"}))
    assert built(plan) == ["T1", "T2", "T3"] and plan.summary["net_value"] == pytest.approx(710_000, abs=5)


@pytest.mark.parametrize("values", [{}, {"sites.penalty": 5e5}, {"sites.penalty": 5e5, "sites.required": True}])
def test_a_forbidden_site_is_left_out_even_where_all_are_required(tmp_path, values):
    plan = windplan.plan(farm(ROW).replace(values | {"sites.forbid": ["T2"]}))
    assert built(plan) == ["T1", "T3"] and plan.sites["reason"][1] == "It is left out by sites.forbid."
    assert plan.summary["costs"]["network"] == pytest.approx(300_000, abs=5) and plan.summary["proven_optimal"]
    assert plan_faults(plan.save(tmp_path / "out")) == []


def test_a_layout_that_builds_a_forbidden_site_has_a_fault():
    faults = windplan.check(farm(ROW).replace({"sites.forbid": ["T2"]}), windplan.plan(farm(ROW))).summary["faults"]
    assert faults == ['The turbine "T2" is connected, though sites.forbid leaves it out.']


def test_a_moved_site_is_cabled_and_judged_at_its_new_place():
    project = farm(ROW, penalty=[5e5] * 3, exclusions=boxes((2500, 1000, 3500, 2000)))
    plan = windplan.plan(project.replace({"sites.move.T3": lat_lon(2400, 0)}))
    assert plan.summary["costs"]["network"] == pytest.approx(240_000, abs=5)
    assert plan.summary["warnings"] == ['sites: sites.move leaves sites.penalty of "T3" as for the former place.']
    assert built(windplan.plan(project.replace({"sites.move.T3": lat_lon(3000, 1500)}))) == ["T1", "T2"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sites.forbid": ["t2"]}, 'sites.forbid names "t2", but sites has no such site. Did you mean "T2"'),
        ({"sites.require": ["T03"]}, 'sites.require names "T03".*Did you mean "T3"'),
        ({"sites.move": {"T 1": [-34.2, -55.0]}}, 'sites.move names "T 1".*Did you mean "T1"'),
        ({"sites.move.T1": [-55.1, -34.2]}, "latitude first"),
        ({"sites.move.T1": [500_000, 6_200_000]}, "must be in degrees"),
        ({"sites.move.T1": lat_lon(2000, 0)}, 'sites.move puts "T1" at the same position as "T2"'),
        ({"sites.require": ["T1"], "sites.forbid": ["T1"]}, 'has "T1" in both'),
    ],
)
def test_a_slip_gets_one_message(changes, words):
    with pytest.raises(windplan.InputError, match=words):
        windplan.plan(farm(ROW).replace(changes))


def test_flags_add_to_the_file_and_overrule_it(cli, tmp_path):
    text = 'id = "code"\npenalty = 1\nrequire = [1, "W.2"]\nforbid = ["3"]'
    path = write_project(tmp_path, text, [*ROW, (0, 900)], code=["1", "W.2", "3", "4"])
    move = "W.2={},{}".format(*lat_lon(0, 500))
    assert cli("plan", path, "--forbid", "1", "--require", "4", "--move", move, "--out", "out").code == 0
    plan = windplan.Plan.load("out")
    assert built(plan) == ["W.2", "4"] and plan.summary["cable_length_m"] == pytest.approx(900, abs=0.1)
    assert json.loads(Path("out/summary.json").read_text())["settings"]["sites"]["forbid"] == ["3", "1"]
    assert cli("check", "out").code == 0
    assert "--move T03=-34.21,-55.1" in cli("plan", path, "--move", "4").err
    assert "both --require and --forbid" in cli("plan", path, "--require", "4", "--forbid", "4").err


def test_scenarios_require_forbid_and_move():
    scenarios = {
        "without": {"sites": {"forbid": ["T3"]}},
        "moved": {"sites": {"move": {"T3": lat_lon(2500, 0)}}},
    }
    project = farm(ROW, penalty=1, scenarios=scenarios).replace({"sites.require": ["T1", "T3"]})
    assert windplan.compare(project).table["cable_length_m"].round().tolist() == [3000, 1000, 2500]


def test_generated_sites_keep_their_names_when_an_exclusion_or_their_area_changes():
    before = places(generated())
    for after in (
        places(generated(exclusions=boxes((0, 1500, 900, 2600)))),
        places(generated((-700, 900, 1500, 3100))),
    ):
        common = before.keys() & after.keys()
        assert 10 < len(common) < len(before) and all(before[name].distance(after[name]) < 0.02 for name in common)
        assert min(shapely.distance(after[name], list(before.values())).min() for name in after) < 0.02


def test_a_generated_site_that_is_named_is_answered_for_even_if_it_is_excluded():
    name, point = next(iter(places(generated()).items()))
    project = generated(exclusions=boxes(point.buffer(50).bounds))
    assert name not in places(project.replace({"sites.forbid": [name]}))
    with pytest.raises(windplan.NoPlanError, match=r"take it out of sites\.require") as raised:
        windplan.plan(project.replace({"sites.require": [name]}))
    assert (raised.value.rule, raised.value.proved) == ("sites.require", True)


def test_a_plan_of_generated_sites_is_checked_on_its_own_sites(tmp_path):
    boxes((0, 500, 2000, 2500)).to_file(tmp_path / "area.gpkg")
    project = generated().replace({"sites.within": tmp_path / "area.gpkg", "substations": {"lat": -34.2, "lon": -55.1}})
    plan = windplan.plan(project)
    plan.summary["settings"]["sites"]["lattice_m"] = 330
    checked = windplan.check(plan.save(tmp_path / "out"))
    assert checked.summary["faults"] == [] and built(checked) == built(plan)


def test_naming_generated_sites_warns_until_their_step_is_fixed():
    project = windplan.Project(
        sites={"within": boxes((500, 0, 1100, 600)), "penalty": 9e5},
        substations=points([(0, 0)]),
        limits={"min_spacing_m": 490},
    )
    first = windplan.plan(project, engine="gw")
    named = project.replace({"sites.forbid": built(first)[0]})
    (warning,) = windplan.plan(named, engine="gw").summary["warnings"]
    assert warning.endswith("set sites.lattice_m = 122.5.")
    fixed = windplan.plan(named.replace({"sites.lattice_m": 122.5}), engine="gw")
    assert first.summary["warnings"] == fixed.summary["warnings"] == []
    assert list(fixed.sites["id"]) == list(first.sites["id"])


@pytest.mark.parametrize("kind", [set, np.array, pd.Series])
def test_ids_come_as_a_notebook_has_them(tmp_path, kind):
    sites = points(ROW, name=["A", "B", "C"]).set_index("name")
    project = farm(ROW).replace({"sites.file": sites, "sites.forbid": kind(["A", "C"])})
    assert built(windplan.plan(project)) == ["B"]
    assert built(windplan.plan(windplan.Project.load(project.save(tmp_path / "farm.toml")))) == ["B"]


def test_an_added_site_takes_the_values_of_the_nearest_and_none_of_its_other_columns():
    sites = points(ROW, name=["A", "B", "C"], worth=[5e5, 6e5, 7e5], owner=["x", "y", "z"])
    table = {"file": sites, "id": "name", "penalty": "Worth", "add": {"N.1": lat_lon(3500, 0)}}
    plan = windplan.plan(windplan.Project(sites=table, substations=points([(0, 0)])))
    added = plan.sites.iloc[-1]
    assert (added["id"], added["status"], added["penalty"]) == ("N.1", "built", 7e5) and pd.isna(added["owner"])
    assert plan.summary["costs"]["network"] == pytest.approx(350_000, abs=5)
    assert any('"N.1" from "C"' in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
def test_a_site_is_added_among_generated_ones_and_stays_at_its_place():
    project = generated(limits={"max_turbines": 3}).replace({"sites.add.N": lat_lon(150, 620), "solver.engine": "auto"})
    assert places(project)["N"].distance(shapely.Point(150, 620)) < 0.02


@pytest.mark.parametrize(
    ("added", "words"),
    [({"T1": (500, 0)}, "is taken"), ({"N": (1000, 0)}, "same position"), ({"N": (900_000, 0)}, "latitude first")],
)
def test_a_site_that_cannot_be_added_is_named(added, words):
    with pytest.raises(windplan.InputError, match=f"sites.add .*{words}"):
        windplan.plan(farm(ROW).replace({"sites.add": {name: lat_lon(*xy) for name, xy in added.items()}}))


def test_a_scenario_takes_keys_and_tables_away():
    project = farm(ROW, limits={"max_turbines": 3}, boundary=boxes((-10, -10, 4000, 10)))
    project = project.replace({"sites.move.T3": lat_lon(2400, 0)})
    unset = ["limits.max_turbines", "boundary", "sites.move.T3"]
    settings = project.replace({"scenarios.bare.unset": unset}).scenario("bare").settings
    assert (settings.limits.max_turbines, settings.boundary, settings.sites.move) == (None, None, {})
    with pytest.raises(windplan.InputError, match=r'unknown key "limits.max_turbine".*"max_turbines"'):
        project.replace({"scenarios.bare.unset": ["limits.max_turbine"]})


def test_a_scenario_in_python_removes_a_key_with_none_in_any_spelling():
    exclusions = [{"file": boxes((0, 500, 100, 600)), "buffer_m": 50}]
    project = farm(ROW, exclusions=exclusions, scenarios={"bare": {"exclusions[0].buffer_m": None}})
    assert project.scenario("bare").settings.exclusions[0].buffer_m == 0
