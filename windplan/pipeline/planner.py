"""The stages in their order, from a project to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pcst.clock import working_time
from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.bound import lower_bound
from windplan.design.joint.bound import joint_bound
from windplan.design.joint.finishing import Joint
from windplan.design.joint.search import design_jointly
from windplan.design.methods import design_farm
from windplan.design.outcome import Design
from windplan.design.problem import Problem
from windplan.errors import InputError, NoPlanError
from windplan.farm.farm import read_project
from windplan.farm.layers import WIDENINGS
from windplan.farm.names import layer_names
from windplan.farm.values import site_values, unit_warnings
from windplan.maps.basemaps import find_basemap
from windplan.model.basis import Basis
from windplan.model.catalogue import length_price
from windplan.pipeline.earlier import earlier_runs, joint_start
from windplan.pipeline.plan import Plan
from windplan.project import Project
from windplan.project.inputs import input_paths
from windplan.project.keys import geometry_key, price_key
from windplan.project.project import plain_settings
from windplan.project.settings import Settings
from windplan.project.validation import check_argument
from windplan.results.assembly import assemble
from windplan.results.backdrop import backdrop_features, backdrop_overlays, without_candidates
from windplan.results.tables import Overlay
from windplan.routing.survey import Routes, Survey, price_routes, survey_at, survey_farm

if TYPE_CHECKING:
    import networkx as nx
    from geopandas import GeoDataFrame


def plan(
    project: Project,
    *,
    engine: str | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    start: Plan | str | Path | None = None,
) -> Plan:
    """Choose a project's sites and cables. The keywords override its `[solver]` table; `time_limit` is in seconds.

    `start` is an earlier plan of the farm, or its folder. If that still keeps the rules, the result is no worse.
    Raises InputError on input that cannot be used, and NoPlanError where there is no plan.
    """
    if not isinstance(project, Project):
        raise TypeError(f"plan takes a windplan.Project, not {type(project).__name__}. Use Project.load for a file.")
    for name, value in {"engine": engine, "seed": seed, "time_limit": time_limit}.items():
        if value is not None:
            check_argument(name, value)
    solver = {"solver.engine": engine, "solver.seed": seed, "solver.time_limit_s": time_limit}
    if isinstance(start, str | Path):
        start = Plan.load(start)
    if not isinstance(start, Plan | None):
        raise TypeError(f"start takes a windplan.Plan or the path of its folder, not {type(start).__name__}.")
    return Planner().plan(project.replace({key: value for key, value in solver.items() if value is not None}), start)


def route_graph(project: Project) -> nx.MultiGraph:
    """Return the costed graph on which the engines choose (docs/python.md lists its attributes)."""
    from windplan.routing.to_networkx import to_networkx

    problem = Planner().problem(project)
    graph = problem.tree_problem.graph
    return to_networkx(problem.basis.farm, graph, problem.routes.length_price, problem.basis.values.penalty)


class Draft(NamedTuple):
    """A design that still lacks its bound, with the settings that it was made by and the time that this took."""

    design: Design
    settings: Settings
    seconds: float
    joint: Joint | None = None
    """Where a project has works beside its cables: the problem that the design is of, and what its bound needs."""


class Planner:
    """Plans one project after another, and repeats no stage whose input is the same as for the one before."""

    def __init__(self) -> None:
        self._geometry: str | None = None
        self._surveys: list[Survey] = []
        self._routes: tuple[Survey, str, Routes] | None = None
        self._backdrop: tuple[Survey, str, GeoDataFrame, tuple[Overlay, ...]] | None = None

    def plan(self, project: Project, start: Plan | None = None) -> Plan:
        """Return a project's plan, which may go on from an earlier one."""
        clock = clock_for(project.settings)
        problem = self.problem(project)
        (found,) = self.finish(problem, [draft_of(problem, project.settings, clock, start)], clock)
        return made_from(found, project)

    def plan_on(
        self, survey: Survey, settings: Settings, *, clock: Options, penalty_factors: FloatArray | None = None
    ) -> Plan:
        """Return the plan on a survey with the same `geometry_key`, with each site's value times a factor."""
        problem = self._problem_on(survey, settings, penalty_factors)
        return self.finish(problem, [draft_of(problem, settings, clock)], clock)[0]

    def is_too_narrow(self, survey: Survey, settings: Settings) -> bool:
        """Tell whether `problem` would widen a survey with the same `geometry_key`."""
        return survey.widening < max(WIDENINGS) and self._problem_on(survey, settings).may_pay_to_go_outside

    def survey(self, project: Project) -> Survey:
        """Read a project's files and lay out its routes. What follows needs no file."""
        key = geometry_key(project)
        if self._geometry != key:
            layers = read_project(project)
            # A wrong column should not have to wait for the geometry.
            site_values(layers.sites, layers.wind, project.settings)
            self._surveys = [survey_farm(layers, project.settings)]
            self._geometry = key
        return self._surveys[0]

    def problem(self, project: Project) -> Problem:
        """Return a project's problem, on layers that are clipped widely enough for going beyond them not to pay."""
        find_basemap(project.settings.map.basemap)
        problem = self._problem_on(self.survey(project), project.settings)
        for widening in WIDENINGS:
            if widening > problem.routes.survey.widening and problem.may_pay_to_go_outside:
                try:
                    problem = self._problem_on(self._wider_survey(project, widening), project.settings)
                except InputError:
                    # So much more is too large, or unsound. The bound then allows for it, and says so.
                    break
        return problem

    def finish(self, problem: Problem, drafts: Sequence[Draft], clock: Options) -> list[Plan]:
        """Return the plans of some drafts for one problem, with one bound that holds for them all."""
        began = working_time()
        if joints := [draft.joint for draft in drafts if draft.joint]:
            bound = joint_bound(joints, clock)
        else:
            bound = lower_bound(problem, [draft.design for draft in drafts], clock)
        bound_seconds = working_time() - began
        plans = []
        for design, settings, seconds, joint in drafts:
            began = working_time()
            parts = assemble(joint.problem if joint else problem, design, bound, settings)
            layers, overlays = self._backdrop_of(problem.routes.survey, settings)
            layers = without_candidates(layers, parts.substations["id"])
            summary = parts.summary | {"seconds": round(seconds + bound_seconds + working_time() - began, 2)}
            tables: dict[str, Any] = parts._asdict() | {"summary": summary, "layers": layers, "overlays": overlays}
            plans.append(Plan(**tables))
        return plans

    def _wider_survey(self, project: Project, widening: float) -> Survey:
        for survey in self._surveys:
            if survey.widening == widening:
                return survey
        self._surveys.append(survey_at(read_project(project), project.settings, widening))
        return self._surveys[-1]

    def _problem_on(self, survey: Survey, settings: Settings, value_factors: FloatArray | None = None) -> Problem:
        values = site_values(survey.farm.sites, survey.farm.wind, settings)
        if value_factors is not None:
            values = replace(values, value=values.value * value_factors)
        key = price_key(settings)
        if self._routes is None or self._routes[0] is not survey or self._routes[1] != key:
            self._routes = survey, key, price_routes(survey, settings, length_price(settings))
        routes = self._routes[2]
        return Problem(Basis.of(survey, routes.ground, values, settings), routes)

    def _backdrop_of(self, survey: Survey, settings: Settings) -> tuple[GeoDataFrame, tuple[Overlay, ...]]:
        """Return the input layers for display."""
        priced = [settings.zones, settings.crossings, settings.roads, settings.substations, settings.noise]
        key = repr((plain_settings(priced), layer_names(survey.farm, settings)))
        if self._backdrop is None or self._backdrop[0] is not survey or self._backdrop[1] != key:
            farm = survey.farm
            self._backdrop = survey, key, backdrop_features(farm, settings), backdrop_overlays(farm, settings)
        return self._backdrop[2].copy(), self._backdrop[3]


