"""The bill of quantities and the cable schedule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from windplan.exports.columns import properties
from windplan.exports.schedule import IS_TIE, bays, circuits, turbines_of
from windplan.results.headline import WORKS
from windplan.results.standing import new_only, standing, stands
from windplan.results.work_items import Item, work_items
from windplan.spreadsheet import csv_text

_GROUND_NAMES = {"open": "open ground", "slope": "slopes"}


def excel_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return CSV with the byte order mark by which Excel knows UTF-8."""
    return "\ufeff" + csv_text(rows)


def bill_of_quantities(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any]) -> str:
    """Return the bill as CSV."""
    return excel_csv([Item._fields, *(map(_cell, item) for item in bill_items(frames, summary))])


def bill_items(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any], decimals: int = 2) -> list[Item]:
    """Return what is to be built, with costs that add up to that of the works."""
    laid = [run for run in circuits(frames) if not stands(run)]
    kept_m = round(sum((run["length_m"] for run in circuits(frames) if stands(run)), 0.0), 2)
    heads = [run for run in bays(frames) if run.get("feeder")]
    substations = frames["substations"]
    items = [*_ground_items(summary), *_cable_items(laid, summary, kept_m), _junction_item(frames, summary)]
    if "bays" in summary.get("network_costs", {}):
        items.append(
            Item("Substation bays", sum(not stands(run) for run in heads), "each", summary["network_costs"]["bays"])
        )
    items += work_items(summary, substations)
    # The plan rounds each run to the cent, and the bill each item.
    total = sum(summary["costs"].get(kind, 0.0) for kind in WORKS)
    rest = round(total - sum(item.cost or 0 for item in items), decimals)
    if rest:
        is_rounding = abs(rest) <= 0.01 * (len(laid) + len(items))
        items.append(Item("Rounding" if is_rounding else "Not itemised", None, None, rest))
    # A substation that only a tie reaches serves no turbine.
    is_connected = (substations["turbines"] > 0) | substations["id"].isin([run["to"] for run in heads])
    is_kept = standing(turbines_of(frames))
    items += [
        Item("Turbines connected", int((~is_kept).sum()), "each"),
        Item("Substations connected", int(is_connected.sum()), "each"),
    ]
    if is_kept.any():
        items.append(Item("Existing turbines, kept", int(is_kept.sum()), "each"))
    if kept_m:
        items.append(Item("Existing cable, kept", kept_m, "m"))
    return items


def _cell(value: object) -> object:
    # As text, a negative amount would be taken for a formula.
    return Decimal(f"{value:.2f}") if isinstance(value, float) else value


def _ground_items(summary: Mapping[str, Any]) -> Iterator[Item]:
    work = "Trench" if "feeders" in summary else "Trench with cable"
    for part in summary.get("ground", ()):
        ground = _GROUND_NAMES.get(part["kind"]) or f"{part['kind']} {part['layer']}"
        yield Item(f"{work}, {ground}", part["length_m"], "m", part["cost"])
    for part in summary.get("crossings", ()):
        yield Item(f"Crossings of {part['layer']}", part["count"], "each", part["cost"])


def _cable_items(laid: list[dict[str, Any]], summary: Mapping[str, Any], kept_m: float) -> list[Item]:
    if "feeders" not in summary:
        return [Item("Cable (in the cost of the trench)", float(summary["cable_length_m"]) - kept_m, "m")]
    totals = pd.DataFrame(laid, columns=["cable", "length_m", "cable_cost"]).groupby("cable").sum()
    cheapest_first = totals.loc[(totals["cable_cost"] / totals["length_m"]).sort_values().index]
    return [Item(f"Cable {name}", length_m, "m", cost) for name, length_m, cost in cheapest_first.itertuples()]


def _junction_item(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any]) -> Item:
    """Count the branches away from sites and substations. Those that no feeder reaches are not paid for."""
    cables, terminals = frames["cables"], {*frames["sites"]["id"], *frames["substations"]["id"]}
    runs_at = Counter([*cables["from"], *cables["to"]])
    nodes = cables["from"][cables["feeder"].notna()] if "feeder" in cables else runs_at
    new = new_only(cables)
    worked_on = {*new["from"], *new["to"]} - terminals
    count = sum(node in worked_on and runs_at[node] > 2 for node in nodes)
    return Item("Junctions", count, "each", summary.get("network_costs", {}).get("junctions"))


def cable_schedule(frames: Mapping[str, GeoDataFrame]) -> str:
    """Return one row for each run and tie, with all its columns: feeder by feeder, each outward from its substation."""
    columns = list(properties(frames["cables"]).columns)
    if "ties" in frames:
        columns = list(dict.fromkeys([*columns, *properties(frames["ties"]).columns, IS_TIE]))
    return excel_csv([columns, *(map(run.get, columns) for run in circuits(frames))])
