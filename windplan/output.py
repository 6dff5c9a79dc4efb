"""Write an output folder whole or not at all, and destroy nothing in it that a person made (docs/folders.md).

A folder's summary.json lists under "files" what windplan wrote there, and has their "checksums". Only a file that
still matches its checksum, and is no input, is ever deleted. The summary's "kind" is "comparison" or "sweep", and
absent for a plan; one kind never replaces another.
"""

from __future__ import annotations

import ctypes
import hashlib
import json
import logging
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.geojson import json_text
from windplan.wording import listing

log = logging.getLogger(__name__)

SUMMARY = "summary.json"
# The checksum of summary.json is that of its text with this in the checksum's place.
_BLANK = "0" * 64
# SQLite holds the latest edits of an open GeoPackage in files with these endings.
_JOURNALS = ("-wal", "-shm", "-journal")
_STAGING = ".windplan-"
_STAGING_NAME = re.compile(r"\.windplan-[0-9a-f]{12}")
_ABANDONED_AFTER_S = 3600.0

Files = Mapping[str, str | bytes]
Checksums = dict[str, str | None]


def with_summary(files: Files, summary: Mapping[str, Any]) -> dict[str, bytes]:
    """Return `files` and, before them, a summary.json that lists them all with their checksums."""
    contents = {name: _as_bytes(content) for name, content in files.items()}
    checksums = {name: _checksum(content) for name, content in sorted(contents.items())}

    def text(own_checksum: str) -> bytes:
        listed = {"files": sorted([*files, SUMMARY]), "checksums": checksums | {SUMMARY: own_checksum}}
        return _as_bytes(json_text({**summary, **listed}, indent=2) + "\n")

    return {SUMMARY: text(_checksum(text(_BLANK))), **contents}


def write_folder(folder: Path, files: Files, summary: Mapping[str, Any], *, inputs: Collection[Path] = ()) -> Path:
    """Write `files`, by their relative paths, and summary.json in place of what windplan wrote to `folder` before.

    Earlier files that have changed since, or are among the `inputs`, move to a subfolder that a warning names.
    """
    contents = with_summary(files, summary)
    target = folder.resolve()
    try:
        earlier = _replaceable(folder, contents, summary.get("kind", "plan"))
        kept = _to_keep(target, earlier, inputs)
        aside = _free_subfolder(target, contents)
        swappable = not target.exists() or (not kept and _holds_only(target, earlier))
        remove_abandoned(target.parent)
        remove_abandoned(target)
        with staging_in(target.parent if swappable else target) as staging:
            for name, content in contents.items():
                _write_through(staging / name, content)
            if not target.exists():
                staging.rename(target)
            elif not (swappable and _exchange(staging, target)):
                leaving = dict.fromkeys(earlier, staging / _STAGING) | dict.fromkeys(kept, target / aside)
                _replace_files(staging, target, contents, leaving)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the output ({error.strerror or error}); what was there is unchanged. "
            "Make room, close programs that have its files open, or choose another output folder."
        ) from None
    for reason in dict.fromkeys(kept.values()):
        names = [name for name in kept if kept[name] == reason]
        log.warning("Kept in %s: %s (%s).", folder / aside, listing(names, 10), reason)
    return folder


def check_folder(
    folder: Path, names: Collection[str] = (), *, kind: str = "plan", inputs: Collection[Path] = ()
) -> None:
    """Refuse, before any work is done, a folder that cannot take the files `names` or in which `inputs` would go."""
    try:
        earlier = _replaceable(folder, [SUMMARY, *names], kind)
        if read := _among_inputs(folder, earlier, inputs):
            raise InputError(
                f"{folder / read[0]} is an input of this run, and the output would take its place. "
                "Choose another output folder, or read a copy that lies elsewhere."
            )
        for place in {folder, *((folder / name).parent for name in earlier)}:
            _try_writing(place.resolve())
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the output there ({error.strerror or error}). Choose another output folder."
        ) from None


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode("utf-8", "replace") if isinstance(content, str) else content


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _replaceable(folder: Path, names: Collection[str], kind: str) -> Checksums:
    """Return the files that windplan wrote to a folder, once `names` are seen to overwrite no others."""
    blocker = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not blocker.is_dir():
        raise InputError(f"{blocker} is a file, so the output cannot go to {folder}. Choose another output folder.")
    earlier, earlier_kind = _written_before(folder)
    if earlier and earlier_kind != kind:
        raise InputError(
            f"{folder} holds a {earlier_kind}, which a {kind} would replace. Choose another output folder."
        )
    if foreign := [name for name in names if name not in earlier and os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} holds {listing(foreign, 20)}, not written by windplan, which the output would overwrite. "
            "Move what is named, or choose another output folder."
        )
    return earlier


