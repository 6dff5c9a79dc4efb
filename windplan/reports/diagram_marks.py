"""Reads the single-line diagram's SVG into marks. It knows only as much SVG and CSS as `maps.diagram` writes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pcst.compiled import FloatArray
from windplan.reports.picture import INK, Dots, Label, Mark, Shape, Style, rectangle

_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)"
_CURVE_STEPS = np.linspace(0, 1, 6)[1:, None]
# The sheet leaves room for a narrower font than the PDF's.
_TEXT_SHARE = 0.94

Rules = list[tuple[list[str], dict[str, str]]]


def diagram_marks(svg: str) -> list[tuple[str, Mark]]:
    """Return each mark with its class, without the sheet's paper."""
    root = fromstring(svg)
    rules = [
        (selector.split(), {key: value.strip() for key, value in re.findall(r"([\w-]+):([^;]+)", body)})
        for selectors, body in re.findall(r"([^{}]+)\{([^}]*)\}", root.findtext("{*}style") or "")
        for selector in selectors.split(",")
    ]
    return list(_marks(root, rules, frozenset(), INK, np.eye(3)))


def _marks(
    parent: Element, rules: Rules, above: frozenset[str], colour: str, matrix: FloatArray
) -> Iterator[tuple[str, Mark]]:
    for element in parent:
        tag, kind = element.tag.rpartition("}")[2], element.get("class", "")
        if tag == "g":
            inner = matrix @ _transform(element.get("transform", ""))
            yield from _marks(element, rules, above | {f".{kind}"}, element.get("color", colour), inner)
        elif tag not in ("title", "style") and kind != "paper":
            look: dict[str, str] = {}
            for selector, declared in rules:
                if selector[-1] in (tag, f".{kind}") and above.issuperset(selector[:-1]):
                    look |= declared
            yield kind, _mark(element, tag, look, colour, matrix)


def _mark(element: Element, tag: str, look: dict[str, str], colour: str, matrix: FloatArray) -> Mark:
    def numbers(*keys: str) -> list[float]:
        return [float(element.attrib[key]) for key in keys]

    def placed(xy: FloatArray) -> FloatArray:
        return xy @ matrix[:2, :2].T + matrix[:2, 2]

    style = Style(
        stroke=_colour(look.get("stroke"), colour),
        width=float(look.get("stroke-width", 1)),
        fill=_colour(look.get("fill"), colour),
        dash=tuple(_numbers(look.get("stroke-dasharray", ""))),
    )
    if tag == "text":
        x, y = placed(np.array(numbers("x", "y"))).tolist()
        size = _numbers(look.get("font-size") or look["font"])[0] * _TEXT_SHARE
        label = Label(element.text or "", x, y, size, style.fill or INK, is_bold="font-weight" in look)
        return label._replace(anchor="middle") if look.get("text-anchor") == "middle" else label
    if tag == "circle":
        return Dots(placed(np.array([numbers("cx", "cy")])), numbers("r")[0], style)
    if tag == "rect":
        x, y, width, height = numbers("x", "y", "width", "height")
        shape = rectangle((x, y, x + width, y + height), style)
    else:
        shape = Shape(_path(element.attrib["d"]), style)
    return shape._replace(parts=[placed(part) for part in shape.parts])


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(_NUMBER, text)]


def _colour(value: str | None, current: str) -> str | None:
    if value is None or value == "none":
        return None
    if value == "currentColor":
        return current
    return "#" + "".join(2 * digit for digit in value[1:]) if len(value) == len("#rgb") else value


def _transform(text: str) -> FloatArray:
    """Read "translate(x y) rotate(degrees)"."""
    x, y, degrees = [*_numbers(text), 0, 0, 0][:3]
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([(cos, -sin, x), (sin, cos, y), (0, 0, 1)])


def _path(text: str) -> list[FloatArray]:
    parts: list[list[FloatArray]] = []
    here = control = np.zeros(2)
    for command, arguments in re.findall(r"([A-Za-z])([^A-Za-z]*)", text):
        values = np.array(_numbers(arguments))
        if command == "M":
            parts.append([values])
        elif command == "H":
            parts[-1].append(np.array([values[0], here[1]]))
        elif command == "V":
            parts[-1].append(np.array([here[0], values[0]]))
        elif command == "l":
            parts[-1].extend(here + values.reshape(-1, 2).cumsum(axis=0))
        elif command in "qt":
            control = here + values[:2] if command == "q" else 2 * here - control
            done, left = _CURVE_STEPS, 1 - _CURVE_STEPS
            parts[-1].extend(left**2 * here + 2 * left * done * control + done**2 * (here + values[-2:]))
        else:
            raise NotImplementedError(f'the path command "{command}"')
        here = parts[-1][-1]
    return [np.array(part) for part in parts]
