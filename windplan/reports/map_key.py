"""What a map is read by: its legend, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.maps.diagram_sheet import cut
from windplan.reports.map_view import View
from windplan.reports.picture import (
    INK,
    WHITE,
    WIDTH,
    Box,
    Dots,
    Label,
    Mark,
    Picture,
    Shape,
    Style,
    line,
    rectangle,
    text_width,
)

_SIZE = 7.0
_ROW = 12.0
_SWATCH = 16.0
_GAP = 12.0
_LONGEST_BAR = 110.0
_MOST_ENTRIES = 40
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_PLATE = Style(fill=WHITE, opacity=0.85)


class Entry(NamedTuple):
    """A kind of thing on the map."""

    title: str
    style: Style
    form: Literal["line", "area", "dot", "square"] = "line"
    radius: float = 3.0

    def at(self, xy: FloatArray) -> Mark:
        """Return the symbols of a dot or a square."""
        if self.form == "square":
            return Shape([point + self.radius * _SQUARE for point in xy], self.style, is_closed=True)
        return Dots(xy, self.radius, self.style)


def legend(entries: Sequence[Entry]) -> Picture:
    """Return the entries in rows, as words are set in lines."""
    entries = list(dict.fromkeys(entries))
    marks: list[Mark] = []
    x, y = 1.0, _ROW
    for entry in entries[:_MOST_ENTRIES]:
        title = cut(entry.title, 60)
        width = _SWATCH + 4 + text_width(title, _SIZE)
        if x + width > WIDTH:
            x = 1.0
            y += _ROW
        marks += [_swatch(entry, x, y), Label(title, x + _SWATCH + 4, y + 2.5, _SIZE)]
        x += width + _GAP
    if rest := entries[_MOST_ENTRIES:]:
        y += _ROW
        marks.append(Label(f"and {len(rest)} more, which map.html names", 1, y + 2.5, _SIZE))
    return Picture("Legend", marks, (0, 0, WIDTH, y + _ROW * 0.75))


def _swatch(entry: Entry, x: float, y: float) -> Mark:
    if entry.form == "line":
        return line([(x + 1, y), (x + _SWATCH - 1, y)], entry.style._replace(fill=None))
    if entry.form == "area":
        return rectangle((x, y - 4, x + _SWATCH, y + 4), entry.style)
    return entry.at(np.array([(x + _SWATCH / 2, y)]))


def scale_bar(view: View) -> tuple[list[Mark], Box]:
    """Return the longest bar of a round length that fits, and the room that it takes."""
    most_m = _LONGEST_BAR * view.metres_per_point
    power = 10 ** math.floor(math.log10(most_m))
    length_m = max(step * power for step in (1, 2, 5) if step * power <= most_m)
    right, y = 10 + length_m / view.metres_per_point, view.height - 11
    label = Label(f"{length_m / 1000:,g} km" if length_m >= 1000 else f"{length_m:g} m", right + 4, y + 2.5, _SIZE)
    box = (5, y - 6, label.box[2] + 2, y + 6)
    whole = rectangle((10, y - 1.5, right, y + 1.5), Style(INK, 0.6, WHITE))
    half = rectangle((10, y - 1.5, (10 + right) / 2, y + 1.5), Style(fill=INK))
    return [rectangle(box, _PLATE), whole, half, label], box


def north_arrow() -> tuple[list[Mark], Box]:
    x = WIDTH - 14
    arrow = line([(x, 16), (x + 4.5, 31), (x, 27.5), (x - 4.5, 31)], Style(fill=INK), is_closed=True)
    box = (x - 9, 5, x + 9, 34)
    return [rectangle(box, _PLATE), arrow, Label("N", x, 14, 8, anchor="middle", is_bold=True)], box
