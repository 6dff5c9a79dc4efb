"""Turn OpenStreetMap data into the layer that a table's role needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.layer import Layer, Shape, as_text
from windplan.reading.osm_download import download
from windplan.reading.osm_files import FORMATS, Box, Element, read_extract
from windplan.reading.osm_graphs import graph_elements, load_graph
from windplan.reading.osm_roads import MOTORWAYS, ROAD_FACTORS
from windplan.reading.osm_tags import Sought, absent_stage, is_area, is_sought, means_none
from windplan.wording import listing

Role = tuple[LayerTable, str, Shape]

_USUAL_TAGS = {
    "corridors": {"highway": list(ROAD_FACTORS)},
    "crossings": {
        "waterway": ["river", "stream", "canal"],
        "railway": ["rail", "narrow_gauge", "light_rail", "tram", "preserved"],
        "highway": list(MOTORWAYS),
    },
    "roads.entrances": {"highway": ["primary", "secondary", "tertiary"]},
    "roads.existing": {"highway": ["track", "service", "unclassified"]},
    "layouts.roads": {"highway": list(ROAD_FACTORS)},
    "layouts": {"power": ["cable", "line"]},
}
_POWER_TAGS = {"sites": "generator", "substations": "substation"}
_OFF_GROUND = ("bridge", "tunnel")
_OUT_OF_USE = ("disused", "abandoned")
# Columns that `fit_for_role` needs and then drops.
_MARKS = ["is_cut", "is_member", "absent_stage"]


def is_osm(table: LayerTable) -> bool:
    """Tell whether a table names a download, an extract or an osmnx graph."""
    if isinstance(table.file, str):
        return table.file.lower().endswith((*FORMATS, ".graphml"))
    return getattr(table, "osm", False) or callable(getattr(table.file, "adjacency", None))


class OsmReader:
    """Reads the OpenStreetMap layers of some tables, and each file only once for all of them."""

    def __init__(
        self,
        roles: Iterable[Role],
        folder: Path,
        *,
        file_boxes: Sequence[Box] = ((-180, -90, 180, 90),),
        download_boxes: Sequence[Box] = (),
    ) -> None:
        self.download_boxes = download_boxes
        self._folder = folder
        self._file_boxes = file_boxes
        self._keys: dict[Path, set[str]] = defaultdict(set)
        self._with_relations: set[Path] = set()
        self._files: dict[Path, tuple[list[Element], Any]] = {}
        for table, key, _ in roles:
            tags = _sought_tags(table, key)
            if isinstance(table.file, str):
                self._keys[self._path(table)].update(tags)
                if tags is not _USUAL_TAGS.get(key):
                    self._with_relations.add(self._path(table))

    def read(self, table: LayerTable, key: str, shape: Shape) -> Layer:
        """Return the features that `where` is to choose from. The frame's index holds their OpenStreetMap ids."""
        sought = _sought_tags(table, key)
        is_usual = sought is _USUAL_TAGS.get(key)
        name, elements, crs = self._elements(table, key, shape, sought)
        if key == "substations":
            elements = [_as_one_area(each) for each in elements]
        own = [each for each in elements if sought.keys() & each.tags.keys()]
        own = [each for each in own if _geometry(each, shape) is not None]
        members = [] if is_usual else list(_members(elements, sought, shape))
        found = [(each, _geometry(each, shape)) for each in (*own, *members)]
        named = [getattr(table, setting, None) for setting in ("factor", "by", "cost", "cost_per_m", "buffer_m", "id")]
        columns = ["name", "highway", "area", *_OFF_GROUND, *sought, *table.where, *named]
        if is_usual:
            columns += _OUT_OF_USE
        cells = {
            column: [_cell(each, column, table.where.get(column) or sought.get(column), key) for each, _ in found]
            for column in columns
            if isinstance(column, str) and column != "geometry"
        }
        geometries = np.array([geometry for _, geometry in found], dtype=object)
        frame = gpd.GeoDataFrame(pd.DataFrame(cells, dtype=object), geometry=geometries, crs=crs)
        frame["is_cut"] = np.array([each.is_cut for each, _ in found], dtype=bool)
        frame["is_member"] = np.arange(len(found)) >= len(own)
        frame["absent_stage"] = np.array([absent_stage(each.tags, table.where) for each, _ in found], dtype=object)
        layer = Layer(name, frame.set_axis([each.id for each, _ in found]), is_osm=True)
        if frame.empty:
            kind = "features" if shape == "any" else shape
            source = "the download" if table.file is None else "it"
            return layer.warn(f"{source} holds no {kind} with {_described(sought)} near the farm.")
        if is_usual:
            return _usual(layer, key)
        # Without `where`, nothing else drops the likes of landuse=no.
        return layer if table.where else layer.subset(frame[next(iter(sought))].notna().to_numpy())

    def _path(self, table: LayerTable) -> Path:
        return self._folder / Path(table.file).expanduser()

    def _elements(self, table: LayerTable, key: str, shape: Shape, sought: Sought) -> tuple[str, list[Element], Any]:
        if table.file is None:
            if not self.download_boxes:
                raise InputError(f"{key}: osm = true needs the area of a project's sites. Name a file instead.")
            elements = download(sought, self.download_boxes, key, enclosing=shape in ("areas", "any"))
            return f"OpenStreetMap {key}", elements, 4326
        if not isinstance(table.file, str):
            return key, graph_elements(table.file, key), table.file.graph.get("crs")
        path = self._path(table)
        if path not in self._files:
            self._files[path] = self._read_file(path)
        return path.name, *self._files[path]

    def _read_file(self, path: Path) -> tuple[list[Element], Any]:
        import osmium

        if path.suffix.lower() == ".graphml":
            graph = load_graph(path)
            return graph_elements(graph, path.name), graph.graph.get("crs")
        try:
            return read_extract(path, self._keys[path], self._file_boxes, relations=path in self._with_relations), 4326
        except InputError:
            raise
        except (RuntimeError, ValueError, OSError, EOFError, ExpatError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{path.name} cannot be read as OpenStreetMap data: {error}. Download or export it again."
            ) from None


