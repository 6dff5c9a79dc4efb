"""Trace a tree's roads on the whole map, clear of the turbines and with as little turning as pays.

The cheapest way up a slope is a sawtooth as soon as a long traverse, so here each turn has a price. A point keeps only
the heading of its cheapest way, which is quick and may miss a way with one bend less.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, merged_step
from pcst.graph import Graph, build_graph
from pcst.heap import Heap, clear, heap_size, new_heap, pop, put
from pcst.paths import shortest_paths
from windplan.ground.towers import Towers, comes_too_near, towers_at
from windplan.works.bends import HAIRPIN_DEG, SHARP_DEG
from windplan.works.road_graph import RoadGraph, RoadTree
from windplan.works.road_ground import SPARE_M
from windplan.works.road_map import RoadMap

# To turn by a radian counts as this much new road. More gives longer and calmer roads.
_TURNING_M = 25.0


class Traced(NamedTuple):
    """Pieces of the map, and for each place the point that serves it, or -1 if no way was found."""

    pieces: IntArray
    gates: IntArray


class _Ways(NamedTuple):
    """By point, the cheapest way to it."""

    cost: FloatArray
    piece: IntArray
    heading: FloatArray
    is_final: BoolArray


class _Laid(NamedTuple):
    """By point, the roads so far."""

    is_on_a_road: BoolArray
    homeward: FloatArray
    """The heading towards the entrance; NaN at one."""


class _Turning(NamedTuple):
    per_radian: float
    sharp_radians: float
    hairpin_radians: float
    sharp_cost: float


def traced(road_map: RoadMap, graph: RoadGraph, tree: RoadTree, places_xy: FloatArray, towers_xy: FloatArray) -> Traced:
    """Join the tree's forks and places to the roads so far, from the entrances outward."""
    table = road_map.ground.table
    turning = _Turning(
        per_radian=_TURNING_M * table.cost_per_m,
        sharp_radians=math.radians(SHARP_DEG),
        hairpin_radians=math.radians(HAIRPIN_DEG),
        sharp_cost=float(table.cost_of_a_bend),
    )
    clearance_m = road_map.ground.clearance_m
    towers = towers_at(towers_xy if clearance_m else towers_xy[:0], clearance_m + SPARE_M)
    count = len(road_map.xy)
    heap = new_heap(count)
    laid = _Laid(np.zeros(count, np.bool_), np.full(count, np.nan))
    laid.is_on_a_road[road_map.entrances] = True
    pieces: list[int] = []

    def joined(starts: IntArray) -> int:
        ways = _Ways(np.full(count, np.inf), np.full(count, -1), np.zeros(count), np.zeros(count, np.bool_))
        point = _search(road_map.graph, road_map.xy, road_map.is_track, towers, turning, starts, laid, ways, heap)
        while point >= 0 and ways.piece[point] >= 0:
            pieces.append(ways.piece[point])
            outward = road_map.pairs[ways.piece[point]].sum() - point
            laid.is_on_a_road[outward] = True
            laid.homeward[outward] = ways.heading[point]
            point = outward
        return int(point)

    ends = graph.ends[tree.edges]
    depth = shortest_paths(build_graph(len(graph.point), ends, graph.cost[tree.edges]), [0]).distance
    forks = np.flatnonzero(np.bincount(ends.ravel(), minlength=1) > 2)
    forks = np.setdiff1d(forks, [0, *graph.node_of_place])
    starts = [*road_map.points_serving(places_xy), *graph.point[forks, None]]
    found = np.full(len(starts), -1)
    for stop in np.argsort(depth[np.append(graph.node_of_place, forks)], kind="stable"):
        found[stop] = joined(starts[stop])
    return Traced(np.array(pieces, np.int64), found[: len(places_xy)])


@kernel
def _search(
    graph: Graph,
    xy: FloatArray,
    is_track: BoolArray,
    towers: Towers,
    turning: _Turning,
    starts: IntArray,
    laid: _Laid,
    ways: _Ways,
    heap: Heap,
) -> int:
    """Return the point on a road that is cheapest to reach from any of the starts, or -1."""
    for index in range(len(starts)):
        ways.cost[starts[index]] = 0.0
        put(heap, starts[index], 0.0)
    while heap_size(heap) > 0:
        point = pop(heap)
        if laid.is_on_a_road[point]:
            clear(heap)
            return point
        ways.is_final[point] = True
        came_by = ways.piece[point]
        for arc in range(graph.start[point], graph.start[point + 1]):
            onward, piece = graph.head[arc], graph.edge[arc]
            cost = ways.cost[point] + graph.cost[piece]
            if cost >= ways.cost[onward] or ways.is_final[onward]:
                continue
            heading = math.atan2(xy[onward, 1] - xy[point, 1], xy[onward, 0] - xy[point, 0])
            # A track has its bends already.
            if came_by >= 0 and not (is_track[piece] and is_track[came_by]):
                turn = _turn(heading, ways.heading[point])
                cost += turning.per_radian * turn
                if turn > turning.sharp_radians and not (is_track[piece] or is_track[came_by]):
                    cost += turning.sharp_cost
            if not is_track[piece] and _turn(heading, laid.homeward[onward]) > turning.hairpin_radians:
                cost += turning.sharp_cost
            if cost < ways.cost[onward] and not comes_too_near(
                towers, xy[point, 0], xy[point, 1], xy[onward, 0], xy[onward, 1]
            ):
                ways.cost[onward] = cost
                ways.piece[onward] = piece
                ways.heading[onward] = heading
                put(heap, onward, cost)
    return -1


@merged_step
def _turn(heading: float, other: float) -> float:
    return math.pi - abs(abs(heading - other) - math.pi)
