"""The synthetic example farm, which is installed with the package."""

from __future__ import annotations

import shutil
from pathlib import Path

from windplan.errors import InputError

_FOLDERS = ("sites", "layers")


def copy_example(folder: Path) -> Path:
    """Copy the example into a folder, overwriting nothing, and return the path of its project file."""
    here = Path(__file__).resolve().parent
    # A wheel holds the example inside this package, and a checkout at its top.
    home = here if (here / _FOLDERS[0]).is_dir() else here.parents[1]
    files = [path for name in _FOLDERS for path in (home / name).iterdir() if path.is_file() and path.suffix != ".py"]
    try:
        copies = {folder / path.relative_to(home): path for path in files}
        for copy, path in copies.items():
            if copy.exists() and copy.read_bytes() != path.read_bytes():
                raise InputError(f"{copy} is already there and would be overwritten. Choose another folder.")
        for copy, path in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the example ({error.strerror}). Choose another folder.") from None
    return folder / "sites" / "farm.toml"
