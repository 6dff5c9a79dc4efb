"""Read the runs off a layout of the search."""

from __future__ import annotations

import numpy as np

from pcst.compiled import BoolArray, RecordArray
from windplan.design.paths import Paths
from windplan.model.catalogue import Catalogue
from windplan.routing.graph import RouteGraph


def paths_of(graph: RouteGraph, stops: RecordArray, catalogue: Catalogue | None) -> Paths:
    """Return the runs as they lie in the search graph. Each leads home, and a tie away from its string."""
    is_junction = (stops["children"] > 1) & ~stops["is_turbine"]
    is_end = stops["is_turbine"] | stops["is_bay"] | stops["is_tie_end"] | is_junction
    node = np.where(is_junction, graph.terminals + np.arange(len(stops)), stops["node"])
    firsts = np.flatnonzero(is_end & ~stops["is_bay"])
    ends, paths = [], []
    for first in firsts.tolist():
        points, last = _walk(graph, stops, is_end, first)
        way = -1 if stops["is_tie"][first] else 1
        ends.append([node[first], node[last]][::way])
        paths.append(points[::way])

    cable_per_m = np.zeros(len(firsts))
    if catalogue:
        needed_mw = np.minimum(stops["needed_mw"][firsts], catalogue.most_mw)
        alone = np.full(len(firsts), catalogue.derating[0])
        cable_per_m = catalogue.life_costs_per_m(stops["load_mw"][firsts], needed_mw, alone).min(axis=1)
    return Paths(
        terminals=graph,
        ends=np.array(ends, np.int64).reshape(-1, 2),
        points=paths,
        xy=np.vstack([graph.xy, graph.bend_xy]),
        cable_per_m=cable_per_m,
        is_tie=stops["is_tie"][firsts],
    )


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
