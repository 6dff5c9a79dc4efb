"""The figures of a plan, added up from its features so that the two cannot differ."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from windplan.design.tree import Design
from windplan.farm import Farm
from windplan.ground.factors import class_warnings
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.projections import crs_text
from windplan.results.backdrop import credits_of

FORMAT = 1


def summarise(
    farm: Farm,
    cables: GeoDataFrame,
    trenches: GeoDataFrame | None,
    sites: GeoDataFrame,
    other_costs: dict[str, float],
    design: Design,
    settings: Settings,
    warnings: Iterable[str],
) -> dict[str, Any]:
    """Return the figures of summary.json that every plan has, but for the time taken."""
    lower_bound = design.lower_bound
    built = sites["status"] == "built"
    costs = {"network": _total(cables["cost"]), "penalty": _total(sites["penalty"][~built]), **other_costs}
    objective = round(sum(costs.values()), 2)
    # Each run's cost is rounded to the cent, which is all that a proven bound may differ by.
    proven = abs(objective - lower_bound) <= 0.005 * (len(cables) + 2) + 1e-9 * abs(objective)
    lower_bound = objective if proven else round(lower_bound, 2)
    length_m = _total(cables["length_m"])
    return {
        "format": FORMAT,
        "name": settings.name,
        "currency": settings.currency,
        "sites_crs": crs_text(farm.sites.layer.frame.crs),
        "engine": settings.solver.engine,
        "seed": settings.solver.seed,
        "objective": objective,
        "costs": costs,
        "net_value": round(_total(sites["penalty"]) - objective, 2),
        "lower_bound": lower_bound,
        "bound_method": design.bound_method,
        "gap": round(objective - lower_bound, 2),
        "gap_pct": round(100 * (objective - lower_bound) / abs(objective), 4) if objective else 0.0,
        "proven_optimal": bool(proven),
        "sites_built": int(built.sum()),
        "sites_total": len(sites),
        "capacity_mw": None if sites["power_mw"].isna().any() else _total(sites["power_mw"][built]),
        "cable_length_m": length_m,
        "trench_length_m": length_m if trenches is None else _total(trenches["length_m"]),
        "seconds": None,
        "credits": credits_of(farm),
        "warnings": [
            *warnings,
            *class_warnings(farm, settings),
            *([] if built.any() else [_why_empty(sites)]),
        ],
        "settings": plain_settings(settings),
    }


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
