"""Prepare GML for GDAL: a copy that names no schema, no address and no other file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TextIO
from xml.sax.saxutils import escape, quoteattr

import pyogrio

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.gdal_files import layer_names, read_gdal
from windplan.reading.layer import Layer
from windplan.reading.xml_files import stream_xml
from windplan.wording import listing

GML_NAMESPACE = "http://www.opengis.net/gml"
# GDAL picks its driver by a file's first kilobytes, so these hold nothing that came from the file.
_PADDING = " " * 65_536
_GEOMETRY_PART = re.compile(
    r"(point|curve|surface|geometry|lineString|polygon)(Members?|Property|Rep)|base(Curve|Surface)|directed(Edge|Face)"
    r"|exterior|interior|geometry|position"
)
_EPSG = re.compile(r"EPSG(?:(?::[\d.]*)?:|/[\d.]+/|\.xml#)(\d+)", re.IGNORECASE)
# The names that German surveying offices use.
_ADV_CODES = {f"ETRS89_UTM{zone}": 25800 + zone for zone in (31, 32, 33)}
_ADV_CODES |= {f"DE_DHDN_3GK{zone}": 31464 + zone for zone in (2, 3, 4, 5)}


class StagedGml(NamedTuple):
    """The copy, its types of feature that have geometry, the systems that it names, and warnings."""

    path: Path
    names: list[str]
    systems: list[str]
    remarks: list[str]


def stage_gml(path: Path, name: str, encoding: str | None, scratch: Path) -> StagedGml:
    """Write the copy, and list its layers."""
    staged = scratch / "data.gml"
    for is_single in (False, True):
        with staged.open("w", encoding="utf-8") as file:
            copy = _Copy(file, name, is_single=is_single)
            stream_xml(path.read_bytes(), name, encoding, start=copy.start, end=copy.end, text=copy.text)
        if copy.has_members:
            break
    with _columns_as_text():
        return StagedGml(staged, layer_names(staged), list(copy.systems), copy.remarks())


def read_gml(gml: StagedGml, layer: str, name: str, table: LayerTable) -> Layer:
    """Return one type of feature, with its columns as they were typed."""
    with _columns_as_text():
        found = read_gdal(gml.path, layer, name, table)
    if found.frame.crs is None and len(gml.systems) > 1:
        raise InputError(
            f"{name}: its geometries are in different coordinate systems ({listing(gml.systems)}). "
            "Export them all in one."
        )
    return replace(found.warn(*gml.remarks), decimal=".")


@contextmanager
def _columns_as_text() -> Iterator[None]:
    """With no schema GDAL guesses each column's type, and would turn the id 007 into 7."""
    before = pyogrio.get_gdal_config_option("GML_FIELDTYPES")
    pyogrio.set_gdal_config_options({"GML_FIELDTYPES": "ALWAYS_STRING"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({"GML_FIELDTYPES": before})


def _local(name: str) -> str:
    return name.rpartition(":")[2]


class _Copy:
    """Writes the elements of a document as a parser meets them, under a root of its own.

    `is_single` is for a document that is one feature or one geometry, and no collection.
    """

    def __init__(self, file: TextIO, name: str, *, is_single: bool) -> None:
        self.has_members = False
        self._is_single = is_single
        self.systems: dict[str, None] = {}
        self._file = file
        self._name = name
        self._depth = 0
        self._counts: Counter[str] = Counter()
        # The element just opened, if it has a link and so far no content.
        self._link: tuple[str, str] | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._link = None
        self._depth += 1
        if self._depth == 1:
            self._start_root(attributes)
            if not self._is_single:
                return
            self._file.write("<gml:featureMember><feature>")
        self.has_members |= tag.lower().endswith(("member", "members")) and not _GEOMETRY_PART.fullmatch(_local(tag))
        kept = ""
        for title, value in attributes.items():
            local = _local(title)
            if local in ("href", "remoteSchema"):
                self._link = _local(tag), value
            elif local == "srsName":
                kept += self._system(tag, value)
            elif not local.lower().endswith("schemalocation"):
                kept += f" {title}={quoteattr(value)}"
        self._file.write(f"<{tag}{kept}>")

    def _start_root(self, attributes: dict[str, str]) -> None:
        self._file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<FeatureCollection xmlns:gml="{GML_NAMESPACE}">')
        self._file.write(_PADDING)
        matched = attributes.get("numberMatched", "")
        returned = attributes.get("numberReturned", "")
        if "next" in attributes or (matched.isdecimal() and returned.isdecimal() and int(returned) < int(matched)):
            self._counts["cut short"] += 1

    def _system(self, tag: str, text: str) -> str:
        """Return a srsName that is only a code. URNs and /def/ addresses promise the CRS's official order of axes."""
        adv = re.match(r"urn:adv:crs:(ETRS89_UTM\d\d|DE_DHDN_3GK\d)", text)
        if adv and adv[1] in _ADV_CODES:
            code, prefix = f"EPSG:{_ADV_CODES[adv[1]]}", ""
        elif re.search(r"CRS:?84h?$", text):
            code, prefix = "EPSG:4326", ""
        elif match := _EPSG.search(text):
            is_official = text.lower().startswith("urn:") or "/def/crs" in text
            code, prefix = f"EPSG:{match[1]}", "urn:ogc:def:crs:" if is_official else ""
        else:
            return ""
        if not tag.endswith(("Envelope", "Box")):
            self.systems[code] = None
        return f' srsName="{prefix}{code.replace(":", "::") if prefix else code}"'

    def end(self, tag: str) -> None:
        if self._link:
            self._count_link(*self._link)
            self._link = None
        self._depth -= 1
        if self._depth:
            self._file.write(f"</{tag}>")
        elif self._is_single:
            self._file.write(f"</{tag}></feature></gml:featureMember></FeatureCollection>")
        else:
            self._file.write("</FeatureCollection>")

    def _count_link(self, tag: str, target: str) -> None:
        if _GEOMETRY_PART.fullmatch(tag):
            raise InputError(
                f"{self._name}: parts of its geometry are links (xlink), which are not followed. "
                "Export it with each geometry written out, or as a GeoPackage."
            )
        if tag in ("member", "featureMember") and not target.startswith("#"):
            self._counts["linked"] += 1

    def text(self, text: str) -> None:
        self._file.write(escape(text))

    def remarks(self) -> list[str]:
        remarks = []
        if self._counts["cut short"]:
            remarks.append("the server sent only some of the features. Download a smaller area, or every page.")
        if self._counts["linked"]:
            remarks.append(f"{self._counts['linked']:,} of its features are only links, which are not followed.")
        return remarks
