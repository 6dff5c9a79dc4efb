"""The smaller graph on which sites and feeders are searched."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.paths import shortest_paths
from windplan.design.problem import Problem
from windplan.geometry import unique_pairs
from windplan.ground import segment_costs
from windplan.ground.build import ON_CORRIDOR_M, SAME_LINE_M
from windplan.model.trenches import shared_trenches
from windplan.routing.graph import RouteGraph
from windplan.routing.lattice import mark_ways_home
from windplan.routing.neighbours import between_terminals, neighbour_routes, neighbours
from windplan.routing.steiner_points import steiner_points

# A route graph with no more nodes than this is searched whole.
_SMALL_NODES = 250
_STRAIGHT_NEIGHBOURS = 12
_STRAIGHT_SUBSTATIONS = 3
_MOST_SUBSTATIONS_WITH_OWN_WAYS = 8
_ON_THE_WAY = 6
# A link this near a turbine of its row is led through it, so that the search may choose the side on which it passes.
_IN_A_ROW_M = 0.25
# Feeders pay for length more than a lone cable does, so routes home are kept for several prices of a metre.
_LENGTH_PRICES = (0.0, 1.0, 20.0)


def routes_to_search(problem: Problem) -> RouteGraph:
    """Return the routes between neighbouring sites and, for feeders, those from each site home and straight ones."""
    basis, routes = problem.basis, problem.routes
    graph = routes.graph
    if not problem.tree_problem.may_fork:
        if (problem.candidates == problem.may_pay).all():
            return problem.tree_problem.graph
        near = between_terminals(graph, neighbours(graph, 0.0, problem.candidates), basis.open_ground)
        return problem.tree_problem.graph.joined(near)

    live = np.unique(graph.ends[graph.ends < graph.terminals])
    is_thinned = len(graph.xy) > max(_SMALL_NODES, graph.terminals) or not routes.ground.cost_per_m
    if is_thinned:
        used = neighbour_routes(graph, routes.length_price)
        if basis.cabling:
            used |= _ways_home(graph, live, problem.substations, routes.length_price, routes.ground.cost_per_m)
        graph = graph.priced(graph.network(np.flatnonzero(used)), routes.ground)
    if basis.open_ground is None or not (basis.cabling and len(live)):
        return graph
    pairs = _straight_pairs(graph, live, problem.substations)
    key = (len(graph.xy), 1)
    straight_already = np.sort(graph.ends[np.diff(graph.bend_start) == 0])
    pairs = pairs[~np.isin(pairs @ key, straight_already @ key)]
    xy = graph.xy[: graph.terminals]
    if is_thinned and basis.settings.trenches_may_fork:
        # No least-cost route between two terminals passes a branch point, so the thinning has lost them.
        branch_xy, spokes = steiner_points(xy[live])
        pairs = np.vstack([pairs, np.append(live, len(xy) + np.arange(len(branch_xy)))[spokes]])
        xy = np.vstack([xy, branch_xy])
    costs = segment_costs(routes.ground, xy[pairs])
    return graph.joined(replace(graph, xy=xy).with_edges(pairs[np.isfinite(costs)], costs[np.isfinite(costs)]))


def search_graph(problem: Problem, routes: RouteGraph, tree: RouteGraph) -> tuple[RouteGraph, BoolArray, BoolArray]:
    """Return the graph to search, which holds some routes and a tree, and which of its edges are the tree's.

    Where cables may not cross it holds those that stand too, and the last array marks them.
    """
    graph = routes.joined(tree)
    count = len(graph.ends)
    cabling = problem.basis.cabling
    forbids_crossings = cabling is not None and cabling.forbids_crossings
    if forbids_crossings and problem.taps:
        graph = graph.joined(problem.taps.runs)
    stands = np.arange(len(graph.ends)) >= count
    on_tree = (np.arange(len(graph.ends)) >= len(routes.ends)) & ~stands
    if not (problem.basis.sharing_matters or forbids_crossings):
        return graph, on_tree, stands
    # Edges that lie on each other would be one trench on the ground, so they must be one here.
    merged = shared_trenches(
        graph, _IN_A_ROW_M if forbids_crossings and problem.basis.farm.is_uniform else ON_CORRIDOR_M
    )
    network = merged.network
    ground = problem.basis.ground_under(network.segments, SAME_LINE_M)
    graph, chains = graph.priced(network, ground), network.chains()
    on_tree, stands, is_route = (chains.totals(edges @ merged.use) > 0 for edges in (on_tree, stands, ~stands))
    if stands.any():
        # A cable that stands may lie on ground that is closed to new ones.
        is_closed = ~is_route & np.isinf(chains.totals(segment_costs(problem.basis.ground, network.segments)))
        graph = replace(graph, trench_cost=np.where(is_closed, np.inf, graph.trench_cost))
    return graph, on_tree, stands


def _ways_home(
    graph: RouteGraph, live: IntArray, substations: int, length_price: float, trench_per_m: float
) -> BoolArray:
    """The graph's substations after the first so many are taps."""
    homes = (
        list(np.arange(substations)[:, None])
        if substations <= _MOST_SUBSTATIONS_WITH_OWN_WAYS
        else [np.arange(substations)]
    )
    if graph.substations > substations:
        homes.append(np.arange(substations, graph.substations))
    used = np.zeros(len(graph.ends), np.bool_)
    for price in _LENGTH_PRICES:
        adjacency = graph.adjacency(length_price + price * trench_per_m)
        for sources in homes:
            used |= mark_ways_home(shortest_paths(adjacency, sources), graph.ends, live)
    return used


def _straight_pairs(graph: RouteGraph, live: IntArray, substations: int) -> IntArray:
    pairs = [_on_the_way_home(graph.xy, live, substations)]
    groups = [(live, _STRAIGHT_NEIGHBOURS + 1), (np.arange(substations), _STRAIGHT_SUBSTATIONS)]
    if graph.substations > substations:
        groups.append((np.arange(substations, graph.substations), _STRAIGHT_NEIGHBOURS))
    for targets, count in groups:
        near = KDTree(graph.xy[targets]).query(graph.xy[live], k=min(count, len(targets)))[1].reshape(len(live), -1)
        pairs.append(np.column_stack([np.repeat(live, near.shape[1]), targets[near.ravel()]]))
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
