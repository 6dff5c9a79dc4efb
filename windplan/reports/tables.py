"""The tables of a plan: its costs, cables, feeders and the sites that it leaves empty."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from windplan.maps.diagram_sheet import cut
from windplan.reports.document import Block, Column, Heading, Row, Table, Text
from windplan.results.headline import WORKS, cost_to_build
from windplan.results.standing import new_only, standing
from windplan.results.tables import PlanTables
from windplan.results.work_items import PART_LABELS, roadless_ids
from windplan.wording import COST_LABELS, counted, listing, money

_PARTS = {"trenches": "Trenches and crossings", "bays": "Bays at the substation", **PART_LABELS}
_GROUND = {"open": "Open ground", "slope": "Slopes", "corridor": "Along {layer}", "zone": "Through {layer}"}
_STATUSES = {"rejected": "not chosen", "excluded": "on excluded ground", "unreachable": "out of a cable's reach"}
_MOST_FEEDERS = 200
MOST_UNBUILT_LISTED = 30


def cost_blocks(plan: PlanTables) -> Iterator[Block]:
    summary = plan.summary
    if not summary["sites_built"] and plan.cables.empty:
        return
    currency = summary.get("currency") or ""
    yield Heading("Costs")
    columns = [Column("To build", 5), Column("Share", 2, is_number=True), Column("Cost", 3, is_number=True)]
    total = cost_to_build(summary)
    rows = [
        Row([label, f"{cost / total:.1%}" if total else "", money(cost, currency)]) for label, cost in _works(summary)
    ]
    yield Table(columns, [*rows, Row(["Cost to build", "", money(total, currency)], is_total=True)])
    if missed := {kind: cost for kind, cost in summary["costs"].items() if kind not in (*WORKS, "penalty")}:
        rows = [Row([COST_LABELS.get(kind, kind), money(cost, currency)]) for kind, cost in missed.items()]
        yield Table([Column("Over the farm's life", 7), Column("Present value", 3, is_number=True)], rows)
    if rows := list(_ground(summary)):
        title = "Trenches, by ground" if "feeders" in summary else "Cable and trench, by ground"
        yield Table([Column(title, 5), Column("Quantity", 2, is_number=True), columns[-1]], rows)
    if "cable_cost" in plan.cables and len(plan.cables):
        frames = [frame for frame in (plan.cables, plan.ties) if frame is not None]
        cables = pd.concat([new_only(frame)[["cable", "length_m", "cable_cost"]] for frame in frames])
        sizes = cables.groupby("cable", sort=False).sum()
        sizes = sizes.iloc[(sizes["cable_cost"] / sizes["length_m"]).fillna(0).argsort(kind="stable")]
        rows = [Row([name, km(length_m), money(cost, currency)]) for name, length_m, cost in sizes.itertuples()]
        if rows:
            yield Table([Column("Cables, by size", 5), Column("Length", 2, is_number=True), columns[-1]], rows)
    yield from _existing(plan)


def _existing(plan: PlanTables) -> Iterator[Block]:
    parts = []
    if turbines := int(standing(plan.sites).sum()):
        parts.append(counted(turbines, "turbine"))
    if substations := int(standing(plan.substations).sum()):
        parts.append(counted(substations, "substation"))
    if length_m := sum(runs["length_m"][standing(runs)].sum() for runs in (plan.cables, plan.ties) if runs is not None):
        parts.append(f"{km(length_m)} of cable")
    if parts:
        yield Text(f"Existing, and neither ordered nor dug: {listing(parts)}.")


def _works(summary: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    works = {kind: summary["costs"][kind] for kind in WORKS if kind in summary["costs"]}
    if summary.get("capex") is not None:
        yield "Turbines", summary["capex"] - sum(works.values())
    for kind, cost in works.items():
        if parts := summary.get(f"{kind}_costs"):
            yield from ((_PARTS.get(part, part.capitalize()), amount) for part, amount in parts.items() if amount)
        else:
            yield COST_LABELS.get(kind, kind), cost


def _ground(summary: Mapping[str, Any]) -> Iterator[Row]:
    currency = summary.get("currency") or ""
    for part in summary.get("ground", ()):
        label = _GROUND.get(part["kind"], "{layer}").format(layer=part["layer"])
        yield Row([label, km(part["length_m"]), money(part["cost"], currency)])
    for part in summary.get("crossings", ()):
        yield Row([f"Across {part['layer']}", counted(part["count"], "crossing"), money(part["cost"], currency)])


def km(length_m: float) -> str:
    return f"{length_m / 1000:,.2f} km"


def feeder_blocks(summary: Mapping[str, Any]) -> Iterator[Block]:
    feeders = summary.get("feeders")
    if not feeders:
        return
    yield Heading("Feeders")
    lost = (
        f" The cables lose {summary['losses_mwh_per_year']:,.0f} MWh a year."
        if "losses_mwh_per_year" in summary
        else ""
    )
    yield Text(f"A feeder is one circuit from a substation. Loads, losses and voltages are at full output.{lost}")
    titles = ("Turbines", "Load", "Length", "Losses", "Voltage rise")
    columns = [
        Column("Feeder", 1.3),
        Column("Substation", 1.7),
        *(Column(title, 1.1, is_number=True) for title in titles),
    ]
    rows = [
        Row(
            [
                f"{row['id']}, ring {row['ring']}" if row.get("ring") else row["id"],
                cut(row["substation"], 40),
                *_figures([row]),
            ]
        )
        for row in feeders[:_MOST_FEEDERS]
    ]
    if len(feeders) > 1:
        rows.append(Row([f"All {len(feeders):,}", "", *_figures(feeders)], is_total=True))
    yield Table(columns, rows)
    if feeders[_MOST_FEEDERS:]:
        yield Text(f"These are the first {_MOST_FEEDERS}. summary.json lists them all.", "small")


def _figures(feeders: list[dict[str, Any]]) -> list[str]:
    total = {key: sum(row[key] for row in feeders) for key in ("turbines", "load_mw", "length_m", "loss_kw")}
    return [
        f"{total['turbines']:,}",
        f"{total['load_mw']:,.1f} MW",
        km(total["length_m"]),
        f"{total['loss_kw']:,.0f} kW",
        f"{max(row['voltage_rise_pct'] for row in feeders):.2f}%",
    ]


def unbuilt_blocks(plan: PlanTables) -> Iterator[Block]:
    sites = plan.sites[plan.sites["status"] != "built"]
    if sites.empty:
        return
    yield Heading("Sites not built")
    forbidden = (plan.summary.get("settings") or {}).get("sites", {}).get("forbid", ())
    statuses = sites["status"].mask(sites["id"].isin(forbidden), "left out by name")
    statuses = statuses.mask(sites["id"].isin(roadless_ids(sites)), "out of a road's reach")
    counts = [f"{count:,} {_STATUSES.get(status, status)}" for status, count in statuses.value_counts().items()]
    sentence = f"Of {counted(len(plan.sites), 'site')}: {listing(counts)}."
    if len(sites) > MOST_UNBUILT_LISTED:
        yield Text(f"{sentence} map.html gives the reason for each.")
        return
    yield Text(sentence)
    rows = [Row([", ".join(names), str(reason)]) for reason, names in sites.groupby("reason", sort=False)["id"]]
    yield Table([Column("Site", 1), Column("Why not", 4)], rows)
