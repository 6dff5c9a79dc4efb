"""The route graph for users to take away."""

from __future__ import annotations

import networkx as nx
import numpy as np
import shapely

from windplan.farm.values import SiteValues
from windplan.routing.survey import Routes


def to_networkx(routes: Routes, values: SiteValues) -> nx.MultiGraph:
    """Return the route graph in WGS84. Sites and substations go by their ids, and other nodes by integers."""
    farm, graph = routes.survey.farm, routes.graph
    names = [*farm.terminal_ids, *range(len(graph.xy) - graph.terminals)]
    kinds = ["substation"] * len(farm.substations) + ["site"] * len(farm.sites)
    kinds += ["junction"] * (len(names) - len(kinds))
    penalties = np.zeros(len(names))
    penalties[len(farm.substations) : graph.terminals] = values.penalty

    result = nx.MultiGraph(crs="EPSG:4326")
    lonlat = farm.frame.to_lonlat(graph.xy).tolist()
    for name, kind, (x, y), penalty in zip(names, kinds, lonlat, penalties.tolist(), strict=True):
        result.add_node(name, kind=kind, x=x, y=y, penalty=penalty)
    lines = graph.lines()
    edges = graph.ends.tolist(), graph.cost.tolist(), shapely.length(lines).tolist(), farm.frame.shapes_to_lonlat(lines)
    for (first, second), cost, length_m, line in zip(*edges, strict=True):
        result.add_edge(names[first], names[second], cost=cost, length_m=length_m, geometry=line)
    return result
