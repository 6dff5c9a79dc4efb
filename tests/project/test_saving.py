"""A project that is saved plans the same, and keeps what its author wrote."""

import shutil

import numpy as np
import pandas as pd
import pytest

import windplan
from tests.farms import CRS, boxes, farm, lines, points, write_project
from tests.shared import ROOT
from windplan.project.inputs import input_paths
from windplan.project.project import plain_settings


def test_an_unchanged_project_is_saved_letter_for_letter(tmp_path):
    path = shutil.copy(ROOT / "sites/farm.toml", tmp_path)
    windplan.Project.load(path).save(path)
    assert (tmp_path / "farm.toml").read_bytes() == (ROOT / "sites/farm.toml").read_bytes()


def test_changes_are_saved_among_the_comments_and_paths_lead_from_the_new_place(tmp_path):
    changes = {
        "routing.trench_cost_per_m": np.float64(75),
        "exclusions.0": None,
        "sites.move.T 1.a": (-34.2, -55.1),
        "scenarios.east.boundary": "../layers/reserve.shp",
        "limits": None,
    }
    project = windplan.Project.load(ROOT / "sites/farm.toml", changes)
    path = project.save(tmp_path / "deep" / "mine.toml")
    text, again = path.read_text(), windplan.Project.load(path)
    assert "trench_cost_per_m = 75.0          # on open ground" in text and "# a setback from homes" in text
    assert "no turbines and no cables" not in text and "[limits]" not in text
    assert [each.resolve() for each in input_paths(again)] == [each.resolve() for each in input_paths(project)]
    assert again.settings.sites.move == {"T 1.a": (-34.2, -55.1)} and again.settings.name == project.settings.name
    assert plain_settings(again.settings.electrical) == plain_settings(project.settings.electrical)


def test_a_project_keeps_the_name_that_it_had_from_its_file(tmp_path):
    project = windplan.Project.load(write_project(tmp_path))
    assert windplan.Project.load(project.save(tmp_path / "other.toml")).settings.name == "farm"


def test_layers_in_memory_are_saved_beside_it_and_replace_nothing(tmp_path):
    tables = {
        "corridors": [{"file": lines([(0, 0), (900, 900)]), "factor": 0.5}],
        "exclusions": boxes((400, -50, 600, 50)),
    }
    project = farm([(1000, 0), (1000, 800)], penalty=[5e5, 4e5], **tables)
    first = project.save(tmp_path / "first.toml").read_text()
    farm([(5, 5)]).save(tmp_path / "first.toml")
    (tmp_path / "first.toml").write_text(first)
    again = windplan.Project.load(tmp_path / "first.toml")
    assert windplan.plan(again).summary["objective"] == windplan.plan(project).summary["objective"]


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (pd.DataFrame({"name": ["007", "B"], "x": [1000, 2000.0], "y": [0, 0]}), {"crs": CRS}),
        (pd.DataFrame({"Easting": [1000, 2000], "Northing": [0, 0]}, index=["007", "B"]), {"crs": CRS}),
        (pd.DataFrame({"id": ["007", "B"], "lat": [-34.2, -34.2], "lon": [-55.08915, -55.0783]}), {}),
    ],
)
def test_a_data_frame_serves_as_the_sites(tmp_path, frame, keys):
    project = windplan.Project(sites={"file": frame, **keys}, substations={"lat": -34.2, "lon": -55.1})
    for each in (project, windplan.Project.load(project.save(tmp_path / "farm.toml"))):
        plan = windplan.plan(each)
        assert list(plan.sites["id"]) == ["007", "B"] and plan.summary["cable_length_m"] == pytest.approx(2000, abs=1)


def test_a_project_is_not_saved_over_a_layer(tmp_path):
    project = windplan.Project.load(write_project(tmp_path))
    with pytest.raises(windplan.InputError, match=r"ends in \.toml"):
        project.save(tmp_path / "sites.shp")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"engine": "best"}, "engine is 'best'"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"seed": 0.5}, "seed is 0.5"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises(windplan.InputError, match=f"^the argument {words}, but"):
        windplan.plan(farm([(1000, 0)]), **arguments)


@pytest.mark.parametrize("ids", [["b", "a"], [7, 3]])
def test_columns_named_like_a_geopackage_s_own_are_kept(tmp_path, ids):
    sites = points([(1000, 0), (2000, 0)], fid=ids, geom=[5e5, 4e5])
    project = windplan.Project(sites={"file": sites, "id": "fid", "penalty": "geom"}, substations=points([(0, 0)]))
    plan = windplan.plan(windplan.Project.load(project.save(tmp_path / "farm.toml")), engine="gw")
    assert list(plan.sites["id"]) == list(map(str, ids)) and list(plan.sites["penalty"]) == [5e5, 4e5]


def test_a_layer_that_cannot_be_saved_is_named(tmp_path):
    project = windplan.Project(sites=points([(1000, 0)], mw=[4], MW=[5]), substations=points([(0, 0)]))
    with pytest.raises(windplan.InputError, match=r"sites cannot be saved as sites\.gpkg"):
        project.save(tmp_path / "farm.toml")
    assert not list(tmp_path.rglob("*.*"))
