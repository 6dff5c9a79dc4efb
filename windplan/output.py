"""Write an output folder whole or not at all, and touch no file in it that windplan did not write.

A folder's summary.json lists under "files" what windplan wrote there. Its "kind" is "comparison" or "sweep",
and absent for a plan; one kind never replaces another.
"""

from __future__ import annotations

import ctypes
import json
import os
import secrets
import shutil
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.geojson import json_text

SUMMARY = "summary.json"
_STAGING = ".windplan-"


def write_folder(folder: Path, files: Mapping[str, str | bytes], summary: Mapping[str, Any]) -> Path:
    """Write `files`, by their relative paths, and summary.json in place of what windplan wrote to `folder` before."""
    files = {**files, SUMMARY: json_text({**summary, "files": sorted([*files, SUMMARY])}, indent=2) + "\n"}
    target = folder.resolve()
    try:
        earlier = check_folder(folder, files, kind=summary.get("kind", "plan"))
        swappable = not target.exists() or _holds_only(target, earlier)
        home = target.parent if swappable else target
        staging = home / f"{_STAGING}{secrets.token_hex(6)}"
        try:
            for name, content in files.items():
                _write_through(staging / name, content)
            if not target.exists():
                staging.rename(target)
            elif not (swappable and _exchange(staging, target)):
                _replace_files(staging, target, files, earlier)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write the output ({error.strerror or error}); what was there is unchanged. "
            "Make room, close programs that have its files open, or choose another folder with --out."
        ) from None
    return folder


def check_folder(folder: Path, names: Collection[str] = (SUMMARY,), *, kind: str = "plan") -> set[str]:
    """Refuse a folder in which `names` would overwrite the planner's files. Return the files that are windplan's."""
    blocker = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not blocker.is_dir():
        raise InputError(f"{blocker} is a file, so the output cannot go to {folder}. Choose another folder with --out.")
    earlier, earlier_kind = _written_before(folder)
    if earlier and earlier_kind != kind:
        raise InputError(
            f"{folder} holds a {earlier_kind}, which a {kind} would replace. Choose another folder with --out."
        )
    for name in names:
        if name not in earlier and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} was not written by windplan and would be overwritten. "
                "Move it, or choose another folder with --out."
            )
    return earlier


def _written_before(folder: Path) -> tuple[set[str], str]:
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        names = {name for name in summary["files"] if (folder / name).parent.resolve().is_relative_to(folder.resolve())}
        return names, summary.get("kind", "plan")
    except (OSError, ValueError, KeyError, TypeError):
        return set(), ""


def _holds_only(folder: Path, ours: set[str]) -> bool:
    """Tell whether the folder can be swapped for another with nothing lost and nobody left standing in it."""
    if Path.cwd().is_relative_to(folder) or os.path.ismount(folder) or not os.access(folder.parent, os.W_OK):
        return False
    known = {str(path) for name in ours for path in (Path(name), *Path(name).parents)}
    return all(str(path.relative_to(folder)) in known for path in folder.rglob("*"))


def _write_through(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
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


def _replace_files(staging: Path, target: Path, names: Collection[str], earlier: set[str]) -> None:
    """Move the old files out and the new ones in, and move all back if one fails."""
    old = [name for name in sorted(earlier) if (target / name).is_file()]
    moves = [(target / name, staging / _STAGING / name) for name in old]
    moves += [(staging / name, target / name) for name in names]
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
    for emptied in {(target / name).parent for name in old} - {target}:
        with suppress(OSError):
            emptied.rmdir()
