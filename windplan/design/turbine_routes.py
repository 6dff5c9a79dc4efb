"""The graph for a network that branches only at turbines: least-cost routes from one terminal to another.

Routes between neighbours are enough only if the sites in between are built. Where they may not be, a direct route past
them may pay, and a site of negative value may pay as a place to branch.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.paths import shortest_paths
from windplan.geometry import unique_pairs
from windplan.ground import Ground
from windplan.routing.graph import RouteGraph
from windplan.routing.neighbours import between_terminals, neighbours

# Testing every pair takes a search of the whole route graph from each site.
_MOST_SITES_FOR_ALL_PAIRS = 300
# A straight trench may be a little cheaper than the graph's route, so a pair goes only if it loses by more.
_CLEARLY = 0.95


def turbine_routes(
    graph: RouteGraph, sites: BoolArray, penalty: FloatArray, open_ground: Ground | None
) -> tuple[RouteGraph, bool]:
    """Return the routes between the substations and some sites, and whether they are sure to hold a best tree."""
    gains = sites & (penalty >= 0)
    pairs = neighbours(graph, 0.0, gains)
    near = between_terminals(graph, pairs, open_ground)
    if _all_pay_their_way(near, sites, penalty):
        return near, True
    is_complete = int(sites.sum()) <= _MOST_SITES_FOR_ALL_PAIRS
    more = _pairs_that_may_pay(graph, sites, penalty) if is_complete else _pairs_by_value(graph, sites, penalty)
    key = (graph.terminals, 1)
    new = more[~np.isin(more @ key, pairs @ key)]
    return near.joined(between_terminals(graph, new, open_ground)), is_complete


def _all_pay_their_way(near: RouteGraph, sites: BoolArray, penalty: FloatArray) -> bool:
    """Tell whether each site can be added in turn for less than it is worth. Then a spanning tree is best."""
    worth = np.append(np.full(near.substations, np.inf), penalty)
    arcs = np.vstack([near.ends, near.ends[:, ::-1]])
    arcs = arcs[np.tile(near.trench_cost, 2) < worth[arcs[:, 1]]]
    arcs[arcs < near.substations] = 0
    paying = sparse.csr_array((np.ones(len(arcs)), arcs.T), shape=(near.terminals, near.terminals))
    reached = breadth_first_order(paying, 0, return_predecessors=False)
    return bool(np.isin(near.substations + np.flatnonzero(sites), reached).all())


def _pairs_that_may_pay(graph: RouteGraph, sites: BoolArray, penalty: FloatArray) -> IntArray:
    """Return the pairs of terminals that some best tree may link directly.

    Take a tree that links i and j, and a terminal k nearer to both than they are to each other. If k is in the tree,
    one of its two links replaces the pair's for less. If not, both do, provided that they cost less than the pair's
    link and k's value together (Uchoa 2006).
    """
    nodes = np.append(np.arange(graph.substations), graph.substations + np.flatnonzero(sites))
    worth = np.append(np.full(graph.substations, np.inf), penalty[sites])
    adjacency = graph.adjacency(0.0)
    cost = np.array([shortest_paths(adjacency, [node]).distance[nodes] for node in nodes])
    may_pay = np.isfinite(cost)
    for by_way_of in np.flatnonzero(worth >= 0):
        first, second = cost[by_way_of][:, None], cost[by_way_of]
        is_nearer = np.maximum(first, second) < _CLEARLY * cost
        may_pay &= ~(is_nearer & (first + second < _CLEARLY * cost + worth[by_way_of]))
    return unique_pairs(nodes[np.argwhere(may_pay)])


def _pairs_by_value(graph: RouteGraph, sites: BoolArray, penalty: FloatArray) -> IntArray:
    """Return the neighbours among all the sites, among the more valuable half, and so on."""
    order = np.flatnonzero(sites)[np.argsort(-penalty[sites], kind="stable")]
    pairs = []
    while len(order):
        pairs.append(neighbours(graph, 0.0, np.isin(np.arange(len(sites)), order)))
        order = order[: len(order) // 2]
    return unique_pairs(np.vstack(pairs))
