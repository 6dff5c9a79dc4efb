"""Turn OpenStreetMap data into the layer that a table's role needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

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
from windplan.wording import listing

Role = tuple[LayerTable, str, Shape]

_USUAL_TAGS = {
    "corridors": {"highway": list(ROAD_FACTORS)},
    "crossings": {
        "waterway": ["river", "stream", "canal"],
        "railway": ["rail", "narrow_gauge", "light_rail", "tram", "preserved"],
        "highway": list(MOTORWAYS),
    },
}
_OFF_GROUND = ("bridge", "tunnel")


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
        self._folder, self._file_boxes, self._download_boxes = folder, file_boxes, download_boxes
        self._keys: dict[Path, set[str]] = defaultdict(set)
        self._with_areas: set[Path] = set()
        self._files: dict[Path, tuple[list[Element], Any]] = {}
        for table, key, shape in roles:
            tags = _sought_tags(table, key)
            if isinstance(table.file, str):
                self._keys[self._path(table)].update(tags)
                if shape in ("areas", "any"):
                    self._with_areas.add(self._path(table))

    def read(self, table: LayerTable, key: str, shape: Shape) -> Layer:
        """Return the features that `where` is to choose from. The frame's index holds their OpenStreetMap ids."""
        sought = _sought_tags(table, key)
        name, elements, crs = self._elements(table, key, sought)
        found = [(each, _geometry(each, shape)) for each in elements if sought.keys() & each.tags.keys()]
        found = [(each, geometry) for each, geometry in found if geometry is not None]
        named = [getattr(table, setting, None) for setting in ("factor", "by", "cost", "buffer_m", "id")]
        columns = ["name", "highway", "area", *_OFF_GROUND, *sought, *table.where, *named]
        cells = {
            column: [_cell(each, column, table.where.get(column) or sought.get(column), key) for each, _ in found]
            for column in columns
            if isinstance(column, str) and column != "geometry"
        }
        geometries = np.array([geometry for _, geometry in found], dtype=object)
        frame = gpd.GeoDataFrame(pd.DataFrame(cells, dtype=object), geometry=geometries, crs=crs)
        frame["is_cut"] = np.array([each.is_cut for each, _ in found], dtype=bool)
        layer = Layer(name, frame.set_axis([each.id for each, _ in found]), is_osm=True)
        if frame.empty:
            kind = "features" if shape == "any" else shape
            source = "the download" if table.file is None else "it"
            return layer.warn(f"{source} holds no {kind} with {_described(sought)} near the farm.")
        return _usual(layer, key) if sought is _USUAL_TAGS.get(key) else layer

    def _path(self, table: LayerTable) -> Path:
        return self._folder / Path(table.file).expanduser()

    def _elements(self, table: LayerTable, key: str, sought: dict[str, Any]) -> tuple[str, list[Element], Any]:
        if table.file is None:
            if not self._download_boxes:
                raise InputError(f"{key}: osm = true needs the area of a project's sites. Name a file instead.")
            return f"OpenStreetMap {key}", download(sought, self._download_boxes, key), 4326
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
            return read_extract(path, self._keys[path], self._file_boxes, relations=path in self._with_areas), 4326
        except (RuntimeError, ValueError, OSError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{path.name} cannot be read as OpenStreetMap data: {error}. Download or export it again."
            ) from None


def fit_for_role(layer: Layer, table: LayerTable, key: str) -> Layer:
    """Drop the chosen features that cannot play their role, and report those that the extract cuts short."""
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
    layer = replace(layer, frame=layer.frame.drop(columns="is_cut"))
    if not len(cut):
        return layer
    return layer.warn(
        f"the file lacks part of {listing(list(layer.frame.index[cut]))} (OpenStreetMap ids). The known parts are "
        "used, and areas are closed with a straight line. If they matter, use a wider extract."
    )


def _sought_tags(table: LayerTable, key: str) -> dict[str, Any]:
    """Return tags as osmnx takes them, one of which each of the table's features has."""
    for column, wanted in table.where.items():
        if wanted and not any(value is False or value == "" for value in wanted):
            anything = any(value is True for value in wanted)
            return {column: anything or sorted(as_text(pd.Series(wanted, dtype=object)))}
    if key in _USUAL_TAGS:
        return _USUAL_TAGS[key]
    if by := getattr(table, "by", None):
        return {by: True}
    other = ', or by = "landuse" with factors' if key == "zones" else ""
    raise InputError(
        f"{key}: OpenStreetMap holds features of every kind. Choose some by their tags, as in "
        f'where = {{ landuse = "forest" }}{other}.'
    )


def _described(tags: dict[str, Any]) -> str:
    return " or ".join(key if values is True else f"{key} = {listing(values, 3)}" for key, values in tags.items())


def _geometry(element: Element, shape: Shape) -> shapely.Geometry | None:
    if shape == "areas" or (shape == "any" and element.area is not None):
        return element.area
    is_point = isinstance(element.shape, shapely.Point)
    return element.shape if shape == "any" or is_point == (shape == "points") else None


def _cell(element: Element, column: str, wanted: Collection[Any] | bool | None, key: str) -> Any:
    """Return one value of a tag, also for a graph's edge that was merged from ways with several."""
    if key == "crossings" and column in _OFF_GROUND and isinstance(element.tags.get("osmid"), list):
        return None  # Only some unknown part of the edge is off the ground.
    value = element.tags.get(column)
    if not isinstance(value, list):
        return value

    def rank(word: str) -> tuple[Any, ...]:
        is_wanted = isinstance(wanted, Collection) and word in map(str, wanted)
        return key == "corridors" and word in MOTORWAYS, is_wanted, word != "no", ROAD_FACTORS.get(word, 0), word

    return max(map(str, value), key=rank, default=None)


def _usual(layer: Layer, key: str) -> Layer:
    tags = _USUAL_TAGS[key]
    keep = np.any([np.isin(as_text(layer.frame[column]), values) for column, values in tags.items()], axis=0)
    for column in ("area", *_OFF_GROUND) if key == "crossings" else ("area",):
        keep &= ~_is_set(layer, column)
    layer = layer.subset(keep)
    return layer if keep.any() else layer.warn(f"it holds none of the usual {key}. Choose others with `where`.")


def _is_set(layer: Layer, column: str) -> BoolArray:
    return ~np.isin(as_text(layer.frame[column]), ("", "no"))
