"""The sheet that the single-line diagram is drawn on, with its symbols and texts."""

import re
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

MARGIN = 24
BUSBAR_X = 30
BAY = 44
LONGEST_NAME = 28
SWITCH_REACH = 12
"""From the middle of an open switch to each of its contacts."""

_LEAST_WIDTH = 640
_HEADING_HEIGHT = 112
_LETTER_WIDTH = 7
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Sheet:
    """Grows downward and to the right: `y` is the first free height."""

    def __init__(self) -> None:
        self.root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        self.right = _LEAST_WIDTH
        self.y = _HEADING_HEIGHT

    def text(self, parent: Element, kind: str, x: int, y: int, text: str, size: float = 1.0) -> None:
        """Write a text that reaches `size` times its plain width to the right of `x`."""
        add(parent, "text", kind, x=x, y=y).text = text
        self.right = max(self.right, x + round(size * width(text)) + MARGIN)

    def finished(self) -> str:
        right, bottom = self.right, self.y + MARGIN // 2
        self.root.attrib |= {"width": str(right), "height": str(bottom), "viewBox": f"0 0 {right} {bottom}"}
        return _NOT_IN_XML.sub(" ", tostring(self.root, encoding="unicode")) + "\n"


def add(parent: Element, tag: str, kind: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {"class": kind, **{key: str(value) for key, value in attributes.items()}})


def symbol(parent: Element, kind: str, x: int, y: int) -> None:
    if kind in ("breaker", "station"):
        add(parent, "rect", kind, x=x - 6, y=y - 6, width=12, height=12)
    else:
        add(parent, "circle", kind, cx=x, cy=y, r=9 if kind == "turbine" else 4)
    if kind == "turbine":
        add(parent, "path", "wave", d=f"M{x - 5} {y}q2.5-6 5 0t5 0")


def open_switch(parent: Element, x: int, y: int, *, is_upright: bool = False) -> None:
    """Draw two contacts, and a blade that stands off one of them."""
    group = add(parent, "g", "switch", transform=f"translate({x} {y}) rotate({-90 if is_upright else 0})")
    add(group, "path", "blade", d=f"M{-SWITCH_REACH} 0l21-12")
    for contact_x in (-SWITCH_REACH, SWITCH_REACH):
        add(group, "circle", "contact", cx=contact_x, cy=0, r=2.8)


def cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def width(text: str) -> int:
    return _LETTER_WIDTH * sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)
