"""What a plan says of the farm that stood before it."""

from __future__ import annotations

from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from windplan.model.basis import Basis
from windplan.model.evaluator import Evaluation


def with_existing_column(features: GeoDataFrame, stands: np.ndarray) -> GeoDataFrame:
    """Return some features with `existing` as their last property."""
    features = features.copy()
    features.insert(len(features.columns) - 1, "existing", stands)
    return features


def standing_energy_mwh(basis: Basis) -> float:
    """Return what the turbines that stand sell in a year by themselves, after their wakes and their cables' losses."""
    standing, stands, energy_mwh = basis.standing, basis.farm.standing_sites, basis.values.energy_mwh
    if standing is None or energy_mwh is None:
        return 0.0
    wake_mwh = basis.wakes.losses_mwh(stands).sum() if basis.wakes else 0.0
    lost_mwh = standing.sizing.lost_mwh.sum() if standing.sizing else 0.0
    return float(energy_mwh[stands].sum() - wake_mwh - lost_mwh)


def existing_figures(basis: Basis, cables: GeoDataFrame, trenches: GeoDataFrame | None) -> dict[str, Any]:
    """Return the summary's `existing`: the farm as it was. `cables` include the ties."""
    standing, farm = basis.standing, basis.farm
    assert standing is not None
    capacity_mw = float(basis.values.power_mw[farm.standing_sites].sum())
    assert farm.existing is not None and basis.settings.existing is not None
    figures = {
        "name": basis.settings.existing.name or farm.existing.layer.name,
        "turbines": int(farm.standing_sites.sum()),
        "substations": list(farm.standing_substations),
        "capacity_mw": None if np.isnan(capacity_mw) else round(capacity_mw, 2),
        "cable_length_m": _standing_m(cables),
        "trench_length_m": _standing_m(cables if trenches is None else trenches),
    }
    if standing.sizing:
        figures["losses_mwh_per_year"] = round(float(standing.sizing.lost_mwh.sum()), 2)
    if basis.values.energy_mwh is not None and basis.values.energy_mwh[farm.standing_sites].all():
        figures["energy_mwh_per_year"] = round(standing_energy_mwh(basis), 2)
    return figures


def _standing_m(lines: GeoDataFrame) -> float:
    return round(float(lines["length_m"][lines["existing"]].sum()), 2)


def existing_warnings(basis: Basis, evaluation: Evaluation) -> list[str]:
    """Say what a planner may have hoped for from what stands, and does not get."""
    warnings = []
    if basis.cabling and basis.cabling.has_rings and not basis.farm.standing_sites.all():
        warnings.append(
            "What stands takes no more turbines, as a ring has no free end and no cable that stands is cut. "
            "New turbines get rings of their own."
        )
    if (evaluation.built == basis.farm.standing_sites).all():
        warnings.append("Nothing is added to what stands.")
    return warnings
