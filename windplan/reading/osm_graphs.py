"""Read the edges of an osmnx graph, in memory or saved as GraphML."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import shapely

from windplan.errors import InputError
from windplan.reading.file_sizes import check_counts
from windplan.reading.osm_files import Element
from windplan.reading.xml_files import refuse_entities


def load_graph(path: Path) -> Any:
    """Return the graph in a GraphML file."""
    import networkx as nx
    import osmnx

    try:
        refuse_entities(path)
        return osmnx.load_graphml(path)
    except InputError:
        raise
    except (
        ExpatError,
        LookupError,
        ParseError,
        nx.NetworkXError,
        shapely.errors.ShapelyError,
        OSError,
        ValueError,
        AttributeError,
    ) as error:
        raise InputError(f"{path.name} cannot be read: {error}. Save it again with osmnx.save_graphml.") from None


def graph_elements(graph: Any, name: str) -> list[Element]:
    """Return one line for each edge and its reverse. An edge merged from several ways may have lists as tags."""
    check_counts(name, features=graph.number_of_edges())
    elements: dict[bytes, Element] = {}
    for start, end, tags in graph.edges(data=True):
        line = tags.get("geometry")
        if line is None:
            line = shapely.LineString([_position(graph, node, name) for node in (start, end)])
        ways = tags.get("osmid", len(elements) + 1)
        elements.setdefault(line.normalize().wkb, Element(min(ways) if isinstance(ways, list) else ways, tags, line))
    return list(elements.values())


def _position(graph: Any, node: Any, name: str) -> tuple[float, float]:
    try:
        return float(graph.nodes[node]["x"]), float(graph.nodes[node]["y"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{name}: node {node} of the graph has no x and y. Give a graph made by osmnx.") from None
