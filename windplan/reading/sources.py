"""Open the source that a table names, and keep the features that its role needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.fields import is_in_memory
from windplan.project.layer_tables import LayerTable
from windplan.project.validation import suggest
from windplan.reading.dxf_files import without_rotor_circles
from windplan.reading.file_sizes import check_counts, check_size
from windplan.reading.kml_files import FOLDER_SEPARATOR
from windplan.reading.layer import Layer, Shape, as_text
from windplan.reading.location import placed, swapped
from windplan.reading.osm import OsmReader, fit_for_role, is_osm
from windplan.reading.osm_files import check_extract
from windplan.reading.roles import with_shape
from windplan.reading.staging import existing_path
from windplan.reading.tables import TABLE_SUFFIXES, read_table
from windplan.reading.vectors import read_vector
from windplan.wording import listing


def read_layer(
    table: LayerTable, key: str, shape: Shape, *, folder: Path, crs: str | None = None, osm: OsmReader | None = None
) -> Layer:
    """Read the layer of the table called `key`. `crs` serves for a file that states none.

    `osm` is the reader that a project's OpenStreetMap layers share, which knows the project's area.
    """
    group, is_vector = None, False
    if is_osm(table):
        if isinstance(table.file, str):
            check_extract(existing_path(table.file, f"{key}.file", folder))
        layer = (osm or OsmReader([(table, key, shape)], folder)).read(table, key, shape)
    elif is_in_memory(table.file):
        frame = gpd.GeoDataFrame(geometry=table.file) if isinstance(table.file, gpd.GeoSeries) else table.file
        layer = Layer(key, frame.set_axis(range(1, len(frame) + 1)))
    else:
        path = existing_path(str(table.file), f"{key}.file", folder)
        is_vector = path.is_dir() or path.suffix.lower() not in TABLE_SUFFIXES
        if is_vector:
            layer, group = read_vector(path, table, key, shape)
        else:
            check_size(path.name, path.stat().st_size)
            layer = read_table(path, table, key, table.crs or crs)
    layer = replace(layer, decimal=getattr(table, "decimal", None) or layer.decimal)
    vertices = int(shapely.get_num_coordinates(layer.frame.geometry.to_numpy()).sum())
    check_counts(layer.name, features=len(layer.frame), vertices=vertices)
    if group and table.layer is not None:
        layer = _in_group(layer, group, table.layer)
    for column, wanted in table.where.items():
        layer = _where(layer, column, wanted, key)
    layer = with_shape(
        fit_for_role(layer, table, key) if layer.is_osm else layer, table, key, shape, may_skip=is_vector
    )
    if group == "cad" and len(layer.frame) and (shape == "points" or key == "inspect"):
        layer = without_rotor_circles(layer)
    if group in ("cad", "folder") and table.layer is None and not table.where and key != "inspect":
        layer = _from_all_groups(layer, group, key, shape)
    return placed(swapped(layer) if table.swap_xy else layer, table.crs, crs, key)


def _in_folders(layer: Layer, names: Collection[str]) -> BoolArray:
    """Tell the features that lie in one of some KML folders, or in a folder inside it."""
    paths = as_text(layer.frame["folder_path"])
    return np.array([any(each in names for each in (path, *path.split(FOLDER_SEPARATOR))) for path in paths], bool)


def _in_group(layer: Layer, group: str, name: str) -> Layer:
    """Apply `layer` to a file whose layers are KML folders, CAD layers or the kinds of GPX."""
    if layer.frame.empty:
        return layer
    if group == "folder":
        keep = _in_folders(layer, [name])
        names = [each for path in dict.fromkeys(layer.frame["folder_path"]) for each in path.split(FOLDER_SEPARATOR)]
    else:
        names = list(as_text(layer.frame["layer"]))
        keep = np.array([each.casefold() == name.casefold() for each in names])
    if not keep.any():
        raise InputError(f'{layer.name} has no layer "{name}". {suggest(name, list(dict.fromkeys(names)), "layers")}')
    return layer.subset(keep)


def _from_all_groups(layer: Layer, group: str, key: str, shape: Shape) -> Layer:
    """Say so when a role draws on several folders or CAD layers. A drawing's points are seldom all of one kind."""
    column = "layer" if group == "cad" else "folder"
    counts = Counter(as_text(layer.frame[column])) if len(layer.frame) else Counter()
    if len(counts) < 2:
        return layer
    found = listing([f'"{name}" ({count})' for name, count in counts.items()], 20)
    cure = f"Choose one with `layer` under [{key}], or several with where = {{ {column} = [...] }}."
    if group == "cad" and shape == "points":
        raise InputError(f"{layer.name} has points, blocks or circles on {len(counts)} layers: {found}. {cure}")
    return layer.warn(f"[{key}] takes features from {len(counts)} {column}s: {found}. Are some not meant? {cure}")


def _where(layer: Layer, column: str, wanted: list[Any], key: str) -> Layer:
    """Keep the features with one of the wanted values. True stands for any value, and false for none."""
    cells = as_text(layer.column(column, f"{key}.where"))
    lowered = np.array([cell.casefold() for cell in cells], dtype=object)
    is_set = (lowered != "") & (lowered != "false")
    texts = as_text(pd.Series([value for value in wanted if not isinstance(value, bool)], dtype=object))
    keep = np.isin(cells, texts)
    if column == "folder" and "folder_path" in layer.frame:
        keep |= _in_folders(layer, set(texts))
    for flag in (value for value in wanted if isinstance(value, bool)):
        keep |= is_set == flag
    if keep.any() or layer.frame.empty:
        return layer.subset(keep)
    present = [f'"{cell}"' for cell, _ in Counter(cells).most_common() if cell]
    there = f'The values of "{column}" are {listing(present, 20)}' if present else f'No feature has a "{column}"'
    return layer.subset(keep).warn(f"{key}.where matches nothing. {there}.")
