"""The single-line diagram: each substation's busbar, with its feeders as trees that grow to the right."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

from windplan.exports.columns import records
from windplan.maps.page import asset

if TYPE_CHECKING:
    from windplan.results.tables import PlanTables

Run = dict[str, Any]

# Neighbours stay apart for colour-blind readers (Okabe and Ito's colours, and an indigo). The map uses them too.
FEEDER_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#332288", "#56b4e9")

_MARGIN, _BUSBAR_X, _BAY, _ROW, _LEAST_WIDTH = 24, 30, 44, 52, 640
_LETTER_WIDTH, _LONGEST_NAME, _LONGEST_TITLE = 7, 28, 60
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def diagram_svg(plan: PlanTables) -> str:
    """Return the diagram of a plan that has a cable catalogue."""
    runs = records(plan.cables)
    drawing = _Drawing(plan, runs)
    for substation in plan.substations["id"]:
        drawing.add_substation(substation, [row for row in plan.summary["feeders"] if row["substation"] == substation])
    drawing.add_idle([run for run in runs if not run["feeder"]])
    return drawing.finished()


class _Drawing:
    """Grows downward: `y` is the first free height."""

    def __init__(self, plan: PlanTables, runs: list[Run]) -> None:
        self.turbines, self.substations = set(plan.sites["id"]), set(plan.substations["id"])
        self.inflows: dict[str, list[Run]] = defaultdict(list)
        # The heaviest branch goes straight on.
        for run in sorted((run for run in runs if run["feeder"]), key=lambda run: -run["load_mw"]):
            self.inflows[run["to"]].append(run)
        names = [_cut(run[key], _LONGEST_NAME) for run in runs for key in ("from", "cable")]
        self.column = max([140, *(_width(name) + 40 for name in names)])
        self.root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        self.right, self.y = _LEAST_WIDTH, 112
        self._add_heading(plan.summary)

    def _add_heading(self, summary: dict[str, Any]) -> None:
        name = summary.get("name") or "Wind farm plan"
        SubElement(self.root, "title").text = f"{name}: single-line diagram"
        SubElement(self.root, "style").text = asset("diagram.css")
        _add(self.root, "rect", "paper", width="100%", height="100%")
        self._text(self.root, "title", _MARGIN, 36, _cut(name, _LONGEST_TITLE), size=1.6)
        voltage_kv = summary.get("settings", {}).get("electrical", {}).get("voltage_kv")
        facts = [
            "Single-line diagram",
            f"{voltage_kv:g} kV" if voltage_kv else None,
            "loads at full output",
            "indicative cables" if summary.get("catalogue") == "indicative" else None,
        ]
        self._text(self.root, "note", _MARGIN, 56, " · ".join(filter(None, facts)))
        for place, kind in enumerate(("turbine", "junction", "breaker")):
            x = _MARGIN + 9 + 96 * place
            _symbol(self.root, kind, x, 78)
            self._text(self.root, "note", x + 15, 82, kind.capitalize())

    def add_substation(self, name: str, feeders: list[dict[str, Any]]) -> None:
        group = _add(self.root, "g", "substation")
        load_mw = sum(feeder["load_mw"] for feeder in feeders)
        title = f"{_cut(name, _LONGEST_TITLE)} · {_counted(len(feeders), 'feeder')} · {load_mw:,.1f} MW"
        self._text(group, "heading", _MARGIN, self.y + 12, title, size=1.3)
        top = self.y = self.y + 24
        heads, last = {run["feeder"]: run for run in self.inflows[name]}, top
        for feeder in feeders:
            last = self._add_feeder(group, feeder, heads[feeder["id"]])
        _add(group, "path", "busbar", d=f"M{_BUSBAR_X} {top}V{last + 24}")
        self.y = max(self.y, last + 24) + 16

    def _add_feeder(self, parent: Element, feeder: dict[str, Any], head: Run) -> int:
        """Draw a feeder, and return the height at which it leaves the busbar."""
        colour = FEEDER_COLOURS[(int(feeder["id"][1:]) - 1) % len(FEEDER_COLOURS)]
        group, top, left = _add(parent, "g", "feeder", color=colour), self.y + 52, _BUSBAR_X + _BAY
        facts = (
            f"{_counted(feeder['turbines'], 'turbine')} · {feeder['load_mw']:,.1f} MW · "
            f"{feeder['length_m'] / 1000:,.2f} km · voltage rise {feeder['voltage_rise_pct']:.2f}%"
        )
        self._text(group, "heading", _BUSBAR_X + 14, self.y + 18, feeder["id"])
        self._text(group, "note", left + 8, self.y + 18, facts)
        _add(group, "path", "cable", d=f"M{_BUSBAR_X} {top}H{left}")
        _symbol(group, "breaker", _BUSBAR_X + _BAY // 2, top)
        placed = list(self._tree(head))
        for run, depth, row, parent_row in placed:
            self._add_run(group, run, left + depth * self.column, top + parent_row * _ROW, top + row * _ROW)
        for run, depth, row, _ in placed:
            self._add_node(group, run["from"], left + (depth + 1) * self.column, top + row * _ROW)
        self.y = top + placed[-1][2] * _ROW + 26
        return top

    def _tree(self, head: Run) -> Iterator[tuple[Run, int, int, int]]:
        """Yield each run of a feeder with its column, its row, and the row of the run that it flows into."""
        waiting, row = [(head, 0, 0)], 0
        while waiting:
            run, depth, parent_row = waiting.pop()
            yield run, depth, row, parent_row
            inflows = self.inflows[run["from"]]
            waiting += [(inflow, depth + 1, row) for inflow in reversed(inflows)]
            row += not inflows

    def add_idle(self, runs: list[Run]) -> None:
        """List the runs of a drawn layout that belong to no tree."""
        if not runs:
            return
        group, left = _add(self.root, "g", "idle"), _MARGIN + self.column // 2
        self._text(group, "heading", _MARGIN, self.y + 12, "Runs that close a loop or reach no substation")
        for run in runs:
            self.y += _ROW
            self._add_run(group, run, left, self.y, self.y)
            self._add_node(group, run["to"], left, self.y)
            self._add_node(group, run["from"], left + self.column, self.y)
        self.y += 30

    def _add_run(self, parent: Element, run: Run, x: int, from_y: int, y: int) -> None:
        group, middle = _add(parent, "g", "run"), x + self.column // 2
        SubElement(group, "title").text = f"{run['from']} → {run['to']}: {run['cable']}"
        _add(group, "path", "cable", d=f"M{x} {from_y}V{y}H{x + self.column}")
        self._text(group, "size", middle, y - 6, _cut(run["cable"], _LONGEST_NAME), size=0.5)
        self._text(group, "load", middle, y + 15, f"{run['length_m']:,.0f} m · {run['load_mw']:,.1f} MW", size=0.5)

    def _add_node(self, parent: Element, name: str, x: int, y: int) -> None:
        kind = "turbine" if name in self.turbines else "station" if name in self.substations else "junction"
        _symbol(parent, kind, x, y)
        # Long names go over the sizes of the cables beside them.
        lift = 14 if _width(name) < 50 else 19
        self._text(parent, "name", x, y - lift, _cut(name, _LONGEST_NAME), size=0.5)

    def _text(self, parent: Element, kind: str, x: int, y: int, text: str, size: float = 1.0) -> None:
        """Write a text that reaches `size` times its plain width to the right of `x`."""
        _add(parent, "text", kind, x=x, y=y).text = text
        self.right = max(self.right, x + round(size * _width(text)) + _MARGIN)

    def finished(self) -> str:
        width, height = self.right, self.y + _MARGIN // 2
        self.root.attrib |= {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
        return _NOT_IN_XML.sub(" ", tostring(self.root, encoding="unicode")) + "\n"


def _add(parent: Element, tag: str, kind: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {"class": kind, **{key: str(value) for key, value in attributes.items()}})


def _symbol(parent: Element, kind: str, x: int, y: int) -> None:
    if kind in ("breaker", "station"):
        _add(parent, "rect", kind, x=x - 6, y=y - 6, width=12, height=12)
    else:
        _add(parent, "circle", kind, cx=x, cy=y, r=9 if kind == "turbine" else 4)
    if kind == "turbine":
        _add(parent, "path", "wave", d=f"M{x - 5} {y}q2.5-6 5 0t5 0")


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _width(text: str) -> int:
    return _LETTER_WIDTH * sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
