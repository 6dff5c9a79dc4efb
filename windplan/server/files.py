"""Files that are dropped on the page or drawn on it. Each drop has a folder of its own, so none replaces another."""

from __future__ import annotations

import json
import os
import re
from collections.abc import AsyncIterator, Iterable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from windplan.errors import InputError
from windplan.project.inputs import path_of
from windplan.project.toml_file import is_yaml
from windplan.server.store import Store
from windplan.server.tables import Outline, uses_of
from windplan.server.work import DRAWN, StoredPlan, checksum_of, new_id
from windplan.sidecars import is_part, shared_stem, with_sidecars

MOST_FILE_BYTES = 1_000_000_000
MOST_STORED_BYTES = 5_000_000_000
_MOST_NAME_BYTES = 200


class TooLargeError(InputError):
    """A request holds more than it may."""


def drop_folder(store: Store, drop: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{16}", drop):
        raise InputError("A drop is named by 16 hexadecimal digits.")
    return store.uploads / drop


async def receive(store: Store, drop: str, name: str, stated_bytes: int, chunks: AsyncIterator[bytes]) -> None:
    """Write one file of a drop, whole or not at all."""
    is_plain = name == PureWindowsPath(name).name and name.strip(". ") and name.isprintable()
    if not is_plain or len(name.encode()) > _MOST_NAME_BYTES or (os.name == "nt" and ":" in name):
        raise InputError(f"{name!r:.80} is no plain name of a file. Rename it.")
    path = drop_folder(store, drop) / name
    stored_bytes = sum(each.stat().st_size for each in store.uploads.rglob("*"))
    _refuse_size(name, stated_bytes, stored_bytes)
    path.parent.mkdir(exist_ok=True)
    if path.exists():
        raise InputError(f"Two of these files are called {name}. Drop them one after the other.")
    try:
        with path.open("xb") as file:
            async for chunk in chunks:
                _refuse_size(name, file.tell() + len(chunk), stored_bytes)
                file.write(chunk)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _refuse_size(name: str, size_bytes: int, stored_bytes: int) -> None:
    if size_bytes > MOST_FILE_BYTES:
        raise TooLargeError(
            f"{name} is over {MOST_FILE_BYTES / 1e9:g} GB, the most that the page takes. "
            "Clip it, or name it in a project file."
        )
    if size_bytes + stored_bytes > MOST_STORED_BYTES:
        raise TooLargeError(
            f"With {name}, the dropped files are over {MOST_STORED_BYTES / 1e9:g} GB. Save the project, and serve that."
        )


def list_drop(store: Store, drop: str) -> None:
    """List the layers of a drop. Parts of one that come before or after it, such as a forgotten .prj, join it."""
    folder, work = drop_folder(store, drop), store.work
    for path in sorted(folder.glob("*")):
        if not path.exists():
            continue
        parts = parts_of(path)
        listed = [(key, Path(file.source)) for key, file in reversed(work.files.items())]
        for key, earlier in listed:
            if earlier.parent.parent == store.uploads and earlier.parent != folder and _completes(parts, earlier):
                for part in parts:
                    part.rename(earlier.with_name(part.name))
                work.files[key].source = _main_of(parts_of(earlier)).as_posix()
                break
        else:
            work.add_file((_main_of(parts) if is_part(path) else path).as_posix())


def _completes(parts: list[Path], earlier: Path) -> bool:
    """Tell whether some files and an earlier one with its parts make one layer, and no name is among both."""
    others = parts_of(earlier)
    names = [path.name.casefold() for path in (*parts, *others)]
    wholes = [path for path in (*parts, *others) if not is_part(path)]
    return shared_stem(parts[0]) == shared_stem(earlier) and len(set(names)) == len(names) and len(wholes) <= 1


def parts_of(path: Path) -> list[Path]:
    """Return a file with those beside it that are read with it. A windIO file may include any other."""
    if not path.parent.is_dir():
        return []
    return sorted(filter(is_yaml, path.parent.iterdir())) if is_yaml(path) else with_sidecars(path)


def _main_of(parts: list[Path]) -> Path:
    return min(parts, key=lambda path: (is_part(path), path.suffix.lower() != ".dbf"))


def write_drawn(store: Store, name: str, features: Iterable[tuple[dict[str, Any], dict[str, Any]]]) -> str:
    """Write some geometries, each with its properties, as a GeoJSON file, and return its path."""
    path = store.uploads / f"{new_id()}{DRAWN}" / f"{name}.geojson"
    path.parent.mkdir()
    listed = [{"type": "Feature", "geometry": geometry, "properties": values} for geometry, values in features]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}), encoding="utf-8")
    return path.as_posix()


def stamp_of(outline: Outline) -> str:
    """Return text that changes whenever a project's settings or files do."""
    stamps = file_stamps_of(outline).values()
    return checksum_of(json.dumps([outline.tables, *stamps], sort_keys=True, default=str).encode())


def file_stamps_of(*outlines: Outline) -> dict[str, str]:
    """Return the stamp of each file of some projects, by its path as the tables have it. Each is looked at once."""
    paths = {use.source: path_of(use.source, each.folder) for each in outlines for use in uses_of(each.tables)}
    return {source: stamp_of_file(path) for source, path in paths.items()}


def changed_files(plan: StoredPlan, later: Mapping[str, str]) -> list[str]:
    """Return the names of a plan's files that have another stamp among some later ones."""
    return [Path(source).name for source, stamp in plan.file_stamps.items() if later.get(source, stamp) != stamp]


def stamp_of_file(path: Path) -> str:
    try:
        parts = sorted(path.iterdir()) if path.is_dir() else parts_of(path)
        return repr([(part.name, part.stat().st_size, part.stat().st_mtime_ns) for part in parts])
    except OSError:
        return ""
