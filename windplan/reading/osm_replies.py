"""Turn a reply of an Overpass server into a plain extract, so that one reader serves for files and downloads."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import Element

from windplan.errors import InputError

Json = dict[str, Any]

_KINDS = ("node", "way", "relation")
# `out geom` gives positions without their nodes. The nodes made for them have ids far above OpenStreetMap's own.
_MISSING_NODE = 2**50


def cut_short(name: str, remark: str) -> InputError:
    """Return the error about a saved reply with a server's remark."""
    return InputError(
        f'{name} is incomplete: the server stopped early, saying "{" ".join(remark.split()):.200}". '
        "Download it again, with a smaller area or a longer timeout."
    )


def json_elements(path: Path) -> list[Json]:
    """Return the elements of a reply that was saved as JSON."""
    reply = json.loads(path.read_bytes())
    if "remark" in reply:
        raise cut_short(path.name, str(reply["remark"]))
    return list(reply["elements"])


def xml_elements(file: IO[bytes]) -> list[Json]:
    """Return the elements of a reply that was saved as XML, as JSON would have them."""
    from defusedxml.ElementTree import iterparse

    elements = []
    for _, item in iterparse(file):
        if item.tag in _KINDS:
            tags = {tag.attrib["k"]: tag.attrib["v"] for tag in item.iterfind("tag")}
            members = [
                {"type": member.attrib["type"], "ref": int(member.attrib["ref"]), **_whereabouts(member)}
                for member in item.iterfind("member")
            ]
            elements.append(
                {"type": item.tag, "id": int(item.attrib["id"]), "tags": tags, "members": members, **_whereabouts(item)}
            )
            item.clear()
    return elements


def _whereabouts(item: Element) -> Json:
    vertices = item.findall("nd")
    found = _position(item) | {"nodes": [int(each.attrib["ref"]) for each in vertices if "ref" in each.attrib]}
    if any(geometry := [_position(each) for each in vertices]):
        found["geometry"] = geometry
    if (middle := item.find("center")) is not None:
        found["center"] = _position(middle)
    return found


def _position(item: Element) -> Json:
    return {axis: float(item.attrib[axis]) for axis in ("lon", "lat") if axis in item.attrib}


def refuse_bare_middles(name: str, elements: list[Json]) -> None:
    """Refuse a reply to `out center` that lacks the shapes. A setback from a middle would be too small."""
    nodes = {each["id"] for each in elements if each["type"] == "node"}
    ways = [each for each in elements if each["type"] == "way"]
    has_shapes = any("geometry" in way or (way.get("nodes") and nodes.issuperset(way["nodes"])) for way in ways)
    if not has_shapes and any("center" in each for each in elements):
        raise InputError(
            f"{name} has only the middles of its ways and relations. End the query with `out geom` in place of "
            "`out center`, and download it again."
        )


def write_extract(elements: list[Json], path: Path) -> None:
    """Write the elements of replies once each, and in the order that the format asks for."""
    import osmium
    from osmium.osm import mutable

    # A reply repeats a relation's members without their tags.
    tagged_last = sorted(_unfolded(elements), key=lambda each: bool(each.get("tags")))
    unique = {(_KINDS.index(each["type"]), each["id"]): each for each in tagged_last}
    with osmium.SimpleWriter(path) as writer:
        for _, element in sorted(unique.items()):
            common = {"id": element["id"], "tags": element.get("tags", {})}
            if element["type"] == "node":
                writer.add_node(mutable.Node(location=(element["lon"], element["lat"]), **common))
            elif element["type"] == "way":
                writer.add_way(mutable.Way(nodes=element["nodes"], **common))
            else:
                members = [(each["type"][0], each["ref"], each.get("role", "")) for each in element["members"]]
                writer.add_relation(mutable.Relation(members=members, **common))


def _unfolded(elements: list[Json]) -> Iterator[Json]:
    """Yield the elements, and the ways and nodes that `out geom` has written inside them."""
    inner = [
        member | {"id": member["ref"]}
        for element in elements
        for member in element.get("members", ())
        if "geometry" in member or "lat" in member
    ]
    nodes: dict[tuple[float, float], int] = {}
    for element in (*inner, *elements):
        if "geometry" not in element:
            yield element
            continue
        refs = list(element.get("nodes") or [_MISSING_NODE] * len(element["geometry"]))
        for at, vertex in enumerate(element["geometry"]):
            # A vertex outside the box of `out geom(box)` has no position.
            if vertex:
                refs[at] = nodes.setdefault((vertex["lon"], vertex["lat"]), _MISSING_NODE + 1 + len(nodes))
        yield element | {"nodes": refs}
    for (lon, lat), number in nodes.items():
        yield {"type": "node", "id": number, "lon": lon, "lat": lat}
