"""The stages in their order, from a project to a plan."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from pcst.clock import working_time
from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.designing import design_farm
from windplan.design.reasons import refuse_barred_required, substation_warnings
from windplan.design.rules import Rules, refuse_conflicts
from windplan.farm.farm import read_project
from windplan.farm.values import site_values, unit_warnings
from windplan.maps.basemaps import find_basemap
from windplan.model.catalogue import base_per_m
from windplan.model.wakes import wake_table
from windplan.pipeline.plan import Plan
from windplan.project import Project
from windplan.project.keys import geometry_key, price_key
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.results.assembly import Parts, assemble
from windplan.results.backdrop import backdrop_features, backdrop_overlays
from windplan.results.tables import Overlay
from windplan.routing.survey import Routes, Survey, price_routes, survey_farm

if TYPE_CHECKING:
    import networkx as nx
    from geopandas import GeoDataFrame


def plan(
    project: Project, *, engine: str | None = None, seed: int | None = None, time_limit: float | None = None
) -> Plan:
    """Choose a project's sites and cables. The keywords override its `[solver]` table; `time_limit` is in seconds.

    Raises InputError on input that cannot be used, and NoPlanError where the rules leave no plan.
    """
    if not isinstance(project, Project):
        raise TypeError(f"plan takes a windplan.Project, not {type(project).__name__}. Use Project.load for a file.")
    solver = {"solver.engine": engine, "solver.seed": seed, "solver.time_limit_s": time_limit}
    return Planner().plan(project.replace({key: value for key, value in solver.items() if value is not None}))


class Planner:
    """Plans one project after another, and repeats no stage whose input is the same as for the one before."""

    def __init__(self) -> None:
        self._survey: tuple[str, Survey] | None = None
        self._routes: tuple[Survey, str, Routes] | None = None
        self._backdrop: tuple[Survey, str, GeoDataFrame, tuple[Overlay, ...]] | None = None

    def plan(self, project: Project) -> Plan:
        """Return a project's plan."""
        clock = clock_for(project.settings)
        find_basemap(project.settings.map.basemap)
        return self.plan_on(self.survey(project), project.settings, clock=clock)

    def survey(self, project: Project) -> Survey:
        """Read a project's files and lay out its routes. What follows needs no file."""
        key = geometry_key(project)
        if self._survey is None or self._survey[0] != key:
            layers = read_project(project)
            # A wrong column should not have to wait for the geometry.
            site_values(layers.sites, layers.wind, project.settings)
            self._survey = key, survey_farm(layers, project.settings)
        return self._survey[1]

    def plan_on(
        self,
        survey: Survey,
        settings: Settings,
        *,
        clock: Options | None = None,
        penalty_factors: FloatArray | None = None,
    ) -> Plan:
        """Return the plan on a survey with the same `geometry_key`, with each site's penalty times a factor."""
        clock = clock or clock_for(settings)
        values = site_values(survey.farm.sites, survey.farm.wind, settings)
        if penalty_factors is not None:
            values = replace(values, penalty=values.penalty * penalty_factors)
        refuse_barred_required(survey, values, settings)
        farm, rules = survey.farm, Rules.of(survey, values, settings)
        refuse_conflicts(rules, farm.sites, len(farm.substations), settings)
        routes = self.routes(survey, settings)
        design = design_farm(
            routes, rules, values.penalty, wake_table(farm, values, rules.allowed, settings), settings, clock
        )
        ground = routes.trench_ground(settings) if design.sizing else routes.ground
        parts = assemble(
            routes,
            design,
            values,
            settings,
            ground,
            [*farm.warnings, *substation_warnings(survey), *unit_warnings(values, settings)],
        )
        return self.finished(parts, survey, settings, clock.started)

    def finished(self, parts: Parts, survey: Survey, settings: Settings, started: float) -> Plan:
        """Return a plan's parts with their backdrop, and the time since `started`."""
        layers, overlays = self.backdrop(survey, settings)
        summary = parts.summary | {"seconds": round(working_time() - started, 2)}
        return Plan(parts.cables, parts.sites, parts.substations, summary, layers, overlays, parts.trenches)

    def backdrop(self, survey: Survey, settings: Settings) -> tuple[GeoDataFrame, tuple[Overlay, ...]]:
        """Return the input layers for display."""
        key = repr((plain_settings(settings.zones), plain_settings(settings.crossings)))
        if self._backdrop is None or self._backdrop[0] is not survey or self._backdrop[1] != key:
            self._backdrop = (
                survey,
                key,
                backdrop_features(survey.farm, settings),
                backdrop_overlays(survey.farm, settings),
            )
        return self._backdrop[2].copy(), self._backdrop[3]

    def routes(self, survey: Survey, settings: Settings) -> Routes:
        """Return the route graph at the prices of `settings`."""
        key = price_key(settings)
        if self._routes is None or self._routes[0] is not survey or self._routes[1] != key:
            self._routes = survey, key, price_routes(survey, settings, base_per_m(settings))
        return self._routes[2]


def clock_for(settings: Settings, threads: int | None = None) -> Options:
    """Start the clock of a project's time limit."""
    return Options(settings.solver.seed, settings.solver.time_limit_s, threads)


def route_graph(project: Project) -> nx.MultiGraph:
    """Return the costed graph on which the engines choose (docs/python.md lists its attributes)."""
    from windplan.routing.to_networkx import to_networkx

    layers = read_project(project)
    values = site_values(layers.sites, layers.wind, project.settings)
    return to_networkx(
        price_routes(survey_farm(layers, project.settings), project.settings, base_per_m(project.settings)), values
    )
