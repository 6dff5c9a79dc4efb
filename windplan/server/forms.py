"""The forms of the page, made from the project's schema, and the values that are typed into them."""

from __future__ import annotations

import json
import re
from functools import cache
from typing import Any, NamedTuple

import tomlkit
from pydantic import BaseModel

from windplan.errors import InputError
from windplan.project.changes import parse_value
from windplan.project.inputs import is_source_field
from windplan.project.layer_tables import READING_KEYS, WHAT_IF_KEYS, LayerTable
from windplan.project.schema import schema_text
from windplan.project.validation import table_in
from windplan.server.labels import COMMON_KEYS, TITLES, label_of
from windplan.server.tables import Section

# These are set on the map, or only in the project file.
_NOT_IN_FORMS = (*WHAT_IF_KEYS, "scenarios", "osm")
# One file may hold several layers, so these belong to each use of it. The other keys of reading belong to the file.
KEYS_OF_A_USE = ("layer", "where")
KEYS_OF_A_FILE = tuple(key for key in READING_KEYS if key not in KEYS_OF_A_USE)
_COLUMN_KEYS = ("id", "by", "x", "y", "wkt", "cable")
# The words with which PROJ's strings and WKT name a file, and the means to hide them.
_FILE_IN_A_CRS = re.compile(r"init|grids|file|model|[\\{]", re.IGNORECASE)


class Field(NamedTuple):
    """`kind` is "number", "amount" for a number or a column, "column", "text", "choice", or "toml" for any value."""

    name: str
    label: str
    kind: str
    choices: tuple[str, ...]
    default: str
    is_common: bool


def fields_of(section: Section) -> dict[str, Field]:
    """Return the keys of a table that may be typed. None of them can hold a path."""
    fields = _fields(section.kind, section.family)
    if not issubclass(section.kind, LayerTable):
        return fields
    has_file = not section.values.keys().isdisjoint({"file", "within"})
    hidden = (*KEYS_OF_A_FILE, "lat", "lon") if has_file else READING_KEYS
    return {name: field for name, field in fields.items() if name not in hidden}


def reading_fields() -> dict[str, Field]:
    """Return the keys that say how any file is read."""
    return {name: field for name, field in _fields(LayerTable, "file").items() if name in READING_KEYS}


def form_of(section: Section) -> dict[str, Any]:
    """Return a table as the page shows it."""
    number = section.key.rpartition(".")[2]
    title = TITLES[section.family] + (f" {int(number) + 1}" if number.isdecimal() else "")
    return {"key": section.key, "title": title, "fields": filled(fields_of(section), section.values)}


def filled(fields: dict[str, Field], values: Any) -> list[dict[str, Any]]:
    return [field._asdict() | {"value": _text(values.get(name))} for name, field in fields.items()]


def value_of(text: str, field: Field) -> Any:
    """Return what some typed text stands for; None if it is empty. Text that is no such value stays text."""
    text = text.strip()
    if not text:
        return None
    if field.name == "crs":
        refuse_file_in_crs(text)
    if field.kind in ("text", "column"):
        return text
    if field.kind in ("number", "amount"):
        _refuse_separators(text, field)
    value = parse_value(text)
    if field.kind == "amount" and (isinstance(value, bool) or not isinstance(value, int | float)):
        return text
    return value


def _refuse_separators(text: str, field: Field) -> None:
    """Commas and points mean different things in different countries."""
    if re.fullmatch(r"-?\d+([., ']\d+)+", text) and not re.fullmatch(r"-?\d+\.\d+", text):
        raise InputError("Write a decimal point and no thousands separator, as in 3.5 or 500000.")
    if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text) and field.name not in ("lat", "lon"):
        raise InputError(f"Is that {float(text):g} or {text.replace('.', '')}? Write one of those.")


def refuse_file_in_crs(text: str) -> None:
    if _FILE_IN_A_CRS.search(text):
        raise InputError('The page takes no CRS that refers to a file. Give a code, such as "EPSG:32721".')


@cache
def _fields(kind: type[BaseModel], family: str) -> dict[str, Field]:
    schema = _schema()
    properties = schema["$defs"].get(kind.__name__, schema)["properties"]
    fields = {}
    for name, model_field in kind.model_fields.items():
        if is_source_field(model_field) or table_in(model_field.annotation) or name in _NOT_IN_FORMS:
            continue
        options = properties[name].get("anyOf", [properties[name]])
        types = {each for option in options for each in _types(option)} - {"null"}
        choices = ("true", "false") if types == {"boolean"} else tuple(options[0].get("enum", ()))
        default = properties[name].get("default")
        fields[name] = Field(
            name=name,
            label=label_of(family, name),
            kind="choice" if choices else _kind(name, types),
            choices=choices,
            default=_text(None if default in ([], {}) else default),
            is_common=model_field.is_required() or name in COMMON_KEYS.get(family, ()),
        )
    return fields


@cache
def _schema() -> dict[str, Any]:
    return dict(json.loads(schema_text()))


def _types(option: dict[str, Any]) -> list[str]:
    types = option.get("type", "string")
    return [types] if isinstance(types, str) else types


def _kind(name: str, types: set[str]) -> str:
    if types <= {"number", "integer"}:
        return "number"
    if types == {"number", "string"}:
        return "amount"
    if types <= {"string", "integer"}:
        return "column" if name in _COLUMN_KEYS else "text"
    return "toml"


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    # An array writes the tables in it on one line.
    array = tomlkit.array()
    array.append(value)
    return array.as_string()[1:-1]
