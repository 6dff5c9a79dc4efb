"""The stages in their order, from a project to a plan."""

from __future__ import annotations

from time import perf_counter
from typing import TYPE_CHECKING

from pcst.options import Options
from windplan.design.reasons import connection_costs, refuse_barred_required, substation_warnings
from windplan.design.tree import design_tree
from windplan.farm.layers import read_layers
from windplan.farm.values import site_values
from windplan.maps.basemaps import find_basemap
from windplan.plans.backdrop import backdrop_features
from windplan.plans.cables import cable_features
from windplan.plans.nodes import site_features, substation_features
from windplan.plans.plan import Plan
from windplan.plans.summary import summarise
from windplan.project import Project
from windplan.routing.survey import price_routes, survey_farm

if TYPE_CHECKING:
    import networkx as nx


def plan(
    project: Project, *, engine: str | None = None, seed: int | None = None, time_limit: float | None = None
) -> Plan:
    """Choose a project's sites and cables. The keywords override its `[solver]` table; `time_limit` is in seconds.

    Raises InputError on input that cannot be used, and NoPlanError where the rules leave no plan.
    """
    started = perf_counter()
    solver = {"solver.engine": engine, "solver.seed": seed, "solver.time_limit_s": time_limit}
    project = project.replace({key: value for key, value in solver.items() if value is not None})
    settings = project.settings
    clock = Options(settings.solver.seed, settings.solver.time_limit_s)
    find_basemap(settings.map.basemap)
    layers = read_layers(project)
    values = site_values(layers.sites, settings)
    survey = survey_farm(layers, settings)
    refuse_barred_required(survey, values, settings)
    routes = price_routes(survey, settings)
    design = design_tree(routes, values.penalty, settings, clock)

    farm = survey.farm
    cables = cable_features(farm, design.runs, design.built)
    sites = site_features(survey, values, design.built, connection_costs(routes, design.runs, settings), settings)
    warnings = [*farm.warnings, *substation_warnings(survey), *design.warnings]
    summary = summarise(cables, sites, design.lower_bound, settings, warnings)
    backdrop = backdrop_features(farm)
    summary["seconds"] = round(perf_counter() - started, 2)
    return Plan(cables, sites, substation_features(farm.substations, cables), summary, backdrop)


def route_graph(project: Project) -> nx.MultiGraph:
    """Return the costed graph on which the engines choose (docs/python.md lists its attributes)."""
    from windplan.routing.to_networkx import to_networkx

    layers = read_layers(project)
    values = site_values(layers.sites, project.settings)
    return to_networkx(price_routes(survey_farm(layers, project.settings), project.settings), values)
