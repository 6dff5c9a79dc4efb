"""The figures by which layouts are compared, and which layout is best by each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from windplan.results.alike import priced_alike
from windplan.results.headline import cost_to_build, sites_have_values
from windplan.results.tables import PlanTables
from windplan.wording import COST_LABELS, listing

Section = Literal["headline", "network", "workings", "hidden"]
"""The workings are shown only on request. A hidden figure would say nothing here, or say it twice."""


class Figure(NamedTuple):
    """One row of the comparison. `unit` is "count", "MW", "m", "money", "s" or other text."""

    key: str
    label: str
    unit: str
    values: tuple[float | None, ...]
    best: tuple[int, ...]
    is_cost: bool
    section: Section


class _Row(NamedTuple):
    key: str
    label: str
    unit: str
    sense: int
    section: Section


_LEAST, _MOST, _NEITHER = 1, -1, 0
_BEFORE_COSTS = (
    _Row("sites_built", "Turbines", "count", _NEITHER, "headline"),
    _Row("capacity_mw", "Capacity", "MW", _NEITHER, "headline"),
    _Row("energy_mwh_per_year", "Energy", "MWh a year", _NEITHER, "headline"),
    _Row("cost_to_build", "Cost to build", "money", _NEITHER, "headline"),
    _Row("npv", "Net present value", "money", _MOST, "headline"),
    _Row("net_value", "Net value", "money", _MOST, "headline"),
    _Row("irr_pct", "Rate of return", "%", _MOST, "headline"),
    _Row("lcoe_per_mwh", "Levelised cost", "per MWh", _LEAST, "headline"),
    _Row("noise_spare_db", "Noise: least to spare", "dB", _NEITHER, "headline"),
    _Row("gap", "No plan is better by more than", "money", _NEITHER, "headline"),
    _Row("faults", "Faults", "count", _NEITHER, "headline"),
    _Row("cable_length_m", "Cable", "m", _LEAST, "network"),
    _Row("trench_length_m", "Trench", "m", _LEAST, "network"),
    _Row("road_length_m", "Roads", "m", _LEAST, "network"),
    _Row("new_road_length_m", "New roads", "m", _LEAST, "network"),
    _Row("sharp_bends", "Sharp bends", "count", _LEAST, "network"),
    _Row("export_length_m", "Export line", "m", _LEAST, "network"),
    _Row("feeders", "Feeders", "count", _NEITHER, "network"),
    _Row("cable_crossings", "Cable crossings", "count", _LEAST, "network"),
    _Row("losses_mwh_per_year", "Lost in cables", "MWh a year", _LEAST, "network"),
    _Row("voltage_rise_pct", "Highest voltage rise", "%", _LEAST, "network"),
    _Row("wake_loss_pct", "Lost to wakes", "%", _LEAST, "network"),
)
_AFTER_COSTS = (
    _Row("objective", "Objective", "money", _LEAST, "workings"),
    _Row("lower_bound", "Lower bound", "money", _NEITHER, "workings"),
    _Row("seconds", "Time", "s", _NEITHER, "workings"),
    _Row("capex", "Capital cost", "money", _NEITHER, "hidden"),
)
_GAP_WITH_PROVISO = "No plan at its places is better by more than"
# Figures that differ by no more than this are equally good.
_USUAL_TIE = 0.5
_MONEY_TIE_SHARE = 1e-5  # of the network's cost, in a unit of money so large that this is less
_TIES = {"%": 0.005, "per MWh": 0.005}


def figures_of(plans: Mapping[str, PlanTables]) -> list[Figure]:
    """Return the figures that some layout has. Layouts are ranked only against those that were priced alike."""
    summaries = [_flat(plan.summary) for plan in plans.values()]
    kinds = dict.fromkeys(kind for plan in plans.values() for kind in plan.summary["costs"])
    costs = [
        _Row(
            f"{kind}_cost", COST_LABELS.get(kind, kind), "money", _LEAST, "workings" if kind == "penalty" else "network"
        )
        for kind in kinds
    ]
    currency = summaries[0].get("currency")
    money_tie = min(_USUAL_TIE, _MONEY_TIE_SHARE * max(summary["network_cost"] for summary in summaries)) or _USUAL_TIE
    groups = priced_alike(list(plans.values()))
    shows_net_value = any(
        sites_have_values(plan) and plan.summary["net_value"] != plan.summary.get("npv") for plan in plans.values()
    )
    has_proviso = any("bound_proviso" in plan.summary for plan in plans.values())
    figures = []
    for row in (*_BEFORE_COSTS, *costs, *_AFTER_COSTS):
        values = tuple(summary.get(row.key) for summary in summaries)
        if all(value is None for value in values):
            continue
        tie = money_tie if row.unit == "money" else _TIES.get(row.unit, _USUAL_TIE)
        figures.append(
            Figure(
                key=row.key,
                label=_GAP_WITH_PROVISO if row.key == "gap" and has_proviso else row.label,
                unit=f"{currency}/MWh" if row.unit == "per MWh" and currency else row.unit,
                values=values,
                best=tuple(sorted(place for group in groups for place in _best(row, summaries, group, tie))),
                is_cost=row in costs,
                section="hidden" if row.key == "net_value" and not shows_net_value else row.section,
            )
        )
    return figures


def star_note(plans: Mapping[str, PlanTables]) -> str:
    """Say what the mark of the best means for some layouts."""
    names = list(plans)
    groups = priced_alike(list(plans.values()))
    if len(groups) == 1:
        return "marks the best."
    alike = [listing([f'"{names[place]}"' for place in group], len(group)) for group in groups if len(group) > 1]
    if not alike:
        return "marks none as the best: no two of these layouts were priced alike."
    return f"marks the best only among layouts that were priced alike: {'; '.join(alike)}."


def _best(row: _Row, summaries: Sequence[Mapping[str, Any]], group: Sequence[int], tie: float) -> list[int]:
    """Return the best of a group, if they beat some other. A layout with faults never is, as it cannot be built."""
    # Layouts with different sites forgo different sums, which then tell nothing of which is better.
    at_stake = [summaries[place]["objective"] + summaries[place]["net_value"] for place in group]
    if not row.sense or (row.key in ("objective", "penalty_cost") and max(at_stake) - min(at_stake) > 2 * tie):
        return []
    known = [place for place in group if summaries[place].get(row.key) is not None]
    ranked = {place: row.sense * summaries[place][row.key] for place in known if not summaries[place]["faults"]}
    best = [place for place, value in ranked.items() if value <= min(ranked.values()) + tie]
    return best if len(best) < len(known) else []


def _flat(summary: Mapping[str, Any]) -> dict[str, Any]:
    counts = {key: len(summary[key]) if key in summary else None for key in ("faults", "feeders", "sharp_bends")}
    costs = {f"{kind}_cost": cost for kind, cost in summary["costs"].items()}
    derived = {
        "voltage_rise_pct": max((feeder["voltage_rise_pct"] for feeder in summary.get("feeders", ())), default=None),
        "noise_spare_db": summary.get("noise", {}).get("spare_db"),
        "cost_to_build": cost_to_build(summary),
        "gap": None if summary.get("faults") else summary.get("gap", summary["objective"] - summary["lower_bound"]),
    }
    return {**summary, **counts, **costs, **derived}
