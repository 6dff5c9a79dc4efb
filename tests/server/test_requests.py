"""The server, on loopback: whom it answers, what it refuses, what it writes, and what it outlives."""

import http.client
import subprocess
import sys
import tomllib
from contextlib import closing

import psutil
import pytest
import shapely

import windplan
from tests.server.serving import POLAND, files_in, lat_lon, layer, serving, write_layers, write_project
from windplan.server.files import MOST_FILE_BYTES
from windplan.server.page import DOWNLOADS
from windplan.server.roles import ROLES

DROP = "0123456789abcdef"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def started(home):
    with serving(home, write_project(home / "own"), state=home / "state") as server:
        yield server


@pytest.fixture
def server(started, home):
    write_project(home / "own")
    started.act("/afresh")
    return started


@pytest.fixture
def project_file(home):
    return home / "own" / "farm.toml"


def raw(server, method, target, headers):
    """Return the status code of a request that is sent just as it is written, with no body."""
    with closing(http.client.HTTPConnection(server.origin.removeprefix("http://"))) as connection:
        connection.request(method, target, headers={"X-Token": server.token} | headers)
        return connection.getresponse().status


def built(plan):
    fields = plan["sites"]["fields"]
    return {name for name, status in zip(fields["id"], fields["status"], strict=True) if status == "built"}


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(("method", "path"), [("GET", "/"), ("GET", "/status"), ("POST", "/plan"), ("GET", "/nothing")])
@pytest.mark.parametrize(
    "headers",
    [
        {"X-Token": ""},
        {"X-Token": "wröng"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Host": "example.org"},
    ],
    ids=str,
)
def test_a_stranger_is_refused(server, method, path, headers):
    assert raw(server, method, path, headers) == 403
    assert server.status["progress"] is None


def test_its_own_page_is_answered(server):
    assert raw(server, "GET", f"/?token={server.token}", {"X-Token": "", "Origin": server.origin}) == 200


@pytest.mark.parametrize("name", ["../x.shp", "..\\x.shp", "/tmp/x.shp", "C:x.shp", "..", "", "a\0.shp", "a" * 300])
def test_an_upload_cannot_climb_out(server, home, name):
    before = files_in(home)
    assert server.request("PUT", f"/uploads/{DROP}", params={"name": name}, data=b"x").status_code == 400
    assert files_in(home) == before


def test_no_request_can_name_a_path(server):
    for target in ("/views/..%2Fwork", "/views/../work", "/plans/../work", "/plans/%2e%2e/work"):
        assert raw(server, "GET", target, {}) == 404
    assert raw(server, "PUT", "/uploads/%2e%2e?name=x.shp", {}) == 400
    before = server.status
    (file,) = (each["id"] for each in before["files"])
    for edit in (
        *({"do": "set", "key": key, "text": "../x.shp"} for key in ("sites.file", "sites", "boundary", "wind.rose")),
        {"do": "set", "key": "scenarios", "text": '{a = {boundary = "../x.shp"}}'},
        {"do": "set", "key": "crs", "text": "+proj=longlat +nadgrids=../x.gsb"},
        {"do": "set_reading_key", "file": file, "key": "file", "text": "../x.shp"},
        {"do": "give_role", "file": "../x.shp", "role": "boundary.file"},
        {"do": "give_role", "file": file, "role": "existing.plan"},
        {"do": "add_table", "key": "boundary"},
    ):
        assert server.attempt("/edit", edit=edit).status_code == 400, edit
    assert server.status["edition"] == before["edition"]


def test_a_new_project_file_stays_in_the_folder(server, home):
    server.act("/save_project", name="../outside")
    assert (home / "own" / "outside.toml").exists() and not (home / "outside.toml").exists()
    assert server.attempt("/save_project", name="farm").status_code == 400


def test_too_much_is_refused_before_it_is_read(server, home):
    before = files_in(home)
    assert raw(server, "PUT", f"/uploads/{DROP}?name=x.tif", {"Content-Length": str(MOST_FILE_BYTES + 1)}) == 413
    assert server.request("POST", "/edit", data=b" " * 1_000_001).status_code == 413
    assert files_in(home) == before


def test_a_second_tab_is_told_of_a_change_and_cannot_overwrite_it(server):
    seen = server.status
    server.edit("forbid", site="EW1")
    late = server.request("POST", "/edit", json={"edition": seen["edition"], "edit": {"do": "require", "site": "EW1"}})
    assert late.status_code == 409
    assert server.request("GET", f"/status?after={seen['revision']}").json()["whatIfs"]["forbid"] == ["EW1"]


def test_a_killed_worker_leaves_the_server_and_the_work_whole(server):
    server.edit("forbid", site="EW1")
    server.act("/plan")
    server.planned()
    workers = server.workers
    for worker in workers:
        worker.suspend()
    server.act("/plan")
    for worker in workers:
        worker.kill()
    status = server.until(lambda status: not status["progress"])
    assert "ended without an answer" in status["faults"][0]["text"]
    server.act("/plan")
    assert len(built(server.planned())) == 5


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
    assert server.status["before"] == first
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


def test_errors_name_their_field(server):
    assert server.edit("set", key="limits.max_mw", text="-5")["faults"][0]["key"] == "limits.max_mw"
    assert server.attempt("/plan").status_code == 400
    server.act("/undo")
    server.edit("set", key="sites.power_mw", text="mocc")
    (fault,) = server.until(lambda status: status["faults"])["faults"]
    assert fault["key"] == "sites.power_mw" and '"moc"' in fault["text"]
    assert "not saved" in server.attempt("/save_project").json()["error"]


@pytest.mark.parametrize("text", ["3,5", "500,000", "500.000", "1 000", "1.000.000"])
def test_a_number_with_two_meanings_is_refused(server, text):
    assert server.attempt("/edit", edit={"do": "set", "key": "sites.penalty", "text": text}).status_code == 400


def values_of(status, table):
    (form,) = (form for form in status["forms"] if form["key"] == table)
    return {field["name"]: field["value"] for field in form["fields"]}


def test_each_role_of_a_file_keeps_its_own_layer(server, tmp_path):
    for name, x in (("forest", 0), ("lake", 600)):
        layer([shapely.Point(x, 0).buffer(50)]).to_file(tmp_path / "limits.gpkg", layer=name)
    file = server.drop(tmp_path / "limits.gpkg")["limits.gpkg"]
    assert server.until(lambda status: status["files"][1]["found"])["files"][1]["found"] == {
        "layers": ["forest", "lake"]
    }
    for name in ("forest", "lake"):
        server.edit("set_reading_key", file=file, key="layer", text=name)
        status = server.edit("give_role", file=file, role="exclusions.file")
    assert [values_of(status, f"exclusions.{number}")["layer"] for number in (0, 1)] == ["forest", "lake"]


@pytest.mark.parametrize("role", ROLES)
def test_any_role_may_come_first_and_be_taken_back(server, role):
    (file,) = (each["id"] for each in server.status["files"])
    status = server.edit("give_role", file=file, role=role)
    assert not any("unknown key" in fault["text"] or "file is missing" in fault["text"] for fault in status["faults"])
    (use,) = (use for use in status["files"][0]["uses"] if use["role"] == ROLES[role])
    assert use not in server.edit("take_role", file=file, key=use["key"])["files"][0]["uses"]


def test_undo_brings_back_a_file_that_had_no_role(server, tmp_path):
    server.edit("forbid", site="EW1")
    server.edit("remove_file", file=server.drop(*write_layers(tmp_path).glob("domy.*"))["domy.shp"])
    status = server.act("/undo")
    assert ([file["name"] for file in status["files"]], status["undo"]) == (["turbiny.shp", "domy.shp"], "Forbid EW1")
    assert [file["name"] for file in server.act("/redo")["files"]] == ["turbiny.shp"]


def test_a_corrected_file_takes_the_roles_of_the_old_one(server, tmp_path):
    (old,) = (each["id"] for each in server.status["files"])
    new = server.drop(*write_layers(tmp_path).glob("turbiny.*"))["turbiny.shp"]
    status = server.edit("replace_file", file=old, by=new)
    assert [(file["id"], len(file["uses"])) for file in status["files"]] == [(new, 1)]
    assert values_of(status, "sites")["id"] == "nazwa"


def test_choices_of_sites_that_are_gone_can_be_cleared(server):
    server.edit("forbid", site="Nowhere")
    (fault,) = server.until(lambda status: status["faults"])["faults"]
    assert server.edit("clear", key=fault["key"])["whatIfs"]["forbid"] == []


def test_parts_that_come_later_join_their_layer(server, tmp_path):
    layers = write_layers(tmp_path)
    server.drop(layers / "domy.dbf")
    server.drop(layers / "domy.shp", layers / "domy.shx")
    assert list(server.drop(layers / "domy.prj", layers / "domy.cpg")) == ["turbiny.shp", "domy.shp"]
    found = server.until(lambda status: status["files"][1]["found"])["files"][1]["found"]
    assert (found["crs"], found["columns"]) == (POLAND, ["adres"])
    # Another layer of the same name takes none of these parts.
    server.drop(layers / "domy.shp", layers / "domy.shx")
    assert "CRS" in server.until(lambda status: status["files"][2]["found"])["files"][2]["found"]["error"]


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
    server.edit("reload")
    assert "not overwritten" in server.attempt("/save_project").json()["error"]
    server.act("/undo")
    assert "another scenario" in server.attempt("/save_project", scenario="one").json()["error"]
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
    assert not server.edit("reload")["isChangedOutside"]


def test_work_outlives_the_server_and_is_open_in_only_one(tmp_path, monkeypatch):
    project_file = write_project(tmp_path / "own")
    with serving(tmp_path, project_file, state=tmp_path / "state") as server:
        server.edit("forbid", site="EW1")
        server.act("/plan")
        plan = server.planned()
        server.act("/keep", name="Five")
        monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
        command = [sys.executable, "-m", "windplan", "serve", project_file, "--no-browser"]
        second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert second.returncode == 2 and "open in another" in second.stderr
        workers = server.workers
        server.process.kill()
    assert psutil.wait_procs(workers, timeout=30)[1] == [] or {each.status() for each in workers} == {"zombie"}
    with serving(tmp_path, project_file, state=tmp_path / "state") as server:
        assert server.planned() == plan
        assert server.status["kept"] == [{"name": "Five", "isPresent": True}]
        assert server.act("/undo")["whatIfs"]["forbid"] == []
