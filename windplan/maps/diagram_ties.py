"""The ties of the single-line diagram.

A ring on one busbar is drawn closed. A tie to another substation would cut across the sheet, so it is drawn at both
of its ends, each naming the other.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement

from windplan.exports.columns import records
from windplan.maps.diagram_sheet import (
    BAY,
    BUSBAR_X,
    LONGEST_NAME,
    MARGIN,
    SWITCH_REACH,
    Sheet,
    add,
    cut,
    open_switch,
    symbol,
)

if TYPE_CHECKING:
    from windplan.results.tables import PlanTables

Row = dict[str, Any]

_TURBINE_RADIUS = 9
_STUB = 130
_ROW = 56
_LINE = 15
_RING_GAP = 12


class Place(NamedTuple):
    """Where a feeder was drawn."""

    y: int
    """The height at which it leaves the busbar."""
    end: str | None
    """Its last turbine, if it is a string."""
    end_x: int
    clear_x: int
    """A line further right than this misses its texts."""


class Ties:
    """Draws each tie once the strings that it joins are on the sheet."""

    def __init__(self, sheet: Sheet, plan: PlanTables, runs: list[Row]) -> None:
        self.sheet = sheet
        self.rows = [] if plan.ties is None else records(plan.ties)
        self.drawn: list[Row] = []
        feeders = {feeder["id"]: feeder for feeder in plan.summary["feeders"]}
        self.feeder_of = {run["from"]: feeders[run["feeder"]] for run in runs if run["feeder"]}

    def paired(self, feeders: list[Row]) -> list[list[Row]]:
        """Return a substation's feeders in groups: those of one ring together, and any other alone."""
        groups: dict[str, list[Row]] = {}
        for feeder in feeders:
            groups.setdefault(feeder.get("ring") or feeder["id"], []).append(feeder)
        return list(groups.values())

    def add_to(self, parent: Element, substation: str, places: list[Place]) -> int:
        """Draw the tie of a group that was just drawn, and return the height of the group's lowest bay."""
        first, last = places[0], places[-1]
        ends = {place.end for place in places}
        tie = next((tie for tie in self.rows if ends <= {tie["from"], tie["to"]}), None)
        if tie is None:
            return last.y
        if len(places) == 1 and tie["to"] == substation:
            bay_y = self.sheet.y + _LINE
            last = Place(y=bay_y, end=substation, end_x=BUSBAR_X, clear_x=first.clear_x)
            self.sheet.y = bay_y + _RING_GAP
        group = self._group(parent, tie)
        if last is first:
            far = tie["to"] if first.end == tie["from"] else tie["from"]
            self._add_stub(group, tie, first.end_x + _TURBINE_RADIUS, first.y, far)
        else:
            self._add_loop(group, tie, first, last)
        if last.end == substation:
            symbol(group, "breaker", BUSBAR_X + BAY // 2, last.y)
        self.sheet.y += _RING_GAP
        return last.y

    def add_bays(self, parent: Element, substation: str) -> int:
        """Draw the ties that come to this busbar from other substations' strings. Return the last one's height or 0."""
        y = 0
        for tie in self.rows:
            feeder = self.feeder_of.get(tie["from"])
            if tie["to"] == substation and feeder and feeder["substation"] != substation:
                y = self._next_row()
                group = self._group(parent, tie)
                self._add_stub(group, tie, BUSBAR_X, y, tie["from"])
                symbol(group, "breaker", BUSBAR_X + BAY // 2, y)
        return y

    def add_rest(self) -> None:
        """List the ties of a drawn layout that do not join the ends of strings."""
        rest = [tie for tie in self.rows if tie not in self.drawn]
        if rest:
            self.sheet.text(self.sheet.root, "heading", MARGIN, self.sheet.y + 12, "Other ties")
            self.sheet.y += _LINE
        for tie in rest:
            y = self._next_row()
            group = self._group(self.sheet.root, tie)
            self.sheet.text(group, "note", MARGIN, y - 18, cut(tie["from"], LONGEST_NAME // 2))
            self._add_stub(group, tie, MARGIN, y, tie["to"])

    def _next_row(self) -> int:
        self.sheet.y += _ROW
        return self.sheet.y - _ROW // 2

    def _group(self, parent: Element, tie: Row) -> Element:
        self.drawn.append(tie)
        group = add(parent, "g", "tie")
        SubElement(group, "title").text = f"{tie['from']} to {tie['to']}, normally open: {tie['cable']}"
        return group

    def _add_loop(self, group: Element, tie: Row, upper: Place, lower: Place) -> None:
        x = max(upper.clear_x, lower.clear_x)
        y = (upper.y + lower.y) // 2
        for place, contact_y in ((upper, y - SWITCH_REACH), (lower, y + SWITCH_REACH)):
            start_x = place.end_x if place.end_x == BUSBAR_X else place.end_x + _TURBINE_RADIUS
            add(group, "path", "link", d=f"M{start_x} {place.y}H{x}V{contact_y}")
        open_switch(group, x, y, is_upright=True)
        self._add_label(group, tie, x + 14, y, "normally open")

    def _add_stub(self, group: Element, tie: Row, x: int, y: int, far: str) -> None:
        middle = x + _STUB // 2
        # A second switch at the other end would show a cable that is dead.
        if far == tie["to"]:
            add(group, "path", "link", d=f"M{x} {y}H{middle - SWITCH_REACH}M{middle + SWITCH_REACH} {y}H{x + _STUB}")
            open_switch(group, middle, y)
            title = "normally open, to"
        else:
            add(group, "path", "link", d=f"M{x} {y}H{x + _STUB}")
            title = "to the open switch at"
        add(group, "path", "blade", d=f"M{x + _STUB - 7} {y - 5}l7 5-7 5")
        name = cut(far, LONGEST_NAME)
        if feeder := self.feeder_of.get(far):
            name += f" on {feeder['id']} of {cut(feeder['substation'], LONGEST_NAME)}"
        self._add_label(group, tie, x + _STUB + 10, y, f"{title} {name}")

    def _add_label(self, group: Element, tie: Row, x: int, y: int, title: str) -> None:
        ring = self.feeder_of.get(tie["from"], {}).get("ring") or "Tie"
        facts = f"{tie['length_m']:,.0f} m · backup {tie['backup_mw']:,.1f} MW"
        self.sheet.text(group, "tie-name", x, y + 4 - _LINE, f"{ring} · {title}", size=1.1)
        self.sheet.text(group, "note", x, y + 4, cut(tie["cable"], LONGEST_NAME))
        self.sheet.text(group, "note", x, y + 4 + _LINE, facts)