def fit_for_role(layer: Layer, table: LayerTable, key: str) -> Layer:
    """Drop the chosen features that cannot play their role, and report those that the extract cuts short."""
    layer = _present(layer, key)
    if layer.frame["is_member"].any():
        # A member may be in several relations, or have the tag itself.
        is_repeated = layer.frame.geometry.to_wkb().duplicated() & layer.frame["is_member"].to_numpy()
        layer = layer.subset(~is_repeated.to_numpy())
    if key == "substations":
        layer = _areas_as_points(layer)
    if key == "corridors":
        motorway = np.isin(as_text(layer.frame["highway"]), MOTORWAYS)
        layer = layer.subset(~motorway)
        if motorway.any() or any(road in MOTORWAYS for road in table.where.get("highway", ())):
            layer = layer.warn("motorways and their links are left out of the corridors: no trench may follow them.")
    if key == "exclusions" and getattr(table, "buffer_m", None) == 0:
        flat = shapely.get_dimensions(layer.frame.geometry.to_numpy()) < 2
        if flat.any() and not flat.all():
            layer = layer.subset(~flat).warn("only its areas are excluded. Give buffer_m for its points and lines.")
    cut = np.flatnonzero(layer.frame["is_cut"])
    layer = replace(layer, frame=layer.frame.drop(columns=_MARKS))
    if not len(cut):
        return layer
    return layer.warn(
        f"the data lacks part of {listing(list(layer.frame.index[cut]))} (OpenStreetMap ids). The known parts are "
        "used, and areas are closed with a straight line. If they matter, use a wider extract."
    )


def _present(layer: Layer, key: str) -> Layer:
    """Drop the features that are only proposed, or gone."""
    stages = layer.frame["absent_stage"]
    absent = np.flatnonzero(stages.notna())
    if not len(absent):
        return layer
    stage = stages.iloc[absent[0]]
    return layer.subset(stages.isna().to_numpy()).warn(
        f"left out {listing(list(layer.frame.index[absent]))} (OpenStreetMap ids) for a tag such as {stage} = yes. "
        f"To take those too, add {stage} = [true, false] to `where` under [{key}]."
    )


def _areas_as_points(layer: Layer) -> Layer:
    """Put each area at its middle, unless a point in it stands for it already."""
    shapes = layer.frame.geometry.to_numpy()
    is_point = shapely.get_dimensions(shapes) == 0
    if is_point.all():
        return layer
    areas = shapely.make_valid(shapes)
    centroids = shapely.centroid(areas)
    middles = np.where(shapely.intersects(areas, centroids), centroids, shapely.point_on_surface(areas))
    is_marked = ~is_point & shapely.intersects(areas, shapely.multipoints(shapes[is_point]))
    layer = replace(layer, frame=layer.frame.set_geometry(middles, crs=layer.frame.crs))
    return layer.subset(~is_marked).note("An area stands at its middle.")


