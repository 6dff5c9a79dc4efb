"""Change a project's tables by dotted keys, such as `routing.trench_cost_per_m` or `corridors.0.factor`."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any, get_origin

from pydantic import BaseModel

from windplan.errors import InputError
from windplan.project.fields import id_list
from windplan.project.layer_tables import READING_KEYS, WHAT_IF_KEYS, as_table
from windplan.project.settings import Settings
from windplan.project.validation import table_in

UNSET = "unset"
NO_WHAT_IFS = {f"sites.{key}": None for key in WHAT_IF_KEYS}
"""The changes that take back all that is said of single sites."""
_PLACES = ("file", "within", "lat", "lon")
_PLACE_BY_ID = ("sites.move.", "sites.add.")
_OPPOSITES = {"sites.require": "sites.forbid", "sites.forbid": "sites.require"}
_Kind = type[BaseModel] | None


def parse_value(text: str) -> Any:
    """Read a value typed on the command line: as TOML where it is TOML, and else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested tables as changes. A list, a filter and a table of factors each replace the old one whole."""
    changes: dict[str, Any] = {}
    for key, value in tables.items():
        nested = isinstance(value, Mapping) and key not in ("where", "factors")
        changes |= dotted(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return changes


def scenario_changes(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a scenario changes. TOML has no None, so the keys that it takes away are listed under `unset`."""
    changes = dotted(scenario)
    unset = _as_list(changes.pop(UNSET, None))
    if not all(isinstance(key, str) for key in unset):
        raise InputError(f'a scenario\'s {UNSET} must list keys in quotes, as in ["limits.max_mw"].')
    return dict.fromkeys(unset) | changes


def apply_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return new tables with each change made. A value of None removes its key."""
    changed = dict(tables)
    for key, value in changes.items():
        name, *rest = _path_of(key)
        current, kind = _entry(changed, name, Settings)
        if name in ("substations", "grid") and len(rest) == 1 and value is not None and current is not None:
            current = _without_other_places(as_table(current), rest[0])
        changed = _with(changed, name, _changed(current, kind, rest, value, key))
        if key in _OPPOSITES and _OPPOSITES[key] not in changes and value is not None:
            changed["sites"] = _without_ids(changed["sites"], _OPPOSITES[key].removeprefix("sites."), value)
    return changed


def with_ids_added(scenario: Mapping[str, Any], key: str, ids: Sequence[str]) -> Mapping[str, Any]:
    """Return a scenario whose own `sites.require` or `sites.forbid` has more ids, except those that it opposes."""
    changes = dotted(scenario)
    if changes.get(key) is None:
        return scenario
    opposed = set(map(str, id_list(changes.get(_OPPOSITES[key], []))))
    added = [name for name in ids if name not in opposed]
    return changes | {key: list(dict.fromkeys([*map(str, id_list(changes[key])), *added]))}


def _as_list(tables: Any) -> Sequence[Any]:
    """Where a key takes several tables, one may be given by itself."""
    if tables is None:
        return []
    return tables if isinstance(tables, list | tuple) else [tables]


def _path_of(key: str) -> list[str]:
    if key.startswith(_PLACE_BY_ID):
        # An id may hold dots and brackets.
        return key.split(".", 2)
    return key.replace("[", ".").replace("]", "").split(".")


def _without_other_places(table: Any, key: str) -> Any:
    """A position, a file and an area each replace the others. How the former file was read goes with it."""
    if key not in _PLACES or not isinstance(table, Mapping):
        return table
    stale = set(_PLACES) - ({"lat", "lon"} if key in ("lat", "lon") else {key})
    if key != "file" and "file" in table:
        stale |= {"id", *READING_KEYS}
    return {other: item for other, item in table.items() if other not in stale}


def _without_ids(sites: Mapping[str, Any], key: str, ids: Any) -> Mapping[str, Any]:
    """A change that forbids a site overrules the project's requiring it, and the other way round."""
    if key not in sites:
        return sites
    dropped = set(map(str, id_list(ids)))
    return {**sites, key: [name for name in id_list(sites[key]) if str(name) not in dropped]}


def _with(table: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    return {key: item for key, item in {**table, name: value}.items() if item is not None}


def _entry(table: Mapping[str, Any], name: str, kind: _Kind) -> tuple[Any, _Kind]:
    """Return a key's value, and the kind of table that it holds. Where it may hold several, the value is a list."""
    field = kind.model_fields.get(name) if kind else None
    if field is None or (inner := table_in(field.annotation)) is None:
        return table.get(name), None
    is_list = get_origin(field.annotation) is list
    return _as_list(table.get(name)) if is_list else table.get(name), inner


def _changed(current: Any, kind: _Kind, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    name, *rest = path
    if isinstance(current, list | tuple):
        if not name.isdecimal():
            if not current:
                raise InputError(f"{key} cannot be set: the project has no such table. Add the table first.")
            return [_changed(entry, kind, path, value, key) for entry in current]
        index = int(name)
        if index > len(current):
            raise InputError(f"{key} cannot be set: there are {len(current)} such tables, counted from 0.")
        entry = _changed(current[index] if index < len(current) else None, kind, rest, value, key)
        return [*current[:index], *([] if entry is None else [entry]), *current[index + 1 :]]
    table = {} if current is None else as_table(current)
    if not isinstance(table, Mapping):
        raise InputError(f'{key} cannot be set: "{name}" would lie inside a single value. Check the key.')
    return _with(table, name, _changed(*_entry(table, name, kind), rest, value, key))
