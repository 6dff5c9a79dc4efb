"""A vector picture that SVG and PDF can both hold. Lengths are in points, from the top left."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray

WIDTH = 510.0
"""What both A4 and Letter leave between margins of 15 mm."""
INK = "#14293d"
MUTED = "#5a6672"
RULE = "#c6ccd2"
WHITE = "#ffffff"

# Widths in ems, rounded up from those of DejaVu Sans, which is the widest font that a report is set in.
_EMS = dict.fromkeys(" .,:;·'!|/()-ijlftrI", 0.42) | dict.fromkeys("mwMW@%…ЖШЩЮМФжшщюф", 1.0)
_USUAL_EMS = 0.65
_CAPITAL_EMS = 0.76
_BOLD_WIDENING = 1.12

Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""


class Style(NamedTuple):
    """Colours are "#rrggbb", and `opacity` is that of the fill."""

    stroke: str | None = None
    width: float = 1.0
    fill: str | None = None
    opacity: float = 1.0
    dash: tuple[float, ...] = ()


class Shape(NamedTuple):
    """Lines through points, or the rings of areas, which are filled by the even-odd rule."""

    parts: Sequence[FloatArray]
    style: Style
    is_closed: bool = False


class Dots(NamedTuple):
    xy: FloatArray
    radius: float
    style: Style


class Label(NamedTuple):
    """One line of text, whose baseline is at `y`."""

    text: str
    x: float
    y: float
    size: float
    colour: str = INK
    anchor: Literal["start", "middle"] = "start"
    is_bold: bool = False
    has_halo: bool = False

    @property
    def box(self) -> Box:
        width = text_width(self.text, self.size, is_bold=self.is_bold)
        left = self.x - width / 2 if self.anchor == "middle" else self.x
        return left, self.y - 0.8 * self.size, left + width, self.y + 0.2 * self.size


class Image(NamedTuple):
    png: bytes
    box: Box


Mark = Shape | Dots | Label | Image


class Picture(NamedTuple):
    """What lies in `box` of some marks, drawn in their order, at `scale` points to each of their units."""

    title: str
    marks: Sequence[Mark]
    box: Box
    scale: float = 1.0

    @property
    def size(self) -> tuple[float, float]:
        left, top, right, bottom = self.box
        return (right - left) * self.scale, (bottom - top) * self.scale


def text_width(text: str, size: float, *, is_bold: bool = False) -> float:
    """Return a width that a text keeps within, without loading a font."""
    return sum(map(_ems, text)) * size * (_BOLD_WIDENING if is_bold else 1)


def _ems(letter: str) -> float:
    if east_asian_width(letter) in "WF":
        return 1.0
    return _EMS.get(letter, _CAPITAL_EMS if letter.isupper() else _USUAL_EMS)


def line(points: ArrayLike, style: Style, *, is_closed: bool = False) -> Shape:
    return Shape([np.asarray(points, dtype=float)], style, is_closed)


def rectangle(box: Box, style: Style) -> Shape:
    left, top, right, bottom = box
    return line([(left, top), (right, top), (right, bottom), (left, bottom)], style, is_closed=True)
