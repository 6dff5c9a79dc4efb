"""Open the source that a table names, and keep the features that its role needs."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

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

_COORDINATE_COLUMNS = [("lon", "lat"), ("longitude", "latitude"), ("x", "y"), ("easting", "northing")]
_DIMENSIONS = {"points": 0, "lines": 1, "areas": 2}


def read_layer(table: LayerTable, key: str, shape: Shape, *, folder: Path, crs: str | None = None) -> Layer:
    """Read the layer of the table called `key`. `crs` serves for a file that states none."""
    if is_in_memory(table.file):
        layer = Layer(key, gpd.GeoDataFrame(table.file).set_axis(range(1, len(table.file) + 1)))
    else:
        layer = _read_file(folder / Path(table.file).expanduser(), table, key, table.crs or crs)
    layer = _with_crs(layer, table.crs, crs, key)
    for column, wanted in table.where.items():
        words = as_text(pd.Series(wanted, dtype=object))
        layer = layer.subset(np.isin(as_text(layer.column(column, f"{key}.where")), words))
    return _with_shape(layer, shape, key)


def _read_file(path: Path, table: LayerTable, key: str, crs: str | None) -> Layer:
    if not path.exists():
        raise InputError(f"{table.file}: there is no such file ({key}.file). Check the path; it was sought at {path}.")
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
