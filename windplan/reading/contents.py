"""Tell what a vector file, archive or folder holds.

A format is known by its content, and only those named here are opened.
"""

from __future__ import annotations

import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path, PurePath
from tempfile import mkdtemp

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading import file_sizes, gdal_files
from windplan.reading.dxf_files import read_dxf
from windplan.reading.format_keys import idle_key_remarks
from windplan.reading.geojson_files import read_geojson, topology_layers
from windplan.reading.gml_files import GML_NAMESPACE, read_gml, stage_gml
from windplan.reading.gpx_files import read_gpx
from windplan.reading.kml_files import read_kml
from windplan.reading.layer import Layer, Shape
from windplan.reading.mapinfo_files import MIF_SIGNATURE, TAB_SIGNATURE, mapinfo_header, read_mapinfo
from windplan.reading.shapefiles import read_shapefile, shapefile_dimension
from windplan.reading.staging import beside, head, is_junk, stage, unpack, unpack_gzip
from windplan.reading.xml_files import parse_xml
from windplan.sidecars import OF_GEOPACKAGES, OF_MAPINFO, OF_SHAPEFILES

_COMMON_SUFFIXES = {".shp", ".gpkg", ".fgb", ".kml", ".kmz", ".gpx", ".dxf", ".geojson", ".geojsonl", ".geojsons"}
_MAIN_SUFFIXES = _COMMON_SUFFIXES | {".gml", ".mif", ".geojsonseq", ".topojson", ".esrijson"}
# In a folder, files with these endings count only if they begin as a layer does.
_SHARED_SUFFIXES = {
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), rb'"(Feature|Topology|arcs"|esriGeometry|spatialReference)'),
    ".xml": rb"(?s)<(\w+:)?(FeatureCollection|featureMembers?|XPlanAuszug|AX_Bestandsdatenauszug)\b",
    ".tab": TAB_SIGNATURE + rb"(?s:.*)\sfields\s",
}
_PACKED_SUFFIXES = {*_MAIN_SUFFIXES, *_SHARED_SUFFIXES, *OF_SHAPEFILES, *OF_MAPINFO, *OF_GEOPACKAGES}
_PACKED_SUFFIXES |= {".dat", ".gdbtable", ".gdbtablx"}
_XML_HEAD_BYTES = 65_536
_SIGNATURES = {
    "shapefile": rb"\x00\x00\x27\x0a",
    "geopackage": rb"SQLite format 3\x00",
    "flatgeobuf": rb"fgb\x03fgb[\x00\x01]",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "dxf": rb"AutoCAD Binary DXF|(\xef\xbb\xbf)?\s*(999\s*\n|0\s+SECTION)",
    "tab": TAB_SIGNATURE,
    "mif": MIF_SIGNATURE,
}
FORMATS = "a shapefile, GeoPackage, File Geodatabase, GeoJSON, GML, MapInfo table, KML, DXF, GPX or a table"
_NOT_READ = {
    rb"AC10\d\d": "is a DWG drawing. Save it as DXF in CAD",
    rb"[\x08\xc8]\x09\xfe\x02": "is a DGN drawing. Save it as DXF in CAD",
    rb"PAR1": "is a Parquet file. Save it as a GeoPackage",
}


@dataclass(frozen=True)
class Entry:
    """A layer that has not been read yet. `group` is the column by which `layer` chooses inside it."""

    name: str
    place: str
    read: Callable[[], Layer]
    dimension: Callable[[], int | None] = lambda: None
    group: str | None = None
    # GML, MapInfo and the like often come beside the same data in a commoner format.
    is_exchange: bool = False


def _fail(error: InputError) -> Layer:
    raise error


def _format(path: Path) -> str | None:
    start = head(path)
    if known := next((form for form, signature in _SIGNATURES.items() if re.match(signature, start)), None):
        return known
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n")
    if text.startswith((b"{", b"[", b"//", b"/*")):
        return "geojson"
    return "xml" if text.startswith(b"<") else None


