"""Write a project as a project file. One that was read from a file keeps that file's comments and order."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Mapping, MutableMapping
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT

from windplan.errors import InputError
from windplan.project.fields import has_named_index, id_list, is_in_memory, is_plain_table, table_bytes
from windplan.project.inputs import path_of, source_keys, sources_with_scenarios
from windplan.project.project import Project
from windplan.wording import file_name, unique_name

# Tables that read best on one line.
_INLINE = ("where", "factors", "move", "add")


def save_project(project: Project, path: Path) -> Path:
    """Write the file, and beside it the layers that are only in memory."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path.name} is no name for a project file. Give one that ends in .toml.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        text = project_text(project, path)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".windplan-") as staging:
            (Path(staging) / path.name).write_text(text, encoding="utf-8")
            (Path(staging) / path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}). Choose another place.") from None
    return path


def project_text(project: Project, path: Path) -> str:
    """Return the text of the project's file, if that were at `path`."""
    paths = {source for source in sources_with_scenarios(project) if isinstance(source, str)}
    keys = source_keys(type(project.settings))
    written: dict[int, str] = {}

    def with_layer_written(key: str, value: Any) -> str:
        if not is_in_memory(value):
            return os.fspath(value)
        if id(value) not in written:
            written[id(value)] = _write_layer(value, path.with_name(f"{path.stem}-layers"), key)
        return written[id(value)]

    def from_the_new_place(key: str, text: str) -> str:
        source = text.replace("\\", "/")
        is_path = key.rstrip(".0123456789").split(".")[-1] in keys and source in paths
        return _from_folder(source, project, path.absolute().parent) if is_path else text

    tables = _plain(project._tables, "", with_layer_written)
    document = tomlkit.parse(project._text)
    if "name" not in document:
        # A file with no name is called after itself.
        tables.pop("name", None)
        if project.settings.name != path.stem:
            tables["name"] = project.settings.name
    # In two steps, as a table is known by its path when one beside it has gone.
    _update(document, tables)
    _update(document, _plain(tables, "", from_the_new_place))
    return tomlkit.dumps(document)


def _plain(value: Any, key: str, placed: Callable[[str, Any], str]) -> Any:
    """Return a value in TOML's own types. `placed` makes text of each path, layer and text, given its key."""
    if isinstance(value, str | PathLike) or is_in_memory(value):
        return placed(key, value)
    if isinstance(value, Mapping):
        items = {str(name): item for name, item in value.items() if item is not None}
        return {name: _plain(item, f"{key}.{name}".lstrip("."), placed) for name, item in items.items()}
    if isinstance(value, list | tuple | set | frozenset) or (hasattr(value, "ndim") and value.ndim):
        value = id_list(value)
        return [_plain(item, key, placed) for item in value]
    if hasattr(value, "to_wkt"):
        return value.to_string()
    return value.item() if hasattr(value, "item") else value


def _from_folder(source: str, project: Project, folder: Path) -> str:
    """Return a path that leads from another folder to the same file."""
    if Path(source).is_absolute() or source.startswith("~") or folder.resolve() == project.folder.resolve():
        return source
    target = path_of(source, project.folder)
    target = target.parent.resolve() / target.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return target.as_posix()


def _write_layer(layer: Any, folder: Path, key: str) -> str:
    """Write a frame or a graph under a name that is free, and return its path from beside the folder."""
    is_graph = callable(getattr(layer, "adjacency", None))
    suffix = ".graphml" if is_graph else ".csv" if is_plain_table(layer) else ".gpkg"
    stem = file_name(key.removesuffix(".file"))
    names = (f"{stem}{suffix}" if number == 1 else f"{stem}-{number}{suffix}" for number in count(1))
    target = next(folder / name for name in names if not (folder / name).exists())
    folder.mkdir(exist_ok=True)
    if is_graph:
        import osmnx

        osmnx.save_graphml(layer, target)
    elif is_plain_table(layer):
        target.write_bytes(table_bytes(layer))
    else:
        _write_geopackage(layer, target, key)
    return f"{folder.name}/{target.name}"


def _write_geopackage(layer: Any, target: Path, key: str) -> None:
    from pyogrio.errors import DataLayerError, DataSourceError

    # A GeoPackage has two columns of its own, which must not take the place of the planner's.
    taken = {str(column).lower() for column in getattr(layer, "columns", ())}
    own = {"FID": unique_name("fid", taken), "GEOMETRY_NAME": unique_name("geom", taken)}
    try:
        layer.to_file(target, index=has_named_index(layer), layer_options=own)
    except (DataLayerError, DataSourceError) as error:
        target.unlink(missing_ok=True)
        raise InputError(
            f"{key} cannot be saved as {target.name} ({error}). Check that its columns' names differ in more than case."
        ) from None


def _update(table: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    """Make a table of a document hold some values, and touch only what differs."""
    for key in [key for key in table if key not in values]:
        del table[key]
    for key, value in values.items():
        old = table.get(key)
        if isinstance(old, MutableMapping) and isinstance(value, dict):
            _update(old, value)
        elif isinstance(old, AoT) and _are_tables(value):
            _update_tables(old, key, value)
        elif old != value or isinstance(old, bool) != isinstance(value, bool):
            table[key] = _item(key, value)


def _update_tables(tables: AoT, key: str, values: list[dict[str, Any]]) -> None:
    """Where tables have gone, remove the very ones, so that the others keep their own comments."""
    for index in reversed(range(len(tables))):
        if len(tables) > len(values) and tables[index].unwrap() not in values:
            del tables[index]
    del tables[len(values) :]
    for table, value in zip(tables, values, strict=False):
        _update(table, value)
    for value in values[len(tables) :]:
        tables.append(tomlkit.item(_item(key, value)))


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def _item(key: str, value: Any) -> Any:
    if _are_tables(value):
        return [_item(key, entry) for entry in value]
    if not isinstance(value, dict):
        return value
    if key not in _INLINE:
        return {name: _item(name, item) for name, item in value.items()}
    inline = tomlkit.inline_table()
    inline.update(value)
    return inline
