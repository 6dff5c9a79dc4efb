"""The workbook's sheets of cables, trenches, crossings and bays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from windplan.exports.columns import records
from windplan.exports.schedule import Order, bays, is_tie
from windplan.exports.tender import TWO_PLACES, Tender, count_column, metres_column, tips_of
from windplan.exports.xlsx import COUNT, Column, Sheet, decimals
from windplan.results.standing import stands

_UNSIZED = "Not sized"
_CROSSING_KINDS = {"line": "Trench across a line", "cable": "Cable across a cable"}


def _kind(circuit: Mapping[str, Any]) -> str:
    kind = "Tie, normally open" if is_tie(circuit) else "Run"
    return f"{kind}, existing" if stands(circuit) else kind


def _order_columns() -> list[Column]:
    return [
        *map(metres_column, ("Route length", "Slack", "Tails")),
        Column("Order length", "m", COUNT, is_summed=True),
        count_column("Terminations"),
        count_column("Ends in junctions"),
    ]


def _order_cells(order: Order) -> list[float]:
    return [order.route_m, order.slack_m, order.tails_m, order.order_m, order.terminations, order.junction_ends]


def _order_notes(tender: Tender) -> list[str]:
    rules = tender.allowances
    return [
        f"Order length is the horizontal route, with {rules.slack_pct:g}% of slack and a tail at each end, rounded up "
        f"to a whole metre for each cable. A tail is {rules.turbine_tail_m:g} m at a turbine, "
        f"{rules.substation_tail_m:g} m at a substation and {rules.junction_tail_m:g} m at a junction.",
        "Lengths are of the three-phase circuit: for single-core cable, order three times as much. A termination is a "
        "three-phase set at a turbine or a substation. Joints between drums are not counted.",
    ]


def cable_schedule_sheet(tender: Tender) -> Sheet:
    rows = []
    for number, order in enumerate(tender.orders, 1):
        run = order.circuit
        names = [f"C{number}", run.get("feeder"), run["from"], run["to"], _kind(run), run.get("cable")]
        lengths: list[float | None] = [None, *_order_cells(order)]
        if not order.is_needed:
            lengths = [order.route_m, *[None] * len(_order_columns())]
        rows.append([*names, run.get("load_mw"), run.get("capacity_mw"), *lengths, run["cost"]])
    columns = [
        *map(Column, ("No.", "Feeder", "From", "To", "Kind", "Cable")),
        Column("Load", "MW", TWO_PLACES),
        Column("Rating", "MW", TWO_PLACES),
        metres_column("Existing length"),
        *_order_columns(),
        tender.money_column("Cost laid"),
    ]
    note = "Cost laid includes the cable's share of trenches, crossings, junctions and bays."
    return Sheet("Cable schedule", columns, rows, [*_order_notes(tender), note])


def cable_totals_sheet(tender: Tender) -> Sheet:
    by_size: dict[str, list[Order]] = defaultdict(list)
    for order in sorted(tender.needed, key=lambda each: (each.circuit.get("cable_cost") or 0) / (each.route_m or 1)):
        by_size[order.circuit.get("cable") or _UNSIZED].append(order)
    rows = []
    for size, group in by_size.items():
        sums = [round(sum(cells), 2) for cells in zip(*map(_order_cells, group), strict=True)]
        cost = round(sum(order.circuit.get("cable_cost") or 0 for order in group), 9)
        rows.append([size, len(group), *sums, cost if tender.has_catalogue else None])
    columns = [Column("Cable"), count_column("Lengths"), *_order_columns(), tender.money_column("Cost on route length")]
    return Sheet("Cable totals", columns, rows, _order_notes(tender))


def trenches_sheet(tender: Tender) -> Sheet:
    cables = tender.frames["cables"]
    trenches = tender.dug
    nodes: dict[tuple[float, float], str] = {}
    for run, line in zip(records(cables), cables.geometry, strict=True):
        first, last = tips_of(line)
        nodes |= {first: run["from"], last: run["to"]}
    rows = []
    for number, (trench, line) in enumerate(zip(records(trenches), trenches.geometry, strict=True), 1):
        first, last = tips_of(line)
        ends = [nodes.get(first), nodes.get(last), *tender.on_grid(*first), *tender.on_grid(*last)]
        rows.append([f"TR{number}", *ends, trench.get("circuits", 1), trench["length_m"], trench["cost"]])
    columns = [
        *map(Column, ("No.", "From", "To")),
        *tender.grid_columns("From "),
        *tender.grid_columns("To "),
        count_column("Circuits", is_summed=False),
        metres_column("Length"),
        tender.money_column("Cost" if tender.has_catalogue else "Cost with cable"),
    ]
    note = "Costs include the crossings. An end with no name is where circuits part."
    return Sheet("Trenches", columns, rows, [note, tender.grid_note])


def crossings_sheet(tender: Tender) -> Sheet:
    summary, notes = tender.summary, [tender.grid_note]
    found = [
        [
            _CROSSING_KINDS.get(point["kind"], point["kind"]),
            *(point[key] for key in ("layer", "name", "angle_deg")),
            *tender.place(point["lon"], point["lat"]),
            point["cost"],
        ]
        for point in summary.get("crossing_points", ())
    ]
    if "crossing_points" not in summary:
        notes = ["This plan was saved without the places of its crossings. Plan it again to have them."]
        for part in summary.get("crossings", ()):
            each = [_CROSSING_KINDS["line"], part["layer"], *[None] * 6, part["cost"] / (part["count"] or 1)]
            found += [each] * part["count"]
    columns = [
        *map(Column, ("No.", "Kind", "Layer", "Name")),
        Column("Angle", "°", "0.0"),
        *tender.place_columns(),
        tender.money_column("Cost"),
    ]
    return Sheet("Crossings", columns, [[f"X{number}", *row] for number, row in enumerate(found, 1)], notes)


def bays_sheet(tender: Tender) -> Sheet:
    heads = bays(tender.frames)
    cost = tender.summary.get("network_costs", {}).get("bays")
    new_bays = sum(not stands(run) for run in heads)
    rings = {feeder["id"]: feeder.get("ring") for feeder in tender.summary.get("feeders", ())}
    rows = [
        [
            f"B{number}",
            *(run["to"], run.get("feeder"), rings.get(run.get("feeder")), _kind(run), run["from"]),
            *(run.get(key) for key in ("cable", "turbines", "load_mw", "current_a", "backup_mw")),
            None if cost is None or stands(run) else cost / new_bays,
        ]
        for number, run in enumerate(heads, 1)
    ]
    columns = [
        *map(Column, ("No.", "Substation", "Feeder", "Ring", "Kind", "Cable from", "Cable")),
        count_column("Turbines"),
        Column("Load", "MW", TWO_PLACES, is_summed=True),
        Column("Current", "A", decimals(1)),
        Column("Load after a fault", "MW", TWO_PLACES),
        tender.money_column("Cost"),
    ]
    return Sheet("Bays", columns, rows, ["There is one bay for each cable that ends in a substation."])
