"""The fonts of the PDF, and which of them has each letter."""

from __future__ import annotations

from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from unicodedata import east_asian_width, normalize

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

from windplan.reports.document import printable

_MISSING = "\ufffd"
# PDF's standard fonts for East Asia, which a reader supplies, each with an encoding that has the same letters.
_EAST_ASIAN = {"STSong-Light": "gbk", "HeiseiKakuGo-W5": "cp932", "HYGothic-Medium": "cp949"}


@cache
def font(*, is_bold: bool) -> str:
    """Register DejaVu Sans, which matplotlib installs, and return its name. It has Latin, Greek and Cyrillic."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    face = "DejaVuSans-Bold" if is_bold else "DejaVuSans"
    path = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{face}.ttf"
    pdfmetrics.registerFont(TTFont(f"windplan-{face}", str(path)))
    return f"windplan-{face}"


def runs(text: str, *, is_bold: bool) -> list[tuple[str, str]]:
    """Return a text in pieces, each after the name of its font."""
    letters = [_letter(letter, is_bold) for letter in normalize("NFC", printable(text))]
    return [(face, "".join(each[1] for each in run)) for face, run in groupby(letters, key=lambda each: each[0])]


@cache
def _letter(letter: str, is_bold: bool) -> tuple[str, str]:
    own = font(is_bold=is_bold)
    # Beyond the basic plane, not every release of ReportLab maps letters rightly.
    if ord(letter) <= 0xFFFF and ord(letter) in pdfmetrics.getFont(own).face.charToGlyph:
        return own, letter
    if east_asian_width(letter) in "WFH":
        for face, encoding in _EAST_ASIAN.items():
            if letter.encode(encoding, "ignore"):
                return _registered(face), letter
    return own, _MISSING


@cache
def _registered(face: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(face))
    return face