def _written_before(folder: Path) -> tuple[Checksums, str]:
    """Return the listed files that are still there, each with its checksum if it has one, and the folder's kind."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        checksums = dict(summary.get("checksums") or {})
        names = [name for name in summary["files"] if _lies_in(folder, name)]
        return {name: checksums.get(name) for name in names}, summary.get("kind", "plan")
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}, ""


def _lies_in(folder: Path, name: str) -> bool:
    path = folder / name
    is_plain = bool(Path(name).name) and not Path(name).is_absolute() and ".." not in Path(name).parts
    return is_plain and os.path.lexists(path) and path.parent.resolve().is_relative_to(folder.resolve())


def _to_keep(folder: Path, earlier: Checksums, inputs: Collection[Path]) -> dict[str, str]:
    """Return why each of the earlier files that must not be deleted is kept."""
    kept = dict.fromkeys(_among_inputs(folder, earlier, inputs), "an input of this run")
    for name, checksum in earlier.items():
        if journals := [name + ending for ending in _JOURNALS if (folder / (name + ending)).exists()]:
            kept |= dict.fromkeys([name, *journals], "open in another program")
        elif not isinstance(checksum, str):
            kept.setdefault(name, "written without checksums, so edits cannot be told")
        elif not _is_unchanged(folder, name, checksum):
            kept.setdefault(name, "changed since windplan wrote it")
    for name in earlier:
        drawing = name.removesuffix(".prj") + ".dxf"
        if drawing in kept:
            kept.setdefault(name, f"the CRS of {drawing}")
    return kept


def _is_unchanged(folder: Path, name: str, checksum: str) -> bool:
    path = folder / name
    if path.is_symlink() or not path.is_file() or not os.access(path, os.R_OK):
        return False
    content = path.read_bytes()
    if name == SUMMARY:
        content = content.replace(_as_bytes(checksum), _as_bytes(_BLANK))
    return _checksum(content) == checksum


def _among_inputs(folder: Path, names: Collection[str], inputs: Collection[Path]) -> list[str]:
    """Return the files that are inputs under whatever path, or that lie in an input folder at or below `folder`."""
    present = [path for path in inputs if os.path.exists(path)]  # noqa: PTH110 (it never raises)
    found = []
    for name in names:
        places = [folder / part for part in (Path(name), *Path(name).parents)]
        if any(place.exists() and place.samefile(path) for place in places for path in present):
            found.append(name)
    return found


def _free_subfolder(folder: Path, names: Collection[str]) -> str:
    taken = {Path(name).parts[0] for name in names}
    subfolders = (f"kept-{number}" for number in count(1))
    return next(name for name in subfolders if name not in taken and not os.path.lexists(folder / name))


def _holds_only(folder: Path, ours: Collection[str]) -> bool:
    """Tell whether the folder can be swapped for another with nothing lost and nobody left standing in it."""
    if Path.cwd().is_relative_to(folder) or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK):
        return False
    known = {path for name in ours for path in (Path(name), *Path(name).parents)}
    return all(path.relative_to(folder) in known and not path.is_symlink() for path in folder.rglob("*"))


def _try_writing(folder: Path) -> None:
    """Write a file as if into `folder`, and leave nothing behind. Permissions alone do not tell of network drives."""
    home = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    with staging_in(home) as staging:
        trial = staging / folder.relative_to(home)
        trial.mkdir(parents=True, exist_ok=True)
        (trial / SUMMARY).write_bytes(b"{}")


@contextmanager
def staging_in(home: Path) -> Iterator[Path]:
    """Yield a new hidden folder. It is locked, so that other runs can tell it from one that a killed run left."""
    staging = home / f"{_STAGING}{secrets.token_hex(6)}"
    staging.mkdir(parents=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, staging, ignore_errors=True)
        with suppress(OSError):
            _lock(staging, stack)
        yield staging


def _lock(folder: Path, stack: ExitStack) -> None:
    """Hold a folder until the stack closes or the process ends. Raise BlockingIOError if another holds it."""
    if sys.platform == "win32":
        raise OSError("folders cannot be locked")
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    stack.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def remove_abandoned(home: Path) -> None:
    """Remove the staging folders that killed runs left in a folder."""
    for staging in home.glob(f"{_STAGING}*"):
        with suppress(OSError), ExitStack() as stack:
            if _STAGING_NAME.fullmatch(staging.name) and _is_abandoned(staging, stack):
                shutil.rmtree(staging)


def _is_abandoned(staging: Path, stack: ExitStack) -> bool:
    # Age has to tell where nothing can be locked, and of an empty folder, whose maker may be about to lock it.
    is_old = time.time() - staging.stat().st_mtime > _ABANDONED_AFTER_S
    if not any(staging.iterdir()):
        return is_old
    try:
        _lock(staging, stack)
    except BlockingIOError:
        return False
    except OSError:
        return is_old
    return True


def _write_through(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(staging: Path, target: Path) -> bool:
    """Swap two folders in one step, which Linux and macOS can do on most file systems."""
    if sys.platform not in ("linux", "darwin"):
        return False
    shutil.copymode(target, staging)
    libc, here, swap = ctypes.CDLL(None), -100, 2
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(here, bytes(staging), here, bytes(target), swap) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(bytes(staging), bytes(target), swap) == 0


def _replace_files(staging: Path, target: Path, names: Collection[str], leaving: Mapping[str, Path]) -> None:
    """Move each old file to its folder in `leaving` and the new ones in, and move all back if one fails.

    The old summary leaves last and the new one comes first, so that after a kill every file there is still listed.
    """
    moves = [(target / name, leaving[name] / name) for name in sorted(leaving, key=lambda name: name == SUMMARY)]
    moves += [(staging / name, target / name) for name in sorted(names, key=lambda name: name != SUMMARY)]
    done = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise
    finally:
        touched = {parent for move in moves for path in move for parent in path.parents if target in parent.parents}
        for subfolder in sorted(touched, reverse=True):
            with suppress(OSError):
                subfolder.rmdir()
