"""Make the route graph from the priced candidates: drop those that no good network can use, and merge chains."""

from __future__ import annotations

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.detours import find_bypassed
from pcst.graph import build_graph
from windplan.geometry import components, lengths
from windplan.ground import Ground, segment_costs
from windplan.routing.candidates import Candidates
from windplan.routing.graph import RouteGraph
from windplan.routing.lattice import cheap_ways
from windplan.routing.links import cone_links
from windplan.routing.network import Network

# The search for ways round scans up to so many arcs from each point. A large graph shares out a set number, since the
# first hundred find most of them, and a link that stays only costs time.
_MOST_DETOUR_ARCS = 1000
_LEAST_DETOUR_ARCS = 100
_DETOUR_ARCS_IN_ALL = 40_000_000
_LATTICE_PORT_EVERY = 4
_LATTICE_CONES = 8
# Raising costs to this power makes a link lose against a path of equal cost that passes more points.
_TIE_POWER = 1 + 1e-6


def thin_candidates(
    candidates: Candidates,
    trench_costs: FloatArray,
    ground: Ground,
    *,
    substations: int,
    reachable: np.ndarray,
    is_live: BoolArray,
    length_price: float,
) -> RouteGraph:
    """Return the route graph. Routes are compared by their trench and `length_price` for each metre.

    The sites that are not `reachable` get no edge, nor does ground on which no terminal `is_live`.
    """
    xy = candidates.xy
    terminals = substations + len(reachable)
    closed = substations + np.flatnonzero(~reachable)
    usable = np.isfinite(trench_costs) & ~np.isin(candidates.pairs, closed).any(axis=1)
    pairs, trench_costs = candidates.pairs[usable], trench_costs[usable]
    if len(candidates.lattice):
        costs = trench_costs + length_price * lengths(xy, pairs)
        keep, links = _thin_lattice(candidates, pairs, costs, ground, terminals, closed)
        pairs = np.vstack([pairs[keep], links])
        trench_costs = np.append(trench_costs[keep], segment_costs(ground, xy[links]))
    part = components(len(xy), pairs)
    reached = np.isin(part[pairs[:, 0]], part[:terminals][is_live])
    pairs, trench_costs = pairs[reached], trench_costs[reached]

    costs = trench_costs + length_price * lengths(xy, pairs)
    branching = np.flatnonzero(np.bincount(pairs.ravel()) > 2)
    bypassed = np.zeros(len(costs), np.bool_)
    adjacency = build_graph(len(xy), pairs, costs**_TIE_POWER)
    most_arcs = int(np.clip(_DETOUR_ARCS_IN_ALL // max(len(branching), 1), _LEAST_DETOUR_ARCS, _MOST_DETOUR_ARCS))
    for _ in find_bypassed(adjacency, np.zeros(len(xy)), branching, most_arcs, bypassed):
        pass
    return _without_dead_ends(Network(xy, pairs[~bypassed], terminals), substations, trench_costs[~bypassed])


def _without_dead_ends(network: Network, substations: int, trench_costs: FloatArray) -> RouteGraph:
    while True:
        chains = network.chains()
        ends = chains.ends()
        is_dead_end = ((network.degree[ends] == 1) & (ends >= network.terminals)).any(axis=1)
        idle = is_dead_end | (ends[:, 0] == ends[:, 1])
        if not idle.any():
            return RouteGraph.of(network, substations, trench_costs)
        keep = ~idle[chains.of_pair]
        network = Network(network.xy, network.pairs[keep], network.terminals)
        trench_costs = trench_costs[keep]


def _thin_lattice(
    candidates: Candidates, pairs: IntArray, costs: FloatArray, ground: Ground, terminals: int, closed: IntArray
) -> tuple[np.ndarray, IntArray]:
    """Return the pairs to keep, of the lattice only its cheap ways, and links from these to what lies around."""
    on_lattice = np.zeros(len(candidates.xy), np.bool_)
    on_lattice[candidates.lattice] = True
    keep = cheap_ways(candidates.xy, pairs, costs, terminals) | ~on_lattice[pairs].any(axis=1)
    kept = pairs[keep]
    ports = np.unique(kept[on_lattice[kept]])[::_LATTICE_PORT_EVERY]
    around = np.concatenate([np.setdiff1d(candidates.hubs, closed), ports])
    return keep, cone_links(ground, candidates.xy, ports, around, _LATTICE_CONES, nearest=24)
