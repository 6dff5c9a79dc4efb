"""Plan a farm whose sites are generated: on the lattice, and then off it."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import distance_matrix

from pcst.clock import working_time
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.joint.derived import on_routes, with_just
from windplan.design.methods import ENGINES
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.design.refusals import unproved
from windplan.errors import NoPlanError
from windplan.farm.frame import WGS84
from windplan.farm.lattice_sites import is_lattice_name
from windplan.farm.values import site_values
from windplan.farm.what_ifs import among, at_places
from windplan.model.basis import Basis
from windplan.pipeline.drafts import Draft, designed
from windplan.project.settings import Settings
from windplan.reading.layer import as_text
from windplan.results.tables import PlanTables
from windplan.routing.survey import price_routes, survey_of

MOST_TURBINES = 500
"""With more, each would get too few trials to gain anything."""

_FIRST_EFFORT = 0.1
# Shares of the time that is left.
_FIRST_TIME = 0.4
_PLACING_TIME = 0.75
_SAME_PLACE_M = 0.05
_FAR_M = 1e7
_TOO_MANY = f"The sites stay on their lattice, as they are refined only for up to {MOST_TURBINES} turbines."


def may_move(problem: Problem) -> BoolArray:
    """Mark the sites that may leave their lattice: not those that are required, stand, or are moved by name."""
    table, sites = problem.basis.settings.sites, problem.basis.farm.sites
    if table.file is not None or not table.refine:
        return np.zeros(len(sites), np.bool_)
    return np.asarray(problem.routes.survey.reachable & ~problem.required & ~among(sites, table.placed_by_hand))


def refined_draft(problem: Problem, settings: Settings, clock: Options, start: PlanTables | None) -> Draft:
    """Return the design of a project's engine, with generated sites wherever they do best."""
    own = problem if start is None else with_turbines_of(start.cables, problem)
    try:
        if ENGINES[settings.solver.engine].annealing_effort and may_move(own).any():
            draft = _off_the_lattice(own, settings, clock, start)
        else:
            draft = designed(own, settings, clock, start)
    except NoPlanError as error:
        if settings.sites.file is None and error.rule in [row.key for row in own.limits.floors]:
            raise unproved(error, "on the lattice", "A smaller sites.lattice_m may have room for more.") from None
        raise
    draft = draft._replace(seconds=working_time() - clock.started)
    return draft if draft.moved or own is problem else draft._replace(moved=own)


def with_turbines_of(cables: GeoDataFrame, problem: Problem) -> Problem:
    """Return the problem with generated sites where a plan's cables have turbines, and under the plan's names."""
    farm, table = problem.basis.farm, problem.basis.settings.sites
    if table.file is not None or cables.empty or not {"from", "to"} <= set(cables.columns):
        return problem
    from scipy.optimize import linear_sum_assignment

    is_free = ~farm.standing_sites & ~among(farm.sites, table.placed_by_hand)
    fixed = {*farm.substations.ids, *compress(farm.sites.ids, ~is_free)}
    firsts = shapely.get_point(cables.geometry.to_crs(WGS84).to_numpy(), 0)
    places = dict(zip(as_text(cables["from"]), firsts, strict=True))
    places = {name: tip for name, tip in places.items() if tip and name not in fixed and is_lattice_name(name)}
    names, xy = np.array(list(places), object), farm.frame.to_local(shapely.get_coordinates(list(places.values())))
    is_usable = shapely.contains_xy(farm.area, xy)
    if farm.wind and len(xy):
        is_usable &= ~np.isnan(farm.wind.at(farm.frame.to_lonlat(xy)).energy_mwh)
    names, xy, free = names[is_usable], xy[is_usable], np.flatnonzero(is_free)

    # A turbine takes the site of its name or, if the lattice has changed, the nearest.
    is_namesake = names[:, None] == np.array(farm.sites.ids, object)[free]
    turbines, taken = linear_sum_assignment(np.where(is_namesake, -_FAR_M, distance_matrix(xy, farm.site_xy[free])))
    sites, ids = free[taken], np.array(farm.sites.ids, object)
    ids[sites] = names[turbines]
    if tuple(ids) == farm.sites.ids and np.allclose(xy[turbines], farm.site_xy[sites], 0, _SAME_PLACE_M):
        return problem
    return _with_sites_at(problem, sites, xy[turbines], tuple(ids))


