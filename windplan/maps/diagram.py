"""The single-line diagram: each substation's busbar, with its feeders as trees that grow to the right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element, SubElement

from windplan.exports.columns import records
from windplan.maps.diagram_sheet import BAY, BUSBAR_X, LONGEST_NAME, MARGIN, Sheet, add, cut, open_switch, symbol, width
from windplan.maps.diagram_ties import Place, Ties
from windplan.maps.page import asset
from windplan.results.standing import standing, stands
from windplan.wording import counted

if TYPE_CHECKING:
    from windplan.results.tables import PlanTables

Run = dict[str, Any]

# Neighbours stay apart for colour-blind readers (Okabe and Ito's colours, and an indigo). The map uses them too.
FEEDER_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#332288", "#56b4e9")

_ROW = 52
_LINE = 13
_LONGEST_TITLE = 60


def diagram_svg(plan: PlanTables) -> str:
    """Return the diagram of a plan that has a cable catalogue."""
    runs = records(plan.cables)
    drawing = _Drawing(plan, runs)
    for substation in plan.substations["id"]:
        drawing.add_substation(substation, [row for row in plan.summary["feeders"] if row["substation"] == substation])
    drawing.add_idle([run for run in runs if not run["feeder"]])
    drawing.ties.add_rest()
    return drawing.finished()


def _size_label(run: Run) -> str:
    size = cut(run["cable"], LONGEST_NAME)
    return f"{size}, existing" if stands(run) else size


class _Drawing(Sheet):
    """The busbars and their feeders."""

    def __init__(self, plan: PlanTables, runs: list[Run]) -> None:
        super().__init__()
        self.turbines, self.substations = set(plan.sites["id"]), set(plan.substations["id"])
        self.existing = set(plan.sites["id"][standing(plan.sites)])
        self.has_existing = bool(self.existing) or any(map(stands, runs))
        self.inflows: dict[str, list[Run]] = defaultdict(list)
        # The heaviest branch goes straight on.
        for run in sorted((run for run in runs if run["feeder"]), key=lambda run: -run["load_mw"]):
            self.inflows[run["to"]].append(run)
        names = [name for run in runs for name in (cut(run["from"], LONGEST_NAME), _size_label(run))]
        self.column = max([140, *(width(name) + 40 for name in names)])
        self.ties = Ties(self, plan, runs)
        self._add_heading(plan.summary)

    def _add_heading(self, summary: dict[str, Any]) -> None:
        name = summary.get("name") or "Wind farm plan"
        SubElement(self.root, "title").text = f"{name}: single-line diagram"
        SubElement(self.root, "style").text = asset("diagram.css")
        add(self.root, "rect", "paper", width="100%", height="100%")
        self.text(self.root, "title", MARGIN, 36, cut(name, _LONGEST_TITLE), size=1.6)
        voltage_kv = summary.get("settings", {}).get("electrical", {}).get("voltage_kv")
        facts = [
            "Single-line diagram",
            f"{voltage_kv:g} kV" if voltage_kv else None,
            "loads at full output",
            "backup: after the worst fault" if self.ties.rows else None,
            "indicative cables" if summary.get("catalogue") == "indicative" else None,
        ]
        self.text(self.root, "note", MARGIN, 56, " · ".join(filter(None, facts)))
        for place, kind in enumerate(("turbine", "junction", "breaker")):
            x = MARGIN + 9 + 96 * place
            symbol(self.root, kind, x, 78)
            self.text(self.root, "note", x + 15, 82, kind.capitalize())
        if self.ties.rows:
            x = MARGIN + 9 + 96 * 3
            open_switch(self.root, x, 81)
            self.text(self.root, "note", x + 22, 82, "Normally open")
        if self.has_existing:
            x = MARGIN + 9 + 96 * 3 + (140 if self.ties.rows else 0)
            key = add(self.root, "g", "existing")
            add(key, "path", "cable", d=f"M{x - 9} 78H{x + 20}")
            symbol(key, "turbine", x + 29, 78)
            self.text(self.root, "note", x + 44, 82, "Existing")

    def add_substation(self, name: str, feeders: list[dict[str, Any]]) -> None:
        group = add(self.root, "g", "substation")
        load_mw = sum(feeder["load_mw"] for feeder in feeders)
        title = f"{cut(name, _LONGEST_TITLE)} · {counted(len(feeders), 'feeder')} · {load_mw:,.1f} MW"
        self.text(group, "heading", MARGIN, self.y + 12, title, size=1.3)
        top = self.y = self.y + 24
        heads, last = {run["feeder"]: run for run in self.inflows[name]}, top
        for ring in self.ties.paired(feeders):
            places = [self._add_feeder(group, feeder, heads[feeder["id"]]) for feeder in ring]
            last = self.ties.add_to(group, name, places)
        last = max(last, self.ties.add_bays(group, name))
        add(group, "path", "busbar", d=f"M{BUSBAR_X} {top}V{last + 24}")
        self.y = max(self.y, last + 24) + 16

    def _add_feeder(self, parent: Element, feeder: dict[str, Any], head: Run) -> Place:
        """Draw a feeder, and return where it lies."""
        colour = FEEDER_COLOURS[(int(feeder["id"][1:]) - 1) % len(FEEDER_COLOURS)]
        group, top, left = add(parent, "g", "feeder", color=colour), self.y + 52, BUSBAR_X + BAY
        facts = (
            f"{counted(feeder['turbines'], 'turbine')} · {feeder['load_mw']:,.1f} MW · "
            f"{feeder['length_m'] / 1000:,.2f} km · voltage rise {feeder['voltage_rise_pct']:.2f}%"
        )
        if feeder.get("ring"):
            facts = f"ring {feeder['ring']} · {facts}"
        self.text(group, "heading", BUSBAR_X + 14, self.y + 18, feeder["id"])
        self.text(group, "note", left + 8, self.y + 18, facts)
        add(group, "path", "cable", d=f"M{BUSBAR_X} {top}H{left}")
        symbol(group, "breaker", BUSBAR_X + BAY // 2, top)
        placed = list(self._tree(head))
        for run, depth, row, parent_row in placed:
            self._add_run(group, run, left + depth * self.column, top + parent_row * _ROW, top + row * _ROW)
        for run, depth, row, _ in placed:
            self._add_node(group, run["from"], left + (depth + 1) * self.column, top + row * _ROW)
        self.y = top + placed[-1][2] * _ROW + 26
        if head.get("backup_mw") is not None:
            self.y += _LINE
        last, depth, row, _ = placed[-1]
        end_x = left + (depth + 1) * self.column
        clear_x = max(end_x + self.column // 2, left + width(facts))
        return Place(y=top, end=None if row else last["from"], end_x=end_x, clear_x=clear_x)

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
        group, left = add(self.root, "g", "idle"), MARGIN + self.column // 2
        self.text(group, "heading", MARGIN, self.y + 12, "Runs that close a loop or reach no substation")
        for run in runs:
            self.y += _ROW
            self._add_run(group, run, left, self.y, self.y)
            self._add_node(group, run["to"], left, self.y)
            self._add_node(group, run["from"], left + self.column, self.y)
        self.y += 30

    def _add_run(self, parent: Element, run: Run, x: int, from_y: int, y: int) -> None:
        if stands(run):
            parent = add(parent, "g", "existing")
        group, middle = add(parent, "g", "run"), x + self.column // 2
        SubElement(group, "title").text = f"{run['from']} → {run['to']}: {run['cable']}"
        add(group, "path", "cable", d=f"M{x} {from_y}V{y}H{x + self.column}")
        self.text(group, "size", middle, y - 6, _size_label(run), size=0.5)
        self.text(group, "load", middle, y + 15, f"{run['length_m']:,.0f} m · {run['load_mw']:,.1f} MW", size=0.5)
        if run.get("backup_mw") is not None:
            self.text(group, "backup", middle, y + 15 + _LINE, f"backup {run['backup_mw']:,.1f} MW", size=0.5)

    def _add_node(self, parent: Element, name: str, x: int, y: int) -> None:
        kind = "turbine" if name in self.turbines else "station" if name in self.substations else "junction"
        symbol(add(parent, "g", "existing") if name in self.existing else parent, kind, x, y)
        # Long names go over the sizes of the cables beside them.
        lift = 14 if width(name) < 50 else 19
        self.text(parent, "name", x, y - lift, cut(name, LONGEST_NAME), size=0.5)
