"""The tables of a plan's access roads, their sharp bends, and its grid connection."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from windplan.farm.frame import distances_m
from windplan.maps.diagram_sheet import cut
from windplan.reports.document import Block, Column, Heading, Row, Table, Text
from windplan.reports.tables import km
from windplan.results.backdrop import CANDIDATE
from windplan.results.tables import PlanTables
from windplan.results.work_items import ROAD_KINDS, bend_features, roads_of_kind
from windplan.wording import listing, money

_MOST_BENDS = 100
_MOST_CANDIDATES = 20
_LONGEST_NAME = 40


def road_blocks(plan: PlanTables) -> Iterator[Block]:
    if plan.roads is None or plan.roads.empty:
        return
    currency = plan.summary.get("currency") or ""
    yield Heading("Access roads")
    rows = []
    for kind, label in ROAD_KINDS.items():
        if len(roads := roads_of_kind(plan.roads, kind)):
            grade_pct = roads["max_grade_pct"].max()
            grade = "no heights" if np.isnan(grade_pct) else f"{grade_pct:.1f}%"
            if kind == "standing":
                grade = ""
            rows.append(Row([label, km(roads["length_m"].sum()), grade, money(roads["cost"].sum(), currency)]))
    if len(rows) > 1:
        cells = ["All roads", km(plan.roads["length_m"].sum()), "", money(plan.roads["cost"].sum(), currency)]
        rows.append(Row(cells, is_total=True))
    titles = ("Length", "Steepest grade", "Cost, with bends")
    yield Table([Column("Kind", 3), *(Column(title, 2.3, is_number=True) for title in titles)], rows)
    yield from _bend_blocks(plan)


def _bend_blocks(plan: PlanTables) -> Iterator[Block]:
    bends = bend_features(plan.summary)
    if bends.empty:
        yield Text(
            "No new road has a sharp bend. The bends of tracks, and the turns off public roads, are not examined."
        )
        return
    yield Heading("Sharp bends", 3)
    yield Text(
        "These need widening for long loads. The bends of tracks, and the turns off public roads, are not examined."
    )
    built = plan.sites[plan.sites["status"] == "built"]
    names = [*built["id"], *plan.substations["id"]]
    lonlat = shapely.get_coordinates([*built.geometry, *plan.substations.geometry])
    rows = []
    for bend in bends.iloc[:_MOST_BENDS].itertuples():
        lon, lat = bend.geometry.coords[0]
        apart_m = distances_m(lonlat, np.array([lon, lat]))
        near = f"{apart_m.min():,.0f} m from {cut(names[apart_m.argmin()], _LONGEST_NAME)}"
        cost = money(bend.cost, plan.summary.get("currency") or "")
        rows.append(Row([bend.id, near, f"{lat:.5f}", f"{lon:.5f}", f"{bend.turn_deg:.0f}°", cost]))
    numbers = [Column(title, 1.4, is_number=True) for title in ("Latitude", "Longitude", "Turn", "Cost")]
    yield Table([Column("Bend", 0.9), Column("Where", 2.6), *numbers], rows)
    if len(bends) > _MOST_BENDS:
        yield Text(f"These are the first {_MOST_BENDS}. summary.json lists them all.", "small")


def grid_blocks(plan: PlanTables) -> Iterator[Block]:
    if "cost" not in plan.substations or not plan.summary["sites_built"]:
        return
    currency = plan.summary.get("currency") or ""
    yield Heading("Grid connection")
    titles = ["Latitude", "Longitude", "Turbines", "Its cost"]
    if plan.export is not None:
        titles += ["Export line", "Line's cost"]
    rows = []
    for each in plan.substations.itertuples():
        lon, lat = each.geometry.coords[0]
        cells = [
            cut(each.id, _LONGEST_NAME),
            f"{lat:.5f}",
            f"{lon:.5f}",
            f"{each.turbines:,}",
            money(each.cost, currency),
        ]
        if plan.export is not None:
            own = plan.export[plan.export["from"] == each.id]
            cells += [km(own["length_m"].sum()), money(own["cost"].sum(), currency)]
        rows.append(Row(cells))
    numbers = [Column(title, 1.6 if "cost" in title else 1.1, is_number=True) for title in titles]
    yield Table([Column("Substation", 1.6), *numbers], rows)
    others = plan.layers[plan.layers["role"] == CANDIDATE]
    if len(others):
        costs = [
            f"{cut(name, _LONGEST_NAME)} ({money(cost, currency)})" if cost else cut(name, _LONGEST_NAME)
            for name, cost in zip(others["label"], others["factor"], strict=True)
        ]
        yield Text(f"Not chosen: {listing(costs, _MOST_CANDIDATES)}.")
