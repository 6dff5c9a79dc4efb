"""Keep the bounds of plans that were made apart from contradicting each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from windplan.pipeline.plan import Plan
from windplan.results.summary import gap_figures


def with_agreeing_bounds(plans: Mapping[str, Plan]) -> dict[str, Plan]:
    """Return the plans, of which those of one project get their lowest bound if one of them beats another's.

    A saved plan's bound holds on the route graph with its own runs added, and another plan's runs may be better still.
    Each bound holds for its own plan, so the lowest holds for them all.
    """
    projects = defaultdict(list)
    for name, plan in plans.items():
        if not plan.summary.get("faults") and "settings" in plan.summary:
            projects[_project_of(plan)].append(name)
    agreed = dict(plans)
    for names in projects.values():
        summaries = [plans[name].summary for name in names]
        bounds = [summary["lower_bound"] for summary in summaries]
        if max(bounds) > min(summary["objective"] for summary in summaries):
            for name, summary in zip(names, summaries, strict=True):
                decimals = _decimals(summary["objective"], min(bounds))
                figures = gap_figures(summary["objective"], summary["costs"], min(bounds), decimals)
                agreed[name] = replace(plans[name], summary=summary | figures | {"proven_optimal": not figures["gap"]})
    return agreed


def _project_of(plan: Plan) -> str:
    """Return text that is equal for plans of the same sites, layers and settings, but for the engine's."""
    settings = {key: value for key, value in plan.summary["settings"].items() if key not in ("solver", "scenarios")}
    shapes = [frame.geometry.to_wkb().tolist() for frame in (plan.sites, plan.substations, plan.layers)]
    return repr((settings, plan.sites["penalty"].tolist(), plan.sites["power_mw"].tolist(), shapes))


def _decimals(*amounts: float) -> int:
    """Return to how many decimals some amounts of money were rounded."""
    return next((places for places in range(2, 16) if all(round(each, places) == each for each in amounts)), 16)
