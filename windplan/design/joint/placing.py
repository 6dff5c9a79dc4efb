"""Place substations in an area: at the point that their feeders, export line and road pull them to, again and again.

That point is a weighted Fermat point. Each place is tried on the real ground, and its cables give the next pulls.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.joint.choosing import likely_sites, pull_per_turbine
from windplan.design.joint.trials import Trial, Trials, is_small
from windplan.design.joint.variants import Variant
from windplan.design.problem import Problem
from windplan.design.refusals import no_plan
from windplan.farm import Farm

_MOVES = 3
_MOVES_IF_SMALL = 8
# A move shorter than this is not worth a trial.
_LEAST_MOVE_M = 3.0
# A substation stands at least this far beyond the clearance of any site, and this far off closed ground and the grid.
_OFF_SITES_M = 20.0
_OFF_EDGES_M = 1.0
_POINTS_ACROSS = 17
_ZOOM = 0.3
_FINEST_M = 0.2


class Pull(NamedTuple):
    """Something that a substation has to be joined to, and the price of a metre to it."""

    shape: Geometry
    per_m: float


def try_places(problem: Problem, trials: Trials) -> None:
    """Make trials with one substation in the area, and with more if the project allows."""
    from scipy.cluster.vq import kmeans2

    farm, table = problem.basis.farm, problem.basis.settings.substations
    area = _free_area(problem)
    site_xy = farm.site_xy[likely_sites(problem)] if likely_sites(problem).any() else farm.site_xy
    to_grid = _pull_of_the_grid(problem)
    standing = len(farm.standing_substations)
    if standing:
        _tried_at(problem, trials, np.empty((0, 2)), [])
    for count in range(1, min((table.choose or 1) - standing, len(site_xy)) + 1):
        group = kmeans2(site_xy, count, minit="++", seed=np.random.default_rng(trials.clock.seed))[1]
        per_m = pull_per_turbine(problem)
        pulls = [[Pull(point, per_m) for point in shapely.points(site_xy[group == each])] for each in np.unique(group)]
        tried: list[FloatArray] = []
        best = _tried_at(problem, trials, _places(farm, area, [[*own, *to_grid] for own in pulls]), tried)
        failures = 0
        for move in range(_MOVES_IF_SMALL if is_small(problem) else _MOVES):
            if best is None or not best.built.any() or failures == 2:
                break
            pulls = [
                _pulls_on(best, each, past_junctions=move % 2 == 0)
                for each in range(standing, len(best.variant.substations))
            ]
            trial = _tried_at(problem, trials, _places(farm, area, pulls), tried)
            if trial is not None and trial.estimate < best.estimate:
                best, failures = trial, 0
            else:
                failures += 1


def _tried_at(problem: Problem, trials: Trials, xy: FloatArray, tried: list[FloatArray]) -> Trial | None:
    is_known = any(each.shape == xy.shape and np.hypot(*(each - xy).T).max() < _LEAST_MOVE_M for each in tried)
    if is_known or not trials.may_go_on():
        return None
    tried.append(xy)
    farm = problem.basis.farm
    return trials.first(Variant.at(problem, farm.frame.to_lonlat(xy), [""] * len(xy)))


def _free_area(problem: Problem) -> Geometry:
    farm = problem.basis.farm
    assert farm.works.substation_area is not None
    area = shapely.union_all(farm.works.substation_area.shapes)
    sites = shapely.multipoints(np.delete(farm.site_xy, farm.ruled_out, axis=0))
    closed = [
        sites.buffer(problem.basis.clearance_m + _OFF_SITES_M, quad_segs=3),
        problem.routes.survey.obstacles.excluded.intersection(area.envelope).buffer(_OFF_EDGES_M, quad_segs=1),
        *(shapely.buffer(farm.works.grid.shapes, _OFF_EDGES_M, quad_segs=1) if farm.works.grid else ()),
    ]
    free = area.buffer(-_FINEST_M / 2).difference(shapely.union_all(closed))
    if free.is_empty:
        name = farm.works.substation_area.layer.name
        raise no_plan(f"all of {name} is excluded, or too near a site. Give a wider area.", "substations.within")
    shapely.prepare(free)
    return free


def _pull_of_the_grid(problem: Problem) -> list[Pull]:
    grid, table = problem.basis.farm.works.grid, problem.basis.settings.grid
    return [Pull(shapely.GeometryCollection(list(grid.shapes)), table.cost_per_m)] if grid and table else []


def _pulls_on(trial: Trial, substation: int, *, past_junctions: bool) -> list[Pull]:
    """Return the pulls of a substation's runs at what a metre of each has cost, and those of its other lines."""
    cables, variant = trial.cables, trial.variant
    runs, radial, basis = cables.layout.runs, cables.radial, variant.problem.basis
    cost = cables.run_cost
    if cables.sizing and basis.cabling:
        losses = cables.sizing.lost_mwh * (basis.cabling.catalogue.loss_value_per_mwh or 0.0)
        cost = cables.sizing.cable_cost + cables.sizing.trench_cost + losses
    per_m = cost / np.maximum(runs.length_m[radial.edge], 1e-9)
    is_own = radial.end == substation
    if past_junctions:
        # The substation may take a junction's place, which that one's own run would never pull it to.
        junctions = radial.start[is_own & (radial.start >= runs.terminals)]
        is_own = (is_own & (radial.start < runs.terminals)) | np.isin(radial.end, junctions)
    pulls = [Pull(shapely.Point(runs.xy[radial.start[run]]), per_m[run]) for run in np.flatnonzero(is_own)]

    line = variant.exports[substation]
    for pull in _pull_of_the_grid(variant.problem):
        assert basis.works is not None and line is not None
        straight_m = pull.shape.distance(shapely.Point(runs.xy[substation]))
        is_long = straight_m > _OFF_SITES_M
        pulls.append(pull._replace(per_m=basis.works.export_cost(line) / straight_m) if is_long else pull)
    if variant.road_graph and variant.road_map and basis.settings.roads:
        graph = variant.road_graph
        tree = graph.tree(np.append(np.zeros(runs.substations, np.bool_), trial.built), Options(), "gw")
        points = graph.point[graph.ends[tree.edges]]
        roads = shapely.linestrings(variant.road_map.xy[points[(points >= 0).all(axis=1)]].reshape(-1, 2, 2))
        shapes = [*roads, *variant.road_map.ground.entrances]
        pulls.append(Pull(shapely.GeometryCollection(shapes), basis.settings.roads.cost_per_m))
    return pulls


