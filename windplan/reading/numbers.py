"""Read numbers as people type them: with a point or a comma, thousands separators and currency signs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from pcst.compiled import FloatArray
from windplan.errors import InputError

_LONGEST = 60
_SIGNS = str.maketrans("\u2212\u2013\u2019\xa0\u202f\u2009", "--'   ")
_SIGNS |= {0xFEE0 + code: code for code in b"+,-.0123456789"}  # full-width forms
_MONEY = r"(?:[A-Z]{0,3}\$|[€£¥₹]|EUR|USD|GBP|BRL|CHF|UYU|ARS|CLP|MXN|CAD|AUD|PLN|SEK|NOK|DKK|zł|kr\.?)"
_CURRENCY = re.compile(rf"^(-?) ?{_MONEY} ?| ?{_MONEY}$")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} '])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


class Stored(str):
    """The text of a cell that its file stores as a number, so that its point is a decimal point in any language."""

    __slots__ = ()


def readings(cell: str) -> tuple[float, float]:
    """Return a cell's value if the decimal mark is a point, and if it is a comma. NaN where it has none."""
    if len(cell) > _LONGEST:
        return math.nan, math.nan
    if isinstance(cell, Stored) or (cell.isascii() and cell.isdigit()):
        return float(cell), float(cell)
    text = _CURRENCY.sub(r"\1", cell.translate(_SIGNS).strip().removeprefix("'"))
    return _value(text, "."), _value(text, ",")


def _value(text: str, mark: str) -> float:
    match = _SPELLINGS[mark].fullmatch(text)
    if not match:
        return math.nan
    value = float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))
    return value if math.isfinite(value) else math.nan


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return not all(map(math.isnan, readings(cell)))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    pairs = map(readings, cells)
    return {"," if math.isnan(point) else "." for point, comma in pairs if math.isnan(point) != math.isnan(comma)}


class AmbiguousNumberError(InputError):
    """A cell, at `position` in its column, has two values."""

    def __init__(self, position: int, cell: str) -> None:
        point, comma = readings(cell)
        super().__init__(f'is "{cell}", which may be {point:.12g} or {comma:.12g}')
        self.position = position


def read_numbers(cells: Sequence[str], decimal: str | None, *, largest: float = math.inf) -> FloatArray:
    """Return a column's values, NaN where a cell is no number.

    The column's own cells settle its decimal mark where they can, then `largest`, then `decimal`.
    """
    both = np.array([readings(cell) for cell in cells], dtype=float).reshape(-1, 2)
    point, comma = both[:, 0], both[:, 1]
    values: FloatArray = np.where(np.isnan(point), comma, point)
    open_ = np.abs(point - comma) > 0
    values[open_] = np.where(np.abs(point) < np.abs(comma), point, comma)[open_]
    open_ &= np.maximum(np.abs(point), np.abs(comma)) <= largest
    if not open_.any():
        return values
    shown = {
        mark
        for mark, own, other in ((".", point, comma), (",", comma, point))
        if (np.isnan(other) > np.isnan(own)).any()
    }
    mark = shown.pop() if len(shown) == 1 else decimal
    if mark is None:
        raise AmbiguousNumberError(int(open_.argmax()), cells[int(open_.argmax())])
    return np.where(open_, point if mark == "." else comma, values)


def decimal_cure(key: str) -> str:
    """Say how to settle the decimal mark of the table that a key belongs to."""
    table = key.split(".")[0]
    if table == "finance":
        table = "sites"  # Whose columns it names.
    return f'Name the decimal mark under [{table}]: decimal = "." or decimal = ",".'
