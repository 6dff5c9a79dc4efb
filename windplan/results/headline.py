"""What a planner reads first of a plan, in the words that the terminal, the map, the report and a notebook share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from windplan.results.tables import PlanTables
from windplan.wording import COST_LABELS, money

# The costs that are paid to build. Losses and wakes are sales that are missed.
WORKS = ("network", "roads", "grid")
NOISE_CAVEAT = "The noise levels are for choosing sites. They are no permit study."


class Line(NamedTuple):
    """A figure with its unit, and what qualifies it."""

    key: str
    label: str
    text: str
    remark: str = ""


def headline(plan: PlanTables) -> list[Line]:
    """Return the turbines, the energy and the money, as far as the inputs tell them."""
    return [*_size(plan.summary), *_money(plan), *_noise(plan.summary)]


def proof(summary: Mapping[str, Any]) -> str | None:
    """Say how much better any plan could be. Nothing is said of a layout with faults, as it cannot be built."""
    if summary.get("faults"):
        return None
    if summary.get("proven_optimal"):
        return "No plan on these routes is better."
    currency = summary.get("currency") or ""
    gap = summary["objective"] - summary["lower_bound"]
    proviso = f", {summary['bound_proviso']}," if summary.get("bound_proviso") else ""
    sentence = f"No plan on these routes{proviso} is more than {money(gap, currency)} better"
    if wakes := summary["costs"].get("wakes"):
        rest = money(summary.get("gap_without_wakes", max(0.0, gap - wakes)), currency)
        return f"{sentence}, even if it had no wake losses. Wakes aside, none is more than {rest} better."
    if (share := summary.get("gap_pct_of_spend")) is not None:
        return f"{sentence}: {share:.2f}% of this one's costs beside the turbines."
    return f"{sentence}."


def workings(summary: Mapping[str, Any]) -> list[Line]:
    """Return the sum that the engines minimise, for those who ask how a plan was chosen."""
    amounts = [
        *((f"{kind}_cost", COST_LABELS.get(kind, kind), cost) for kind, cost in summary["costs"].items()),
        ("objective", "Objective", summary["objective"]),
        ("lower_bound", "Lower bound", summary["lower_bound"]),
    ]
    return [Line(key, label, money(amount, summary.get("currency") or "")) for key, label, amount in amounts]


def cost_to_build(summary: Mapping[str, Any]) -> float:
    """Return what the works cost, with the turbines if their price is known."""
    works = sum(summary["costs"].get(kind, 0.0) for kind in WORKS)
    return float(works if summary.get("capex") is None else summary["capex"])


def sites_have_values(plan: PlanTables) -> bool:
    """Tell whether a plan's net value says more than its objective. The two add up to the value of all sites."""
    if plan.sites["penalty"].fillna(0).any():
        return True
    return not math.isclose(plan.summary["net_value"], -plan.summary["objective"])


def _size(summary: Mapping[str, Any]) -> Iterator[Line]:
    if summary.get("existing"):
        yield from _size_added(summary, summary["existing"])
        return
    yield Line("sites_built", "Turbines", f"{summary['sites_built']:,}", f"of {summary['sites_total']:,} sites")
    if summary.get("capacity_mw"):
        yield Line("capacity_mw", "Capacity", f"{summary['capacity_mw']:,g} MW")
    if summary.get("energy_mwh_per_year"):
        wake_loss_pct = summary.get("wake_loss_pct")
        remark = "" if wake_loss_pct is None else f"after {wake_loss_pct:.1f}% wake losses"
        yield Line("energy_mwh_per_year", "Energy", f"{summary['energy_mwh_per_year']:,.0f} MWh a year", remark)


def _size_added(summary: Mapping[str, Any], before: Mapping[str, Any]) -> Iterator[Line]:
    added, sites = (summary[key] - before["turbines"] for key in ("sites_built", "sites_total"))
    yield Line(
        "sites_built", "New turbines", f"{added:,}", f"of {sites:,} sites, beside {before['turbines']:,} standing"
    )
    if summary.get("capacity_mw"):
        added_mw = round(summary["capacity_mw"] - before["capacity_mw"], 2)
        yield Line("capacity_mw", "New capacity", f"{added_mw:,g} MW", f"of {summary['capacity_mw']:,g} MW in all")
    if summary.get("energy_mwh_per_year"):
        remark = "after all the losses that it adds"
        yield Line("energy_mwh_per_year", "Added energy", f"{summary['energy_mwh_per_year']:,.0f} MWh a year", remark)


def _noise(summary: Mapping[str, Any]) -> Iterator[Line]:
    if "tightest" in (noise := summary.get("noise") or {}):
        remark = f'at "{noise["tightest"]}", whose limit is {noise["tightest_limit_dba"]:g}'
        if margin_db := summary["settings"]["noise"].get("margin_db"):
            remark += f", less a margin of {margin_db:g}"
        yield Line("noise", "Noise", f"{noise['tightest_level_dba']:.2f} dB(A)", remark)


def _money(plan: PlanTables) -> Iterator[Line]:
    summary = plan.summary
    currency = summary.get("currency") or ""
    remark = "without the turbines" if summary.get("capex") is None else "with the turbines"
    yield Line("cost_to_build", "Cost to build", money(cost_to_build(summary), currency), remark)
    npv = summary.get("npv")
    if npv is not None:
        yield Line("npv", "Net present value", money(npv, currency))
    if sites_have_values(plan) and summary["net_value"] != npv:
        remark = "the turbines' values, less all costs and losses"
        yield Line("net_value", "Net value", money(summary["net_value"], currency), remark)
    if summary.get("irr_pct") is not None:
        yield Line("irr_pct", "Rate of return", f"{summary['irr_pct']:.1f}%", "internal, before tax")
    if summary.get("lcoe_per_mwh") is not None:
        yield Line("lcoe_per_mwh", "Levelised cost", f"{summary['lcoe_per_mwh']:,.2f} {currency}".strip() + " per MWh")
