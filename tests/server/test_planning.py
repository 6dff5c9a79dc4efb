"""Plans on the server: after a change, an undo or a stop, and kept or downloaded."""

from pathlib import Path

import pytest

import windplan
from tests.server.serving import TURBINES, built, write_layers
from windplan.server.page import DOWNLOADS
from windplan.server.work import Step, StoredPlan, Work


def test_a_plan_that_was_made_ahead_is_not_taken_for_a_project_that_has_changed(server, project_file):
    server.until(lambda status: status["inputs"])
    server.edit("set", key="routing.trench_cost_per_m", text="160")
    server.act("/plan")
    fresh = windplan.plan(windplan.Project.load(project_file).replace({"routing.trench_cost_per_m": 160}))
    assert server.planned()["summary"]["costs"] == pytest.approx(fresh.summary["costs"])


def test_a_change_is_planned_at_once_and_undo_brings_the_plan_back(server):
    server.act("/plan")
    server.planned()
    first = server.status["plan"]["id"]
    server.edit("forbid", site="EW2")
    assert "EW2" not in built(server.planned())
    assert server.status["change"] == {"before": first, "isFromFinal": True, "labels": ["Forbid EW2"]}
    assert server.act("/undo")["plan"] == {"id": first, "isCurrent": True, "isFinal": True}


def test_redo_brings_back_a_change_with_its_plan_until_another_is_made(server):
    server.act("/plan")
    server.planned()
    server.edit("forbid", site="EW2")
    server.planned()
    second = server.status["plan"]
    assert server.act("/undo")["redo"] == "Forbid EW2"
    status = server.act("/redo")
    assert (status["plan"], status["whatIfs"]["forbid"], status["redo"]) == (second, ["EW2"], None)
    server.act("/undo")
    server.edit("forbid", site="EW3")
    assert server.attempt("/redo").status_code == 400


def test_a_change_made_on_an_unfinished_plan_is_measured_against_the_last_finished_one():
    finished, patch = (StoredPlan(id=name, stamp="", objective=1, is_final=name == "a") for name in "ab")
    work = Work(started_with=Path(), folder=Path(), steps=[Step(plan=finished)])
    work.change({}, "Forbid EW1", after_a_plan=True)
    work.step.plan = patch
    work.change({}, "Forbid EW2", after_a_plan=True)
    assert (work.step.plan, work.step.before, work.step.changes) == (patch, finished, ["Forbid EW1", "Forbid EW2"])


def test_undo_to_before_the_first_plan_is_planned_too(server):
    server.edit("forbid", site="EW1")
    server.act("/plan")
    server.planned()
    server.act("/undo")
    assert built(server.planned()) == TURBINES.keys()
    assert server.status["change"]["labels"] == ["Undo: Forbid EW1"]


def test_undo_finishes_a_search_that_a_change_had_cut_off(server):
    server.act("/plan")
    server.planned()
    server.edit("forbid", site="EW1")
    server.until(lambda status: status["plan"]["isCurrent"])
    server.edit("forbid", site="EW2")
    server.act("/undo")
    assert built(server.planned()) == TURBINES.keys() - {"EW1"}
    assert server.status["plan"]["isFinal"]


def test_another_engine_plans_afresh(server, project_file):
    server.act("/plan")
    best = server.planned()["summary"]["costs"]
    server.edit("set", key="solver.engine", text="gw")
    fresh = windplan.plan(windplan.Project.load(project_file), engine="gw").summary["costs"]
    assert best["network"] < fresh["network"]
    assert server.planned()["summary"]["costs"] == pytest.approx(fresh)


def test_a_layer_that_changed_on_disk_is_named_beside_the_change_and_the_kept_layout(server, home):
    server.act("/plan")
    server.planned()
    server.act("/keep", name="Old")
    server.edit("forbid", site="EW1")
    server.planned()
    write_layers(home / "own")
    server.act("/plan")
    server.planned()
    status = server.status
    assert status["change"]["labels"] == ["Forbid EW1", "turbiny.shp has changed on disk"]
    assert status["kept"][0]["changedFiles"] == ["turbiny.shp"]


def test_a_kept_plan_is_told_from_another_of_the_same_settings(server):
    server.act("/plan")
    server.planned()
    kept = server.act("/keep", name="First")["plan"]
    for verb in ("forbid", "free"):
        server.edit(verb, site="EW1")
        server.planned()
    (layout,) = server.status["kept"]
    assert layout["hasPresentSettings"] and not layout["isShown"]
    assert server.edit("open_kept", name="First")["plan"] == kept
    assert server.attempt("/download", layout="First", kind="map").headers["X-Name"] == "farm-first-map.html"


def test_stop_ends_a_run_and_leaves_the_work_whole(server):
    server.edit("set", key="sites.penalty", text="1e6")
    server.act("/plan")
    server.act("/stop")
    status = server.until(lambda status: not status["progress"])
    assert not (status["plan"] or {}).get("isFinal")
    assert (status["faults"], status["undo"]) == ([], "Set sites.penalty to 1e6")


def test_a_plan_is_out_of_date_once_a_layer_changes_on_disk(server, home):
    server.act("/plan")
    server.planned()
    write_layers(home / "own")
    assert not server.status["plan"]["isCurrent"]
    assert server.attempt("/download", layout="Present plan", kind="map").status_code == 400


def test_every_download_is_of_its_kind(server):
    server.act("/plan")
    server.planned()
    starts = {"map": b"<!DOCTYPE", "report": b"<!DOCTYPE", "pdf": b"%PDF", "gpkg": b"SQLite", "windio": b""}
    for kind in DOWNLOADS:
        content = server.attempt("/download", layout="Present plan", kind=kind).content
        assert content.upper().startswith(starts.get(kind, b"PK").upper()) and len(content) > 300, kind
