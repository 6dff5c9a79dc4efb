"""What a metre of access road costs, and where none may go."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.geometry import segments_of
from windplan.ground import Ground, Obstacles, build_ground, find_obstacles, segment_costs
from windplan.ground.obstacles import NO_OBSTACLES
from windplan.ground.towers import towers_at
from windplan.project.settings import Settings
from windplan.project.works_tables import RoadsTable
from windplan.works.grades import keeps_grade

# A road serves the turbines and substations that it comes this near.
REACH_M = 60.0
# Whatever the cables' clearance, a road has to come within its reach.
_MOST_CLEARANCE_M = 45.0
# Roads are planned so much more strictly than they are judged, which the rounding of their files may use up.
SPARE_M = 0.5
_GRADE_SHARE = 0.997
# This near an entrance, a line of crossings is the public road itself.
_BESIDE_A_LINE_M = 1.0
_BESIDE_A_POINT_M = 25.0
_LEAST_APPROACH_M = 150.0
_YARD_M = REACH_M + 1.0
# Half the width that a line is given, to part the ground.
_BARRIER_M = 0.05


def is_in_yard(yards: np.ndarray | Geometry | None, xy: FloatArray) -> BoolArray:
    """Tell whether points lie in some of `RoadGround.yards`, or on the line that bounds one."""
    return np.asarray(shapely.is_missing(yards) | shapely.dwithin(yards, shapely.points(xy), 2 * _BARRIER_M))


@dataclass(frozen=True, eq=False)
class RoadGround:
    """A farm's ground at the prices of its `[roads]`."""

    farm: Farm
    settings: Settings

    @property
    def table(self) -> RoadsTable:
        assert self.settings.roads is not None
        return self.settings.roads

    @property
    def clearance_m(self) -> float:
        return min(self.settings.routing.clearance_m, _MOST_CLEARANCE_M)

    @property
    def most_grade_pct(self) -> float | None:
        """None without heights."""
        return None if self.farm.elevation is None else self.table.max_grade_pct

    @cached_property
    def entrances(self) -> np.ndarray:
        """An earlier plan's roads are as free to use as public ones."""
        assert self.farm.works.entrances is not None
        return np.concatenate([self.farm.works.entrances.shapes, self.farm.standing_roads])

    @cached_property
    def allowed_area(self) -> Geometry | None:
        """Where new roads may be built: inside the boundary, and on the way to it from an entrance or a substation."""
        lease = self.farm.lease
        if lease is None:
            return None
        is_point = shapely.get_dimensions(self.entrances) == 0
        nearest = self.entrances[shapely.distance(self.entrances, lease).argmin()]
        substations = shapely.points(self.farm.terminal_xy[: len(self.farm.substations)])
        area = self.farm.works.substation_area
        outside = [nearest, *self.entrances[is_point], *substations, *(area.shapes if area else ())]
        ways = shapely.shortest_line(outside, lease)
        ways = ways[shapely.length(ways) > 0]
        approaches = shapely.buffer(ways, _LEAST_APPROACH_M + shapely.length(ways) / 2)
        return shapely.union_all([lease, *approaches, *(area.shapes if area else ())])

    @cached_property
    def obstacles(self) -> Obstacles:
        return find_obstacles(self.farm, inside=self.allowed_area)

    @cached_property
    def ground(self) -> Ground:
        return self._built(self.obstacles)

    @cached_property
    def opened_ground(self) -> Ground:
        """The same prices with nothing closed, for a road that is there to be judged."""
        return self._built(NO_OBSTACLES)

    @cached_property
    def ground_with_only_slopes_closed(self) -> Ground:
        return self._built(replace(NO_OBSTACLES, crosses_steep_ground=False))

    def is_on_public_road(self, xy: FloatArray, within_m: float) -> BoolArray:
        return np.isin(np.arange(len(xy)), self._public_roads.query(shapely.points(xy), "dwithin", within_m)[0])

    @cached_property
    def _public_roads(self) -> shapely.STRtree:
        return shapely.STRtree(self.entrances[shapely.get_dimensions(self.entrances) == 1])

    def yards(self, places_xy: FloatArray) -> np.ndarray:
        """Return the ground near each place that no river, motorway or exclusion parts from it; None if that is all.

        A road that ends on the far bank is within reach, and of no use.
        """
        places = shapely.points(places_xy)
        place, barrier = self._barriers.query(places, "dwithin", REACH_M)
        yards = np.full(len(places), None, object)
        for each in np.unique(place):
            around = places[each].buffer(_YARD_M)
            near = shapely.clip_by_rect(self._barriers.geometries[barrier[place == each]], *around.bounds)
            parts = shapely.get_parts(around.difference(shapely.union_all(shapely.buffer(near, _BARRIER_M))))
            is_own = shapely.dwithin(parts, places[each], 2 * _BARRIER_M)
            if is_own.any():
                yards[each] = shapely.union_all(parts[is_own])
        return yards

    @cached_property
    def _barriers(self) -> shapely.STRtree:
        lines = [crossing.shapes for crossing in self._crossings]
        return shapely.STRtree(np.concatenate([shapely.get_parts(self.obstacles.excluded), *lines]))

    def new_road_costs(self, xy: FloatArray, pairs: IntArray, towers_xy: FloatArray | None = None) -> FloatArray:
        """Return what straight pieces of new road cost; infinite for those that break a rule."""
        costs = np.full(len(pairs), np.inf)
        is_open = np.ones(len(pairs), np.bool_)
        if self.farm.elevation is not None:
            is_open = keeps_grade(self.farm.elevation, xy, pairs, self.planned_grade)
        ground = self.ground
        if towers_xy is not None and self.clearance_m:
            ground = ground._replace(towers=towers_at(towers_xy, self.clearance_m + SPARE_M))
        costs[is_open] = segment_costs(ground, xy[pairs[is_open]])
        return costs

    @property
    def planned_grade(self) -> float:
        """As a share."""
        return _GRADE_SHARE * self.table.max_grade_pct / 100

    def upgrade_prices(self, xy: FloatArray, within_m: float) -> FloatArray:
        """Return for each point the lowest price of a metre on the tracks that it lies on; infinite off them all."""
        prices = np.full(len(xy), np.inf)
        point, piece = self._track_pieces[0].query(shapely.points(xy), "dwithin", within_m)
        np.minimum.at(prices, point, self._track_pieces[1][piece])
        return prices

    @cached_property
    def _track_pieces(self) -> tuple[shapely.STRtree, FloatArray]:
        segments, prices = [np.empty((0, 4))], [np.empty(0)]
        for track, table in zip(self.farm.works.tracks, self.table.existing, strict=True):
            own, line = segments_of(track.shapes)
            segments.append(own)
            prices.append(track.layer.amounts(table.cost_per_m, "roads.existing.cost_per_m")[line])
        return shapely.STRtree(shapely.linestrings(np.vstack(segments).reshape(-1, 2, 2))), np.concatenate(prices)

    def _built(self, obstacles: Obstacles) -> Ground:
        farm = replace(self.farm, corridors=(), crossings=self._crossings)
        return build_ground(farm, obstacles, self.settings.model_copy(update={"corridors": []}))._replace(
            cost_per_m=self.table.cost_per_m
        )

    @cached_property
    def _crossings(self) -> tuple[Features, ...]:
        """To leave a public road is not to cross it, though it may well be a layer of crossings too."""
        is_point = shapely.get_dimensions(self.entrances) == 0
        crossings = []
        for crossing in self.farm.crossings:
            shapes = crossing.shapes.copy()
            line, entrance = shapely.STRtree(self.entrances).query(shapes, "dwithin", _BESIDE_A_LINE_M)
            for number in np.unique(line):
                near = entrance[line == number]
                widths_m = np.where(is_point[near], _BESIDE_A_POINT_M, _BESIDE_A_LINE_M)
                shapes[number] = shapes[number].difference(
                    shapely.union_all(shapely.buffer(self.entrances[near], widths_m))
                )
            parts, owner = shapely.get_parts(shapes, return_index=True)
            is_left = ~shapely.is_empty(parts)
            crossings.append(Features(crossing.layer.subset(owner[is_left]), parts[is_left]))
        return tuple(crossings)
