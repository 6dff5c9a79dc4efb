"""Design the access roads to some turbines and substations."""

from __future__ import annotations

import logging

import numpy as np
import shapely

from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.geometry import renumbered
from windplan.routing.network import Network
from windplan.works.easing import Easing, Roads
from windplan.works.road_graph import RoadGraph
from windplan.works.road_map import RoadMap
from windplan.works.tracing import traced

log = logging.getLogger(__name__)


def design_access(
    road_map: RoadMap, graph: RoadGraph, places_xy: FloatArray, towers_xy: FloatArray, clock: Options
) -> tuple[np.ndarray, bool]:
    """Return roads to the places of a graph, which each have a gate, and whether time cut the search short.

    They are a Steiner tree, traced anew and then eased. A place to which the turbines leave no way gets no road.
    """
    if not len(places_xy):
        return np.empty(0, object), False
    log.info("Designing the roads")
    tree = graph.tree(np.ones(len(places_xy), np.bool_), clock)
    pieces, gates = traced(road_map, graph, tree, places_xy, towers_xy)
    is_served = gates >= 0

    pairs = road_map.pairs[pieces]
    points, _ = renumbered(np.vstack([pairs, np.column_stack([gates, gates])[is_served]]), 0)
    is_entrance = np.isin(points, road_map.entrances)
    roads = Roads(
        xy=road_map.xy[points],
        pairs=points.searchsorted(pairs),
        is_track=road_map.is_track[pieces],
        is_entrance=is_entrance,
        is_fixed=is_entrance | np.isin(points, pairs[road_map.is_track[pieces]]),
        gates=points.searchsorted(gates[is_served]),
    )
    if len(pieces):
        roads = Easing(road_map.ground, places_xy[is_served], towers_xy).eased(roads)
    return lines_of(Network(roads.xy, roads.pairs, 0)), tree.is_cut_short


def lines_of(network: Network) -> np.ndarray:
    """Return a network's lines from fork to fork."""
    chains = network.chains()
    owner = np.repeat(np.arange(len(chains.start) - 1), np.diff(chains.start))
    return shapely.linestrings(network.xy[chains.point], indices=owner) if len(owner) else np.empty(0, object)
