"""Put a design's features and figures together."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from geopandas import GeoDataFrame

from windplan.design.reasons import connection_costs, rejections
from windplan.design.tree import Design
from windplan.farm.values import SiteValues
from windplan.ground import Ground
from windplan.ground.layers import ground_figures
from windplan.project.settings import Settings
from windplan.results.cables import cable_features
from windplan.results.economics import appraise
from windplan.results.electrical import electrical_figures, trench_features, with_electrical_columns
from windplan.results.nodes import site_features, substation_features
from windplan.results.summary import summarise
from windplan.routing.radial import Radial
from windplan.routing.survey import Routes


class Parts(NamedTuple):
    """What a plan has beside its backdrop."""

    cables: GeoDataFrame
    sites: GeoDataFrame
    substations: GeoDataFrame
    summary: dict[str, Any]
    trenches: GeoDataFrame | None


def assemble(
    routes: Routes, design: Design, values: SiteValues, settings: Settings, ground: Ground, warnings: Iterable[str]
) -> Parts:
    """Return the parts of a design's plan. `ground` is the one that priced its trenches."""
    farm, runs, sizing = routes.survey.farm, design.runs, design.sizing
    radial = Radial.of(runs, len(farm.substations))
    cables, trenches = cable_features(farm, runs, radial, design.built), None
    costs: dict[str, float] = {}
    if sizing is None:
        figures = ground_figures(farm, ground, runs.segments())
    else:
        cables = with_electrical_columns(
            cables, farm, radial, sizing, np.where(design.built, values.power_mw, 0.0), settings
        )
        trenches = trench_features(farm, sizing)
        figures, costs = electrical_figures(cables, sizing, settings)
        figures |= ground_figures(
            farm, ground, np.repeat(sizing.trenches.network.segments, sizing.side_by_side, axis=0)
        )

    economics = appraise(
        farm,
        values,
        design.built,
        float(cables["cost"].sum()),
        figures.get("losses_mwh_per_year", 0.0),
        costs.get("losses", 0.0),
        settings,
    )
    figures, costs = figures | economics.figures, costs | economics.costs

    fed = runs.only(np.isin(np.arange(len(runs.ends)), radial.edge[radial.is_fed]))
    connection_cost = connection_costs(routes, fed, settings)
    reasons = rejections(routes.survey, design, values, connection_cost, settings)
    sites = site_features(routes.survey, values, design.built, connection_cost, reasons, economics.columns, settings)
    summary = summarise(farm, cables, trenches, sites, costs, design, settings, [*warnings, *design.warnings])
    return Parts(cables, sites, substation_features(farm.substations, cables), summary | figures, trenches)
