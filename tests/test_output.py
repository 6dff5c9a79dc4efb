import errno
import hashlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import windplan
from tests.farms import write_project
from windplan import InputError, output
from windplan.output import check_folder, write_folder
from windplan.project.inputs import input_paths


def content(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(params=["alone", "beside the planner's files"])
def earlier(request, tmp_path):
    folder = write_folder(tmp_path / "out", {"a.txt": "old", "sub/stale.txt": "old"}, {})
    if request.param != "alone":
        (folder / "notes.txt").write_text("mine")
    return folder


def test_only_windplans_own_files_are_replaced(earlier):
    mine = {name: text for name, text in content(earlier).items() if name == "notes.txt"}
    write_folder(earlier, {"a.txt": "new"}, {})
    now = content(earlier)
    summary = json.loads(now.pop("summary.json"))
    assert summary["files"] == ["a.txt", "summary.json"]
    assert summary["checksums"]["a.txt"] == hashlib.sha256(b"new").hexdigest()
    assert now == {"a.txt": b"new", **mine}
    assert [path.name for path in earlier.parent.iterdir()] == ["out"]


def test_a_full_disk_leaves_the_earlier_output_whole(earlier, monkeypatch):
    before, calls = content(earlier.parent), []

    def fill_up(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(InputError, match="No space left"):
        write_folder(earlier, {"a.txt": "new", "b.txt": "new"}, {})
    assert content(earlier.parent) == before


def test_a_locked_file_leaves_the_earlier_output_whole(earlier, monkeypatch):
    before, replace = content(earlier), Path.replace

    def refuse_one(source, destination):
        if destination.name == "b.txt":
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, destination)

    monkeypatch.setattr(output, "_exchange", lambda staging, target: False)
    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(InputError, match="in use"):
        write_folder(earlier, {"a.txt": "new", "b.txt": "new"}, {})
    assert content(earlier) == before


def test_a_planners_file_of_the_same_name_is_not_overwritten(tmp_path):
    (tmp_path / "sites.geojson").write_text("mine")
    with pytest.raises(InputError, match="not written by windplan"):
        write_folder(tmp_path, {"sites.geojson": "ours"}, {})
    assert content(tmp_path) == {"sites.geojson": b"mine"}


def test_an_edited_summary_cannot_have_other_files_deleted(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    (tmp_path / "keep.txt").write_text("mine")
    listed = ["summary.json", "../keep.txt", str(tmp_path / "keep.txt")]
    (tmp_path / "out" / "summary.json").write_text(json.dumps({"files": listed}))
    write_folder(tmp_path / "out", {}, {})
    assert (tmp_path / "keep.txt").read_text() == "mine"


KILLED_WHILE_WRITING = """
import os, sys
from pathlib import Path
from windplan.output import write_folder
calls = []
os.fsync = lambda descriptor: calls.append(descriptor) or len(calls) < 2 or os._exit(9)
write_folder(Path(sys.argv[1]), {"a.txt": "new", "b.txt": "new"}, {})
"""


def test_a_kill_while_writing_leaves_the_earlier_output_whole(earlier):
    before = content(earlier)
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, earlier], check=False).returncode == 9
    assert {name: data for name, data in content(earlier).items() if not name.startswith(".windplan-")} == before
    assert list(earlier.parent.rglob(".windplan-*"))
    write_folder(earlier, {"a.txt": "new"}, {})
    assert not list(earlier.parent.rglob(".windplan-*"))


KILLED_WHILE_MOVING = """
import os, sys
from pathlib import Path
from windplan.output import write_folder
calls, replace = [], Path.replace
Path.replace = lambda *paths: os._exit(9) if len(calls) == int(sys.argv[2]) else calls.append(replace(*paths))
write_folder(Path(sys.argv[1]), {"a.txt": "new", "b.txt": "new"}, {})
"""


