"""From a project to its route graph, in two steps: the geometry, and then the prices."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm, load_farm
from windplan.farm.layers import WIDENINGS, ProjectLayers
from windplan.ground import Ground, Obstacles, build_ground, find_obstacles, segment_costs
from windplan.ground.factors import least_factor_beyond
from windplan.project.settings import Settings
from windplan.routing.candidates import Candidates, lay_candidates
from windplan.routing.graph import RouteGraph
from windplan.routing.outside import Outside, find_outside
from windplan.routing.thinning import thin_candidates
from windplan.routing.waivers import reach_sites

log = logging.getLogger(__name__)

MOST_VERTICES_NEAR = 5_000_000


@dataclass(frozen=True, eq=False)
class Survey:
    """All that does not depend on a price."""

    farm: Farm
    obstacles: Obstacles
    candidates: Candidates
    part: IntArray
    """For each terminal, the piece of ground that it lies on: cables can join just those with the same number."""
    widening: float
    """How many times the usual margin was kept round the farm."""
    is_cut_off_by_clipping: bool
    """Whether a site that cannot be reached might be, by a way round that leaves the clipped area."""
    waived: FloatArray
    """The straight stretches on which a default setback or angle gives way, as it would cut a site off."""
    barred_by: dict[int, tuple[str, ...]]
    """The sites that only a setback or angle that was set cuts off, and its keys."""

    @property
    def reachable(self) -> BoolArray:
        """For each site, whether a turbine may stand there and a cable can get to it."""
        substations = len(self.farm.substations)
        return np.isin(self.part[substations:], self.part[:substations])


@dataclass(frozen=True, eq=False)
class Routes:
    """A survey at one set of prices."""

    survey: Survey
    ground: Ground
    graph: RouteGraph
    length_price: float
    """What any metre costs at least beside its trench. Routes were compared with it; the graph's costs are without."""
    outside: Outside | None
    """None where nothing beyond the clipped area could make a plan cheaper."""


def survey_farm(layers: ProjectLayers, settings: Settings) -> Survey:
    """Clip the layers, no closer than lets cables reach the sites, and lay out the possible routes."""
    best = latest = survey_at(layers, settings, 1.0)
    for widening in WIDENINGS:
        if not latest.is_cut_off_by_clipping:
            break
        latest = survey_at(layers, settings, widening)
        if latest.reachable.sum() > best.reachable.sum():
            best = latest
    return replace(best, is_cut_off_by_clipping=latest.is_cut_off_by_clipping)


def survey_at(layers: ProjectLayers, settings: Settings, widening: float) -> Survey:
    """Return the survey with so many times the usual margin."""
    farm = load_farm(layers, settings, widening=widening)
    log.info("Laying out possible routes")
    sizes = {features.layer.name: int(shapely.get_num_coordinates(features.shapes).sum()) for features in farm.features}
    if sum(sizes.values()) > MOST_VERTICES_NEAR:
        raise InputError(
            f"the layers have {sum(sizes.values()):,} vertices near the farm, over {MOST_VERTICES_NEAR:,}. "
            f"Simplify {max(sizes, key=sizes.__getitem__)}, or filter it with where."
        )
    obstacles = find_obstacles(farm)
    ground = build_ground(farm, obstacles, settings)

    def lay(on: Ground) -> Candidates:
        return lay_candidates(farm, obstacles, on, settings.routing, may_fork=settings.trenches_may_fork)

    candidates, part, waived, barred_by = reach_sites(farm, settings, ground, lay)
    substations = len(farm.substations)
    cut_off = np.setdiff1d(np.flatnonzero(~np.isin(part[substations:], part[:substations])), list(farm.excluded))
    has_ways = settings.routing.open_ground or bool(farm.corridors)
    is_cut_off_by_clipping = has_ways and _reach_the_edge(farm, obstacles, cut_off)
    return Survey(farm, obstacles, candidates, part, widening, is_cut_off_by_clipping, waived, barred_by)


def _reach_the_edge(farm: Farm, obstacles: Obstacles, sites: IntArray) -> bool:
    """Tell whether the free ground round any of some sites goes on to the edge of the clipped area."""
    if not len(sites):
        return False
    pieces = shapely.get_parts(obstacles.free)
    at_edge = shapely.multipolygons(pieces[shapely.dwithin(pieces, farm.area.exterior, 1.0)])
    return at_edge is not None and bool(shapely.intersects_xy(at_edge, farm.site_xy[sites]).any())


def price_routes(survey: Survey, settings: Settings, length_price: float) -> Routes:
    """Return the route graph of a survey at the prices of `settings`."""
    log.info("Pricing the routes")
    farm, candidates = survey.farm, survey.candidates
    ground = build_ground(farm, survey.obstacles, settings, waived=survey.waived)
    trench_costs = segment_costs(ground, candidates.xy[candidates.pairs])
    graph = thin_candidates(
        candidates,
        trench_costs,
        ground,
        substations=len(farm.substations),
        reachable=survey.reachable,
        length_price=length_price,
    )
    outside = None
    if farm.layers_beyond:
        outside = find_outside(
            farm.area,
            candidates,
            trench_costs,
            graph,
            ground,
            least_factor=least_factor_beyond(farm, settings),
            length_price=length_price,
            open_ground=settings.routing.open_ground,
        )
    return Routes(survey, ground, graph, length_price, outside)
