"""Draw uncertain costs and penalties. A draw depends on the project's seed and the sample's number alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcst.compiled import FloatArray
from windplan.project import Project
from windplan.project.keys import numbers_at
from windplan.project.settings import Settings
from windplan.reading import Layer
from windplan.routing.survey import Survey

# What `uncertainty.cost_pct` scales. A key inside a list of tables stands for that key in each of them.
COST_KEYS = ("routing.trench_cost_per_m", "crossings.cost")
CABLE_COST_KEYS = ("electrical.cable_cost_factor", "electrical.junction_cost")
WORKS_COST_KEYS = ("roads.cost_per_m", "roads.bend_cost", "grid.cost_per_m", "substations.cost")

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
    costs += [(key, amount) for key, amount in _works_costs(project.settings) if amount]
    return project.replace({key: amount * factor for key, amount in costs})


def _works_costs(settings: Settings) -> Iterator[tuple[str, float]]:
    """Yield the prices that are numbers. A bend with none of its own follows that of new road."""
    for key in WORKS_COST_KEYS:
        yield from numbers_at(settings, key)
    for number, track in enumerate(settings.roads.existing if settings.roads else ()):
        if not isinstance(track.cost_per_m, str):
            yield f"roads.existing.{number}.cost_per_m", track.cost_per_m


def with_price_columns_drawn(survey: Survey, settings: Settings, sample: int) -> Survey:
    """Return the survey with a sample's factor on the prices of substations and tracks that are in columns."""
    farm, factor = survey.farm, cost_factor(settings, sample)
    track_prices = [table.cost_per_m for table in settings.roads.existing] if settings.roads else []
    if not any(isinstance(price, str) for price in (settings.substations.cost, *track_prices)):
        return survey

    def scaled(layer: Layer, price: float | str, key: str) -> Layer:
        if not isinstance(price, str):
            return layer
        frame = layer.frame.copy()
        frame[layer.column(price, key).name] = factor * layer.amounts(price, key)
        return replace(layer, frame=frame)

    places = scaled(farm.substations.layer, settings.substations.cost, "substations.cost")
    tracks = tuple(
        replace(track, layer=scaled(track.layer, price, "roads.existing.cost_per_m"))
        for track, price in zip(farm.works.tracks, track_prices, strict=True)
    )
    farm = replace(farm, substations=replace(farm.substations, layer=places), works=replace(farm.works, tracks=tracks))
    return replace(survey, farm=farm)


def _lognormal(deviation_pct: float, count: int, seed: int, sample: int, stream: int) -> FloatArray:
    """Return factors of mean 1 and the given standard deviation."""
    variance = np.log1p((deviation_pct / 100) ** 2)
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(sample, stream)))
    return generator.lognormal(-variance / 2, np.sqrt(variance), count)