@pytest.mark.parametrize("moves", [1, 3, 5])
def test_a_kill_while_moving_loses_no_edit_and_blocks_no_later_run(tmp_path, moves):
    folder = write_folder(tmp_path / "out", {"a.txt": "old", "b.txt": "old"}, {})
    (folder / "a.txt").write_text("mine")
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_MOVING, folder, str(moves)], check=False).returncode == 9
    write_folder(folder, {"a.txt": "newer", "b.txt": "newer"}, {})
    assert sorted(content(folder)) == ["a.txt", "b.txt", "kept-1/a.txt", "summary.json"]
    assert content(folder)["kept-1/a.txt"] == b"mine"


def test_the_staging_folder_of_a_live_run_is_left_alone(tmp_path, monkeypatch):
    def let_another_run_write(descriptor):
        monkeypatch.setattr(os, "fsync", lambda descriptor: None)
        write_folder(tmp_path / "other", {}, {})

    monkeypatch.setattr(os, "fsync", let_another_run_write)
    assert sorted(content(write_folder(tmp_path / "out", {"a.txt": "new"}, {}))) == ["a.txt", "summary.json"]


@pytest.mark.parametrize("name", ["a.txt", "sub/stale.txt", "summary.json"])
def test_each_edit_is_kept_under_a_name_that_is_told(earlier, caplog, name):
    for number in (1, 2):
        edited = (earlier / name).read_bytes() + b" "
        (earlier / name).write_bytes(edited)
        write_folder(earlier, {"a.txt": "old", "sub/stale.txt": "old"}, {})
        assert content(earlier / f"kept-{number}") == {name: edited}
        assert f"{earlier / f'kept-{number}'}: {name} (changed" in caplog.text


def test_a_folder_in_the_place_of_a_file_is_kept(earlier):
    (earlier / "a.txt").unlink()
    (earlier / "a.txt").mkdir()
    (earlier / "a.txt" / "notes.txt").write_text("mine")
    write_folder(earlier, {"a.txt": "new"}, {})
    assert content(earlier / "kept-1") == {"a.txt/notes.txt": b"mine"}


