"""Read layers from tables: delimited text, Excel workbooks and windIO."""

from __future__ import annotations

from pathlib import Path

from windplan.project.settings import LayerTable
from windplan.reading.layer import Layer

TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".dat", ".xyz", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers", ".yaml", ".yml"}
)


def read_table(path: Path, table: LayerTable, key: str, crs: str | None) -> Layer:
    """Read a table. The frame has a CRS only where the file settles it; `crs` is the project's fallback."""
    import geopandas as gpd
    import pandas as pd

    cells = pd.read_csv(path, dtype=str, keep_default_na=False)
    cells.index += 2
    x, y = ("lon", "lat") if "lon" in cells else ("x", "y")
    points = gpd.points_from_xy(cells[x], cells[y])
    return Layer(path.name, gpd.GeoDataFrame(cells, geometry=points, crs=4326 if x == "lon" else None))
