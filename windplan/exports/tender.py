"""The sheets of the workbook for tender. A new sheet is one function, and its entry in `_SHEETS`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from windplan.exports.columns import records
from windplan.exports.crs import crs_title
from windplan.exports.quantities import bill_items
from windplan.exports.schedule import IS_TIE, Order, bays, orders, turbines_of
from windplan.exports.xlsx import COUNT, Column, Figure, Heading, Sheet, decimals, xlsx
from windplan.farm.frame import LocalFrame
from windplan.project.tender_table import TenderTable
from windplan.project.validation import validate
from windplan.results.headline import NOISE_CAVEAT, WORKS
from windplan.results.standing import new_only, standing, stands
from windplan.results.work_items import PART_LABELS, ROAD_KINDS, bend_features, road_kind, work_items
from windplan.wording import COST_LABELS, counted, money_digits

_DEGREES = "0.0000000"
_TWO_PLACES = decimals(2)
_UNSIZED = "Not sized"
_CROSSING_KINDS = {"line": "Trench across a line", "cable": "Cable across a cable"}


@dataclass(frozen=True)
class Tender:
    """A plan in WGS84, and the CRS in which its places are also given."""

    frames: Mapping[str, GeoDataFrame]
    summary: Mapping[str, Any]
    crs: CRS
    middle: LocalFrame

    @cached_property
    def allowances(self) -> TenderTable:
        return validate(TenderTable, self.summary.get("settings", {}).get("tender", {}), "tender")

    @cached_property
    def orders(self) -> list[Order]:
        return orders(self.frames, self.allowances)

    @property
    def needed(self) -> list[Order]:
        return [order for order in self.orders if order.is_needed]

    @cached_property
    def dug(self) -> GeoDataFrame:
        """Without a catalogue each run is its own trench."""
        return new_only(self.frames.get("trenches", self.frames["cables"]))

    @property
    def has_catalogue(self) -> bool:
        return "feeders" in self.summary

    @property
    def currency(self) -> str:
        return self.summary.get("currency") or "currency not stated"

    @property
    def works(self) -> dict[str, float]:
        """The costs that are paid to build, by kind."""
        return {kind: cost for kind, cost in self.summary["costs"].items() if kind in WORKS}

    @property
    def money_decimals(self) -> int:
        return 2 + money_digits(self.works.values())

    def money_column(self, title: str, *, is_summed: bool = True) -> Column:
        return Column(title, self.summary.get("currency") or "", decimals(self.money_decimals), is_summed)

    def grid_columns(self, prefix: str = "") -> list[Column]:
        unit = self.crs.axis_info[0].unit_name.replace("metre", "m")
        number_format = "0.00" if self.crs.is_projected else _DEGREES
        return [Column(f"{prefix}{axis}", unit, number_format) for axis in "XY"]

    def place_columns(self) -> list[Column]:
        return [Column("Latitude", "WGS84", _DEGREES), Column("Longitude", "WGS84", _DEGREES), *self.grid_columns()]

    def on_grid(self, lon: float, lat: float) -> list[float]:
        xy = self.middle.placement(self.crs).from_lonlat(np.array([[lon, lat]]))[0]
        return [round(float(value), 3 if self.crs.is_projected else 8) for value in xy]

    def place(self, lon: float, lat: float) -> list[float]:
        """Return the cells under `place_columns`."""
        return [lat, lon, *self.on_grid(lon, lat)]

    @property
    def grid_note(self) -> str:
        return f"X and Y are in {crs_title(self.crs)}."

    def parcel_of(self, kind: str) -> dict[str, str | None]:
        """Return the parcel of each of the "turbines" or "substations"."""
        return {name: parcel["id"] for parcel in self.summary.get("parcels", ()) for name in parcel[kind]}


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


def _metres(title: str) -> Column:
    return Column(title, "m", _TWO_PLACES, is_summed=True)


def _count(title: str, *, is_summed: bool = True) -> Column:
    return Column(title, "", COUNT, is_summed)


def _summary(tender: Tender) -> Sheet:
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
        yield ["Capacity", Figure(summary["capacity_mw"], _TWO_PLACES), "MW"]
    yield ["Trench", Figure(trench_m, _TWO_PLACES), "m"]
    yield ["Cable, route length", Figure(summary["cable_length_m"], _TWO_PLACES), "m", "Three-phase circuit"]
    if kept_m:
        yield ["   of which existing", Figure(kept_m, _TWO_PLACES), "m", "Neither ordered nor dug"]
    yield ["Cable, order length", sum(order.order_m for order in tender.needed), "m", "With slack and tails"]
    yield ["Terminations", sum(order.terminations for order in tender.needed), "each", "Three-phase sets"]
    yield ["Bays", sum(not stands(run) for run in bays(tender.frames)), "each"]
    yield ["Crossings of lines", sum(part["count"] for part in summary.get("crossings", ())), "each"]
    if "cable_crossings" in summary:
        yield ["Crossings of cables", summary["cable_crossings"], "each"]
    for item, quantity, unit, _ in work_items(summary, tender.frames["substations"]):
        yield [item, Figure(quantity or 0, _TWO_PLACES if unit == "m" else COUNT), unit]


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


def _quantities(tender: Tender) -> Sheet:
    rows: list[Any] = [
        [item, Figure(quantity, COUNT) if quantity is not None and unit == "each" else quantity, unit, cost]
        for item, quantity, unit, cost in bill_items(tender.frames, tender.summary, tender.money_decimals)
    ]
    columns = [Column("Item"), Column("Quantity", format=_TWO_PLACES), Column("Unit"), tender.money_column("Cost")]
    note = "Lengths are those of the route. Cable totals has the lengths to order."
    return Sheet("Quantities", columns, rows, [note], is_list=False)


def _status(point: Mapping[str, Any]) -> str | None:
    return "Existing" if stands(point) else None


_TOWER_COLUMNS = {"turbine": Column("Type"), "hub_height_m": Column("Hub height", "m")}


def _turbines(tender: Tender) -> Sheet:
    turbines, parcels = turbines_of(tender.frames), tender.parcel_of("turbines")
    feeders = {each.circuit["from"]: each.circuit.get("feeder") for each in tender.orders if not _is_tie(each.circuit)}
    # Without these keys, columns of such titles are the planner's own.
    sites = (tender.summary.get("settings") or {}).get("sites") or {}
    towers = _TOWER_COLUMNS if sites.keys() & _TOWER_COLUMNS.keys() else {}
    rows = [
        [
            site["id"],
            *tender.place(at.x, at.y),
            *(site["power_mw"], feeders.get(site["id"]), parcels.get(site["id"])),
            _status(site),
            *(site[title] for title in towers),
        ]
        for site, at in zip(records(turbines), turbines.geometry, strict=True)
    ]
    power = Column("Power", "MW", _TWO_PLACES, is_summed=True)
    columns = [Column("Turbine"), *tender.place_columns(), power, Column("Feeder"), Column("Parcel"), Column("Status")]
    return Sheet("Turbines", [*columns, *towers.values()], rows, [tender.grid_note])


def _substations(tender: Tender) -> Sheet:
    substations, parcels = tender.frames["substations"], tender.parcel_of("substations")
    rows = [
        [
            each["id"],
            *tender.place(at.x, at.y),
            each["turbines"],
            parcels.get(each["id"]),
            _status(each),
            each.get("cost"),
        ]
        for each, at in zip(records(substations), substations.geometry, strict=True)
    ]
    columns = [Column("Substation"), *tender.place_columns(), _count("Turbines"), Column("Parcel")]
    return Sheet("Substations", [*columns, Column("Status"), tender.money_column("Cost")], rows, [tender.grid_note])


def _roads(tender: Tender) -> Sheet | None:
    if (roads := tender.frames.get("roads")) is None:
        return None
    rows = []
    for number, (road, line) in enumerate(zip(records(roads), roads.geometry, strict=True), 1):
        first, last = _tips(line)
        figures = [road[key] for key in ("length_m", "max_grade_pct", "sharp_bends", "cost")]
        kind = ROAD_KINDS.get(road_kind(road), road["kind"])
        rows.append([f"RD{number}", kind, *tender.on_grid(*first), *tender.on_grid(*last), *figures])
    columns = [
        *map(Column, ("No.", "Kind")),
        *tender.grid_columns("From "),
        *tender.grid_columns("To "),
        _metres("Length"),
        Column("Steepest grade", "%", "0.0"),
        _count("Sharp bends"),
        tender.money_column("Cost"),
    ]
    note = "Costs include the crossings and the sharp bends, but no earthworks, swept paths or crane pads."
    return Sheet("Roads", columns, rows, [note, tender.grid_note])


def _sharp_bends(tender: Tender) -> Sheet | None:
    if "sharp_bends" not in tender.summary:
        return None
    rows = [
        [bend.id, *tender.place(bend.geometry.x, bend.geometry.y), bend.turn_deg, bend.cost]
        for bend in bend_features(tender.summary).itertuples()
    ]
    columns = [Column("No."), *tender.place_columns(), Column("Turn", "°", "0.0"), tender.money_column("Cost")]
    note = "These costs are part of those under Roads. Tracks, and turns off public roads, are not examined."
    return Sheet("Sharp bends", columns, rows, [note, tender.grid_note])


def _export_lines(tender: Tender) -> Sheet | None:
    if (lines := tender.frames.get("export")) is None:
        return None
    lines = new_only(lines)
    rows = [
        [each["from"], *tender.place(*_tips(line)[-1]), each["length_m"], each["cost"]]
        for each, line in zip(records(lines), lines.geometry, strict=True)
    ]
    columns = [Column("From"), *tender.place_columns(), _metres("Length"), tender.money_column("Cost")]
    note = "The place is where the line meets the grid. The line is priced by the metre, and is not sized."
    return Sheet("Export line", columns, rows, [note, tender.grid_note])


def _is_tie(circuit: Mapping[str, Any]) -> bool:
    return bool(circuit.get(IS_TIE))


def _kind(circuit: Mapping[str, Any]) -> str:
    kind = "Tie, normally open" if _is_tie(circuit) else "Run"
    return f"{kind}, existing" if stands(circuit) else kind


def _order_columns() -> list[Column]:
    return [
        *map(_metres, ("Route length", "Slack", "Tails")),
        Column("Order length", "m", COUNT, is_summed=True),
        _count("Terminations"),
        _count("Ends in junctions"),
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


def _cable_schedule(tender: Tender) -> Sheet:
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
        Column("Load", "MW", _TWO_PLACES),
        Column("Rating", "MW", _TWO_PLACES),
        _metres("Existing length"),
        *_order_columns(),
        tender.money_column("Cost laid"),
    ]
    note = "Cost laid includes the cable's share of trenches, crossings, junctions and bays."
    return Sheet("Cable schedule", columns, rows, [*_order_notes(tender), note])


def _cable_totals(tender: Tender) -> Sheet:
    by_size: dict[str, list[Order]] = defaultdict(list)
    for order in sorted(tender.needed, key=lambda each: (each.circuit.get("cable_cost") or 0) / (each.route_m or 1)):
        by_size[order.circuit.get("cable") or _UNSIZED].append(order)
    rows = []
    for size, group in by_size.items():
        sums = [round(sum(cells), 2) for cells in zip(*map(_order_cells, group), strict=True)]
        cost = round(sum(order.circuit.get("cable_cost") or 0 for order in group), 9)
        rows.append([size, len(group), *sums, cost if tender.has_catalogue else None])
    columns = [Column("Cable"), _count("Lengths"), *_order_columns(), tender.money_column("Cost on route length")]
    return Sheet("Cable totals", columns, rows, _order_notes(tender))


def _trenches(tender: Tender) -> Sheet:
    cables = tender.frames["cables"]
    trenches = tender.dug
    nodes: dict[tuple[float, float], str] = {}
    for run, line in zip(records(cables), cables.geometry, strict=True):
        first, last = _tips(line)
        nodes |= {first: run["from"], last: run["to"]}
    rows = []
    for number, (trench, line) in enumerate(zip(records(trenches), trenches.geometry, strict=True), 1):
        first, last = _tips(line)
        ends = [nodes.get(first), nodes.get(last), *tender.on_grid(*first), *tender.on_grid(*last)]
        rows.append([f"TR{number}", *ends, trench.get("circuits", 1), trench["length_m"], trench["cost"]])
    columns = [
        *map(Column, ("No.", "From", "To")),
        *tender.grid_columns("From "),
        *tender.grid_columns("To "),
        _count("Circuits", is_summed=False),
        _metres("Length"),
        tender.money_column("Cost" if tender.has_catalogue else "Cost with cable"),
    ]
    note = "Costs include the crossings. An end with no name is where circuits part."
    return Sheet("Trenches", columns, rows, [note, tender.grid_note])


def _tips(line: shapely.Geometry) -> list[tuple[float, float]]:
    return [(lon, lat) for lon, lat in shapely.get_coordinates(line)[[0, -1]].round(7).tolist()]


def _crossings(tender: Tender) -> Sheet:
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


def _bays(tender: Tender) -> Sheet:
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
        _count("Turbines"),
        Column("Load", "MW", _TWO_PLACES, is_summed=True),
        Column("Current", "A", decimals(1)),
        Column("Load after a fault", "MW", _TWO_PLACES),
        tender.money_column("Cost"),
    ]
    return Sheet("Bays", columns, rows, ["There is one bay for each cable that ends in a substation."])


def _parcels(tender: Tender) -> Sheet | None:
    if "parcels" not in tender.summary:
        return None
    rows = [
        [
            "On no parcel" if parcel["id"] is None else parcel["id"],
            *(len(parcel["turbines"]), parcel["trench_length_m"], parcel["cable_length_m"]),
            *(parcel.get("road_length_m"), parcel.get("export_length_m")),
            ", ".join([*parcel["turbines"], *parcel["substations"]]) or None,
        ]
        for parcel in tender.summary["parcels"]
    ]
    columns = [
        Column("Parcel"),
        _count("Turbines"),
        *map(_metres, ("Trench", "Cable", "Road", "Export line")),
        Column("What stands on it"),
    ]
    note = (
        "Cable is by route length. What lies on a shared edge, or where parcels overlap, counts once: to the parcel "
        "that is first in the file. Parcels with nothing on them are left out."
    )
    name = tender.summary.get("settings", {}).get("parcels", {}).get("name")
    return Sheet("Parcels", columns, rows, [f'The parcels are those of "{name}".', note] if name else [note])


def _noise(tender: Tender) -> Sheet | None:
    if (receptors := tender.frames.get("receptors")) is None:
        return None
    keys = ("id", "level_dba", "limit_dba", "spare_db", "neighbours_dba", "loudest")
    rows = [
        [*(home.get(key) for key in keys), *tender.place(point.x, point.y)]
        for home, point in zip(records(receptors), receptors.geometry, strict=True)
    ]
    levels = {"Level": "dB(A)", "Limit": "dB(A)", "To spare": "dB", "Neighbours alone": "dB(A)"}
    columns = [
        Column("Home"),
        *(Column(title, unit, _TWO_PLACES) for title, unit in levels.items()),
        Column("Loudest turbine"),
        *tender.place_columns(),
    ]
    return Sheet("Noise", columns, rows, [NOISE_CAVEAT, tender.grid_note])


def _notes(tender: Tender) -> Sheet:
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
    _summary,
    _quantities,
    _turbines,
    _substations,
    _cable_schedule,
    _cable_totals,
    _trenches,
    _crossings,
    _bays,
    _roads,
    _sharp_bends,
    _export_lines,
    _parcels,
    _noise,
    _notes,
)