def draft_of(problem: Problem, settings: Settings, clock: Options, start: Plan | None = None) -> Draft:
    """Return the design of the engine that `settings` name."""
    joint = None
    try:
        if settings.has_works:
            joint = design_jointly(
                problem, settings.solver.engine, clock, joint_start(start, problem) if start else None
            )
            design = joint.design
        else:
            design = design_farm(
                problem, settings.solver.engine, clock, earlier_runs(start, problem) if start else None
            )
    except NoPlanError as error:
        # A slip of units or a misread layer is often why there is no plan.
        basis = problem.basis
        of_noise = basis.noise.warnings if basis.noise else ()
        for warning in dict.fromkeys([*basis.farm.warnings, *unit_warnings(basis.values, settings), *of_noise]):
            error.add_note(f"warning: {warning}")
        raise
    return Draft(design, settings, working_time() - clock.started, joint)


def made_from(plan: Plan, project: Project, *others: Path) -> Plan:
    """Return a plan that knows its project's files and any others, to keep them safe and to be checked against them."""
    return replace(plan, _inputs=(*input_paths(project), *others), _project_folders=(project.folder,))


def clock_for(settings: Settings, threads: int | None = None) -> Options:
    """Start the clock of a project's time limit."""
    return Options(settings.solver.seed, settings.solver.time_limit_s, threads)
