"""The figures by which layouts are compared, and which layout is best by each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from windplan.results.tables import PlanTables
from windplan.wording import COST_LABELS


class Figure(NamedTuple):
    """One row of the comparison. `unit` is "count", "MW", "m", "money", "s" or other text."""

    key: str
    label: str
    unit: str
    values: tuple[float | None, ...]
    best: tuple[int, ...]
    is_cost: bool


_LEAST, _MOST, _NEITHER = 1, -1, 0
_BEFORE_COSTS = (
    ("sites_built", "Turbines", "count", _NEITHER),
    ("capacity_mw", "Capacity", "MW", _NEITHER),
    ("cable_length_m", "Cable", "m", _LEAST),
    ("trench_length_m", "Trench", "m", _LEAST),
    ("feeders", "Feeders", "count", _NEITHER),
    ("cable_crossings", "Cable crossings", "count", _LEAST),
    ("losses_mwh_per_year", "Lost in cables", "MWh a year", _LEAST),
    ("voltage_rise_pct", "Highest voltage rise", "%", _LEAST),
    ("energy_mwh_per_year", "Energy", "MWh a year", _NEITHER),
    ("wake_loss_pct", "Lost to wakes", "%", _LEAST),
)
_AFTER_COSTS = (
    ("objective", "Objective", "money", _LEAST),
    ("net_value", "Net value", "money", _MOST),
    ("lower_bound", "Lower bound", "money", _NEITHER),
    ("capex", "Capital cost", "money", _NEITHER),
    ("npv", "Net present value", "money", _MOST),
    ("lcoe_per_mwh", "Levelised cost", "per MWh", _LEAST),
    ("faults", "Faults", "count", _NEITHER),
    ("seconds", "Time", "s", _NEITHER),
)
# Figures that differ by no more than this are equally good.
_USUAL_TIE = 0.5
_MONEY_TIE_SHARE = 1e-5  # of the network's cost, in a unit of money so large that this is less
_TIES = {"%": 0.005, "per MWh": 0.005}


def figures_of(plans: Mapping[str, PlanTables]) -> list[Figure]:
    """Return the figures that some layout has. A layout with faults is never the best, as it cannot be built."""
    summaries = [_flat(plan.summary) for plan in plans.values()]
    kinds = dict.fromkeys(kind for plan in plans.values() for kind in plan.summary["costs"])
    costs = [(f"{kind}_cost", COST_LABELS.get(kind, kind), "money", _LEAST) for kind in kinds]
    currency = summaries[0].get("currency")
    money_tie = min(_USUAL_TIE, _MONEY_TIE_SHARE * max(summary["network_cost"] for summary in summaries)) or _USUAL_TIE
    # Layouts that value their sites differently forgo different sums, which then tell nothing of which is better.
    at_stake = [summary["objective"] + summary["net_value"] for summary in summaries]
    unranked = {"objective", "penalty_cost"} if max(at_stake) - min(at_stake) > 2 * money_tie else set()
    figures = []
    for row in (*_BEFORE_COSTS, *costs, *_AFTER_COSTS):
        key, label, unit, sense = row
        values = tuple(summary.get(key) for summary in summaries)
        if any(value is not None for value in values):
            ranked = {
                place: sense * value
                for place, value in enumerate(values)
                if sense and key not in unranked and value is not None and not summaries[place]["faults"]
            }
            tie = money_tie if unit == "money" else _TIES.get(unit, _USUAL_TIE)
            best = tuple(place for place, value in ranked.items() if value <= min(ranked.values()) + tie)
            beats_some = len(best) < sum(value is not None for value in values)
            unit = f"{currency}/MWh" if unit == "per MWh" and currency else unit
            figures.append(Figure(key, label, unit, values, best if beats_some else (), row in costs))
    return figures


def sites_have_values(plan: PlanTables) -> bool:
    """Tell whether a plan's net value says more than its objective. The two add up to the value of all sites."""
    if plan.sites["penalty"].notna().any():
        return True
    return not math.isclose(plan.summary["net_value"], -plan.summary["objective"])


def _flat(summary: Mapping[str, Any]) -> dict[str, Any]:
    counts = {key: len(summary[key]) if key in summary else None for key in ("faults", "feeders")}
    rise_pct = max((feeder["voltage_rise_pct"] for feeder in summary.get("feeders", ())), default=None)
    costs = {f"{kind}_cost": cost for kind, cost in summary["costs"].items()}
    return {**summary, **counts, **costs, "voltage_rise_pct": rise_pct}
