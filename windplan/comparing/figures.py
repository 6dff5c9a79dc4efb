"""The figures by which layouts are compared, and which layout is best by each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from windplan.plans.plan import Plan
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
)
_AFTER_COSTS = (
    ("objective", "Objective", "money", _LEAST),
    ("net_value", "Net value", "money", _MOST),
    ("lower_bound", "Lower bound", "money", _NEITHER),
    ("faults", "Faults", "count", _NEITHER),
    ("seconds", "Time", "s", _NEITHER),
)


def figures_of(plans: Mapping[str, Plan]) -> list[Figure]:
    """Return the figures that some layout has. A layout with faults is never the best, as it cannot be built."""
    summaries = [_flat(plan.summary) for plan in plans.values()]
    kinds = dict.fromkeys(kind for plan in plans.values() for kind in plan.summary["costs"])
    costs = [(f"{kind}_cost", COST_LABELS.get(kind, kind), "money", _LEAST) for kind in kinds]
    figures = []
    for row in (*_BEFORE_COSTS, *costs, *_AFTER_COSTS):
        key, label, unit, sense = row
        values = tuple(summary.get(key) for summary in summaries)
        if any(value is not None for value in values):
            ranked = {
                place: sense * value
                for place, value in enumerate(values)
                if sense and value is not None and not summaries[place]["faults"]
            }
            best = tuple(place for place, value in ranked.items() if value <= min(ranked.values()) + 0.5)
            figures.append(Figure(key, label, unit, values, best if len(best) < len(values) else (), row in costs))
    return figures


def _flat(summary: Mapping[str, Any]) -> dict[str, Any]:
    faults = len(summary["faults"]) if "faults" in summary else None
    return {**summary, "faults": faults, **{f"{kind}_cost": cost for kind, cost in summary["costs"].items()}}