@dataclass(frozen=True)
class Contents:
    """Lists the layers in what the planner named, which messages call `name`."""

    name: str
    table: LayerTable
    key: str
    shape: Shape
    scratch: Path

    def entries(self, path: Path) -> list[Entry]:
        if path.is_dir():
            return self._folder(path)
        if path.suffix.lower() in OF_SHAPEFILES and (main := beside(path, ".shp")):
            path = main
        elif header := mapinfo_header(path):
            path = header
        elif path.suffix.lower() == ".gz":
            path = unpack_gzip(path, self._room())
        elif path.suffix.lower() in (".gdbtable", ".gdbtablx") or path.name == "gdb":
            return self._folder(path.parent)
        if _format(path) == "zip" and path.suffix.lower() != ".kmz":
            unpack(path, folder := self._room(), lambda place: place.suffix.lower() in _PACKED_SUFFIXES)
            return self._folder(folder)
        return self._file(path, path.name)

    def _room(self) -> Path:
        return Path(mkdtemp(dir=self.scratch))

    def _folder(self, top: Path) -> list[Entry]:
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
                is_layer = path.suffix.lower() in _MAIN_SUFFIXES or path.suffix.lower() in _SHARED_SUFFIXES
                if not (is_layer and path.is_file() and path.resolve().is_relative_to(top.resolve())):
                    continue
                if re.search(_SHARED_SUFFIXES.get(path.suffix.lower(), b""), head(path)):
                    entries += self._member(path, path.relative_to(top).as_posix())
        return entries

    def _member(self, path: Path, place: str) -> list[Entry]:
        """List a file of a folder. A fault in one of an exchange format counts only if that file is read."""
        suffix = path.suffix.lower()
        if suffix in _COMMON_SUFFIXES or (suffix == ".json" and b'"Feature' in head(path)):
            return self._file(path, place)
        try:
            entries = self._file(path, place)
        except InputError as error:
            entries = [Entry(path.stem, place, partial(_fail, error))]
        return [replace(entry, is_exchange=True) for entry in entries]

    def _file(self, path: Path, place: str) -> list[Entry]:
        file_sizes.check_size(path.name, path.stat().st_size)
        form, name = _format(path), self.name
        if form == "geopackage":
            staged, names, views = gdal_files.stage_geopackage(path, self._room())
            return self._tables(staged, names, place) + [Entry(n, place, partial(self._view, n)) for n in views]
        if form == "flatgeobuf":
            staged = stage(path, self._room() / "data.fgb")
            return [Entry(path.stem, place, cache(partial(self._utf8, staged, None)))]
        if form == "shapefile":
            read = cache(partial(read_shapefile, path, name, self.table, self._room()))
            return [Entry(path.stem, place, read, partial(shapefile_dimension, path))]
        if form in ("tab", "mif"):
            return [Entry(path.stem, place, cache(partial(read_mapinfo, path, name, self.table, self._room())))]
        if form is None:
            for signature, cure in _NOT_READ.items():
                if re.match(signature, head(path)):
                    raise InputError(f"{path.name} cannot be read: it {cure}.")
            cause = "is empty" if not path.stat().st_size else "is in no format that windplan knows"
            raise InputError(f"{path.name} cannot be read: it {cause}. Save it as {FORMATS}.")
        file_sizes.check_size(path.name, path.stat().st_size, file_sizes.MOST_DOCUMENT_BYTES)
        if form == "geojson" and (objects := topology_layers(path.read_bytes(), name, self.table)) is not None:
            return [Entry(title, place, partial(objects.__getitem__, title)) for title in objects]
        if form == "geojson":
            return [Entry(path.stem, place, cache(lambda: read_geojson(path.read_bytes(), name, self.table)))]
        if form == "dxf":
            return [Entry(path.stem, place, cache(partial(read_dxf, path, name, self.table, self.shape)), group="cad")]
        if form == "zip":
            return [Entry(path.stem, place, cache(partial(self._kmz, path)), group="folder")]
        start = head(path, _XML_HEAD_BYTES).replace(b"\0", b"")
        is_gpx = re.search(rb"<(\w+:)?gpx[\s>]", start)
        if GML_NAMESPACE.encode() in start and not is_gpx and not re.search(rb"<(\w+:)?kml[\s>]", start):
            gml = stage_gml(path, name, self.table.encoding, self._room())
            return [Entry(each, place, cache(partial(read_gml, gml, each, name, self.table))) for each in gml.names]
        return [Entry(path.stem, place, cache(partial(self._xml, path)), group="gpx" if is_gpx else "folder")]

    def _tables(self, staged: Path, names: list[str], place: str) -> list[Entry]:
        return [
            Entry(
                name,
                place,
                cache(partial(self._utf8, staged, name)),
                partial(gdal_files.declared_dimension, staged, name),
            )
            for name in names
        ]

    def _utf8(self, staged: Path, layer: str | None) -> Layer:
        remarks = idle_key_remarks(self.table, self.key, "a format that is always in UTF-8")
        return gdal_files.read_gdal(staged, layer, self.name, self.table).warn(*remarks)

    def _view(self, name: str) -> Layer:
        raise ViewError(f'{self.name}: "{name}" is a view, which is not run. Export it as a layer of its own.')

    def _xml(self, path: Path) -> Layer:
        root = parse_xml(path.read_bytes(), self.name, self.table.encoding)
        if root.tag == "gpx":
            return read_gpx(root, self.name)
        if root.tag in ("kml", "Document", "Folder", "Placemark"):
            return read_kml({path.name: root}, self.name)
        raise InputError(f"{path.name} cannot be read: it is XML, but not KML, GPX or GML. Save it as {FORMATS}.")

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


class ViewError(InputError):
    """A layer is a view of a database."""
