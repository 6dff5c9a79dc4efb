"""Lay links out as a layout of the search."""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray
from pcst.paths import shortest_paths
from windplan.design.links.problem import Columns, LinkProblem
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import NONE, STOP


def stops_of(links: LinkProblem, chosen: Columns, search: SearchProblem) -> RecordArray | None:
    """Return a solution's links along the search graph's cheapest routes, or None if it lacks a site or a route.

    The polish then pulls a route straight that the graph has no edge for.
    """
    chosen = chosen.only(np.flatnonzero(chosen.head != links.nowhere))
    if np.isinf(search.sites["value"][links.sites[chosen.tail]]).any():
        return None
    graph = search.graph._replace(cost=search.graph.cost + links.problem.routes.length_price * search.length_m)
    rows: list[tuple[int, int, int, bool]] = []
    turbine_stop: dict[int, int] = {}
    # A link's load is less than that of the link that it leads to, so parents come first.
    for link in np.argsort(-chosen.load, kind="stable"):
        start, node = links.terminals[[chosen.tail[link], chosen.head[link]]].tolist()
        if node < links.substations:
            rows.append((node, NONE, NONE, False))
        parent = turbine_stop.get(node, len(rows) - 1)
        paths = shortest_paths(graph, [start])
        if np.isinf(paths.distance[node]):
            return None
        while node != start:
            edge = int(paths.edge[node])
            node = int(graph.ends[edge].sum()) - node
            rows.append((node, parent, edge, node == start))
            parent = len(rows) - 1
        turbine_stop[start] = parent

    stops = np.zeros(len(rows), STOP)
    stops[["node", "parent", "edge", "is_turbine"]] = rows or 0
    stops["is_bay"] = stops["parent"] == NONE
    return stops
