"""Turn a layout of the search into runs, and polish them without parting those that share a trench."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pcst.compiled import FloatArray, IntArray, RecordArray
from windplan.farm.frame import LocalFrame
from windplan.ground import Ground
from windplan.model.catalogue import Catalogue
from windplan.routing.graph import RouteGraph
from windplan.routing.network import Network
from windplan.routing.polish import polish

_STUB_M = 0.5


def runs_of(
    graph: RouteGraph, stops: RecordArray, ground: Ground | None, catalogue: Catalogue, *, shared: bool
) -> RouteGraph:
    """Return the runs of a layout, with no costs. They are polished on `ground`, if one is given."""
    is_end = (stops["turbine"] > 0) | (stops["children"] > 1) | (stops["parent"] < 0)
    firsts = np.flatnonzero(is_end & (stops["parent"] >= 0))
    walks = [_walk(graph, stops, is_end, first) for first in firsts.tolist()]
    xy, paths = _parted(np.vstack([graph.xy, graph.bend_xy]), [points for points, _ in walks], shared=shared)
    if ground is not None and paths:
        load_mw = stops["load_mw"][firsts]
        cable = catalogue.best_for(load_mw, np.ones(len(firsts)))
        xy, paths = _polished(
            xy, paths, catalogue.cost_per_m[cable] + catalogue.loss_per_m[cable] * load_mw**2, graph.terminals, ground
        )

    junctions = np.flatnonzero(is_end & (stops["parent"] >= 0) & (stops["turbine"] == 0))
    node = stops["node"].copy()
    node[junctions] = graph.terminals + np.arange(len(junctions))
    junction_xy = xy[[path[0] for path, first in zip(paths, firsts, strict=True) if not stops["turbine"][first]]]
    ends = node[np.column_stack([firsts, [last for _, last in walks]]).astype(np.int64)]
    start = np.cumsum([0, *(len(path) - 2 for path in paths)])
    bend_xy = xy[[point for path in paths for point in path[1:-1]]]
    return RouteGraph(
        np.vstack([graph.xy[: graph.terminals], junction_xy]),
        graph.terminals,
        ends,
        np.zeros(len(ends)),
        start,
        bend_xy,
    )


def without_stubs(runs: RouteGraph, substations: int, max_feeders: int) -> RouteGraph:
    """Remove the junctions that the polish has pushed onto a turbine, another junction or a substation with room."""
    ends, keep = runs.ends.copy(), np.ones(len(runs.ends), np.bool_)
    for run in np.flatnonzero(runs.lengths_m() < _STUB_M):
        heir, junction = np.sort(ends[run])
        fits = heir >= substations or np.isin(ends[keep], (heir, junction)).sum() - 2 <= max_feeders
        if junction >= runs.terminals and fits:
            ends[ends == junction], keep[run] = heir, False
    nodes = np.union1d(np.arange(runs.terminals), ends[keep])
    return replace(runs, xy=runs.xy[nodes], ends=nodes.searchsorted(ends)).only(keep)


def as_written(runs: RouteGraph, frame: LocalFrame) -> RouteGraph:
    """Round runs as the output files do, so that those files, read back, share the same trenches."""
    junction_xy, bend_xy = (frame.to_local(frame.to_lonlat(xy)) for xy in (runs.xy[runs.terminals :], runs.bend_xy))
    return replace(runs, xy=np.vstack([runs.xy[: runs.terminals], junction_xy]), bend_xy=bend_xy)


def _walk(graph: RouteGraph, stops: RecordArray, is_end: np.ndarray, stop: int) -> tuple[list[int], int]:
    """Return the points of the run from a stop, with bends numbered after the nodes, and the stop where it ends."""
    points = [int(stops["node"][stop])]
    while True:
        edge, stop = stops["edge"][stop], int(stops["parent"][stop])
        bends = range(len(graph.xy) + graph.bend_start[edge], len(graph.xy) + graph.bend_start[edge + 1])
        points += [*(bends if graph.ends[edge, 0] == points[-1] else reversed(bends)), int(stops["node"][stop])]
        if is_end[stop]:
            return points, stop


def _parted(xy: FloatArray, paths: list[list[int]], *, shared: bool) -> tuple[FloatArray, list[list[int]]]:
    """Give a run its own copy of each point that it only passes, unless it shares a trench there."""
    circuits = Counter(frozenset(pair) for path in paths for pair in pairwise(path))
    copies: list[int] = []
    for path in paths:
        is_shared = [shared and circuits[frozenset(pair)] > 1 for pair in pairwise(path)]
        for place in range(1, len(path) - 1):
            if not (is_shared[place - 1] or is_shared[place]):
                copies.append(path[place])
                path[place] = len(xy) + len(copies) - 1
    return np.vstack([xy, xy[copies]]), paths


def _polished(
    xy: FloatArray, paths: list[list[int]], per_m: FloatArray, terminals: int, ground: Ground
) -> tuple[FloatArray, list[list[int]]]:
    """Polish the trenches under paths whose cables cost `per_m`, and return the paths along the new trenches."""
    steps = np.array([pair for path in paths for pair in pairwise(path)])
    pairs, piece = np.unique(np.sort(steps, axis=1), axis=0, return_inverse=True)
    counts = [len(path) - 1 for path in paths]
    weights = np.bincount(piece, np.repeat(per_m, counts)).astype(np.float64) - ground.cable_per_m

    # Turbines and substations stay put, and so does a junction that is no fork of the trench. Forks may move.
    tips = np.unique([path[end] for path in paths for end in (0, -1)])
    fixed = tips[(tips < terminals) | (np.bincount(pairs.ravel())[tips] <= 2)]
    order = np.append(fixed, np.setdiff1d(pairs, fixed))
    number = np.zeros(len(xy), np.int64)
    number[order] = np.arange(len(order))
    before = Network(xy[order], number[pairs], len(fixed))
    after, origin = polish(before, ground, branching=False, weights=weights)

    old, new = before.chains(), after.chains()
    successor = np.zeros(len(old.start) - 1, np.int64)
    successor[old.of_pair[origin]] = new.of_pair
    # Fixed points and forks are never removed, so they keep their order.
    renamed = np.zeros(len(order), np.int64)
    renamed[np.unique(old.ends())] = np.unique(new.ends())
    followed = []
    for path, pieces in zip(paths, np.split(piece, np.cumsum(counts)[:-1]), strict=True):
        chains: IntArray = old.of_pair[pieces]
        points = [int(renamed[number[path[0]]])]
        for chain in successor[chains[np.diff(chains, prepend=-1) != 0]]:
            along = new.point[new.start[chain] : new.start[chain + 1]].tolist()
            points += (along if along[0] == points[-1] else along[::-1])[1:]
        followed.append(points)
    return after.xy, followed
