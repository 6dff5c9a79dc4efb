"""Read staged files through GDAL, and stage the databases: GeoPackage, SpatiaLite and File Geodatabase."""

from __future__ import annotations

import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading import file_sizes
from windplan.reading.layer import Layer
from windplan.reading.staging import beside, stage

_HARMLESS = re.compile(r"Measured \(M\)|Non closed ring|winding order|application_id|user_version|Non-conformant|WAL")
_INDEX = re.compile(r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+) USING (rtree|fts\d)\s*\(""", re.IGNORECASE)
_GDB_FILE = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx)")


@contextmanager
def _quiet() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def declared_dimension(path: Path, layer: str | None) -> int | None:
    """Return 0, 1 or 2 for a layer that is declared to hold points, lines or areas, and is not empty."""
    with _quiet():
        info = pyogrio.read_info(path, layer=layer)
    words = {"Point": 0, "Line": 1, "Polygon": 2}
    return next((words[word] for word in words if word in str(info["geometry_type"]) and info["features"] > 0), None)


def layer_names(path: Path) -> list[str]:
    """Return the layers of a staged file that have geometry."""
    with _quiet():
        return [name for name, kind in pyogrio.list_layers(path) if kind]


def rows_where(path: Path, condition: str) -> BoolArray:
    """Tell the rows of a staged file's only layer that meet a condition in GDAL's SQL."""
    with _quiet():
        every, some = (
            pyogrio.read_dataframe(path, columns=[], read_geometry=False, fid_as_index=True, where=each).index
            for each in (None, condition)
        )
    return np.asarray(every.isin(some))


def read_gdal(path: Path, layer: str | None, name: str, table: LayerTable, **options: Any) -> Layer:
    """Return one layer of a staged file, flat, with dates as text and curves as chords."""
    with _quiet() as caught:
        info = pyogrio.read_info(path, layer=layer, **options)
        file_sizes.check_counts(name, features=info["features"])
        frame = pyogrio.read_dataframe(
            path,
            layer=layer,
            force_2d=True,
            fid_as_index=True,
            datetime_as_string=True,
            on_invalid="fix",
            **options,
        )
    # pyogrio before 0.12 parses dates all the same.
    for column in frame.select_dtypes(["datetime", "datetimetz"]):
        frame[column] = [None if moment is pd.NaT else moment.isoformat() for moment in frame[column]]
    if info["driver"] == "FlatGeobuf" and len(frame) < info["features"]:
        raise InputError(f"{name} is cut short. Copy or export it again.")
    # GDAL hides a table's key, which may be its column of ids.
    if (title := info["fid_column"]) and title not in frame and title in ("id", "ID", getattr(table, "id", None)):
        frame[title] = frame.index
    if frame.crs is not None and (frame.crs.is_engineering or frame.crs.name.lower().startswith("undefined")):
        frame = frame.set_crs(None, allow_override=True)
    found = Layer(name, frame.set_axis(range(1, len(frame) + 1))).note(f"Read as {info['driver']}.")
    remarks = [str(each.message) for each in caught if issubclass(each.category, RuntimeWarning)]
    if remark := next((each for each in remarks if not _HARMLESS.search(each)), None):
        remark = remark.replace(str(path), name).rstrip(". ")
        return found.warn(f"it is not quite as its format demands ({remark:.160}). Check it on the map.")
    return found


def stage_geopackage(path: Path, scratch: Path) -> tuple[Path, list[str], list[str]]:
    """Return the staged file, its tables of features, and its views, which are programs and are not run."""
    staged = stage(path, scratch / "data.gpkg")
    if journal := beside(path, f"{path.suffix}-wal"):
        stage(journal, scratch / "data.gpkg-wal")
    # Without a journal the file is whole, and SQLite need not write beside it.
    with closing(sqlite3.connect(f"{staged.as_uri()}?{'mode=ro' if journal else 'immutable=1'}", uri=True)) as database:
        schema = database.execute("SELECT lower(name), sql FROM sqlite_master WHERE sql IS NOT NULL").fetchall()
        plain = {name for name, sql in schema if re.match(r"CREATE TABLE\s", sql, re.IGNORECASE)}
        if "gpkg_geometry_columns" not in plain and {"geometry_columns", "spatial_ref_sys"} <= plain:
            return *_stage_spatialite(database, plain, scratch), []
        for name, sql in schema:
            if name in plain or _INDEX.match(sql) or re.match(r"CREATE (TRIGGER|INDEX|UNIQUE)\s", sql, re.IGNORECASE):
                continue
            if name.startswith(("gpkg", "rtree_")) or not re.match(r"CREATE VIEW\s", sql, re.IGNORECASE):
                raise InputError(
                    f'{path.name}: "{name}" is a virtual table or view, which could read other files. '
                    "Export the layer to a new GeoPackage."
                )
        if "gpkg_geometry_columns" not in plain:
            raise InputError(f"{path.name} is no GeoPackage with features. Export the layer as one.")
        names = [
            str(name) for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns ORDER BY rowid")
        ]
    return staged, [name for name in names if name.lower() in plain], [n for n in names if n.lower() not in plain]


def _stage_spatialite(database: sqlite3.Connection, plain: set[str], scratch: Path) -> tuple[Path, list[str]]:
    """Copy the plain tables of features to a new database, as every SpatiaLite file also has virtual ones."""
    staged = scratch / "data.sqlite"
    listed = [str(name) for (name,) in database.execute("SELECT f_table_name FROM geometry_columns")]
    database.execute("ATTACH DATABASE ? AS copy", (f"{staged.as_uri()}?mode=rwc",))
    for name in dict.fromkeys(["geometry_columns", "spatial_ref_sys", *map(str.lower, listed)]):
        if name in plain:
            quoted = '"' + name.replace('"', '""') + '"'
            database.execute(f"CREATE TABLE copy.{quoted} AS SELECT * FROM main.{quoted}")
    database.execute(
        "DELETE FROM copy.geometry_columns WHERE lower(f_table_name) NOT IN (SELECT name FROM copy.sqlite_master)"
    )
    database.commit()
    return staged, layer_names(staged)


def is_geodatabase(folder: Path) -> bool:
    """Tell a File Geodatabase by its catalogue, whatever the folder is called."""
    return beside(folder / "a00000001.gdbtable", ".gdbtable") is not None


def stage_geodatabase(folder: Path, scratch: Path) -> tuple[Path, list[str]]:
    """Return the staged folder and its layers of features."""
    staged = scratch / "data.gdb"
    staged.mkdir()
    for file in folder.iterdir():
        if _GDB_FILE.fullmatch(file.name.lower()):
            stage(file, staged / file.name.lower())
    return staged, layer_names(staged)
