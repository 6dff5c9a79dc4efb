"""Read the features with certain tags, near a farm, from an OpenStreetMap extract.

The file is streamed through pyosmium. Its own area builder and GDAL's driver are not used, because they drop the
polygons that are invalid or cut by the extract's edge.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.reading import file_sizes
from windplan.reading.osm_replies import json_elements, refuse_bare_middles, write_extract, xml_elements
from windplan.reading.osm_tags import is_area
from windplan.reading.osm_xml import Extras, opened, read_extras

Box = tuple[float, float, float, float]

FORMATS = {".osm": "osm", ".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2", ".pbf": "pbf", ".osm.json": "json"}
_AREA_RELATIONS = ("multipolygon", "boundary")


class Element(NamedTuple):
    """A node, way or relation. A way's `shape` is its line, and `area` is what it encloses, if it is an area.

    A relation has its nodes and ways near the farm as `members`, or else None.
    """

    id: int
    tags: dict[str, Any]
    shape: shapely.Geometry | None
    area: shapely.Geometry | None = None
    is_cut: bool = False
    members: tuple[Element, ...] | None = None


class _Relation(NamedTuple):
    id: int
    tags: dict[str, str]
    nodes: list[int]
    ways: list[int]


class _Way(NamedTuple):
    id: int
    tags: dict[str, str]
    lonlat: FloatArray  # NaN where the file lacks the node
    is_closed: bool


def check_extract(path: Path) -> None:
    """Refuse an extract or a graph that is too large, packed or unpacked."""
    status = path.stat()
    if path.suffix.lower() in (".gz", ".bz2"):
        _check_packed(path, status.st_mtime_ns, status.st_size, file_sizes.MOST_UNPACKED_BYTES)
    else:
        is_document = path.suffix.lower() in (".graphml", ".json")
        file_sizes.check_size(
            path.name, status.st_size, file_sizes.MOST_DOCUMENT_BYTES if is_document else file_sizes.MOST_EXTRACT_BYTES
        )


@lru_cache(maxsize=16)
def _check_packed(path: Path, *_state: int) -> None:
    """Unpack a file once, however many tables name it."""
    file_sizes.check_archive(path)


def read_extract(path: Path, keys: Collection[str], boxes: Sequence[Box], *, relations: bool) -> list[Element]:
    """Return the elements that have one of the tag `keys` and reach into one of the boxes, by kind and id.

    One that the file repeats, as merged extracts and Overpass replies do, counts once.
    """
    form = next(form for ending, form in FORMATS.items() if path.name.lower().endswith(ending))
    extras = read_extras(path) if form.startswith("osm") else Extras()
    if form != "json" and not extras.is_folded:
        return _elements(_Extract(path, form, extras), keys, boxes, relations=relations)
    with TemporaryDirectory(prefix="windplan-") as scratch:
        plain = Path(scratch, "reply.osm.pbf")
        _rewrite_reply(path, form, plain)
        return read_extract(plain, keys, boxes, relations=relations)


def _rewrite_reply(path: Path, form: str, plain: Path) -> None:
    """Write a saved Overpass reply that pyosmium cannot read as an extract that it can."""
    try:
        with opened(path) as file:
            elements = json_elements(path) if form == "json" else xml_elements(file)
        refuse_bare_middles(path.name, elements)
        write_extract(elements, plain)
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path.name} is no Overpass reply with positions ({error!r:.80}). "
            "End the query with `out geom`, and download it again."
        ) from None


def _elements(extract: _Extract, keys: Collection[str], boxes: Sequence[Box], *, relations: bool) -> list[Element]:
    import osmium

    nodes: dict[int, Element] = {}
    found: dict[int, _Relation] = {}
    kinds = osmium.osm.NODE | osmium.osm.WAY
    for item in extract.items(kinds | osmium.osm.RELATION if relations else kinds, osmium.filter.KeyFilter(*keys)):
        if item.is_way():
            extract.add_way(item, boxes)
        elif item.is_relation():
            members = dict.fromkeys((each.type, each.ref) for each in item.members)
            own_nodes, own_ways = ([ref for kind, ref in members if kind == wanted] for wanted in "nw")
            found[item.id] = _Relation(item.id, dict(item.tags), own_nodes, own_ways)
        elif item.location.valid() and _meets(np.array([[item.lon, item.lat]]), boxes):
            nodes[item.id] = Element(item.id, dict(item.tags), shapely.Point(item.lon, item.lat))
    elements = [nodes[number] for number in sorted(nodes)]
    elements += [_way_element(way) for _, way in sorted(extract.take_ways().items()) if _meets(way.lonlat, boxes)]
    ways = extract.ways_by_id({member for relation in found.values() for member in relation.ways})
    joined = (_relation_element(found[number], ways, extract, boxes) for number in sorted(found))
    return elements + [element for element in joined if element]


def _relation_element(
    relation: _Relation, ways: dict[int, _Way], extract: _Extract, boxes: Sequence[Box]
) -> Element | None:
    known = [ways[member] for member in relation.ways if member in ways]
    members = [_way_element(way) for way in known if _meets(way.lonlat, boxes)]
    if relation.tags.get("type", "multipolygon") not in _AREA_RELATIONS:
        for node in relation.nodes:
            lonlat = np.array([extract.position(node)])
            if np.isfinite(lonlat).all() and _meets(lonlat, boxes):
                members.append(Element(node, {}, shapely.Point(lonlat[0])))
        return Element(relation.id, relation.tags, None, members=tuple(members)) if members else None
    lonlat = np.vstack([way.lonlat for way in known] or [np.full((1, 2), np.nan)])
    if not _meets(lonlat, boxes):
        return None
    is_cut = len(known) < len(relation.ways) or bool(np.isnan(lonlat).any())
    area = _enclosed([way.lonlat for way in known])
    return Element(relation.id, relation.tags, None, area, is_cut or area.is_empty, tuple(members))


class _Extract:
    """A file, and the positions of its nodes once it has been read."""

    def __init__(self, path: Path, form: str, extras: Extras) -> None:
        import osmium

        self._file = osmium.io.File(str(path.absolute()), form)
        self._extras = extras
        with osmium.io.Reader(self._file, osmium.osm.NOTHING) as reader:
            if reader.header().has_multiple_object_versions:
                raise InputError(f"{path.name} holds OpenStreetMap's history or changes. Give an extract of one date.")
        # XML may list its nodes last and in any order, which the compact store cannot look up.
        self._positions = osmium.index.create_map("flex_mem" if form == "pbf" else "sparse_mem_map")
        self._factory = osmium.geom.WKBFactory()
        self._ways: list[_Way] = []
        self._unplaced: list[tuple[int, dict[str, str], list[int]]] = []

    def items(self, kinds: Any, *filters: Any) -> Iterator[Any]:
        import osmium

        placing = osmium.NodeLocationsForWays(self._positions)
        placing.ignore_errors()
        with osmium.io.Reader(self._file, kinds) as reader:
            for item in osmium.OsmFileIterator(reader, placing, *filters):
                if not (self._extras.deleted and (item.type_str(), item.id) in self._extras.deleted):
                    yield item

    def add_way(self, way: Any, boxes: Sequence[Box] | None = None) -> None:
        import osmium

        try:
            wkb = self._factory.create_linestring(way)
        except (osmium.InvalidLocationError, RuntimeError):
            if len(way.nodes) > 1:
                self._unplaced.append((way.id, dict(way.tags), [node.ref for node in way.nodes]))
            return
        lonlat = np.frombuffer(bytes.fromhex(wkb), offset=9).reshape(-1, 2)
        if boxes is None or _meets(lonlat, boxes):
            self._ways.append(_Way(way.id, dict(way.tags), lonlat, way.is_closed()))

    def take_ways(self) -> dict[int, _Way]:
        """Return the ways added so far, with the nodes that came after them in the file."""
        ways = self._ways + [
            _Way(number, tags, np.array([self.position(ref) for ref in refs]), refs[0] == refs[-1])
            for number, tags, refs in self._unplaced
        ]
        self._ways, self._unplaced = [], []
        # Overpass repeats a relation's ways without their tags.
        return {way.id: way for way in sorted(ways, key=lambda way: bool(way.tags))}

    def ways_by_id(self, ids: set[int]) -> dict[int, _Way]:
        import osmium

        if ids:
            for way in self.items(osmium.osm.WAY, *([osmium.filter.IdFilter(ids)] if min(ids) >= 0 else [])):
                if way.id in ids:
                    self.add_way(way)
        return self.take_ways()

    def position(self, node: int) -> tuple[float, float]:
        """Return a node's longitude and latitude, or NaN if the file lacks it."""
        if node < 0:
            return self._drawn_nodes.get(node, (np.nan, np.nan))
        with suppress(KeyError):
            if (found := self._positions.get(node)).valid():
                return found.lon, found.lat
        return self._extras.positions.get(node, (np.nan, np.nan))

    @cached_property
    def _drawn_nodes(self) -> dict[int, tuple[float, float]]:
        """An editor gives negative ids to what has not been uploaded, and the store holds none of those."""
        import osmium

        nodes: Any = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}


