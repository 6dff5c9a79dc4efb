"""Show GDAL only checked files, under plain names in a scratch folder.

GDAL opens what lies beside a file and reads meaning into paths. In a folder of our own it finds neither.
"""

from __future__ import annotations

import gzip
import shutil
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePath, PureWindowsPath

from pyproj import CRS
from pyproj.exceptions import CRSError

from windplan.errors import InputError
from windplan.reading.file_sizes import check_archive, check_size


def existing_path(file: str, key: str, folder: Path) -> Path:
    """Return the file or folder that the setting `key` names."""
    if "://" in file or file.startswith("/vsi"):
        raise InputError(f"{file}: addresses are not fetched ({key}). Download the file, and give its path.")
    try:
        paths = [folder / Path(text).expanduser() for text in (file, file.replace("\\", "/"))]
        return next(path for path in paths if path.is_file() or path.is_dir())
    except (StopIteration, OSError, RuntimeError):
        raise InputError(
            f"{file}: there is no such file ({key}). Check the path; it was sought at {folder / file}."
        ) from None


def head(path: Path, size_bytes: int = 4096) -> bytes:
    """Return a file's first bytes."""
    with path.open("rb") as file:
        return file.read(size_bytes)


def beside(path: Path, suffix: str) -> Path | None:
    """Return the file with the same stem and another suffix, in upper or lower case."""
    if (exact := path.with_name(path.stem + suffix)).is_file():
        return exact
    wanted = exact.name.casefold()
    return next((each for each in path.parent.iterdir() if each.name.casefold() == wanted and each.is_file()), None)


def prj_crs(path: Path) -> CRS | None:
    """Return the CRS in the .prj beside a file, if there is one."""
    if (prj := beside(path, ".prj")) is None:
        return None
    data = head(prj, 100_000)
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace").strip()
    if not text:
        return None
    try:
        return _identified(text)
    except CRSError:
        raise InputError(
            f'{prj.name} holds no CRS that can be read. Give one in the layer\'s table, as in crs = "EPSG:32721".'
        ) from None


@cache
def _identified(text: str) -> CRS:
    """Looking up a CRS's code is slow, and a project's layers mostly have one CRS."""
    crs = CRS(text) if text.upper().removeprefix("EPSG:").isdecimal() else CRS.from_wkt(text)
    return CRS(code) if (code := crs.to_epsg(min_confidence=90)) else crs


def stage(path: Path, target: Path) -> Path:
    """Make a file appear at `target`, without a copy where the system allows links."""
    check_size(path.name, path.stat().st_size)
    link(path, target)
    return target


def link(path: Path, target: Path) -> None:
    """Make a file of any size appear at `target`."""
    for make in (target.symlink_to, target.hardlink_to):
        try:
            return make(path.resolve())
        except OSError:
            continue
    shutil.copyfile(path, target)
    return None


def is_junk(place: PurePath) -> bool:
    """Tell the hidden files that macOS and others add to folders and archives."""
    return any(part.startswith(".") or part == "__MACOSX" for part in place.parts)


def unpack_gzip(path: Path, folder: Path) -> Path:
    """Write the one file that a gzip file holds into a folder."""
    check_archive(path)
    target = folder / path.stem
    with gzip.open(path) as packed, target.open("wb") as file:
        shutil.copyfileobj(packed, file)
    return target


def unpack(path: Path, folder: Path, is_wanted: Callable[[PurePath], bool]) -> list[Path]:
    """Write the wanted members of a zip file into a folder, as plain files."""
    check_archive(path)
    files = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            place = PureWindowsPath(member.filename)
            if member.filename.endswith(("/", "\\")) or is_junk(place) or not is_wanted(place):
                continue
            files.append(folder.joinpath(*(part.replace(":", "_") for part in place.parts)))
            files[-1].parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, files[-1].open("wb") as file:
                shutil.copyfileobj(packed, file)
    return files
