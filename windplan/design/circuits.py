"""Turn a layout of the search into runs, and polish them without parting those that share a trench."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray
from windplan.ground import Ground
from windplan.model.basis import Basis
from windplan.routing.graph import RouteGraph
from windplan.routing.grazing import clear_of_edges
from windplan.routing.network import Network
from windplan.routing.polish import polish

_STUB_M = 0.5


class _Paths(NamedTuple):
    """One entry for each run, which leads towards its substation."""

    first_stop: IntArray
    last_stop: IntArray
    points: list[list[int]]
    xy: FloatArray
    """Where the points are. Runs that have a point in common lie together there."""


def runs_of(graph: RouteGraph, stops: RecordArray) -> RouteGraph:
    """Return the runs of a layout, as they lie in the search graph."""
    return _runs(graph, stops, _paths_of(graph, stops))


def polished_runs(graph: RouteGraph, stops: RecordArray, basis: Basis) -> RouteGraph:
    """Return the runs of a layout with a catalogue, pulled taut wherever they may leave the corridors."""
    cabling, ground = basis.cabling, basis.open_ground
    assert cabling is not None
    paths = _paths_of(graph, stops)
    if ground is not None and paths.points:
        cable_per_m = cabling.catalogue.life_cost_per_m(stops["load_mw"][paths.first_stop])
        paths = _polished(_parted(paths, basis.sharing_matters), cable_per_m, graph.terminals, ground, basis)
    return _without_stubs(_runs(graph, stops, paths), cabling.max_feeders or len(stops))


def _paths_of(graph: RouteGraph, stops: RecordArray) -> _Paths:
    is_end = stops["is_turbine"] | stops["is_bay"] | (stops["children"] > 1)
    first_stop = np.flatnonzero(is_end & ~stops["is_bay"])
    walks = [_walk(graph, stops, is_end, first) for first in first_stop.tolist()]
    last_stop = np.array([last for _, last in walks], np.int64)
    return _Paths(first_stop, last_stop, [points for points, _ in walks], np.vstack([graph.xy, graph.bend_xy]))


def _walk(graph: RouteGraph, stops: RecordArray, is_end: BoolArray, stop: int) -> tuple[list[int], int]:
    """Return the points of the run from a stop, with bends numbered after the nodes, and the stop where it ends."""
    points = [int(stops["node"][stop])]
    while True:
        edge = stops["edge"][stop]
        stop = int(stops["parent"][stop])
        bends = range(len(graph.xy) + graph.bend_start[edge], len(graph.xy) + graph.bend_start[edge + 1])
        points += bends if graph.ends[edge, 0] == points[-1] else reversed(bends)
        points.append(int(stops["node"][stop]))
        if is_end[stop]:
            return points, stop


def _runs(graph: RouteGraph, stops: RecordArray, paths: _Paths) -> RouteGraph:
    """Each junction becomes a node of its own, even where it lies at a site."""
    at_junction = ~stops["is_turbine"][paths.first_stop]
    node = stops["node"].copy()
    node[paths.first_stop[at_junction]] = graph.terminals + np.arange(at_junction.sum())
    start_xy = paths.xy[[points[0] for points in paths.points]]
    nodes = replace(graph, xy=np.vstack([graph.xy[: graph.terminals], start_xy[at_junction]]))
    ends = np.column_stack([node[paths.first_stop], node[paths.last_stop]])
    return nodes.with_edges(ends, np.zeros(len(ends)), [paths.xy[points[1:-1]] for points in paths.points])


def _without_stubs(runs: RouteGraph, max_feeders: int) -> RouteGraph:
    """Remove the junctions that the polish has pushed onto a turbine, another junction or a substation with room."""
    ends = runs.ends.copy()
    keep = np.ones(len(ends), np.bool_)
    for run in np.flatnonzero(runs.length_m < _STUB_M):
        heir, junction = np.sort(ends[run])
        feeders = np.isin(ends[keep], (heir, junction)).sum() - 2
        if junction >= runs.terminals and (heir >= runs.substations or feeders <= max_feeders):
            ends[ends == junction] = heir
            keep[run] = False
    nodes = np.union1d(np.arange(runs.terminals), ends[keep])
    return replace(runs, xy=runs.xy[nodes], ends=nodes.searchsorted(ends)).only(keep)


def _parted(paths: _Paths, is_sharing: bool) -> _Paths:
    """Give a run its own copy of each point that it only passes, unless it shares a trench there."""
    circuits = Counter(frozenset(pair) for points in paths.points for pair in pairwise(points))
    copied: list[int] = []
    parted = [list(points) for points in paths.points]
    for points in parted:
        is_shared = [is_sharing and circuits[frozenset(pair)] > 1 for pair in pairwise(points)]
        for place in range(1, len(points) - 1):
            if not (is_shared[place - 1] or is_shared[place]):
                copied.append(points[place])
                points[place] = len(paths.xy) + len(copied) - 1
    return paths._replace(points=parted, xy=np.vstack([paths.xy, paths.xy[copied]]))


def _polished(paths: _Paths, cable_per_m: FloatArray, terminals: int, ground: Ground, basis: Basis) -> _Paths:
    """Polish the trenches under some paths, weighted by their cables, and return the paths along the new trenches."""
    steps = np.array([pair for points in paths.points for pair in pairwise(points)])
    pairs, piece = np.unique(np.sort(steps, axis=1), axis=0, return_inverse=True)
    counts = [len(points) - 1 for points in paths.points]
    weights = np.bincount(piece, np.repeat(cable_per_m, counts)).astype(np.float64)

    # Turbines and substations stay put, and so does a junction that is no fork of the trench. Forks may move.
    tips = np.unique([points[end] for points in paths.points for end in (0, -1)])
    fixed = tips[(tips < terminals) | (np.bincount(pairs.ravel())[tips] <= 2)]
    order = np.append(fixed, np.setdiff1d(pairs, fixed))
    number = np.zeros(len(paths.xy), np.int64)
    number[order] = np.arange(len(order))
    before = Network(paths.xy[order], number[pairs], len(fixed))
    after, origin = polish(before, ground, weights, branching=False)
    after = clear_of_edges(after, ground, basis.farm.frame)

    old, new = before.chains(), after.chains()
    successor = np.zeros(len(old.start) - 1, np.int64)
    successor[old.of_pair[origin]] = new.of_pair
    # Fixed points and forks are never removed, so they keep their order.
    renamed = np.zeros(len(order), np.int64)
    renamed[np.unique(old.ends())] = np.unique(new.ends())
    followed = []
    for points, pieces in zip(paths.points, np.split(piece, np.cumsum(counts)[:-1]), strict=True):
        chains = old.of_pair[pieces]
        new_points = [int(renamed[number[points[0]]])]
        for chain in successor[chains[np.diff(chains, prepend=-1) != 0]]:
            along = new.point[new.start[chain] : new.start[chain + 1]].tolist()
            new_points += (along if along[0] == new_points[-1] else along[::-1])[1:]
        followed.append(new_points)
    return paths._replace(points=followed, xy=after.xy)
