"""Tell what a vector file, archive or folder holds, and choose among its layers.

A format is known by its content, and only those named here are opened.
"""

from __future__ import annotations

import os
import re
import sqlite3
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory, mkdtemp

import pandas as pd
import shapely
from pyproj.exceptions import ProjError

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.project.validation import suggest
from windplan.reading import file_sizes, gdal_files
from windplan.reading.dxf_files import read_dxf
from windplan.reading.geojson_files import read_geojson
from windplan.reading.gpx_files import read_gpx
from windplan.reading.kml_files import read_kml
from windplan.reading.layer import Layer, Shape
from windplan.reading.roles import DIMENSIONS, fitted, sought_shape
from windplan.reading.shapefiles import read_shapefile, shapefile_dimension
from windplan.reading.staging import beside, head, is_junk, stage, unpack
from windplan.reading.xml_files import parse_xml
from windplan.wording import listing

_MAIN_SUFFIXES = {".shp", ".gpkg", ".fgb", ".kml", ".kmz", ".gpx", ".dxf", ".geojson", ".geojsonl", ".geojsons"}
_PART_SUFFIXES = {".shx", ".dbf", ".prj", ".cpg"}
_PACKED_SUFFIXES = _MAIN_SUFFIXES | _PART_SUFFIXES | {".json", ".gdbtable", ".gdbtablx", ".gpkg-wal"}
_SIGNATURES = {
    "shapefile": rb"\x00\x00\x27\x0a",
    "geopackage": rb"SQLite format 3\x00",
    "flatgeobuf": rb"fgb\x03fgb[\x00\x01]",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "dxf": rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?\s*(999\s*\n|0\s+SECTION)",
}
_FORMATS = "a shapefile, GeoPackage, File Geodatabase, FlatGeobuf, KML, KMZ, DXF, GPX, GeoJSON or a table"
_DAMAGE = (
    *(OSError, ValueError, LookupError, RuntimeError, EOFError, ArithmeticError, struct.error, sqlite3.Error),
    *(zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError, ProjError),
)


@dataclass(frozen=True)
class _Entry:
    """A layer that has not been read yet. `group` is the column by which `layer` chooses inside it."""

    name: str
    place: str
    read: Callable[[], Layer]
    dimension: Callable[[], int | None] = lambda: None
    group: str | None = None


def read_vector(path: Path, table: LayerTable, key: str, shape: Shape) -> tuple[Layer, str | None]:
    """Return a layer, and the column that holds its features' folder or CAD layer, if it has one.

    The setting `layer` is left for the caller to apply to that column.
    """
    with TemporaryDirectory(prefix="windplan-", ignore_cleanup_errors=True) as scratch:
        try:
            drawn_as: Shape = "points" if key == "inspect" else shape
            entries = _Contents(path.name, table, drawn_as, Path(scratch)).entries(path)
            return _chosen(_named_apart(entries), path.name, table, key, shape)
        except InputError:
            raise
        except _DAMAGE as error:
            cause = re.sub(re.escape(scratch) + r"[^\s'\"]*", path.name, str(error)).split(";")[0].rstrip(". ")
            raise InputError(f"{path.name} cannot be read: {cause:.200}. Save it again as a GeoPackage.") from None


def _format(path: Path) -> str | None:
    start = head(path)
    if known := next((form for form, signature in _SIGNATURES.items() if re.match(signature, start)), None):
        return known
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    if text.startswith((b"{", b"[", b"//", b"/*")):
        return "geojson"
    return "xml" if text.startswith(b"<") else None


