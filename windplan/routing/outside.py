"""The ground beyond the clipped area, as the best that it could be.

The area is convex, so a route beyond it is never shorter than the stretch of its edge that it goes round. A ring along
the edge, priced like the cheapest ground of any layer that goes on beyond, therefore stands for every such route, and
flatters them all. A bound that holds with the ring owes nothing to the clipping.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.geometry import lengths
from windplan.ground import Ground, segment_costs
from windplan.ground.banks import NO_BANKS
from windplan.routing.candidates import PORT_CONES, Candidates
from windplan.routing.graph import RouteGraph
from windplan.routing.links import cone_links

_RING_POINTS = 128
# The cost model trusts no ground in the last metre before the edge.
_INSET_M = 2.0


@dataclass(frozen=True, eq=False)
class Outside:
    """The ring, and for each node of the route graph the cheapest way out to it."""

    ring_xy: FloatArray
    trench_cost_per_m: float
    exit_point: IntArray
    exit_cost: FloatArray
    """With `length_price` for each metre; infinite where there is no way."""
    length_price: float

    def added_to(self, graph: RouteGraph) -> RouteGraph:
        """Return the route graph, or one of its terminals alone, followed by the ring's nodes and their edges."""
        count = len(graph.xy)
        exit_cost = self.exit_cost[:count]
        # A node needs no way out of its own where the way through a neighbour is as cheap.
        is_needed = np.isfinite(exit_cost)
        costs = graph.costs(self.length_price)
        for node, neighbour in (graph.ends.T, graph.ends.T[::-1]):
            is_as_cheap = exit_cost[neighbour] + costs <= exit_cost[node] * (1 + 1e-9)
            is_needed[node[is_as_cheap & (exit_cost[neighbour] < exit_cost[node])]] = False
        leaving = np.flatnonzero(is_needed)

        xy = np.vstack([graph.xy, self.ring_xy])
        ring = count + np.arange(len(self.ring_xy))
        exits = np.column_stack([leaving, ring[self.exit_point[leaving]]])
        round_about = np.column_stack([ring, np.roll(ring, 1)])
        # A way out counts as straight, and the rest of its cost as trench, which flatters any dearer cable.
        exit_trench = np.maximum(exit_cost[leaving] - self.length_price * lengths(xy, exits), 0)
        ring_trench = self.trench_cost_per_m * lengths(xy, round_about)
        return replace(
            graph,
            xy=xy,
            ends=np.vstack([graph.ends, exits, round_about]),
            trench_cost=np.concatenate([graph.trench_cost, exit_trench, ring_trench]),
            bend_start=np.pad(graph.bend_start, (0, len(exits) + len(ring)), mode="edge"),
        )


def find_outside(
    area: shapely.Polygon,
    candidates: Candidates,
    trench_costs: FloatArray,
    graph: RouteGraph,
    ground: Ground,
    *,
    least_factor: float,
    length_price: float,
    open_ground: bool,
) -> Outside | None:
    """Return the ways out of an area, or None if there is none. They follow the candidates, dead ends included."""
    inner = area.buffer(-_INSET_M)
    shares = np.arange(_RING_POINTS) / _RING_POINTS
    ring_xy = shapely.get_coordinates(shapely.line_interpolate_point(inner.exterior, shares, normalized=True))
    ring = len(candidates.xy) + np.arange(_RING_POINTS)
    xy = np.vstack([candidates.xy, ring_xy])

    shapely.prepare(inner)
    at_edge = ~shapely.contains_xy(inner, candidates.xy)
    crosses_edge = at_edge[candidates.pairs].sum(axis=1) == 1
    last_pairs = candidates.pairs[crosses_edge]
    last_pairs = np.where(at_edge[last_pairs[:, :1]], last_pairs[:, ::-1], last_pairs)
    span = xy[last_pairs[:, 1]] - xy[last_pairs[:, 0]]
    span *= np.maximum(1 - 2 * _INSET_M / lengths(xy, last_pairs), 0)[:, None]
    # Such a stub may end within a setback, where no whole trench could.
    unruled = ground._replace(banks=NO_BANKS)
    last_costs = segment_costs(unruled, np.hstack([xy[last_pairs[:, 0]], xy[last_pairs[:, 0]] + span]))
    last_costs += length_price * np.hypot(*span.T)
    last_pairs[:, 1] = ring[KDTree(ring_xy).query(xy[last_pairs[:, 1]])[1]]

    links = np.empty((0, 2), np.int64)
    if open_ground:
        links = cone_links(ground, xy, ring, candidates.hubs, PORT_CONES, nearest=100)
    pairs = np.vstack([candidates.pairs, links])
    costs = np.append(trench_costs, segment_costs(ground, xy[links])) + length_price * lengths(xy, pairs)
    paths = shortest_paths(build_graph(len(xy), np.vstack([pairs, last_pairs]), np.append(costs, last_costs)), ring)

    point = _points_of(graph, candidates.xy)
    if np.isinf(paths.distance[point]).all():
        return None
    return Outside(
        ring_xy=ring_xy,
        trench_cost_per_m=least_factor * ground.cost_per_m,
        exit_point=paths.source[point] - ring[0],
        exit_cost=paths.distance[point],
        length_price=length_price,
    )


def _points_of(graph: RouteGraph, xy: FloatArray) -> IntArray:
    """Return the candidate point that each node of the route graph was."""
    places = xy @ (1, 1j)
    order = np.argsort(places, kind="stable")
    others = order[places[order].searchsorted(graph.xy[graph.terminals :] @ (1, 1j))]
    return np.append(np.arange(graph.terminals), others)
