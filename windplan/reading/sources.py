"""Open the source that a table names, and keep the features that its role needs."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from windplan.errors import InputError
from windplan.project.settings import LayerTable, is_in_memory
from windplan.project.validation import suggest
from windplan.reading.layer import Layer, Shape, as_text
from windplan.reading.osm import OsmReader, fit_for_role, is_osm
from windplan.wording import listing

_COORDINATE_COLUMNS = [("lon", "lat"), ("longitude", "latitude"), ("x", "y"), ("easting", "northing")]
_DIMENSIONS = {"points": 0, "lines": 1, "areas": 2}


def read_layer(
    table: LayerTable, key: str, shape: Shape, *, folder: Path, crs: str | None = None, osm: OsmReader | None = None
) -> Layer:
    """Read the layer of the table called `key`. `crs` serves for a file that states none.

    `osm` is the reader that a project's OpenStreetMap layers share, which knows the project's area.
    """
    if is_osm(table):
        if isinstance(table.file, str):
            _existing_path(table, key, folder)
        layer = (osm or OsmReader([(table, key, shape)], folder)).read(table, key, shape)
    elif is_in_memory(table.file):
        frame = gpd.GeoDataFrame(geometry=table.file) if isinstance(table.file, gpd.GeoSeries) else table.file
        layer = Layer(key, frame.set_axis(range(1, len(frame) + 1)))
    else:
        layer = _read_file(_existing_path(table, key, folder), table, key, table.crs or crs)
    layer = _with_crs(layer, table.crs, crs, key)
    for column, wanted in table.where.items():
        layer = _where(layer, column, wanted, key)
    return _with_shape(fit_for_role(layer, table, key) if layer.is_osm else layer, shape, key)


def _where(layer: Layer, column: str, wanted: list[Any], key: str) -> Layer:
    """Keep the features with one of the wanted values. True stands for any value, and false for none."""
    cells = as_text(layer.column(column, f"{key}.where"))
    lowered = np.array([cell.casefold() for cell in cells], dtype=object)
    is_set = (lowered != "") & (lowered != "false")
    keep = np.isin(cells, as_text(pd.Series([value for value in wanted if not isinstance(value, bool)], dtype=object)))
    for flag in (value for value in wanted if isinstance(value, bool)):
        keep |= is_set == flag
    if keep.any() or layer.frame.empty:
        return layer.subset(keep)
    present = [f'"{cell}"' for cell, _ in Counter(cells).most_common() if cell]
    there = f'The values of "{column}" are {listing(present, 20)}' if present else f'No feature has a "{column}"'
    return layer.subset(keep).warn(f"{key}.where matches nothing. {there}.")


def _existing_path(table: LayerTable, key: str, folder: Path) -> Path:
    path = folder / Path(table.file).expanduser()
    if not path.exists():
        raise InputError(f"{table.file}: there is no such file ({key}.file). Check the path; it was sought at {path}.")
    return path


def _read_file(path: Path, table: LayerTable, key: str, crs: str | None) -> Layer:
    try:
        frame = _read_csv(path, table, crs) if path.suffix.lower() == ".csv" else _read_vector(path, table)
    except InputError:
        raise
    except (DataSourceError, DataLayerError, OSError, ValueError, LookupError) as error:
        raise InputError(f"{path.name} cannot be read: {error}. Save it again as a GeoPackage.") from None
    return Layer(path.name, frame)


def _read_vector(path: Path, table: LayerTable) -> gpd.GeoDataFrame:
    names = [name for name, kind in pyogrio.list_layers(path) if kind]
    if table.layer is None and len(names) != 1:
        raise InputError(f"{path.name} holds {len(names)} layers. Choose one with `layer`: {', '.join(names)}.")
    if table.layer is not None and table.layer not in names:
        raise InputError(f'{path.name} has no layer "{table.layer}". {suggest(table.layer, names, "layers")}')
    frame = pyogrio.read_dataframe(path, layer=table.layer or names[0], encoding=table.encoding, force_2d=True)
    return frame.set_axis(range(1, len(frame) + 1))


def _read_csv(path: Path, table: LayerTable, crs: str | None) -> gpd.GeoDataFrame:
    cells = pd.read_csv(path, dtype=str, keep_default_na=False, encoding=table.encoding or "utf-8-sig")
    cells.index += 2
    titles = {title.strip().casefold(): title for title in cells.columns}
    pair = next((pair for pair in _COORDINATE_COLUMNS if set(pair) <= set(titles)), None)
    if pair is None:
        raise InputError(f"{path.name} has no coordinate columns. Call them lon and lat, or x and y.")
    x, y = (pd.to_numeric(cells[titles[title]], errors="coerce") for title in pair)
    return gpd.GeoDataFrame(cells, geometry=shapely.points(x, y), crs=4326 if pair[0].startswith("lon") else None)


def _with_crs(layer: Layer, own: str | None, fallback: str | None, key: str) -> Layer:
    text = own or (fallback if layer.frame.crs is None else None)
    if text is None and layer.frame.crs is None:
        raise InputError(f'{layer.name} states no CRS. Give it with --crs, or under [{key}] as in crs = "EPSG:32721".')
    try:
        return replace(layer, frame=layer.frame.set_crs(CRS(text), allow_override=True)) if text else layer
    except CRSError:
        raise InputError(f'{layer.name}: "{text}" is not a known CRS. Write it as in "EPSG:32721".') from None


def _with_shape(layer: Layer, shape: Shape, key: str) -> Layer:
    geometry = layer.frame.geometry
    absent = ~np.isfinite(shapely.bounds(geometry.to_numpy())).all(axis=1)
    if shape == "points" and absent.any():
        raise InputError(
            f"{layer.name}: {layer.describe(int(absent.argmax()))} has no position. Enter it, or remove the row."
        )
    layer = replace(layer, frame=layer.frame[~absent].explode(index_parts=False))
    if shape == "any" or layer.frame.empty:
        return layer
    fits = shapely.get_dimensions(layer.frame.geometry.to_numpy()) == _DIMENSIONS[shape]
    if not fits.any():
        raise InputError(f"{layer.name} holds no {shape}, which [{key}] needs. Name another file or layer.")
    return layer.subset(fits) if fits.all() else layer.subset(fits).warn(f"only its {shape} are used.")
