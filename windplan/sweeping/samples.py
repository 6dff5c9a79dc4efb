"""Draw uncertain costs and penalties. A draw depends on the project's seed and the sample's number alone."""

from __future__ import annotations

import numpy as np

from pcst.compiled import FloatArray
from windplan.project import Project
from windplan.project.keys import numbers_at
from windplan.project.settings import Settings

# What `uncertainty.cost_pct` scales. A key inside a list of tables stands for that key in each of them.
COST_KEYS = ("routing.trench_cost_per_m", "crossings.cost")
CABLE_COST_KEYS = ("electrical.cable_cost_factor", "electrical.junction_cost")

_COST_STREAM, _PENALTY_STREAM = 0, 1


def cost_factor(settings: Settings, sample: int) -> float:
    """Return the one factor on all costs."""
    return float(_lognormal(settings.uncertainty.cost_pct, 1, settings.solver.seed, sample, _COST_STREAM)[0])


def penalty_factors(settings: Settings, sample: int, sites: int) -> FloatArray:
    """Return each site's own factor on its penalty."""
    return _lognormal(settings.uncertainty.penalty_pct, sites, settings.solver.seed, sample, _PENALTY_STREAM)


def with_costs_times(project: Project, factor: float) -> Project:
    """Return the project with each of its costs scaled."""
    keys = COST_KEYS + CABLE_COST_KEYS * project.settings.has_cables
    costs = [cost for key in keys for cost in numbers_at(project.settings, key)]
    return project.replace({key: amount * factor for key, amount in costs})


def _lognormal(deviation_pct: float, count: int, seed: int, sample: int, stream: int) -> FloatArray:
    """Return factors of mean 1 and the given standard deviation."""
    variance = np.log1p((deviation_pct / 100) ** 2)
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(sample, stream)))
    return generator.lognormal(-variance / 2, np.sqrt(variance), count)
