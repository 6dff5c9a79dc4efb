"""Columns of numbers under a row of titles, as roses, time series and power curves are saved."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.reading.layer import title_words
from windplan.reading.numbers import AmbiguousNumberError, is_number, marks_shown, read_numbers
from windplan.wind.files import File
from windplan.wording import listing

# Patterns of titles are written without case, spaces and signs.
_MS_PER_UNIT = {"kmh|kph|kmhr": 1 / 3.6, "kn|kts?|knots?": 1852 / 3600, "mph": 0.44704}
SPEED_UNIT = f"(ms|ms1|mps|msec|{'|'.join(_MS_PER_UNIT)})?"
# In German, Spanish, Portuguese and French.
FOREIGN_SPEED = "(wind)?geschwindigkeit|velocidade?|vitesse"
FOREIGN_DIRECTION = "(wind)?richtung|direccion|direc?cao"
OF_WIND = "(del?viento|dovento|duvent)?"
SPEED_TITLES = (
    f"((wind)?speeds?|ws){SPEED_UNIT}",
    f"(hubheightwindspeed|wind|(wind)?velocity|v|vhub|u|({FOREIGN_SPEED}){OF_WIND}){SPEED_UNIT}",
)
_HEAD_LINES = 500
_SAMPLE_ROWS = 200
_GAPS = ("", "-", "nan", "na", "n/a", "#n/a", "null")


def plain(title: str) -> str:
    """Return a title without case, spaces and signs."""
    return "".join(title_words(title))


def has_title(titles: list[str], *patterns: str) -> bool:
    """Tell whether one of some titles fits one of some patterns."""
    return any(re.fullmatch(pattern, plain(title)) for title in titles for pattern in patterns)


def ms_per_unit(title: str) -> float:
    """Return the m/s in one of the unit that a title of speeds names."""
    words = title_words(title)
    spellings = [*words, *map("".join, pairwise(words))]
    for pattern, factor in _MS_PER_UNIT.items():
        if any(re.fullmatch(f"((wind)?speeds?|ws)?({pattern})", each) for each in spellings):
            return factor
    return 1.0


class Columns:
    """Delimited text. Its titles are the row that `is_header` knows, and what stands above them is its preamble."""

    def __init__(self, file: File, is_header: Callable[[list[str]], bool]) -> None:
        self.file = file
        lines = {number: line for number, line in enumerate(file.lines(), start=1) if line.strip(" \t,;")}
        start = self._header_number(lines, is_header)
        self.preamble = "\n".join(line for number, line in lines.items() if number < start)
        header = lines.get(start, "").lstrip("#")
        self.titles = self._titles(header)
        separator = _separator(header)
        self._rows = {
            number: self._cells(line, separator)
            for number, line in lines.items()
            if number > start and not line.startswith("#") and line != header
        }
        self._join_units()
        if not self._rows:
            raise file.error("it has no row of titles with numbers below. docs/wind.md gives the columns.")
        for number, row in self._rows.items():
            if any(row[len(self.titles) :]):
                raise file.error(f"row {number} has more cells than there are titles. Check its separators.")
        sample = list(self._rows.values())[:_SAMPLE_ROWS]
        marks = {"."} if separator == "," else marks_shown(cell for row in sample for cell in row)
        self._decimal = marks.pop() if len(marks) == 1 else None

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *patterns: str) -> int | None:
        """Return the place of the column whose title fits the first of some patterns that any does."""
        for pattern in patterns:
            found = [at for at, title in enumerate(self.titles) if has_title([title], pattern)]
            if len(found) > 1:
                raise self.file.error(
                    f"the columns {listing([self.titles[at] for at in found])} mean the same. Keep one."
                )
            if found:
                return found[0]
        return None

    def need(self, name: str, *patterns: str) -> int:
        """Return the place of a column that has to be there."""
        at = self.find(*patterns)
        if at is None:
            raise self.file.error(f'it has no column "{name}", only {listing(self.titles, 8)}. Add or rename one.')
        return at

    def cells(self, at: int) -> list[str]:
        return ["".join(row[at : at + 1]) for row in self._rows.values()]

    def drop_rows(self, at: int, pattern: str) -> None:
        """Forget the rows whose cell in a column fits a pattern."""
        cells = zip(self._rows.items(), self.cells(at), strict=True)
        self._rows = {number: row for (number, row), cell in cells if not has_title([cell], pattern)}

    def readings(self, at: int, decimal: str | None = None) -> FloatArray:
        """Return a column, with NaN for each cell that is no number. `decimal` serves if the file shows no mark."""
        cells = self.cells(at)
        # A long record repeats few values.
        distinct = list(dict.fromkeys(cells))
        try:
            values = dict(zip(distinct, read_numbers(distinct, self._decimal or decimal).tolist(), strict=True))
        except AmbiguousNumberError as error:
            row = cells.index(distinct[error.position])
            raise self.error(at, row, f"{error}. Write it with other than three decimals.") from None
        return np.array([values[cell] for cell in cells])

    def measured(self, at: int) -> FloatArray:
        """Return a curve's values, of either sign, with NaN where a cell is left empty."""
        values = self.readings(at, _mark_of_curve(self.cells(at)))
        for row, cell in enumerate(self.cells(at)):
            if np.isnan(values[row]) and cell.lower() not in _GAPS:
                raise self.error(at, row, f'is "{cell[:40]}". Enter a number.')
        return values

    def amounts(self, at: int) -> FloatArray:
        """Return a column in which every cell is a number of 0 or more."""
        values = self.readings(at)
        if not (values >= 0).all():
            first = int(np.argmin(values >= 0))
            raise self.error(at, first, f'is "{self.cells(at)[first][:40]}". Enter a number of 0 or more.')
        return values

    def speeds_ms(self, at: int) -> FloatArray:
        return self.amounts(at) * ms_per_unit(self.titles[at])

    def error(self, column: int, row: int, message: str) -> InputError:
        return self.file.error(f'in row {list(self._rows)[row]}, "{self.titles[column]}" {message}')

    def _header_number(self, lines: dict[int, str], is_header: Callable[[list[str]], bool]) -> int:
        head = dict(list(lines.items())[:_HEAD_LINES])
        uncommented = {number: line for number, line in head.items() if not line.startswith("#")}
        for candidates in (uncommented, head):
            # A preamble may speak of speeds and directions too, so the last such line is the titles.
            for line in reversed(candidates.values()):
                titles = self._titles(line.lstrip("#"))
                if not any(map(is_number, titles)) and is_header(titles):
                    return next(number for number, same in candidates.items() if same == line)
        return next(iter(uncommented), 0)

    def _titles(self, line: str) -> list[str]:
        if _separator(line) != " ":
            return self._cells(line, _separator(line))
        # Between spaces, "Wind speed [m/s]" is still one title.
        found = re.findall(r'"[^"]*"|(?:wind )?\S+(?: [\[(][^\])]*[\])])?', line, re.IGNORECASE)
        return [title.strip('"') for title in found]

    def _cells(self, line: str, separator: str) -> list[str]:
        if separator == " ":
            # A date and its time are two cells only where the titles have two.
            cells = line.replace('"', "").split()
            if len(cells) == len(self.titles) + 1 and ":" in cells[1]:
                return [" ".join(cells[:2]), *cells[2:]]
            return cells
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            raise self.file.error("it is not a table of text. Save it again as CSV.") from None

    def _join_units(self) -> None:
        """Make rows of units, right below the titles, part of them."""
        for number, row in list(self._rows.items())[:2]:
            if any(re.match(r"[-+.,]?\d", cell) for cell in row):
                return
            del self._rows[number]
            if len(row) == len(self.titles):
                self.titles = [f"{title} {unit}".strip() for title, unit in zip(self.titles, row, strict=True)]


def _mark_of_curve(cells: list[str]) -> str | None:
    """Tell the decimal mark of a curve such as 0, 850, 1,476, 3,000, which would not fall from 850 to 1.476."""
    step = re.match(r"(?:\d{0,3} )*[1-9]\d\d [1-9]([.,])\d{3} ", " ".join([*cells, ""]))
    if step is None:
        return None
    return "," if step[1] == "." else "."


def _separator(header: str) -> str:
    return next((sign for sign in "\t;," if sign in header), " ")
