"""Plan a farm whose sites are generated: on the lattice, and then off it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pcst.clock import working_time
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.methods import ENGINES
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.errors import NoPlanError
from windplan.farm.frame import WGS84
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


def may_move(problem: Problem) -> BoolArray:
    """Mark the sites that may leave their lattice: not those that are required, stand, or are moved by name."""
    table, sites = problem.basis.settings.sites, problem.basis.farm.sites
    if table.file is not None or not table.refine:
        return np.zeros(len(sites), np.bool_)
    return np.asarray(problem.routes.survey.reachable & ~problem.required & ~among(sites, table.move))


def refined_draft(problem: Problem, settings: Settings, clock: Options, start: PlanTables | None) -> Draft:
    """Return the design of a project's engine, with generated sites wherever they do best."""
    own = problem if start is None else with_turbines_of(start.cables, problem)
    if ENGINES[settings.solver.engine].annealing_effort and may_move(own).any():
        draft = _off_the_lattice(own, settings, clock, start)
    else:
        draft = designed(own, settings, clock, start)
    draft = draft._replace(seconds=working_time() - clock.started)
    return draft if draft.moved or own is problem else draft._replace(moved=own)


def with_turbines_of(cables: GeoDataFrame, problem: Problem) -> Problem:
    """Return the problem with its generated sites where a plan's cables have them, if that is in their area."""
    farm, table = problem.basis.farm, problem.basis.settings.sites
    if table.file is not None or cables.empty or not {"from", "to"} <= set(cables.columns):
        return problem
    is_own = ~farm.standing_sites & ~among(farm.sites, table.move)
    numbers = {farm.sites.ids[site]: site for site in np.flatnonzero(is_own).tolist()}
    firsts = shapely.get_point(cables.geometry.to_crs(WGS84).to_numpy(), 0)
    places = {
        numbers[name]: tip for name, tip in zip(as_text(cables["from"]), firsts, strict=True) if name in numbers and tip
    }
    sites = np.array(list(places), np.int64)
    xy = farm.frame.to_local(shapely.get_coordinates(list(places.values())))
    differs = np.hypot(*(xy - farm.site_xy[sites]).T) > _SAME_PLACE_M
    differs &= shapely.dwithin(farm.ground_for_sites, shapely.points(xy), _SAME_PLACE_M)
    if farm.wind and differs.any():
        differs &= ~np.isnan(farm.wind.at(farm.frame.to_lonlat(xy)).energy_mwh)
    return _with_sites_at(problem, sites[differs], xy[differs]) if differs.any() else problem


def _off_the_lattice(problem: Problem, settings: Settings, clock: Options, start: PlanTables | None) -> Draft:
    """A quick plan on the lattice tells what cables and roads cost. It is done in full only if nothing beats it."""
    from windplan.design.siting.refining import refined_sites

    try:
        first = designed(problem, settings, clock.share(_FIRST_TIME), start, _FIRST_EFFORT)
    except NoPlanError:
        first = designed(problem, settings, clock.share(_FIRST_TIME), start)
    plan, variant = first.design.evaluation, first.joint.variant if first.joint else None
    own = variant.problem if variant else problem
    stays = plan.built & ~may_move(own)
    warnings = [clock_warning()] if first.design.is_cut_short else []
    draft = None
    if plan.built.sum() > MOST_TURBINES:
        warnings.append(
            f"The sites stay on their lattice, as they are refined only for up to {MOST_TURBINES} turbines."
        )
    elif (plan.built & ~stays).any():
        road_map, limit_s = variant.road_map if variant else None, settings.solver.time_limit_s
        moves = refined_sites(own, plan, stays, may_move(own), road_map, limit_s, clock.share(_PLACING_TIME))
        if moves:
            warnings += [clock_warning()] if moves.is_cut_short else []
            stays[moves.sites] = True
            draft = _connected(replace(_with_sites_at(problem, moves.sites, moves.xy), only=stays), settings, clock)
    if draft is None or draft.design.evaluation.net_value <= plan.net_value:
        draft = designed(problem, settings, clock, start)
        if plan.is_better_than(draft.design.evaluation):
            warnings += [clock_warning()] if draft.design.is_cut_short else []
            draft = first
    design = replace(draft.design, engine=settings.solver.engine)
    design = replace(design, warnings=tuple(dict.fromkeys([*design.warnings, *warnings])))
    return draft._replace(design=design, joint=draft.joint and replace(draft.joint, design=design))


def _connected(moved: Problem, settings: Settings, clock: Options) -> Draft | None:
    try:
        return designed(moved, settings, clock)._replace(moved=moved)
    except NoPlanError:
        return None


def _with_sites_at(problem: Problem, sites: IntArray, xy: FloatArray) -> Problem:
    farm, settings, routes = problem.basis.farm, problem.basis.settings, problem.routes
    points = at_places(farm.sites, sites, farm.frame.to_lonlat(xy))
    farm = replace(farm, sites=points, wind=farm.wind and farm.wind.at(points.lonlat))
    routes = price_routes(survey_of(farm, settings, routes.survey.widening), settings, routes.length_price)
    return Problem(Basis.of(routes.survey, routes.ground, site_values(points, farm.wind, settings), settings), routes)
