"""Read YAML as windIO writes it: plain text, lists and tables, spread over files by `!include`.

An `!include` is followed only when its value is asked for, so a part that windplan does not use may be absent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from windplan.errors import InputError

MOST_YAML_BYTES = 5_000_000
_MOST_DEPTH = 50
_MOST_NUMBERS = 10_000_000
_NULLS = (None, "", "~", "null", "Null", "NULL")
_NOT_A_NUMBER = {".nan": "nan", ".NaN": "nan", ".NAN": "nan"} | dict.fromkeys(_NULLS, "nan")
_WANTED = {0: "a number", 1: "a list of numbers", None: "equally long lists of numbers"}

Decoder = Callable[[bytes, str], str]
"""Turns the bytes and the name of a file into its text."""


class NotYamlError(InputError):
    """An `!include` names another kind of file, such as NetCDF."""


@dataclass(frozen=True)
class _Include:
    target: str


class _Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
    """Every scalar stays text, no tag but `!include` means anything, and an alias is shared rather than copied."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        table = super().construct_mapping(node, deep=deep)
        merged = table.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if isinstance(other, dict):
                table = other | table
        return table


_Loader.add_constructor("!include", lambda loader, node: _Include(loader.construct_scalar(node)))


@dataclass(frozen=True)
class Node:
    """A value in a YAML file, or the lack of one. Its errors name the file that it stands in."""

    value: Any
    key: str
    files: tuple[Path, ...]
    """The file that the planner named, and each that was included on the way here."""
    decode: Decoder

    def __bool__(self) -> bool:
        return self.value not in _NULLS and self.value not in ([], {})

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) not in _NULLS

    def __getitem__(self, key: str) -> Node:
        return self._child(self.value[key] if key in self else None, key)

    def within(self, *keys: str) -> Node:
        """Step into each of some keys that is there: a part of a windIO system may also be a file of its own."""
        node = self
        for key in keys:
            if key in node:
                node = node[key]
        return node

    def names(self) -> list[str]:
        """Return the keys of a table."""
        return [key for key in self.value if isinstance(key, str)] if isinstance(self.value, dict) else []

    def listed(self) -> list[Node]:
        """Return the items of a list, or a single value as a list of one."""
        if isinstance(self.value, list):
            return [self._child(item, self.key) for item in self.value]
        return [self] if self else []

    @property
    def text(self) -> str:
        return self.value.strip() if self and isinstance(self.value, str) else ""

    def numbers(self, dimensions: int | None = None, *, gaps: bool = False) -> NDArray[np.float64]:
        """Return the value as an array. One number serves as a list of one; with `gaps`, null is NaN."""
        cells, shape = [self.value], []
        # Aliases let a small file stand for a huge table, so each level is measured before it is unpacked.
        while cells and all(isinstance(cell, list) and len(cell) == len(cells[0]) for cell in cells):
            shape.append(len(cells[0]))
            if len(cells) * shape[-1] > _MOST_NUMBERS or len(shape) > _MOST_DEPTH:
                raise self.error(f"{self.key} holds over {_MOST_NUMBERS:,} numbers. Cut it down.")
            cells = [item for cell in cells for item in cell]
        if dimensions == 1 and not shape:
            shape = [1]
        found = ""
        if cells and dimensions in (None, len(shape)) and all(isinstance(cell, str) for cell in cells):
            values = np.array([_number(cell) for cell in cells])
            wrong = np.isinf(values) if gaps else ~np.isfinite(values)
            if not wrong.any():
                return values.reshape(shape)
            found = f': it holds "{cells[wrong.argmax()][:40]}"'
        raise self.error(f"{self.key} is missing, or is not {_WANTED[dimensions]}{found}. Write a number as in 650.5.")

    def amount(self) -> float | None:
        """Return a number of 0 or more, or None where there is no value."""
        if not self:
            return None
        number = float(self.numbers(0))
        if number < 0:
            raise self.error(f"{self.key} is {number:g}. Enter a number of 0 or more.")
        return number

    def error(self, message: str) -> InputError:
        """Return an error about the file that holds this value."""
        return InputError(f"{self.files[-1].name}: {message}")

    def _child(self, value: Any, key: str) -> Node:
        node = replace(self, value=value, key=key)
        while isinstance(node.value, _Include):
            path = node._included_path(node.value.target)
            node = replace(node, value=_read(path, self.decode), files=(*node.files, path))
        return node

    def _included_path(self, target: str) -> Path:
        top, refusal = self.files[0], f"so this !include is not followed: {target:.200}."
        try:
            # Links are resolved first, so that none leads out of the folder.
            path = (self.files[-1].parent / target.strip().replace("\\", "/")).resolve()
            is_inside = "://" not in target and path.is_relative_to(top.parent.resolve())
            is_there = is_inside and path.is_file()
        except (OSError, ValueError, RuntimeError):
            raise self.error(f"{self.key} names no file that can be opened, {refusal} Correct the path.") from None
        if not is_inside:
            raise self.error(
                f"{self.key} lies outside the folder of {top.name}, {refusal} "
                "Copy the file into that folder or one below it, and correct the path."
            )
        if path.suffix.lower() not in (".yaml", ".yml"):
            cause = f"{self.key} is no .yaml or .yml file, {refusal} Save it as YAML, and include that."
            raise NotYamlError(f"{self.files[-1].name}: {cause}")
        if not is_there:
            raise self.error(f"there is no file for {self.key}, {refusal} Put it there, or correct the path.")
        if path in (top.resolve(), *self.files) or len(self.files) > _MOST_DEPTH:
            raise self.error(f"{self.key} leads in a circle, {refusal} Include the file that holds its values.")
        return path


def load_yaml(path: Path, decode: Decoder) -> Node:
    """Return all of a file. Its includes may reach files in its folder or below."""
    return Node(None, "", (path,), decode)._child(_read(path, decode), "its content")


def _read(path: Path, decode: Decoder) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_YAML_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path.name} cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    if len(data) > MOST_YAML_BYTES:
        raise InputError(f"{path.name} is over {MOST_YAML_BYTES / 1e6:g} MB, which is the limit. Cut it down.")
    text = decode(data, path.name).rstrip("\x1a\0")
    try:
        return _parsed(text)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" in line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", error)
        raise InputError(f"{path.name}: it is not valid YAML{where}: {cause}. Correct it.") from None


# A system's files are opened once for each of their roles.
@lru_cache(maxsize=8)
def _parsed(text: str) -> Any:
    depth = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        if depth > _MOST_DEPTH:
            raise yaml.YAMLError("it is nested too deeply")
    return yaml.load(text, _Loader)


def _number(text: str) -> float:
    """Return NaN for a gap, and infinity for text that is no number."""
    try:
        return float(_NOT_A_NUMBER.get(text, text))
    except ValueError:
        return np.inf
