"""The bill of quantities and the cable schedule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd
from geopandas import GeoDataFrame

from windplan.exports.columns import properties, records
from windplan.spreadsheet import csv_text


def excel_csv(rows: Iterable[Iterable[object]]) -> str:
    """Return CSV with the byte order mark by which Excel knows UTF-8."""
    return "\ufeff" + csv_text(rows)


def bill_of_quantities(frames: Mapping[str, GeoDataFrame], trench_length_m: float) -> str:
    """Return what is to be built. Only cables have a cost: it includes their trench, crossings and junctions."""
    cables, sites, substations = frames["cables"], frames["sites"], frames["substations"]
    kinds = cables.groupby("cable", dropna=False) if "cable" in cables and len(cables) else [(None, cables)]
    rows: list[tuple[object, ...]] = [("item", "quantity", "unit", "cost")]
    for kind, runs in kinds:
        item = "Cable" if pd.isna(kind) else f"Cable {kind}"
        rows.append((f"{item}, installed", f"{runs['length_m'].sum():.2f}", "m", f"{runs['cost'].sum():.2f}"))
    junctions = {*cables["from"], *cables["to"]} - {*sites["id"], *substations["id"]}
    rows += [
        ("Trench (in the cost of the cable)", f"{trench_length_m:.2f}", "m", None),
        ("Junctions (in the cost of the cable)", len(junctions), "each", None),
        ("Turbines connected", int((sites["status"] == "built").sum()), "each", None),
        ("Substations connected", int((substations["turbines"] > 0).sum()), "each", None),
    ]
    return excel_csv(rows)


def cable_schedule(cables: GeoDataFrame) -> str:
    """Return one row for each run, with all its columns."""
    return excel_csv([properties(cables).columns, *(record.values() for record in records(cables))])