def _sought_tags(table: LayerTable, key: str) -> dict[str, Any]:
    """Return tags, one of which each of the table's features has."""
    for column, wanted in table.where.items():
        if wanted and not any(value is False or value == "" for value in wanted):
            anything = any(value is True for value in wanted)
            return {column: anything or sorted(as_text(pd.Series(wanted, dtype=object)))}
    if key in _USUAL_TAGS:
        return _USUAL_TAGS[key]
    if by := getattr(table, "by", None):
        return {by: True}
    example = 'landuse = "forest"'
    if key in _POWER_TAGS and getattr(table, "within", None) is None:
        example = f'power = "{_POWER_TAGS[key]}"'
    other = ', or by = "landuse" with factors' if key == "zones" else ""
    raise InputError(
        f"{key}: OpenStreetMap holds features of every kind. Choose some by their tags, as in "
        f"where = {{ {example} }}{other}."
    )


def _described(tags: dict[str, Any]) -> str:
    return " or ".join(key if values is True else f"{key} = {listing(values, 3)}" for key, values in tags.items())


def _geometry(element: Element, shape: Shape) -> shapely.Geometry | None:
    """Return what an element is in a role. Where points are wanted, an area is passed on to be placed or reported."""
    is_point = isinstance(element.shape, shapely.Point)
    if shape == "lines":
        return None if is_point else element.shape
    if element.area is not None or shape == "areas":
        return element.area
    return element.shape if shape == "any" or is_point else None


def _as_one_area(element: Element) -> Element:
    """Return a relation that groups the parts of a site as the ground between them."""
    if element.area is not None or not element.members:
        return element
    return element._replace(area=shapely.GeometryCollection([each.shape for each in element.members]).convex_hull)


def _members(elements: list[Element], sought: Sought, shape: Shape) -> Iterator[Element]:
    """Yield, with its tags, the members of each relation that has no shape itself: a route, a site, or an outline."""
    for relation in elements:
        if not relation.members or not is_sought(relation.tags, sought) or _geometry(relation, shape) is not None:
            continue
        for member in relation.members:
            member = member._replace(tags=member.tags | relation.tags)
            if not is_area(member.tags):
                member = member._replace(area=None)
            if _geometry(member, shape) is not None:
                yield member


def _cell(element: Element, column: str, wanted: Collection[Any] | bool | None, key: str) -> Any:
    """Return one value of a tag, also for a graph's edge that was merged from ways with several."""
    if key == "crossings" and column in _OFF_GROUND and isinstance(element.tags.get("osmid"), list):
        return None  # Only some unknown part of the edge is off the ground.
    value = element.tags.get(column)
    if not isinstance(value, list):
        return None if _counts_as_missing(column, value, wanted) else value

    def rank(word: str) -> tuple[Any, ...]:
        is_wanted = isinstance(wanted, Collection) and word in map(str, wanted)
        return key == "corridors" and word in MOTORWAYS, is_wanted, word != "no", ROAD_FACTORS.get(word, 0), word

    words = [word for word in map(str, value) if not _counts_as_missing(column, word, wanted)]
    return max(words, key=rank, default=None)


def _counts_as_missing(column: str, value: Any, wanted: Collection[Any] | bool | None) -> bool:
    """Tell a value such as "no" where any value or none is asked for, and that one is not named."""
    asked = wanted if isinstance(wanted, Collection) else [wanted]
    return any(isinstance(each, bool) for each in asked) and value not in asked and means_none(column, value)


def _usual(layer: Layer, key: str) -> Layer:
    tags = _USUAL_TAGS[key]
    keep = np.any([np.isin(as_text(layer.frame[column]), values) for column, values in tags.items()], axis=0)
    for column in ("area", *_OFF_GROUND) if key == "crossings" else ("area",):
        keep &= ~_is_set(layer, column)
    if key == "crossings":
        keep &= ~(_is_set(layer, "railway") & (_is_set(layer, "disused") | _is_set(layer, "abandoned")))
    else:
        keep &= ~_is_set(layer, "abandoned")
    layer = layer.subset(keep)
    if keep.any():
        return layer
    return layer.warn(f"it holds none of the usual lines for [{key}]. Choose others with `where`.")


def _is_set(layer: Layer, column: str) -> BoolArray:
    return ~np.isin(as_text(layer.frame[column]), ("", "no"))