def test_edits_that_are_still_in_a_geopackages_journal_are_kept(tmp_path):
    with closing(sqlite3.connect(tmp_path / "empty.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    written = (tmp_path / "empty.gpkg").read_bytes()
    folder = write_folder(tmp_path / "out", {"plan.gpkg": written}, {})
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        database.execute("CREATE TABLE reroute AS SELECT 7")
        assert (folder / "plan.gpkg").read_bytes() == written
        write_folder(folder, {"plan.gpkg": written}, {})
    with closing(sqlite3.connect(folder / "kept-1" / "plan.gpkg")) as database:
        assert database.execute("SELECT * FROM reroute").fetchall() == [(7,)]


def test_a_kept_drawing_keeps_its_crs(tmp_path):
    write_folder(tmp_path, {"plan.dxf": "old", "plan.prj": "old"}, {})
    (tmp_path / "plan.dxf").write_text("mine")
    write_folder(tmp_path, {}, {})
    assert content(tmp_path / "kept-1") == {"plan.dxf": b"mine", "plan.prj": b"old"}


def test_a_failure_puts_an_edited_file_back(earlier, monkeypatch):
    (earlier / "a.txt").write_text("mine")
    before, replace = content(earlier), Path.replace

    def refuse_one(source, destination):
        if destination.name == "b.txt":
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(InputError, match="in use"):
        write_folder(earlier, {"b.txt": "new"}, {})
    assert content(earlier) == before
    assert not (earlier / "kept-1").exists()


def test_a_folder_without_checksums_is_kept_whole_and_only_once(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "format_1" / "plan", tmp_path / "out")
    before, plan = content(folder), windplan.Plan.load(folder)
    plan.save(folder)
    plan.save(folder)
    assert content(folder / "kept-1") == before
    assert not (folder / "kept-2").exists()


@pytest.mark.parametrize("path", ["out/sub/stale.txt", "out/sub", "out", "link.txt"])
def test_an_input_is_refused_before_the_work_and_kept_after_it(earlier, path):
    (earlier.parent / "link.txt").symlink_to(earlier / "sub" / "stale.txt")
    with pytest.raises(InputError, match="is an input"):
        check_folder(earlier, inputs=[earlier.parent / path])
    write_folder(earlier, {}, {}, inputs=[earlier.parent / path])
    assert content(earlier / "kept-1")["sub/stale.txt"] == b"old"


def test_a_projects_inputs_are_all_its_files_and_no_other_text(tmp_path):
    project = windplan.Project(
        name="a.shp",
        sites={"file": "b.shp", "layer": "c.shp"},
        substations={"lat": 0, "lon": 0},
        corridors=["d.shp"],
        terrain={"elevation": ["e.tif", "f.tif"]},
        scenarios={"other": {"sites.file": "g.shp"}},
    )
    assert sorted(path.name for path in input_paths(project)) == ["b.shp", "d.shp", "e.tif", "f.tif", "g.shp"]


COMMANDS = {"plan": ["plan", "--engine", "gw"], "sweep": ["sweep", "--engine", "gw", "--samples", 1, "--jobs", 1]}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
@pytest.mark.quick_cases(1)
def test_a_command_keeps_edits_and_refuses_to_replace_its_input(cli, tmp_path, command):
    arguments = [*command, write_project(tmp_path), "--out", "out"]
    cli(*arguments)
    Path("out/map.html").write_text("mine")
    assert f"Kept in {Path('out/kept-1')}: map.html" in cli(*arguments).err
    before = content(Path("out"))
    assert before["kept-1/map.html"] == b"mine"
    refused = cli(*arguments, "--set", "sites.file=out/sites.geojson")
    assert (refused.code, content(Path("out"))) == (2, before)
    assert "read a copy" in refused.err
    shutil.copy("out/sites.geojson", "copy.geojson")
    assert cli(*arguments, "--set", "sites.file=copy.geojson").code == 0


def test_saving_keeps_the_file_that_a_plan_was_made_from(tmp_path):
    project = windplan.Project.load(write_project(tmp_path), {"solver.engine": "gw"})
    folder = windplan.plan(project).save(tmp_path / "out")
    before = (folder / "sites.geojson").read_bytes()
    windplan.plan(project.replace({"sites.file": "out/sites.geojson"})).save(folder)
    assert content(folder / "kept-1") == {"sites.geojson": before}


def test_a_comparison_neither_replaces_its_inputs_nor_hides_what_it_keeps(cli, tmp_path):
    arguments = ["compare", write_project(tmp_path), "--engines", "gw", "--out", "out"]
    cli(*arguments)
    Path("out/table.csv").write_text("mine")
    assert "kept-1: table.csv" in cli(*arguments).err
    for more in (["out/gw"], ["--layout", "out/gw/cables.geojson"]):
        assert "is an input" in cli(*arguments, *more).err
    before = content(Path("out/gw"))
    windplan.compare("out/gw").save("out")
    assert content(Path("out/kept-2/gw")) == before


def test_a_comparison_keeps_an_edit_in_one_of_its_plans(tmp_path):
    comparison = windplan.compare(windplan.Project.load(write_project(tmp_path)), engines=["gw"])
    folder = comparison.save(tmp_path / "out")
    (folder / "gw" / "cables.geojson").write_text("mine")
    comparison.save(folder)
    assert content(folder / "kept-1") == {"gw/cables.geojson": b"mine"}


@pytest.mark.parametrize("fault", ["read-only", "long name", "a file of the planner's"])
def test_a_folder_that_cannot_take_the_plan_is_found_before_planning(cli, tmp_path, monkeypatch, fault):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    project = write_project(tmp_path)
    monkeypatch.setattr("windplan.pipeline.planner.plan", lambda project: pytest.fail("it planned"))
    if fault == "read-only":
        monkeypatch.setattr(Path, "mkdir", refuse)
    Path("cables.geojson").write_text("mine")
    before = sorted(tmp_path.iterdir())
    refused = cli("plan", project, "--out", {"read-only": "out", "long name": "a/" + "b" * 300}.get(fault, "."))
    assert refused.code == 2
    assert "another output folder" in refused.err
    assert sorted(tmp_path.iterdir()) == before
