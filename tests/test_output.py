import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from windplan import InputError, output
from windplan.output import write_folder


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
    assert json.loads(now.pop("summary.json")) == {"files": ["a.txt", "summary.json"]}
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
