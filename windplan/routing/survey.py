"""From a project to its route graph, in two steps: the geometry, and then the prices."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm, load_farm
from windplan.farm.layers import WIDENINGS, ProjectLayers
from windplan.geometry import components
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
# Steep ground leaves a way out if routes get into this outer share of the margin.
_OUTER_SHARE = 0.25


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
    cut_off: BoolArray
    """The terminals that cables cannot join to some substation, but might by a way that leaves the clipped area."""
    waived: FloatArray
    """The straight stretches on which a default setback or angle gives way, as it would cut a site off."""
    barred_by: dict[int, tuple[str, ...]]
    """The sites that only a setback or angle that was set cuts off, and its keys."""
    roadless: frozenset[int] = frozenset()
    """The sites that no access road can reach."""

    @property
    def is_cut_off_by_clipping(self) -> bool:
        return bool(self.cut_off.any())

    @property
    def reachable(self) -> BoolArray:
        """For each site, whether a turbine may stand there and a cable and any road can get to it."""
        substations = len(self.farm.substations)
        reachable = np.isin(self.part[substations:], self.part[self.farm.is_live])
        reachable[list(self.roadless)] = False
        return reachable | self.farm.standing_sites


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
    taps: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    """The sites whose standing turbines are the graph's last substations, as in `RouteGraph.with_taps`."""


def survey_farm(layers: ProjectLayers, settings: Settings) -> Survey:
    """Clip the layers, no closer than lets cables join the sites and substations, and lay out the possible routes."""
    best = latest = survey_at(layers, settings, 1.0)
    for widening in WIDENINGS:
        if not latest.is_cut_off_by_clipping:
            break
        latest = survey_at(layers, settings, widening)
        if len(np.unique(latest.part)) < len(np.unique(best.part)):
            best = latest
    return replace(best, cut_off=latest.cut_off)


def survey_at(layers: ProjectLayers, settings: Settings, widening: float) -> Survey:
    """Return the survey with so many times the usual margin."""
    return survey_of(load_farm(layers, settings, widening=widening), settings, widening)


def survey_of(farm: Farm, settings: Settings, widening: float = 1.0) -> Survey:
    """Lay out the possible routes of a farm, whose margin is so many times the usual."""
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
    cut_off = np.zeros(len(part), np.bool_)
    if settings.routing.open_ground or farm.corridors:
        cut_off = _cut_off_by_clipping(farm, obstacles, candidates, ground, part)
    return Survey(farm, obstacles, candidates, part, widening, cut_off, waived, barred_by)


def _cut_off_by_clipping(
    farm: Farm, obstacles: Obstacles, candidates: Candidates, ground: Ground, part: IntArray
) -> BoolArray:
    """Mark the terminals that are apart from a substation, where the ground of both goes on to the area's edge."""
    substations = len(farm.substations)
    is_usable = ~np.isin(np.arange(len(part)) - substations, farm.ruled_out)
    is_usable[substations:] &= ~farm.standing_sites
    if len(np.unique(part[is_usable])) <= 1:
        return np.zeros(len(part), np.bool_)
    pieces = shapely.get_parts(obstacles.free)
    at_edge = shapely.multipolygons(pieces[shapely.dwithin(pieces, farm.area.exterior, 1.0)])
    # The free ground stops just short of its bounds, on which a terminal may stand.
    is_open = is_usable & shapely.dwithin(at_edge, shapely.points(farm.terminal_xy), 1.0)
    if farm.max_slope_pct:
        pairs = candidates.pairs[np.isfinite(segment_costs(ground, candidates.xy[candidates.pairs]))]
        piece = components(len(candidates.xy), pairs)
        is_outer = ~shapely.contains_xy(farm.area.buffer(-_OUTER_SHARE * farm.margin_m), candidates.xy)
        is_open &= np.isin(piece[: len(part)], piece[is_outer])
    return is_open & (part[:, None] != part[:substations][is_open[:substations]]).any(axis=1)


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
        is_live=farm.is_live,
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
