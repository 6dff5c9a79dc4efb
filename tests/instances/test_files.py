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
