"""The cells of a table, and where its header is."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.numbers import is_number
from windplan.reading.tables.angles import with_signs_restored
from windplan.reading.tables.titles import coordinate_columns

MOST_TABLE_BYTES = 100_000_000
MOST_ROWS = 500_000
MOST_COLUMNS = 1000
MOST_CELLS = 10_000_000
HEAD_ROWS = 100
UNSAVED_FORMULA = "a formula with no saved value: open and save the workbook"

WKT = re.compile(r"(?:SRID=(\d{1,6});)?\s*(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)[ ZM]*\(", re.I)
_TYPED_POSITION = re.compile(r"[-+(\[NSEWO ]{0,3}\d+(?:[°º]|[.,]\d+ ?[NSEWO°º,; ]|[ :d]+\d+[ :m']+\d| ?m ?[EN]?$)")


class Row(NamedTuple):
    """The trimmed cells of a row, and its number in the file."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Request:
    """The file's name, the settings that it is read with, their key and the project's CRS."""

    name: str
    table: LayerTable
    key: str
    fallback_crs: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unread: dict[int, tuple[str, str]] = field(default_factory=dict)

    def setting(self, name: str) -> Any:
        """Return a setting, or None if this kind of table has no such key."""
        return getattr(self.table, name, None)

    def error(self, message: str) -> InputError:
        """Return an error about the file."""
        return InputError(f"{self.name}: {message}")


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. `separator` is None for a worksheet."""

    rows: list[Row]
    separator: str | None = None


def check_extent(rows: int, columns: int, request: Request) -> None:
    """Refuse a table that is too large."""
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise request.error(
            f"a table may have {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells, "
            "and this has more. Keep only the farm's rows."
        )


def is_coordinate(cell: str) -> bool:
    """Tell whether a cell could be a coordinate, or a whole position."""
    return is_number(cell) or bool(_TYPED_POSITION.match(with_signs_restored(cell[:160])) or WKT.match(cell))


def is_data(row: Row) -> bool:
    """Tell whether a row could hold a position."""
    return sum(map(is_coordinate, row.cells)) >= 2 or any(WKT.match(cell) for cell in row.cells)


def same_title(one: str, other: str) -> bool:
    """Compare titles as a reader would."""
    return one.casefold().split() == other.casefold().split()


def titled_header(rows: list[Row], request: Request) -> int | None:
    """Return the position of the row whose titles name coordinates, or hold those that the settings name."""
    named = [name for name in map(request.setting, ("x", "y", "wkt")) if isinstance(name, str)]
    ranks: dict[int, tuple[bool, bool, int, int]] = {}
    for at, row in enumerate(rows[:HEAD_ROWS]):
        if is_data(row) and any(rank[0] for rank in ranks.values()):
            break
        is_named = bool(named) and all(any(same_title(name, cell) for cell in row.cells) for name in named)
        found = [] if is_named else coordinate_columns(row.cells)
        below = [other.cells for other in rows[at + 1 : at + 20]]
        found = [
            each
            for each in found
            if not below or any(is_coordinate("".join(cells[each.x : each.x + 1])) for cells in below) or each.doubt < 2
        ]
        # A lone word such as "Location" or "Point" is as likely to be a caption or a value.
        found = [each for each in found if each.doubt < 2 or not is_data(row)]
        if is_named or found:
            is_sure = is_named or found[0].doubt < 5
            ranks[at] = (is_sure, is_named, sum(map(bool, row.cells)), at)
    return max(ranks, key=ranks.__getitem__, default=None)
