"""The route graph for users to take away."""

from __future__ import annotations

import networkx as nx
import numpy as np

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.routing.graph import RouteGraph


def to_networkx(farm: Farm, graph: RouteGraph, length_price: float, penalty: FloatArray) -> nx.MultiGraph:
    """Return the route graph in WGS84. Sites and substations go by their ids, and other nodes by integers."""
    names = [*farm.terminal_ids, *range(len(graph.xy) - graph.terminals)]
    kinds = ["substation"] * len(farm.substations) + ["site"] * len(farm.sites)
    kinds += ["junction"] * (len(names) - len(kinds))
    penalties = np.zeros(len(names))
    penalties[len(farm.substations) : graph.terminals] = penalty

    result = nx.MultiGraph(crs="EPSG:4326")
    lonlat = farm.frame.to_lonlat(graph.xy).tolist()
    for name, kind, (x, y), own_penalty in zip(names, kinds, lonlat, penalties.tolist(), strict=True):
        result.add_node(name, kind=kind, x=x, y=y, penalty=own_penalty)
    lines = graph.lines()
    costs = graph.costs(length_price).tolist()
    edges = graph.ends.tolist(), costs, graph.length_m.tolist(), farm.frame.shapes_to_lonlat(lines)
    for (first, second), cost, length_m, line in zip(*edges, strict=True):
        result.add_edge(names[first], names[second], cost=cost, length_m=length_m, geometry=line)
    return result
