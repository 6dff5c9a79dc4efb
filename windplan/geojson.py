"""GeoJSON as RFC 7946 has it, and strict JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame


def geojson_text(features: GeoDataFrame) -> str:
    """Return features in WGS84 as a FeatureCollection with one feature on each line."""
    shapes = shapely.to_geojson(shapely.orient_polygons(features.geometry.to_numpy()))
    records = pd.DataFrame(features.drop(columns=features.geometry.name)).to_dict("records")
    lines = [
        f'{{"type": "Feature", "properties": {json_text(record)}, "geometry": {shape}}}'
        for record, shape in zip(records, shapes, strict=True)
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"


def json_text(value: Any, *, indent: int | None = None) -> str:
    """Return any value as JSON, with null for what is missing or not finite, and text for what JSON has no type for."""
    return json.dumps(_plain(value), ensure_ascii=False, allow_nan=False, indent=indent)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if pd.isna(value):
        return None
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
