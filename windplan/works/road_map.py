"""Every straight piece that an access road may take: a lattice of new road, and the tracks that can be upgraded."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.graph import Graph, build_graph
from windplan.farm.layers import LEAST_MARGIN_M
from windplan.geometry import components, lengths, segments_of, unique_pairs
from windplan.ground.crossings import merged
from windplan.routing.tracks import split_by_level
from windplan.works.grades import keeps_grade
from windplan.works.road_ground import REACH_M, SPARE_M, RoadGround, is_in_yard
from windplan.works.road_lattice import lay_lattice

log = logging.getLogger(__name__)

NO_GATE = -1
_TIES_OF_A_PORT = 6
_TIES_OF_A_GATE = 16
# On a slope few directions are open, and an entrance that is one point has no neighbour to fall back on.
_TIES_OF_AN_ENTRANCE = 150
_GATES_ROUND_A_PLACE = 6
_GATE_BEYOND_CLEARANCE_M = 10.0
_ON_A_TRACK_M = 0.01


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Points, and the open pieces between them with their costs. No turbine is in the way yet."""

    ground: RoadGround
    step_m: float
    """Of its lattice, where that is coarse."""
    xy: FloatArray
    pairs: IntArray
    cost: FloatArray
    is_track: BoolArray
    entrances: IntArray
    """The points at which a road may begin."""
    ports: IntArray
    """The points at which a new road may begin or end: all but the close bends of tracks."""

    @cached_property
    def graph(self) -> Graph:
        return build_graph(len(self.xy), self.pairs, self.cost)

    def with_points_round(self, places_xy: FloatArray) -> RoadMap:
        """Return the map with points just beyond the clearance of some places, however coarse its lattice is."""
        angles = 2 * np.pi * (np.arange(_GATES_ROUND_A_PLACE) + 0.3) / _GATES_ROUND_A_PLACE
        radius_m = min(self.ground.clearance_m * 1.2 + _GATE_BEYOND_CLEARANCE_M, REACH_M - 2 * SPARE_M)
        around = (places_xy[:, None] + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])).reshape(-1, 2)
        xy = np.vstack([self.xy, around])
        new = np.arange(len(self.xy), len(xy))
        in_rings = np.column_stack([new, np.roll(new.reshape(-1, _GATES_ROUND_A_PLACE), 1, axis=1).ravel()])
        pairs = np.vstack([in_rings, _ties(xy, new, self.ports, _TIES_OF_A_GATE)])
        return replace(self, xy=xy, ports=np.append(self.ports, new))._with_new_roads(pairs)

    def near(self, places_xy: FloatArray, within_m: float) -> RoadMap:
        """Return the part of the map round some places."""
        is_kept = KDTree(places_xy).query(self.xy, distance_upper_bound=within_m)[0] <= within_m
        number = is_kept.cumsum() - 1
        pieces = np.flatnonzero(is_kept[self.pairs[:, 0]] & is_kept[self.pairs[:, 1]])
        return replace(
            self,
            xy=self.xy[is_kept],
            pairs=number[self.pairs[pieces]],
            cost=self.cost[pieces],
            is_track=self.is_track[pieces],
            entrances=number[self.entrances[is_kept[self.entrances]]],
            ports=number[self.ports[is_kept[self.ports]]],
        )

    def with_entrances(self, entrance_xy: FloatArray) -> RoadMap:
        """Return the map with more points at which a road may begin."""
        xy = np.vstack([self.xy, entrance_xy])
        new = np.arange(len(self.xy), len(xy))
        grown = replace(self, xy=xy, entrances=np.append(self.entrances, new), ports=np.append(self.ports, new))
        return grown._with_new_roads(_ties(xy, new, self.ports, _TIES_OF_A_GATE))

    def points_serving(self, places_xy: FloatArray) -> list[IntArray]:
        """Return for each place the points, nearest first, at which a road from an entrance can end beside it."""
        reached, tree = self._reached
        served = []
        for place, yard in zip(places_xy, self.ground.yards(places_xy), strict=True):
            near = np.array(tree.query_ball_point(place, REACH_M - SPARE_M), np.int64)
            near = near[is_in_yard(yard, self.xy[reached[near]])]
            apart_m = np.hypot(*(self.xy[reached[near]] - place).T)
            order = np.argsort(apart_m, kind="stable")
            served.append(reached[near][order[apart_m[order] > self.ground.clearance_m + SPARE_M]])
        return served

    def gates(self, places_xy: FloatArray) -> IntArray:
        """Return for each place the nearest point that serves it, or NO_GATE."""
        return np.array([points[0] if len(points) else NO_GATE for points in self.points_serving(places_xy)], np.int64)

    def nearest_points(self, xy: FloatArray) -> IntArray:
        """Return the nearest points that a road from an entrance can reach."""
        reached, tree = self._reached
        return np.asarray(reached[tree.query(xy)[1]])

    @cached_property
    def _reached(self) -> tuple[IntArray, KDTree]:
        part = components(len(self.xy), self.pairs)
        reached = np.flatnonzero(np.isin(part, part[self.entrances]))
        return reached, KDTree(self.xy[reached])

    def _with_new_roads(self, pairs: IntArray) -> RoadMap:
        cost = self.ground.new_road_costs(self.xy, pairs)
        is_open = np.isfinite(cost)
        return replace(
            self,
            pairs=np.vstack([self.pairs, pairs[is_open]]),
            cost=np.append(self.cost, cost[is_open]),
            is_track=np.append(self.is_track, np.zeros(is_open.sum(), np.bool_)),
        )


