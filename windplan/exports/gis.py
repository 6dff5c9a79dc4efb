"""GeoPackage and shapefiles, written by GDAL."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from windplan.errors import InputError
from windplan.exports.archive import zipped
from windplan.exports.columns import as_text, properties
from windplan.exports.quantities import excel_csv

_NAME_BYTES = 10
_TEXT_BYTES = 254


class _ExactCrs(CRS):
    """Gets a CRS to GDAL as it is. pyogrio would pass the code of one that is only alike, or WKT1, which some lack."""

    def to_epsg(self, min_confidence: int = 100) -> int | None:
        return super().to_epsg(min_confidence)

    def to_wkt(self, *_: Any, **__: Any) -> str:
        return super().to_wkt()


def geopackage(frames: Mapping[str, GeoDataFrame], crs: CRS) -> bytes:
    """Return a GeoPackage with one layer for each frame."""
    with _scratch("GeoPackage") as folder:
        path = folder / "plan.gpkg"
        for name, features in frames.items():
            # The planner's own columns may well be called "fid" or "geom".
            taken = {title.casefold() for title in features.columns}
            own = {"FID": _free_name("fid", taken), "GEOMETRY_NAME": _free_name("geom", taken)}
            features = features.set_crs(_ExactCrs(crs), allow_override=True)
            # Programs on an older GDAL warn of any version after 1.2.
            _write(features, path, layer=name, layer_options=own, dataset_options={"VERSION": "1.2"})
        return path.read_bytes()


def shapefiles(frames: Mapping[str, GeoDataFrame], prj: str) -> tuple[bytes, list[str]]:
    """Return a zip with one shapefile for each frame and tables of what had to be cut, and warnings."""
    titles: list[tuple[str, str, str]] = []
    long_texts: list[tuple[str, int, str, str]] = []
    with _scratch("shapefiles") as folder:
        for name, features in frames.items():
            columns = {}
            for title, short in short_names(properties(features).columns).items():
                columns[short], whole = _dbase_column(features[title])
                titles.append((name, short, title))
                long_texts += [(name, row + 1, short, text) for row, text in whole.items()]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                unplaced = GeoDataFrame(columns, geometry=features.geometry).set_crs(None, allow_override=True)
                _write(unplaced, folder / f"{name}.shp", encoding="UTF-8")
            (folder / f"{name}.prj").write_text(prj, encoding="utf-8")
        files: dict[str, str | bytes] = {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
    files["columns.csv"] = excel_csv([("layer", "column", "full_name"), *titles])
    if not long_texts:
        return zipped(files), []
    files["long-texts.csv"] = excel_csv([("layer", "row", "column", "text"), *long_texts])
    warning = f"Shapefiles cut text at {_TEXT_BYTES} bytes. long-texts.csv in the zip has what was cut in full."
    return zipped(files), [warning]


def short_names(titles: Iterable[str]) -> dict[str, str]:
    """Return a dBASE name for each title. Titles that fit keep their names before any that is cut gets one."""
    plain = {title: "".join(c if c.isalnum() else "_" for c in title) or "column" for title in titles}
    taken, names = {"geometry"}, {}
    for title in sorted(plain, key=lambda title: _cut(plain[title], _NAME_BYTES) != title):
        names[title] = _free_name(plain[title], taken)
        taken.add(names[title].casefold())
    return {title: names[title] for title in plain}


def _free_name(name: str, taken: set[str]) -> str:
    endings = chain([""], (f"_{number}" for number in count(1)))
    names = (_cut(name, _NAME_BYTES - len(ending)) + ending for ending in endings)
    return next(name for name in names if name.casefold() not in taken)


def _cut(text: str, most_bytes: int) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore")


def _dbase_column(column: pd.Series) -> tuple[pd.Series, dict[int, str]]:
    """Return a column as dBASE can hold it, and by row the texts that had to be cut."""
    if column.dtype.kind == "b":
        return column, {}
    if column.dtype.kind in "if":
        # Numbers are stored as digits without an exponent: 15 after the point, or 18 of an integer.
        size = column.dropna().astype(float).abs()
        if ((size == 0) | size.between(1e-6, 1e17)).all():
            return column, {}
    texts = as_text(column)
    whole = {row: text for row, text in enumerate(texts) if text and len(text.encode()) > _TEXT_BYTES}
    return pd.Series([text and _cut(text, _TEXT_BYTES) for text in texts], index=texts.index, dtype=object), whole


def _write(features: GeoDataFrame, path: Path, **options: Any) -> None:
    # Only frames of lines can be empty, and GDAL cannot tell the type from no features.
    pyogrio.write_dataframe(features, path, geometry_type="LineString" if features.empty else None, **options)


@contextmanager
def _scratch(what: str) -> Iterator[Path]:
    try:
        with TemporaryDirectory(prefix="windplan-") as folder:
            yield Path(folder)
    except (OSError, DataSourceError, DataLayerError) as error:
        raise InputError(
            f"cannot write the {what} ({error}). Make room in the temporary folder, or choose another format."
        ) from None