def _off_the_lattice(problem: Problem, settings: Settings, clock: Options, start: PlanTables | None) -> Draft:
    """A quick plan on the lattice tells what cables and roads cost. It is done in full unless it is soundly beaten."""
    try:
        first = _quickly_designed(problem, settings, clock, start)
    except NoPlanError:
        # There may be room for enough turbines off the lattice.
        if not problem.limits.floors:
            raise
        first = _quickly_designed(_without_floors(problem), settings, clock, start)
        draft = _moved(problem, first, clock) if first.design.evaluation.built.any() else None
        if draft is None:
            raise
        return draft
    plan = first.design.evaluation
    if plan.built.sum() > MOST_TURBINES:
        return _with_warnings(designed(problem, settings, clock, start), _TOO_MANY)

    drafts = [first]
    if (plan.built & may_move(problem)).any():
        moved = _moved(problem, first, clock)
    else:
        moved = _moved_from_one_site(problem, first, clock)
    is_whole = False
    if moved:
        assert moved.moved is not None and moved.moved.only is not None
        is_whole = bool(moved.moved.routes.survey.reachable[moved.moved.only].all())
        drafts.insert(0, moved)
    if not (moved and is_whole and moved.design.evaluation.net_value > plan.net_value):
        drafts.insert(0, designed(problem, settings, clock, start))
    best = max(drafts, key=lambda draft: draft.design.evaluation.net_value)
    return _with_warnings(best, *(clock_warning() for draft in drafts if draft.design.is_cut_short))


def _quickly_designed(problem: Problem, settings: Settings, clock: Options, start: PlanTables | None) -> Draft:
    try:
        return designed(problem, settings, clock.share(_FIRST_TIME), start, _FIRST_EFFORT)
    except NoPlanError as error:
        if error.proved:
            raise
        return designed(problem, settings, clock.share(_FIRST_TIME), start)


def _moved_from_one_site(problem: Problem, first: Draft, clock: Options) -> Draft | None:
    """No point of the lattice pays, but a place between them may. The best point is built, to have a start."""
    built = first.design.evaluation.built.copy()
    built[np.where(may_move(problem), problem.value, -np.inf).argmax()] = True
    try:
        return _moved(problem, designed(with_just(problem, built), first.settings, clock, None, _FIRST_EFFORT), clock)
    except NoPlanError:
        return None


def _moved(problem: Problem, first: Draft, clock: Options) -> Draft | None:
    """Return the design for the turbines of a first one at better places, if it can be built."""
    from windplan.design.siting.refining import refined_sites

    plan, settings = first.design.evaluation, first.settings
    own, road_map = problem, None
    if first.joint:
        own, road_map = on_routes(problem, first.joint.variant.problem.routes), first.joint.variant.road_map
    stays = plan.built & ~may_move(own)
    placing_clock = clock.share(_PLACING_TIME)
    moves = refined_sites(own, plan, stays, may_move(own), road_map, settings.solver.time_limit_s, placing_clock)
    if moves is None:
        return None
    stays[moves.sites] = True
    moved = replace(_with_sites_at(problem, moves.sites, moves.xy, problem.basis.farm.sites.ids), only=stays)
    try:
        draft = designed(moved, settings, clock)._replace(moved=moved)
    except NoPlanError:
        return None
    return _with_warnings(draft, clock_warning()) if moves.is_cut_short or first.design.is_cut_short else draft


def _with_warnings(draft: Draft, *warnings: str) -> Draft:
    """A quick design with works is gw's, but stands for the project's engine."""
    warnings = tuple(dict.fromkeys([*draft.design.warnings, *warnings]))
    design = replace(draft.design, engine=draft.settings.solver.engine, warnings=warnings)
    return draft._replace(design=design, joint=draft.joint and replace(draft.joint, design=design))


def _without_floors(problem: Problem) -> Problem:
    limits = problem.basis.limits
    limits = replace(limits, rows=tuple(row for row in limits.rows if not row.is_floor))
    return replace(problem, basis=replace(problem.basis, limits=limits))


def _with_sites_at(problem: Problem, sites: IntArray, xy: FloatArray, ids: tuple[str, ...]) -> Problem:
    farm, settings, routes = problem.basis.farm, problem.basis.settings, problem.routes
    points = replace(at_places(farm.sites, sites, farm.frame.to_lonlat(xy)), ids=ids)
    farm = replace(farm, sites=points, wind=farm.wind and farm.wind.at(points.lonlat))
    routes = price_routes(survey_of(farm, settings, routes.survey.widening), settings, routes.length_price)
    return Problem(Basis.of(routes.survey, routes.ground, site_values(points, farm.wind, settings), settings), routes)
