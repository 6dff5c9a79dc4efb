"""What a report consists of, whatever it is set in. All text is plain: the writers escape it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from windplan.reports.picture import Picture
from windplan.results.headline import Line

MOST_ROWS_UNBROKEN = 8
"""A table no longer than this stays on one page."""
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Heading(NamedTuple):
    text: str
    level: Literal[2, 3] = 2


class Text(NamedTuple):
    text: str
    tone: Literal["plain", "small", "alert"] = "plain"


class Tiles(NamedTuple):
    """The figures that are read first, in large type."""

    lines: Sequence[Line]

    @property
    def columns(self) -> int:
        """Four in a row where three would leave one alone, unless a figure is too long for that."""
        is_short = all(len(line.text) <= 20 for line in self.lines)
        return 4 if is_short and len(self.lines) in (4, 7, 8) else 3


class Bullets(NamedTuple):
    items: Sequence[str]


class Column(NamedTuple):
    title: str
    share: float
    """Its width, against those of the other columns."""
    is_number: bool = False


class Row(NamedTuple):
    cells: Sequence[str]
    is_total: bool = False


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Row]

    @property
    def has_head(self) -> bool:
        return any(column.title for column in self.columns)

    @property
    def shares(self) -> list[float]:
        whole = sum(column.share for column in self.columns)
        return [column.share / whole for column in self.columns]


class Plate(NamedTuple):
    """Pictures, one under the other, that stay on one page."""

    pictures: Sequence[Picture]


Block = Heading | Text | Tiles | Bullets | Table | Plate


class Report(NamedTuple):
    title: str
    subtitle: str
    blocks: Sequence[Block]
    centre: tuple[float, float]
    """The farm's longitude and latitude."""


def printable(text: str) -> str:
    """Return users' text without the control characters that XML forbids, or that would reorder a line."""
    return _UNPRINTABLE.sub(" ", text)
