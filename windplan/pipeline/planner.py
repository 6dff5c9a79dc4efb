"""The stages in their order, from a project to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pcst.clock import working_time
from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.bound import Bound, lower_bound
from windplan.design.joint.bound import joint_bound
from windplan.design.problem import Problem
from windplan.errors import InputError, NoPlanError
from windplan.farm.layers import WIDENINGS
from windplan.farm.loading import read_project
from windplan.farm.names import layer_names
from windplan.farm.values import site_values, unit_warnings
from windplan.maps.basemaps import find_basemap
from windplan.model.basis import Basis
from windplan.model.catalogue import length_price
from windplan.pipeline.drafts import Draft, designed
from windplan.pipeline.generated import may_move, refined_draft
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
        """Return the plan on a survey with the same `geometry_key`, with each site's value times a factor.

        Generated sites stay on their lattice, so that the plans on one survey have the same sites.
        """
        problem = self._problem_on(survey, settings, penalty_factors)
        return self.finish(problem, [designed(problem, settings, clock)], clock)[0]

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
        """Return the plans of some drafts for one problem, with one bound for all that have the same sites."""
        plans: dict[int, Plan] = {}
        for moved in dict.fromkeys(draft.moved for draft in drafts):
            own = {number: draft for number, draft in enumerate(drafts) if draft.moved is moved}
            began = working_time()
            bound = _bound_of(moved or problem, list(own.values()), clock)
            bound_seconds = working_time() - began
            for number, draft in own.items():
                plans[number] = self.assembled(problem, draft._replace(seconds=draft.seconds + bound_seconds), bound)
        return [plans[number] for number in range(len(drafts))]

    def assembled(self, problem: Problem, draft: Draft, bound: Bound) -> Plan:
        """Return the plan of a draft and its bound, on the backdrop of a problem's layers."""
        began = working_time()
        own = draft.joint.problem if draft.joint else draft.moved or problem
        parts = assemble(own, draft.design, bound, draft.settings)
        layers, overlays = self._backdrop_of(problem.routes.survey, draft.settings)
        layers = without_candidates(layers, parts.substations["id"])
        summary = parts.summary | {"seconds": round(draft.seconds + working_time() - began, 2)}
        tables: dict[str, Any] = parts._asdict() | {"summary": summary, "layers": layers, "overlays": overlays}
        return Plan(**tables)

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


def _bound_of(problem: Problem, drafts: Sequence[Draft], clock: Options) -> Bound:
    if joints := [draft.joint for draft in drafts if draft.joint]:
        bound = joint_bound(joints, clock)
    else:
        bound = lower_bound(problem, [draft.design for draft in drafts], clock)
    if not may_move(problem).any():
        return bound
    proviso = "with turbines only at its sites" if problem.only is None else "with turbines only where these stand"
    return bound._replace(proviso=" and ".join(filter(None, [proviso, bound.proviso])))


def draft_of(problem: Problem, settings: Settings, clock: Options, start: Plan | None = None) -> Draft:
    """Return the design of the engine that `settings` name."""
    try:
        return refined_draft(problem, settings, clock, start)
    except NoPlanError as error:
        # A slip of units or a misread layer is often why there is no plan.
        basis = problem.basis
        of_noise = basis.noise.warnings if basis.noise else ()
        for warning in dict.fromkeys([*basis.farm.warnings, *unit_warnings(basis.values, settings), *of_noise]):
            error.add_note(f"warning: {warning}")
        raise


def made_from(plan: Plan, project: Project, *others: Path) -> Plan:
    """Return a plan that knows its project's files and any others, to keep them safe and to be checked against them."""
    return replace(plan, _inputs=(*input_paths(project), *others), _project_folders=(project.folder,))


def clock_for(settings: Settings, threads: int | None = None) -> Options:
    """Start the clock of a project's time limit."""
    return Options(settings.solver.seed, settings.solver.time_limit_s, threads)
