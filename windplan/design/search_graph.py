"""The smaller graph on which sites and feeders are searched."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.geometry import unique_pairs
from windplan.ground import segment_costs
from windplan.ground.build import ON_CORRIDOR_M
from windplan.model.trenches import shared_trenches
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.lattice import mark_ways_home
from windplan.routing.neighbours import graph_of, neighbour_routes
from windplan.routing.survey import Routes

# A route graph with no more nodes than this is searched whole.
_SMALL_NODES = 250
_STRAIGHT_NEIGHBOURS, _STRAIGHT_SUBSTATIONS = 12, 3
_ON_THE_WAY = 6
# Feeders pay for length more than a lone cable does, so routes home are kept for several prices of a metre.
_LENGTH_PRICES = (0.0, 1.0, 20.0)


def search_graph(routes: Routes, tree: RouteGraph, settings: Settings) -> tuple[RouteGraph, BoolArray]:
    """Return the graph to search, which holds the engine's tree, and which of its edges are the tree's."""
    graph = _routes_to_search(routes, settings).joined(tree)
    on_tree = np.arange(len(graph.cost)) >= len(graph.cost) - len(tree.cost)
    if not settings.shares_trenches:
        return graph, on_tree
    # Edges that lie on each other would be one trench on the ground, so they must be one here.
    merged = shared_trenches(graph, ON_CORRIDOR_M)
    network = merged.network
    ground = routes.trench_ground(settings)._replace(cable_per_m=routes.ground.cable_per_m)
    return RouteGraph.of(network, segment_costs(ground, network.segments)), network.chains().totals(
        on_tree @ merged.use
    ) > 0


def _routes_to_search(routes: Routes, settings: Settings) -> RouteGraph:
    """Return the routes between neighbouring sites and from each site home, and for feeders the straight ones too."""
    graph, substations = routes.graph, len(routes.survey.farm.substations)
    live = np.unique(graph.ends[graph.ends < graph.terminals])
    if len(graph.xy) > max(_SMALL_NODES, graph.terminals) or settings.routing.trench_cost_per_m == 0:
        used = neighbour_routes(graph, substations)
        if settings.has_cables:
            used |= _ways_home(graph, live, substations, routes.ground.cost_per_m)
        graph = graph_of(graph, used, routes.ground)
    if not (settings.routing.open_ground and settings.has_cables and len(live)):
        return graph
    pairs = _straight_pairs(graph, live, substations)
    pairs = pairs[
        ~np.isin(pairs @ (len(graph.xy), 1), np.sort(graph.ends[np.diff(graph.bend_start) == 0]) @ (len(graph.xy), 1))
    ]
    costs = segment_costs(routes.ground, graph.xy[pairs])
    usable = np.isfinite(costs)
    no_bends = np.zeros(usable.sum() + 1, np.int64), np.empty((0, 2))
    return graph.joined(
        RouteGraph(graph.xy[: graph.terminals], graph.terminals, pairs[usable], costs[usable], *no_bends)
    )


def _ways_home(graph: RouteGraph, live: IntArray, substations: int, trench_per_m: float) -> BoolArray:
    used, lengths_m = np.zeros(len(graph.cost), np.bool_), graph.lengths_m()
    for price in _LENGTH_PRICES:
        adjacency = build_graph(len(graph.xy), graph.ends, graph.cost + price * trench_per_m * lengths_m)
        for sources in np.arange(substations)[:, None] if substations <= 8 else [np.arange(substations)]:
            used |= mark_ways_home(shortest_paths(adjacency, sources), graph.ends, live)
    return used


def _straight_pairs(graph: RouteGraph, live: IntArray, substations: int) -> IntArray:
    pairs = []
    for targets, count in ((live, _STRAIGHT_NEIGHBOURS + 1), (np.arange(substations), _STRAIGHT_SUBSTATIONS)):
        near = KDTree(graph.xy[targets]).query(graph.xy[live], k=min(count, len(targets)))[1].reshape(len(live), -1)
        pairs.append(np.column_stack([np.repeat(live, near.shape[1]), targets[near.ravel()]]))
    pairs.append(_on_the_way_home(graph.xy, live, substations))
    found = unique_pairs(np.vstack(pairs))
    return found[found[:, 1] >= substations]


def _on_the_way_home(xy: FloatArray, live: IntArray, substations: int) -> IntArray:
    """Pair each terminal with those that a feeder from it could take in with the least detour."""
    home_m, home = KDTree(xy[:substations]).query(xy[live])
    shares = np.linspace(0, 1, 2 * _ON_THE_WAY + 2)[1:-1, None]
    along = xy[live, None] + shares * (xy[home] - xy[live])[:, None]
    near = KDTree(xy[live]).query(along, k=min(3, len(live)))[1].reshape(len(live), -1)
    near.sort(axis=1)
    detour_m = np.linalg.norm(xy[live[near]] - xy[live, None], axis=2) + home_m[near]
    detour_m[(np.diff(near, prepend=-1) == 0) | (near == np.arange(len(live))[:, None])] = np.inf
    best = np.take_along_axis(near, np.argsort(detour_m, axis=1, kind="stable")[:, :_ON_THE_WAY], axis=1)
    return np.column_stack([np.repeat(live, best.shape[1]), live[best.ravel()]])
