"""The bill of quantities and the cable schedule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd
from geopandas import GeoDataFrame

from windplan.exports.columns import properties
from windplan.exports.schedule import IS_TIE, bays, circuits, new_circuits
from windplan.spreadsheet import csv_text

_GROUND_NAMES = {"open": "open ground", "slope": "slopes"}


class Item(NamedTuple):
    """A row of the bill."""

    item: str
    quantity: float | None
    unit: str | None
    cost: float | None = None


def excel_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return CSV with the byte order mark by which Excel knows UTF-8."""
    return "\ufeff" + csv_text(rows)


def bill_of_quantities(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any]) -> str:
    """Return the bill as CSV."""
    return excel_csv([Item._fields, *(map(_cell, item) for item in bill_items(frames, summary))])


def bill_items(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any], decimals: int = 2) -> list[Item]:
    """Return what is to be built, with costs that add up to that of the network."""
    laid = new_circuits(frames)
    ends = [run["to"] for run in bays(frames) if run.get("feeder")]
    substations = frames["substations"]
    items = [*_ground_items(summary), *_cable_items(laid, summary), _junction_item(frames, summary)]
    if "bays" in summary.get("network_costs", {}):
        items.append(Item("Substation bays", len(ends), "each", summary["network_costs"]["bays"]))
    # The plan rounds each run to the cent, and the bill each item.
    rest = round(summary["costs"]["network"] - sum(item.cost or 0 for item in items), decimals)
    if rest:
        is_rounding = abs(rest) <= 0.01 * (len(laid) + len(items))
        items.append(Item("Rounding" if is_rounding else "Not itemised", None, None, rest))
    # A substation that only a tie reaches serves no turbine.
    is_connected = (substations["turbines"] > 0) | substations["id"].isin(ends)
    items += [
        Item("Turbines connected", int((frames["sites"]["status"] == "built").sum()), "each"),
        Item("Substations connected", int(is_connected.sum()), "each"),
    ]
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


def _cable_items(laid: list[dict[str, Any]], summary: Mapping[str, Any]) -> list[Item]:
    if "feeders" not in summary:
        length_m = summary["cable_length_m"] - summary.get("existing", {}).get("cable_length_m", 0.0)
        return [Item("Cable (in the cost of the trench)", round(float(length_m), 2), "m")]
    totals = pd.DataFrame(laid, columns=["cable", "length_m", "cable_cost"]).groupby("cable").sum()
    cheapest_first = totals.loc[(totals["cable_cost"] / totals["length_m"]).sort_values().index]
    return [Item(f"Cable {name}", length_m, "m", cost) for name, length_m, cost in cheapest_first.itertuples()]


def _junction_item(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any]) -> Item:
    """Count the branches away from sites and substations. Those that no feeder reaches are not paid for."""
    cables, terminals = frames["cables"], {*frames["sites"]["id"], *frames["substations"]["id"]}
    if "existing" in cables:
        cables = cables[~cables["existing"].eq(True)]
    runs_at = Counter([*cables["from"], *cables["to"]])
    nodes = cables["from"][cables["feeder"].notna()] if "feeder" in cables else runs_at
    count = sum(node not in terminals and runs_at[node] > 2 for node in nodes)
    return Item("Junctions", count, "each", summary.get("network_costs", {}).get("junctions"))


def cable_schedule(frames: Mapping[str, GeoDataFrame]) -> str:
    """Return one row for each run and tie, with all its columns: feeder by feeder, each outward from its substation."""
    columns = list(properties(frames["cables"]).columns)
    if "ties" in frames:
        columns = list(dict.fromkeys([*columns, *properties(frames["ties"]).columns, IS_TIE]))
    return excel_csv([columns, *(map(run.get, columns) for run in circuits(frames))])
