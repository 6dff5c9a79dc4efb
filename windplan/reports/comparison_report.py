"""The content of a comparison's report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from windplan.maps.content import centre_of
from windplan.maps.diagram_sheet import cut
from windplan.reports.assumptions import Assumption, assumption_blocks, assumptions
from windplan.reports.document import Block, Bullets, Column, Heading, Report, Row, Table, Text
from windplan.reports.map_picture import map_blocks
from windplan.reports.map_view import View
from windplan.reports.omissions import not_modelled
from windplan.reports.plan_report import LONGEST_TITLE, credit_blocks, listed
from windplan.results.figures import Figure, figures_of, star_note
from windplan.results.headline import headline, proof
from windplan.results.tables import PlanTables
from windplan.wording import counted, money_digits

Plans = Mapping[str, PlanTables]

_STAR = "★"
_MOST_COLUMNS = 4
_MAP_HEIGHT = 400.0
_LONGEST_NAME = 60
_MOST_SHRINKING = 0.4
"""The maps share one view unless that would show a layout smaller than this share of its own."""


def comparison_report(plans: Plans, failures: Mapping[str, str]) -> Report:
    figures = figures_of(plans)
    faults = [f"{name}: {fault}" for name, plan in plans.items() for fault in plan.summary.get("faults", ())]
    left_out = dict.fromkeys(line for plan in plans.values() for line in not_modelled(plan.summary))
    blocks = [
        *_tables(plans, [figure for figure in figures if figure.section == "headline"]),
        Text(f"{_STAR} {star_note(plans)}", "small"),
        Heading("The networks"),
        *_tables(plans, [figure for figure in figures if figure.section == "network"]),
        *listed("Layouts with no plan", [f"{name}: {cause}" for name, cause in failures.items()]),
        *listed("Faults", faults),
        *listed("Warnings", _warnings(plans)),
        *_layouts(plans),
        Heading("Not modelled", 3),
        Bullets(list(left_out)),
        Heading("How the layouts were judged", 3),
        Text("windplan minimises the objective: the costs, and the value forgone at the sites not built.", "small"),
        *_tables(plans, [figure for figure in figures if figure.section == "workings" and figure.key != "seconds"]),
        *credit_blocks(plans.values()),
    ]
    first = next(iter(plans.values()))
    title = cut(first.summary.get("name") or "Wind farm plans", LONGEST_TITLE)
    subtitle = f"Comparison of {counted(len(plans), 'layout')}"
    if failures:
        subtitle += f", and {len(failures)} more for which there is no plan"
    return Report(title, subtitle, blocks, centre_of(first))


def _tables(plans: Plans, figures: Sequence[Figure]) -> Iterator[Table]:
    """Yield the figures in as few tables as the width of a page allows."""
    names = list(plans)
    rows = [_cells(plans, figure) for figure in figures]
    for places in np.array_split(np.arange(len(names)), math.ceil(len(names) / _MOST_COLUMNS)):
        columns = [Column("", 1.8), *(Column(cut(names[place], _LONGEST_NAME), 1, is_number=True) for place in places)]
        yield Table(columns, [Row([label, *(cells[place] for place in places)]) for label, cells in rows])


def _cells(plans: Plans, figure: Figure) -> tuple[str, list[str]]:
    currency = next(iter(plans.values())).summary.get("currency") or ""
    # For each unit: its name, its size and the decimals shown.
    units = {
        "money": (currency, 1, money_digits(plan.summary["costs"]["network"] for plan in plans.values())),
        "m": ("km", 1000, 2),
        "count": ("", 1, 0),
        "MW": ("MW", 1, 1),
        "MWh a year": ("MWh a year", 1, 0),
    }
    unit, size, decimals = units.get(figure.unit, (figure.unit, 1, 2))
    cells = ["-" if value is None else f"{value / size:,.{decimals}f}" for value in figure.values]
    starred = [f"{_STAR}\xa0{cell}" if place in figure.best else cell for place, cell in enumerate(cells)]
    return f"{figure.label} ({unit})" if unit else figure.label, starred


def _warnings(plans: Plans) -> list[str]:
    names_by_warning: dict[str, list[str]] = {}
    for name, plan in plans.items():
        for warning in plan.summary.get("warnings", ()):
            names_by_warning.setdefault(warning, []).append(name)
    return [
        warning if len(names) == len(plans) else f"{', '.join(names)}: {warning}"
        for warning, names in names_by_warning.items()
    ]


def _layouts(plans: Plans) -> Iterator[Block]:
    """Yield each layout's map with the assumptions in which it differs from the first, and then the first one's."""
    first = next(iter(plans))
    usual = assumptions(plans[first].summary)
    common_view = View.of(plans.values(), _MAP_HEIGHT)
    for name, plan in plans.items():
        view = View.of([plan], _MAP_HEIGHT)
        if common_view.points_per_radian >= _MOST_SHRINKING * view.points_per_radian:
            view = common_view
        yield Heading(f"Layout: {cut(name, LONGEST_TITLE)}")
        yield from map_blocks(plan, view, with_details=False)[0]
        yield Text(" · ".join(f"{line.label} {line.text}" for line in headline(plan)))
        if sentence := proof(plan.summary):
            yield Text(sentence)
        else:
            yield Text(
                f"It has {counted(len(plan.summary['faults']), 'fault')}, and cannot be built as drawn.", "alert"
            )
        if rows := _differences(assumptions(plan.summary), usual):
            titles = ("Assumptions that differ", "Here", f"In {cut(first, _LONGEST_NAME)}")
            yield Table([Column(title, 1) for title in titles], rows)
    yield Heading("Assumptions")
    if len(plans) > 1:
        yield Text(f'These are of "{cut(first, _LONGEST_NAME)}". Where another layout differs, that is under its map.')
    yield from assumption_blocks(usual)


def _differences(own: list[Assumption], usual: list[Assumption]) -> list[Row]:
    def worded(found: list[Assumption], label: str) -> str:
        return "; ".join(each.text for each in found if each.label == label) or "-"

    labels = dict.fromkeys(each.label for each in (*own, *usual) if (each in own) != (each in usual))
    return [Row([label, worded(own, label), worded(usual, label)]) for label in labels]
