"""Turn what pydantic finds wrong with a project into one message in the planner's words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from windplan.errors import InputError
from windplan.project.settings import Settings, SolverTable

_PLAIN_RULES = {
    "int_from_float": "must be a whole number",
    "int_parsing": "must be a whole number",
    "too_short": "must not be empty",
}
_SOLVER_KEYS = {"engine": "engine", "engines": "engine", "seed": "seed", "time_limit": "time_limit_s"}
_MOST_HOMES = 3
Kind = TypeVar("Kind", bound=BaseModel)


def validate(kind: type[Kind], tables: Any, origin: str) -> Kind:
    """Return the checked settings; `origin` names where they came from."""
    try:
        return kind.model_validate(tables)
    except ValidationError as error:
        # A misspelt key also makes the right one missing: the misspelling is the cause.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{origin}: {_explain(kind, first)}") from None


def faults_of(kind: type[BaseModel], tables: Any) -> list[tuple[str, str]]:
    """Return each key or table that is wrong, with its message. The key is empty where several tables disagree."""
    try:
        kind.model_validate(tables)
    except ValidationError as error:
        return [(".".join(map(str, fault["loc"])), _explain(kind, fault)) for fault in error.errors()]
    return []


def refuse_unknown_key(key: str, origin: str) -> None:
    """Check a dotted key that comes with no value to be checked."""
    table: type[BaseModel] | None = Settings
    for name in key.split("."):
        if table is None or name.isdecimal():
            continue
        if name not in table.model_fields:
            raise InputError(f'{origin}: unknown key "{key}". {suggest(name, table.model_fields, "known keys")}')
        table = table_in(table.model_fields[name].annotation)


def check_argument(name: str, value: Any) -> None:
    """Check an argument of a function that stands for a key of `[solver]`, and name the argument if it is wrong."""
    key = _SOLVER_KEYS[name]
    try:
        SolverTable.model_validate({key: value})
    except ValidationError as error:
        raise InputError(f"the argument {_explain(SolverTable, error.errors()[0]).replace(key, name, 1)}") from None


def suggest(word: str, known: Iterable[object], noun: str) -> str:
    """Return a sentence with the nearest known word or, failing that, the first few of them."""
    names = {str(name).casefold(): str(name) for name in known}
    lowered = word.casefold()
    near = get_close_matches(lowered, names, n=1) or [name for name in names if name.startswith(lowered)]
    if near:
        return f'Did you mean "{names[near[0]]}"?'
    listed = ", ".join(list(names.values())[:20]) + (", ..." if len(names) > 20 else "")
    return f"The {noun} are: {listed}." if names else f"There are no {noun}."


def _explain(kind: type[BaseModel], fault: ErrorDetails) -> str:
    place = fault["loc"]
    key = ".".join(map(str, place))
    if fault["type"] == "extra_forbidden":
        return f'unknown key "{key}". {_suggest_key(kind, place)}'
    if fault["type"] == "missing":
        return f"the table [{key}] is missing. Add it." if len(place) == 1 else f"{key} is missing. Add it."
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key} must be a table of keys. Write it as {_table_form(kind, place)}."
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "must").replace("List should", "must")
    rule = _PLAIN_RULES.get(fault["type"], rule)
    value = fault["input"]
    if isinstance(value, str | int | float):
        return f"{key} is {value!r:.60}, but {rule}."
    return f"{key} {rule}.".lstrip()


def _suggest_key(table: type[BaseModel], place: Sequence[str | int]) -> str:
    for part in place[:-1]:
        if isinstance(part, str) and part in table.model_fields:
            table = table_in(table.model_fields[part].annotation) or table
    word = str(place[-1])
    homes = [
        _header(name)
        for name, field in Settings.model_fields.items()
        if (home := table_in(field.annotation)) and word in home.model_fields
    ]
    if word in Settings.model_fields and table is not Settings:
        return "It belongs at the top of the file, above the first table."
    # A key of every layer has no one home, and would act on the wrong layer in any that was named.
    if 0 < len(homes) <= _MOST_HOMES and not get_close_matches(word, table.model_fields, cutoff=0.8):
        return f"It belongs under {' or '.join(homes)}."
    if homes and table is Settings:
        return f"Put it in the table of the layer that it is for, as in sites.{word}."
    return suggest(word, table.model_fields, "known keys")


def _header(name: str) -> str:
    return f"[[{name}]]" if get_origin(Settings.model_fields[name].annotation) is list else f"[{name}]"


def _table_form(kind: type[BaseModel], place: Sequence[str | int]) -> str:
    names = [part for part in place if isinstance(part, str)]
    if kind is Settings and len(names) == 1:
        return f"{_header(names[0])} with its keys below"
    return f"{names[-1] if names else 'file'} = {{ key = value }}"


def table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)
