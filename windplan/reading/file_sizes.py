"""Limits on what is read, well above real use, and the checks that refuse more before any heavy work."""

from __future__ import annotations

import bz2
import gzip
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from windplan.errors import InputError

MOST_FILE_BYTES = 2_000_000_000
MOST_UNPACKED_BYTES = 4_000_000_000
MOST_DOCUMENT_BYTES = 500_000_000  # for formats that are parsed whole, which takes several times their size
MOST_EXTRACT_BYTES = 10_000_000_000  # for OpenStreetMap extracts, which are streamed
MOST_MEMBERS = 50_000
MOST_FEATURES = 2_000_000
MOST_VERTICES = 50_000_000
MOST_CELLS = 200_000_000

_CURE = "Cut it down to the farm's surroundings in a GIS."


def check_size(name: str, size_bytes: int, most_bytes: int | None = None) -> None:
    """Refuse a file that is too large."""
    most_bytes = most_bytes or MOST_FILE_BYTES
    if size_bytes > most_bytes:
        raise InputError(f"{name} has {size_bytes / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. {_CURE}")


def check_counts(name: str, *, features: int = 0, vertices: int = 0) -> None:
    """Refuse too many features or vertices."""
    for count, most, what in ((features, MOST_FEATURES, "features"), (vertices, MOST_VERTICES, "vertices")):
        if count > most:
            raise InputError(f"{name} has more than {most:,} {what}, which is the limit. {_CURE}")


def check_archive(path: Path) -> None:
    """Refuse a zip, gzip or bzip2 file that is damaged, unpacks to too much or names places outside itself."""
    check_size(path.name, path.stat().st_size)
    try:
        if path.suffix.lower() in (".gz", ".bz2"):
            _check_stream(path)
        else:
            _check_zip(path)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"{path.name} cannot be read: it is damaged ({error}). Download or save it again.") from None


def _check_zip(path: Path) -> None:
    """Trust the stated sizes, because Python's zipfile unpacks no more than they say."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > MOST_MEMBERS:
        raise InputError(f"{path.name} holds more than {MOST_MEMBERS:,} files. Unpack it, and name the one you want.")
    _check_unpacked(path, sum(member.file_size for member in members))
    for member in members:
        place = PureWindowsPath(member.filename)
        if place.anchor or ".." in place.parts:
            raise InputError(f'{path.name} holds "{member.filename}", a path that leads outside it. Pack it again.')
        if member.flag_bits & 1:
            raise InputError(f"{path.name} needs a password. Unpack it, and name the file inside.")


def _check_stream(path: Path) -> None:
    """Count the bytes, because these formats state no size that can be trusted."""
    size_bytes = 0
    with gzip.open(path) if path.suffix.lower() == ".gz" else bz2.open(path) as stream:
        while block := stream.read(1 << 22):
            size_bytes += len(block)
            _check_unpacked(path, size_bytes)


def _check_unpacked(path: Path, size_bytes: int) -> None:
    if size_bytes > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path.name} unpacks to more than {MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit. {_CURE}"
        )
