"""The two kinds of text that roses and turbines come in: columns of numbers, and windIO."""

from __future__ import annotations

import csv
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.file_sizes import check_size
from windplan.reading.layer import title_words
from windplan.reading.numbers import AmbiguousNumberError, marks_shown, read_numbers
from windplan.reading.staging import existing_path
from windplan.reading.tables.grid import MOST_CELLS, Request
from windplan.reading.tables.windio import MOST_YAML_BYTES, load_yaml
from windplan.reading.text import decode_text
from windplan.wording import listing

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
YAML_SUFFIXES = (".yaml", ".yml")
SPEED_TITLES = ("speed", "windspeed", "ws", "speedms", "windspeedms", "wsms")


@dataclass(frozen=True)
class File:
    """A small file's name and bytes."""

    name: str
    suffix: str
    data: bytes

    @classmethod
    def read(cls, source: Any, key: str, folder: Path, suffixes: tuple[str, ...]) -> File:
        """Read the file that the setting `key` names."""
        if not isinstance(source, str) or Path(source).suffix.lower() not in suffixes:
            raise InputError(f"{key} must be the path of a file that ends in one of: {', '.join(suffixes)}.")
        path = existing_path(source, key, folder)
        try:
            check_size(path.name, path.stat().st_size, MOST_YAML_BYTES)
            return cls(path.name, path.suffix.lower(), path.read_bytes())
        except OSError as error:
            raise InputError(f"{path.name} cannot be read: {error.strerror}. Check {key}.") from None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    @property
    def text(self) -> str:
        return decode_text(self.data, None, self.name)[0]

    def document(self) -> Any:
        """Return the file as YAML, in which every scalar is text."""
        return load_yaml(self.text, Request(self.name, LayerTable(file=self.name), "wind", None))

    def numbers(self, value: Any, key: str, dimensions: int) -> FloatArray:
        """Return text, a list or a list of lists as numbers of 0 or more."""
        rows = value if dimensions == 2 and isinstance(value, list) else [value]
        rows = [row if dimensions and isinstance(row, list) else [row] for row in rows]
        # Aliases let a small file stand for a huge table, so its size is looked at first.
        if sum(map(len, rows)) <= MOST_CELLS and all(isinstance(cell, str) for row in rows for cell in row):
            try:
                found = np.array(rows, dtype=float)
            except ValueError:
                found = np.empty(0)
            if found.size and np.isfinite(found).all() and found.min() >= 0:
                return found if dimensions == 2 else found[0]
        wanted = ("a number", "a list of numbers", "equally long lists of numbers")[dimensions]
        raise self.error(f"{key} is missing, or is not {wanted} of 0 or more. Correct it; !include is not followed.")

    def number(self, table: Any, key: str) -> float | None:
        """Return a number of a table, or None where the table lacks it."""
        value = entry(table, key)
        return None if value is None else float(self.numbers(value, key, 0)[0])


def entry(table: Any, *keys: str) -> Any:
    """Return what lies under some keys of nested tables, or None."""
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table


class Columns:
    """Delimited text with one row of titles. Lines that begin with # are comments."""

    def __init__(self, file: File) -> None:
        numbered = enumerate(file.text.splitlines(), start=1)
        lines = {number: line for number, line in numbered if line.strip(" \t,;\x1a") and not line.startswith("#")}
        if len(lines) < 2:
            raise file.error("it has no row of titles with numbers below. docs/finance.md gives the columns.")
        header = next(iter(lines.values()))
        separator = next((sign for sign in "\t;," if sign in header), " ")
        try:
            rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines.values()]
        except csv.Error:
            raise file.error("it is not a table of text. Save it again as CSV.") from None
        self.file, self.titles, self._rows, self._row_numbers = file, rows[0], rows[1:], list(lines)[1:]
        for number, row in zip(self._row_numbers, self._rows, strict=True):
            if any(row[len(self.titles) :]):
                raise file.error(f"row {number} has more cells than there are titles. Check its separators.")
        marks = {"."} if separator == "," else marks_shown(cell for row in self._rows for cell in row)
        self._decimal = marks.pop() if len(marks) == 1 else None

    def find(self, titles: Collection[str]) -> FloatArray | None:
        """Return the column with one of some titles, which are compared without case, spaces and signs."""
        found = [at for at, title in enumerate(self.titles) if "".join(title_words(title)) in titles]
        if len(found) > 1:
            raise self.file.error(f"the columns {listing([self.titles[at] for at in found])} mean the same. Keep one.")
        return self._values(found[0]) if found else None

    def need(self, titles: tuple[str, ...]) -> FloatArray:
        """Return a column that has to be there."""
        values = self.find(titles)
        if values is None:
            raise self.file.error(f'it has no column "{titles[0]}", only {listing(self.titles, 8)}. Add or rename one.')
        return values

    def _values(self, at: int) -> FloatArray:
        cells = ["".join(row[at : at + 1]).strip() for row in self._rows]
        try:
            values = read_numbers(cells, self._decimal)
        except AmbiguousNumberError as error:
            raise self._error(at, error.position, f"{error}. Write it with other than three decimals.") from None
        if not (values >= 0).all():
            first = int(np.argmin(values >= 0))
            raise self._error(at, first, f'is "{cells[first][:40]}". Enter a number of 0 or more.')
        return values

    def _error(self, column: int, row: int, message: str) -> InputError:
        return self.file.error(f'in row {self._row_numbers[row]}, "{self.titles[column]}" {message}')