@dataclass(frozen=True)
class _Contents:
    """Lists the layers in what the planner named, which messages call `name`."""

    name: str
    table: LayerTable
    shape: Shape
    scratch: Path

    def entries(self, path: Path) -> list[_Entry]:
        if path.is_dir():
            return self._folder(path)
        if path.suffix.lower() in _PART_SUFFIXES and (main := beside(path, ".shp")):
            path = main
        elif path.suffix.lower() in (".gdbtable", ".gdbtablx") or path.name == "gdb":
            return self._folder(path.parent)
        if _format(path) == "zip" and path.suffix.lower() != ".kmz":
            unpack(path, folder := self._room(), lambda place: place.suffix.lower() in _PACKED_SUFFIXES)
            return self._folder(folder)
        return self._file(path, path.name)

    def _room(self) -> Path:
        return Path(mkdtemp(dir=self.scratch))

    def _folder(self, top: Path) -> list[_Entry]:
        entries, seen = [], 0
        for parent, folders, files in os.walk(top):
            seen += len(files) + len(folders)
            if seen > file_sizes.MOST_MEMBERS:
                raise InputError(
                    f"{self.name} holds more than {file_sizes.MOST_MEMBERS:,} files. Name the one you want."
                )
            folder = Path(parent)
            folders[:] = sorted(each for each in folders if not is_junk(PurePath(each)))
            if gdal_files.is_geodatabase(folder):
                staged, names = gdal_files.stage_geodatabase(folder, self._room())
                entries += self._tables(staged, names, folder.relative_to(top).as_posix())
                continue
            for path in (folder / file for file in sorted(files) if not is_junk(PurePath(file))):
                is_layer = path.suffix.lower() in _MAIN_SUFFIXES or path.suffix.lower() == ".json"
                if not (is_layer and path.is_file() and path.resolve().is_relative_to(top.resolve())):
                    continue
                if path.suffix.lower() != ".json" or b'"Feature' in head(path):
                    entries += self._file(path, path.relative_to(top).as_posix())
        return entries

    def _file(self, path: Path, place: str) -> list[_Entry]:
        file_sizes.check_size(path.name, path.stat().st_size)
        form, name = _format(path), self.name
        if form == "geopackage":
            staged, names, views = gdal_files.stage_geopackage(path, self._room())
            return self._tables(staged, names, place) + [_Entry(n, place, partial(self._view, n)) for n in views]
        if form == "flatgeobuf":
            staged = stage(path, self._room() / "data.fgb")
            return [_Entry(path.stem, place, cache(partial(gdal_files.read_gdal, staged, None, name, self.table)))]
        if form == "shapefile":
            read = cache(partial(read_shapefile, path, name, self.table, self._room()))
            return [_Entry(path.stem, place, read, partial(shapefile_dimension, path))]
        if form is None:
            cause = "is empty" if not path.stat().st_size else "is in no format that windplan knows"
            raise InputError(f"{path.name} cannot be read: it {cause}. Save it as {_FORMATS}.")
        file_sizes.check_size(path.name, path.stat().st_size, file_sizes.MOST_DOCUMENT_BYTES)
        if form == "geojson":
            return [_Entry(path.stem, place, cache(lambda: read_geojson(path.read_bytes(), name, self.table)))]
        if form == "dxf":
            return [_Entry(path.stem, place, cache(partial(read_dxf, path, name, self.table, self.shape)), group="cad")]
        if form == "zip":
            return [_Entry(path.stem, place, cache(partial(self._kmz, path)), group="folder")]
        is_gpx = re.search(rb"<(\w+:)?gpx[\s>]", head(path).replace(b"\0", b""))
        return [_Entry(path.stem, place, cache(partial(self._xml, path)), group="gpx" if is_gpx else "folder")]

    def _tables(self, staged: Path, names: list[str], place: str) -> list[_Entry]:
        return [
            _Entry(
                name,
                place,
                cache(partial(gdal_files.read_gdal, staged, name, self.name, self.table)),
                partial(gdal_files.declared_dimension, staged, name),
            )
            for name in names
        ]

    def _view(self, name: str) -> Layer:
        raise _ViewError(f'{self.name}: "{name}" is a view, which is not run. Export it as a layer of its own.')

    def _xml(self, path: Path) -> Layer:
        root = parse_xml(path.read_bytes(), self.name, self.table.encoding)
        if root.tag == "gpx":
            return read_gpx(root, self.name)
        if root.tag in ("kml", "Document", "Folder", "Placemark"):
            return read_kml({path.name: root}, self.name)
        raise InputError(f"{path.name} cannot be read: it is XML, but neither KML nor GPX. Save it as {_FORMATS}.")

    def _kmz(self, path: Path) -> Layer:
        file_sizes.check_archive(path)
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
            members = [each for each in members if not is_junk(PurePath(each.filename))]
            file_sizes.check_size(
                f"{path.name}, unpacked,", sum(m.file_size for m in members), file_sizes.MOST_DOCUMENT_BYTES
            )
            roots = {}
            for member in members:
                with archive.open(member) as file:
                    roots[member.filename] = parse_xml(file.read(member.file_size), self.name, self.table.encoding)
        if not roots:
            raise InputError(f"{path.name} holds no KML file. Save it again from Google Earth.")
        return read_kml(roots, self.name)


