"""The workbook's sheets of what stands on the ground: turbines, substations, roads, parcels and homes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from windplan.exports.columns import records
from windplan.exports.schedule import is_tie, turbines_of
from windplan.exports.tender import TWO_PLACES, Tender, count_column, metres_column, tips_of
from windplan.exports.xlsx import Column, Sheet
from windplan.results.headline import NOISE_CAVEAT
from windplan.results.standing import new_only, stands
from windplan.results.work_items import ROAD_KINDS, bend_features, road_kind


def _status(point: Mapping[str, Any]) -> str | None:
    return "Existing" if stands(point) else None


_TOWER_COLUMNS = {"turbine": Column("Type"), "hub_height_m": Column("Hub height", "m")}


def turbines_sheet(tender: Tender) -> Sheet:
    turbines, parcels = turbines_of(tender.frames), tender.parcel_of("turbines")
    feeders = {each.circuit["from"]: each.circuit.get("feeder") for each in tender.orders if not is_tie(each.circuit)}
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
    power = Column("Power", "MW", TWO_PLACES, is_summed=True)
    columns = [Column("Turbine"), *tender.place_columns(), power, Column("Feeder"), Column("Parcel"), Column("Status")]
    return Sheet("Turbines", [*columns, *towers.values()], rows, [tender.grid_note])


def substations_sheet(tender: Tender) -> Sheet:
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
    columns = [Column("Substation"), *tender.place_columns(), count_column("Turbines"), Column("Parcel")]
    return Sheet("Substations", [*columns, Column("Status"), tender.money_column("Cost")], rows, [tender.grid_note])


def roads_sheet(tender: Tender) -> Sheet | None:
    if (roads := tender.frames.get("roads")) is None:
        return None
    rows = []
    for number, (road, line) in enumerate(zip(records(roads), roads.geometry, strict=True), 1):
        first, last = tips_of(line)
        figures = [road[key] for key in ("length_m", "max_grade_pct", "sharp_bends", "cost")]
        kind = ROAD_KINDS.get(road_kind(road), road["kind"])
        rows.append([f"RD{number}", kind, *tender.on_grid(*first), *tender.on_grid(*last), *figures])
    columns = [
        *map(Column, ("No.", "Kind")),
        *tender.grid_columns("From "),
        *tender.grid_columns("To "),
        metres_column("Length"),
        Column("Steepest grade", "%", "0.0"),
        count_column("Sharp bends"),
        tender.money_column("Cost"),
    ]
    note = "Costs include the crossings and the sharp bends, but no earthworks, swept paths or crane pads."
    return Sheet("Roads", columns, rows, [note, tender.grid_note])


def sharp_bends_sheet(tender: Tender) -> Sheet | None:
    if "sharp_bends" not in tender.summary:
        return None
    rows = [
        [bend.id, *tender.place(bend.geometry.x, bend.geometry.y), bend.turn_deg, bend.cost]
        for bend in bend_features(tender.summary).itertuples()
    ]
    columns = [Column("No."), *tender.place_columns(), Column("Turn", "°", "0.0"), tender.money_column("Cost")]
    note = "These costs are part of those under Roads. Tracks, and turns off public roads, are not examined."
    return Sheet("Sharp bends", columns, rows, [note, tender.grid_note])


def export_lines_sheet(tender: Tender) -> Sheet | None:
    if (lines := tender.frames.get("export")) is None:
        return None
    lines = new_only(lines)
    rows = [
        [each["from"], *tender.place(*tips_of(line)[-1]), each["length_m"], each["cost"]]
        for each, line in zip(records(lines), lines.geometry, strict=True)
    ]
    columns = [Column("From"), *tender.place_columns(), metres_column("Length"), tender.money_column("Cost")]
    note = "The place is where the line meets the grid. The line is priced by the metre, and is not sized."
    return Sheet("Export line", columns, rows, [note, tender.grid_note])


def parcels_sheet(tender: Tender) -> Sheet | None:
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
        count_column("Turbines"),
        *map(metres_column, ("Trench", "Cable", "Road", "Export line")),
        Column("What stands on it"),
    ]
    note = (
        "Cable is by route length. What lies on a shared edge, or where parcels overlap, counts once: to the parcel "
        "that is first in the file. Parcels with nothing on them are left out."
    )
    name = tender.summary.get("settings", {}).get("parcels", {}).get("name")
    return Sheet("Parcels", columns, rows, [f'The parcels are those of "{name}".', note] if name else [note])


def noise_sheet(tender: Tender) -> Sheet | None:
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
        *(Column(title, unit, TWO_PLACES) for title, unit in levels.items()),
        Column("Loudest turbine"),
        *tender.place_columns(),
    ]
    return Sheet("Noise", columns, rows, [NOISE_CAVEAT, tender.grid_note])
