"""What Save writes, and what it leaves alone."""

import tomllib

import pytest

import windplan
from tests.server.serving import files_in, lat_lon


def test_save_keeps_the_file_and_adds_changes_as_a_scenario(server, project_file, cli, tmp_path):
    before = files_in(project_file.parent)
    server.edit("forbid", site="EW1")
    server.edit("move", site="EW2", place=lat_lon(650, 150))
    server.edit("add", site="New1", place=lat_lon(1800, 300))
    server.edit("place_substations", substations=[{"place": lat_lon(600, 400)}])
    server.edit("draw_exclusion", corners=[lat_lon(300, 500), lat_lon(400, 500), lat_lon(350, 900)])
    server.act("/plan")
    on_the_page = server.planned()
    assert files_in(project_file.parent) == before

    status = server.act("/save_project", scenario="refusal")
    assert status["isSaved"] and status["plan"]["isCurrent"] and '--scenario "refusal"' in status["report"]
    assert project_file.read_bytes().startswith(before[project_file])
    assert cli("plan", project_file, "--scenario", "refusal", "--out", tmp_path / "out").code == 0
    summary = windplan.Plan.load(tmp_path / "out").summary
    assert summary["costs"] == pytest.approx(on_the_page["summary"]["costs"])


def test_save_into_the_project_keeps_comments_and_makes_kept_layouts_scenarios(server, project_file):
    server.act("/plan")
    server.planned()
    server.act("/keep", name="As it was")
    server.edit("set", key="routing.trench_cost_per_m", text="95")
    server.edit("forbid", site="EW1")
    server.act("/save_project")
    text = project_file.read_text(encoding="utf-8")
    assert text.startswith("# Our farm\n[routing]\ntrench_cost_per_m = 95  # from the last tender\n\n[sites]  # as")
    assert tomllib.loads(text)["scenarios"] == {
        "dear": {"routing": {"trench_cost_per_m": 160}},
        "As it was": {"unset": ["sites.forbid"], "routing": {"trench_cost_per_m": 80}},
    }


def test_a_scenario_of_the_planners_is_not_overwritten(server):
    server.edit("forbid", site="EW1")
    assert "another scenario" in server.attempt("/save_project", scenario="dear").json()["error"]


def test_a_kept_layout_cannot_take_the_name_of_another_scenario(server):
    server.edit("forbid", site="EW1")
    server.act("/save_project", scenario="one")
    server.edit("forbid", site="EW2")
    server.act("/plan")
    server.planned()
    assert "another scenario" in server.attempt("/keep", name="one").json()["error"]
    server.act("/undo")
    server.act("/plan")
    server.planned()
    assert [layout["name"] for layout in server.act("/keep", name="one")["kept"]] == ["one"]


def test_a_saved_layout_that_was_edited_in_the_file_is_not_overwritten(server, project_file):
    server.edit("forbid", site="EW1")
    server.act("/plan")
    server.planned()
    server.act("/keep", name="one")
    server.act("/save_project", scenario="one")
    project_file.write_text(text := project_file.read_text().replace('"EW1"', '"EW2"'))
    assert server.act("/reload")["whatIfs"]["forbid"] == ["EW2"]
    assert "not overwritten" in server.attempt("/save_project").json()["error"]
    assert "Another layout" in server.attempt("/save_project", scenario="one").json()["error"]
    assert project_file.read_text() == text


def test_the_open_scenario_is_updated(server, project_file):
    server.edit("open_scenario", name="dear")
    server.edit("forbid", site="EW1")
    server.act("/save_project", scenario="dear")
    project = windplan.Project.load(project_file)
    dear = project.scenario("dear").settings
    assert (project.settings.routing.trench_cost_per_m, project.settings.sites.forbid) == (80, [])
    assert (dear.routing.trench_cost_per_m, dear.sites.forbid) == (160, ["EW1"])


def test_a_saved_scenario_keeps_its_meaning_when_the_project_changes(server, project_file):
    server.edit("forbid", site="EW1")
    server.act("/save_project", scenario="one")
    before = windplan.Project.load(project_file).scenario("one").settings
    server.edit("move", site="EW2", place=lat_lon(650, 150))
    server.edit("set", key="limits.max_turbines", text="9")
    server.act("/save_project")
    project = windplan.Project.load(project_file)
    assert project.settings.sites.move and project.scenario("one").settings.model_dump() == before.model_dump()


def test_a_file_that_was_changed_outside_is_not_overwritten(server, project_file):
    server.edit("forbid", site="EW1")
    project_file.write_text(text := project_file.read_text().replace("= 80", "= 70"))
    assert server.status["isChangedOutside"]
    assert "not overwritten" in server.attempt("/save_project").json()["error"]
    assert project_file.read_text() == text
    assert not server.act("/reload")["isChangedOutside"]


def test_a_removed_file_comes_back_once_after_it_was_saved(server):
    status = server.edit("draw_exclusion", corners=[lat_lon(300, 500), lat_lon(400, 500), lat_lon(350, 900)])
    server.act("/plan")
    server.planned()
    server.act("/keep", name="With it")
    server.edit("remove_file", file=status["files"][1]["id"])
    server.act("/save_project")
    status = server.act("/undo")
    assert [file["name"] for file in status["files"]] == ["turbiny.shp", "drawn-exclusion-1.geojson"]
    assert status["kept"][0]["changedFiles"] == []


def test_to_read_the_file_again_keeps_the_changes_of_both_and_names_a_clash(server, project_file):
    server.edit("forbid", site="EW1")
    server.edit("set", key="routing.trench_cost_per_m", text="95")
    server.edit("set", key="limits.max_turbines", text="9")
    by_hand = project_file.read_text().replace("= 80", "= 120") + "\n[limits]\nmin_spacing_m = 300  # the permit\n"
    project_file.write_text(by_hand)
    status = server.act("/reload")
    assert "had changed routing.trench_cost_per_m." in status["report"] and status["undo"] is None
    server.act("/save_project")
    tables = tomllib.loads(text := project_file.read_text())
    assert (tables["routing"], tables["sites"]["forbid"]) == ({"trench_cost_per_m": 120}, ["EW1"])
    assert tables["limits"] == {"min_spacing_m": 300, "max_turbines": 9} and "# the permit" in text


def test_a_copy_is_called_after_its_own_file_and_is_the_one_that_is_open(server, project_file):
    copy = project_file.with_name("farm-b.toml")
    assert 'windplan serve "farm-b.toml"' in server.act("/save_project", name="Farm B")["report"]
    server.edit("forbid", site="EW1")
    server.act("/save_project", name="Farm B")
    settings = windplan.Project.load(copy).settings
    assert (settings.name, settings.sites.forbid) == ("farm-b", ["EW1"])
    assert server.act("/afresh")["file"] == "farm-b.toml"
