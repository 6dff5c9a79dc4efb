"""The figures of a plan. Its costs are the evaluator's, and its lengths are added up from its features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from windplan.design.bound import Bound
from windplan.design.outcome import DRAWN, Design
from windplan.farm.values import unit_warnings
from windplan.ground.factors import class_warnings
from windplan.model.barred import substation_warnings
from windplan.model.basis import Basis
from windplan.model.crossing_lines import line_crossings
from windplan.model.evaluator import Evaluation
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.projections import crs_text
from windplan.results.backdrop import credits_of
from windplan.results.headline import WORKS

FORMAT = 1


def summarise(
    basis: Basis,
    design: Design,
    bound: Bound,
    cables: GeoDataFrame,
    trenches: GeoDataFrame | None,
    sites: GeoDataFrame,
    settings: Settings,
) -> dict[str, Any]:
    """Return the figures of summary.json that every plan has, but for the time taken."""
    farm, evaluation = basis.farm, design.evaluation
    length_m = _total(cables["length_m"])
    fault_xy = np.array([fault.xy for fault in evaluation.faults]).reshape(-1, 2)
    warnings = [
        *farm.warnings,
        *substation_warnings(basis.survey),
        *unit_warnings(basis.values, settings),
        *class_warnings(farm, settings),
        *design.warnings,
        *evaluation.warnings,
        *bound.warnings,
    ]
    if not evaluation.built.any():
        warnings.append(_why_empty(sites))
    summary = {
        "format": FORMAT,
        "name": settings.name,
        "currency": settings.currency,
        "sites_crs": crs_text(farm.sites.layer.frame.crs),
        "engine": design.engine,
        "seed": settings.solver.seed,
        "objective": evaluation.objective,
        "costs": dict(evaluation.costs),
        "net_value": evaluation.net_value,
        "bound_method": bound.method,
        **gap_figures(
            evaluation.objective, evaluation.costs, _stated_bound(bound, evaluation), settings.money_decimals
        ),
        "proven_optimal": bound.is_met_by(evaluation),
        "faults": [fault.text for fault in evaluation.faults],
        "fault_points": farm.frame.to_lonlat(fault_xy).tolist(),
        "cable_crossings": len(evaluation.crossings),
        "crossing_points": [*_cable_crossing_points(basis, evaluation), *line_crossings(basis, evaluation.trenches)],
        "sites_built": int(evaluation.built.sum()),
        "sites_total": len(sites),
        "capacity_mw": None if sites["power_mw"].isna().any() else _total(sites["power_mw"][evaluation.built]),
        "cable_length_m": length_m,
        "trench_length_m": length_m if trenches is None else _total(trenches["length_m"]),
        "seconds": None,
        "credits": credits_of(farm),
        "warnings": list(dict.fromkeys(warnings)),
        "settings": plain_settings(settings),
    }
    if bound.proviso:
        summary["bound_proviso"] = bound.proviso
    return summary | {"snapping": list(design.snapping)} if design.engine == DRAWN else summary


def gap_figures(objective: float, costs: Mapping[str, float], lower_bound: float, decimals: int) -> dict[str, Any]:
    """Return a bound, and how far an objective with some costs lies above it.

    What is spent is the works and their losses. The objective also holds the value of every site not built, so as a
    share of that a gap would shrink with each site that had no chance. The bound holds with or without wakes.
    """
    lower_bound = round(lower_bound, decimals)
    spend = sum(costs.get(kind, 0.0) for kind in (*WORKS, "losses"))
    gaps = {"gap": objective - lower_bound}
    if "wakes" in costs:
        gaps["gap_without_wakes"] = max(0.0, gaps["gap"] - costs["wakes"])
    figures = {"lower_bound": lower_bound, "gap_pct": _percent(gaps["gap"], abs(objective)) or 0.0}
    for key, gap in gaps.items():
        figures |= {key: round(gap, decimals), f"{key}_pct_of_spend": _percent(gap, spend)}
    return figures


def _percent(part: float, whole: float) -> Any:
    return round(100 * part / whole, 4) if whole else None


def _stated_bound(bound: Bound, evaluation: Evaluation) -> float:
    if bound.is_met_by(evaluation):
        return evaluation.objective
    # A layout that breaks a rule may cost less than any that keeps them.
    return min(bound.value, evaluation.objective) if evaluation.faults else bound.value


def _cable_crossing_points(basis: Basis, evaluation: Evaluation) -> list[dict[str, Any]]:
    points = []
    for crossing in evaluation.crossings:
        ends = evaluation.names[evaluation.layout.runs.ends[list(crossing.runs)]]
        ((lon, lat),) = basis.farm.frame.to_lonlat(crossing.xy[None]).tolist()
        name = " and ".join(f"{first} to {second}" for first, second in ends)
        place = {"angle_deg": round(crossing.angle_deg, 1), "cost": 0.0, "lon": lon, "lat": lat}
        points.append({"kind": "cable", "layer": None, "name": name, **place})
    return points


def _total(values: Any) -> float:
    return round(float(values.sum()), 2)


def _why_empty(sites: GeoDataFrame) -> str:
    """Explain an empty plan by the site that came nearest to being built."""
    margin = (sites["penalty"].fillna(np.inf) - sites["connection_cost"]).fillna(-np.inf)
    best = sites.iloc[int(np.argmax(margin.to_numpy()))]
    which = (
        "The nearest to paying is" if best["status"] == "rejected" else "Every site is excluded or unreachable, such as"
    )
    return f'Nothing is built. {which} "{best["id"]}": {best["reason"]}'
