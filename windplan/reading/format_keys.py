"""The keys of a layer's table that a kind of source cannot act on.

Most get a warning, as the layer is still what the planner means. Those whose neglect would change it are refused.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.project.idle_keys import no_effect
from windplan.project.layer_tables import LayerTable
from windplan.projections import converted
from windplan.reading.layer import Layer, as_text
from windplan.reading.location import parse_crs
from windplan.wording import listing

_COLUMNS = ("x", "y", "wkt")
_IDLE_KEYS = {
    "a table of text": ("layer",),
    "a workbook": ("encoding",),
    "a windIO file": (*_COLUMNS, "decimal"),
    "a file with its own geometry": _COLUMNS,
    "a format that is always in UTF-8": ("encoding",),
    "OpenStreetMap data": (*_COLUMNS, "layer", "encoding"),
    "a GeoDataFrame": (*_COLUMNS, "layer", "encoding"),
    "a raster": (*_COLUMNS, "layer", "encoding", "decimal", "by", "id", "skip_unplaced"),
}
_REFUSED_KEYS = {"a raster": ("swap_xy", "where")}
# Columns of positions that are this near to the geometry only repeat it: about 30 m.
_SAME_PLACE_M, _SAME_PLACE_DEG = 30.0, 0.0003


def idle_key_remarks(table: LayerTable, key: str, source: str) -> list[str]:
    """Return the warning, if there is one, about the keys that can have no effect on a kind of source."""
    if refused := table.keys_given(_REFUSED_KEYS.get(source, ())):
        subject = table.file if isinstance(table.file, str) else key
        names = listing([f"{key}.{name}" for name in refused])
        raise InputError(f"{subject}: {names} cannot apply to {source}. {_removal(refused)}.")
    idle = table.keys_given(_IDLE_KEYS[source])
    if "encoding" in idle and source != "a raster" and re.fullmatch(r"utf[-_]?8", str(table.encoding), re.IGNORECASE):
        idle.remove("encoding")  # That is how these sources are read.
    return [no_effect([f"{key}.{name}" for name in idle], f"on {source}. {_removal(idle)}")] if idle else []


def _removal(keys: list[str]) -> str:
    return "Remove it" if len(keys) == 1 else "Remove them"


def refuse_other_positions(layer: Layer, table: LayerTable, key: str, fallback_crs: str | None) -> None:
    """Refuse `x` and `y`, or `wkt`, that name columns with positions other than a layer's own geometry."""
    stated = _stated_xy(layer, table)
    if stated is None:
        return
    crs = layer.frame.crs
    middles = _middles(layer.frame.geometry.to_numpy())
    for system in (crs, CRS(4326), *([parse_crs(fallback_crs, layer.name)] if fallback_crs else [])):
        apart = np.abs(converted(middles, crs, system) - stated)
        if not (apart > (_SAME_PLACE_DEG if system.is_geographic else _SAME_PLACE_M)).any():
            return
    given = table.keys_given(_COLUMNS)
    raise InputError(
        f"{layer.name} has its own geometry, which differs from the columns of "
        f"{listing([f'{key}.{name}' for name in given])}. {_removal(given)}, or save the columns as a CSV file."
    )


def _stated_xy(layer: Layer, table: LayerTable) -> FloatArray | None:
    """Return the positions in the columns that a table names, if the layer has those."""
    columns = {str(title).casefold(): layer.frame[title] for title in layer.frame if title != layer.frame.geometry.name}
    x, y, wkt = (
        columns.get(name.casefold()) if isinstance(name, str) else None for name in (table.x, table.y, table.wkt)
    )
    if x is not None and y is not None:
        return np.column_stack([pd.to_numeric(as_text(axis), errors="coerce") for axis in (x, y)]).astype(float)
    return None if wkt is None else _middles(shapely.from_wkt(as_text(wkt), on_invalid="ignore"))


def _middles(shapes: np.ndarray) -> FloatArray:
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    return (bounds[:, :2] + bounds[:, 2:]) / 2