def lay_road_map(ground: RoadGround) -> RoadMap:
    """Return the map of a farm's possible roads, with points round each site and substation."""
    log.info("Laying out possible roads")
    lattice_xy, links, step_m = lay_lattice(ground, _region(ground))
    road_map = _tracks_and_entrances(ground, lattice_xy, step_m)

    xy, lattice, beside = road_map.xy, np.arange(len(lattice_xy)), road_map.ports
    ports = np.append(lattice, beside)
    gates = road_map.entrances[~ground.is_on_public_road(xy[road_map.entrances], SPARE_M)]
    ties = [
        _ties(xy, beside, lattice, _TIES_OF_A_PORT),
        _ties(xy, beside, beside, _TIES_OF_A_PORT // 2),
        _ties(xy, gates, ports, _TIES_OF_AN_ENTRANCE),
    ]
    road_map = replace(road_map, ports=ports)._with_new_roads(np.vstack([links, unique_pairs(np.vstack(ties))]))
    farm = ground.farm
    return road_map.with_points_round(
        np.delete(farm.terminal_xy, len(farm.substations) + np.array(farm.ruled_out, int), axis=0)
    )


def _tracks_and_entrances(ground: RoadGround, lattice_xy: FloatArray, step_m: float) -> RoadMap:
    """Return the map of what is there already. Its points follow those of the lattice, which are no ports yet."""
    track_xy = _track_segments(ground, step_m).reshape(-1, 2)
    entrance_xy = shapely.get_coordinates(shapely.segmentize(ground.entrances, step_m))
    distinct, number = np.unique(np.vstack([track_xy, entrance_xy]).round(3) @ (1, 1j), return_inverse=True)
    xy = np.vstack([lattice_xy, np.column_stack([distinct.real, distinct.imag])])
    on_tracks, entrances = np.split(len(lattice_xy) + number, [len(track_xy)])
    pairs = unique_pairs(on_tracks.reshape(-1, 2))
    # A track that meets an entrance begins there.
    at_entrance = shapely.STRtree(ground.entrances).query(shapely.points(track_xy), "dwithin", SPARE_M / 2)[0]
    entrances = np.union1d(entrances, on_tracks[at_entrance])
    return RoadMap(
        ground=ground,
        step_m=step_m,
        xy=xy,
        pairs=pairs,
        cost=ground.upgrade_prices(xy[pairs].mean(axis=1), _ON_A_TRACK_M) * lengths(xy, pairs),
        is_track=np.ones(len(pairs), np.bool_),
        entrances=entrances,
        ports=np.union1d(_spaced(xy, pairs, step_m), entrances),
    )


def _region(ground: RoadGround) -> shapely.Geometry:
    """Return the ground on which a new road could be of use."""
    farm = ground.farm
    hull = shapely.multipoints(farm.terminal_xy).convex_hull
    is_point = shapely.get_dimensions(ground.entrances) == 0
    nearest = ground.entrances[shapely.distance(ground.entrances, hull).argmin()]
    ends = [hull, shapely.shortest_line(nearest, hull), *ground.entrances[is_point]]
    if farm.works.substation_area:
        ends += list(farm.works.substation_area.shapes)
    region = shapely.GeometryCollection(ends).convex_hull.buffer(LEAST_MARGIN_M).intersection(farm.area)
    return region if ground.allowed_area is None else region.intersection(ground.allowed_area)


def _track_segments(ground: RoadGround, step_m: float) -> FloatArray:
    """Return the tracks as short segments that meet only at their ends, but for the excluded and the too steep."""
    lines, spans = split_by_level(ground.farm.works.tracks)
    public = ground.entrances[shapely.get_dimensions(ground.entrances) == 1]
    segments = np.vstack([segments_of(shapely.segmentize(merged(np.concatenate([lines, public])), step_m))[0], spans])
    segments = segments[np.isfinite(ground.upgrade_prices(segments.reshape(-1, 2, 2).mean(axis=1), _ON_A_TRACK_M))]
    if ground.farm.elevation is not None and (most_pct := ground.table.max_track_grade_pct):
        pairs = np.arange(2 * len(segments)).reshape(-1, 2)
        segments = segments[keeps_grade(ground.farm.elevation, segments.reshape(-1, 2), pairs, most_pct / 100)]
    pieces = shapely.STRtree(shapely.linestrings(segments.reshape(-1, 2, 2)))
    return np.delete(segments, pieces.query(shapely.get_parts(ground.obstacles.excluded), "intersects")[1], axis=0)


def _spaced(xy: FloatArray, pairs: IntArray, step_m: float) -> IntArray:
    """Return the loose ends of tracks, and one of their points in each square of about a step."""
    points = np.unique(pairs)
    first = np.unique((xy[points] // (step_m / 2)) @ (1, 1j), return_index=True)[1]
    return np.union1d(points[first], np.flatnonzero(np.bincount(pairs.ravel()) == 1))


def _ties(xy: FloatArray, points: IntArray, targets: IntArray, count: int) -> IntArray:
    """Pair each of some points with its nearest targets."""
    count = min(count, len(targets))
    if not count or not len(points):
        return np.empty((0, 2), np.int64)
    near = KDTree(xy[targets]).query(xy[points], k=count)[1].ravel()
    return np.column_stack([np.repeat(points, count), targets[near]])
