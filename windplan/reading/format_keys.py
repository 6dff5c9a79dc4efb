"""Which keys of a layer's table each kind of source can act on. The others are refused, so that none is ignored."""

from __future__ import annotations

import re

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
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
    "a raster": (*_COLUMNS, "layer", "encoding", "decimal", "swap_xy", "where", "by", "id", "skip_unplaced"),
}


def refuse_idle_keys(table: LayerTable, key: str, source: str) -> None:
    """Refuse the keys that can have no effect on a kind of source."""
    idle = table.keys_given(_IDLE_KEYS[source])
    if "encoding" in idle and source != "a raster" and re.fullmatch(r"utf[-_]?8", str(table.encoding), re.IGNORECASE):
        idle.remove("encoding")  # That is how these sources are read.
    if idle:
        subject = table.file if isinstance(table.file, str) else key
        names = listing([f"{key}.{name}" for name in idle])
        cure = "it" if len(idle) == 1 else "them"
        raise InputError(f"{subject}: {names} cannot apply to {source}. Remove {cure}.")
