"""Patch an earlier plan's roads for other turbines: keep what still leads somewhere, and add short spurs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray
from pcst.graph import build_graph
from pcst.options import Options
from pcst.paths import Paths, shortest_paths
from windplan.geometry import lengths, segments_of
from windplan.routing.lattice import mark_ways_home
from windplan.routing.network import Network
from windplan.works.access import design_access, lines_of
from windplan.works.road_graph import road_graph
from windplan.works.road_ground import REACH_M, SPARE_M, RoadGround, is_in_yard
from windplan.works.road_map import NO_GATE, RoadMap

# A road may end, and a spur begin, at points this far apart.
_STEP_M = 25.0
# Spurs are sought this much farther from their places than the nearest road lies.
_DETOUR_M = 500.0
_ON_THE_LINE_M = 0.001


def patched_roads(
    road_map: RoadMap, roads: np.ndarray, places_xy: FloatArray, towers_xy: FloatArray, clock: Options
) -> np.ndarray:
    """Return roads to some places, made of earlier ones where those keep clear. A place may be left without a road."""
    ground = road_map.ground
    network = _clear_of(_network_of(shapely.segmentize(roads, _STEP_M)), towers_xy, ground.clearance_m)
    kept, is_served = _serving(network, ground, places_xy)
    if not is_served.all():
        # A road that ended at a turbine's former place is the best start for the way to its new one.
        reached = _serving_all(network, ground)
        spurs = _spurs(road_map, reached, places_xy[~is_served], towers_xy, clock)
        network = _network_of(np.concatenate([lines_of(reached), spurs]))
        kept = _serving(network, ground, places_xy)[0]
    return np.asarray(shapely.simplify(lines_of(kept), _ON_THE_LINE_M))


def _network_of(lines: np.ndarray) -> Network:
    tips = segments_of(lines)[0].reshape(-1, 2)
    _, first, number = np.unique(tips.round(3) @ (1, 1j), return_index=True, return_inverse=True)
    return Network(tips[first], number.reshape(-1, 2), 0)


def _clear_of(network: Network, towers_xy: FloatArray, clearance_m: float) -> Network:
    pieces = shapely.STRtree(shapely.linestrings(network.xy[network.pairs]))
    too_near = pieces.query(shapely.points(towers_xy), "dwithin", clearance_m)[1] if clearance_m else []
    return replace(network, pairs=np.delete(network.pairs, too_near, axis=0))


def _ways_in(network: Network, ground: RoadGround) -> Paths:
    """Return the shortest ways along some roads from the entrances."""
    at_entrance = shapely.STRtree(ground.entrances).query(shapely.points(network.xy), "dwithin", SPARE_M)[0]
    graph = build_graph(len(network.xy), network.pairs, lengths(network.xy, network.pairs))
    return shortest_paths(graph, np.unique(at_entrance))


def _serving_all(network: Network, ground: RoadGround) -> Network:
    """Return the roads that are joined to an entrance."""
    is_reached = np.isfinite(_ways_in(network, ground).distance)
    return replace(network, pairs=network.pairs[is_reached[network.pairs[:, 0]]])


def _serving(network: Network, ground: RoadGround, places_xy: FloatArray) -> tuple[Network, BoolArray]:
    """Return the roads that lead from an entrance to any of some places, and which places those are."""
    ways = _ways_in(network, ground)
    gates = np.full(len(places_xy), NO_GATE)
    in_reach = KDTree(network.xy).query_ball_point(places_xy, REACH_M)
    for place, yard in enumerate(ground.yards(places_xy)):
        near = np.array(in_reach[place], np.int64)
        near = near[is_in_yard(yard, network.xy[near]) & np.isfinite(ways.distance[near])]
        if len(near):
            gates[place] = near[ways.distance[near].argmin()]
    is_used = mark_ways_home(ways, network.pairs, gates[gates != NO_GATE])
    return replace(network, pairs=network.pairs[is_used]), gates != NO_GATE


def _spurs(
    road_map: RoadMap, roads: Network, places_xy: FloatArray, towers_xy: FloatArray, clock: Options
) -> np.ndarray:
    starts_xy = np.vstack([roads.xy[np.unique(roads.pairs)], road_map.xy[road_map.entrances]])
    reach_m = KDTree(starts_xy).query(places_xy)[0].max() + _DETOUR_M
    is_near = KDTree(places_xy).query(starts_xy)[0] <= reach_m
    near = road_map.near(places_xy, reach_m).with_entrances(starts_xy[is_near]).with_points_round(places_xy)
    gates = near.gates(places_xy)
    has_gate = gates != NO_GATE
    return design_access(near, road_graph(near, gates[has_gate]), places_xy[has_gate], towers_xy, clock)[0]
