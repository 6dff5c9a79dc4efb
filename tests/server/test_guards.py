"""The server, on loopback: whom it answers, what it refuses, and what it outlives."""

import http.client
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from tests.server.serving import built, files_in, serving, write_project
from windplan.server.files import MOST_FILE_BYTES

DROP = "0123456789abcdef"


def raw(server, method, target, headers):
    """Return the status code of a request that is sent just as it is written, with no body."""
    with closing(http.client.HTTPConnection(server.origin.removeprefix("http://"))) as connection:
        connection.request(method, target, headers={"X-Token": server.token} | headers)
        return connection.getresponse().status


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
        assert [(layout["name"], layout["isShown"]) for layout in server.status["kept"]] == [("Five", True)]
        assert server.act("/undo")["whatIfs"]["forbid"] == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal for one process")
def test_ctrl_c_does_not_reach_a_worker_that_is_starting(tmp_path, capfd):
    with serving(tmp_path, state=tmp_path / "state") as server:
        while not (workers := server.workers):
            assert server.process.poll() is None
        worker = workers[0]
        for _ in range(20):
            worker.send_signal(signal.SIGINT)
            time.sleep(0.01)
        assert worker in server.workers
    assert "Traceback" not in capfd.readouterr().err
