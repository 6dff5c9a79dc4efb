"""The workbook for tender, with its sheets of totals. A new sheet is one function, and its entry in `_SHEETS`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from windplan.exports.cable_sheets import (
    bays_sheet,
    cable_schedule_sheet,
    cable_totals_sheet,
    crossings_sheet,
    trenches_sheet,
)
from windplan.exports.quantities import bill_items
from windplan.exports.schedule import bays, turbines_of
from windplan.exports.site_sheets import (
    export_lines_sheet,
    noise_sheet,
    parcels_sheet,
    roads_sheet,
    sharp_bends_sheet,
    substations_sheet,
    turbines_sheet,
)
from windplan.exports.tender import TWO_PLACES, Tender
from windplan.exports.xlsx import COUNT, Column, Figure, Heading, Sheet, decimals, xlsx
from windplan.results.headline import WORKS
from windplan.results.standing import standing, stands
from windplan.results.work_items import PART_LABELS, work_items
from windplan.wording import COST_LABELS, counted


def workbook(tender: Tender) -> tuple[bytes, list[str]]:
    """Return plan.xlsx, and warnings of what it could not hold."""
    sheets = [sheet for build in _SHEETS if (sheet := build(tender))]
    return xlsx(map(_without_blank_columns, sheets), tender.summary.get("name") or "Plan")


def _without_blank_columns(sheet: Sheet) -> Sheet:
    """Drop the columns that this plan has nothing for, such as feeders where there is no catalogue."""
    if not (sheet.is_list and sheet.rows):
        return sheet
    kept = [place for place in range(len(sheet.columns)) if any(row[place] is not None for row in sheet.rows)]
    rows = [[row[place] for place in kept] for row in sheet.rows]
    return sheet._replace(columns=[sheet.columns[place] for place in kept], rows=rows)


def summary_sheet(tender: Tender) -> Sheet:
    summary = tender.summary
    rows: list[Any] = []
    if faults := summary.get("faults"):
        rows.append(Heading(f"Not fit to build: {counted(len(faults), 'fault')}, listed under Notes"))
    rows += [Heading("Quantities"), *_totals_of_quantities(tender), Heading("Costs"), *_totals_of_costs(tender)]
    notes = ["Costs are the plan's estimates, on route lengths. Slack, tails and terminations are not priced."]
    if summary.get("catalogue") == "indicative":
        notes.append("The cables and their prices are indicative, and from no maker or market.")
    columns = [Column("Item"), Column("Total", format=COUNT), Column("Unit"), Column("Remark")]
    return Sheet("Summary", columns, rows, notes, is_list=False)


def _totals_of_quantities(tender: Tender) -> Iterator[list[Any]]:
    summary = tender.summary
    kept_m = round(sum(order.route_m for order in tender.orders if not order.is_needed), 2)
    trench_m = summary.get("trench_length_m", summary["cable_length_m"])
    if kept_m:
        trench_m = round(float(tender.dug["length_m"].sum()), 2)
    yield ["Turbines", summary["sites_built"], "each"]
    if kept := int(standing(turbines_of(tender.frames)).sum()):
        yield ["   of which existing", kept, "each"]
    if summary.get("capacity_mw"):
        yield ["Capacity", Figure(summary["capacity_mw"], TWO_PLACES), "MW"]
    yield ["Trench", Figure(trench_m, TWO_PLACES), "m"]
    yield ["Cable, route length", Figure(summary["cable_length_m"], TWO_PLACES), "m", "Three-phase circuit"]
    if kept_m:
        yield ["   of which existing", Figure(kept_m, TWO_PLACES), "m", "Neither ordered nor dug"]
    yield ["Cable, order length", sum(order.order_m for order in tender.needed), "m", "With slack and tails"]
    yield ["Terminations", sum(order.terminations for order in tender.needed), "each", "Three-phase sets"]
    yield ["Bays", sum(not stands(run) for run in bays(tender.frames)), "each"]
    yield ["Crossings of lines", sum(part["count"] for part in summary.get("crossings", ())), "each"]
    if "cable_crossings" in summary:
        yield ["Crossings of cables", summary["cable_crossings"], "each"]
    for item, quantity, unit, _ in work_items(summary, tender.frames["substations"]):
        yield [item, Figure(quantity or 0, TWO_PLACES if unit == "m" else COUNT), unit]


def _totals_of_costs(tender: Tender) -> Iterator[list[Any]]:
    def row(label: str, amount: float, remark: str | None = None) -> list[Any]:
        return [label, Figure(amount, decimals(tender.money_decimals)), tender.currency, remark]

    summary = tender.summary
    for kind, cost in tender.works.items():
        yield row(COST_LABELS.get(kind, kind), cost)
        for part, part_cost in summary.get(f"{kind}_costs", {}).items():
            yield row(f"   of which {PART_LABELS.get(part, part).lower()}", part_cost)
    yield row("Cost of the works", round(sum(tender.works.values()), 9), "Without the turbines")
    if summary.get("capex") is not None:
        yield row("Cost to build", summary["capex"], "With the turbines")
    for kind, cost in summary["costs"].items():
        if kind not in (*WORKS, "penalty"):
            yield row(COST_LABELS.get(kind, kind), cost, "Sales missed; no part of the works")


def quantities_sheet(tender: Tender) -> Sheet:
    rows: list[Any] = [
        [item, Figure(quantity, COUNT) if quantity is not None and unit == "each" else quantity, unit, cost]
        for item, quantity, unit, cost in bill_items(tender.frames, tender.summary, tender.money_decimals)
    ]
    columns = [Column("Item"), Column("Quantity", format=TWO_PLACES), Column("Unit"), tender.money_column("Cost")]
    note = "Lengths are those of the route. Cable totals has the lengths to order."
    return Sheet("Quantities", columns, rows, [note], is_list=False)


def notes_sheet(tender: Tender) -> Sheet:
    summary = tender.summary
    rows = [
        *(["Fault", text] for text in summary.get("faults", ())),
        *(["Warning", text] for text in summary.get("warnings", ())),
        ["Coordinates", f"Latitude and longitude are in WGS84. {tender.grid_note}"],
        ["Lengths", "Lengths are horizontal metres on the ellipsoid, and may differ a little from those on the grid."],
        ["Totals", "Every figure is a plain value. A total does not follow when you edit or filter its rows."],
        *(["Credit", text] for text in summary.get("credits", ())),
    ]
    if voltage_kv := summary.get("settings", {}).get("electrical", {}).get("voltage_kv"):
        rows.append(["Voltage", f"The cables are rated at {voltage_kv:g} kV, after derating in shared trenches."])
    return Sheet("Notes", [Column("Subject"), Column("Note")], rows, is_list=False)


_SHEETS: tuple[Callable[[Tender], Sheet | None], ...] = (
    summary_sheet,
    quantities_sheet,
    turbines_sheet,
    substations_sheet,
    cable_schedule_sheet,
    cable_totals_sheet,
    trenches_sheet,
    crossings_sheet,
    bays_sheet,
    roads_sheet,
    sharp_bends_sheet,
    export_lines_sheet,
    parcels_sheet,
    noise_sheet,
    notes_sheet,
)
