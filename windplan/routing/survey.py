"""From a project to its route graph, in two steps: the geometry, and then the prices."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.farm import Farm, load_farm
from windplan.farm.layers import WIDENINGS, ProjectLayers
from windplan.geometry import components
from windplan.ground import Ground, Obstacles, build_ground, find_obstacles, segment_costs
from windplan.ground.build import SAME_LINE_M, trench_ground
from windplan.project.settings import Settings
from windplan.routing.candidates import Candidates, lay_candidates
from windplan.routing.graph import RouteGraph, price_graph
from windplan.routing.neighbours import between_terminals

log = logging.getLogger(__name__)

MOST_VERTICES_NEAR = 5_000_000


@dataclass(frozen=True, eq=False)
class Survey:
    """All that does not depend on a price."""

    farm: Farm
    obstacles: Obstacles
    candidates: Candidates
    reachable: BoolArray
    """For each site, whether a turbine may stand there and a cable can get to it."""


@dataclass(frozen=True, eq=False)
class Routes:
    """A survey at one set of prices."""

    survey: Survey
    ground: Ground
    graph: RouteGraph
    unreduced: RouteGraph
    """The same, unless branching at turbines has reduced `graph` to routes between terminals."""

    def trench_ground(self, settings: Settings) -> Ground:
        """Return the cost model for the trenches of finished runs."""
        return trench_ground(self.survey.farm, settings, SAME_LINE_M)

    def serving(self, sites: BoolArray, settings: Settings) -> Routes:
        """Return the routes on which a tree branches at no site but these."""
        if self.graph is self.unreduced or (sites == self.survey.reachable).all():
            return self
        return replace(self, graph=_between(self.unreduced, self.ground, sites, settings))


def survey_farm(layers: ProjectLayers, settings: Settings) -> Survey:
    """Clip the layers and lay out the possible routes."""
    best = latest = _survey(load_farm(layers, settings), settings)
    for widening in WIDENINGS:
        if not _may_reach_more(latest, settings):
            break
        latest = _survey(load_farm(layers, settings, widening=widening), settings)
        if latest.reachable.sum() > best.reachable.sum():
            best = latest
    return best


def price_routes(survey: Survey, settings: Settings, cable_per_m: float) -> Routes:
    """Return the route graph of a survey at the prices of `settings`."""
    log.info("Pricing the routes")
    farm = survey.farm
    ground = build_ground(farm, survey.obstacles, settings)._replace(cable_per_m=cable_per_m)
    substations = len(farm.substations)
    closed = substations + np.flatnonzero(~survey.reachable)
    graph = price_graph(survey.candidates, ground, len(farm.terminal_xy), substations, closed)
    # Feeders may branch only at turbines and still share a trench that forks anywhere.
    is_reduced = settings.routing.branch_at == "turbines" and not settings.has_cables
    return Routes(survey, ground, _between(graph, ground, survey.reachable, settings) if is_reduced else graph, graph)


def _between(graph: RouteGraph, ground: Ground, sites: BoolArray, settings: Settings) -> RouteGraph:
    return between_terminals(graph, ground, graph.terminals - len(sites), sites, straight=settings.routing.open_ground)


def _survey(farm: Farm, settings: Settings) -> Survey:
    log.info("Laying out possible routes")
    sizes = {features.layer.name: int(shapely.get_num_coordinates(features.shapes).sum()) for features in farm.features}
    if sum(sizes.values()) > MOST_VERTICES_NEAR:
        raise InputError(
            f"the layers have {sum(sizes.values()):,} vertices near the farm, over {MOST_VERTICES_NEAR:,}. "
            f"Simplify {max(sizes, key=sizes.__getitem__)}, or filter it with where."
        )
    obstacles = find_obstacles(farm)
    ground = build_ground(farm, obstacles, settings)
    candidates = lay_candidates(farm, obstacles, ground, settings.routing)
    substations = len(farm.substations)
    pairs = candidates.pairs[np.isfinite(segment_costs(ground, candidates.xy[candidates.pairs]))]
    pairs = pairs[~np.isin(pairs - substations, list(farm.excluded)).any(axis=1)]
    part = components(len(candidates.xy), pairs)
    return Survey(farm, obstacles, candidates, np.isin(part[substations : len(farm.terminal_xy)], part[:substations]))


def _may_reach_more(survey: Survey, settings: Settings) -> bool:
    farm = survey.farm
    cut_off = np.setdiff1d(np.flatnonzero(~survey.reachable), list(farm.excluded))
    if not len(cut_off):
        return False
    pieces = shapely.get_parts(survey.obstacles.free)
    at_edge = shapely.multipolygons(pieces[shapely.dwithin(pieces, farm.area.exterior, 1.0)])
    has_ways = settings.routing.open_ground or bool(farm.corridors)
    return has_ways and at_edge is not None and bool(shapely.intersects_xy(at_edge, farm.site_xy[cut_off]).any())
