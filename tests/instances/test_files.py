import subprocess
import sys

import pytest

from windplan.errors import InputError
from windplan.instances.files import text_writer, write_files


def test_a_failed_writer_leaves_everything_as_it_was(tmp_path):
    def fill_the_disk(path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match=r"b: cannot write it \(No space"):
        write_files({tmp_path / "a": text_writer("new"), tmp_path / "b": fill_the_disk})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


KILLED = """
import os, sys
from pathlib import Path
from windplan.instances.files import write_files
write_files({Path(sys.argv[1]): lambda path: (path.write_text("half"), os._exit(9))})
"""


def test_the_next_run_removes_what_a_kill_left(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "a"], check=False).returncode == 9
    assert list(tmp_path.glob(".windplan-*"))
    write_files({tmp_path / "a": text_writer("new"), tmp_path / "b": text_writer("new")})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
