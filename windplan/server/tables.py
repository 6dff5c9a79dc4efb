"""A project's tables while they are edited. They may be incomplete or wrong, so they are walked by the schema."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_origin

from pydantic import BaseModel

from windplan.errors import InputError
from windplan.project import Project
from windplan.project.fields import as_list
from windplan.project.inputs import is_source_field
from windplan.project.layer_tables import as_table
from windplan.project.project import of_tables, plain_settings
from windplan.project.settings import Settings
from windplan.project.validation import faults_of, table_in, validate

Tables = dict[str, Any]


class Outline(NamedTuple):
    """What a worker needs to make a project."""

    tables: Tables
    folder: Path

    def project(self) -> Project:
        return of_tables(self.tables, self.folder, "")


class Section(NamedTuple):
    """One table, by its dotted key, such as "exclusions.0". That of the top is empty."""

    key: str
    kind: type[BaseModel]
    values: Mapping[str, Any]

    def key_of(self, name: str) -> str:
        return f"{self.key}.{name}".lstrip(".")

    @property
    def family(self) -> str:
        """Its key without any number."""
        return without_numbers(self.key)


class Use(NamedTuple):
    """A file that a key of a table names."""

    section: Section
    name: str
    source: str

    @property
    def key(self) -> str:
        return self.section.key_of(self.name)


class Fault(NamedTuple):
    """What is wrong, and the key or the table beside which to say so."""

    key: str
    text: str


def without_numbers(key: str) -> str:
    return re.sub(r"\.\d+", "", key)


def sections_of(tables: Mapping[str, Any], kind: type[BaseModel] = Settings, key: str = "") -> Iterator[Section]:
    """Yield the tables that are there, and those that every project has."""
    section = Section(key, kind, tables)
    yield section
    for name, inner in _tables_in(kind).items():
        field, value = kind.model_fields[name], tables.get(name)
        if get_origin(field.annotation) is list:
            for number, each in enumerate([] if value is None else as_list(value)):
                yield from sections_of(as_table(each), inner, section.key_of(f"{name}.{number}"))
        elif value is not None or (kind is Settings and field.default is not None):
            yield from sections_of(as_table(value or {}), inner, section.key_of(name))


@cache
def _tables_in(kind: type[BaseModel]) -> dict[str, type[BaseModel]]:
    return {name: inner for name, field in kind.model_fields.items() if (inner := table_in(field.annotation))}


@cache
def _source_keys_of(kind: type[BaseModel]) -> list[str]:
    return [name for name, field in kind.model_fields.items() if is_source_field(field)]


def section_at(tables: Tables, key: str) -> Section | None:
    return next((section for section in sections_of(tables) if section.key == key), None)


def next_key(tables: Tables, family: str) -> str:
    """Return the key of one more table in a list, such as "exclusions.2"."""
    return f"{family}.{sum(section.family == family for section in sections_of(tables))}"


def uses_of(tables: Tables) -> list[Use]:
    """Return each place where the tables name a file."""
    return [
        Use(section, name, source)
        for section in sections_of(tables)
        for name in _source_keys_of(section.kind)
        if section.values.get(name) is not None
        for source in as_list(section.values[name])
    ]


def with_sources_replaced(value: Any, sources: Mapping[str, str]) -> Any:
    """Return tables in which some paths are others."""
    if isinstance(value, Mapping):
        return {key: with_sources_replaced(item, sources) for key, item in value.items()}
    if isinstance(value, list):
        return [with_sources_replaced(item, sources) for item in value]
    return sources.get(value, value) if isinstance(value, str) else value


def are_alike(tables: Tables, others: Tables) -> bool:
    """Tell whether two sets of tables give the same settings, however they are written."""
    try:
        first, second = (plain_settings(validate(Settings, each, "")) for each in (tables, others))
    except InputError:
        return False
    return bool(first == second)


def lacking(tables: Tables) -> list[str]:
    """Return which of "sites" and "substations" the planner has yet to give."""
    sites, substations = (as_table(tables.get(name, {})) for name in ("sites", "substations"))
    has = {
        "sites": "file" in sites or "within" in sites or "boundary" in tables,
        "substations": not substations.keys().isdisjoint({"file", "within", "lat", "lon"}),
    }
    return [name for name, is_there in has.items() if not is_there]


def faults_in(tables: Tables) -> list[Fault]:
    """Return what is wrong with the settings, but for what is only lacking."""
    lacks = lacking(tables)
    faults = [
        Fault(key, text.replace(", without quotes", "")) if key else located(text, tables)
        for key, text in faults_of(Settings, {"sites": {}} | tables)
    ]
    awaited = {"sites": "sites.file", "substations": "substations"}
    return [fault for fault in faults if fault.key not in [awaited[name] for name in lacks]]


def located(text: str, tables: Tables) -> Fault:
    """Put a message beside the first key that it names. Of several tables of a kind, its file tells which."""
    sections = list(sections_of(tables))
    in_tables = [f"{table}.{name}" for name, table in re.findall(r"(\w+)`? under \[+([a-z.]+)", text)]
    for key in [*re.findall(r"\b[a-z]+(?:\.\w+)+", text), *in_tables]:
        family, name = without_numbers(key).rsplit(".", 1)
        homes = [section for section in sections if section.family == family and name in section.kind.model_fields]
        named = [section for section in homes if Path(str(section.values.get("file"))).name in text]
        if named or len(homes) == 1:
            return Fault((named or homes)[0].key_of(name), text)
    return Fault("", text)