def _places(farm: Farm, area: Geometry, pulls: list[list[Pull]]) -> FloatArray:
    """Return a place for each substation that anything pulls on. Two that would stand together are one."""
    places: list[FloatArray] = []
    for own in filter(None, pulls):
        place = _fermat_point(farm, area, own)
        if all(np.hypot(*(place - other)) > _OFF_SITES_M for other in places):
            places.append(place)
    return np.array(places).reshape(-1, 2)


def _fermat_point(farm: Farm, area: Geometry, pulls: list[Pull]) -> FloatArray:
    """Return the point of an area, off steep ground, with the least weighted distances, by ever finer grids."""
    shapes = np.array([pull.shape for pull in pulls], object)
    per_m = np.array([pull.per_m for pull in pulls])
    low, high = np.reshape(area.bounds, (2, 2))
    best, reach_m = (low + high) / 2, float((high - low).max()) / 2
    unit = np.mgrid[-1 : 1 : _POINTS_ACROSS * 1j, -1 : 1 : _POINTS_ACROSS * 1j].reshape(2, -1).T
    while True:
        xy = best + reach_m * unit
        outside = ~shapely.contains_xy(area, xy)
        xy[outside] = shapely.get_coordinates(shapely.shortest_line(area, shapely.points(xy[outside])))[::2]
        cost = shapely.distance(shapely.points(xy)[:, None], shapes) @ per_m
        is_steep = np.zeros(len(xy), np.bool_)
        if farm.slope and farm.max_slope_pct:
            is_steep = farm.slope.at(xy) > farm.max_slope_pct
        best = xy[np.lexsort((cost, is_steep))[0]]
        if reach_m < _FINEST_M:
            return np.asarray(best)
        reach_m *= _ZOOM
