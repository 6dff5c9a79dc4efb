"""A frame's columns, brought down to the types that every format has."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from windplan.geojson import json_text

_NULLABLE = {"boolean": "boolean", "integer": "Int64", "floating": "float64", "mixed-integer-float": "float64"}


def plain_features(features: GeoDataFrame) -> GeoDataFrame:
    """Return features whose columns hold only truth values, numbers, times without a zone, or text."""
    titles = features.columns.drop(features.geometry.name)
    columns = {str(title): _plain(features[title]) for title in titles}
    return GeoDataFrame(columns, geometry=features.geometry).reset_index(drop=True)


def records(features: GeoDataFrame) -> list[dict[str, Any]]:
    """Return each feature's properties as they are in GeoJSON."""
    rows: list[dict[str, Any]] = json.loads(json_text(properties(features).to_dict("records")))
    return rows


def properties(features: GeoDataFrame) -> pd.DataFrame:
    return pd.DataFrame(features.drop(columns=features.geometry.name))


def as_text(column: pd.Series) -> pd.Series:
    """Return a column as text: dates in ISO 8601, lists and tables as JSON, and None for what is missing."""
    values = json.loads(json_text(column.tolist()))
    texts = [value if value is None or isinstance(value, str) else json_text(value) for value in values]
    # A NUL would end the text in GDAL, and half a surrogate pair has no UTF-8.
    texts = [text and text.replace("\0", "\ufffd").encode("utf-8", "replace").decode() for text in texts]
    return pd.Series(texts, index=column.index, dtype=object)


def _plain(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return column
    dtype = _NULLABLE.get(pd.api.types.infer_dtype(column, skipna=True))
    if dtype is None or (dtype == "Int64" and any(abs(int(value)) >= 2**63 for value in column.dropna())):
        return as_text(column)
    return column.astype("Float64").astype(dtype) if dtype == "float64" else column.astype(dtype)