class _ViewError(InputError):
    """A layer is a view of a database."""


def _named_apart(entries: list[_Entry]) -> list[_Entry]:
    counts = Counter(entry.name for entry in entries)
    return [entry if counts[entry.name] == 1 else replace(entry, name=_long_name(entry)) for entry in entries]


def _long_name(entry: _Entry) -> str:
    return entry.place if PurePath(entry.place).stem == entry.name else f"{entry.place}/{entry.name}"


def _chosen(entries: list[_Entry], name: str, table: LayerTable, key: str, shape: Shape) -> tuple[Layer, str | None]:
    if not entries:
        raise InputError(f"{name} holds no layer. Name {_FORMATS}; unpack a table or a nested archive first.")
    if len(entries) == 1 and (table.layer is None or entries[0].group):
        return entries[0].read(), entries[0].group
    if table.layer is not None:
        named = [entry for entry in entries if entry.name == table.layer] or [
            entry
            for entry in entries
            if table.layer.casefold()
            in (each.casefold() for each in (entry.name, entry.place, PurePath(entry.place).name))
        ]
        if len(named) != 1:
            names = [entry.name for entry in entries]
            raise InputError(f'{name} has no layer "{table.layer}". {suggest(table.layer, names, "layers")}')
        return named[0].read().note(f'Its layer "{named[0].name}" is read.'), None
    if key == "inspect":
        return _together(entries), None
    fitting = _fitting(entries, sought_shape(table, key, shape))
    if len(fitting) != 1:
        kind = "features" if shape == "any" else shape
        names = [f'"{entry.name}"' for entry in fitting or entries]
        raise InputError(
            f"{name} holds {len(entries)} layers, {len(fitting) or 'none'} of them with {kind}. "
            f"Choose one with `layer` under [{key}]: {listing(names, 30)}."
        )
    note = f'Of its {len(entries)} layers, "{fitting[0].name}" is read: no other has the geometry that [{key}] needs.'
    return fitting[0].read().note(note), fitting[0].group


def _fitting(entries: list[_Entry], shape: Shape) -> list[_Entry]:
    """Return the layers with a shape. Closed lines count as areas where no layer has true ones."""

    def holds(entry: _Entry, *, trusting: bool) -> bool:
        if trusting and (dimension := entry.dimension()) is not None:
            return shape == "any" or dimension == DIMENSIONS[shape]
        try:
            return fitted(entry.read(), shape)
        except _ViewError:
            return False

    found = [entry for entry in entries if holds(entry, trusting=True)]
    return found if found or shape != "areas" else [entry for entry in entries if holds(entry, trusting=False)]


def _together(entries: list[_Entry]) -> Layer:
    """Return all layers as one, in the CRS of the first."""
    layers, remarks = {}, []
    for entry in entries:
        try:
            layers[entry.name] = entry.read()
        except _ViewError as error:
            remarks.append(str(error))
        file_sizes.check_counts(entry.place, features=sum(len(layer.frame) for layer in layers.values()))
    filled = {name: layer for name, layer in layers.items() if len(layer.frame)} or layers
    first = next(iter(filled.values()), None) or entries[0].read()
    crs = next((layer.frame.crs for layer in filled.values() if layer.frame.crs), None)
    frames = []
    for name, layer in filled.items():
        remarks += layer.warnings
        if crs and not layer.frame.crs:
            remarks.append(f'{first.name}: its layer "{name}" states no CRS, and is left out. Choose it with `layer`.')
        else:
            frames.append((layer.frame.to_crs(crs) if crs else layer.frame).assign(layer=name))
    frame = pd.concat([each.astype(dict.fromkeys(each.columns.drop("geometry"), object)) for each in frames])
    whole = replace(first, frame=frame.set_axis(range(1, len(frame) + 1)), warnings=tuple(remarks))
    return whole.note(f"It holds {len(entries)} layers: {listing([entry.name for entry in entries], 30)}.")
