"""Problems of cables alone that are derived from a farm's: with some substations, beside roads, or at other values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.design.problem import Problem
from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.farm.points import Points
from windplan.ground import Ground, build_ground, segment_costs
from windplan.ground.pricing import CORRIDOR
from windplan.model.basis import Basis
from windplan.project.layer_tables import CorridorTable
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Routes, price_routes, survey_of

ROADS = "access roads"


def with_some_substations(problem: Problem, kept: Sequence[int]) -> Problem:
    """Return the problem on the same routes with only some of its substations. Routes may pass the others."""
    routes, graph, survey = problem.routes, problem.routes.graph, problem.routes.survey
    if len(kept) == graph.substations:
        return problem
    terminals = np.append(kept, np.arange(graph.substations, graph.terminals))
    order = np.append(terminals, np.setdiff1d(np.arange(len(graph.xy)), terminals))
    graph = replace(
        graph, xy=graph.xy[order], substations=len(kept), terminals=len(terminals), ends=np.argsort(order)[graph.ends]
    )
    farm = replace(survey.farm, substations=survey.farm.substations.subset(kept))
    survey = replace(survey, farm=farm, part=survey.part[terminals], cut_off=survey.cut_off[terminals])
    outside = routes.outside
    if outside:
        outside = replace(outside, exit_point=outside.exit_point[order], exit_cost=outside.exit_cost[order])
    return on_routes(problem, replace(routes, survey=survey, graph=graph, outside=outside))


def with_substations_at(problem: Problem, substations: Points) -> Problem:
    """Return the problem with other substations, on routes of its own."""
    return _surveyed(problem, replace(problem.basis.farm, substations=substations), problem.basis.settings)


def beside_roads(problem: Problem, roads: np.ndarray, *, on_same_routes: bool = False) -> Problem:
    """Return the problem in which some roads, with those that stand, are one more layer of corridors.

    `on_same_routes` is quicker: the ground has its new prices, but no routes are laid along the roads.
    """
    farm, settings = problem.basis.farm, problem.basis.settings
    roads = np.concatenate([roads, farm.standing_roads])
    if not (len(roads) and _road_factor(settings) < 1):
        return problem
    table = CorridorTable(file=ROADS, name=ROADS, factor=_road_factor(settings))
    farm = replace(farm, corridors=(*farm.corridors, Features.of(ROADS, roads)))
    settings = settings.model_copy(update={"corridors": [*settings.corridors, table]})
    if not on_same_routes:
        return _surveyed(problem, farm, settings)
    survey = replace(problem.routes.survey, farm=farm)
    ground = build_ground(farm, survey.obstacles, settings, waived=survey.waived)
    return on_routes(problem, replace(problem.routes, survey=survey, ground=ground), settings)


def with_roads_anywhere(problem: Problem, trenches: Sequence[RouteGraph] = ()) -> Problem:
    """Return the problem, with more trenches, as if a road lay beside every route. No plan's trenches cost less."""
    routes = problem.routes
    factor = _road_factor(problem.basis.settings)
    if factor == 1 and not trenches:
        return problem
    ground = _at_most(routes.ground, factor) if factor < 1 else routes.ground
    graph = routes.graph
    for each in trenches:
        graph = graph.joined(each)
    graph = replace(
        graph, trench_cost=np.fmin(graph.trench_cost, graph.totals(segment_costs(ground, graph.segments())))
    )
    outside = routes.outside
    if outside:
        added = len(graph.xy) - len(routes.graph.xy)
        # A way out is known only by its cost. That is lowered as the dearest ground would be, or to what the straight
        # way costs on the cheapest.
        share = min(1.0, factor / _highest_factor(routes.ground)) if factor < 1 else 1.0
        straight_m = shapely.distance(shapely.points(routes.graph.xy), shapely.LinearRing(outside.ring_xy))
        least_per_m = _lowest_factor(ground) * ground.cost_per_m + outside.length_price
        exit_cost = np.maximum(share * outside.exit_cost, np.minimum(outside.exit_cost, least_per_m * straight_m))
        outside = replace(
            outside,
            trench_cost_per_m=min(outside.trench_cost_per_m, ground.cost_per_m),
            exit_point=np.pad(outside.exit_point, (0, added)),
            exit_cost=np.pad(exit_cost, (0, added), constant_values=np.inf),
        )
    return on_routes(problem, replace(routes, ground=ground, graph=graph, outside=outside))


def without_sites(problem: Problem, roadless: BoolArray) -> Problem:
    """Return the problem without the sites that no road reaches."""
    survey = replace(problem.routes.survey, roadless=frozenset(np.flatnonzero(roadless).tolist()))
    return on_routes(problem, replace(problem.routes, survey=survey))


def at_values_less(problem: Problem, costs: FloatArray) -> Problem:
    """Return the problem in which each site is worth less by some cost."""
    values = problem.basis.values
    return replace(problem, basis=replace(problem.basis, values=replace(values, value=values.value - costs)))


def with_just(problem: Problem, built: BoolArray) -> Problem:
    """Return the problem of cabling some sites, and no others."""
    basis = problem.basis
    return replace(problem, basis=replace(basis, values=replace(basis.values, required=built), wakes=None), only=built)


def _road_factor(settings: Settings) -> float:
    return settings.roads.trench_factor if settings.roads and settings.routing.trench_cost_per_m else 1.0


def _at_most(ground: Ground, factor: float) -> Ground:
    """Return a cost model with the same closed ground and crossings, in which no metre costs over a factor."""
    areas, lines = ground.areas, ground.lines
    class_factor = np.where(np.isinf(areas.class_factor), np.inf, np.minimum(areas.class_factor / factor, 1.0))
    value = np.where(lines.kind == CORRIDOR, np.minimum(lines.value / factor, 1.0), lines.value)
    return ground._replace(
        cost_per_m=factor * ground.cost_per_m,
        areas=areas._replace(class_factor=class_factor),
        lines=lines._replace(value=value),
    )


def _highest_factor(ground: Ground) -> float:
    """A zone's factor and a slope's are multiplied."""
    classes = ground.areas.class_factor
    corridors = ground.lines.value[ground.lines.kind == CORRIDOR]
    return float(max(classes[np.isfinite(classes)].max(initial=1.0) ** 2, corridors.max(initial=1.0)))


def _lowest_factor(ground: Ground) -> float:
    corridors = ground.lines.value[ground.lines.kind == CORRIDOR]
    return float(min(ground.areas.class_factor.min(initial=1.0) ** 2, corridors.min(initial=1.0)))


def _surveyed(problem: Problem, farm: Farm, settings: Settings) -> Problem:
    before = problem.routes
    survey = replace(survey_of(farm, settings, before.survey.widening), roadless=before.survey.roadless)
    return on_routes(problem, price_routes(survey, settings, before.length_price), settings)


def on_routes(problem: Problem, routes: Routes, settings: Settings | None = None) -> Problem:
    """Return the problem on other routes to the same sites."""
    basis: Basis = problem.basis
    basis = replace(basis, survey=routes.survey, ground=routes.ground, settings=settings or basis.settings)
    return Problem(basis, routes, only=problem.only)