def _meets(lonlat: FloatArray, boxes: Sequence[Box]) -> bool:
    """Compare boxes. What has no known position passes, so that it can be reported."""
    (left, bottom), (right, top) = np.fmin.reduce(lonlat).tolist(), np.fmax.reduce(lonlat).tolist()
    return any(not (right < west or left > east or top < south or bottom > north) for west, south, east, north in boxes)


def _way_element(way: _Way) -> Element:
    missing = np.isnan(way.lonlat[:, 0])
    is_cut = bool(missing.any())
    known = way.lonlat[~missing]
    area = None
    if way.is_closed and is_area(way.tags):
        area = shapely.Polygon(known if len(known) >= 3 else None)
    if not is_cut:
        return Element(way.id, way.tags, shapely.linestrings(known), area)
    runs = [run[~np.isnan(run[:, 0])] for run in np.split(way.lonlat, np.flatnonzero(missing))]
    return Element(way.id, way.tags, shapely.MultiLineString([run for run in runs if len(run) > 1]), area, is_cut)


def _enclosed(ways: list[FloatArray]) -> shapely.Geometry:
    """Join a relation's ways into rings, closing open ones straight, and return what an odd number of them enclose."""
    known = [lonlat[~np.isnan(lonlat[:, 0])] for lonlat in ways]
    joined = shapely.line_merge(shapely.MultiLineString([lonlat for lonlat in known if len(lonlat) > 1]))
    # Rings that touch at a node are left in pieces by the merge.
    faces, *rest = shapely.polygonize_full(shapely.get_parts(joined))
    rings = [*shapely.get_exterior_ring(shapely.get_parts(faces)), *(line for lines in rest for line in lines.geoms)]
    if all(line.is_closed for line in shapely.get_parts(joined)):
        rings = list(shapely.get_parts(joined))
    areas = [shapely.Polygon(ring.coords) for ring in rings if len(ring.coords) >= 3]
    valid = shapely.make_valid(np.array(areas, dtype=object), method="structure", keep_collapsed=False)
    return reduce(shapely.symmetric_difference, valid, shapely.Polygon())
