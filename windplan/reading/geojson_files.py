"""Read GeoJSON, also in the forms that came before RFC 7946, as one feature a line, and in its dialects."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.features import Feature, collection, even_odd, layer_of, line, polygon
from windplan.reading.file_sizes import check_counts
from windplan.reading.json_dialects import Json, Topology, from_esri, from_json_fg, is_esri
from windplan.reading.layer import Layer
from windplan.reading.tables.systems import stated_crs
from windplan.reading.text import decode

_BETWEEN = re.compile(r"[\s\x1e\x1a\x00\ufeff]*")
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_CODE = re.compile(r"(EPSG|ESRI)(?:(?:[:/][\d.]*)?[:/]|\.xml#| )(\d+)/?$", re.IGNORECASE)


def read_geojson(data: bytes, name: str, table: LayerTable) -> Layer:
    """Return the features of a GeoJSON, Esri JSON or JSON-FG text, with their properties as they were typed."""
    return _layer(_parsed(data, name, table), name, table)


def topology_layers(data: bytes, name: str, table: LayerTable) -> dict[str, Layer] | None:
    """Return the objects of a TopoJSON text by their names, or nothing if it is another kind of JSON."""
    if b'"Topology"' not in data.replace(b"\0", b""):
        return None
    parsed = _parsed(data, name, table)
    document = parsed.documents[0]
    if not isinstance(document, dict) or document.get("type") != "Topology":
        return None
    try:
        topology = Topology(document, name)
        collections = {title: topology.collection(title) for title in document["objects"]}
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError):
        raise InputError(f"{name} is no valid TopoJSON: an arc or an object is faulty. Export it again.") from None
    return {
        title: _layer(parsed._replace(documents=[each], dialect="TopoJSON"), name, table)
        for title, each in collections.items()
    }


class _Parsed(NamedTuple):
    documents: list[Any]
    encoding: str
    remarks: list[str]
    dialect: str = "GeoJSON"


def _parsed(data: bytes, name: str, table: LayerTable) -> _Parsed:
    decoded = decode(data, table.encoding, name)
    text = decoded.text
    check_counts(name, features=text.count('"Feature"'), vertices=text.count("["))
    is_guess = not (table.encoding or decoded.encoding.startswith("utf"))
    cure = "Save it as UTF-8, or name its `encoding`." if is_guess else "Correct it, or export it again."
    try:
        documents = list(_documents(text, name, cure))
    except InputError:
        documents = list(_documents(_without_hand_edits(text), name, cure))
    remarks = [decoded.remark("line")] if decoded.spoiled_lines else []
    if is_guess:
        remarks.append(f"it is not in UTF-8, and {decoded.encoding} is assumed. Do its names look wrong? {cure}")
    if re.search(r'"exceededTransferLimit"\s*:\s*true', text) or _is_one_page(documents):
        remarks.append("the server sent only some of the features. Download a smaller area, or every page.")
    return _Parsed(documents, decoded.encoding, remarks)


def _is_one_page(documents: list[Any]) -> bool:
    """Tell a reply of a WFS or an OGC API that has fewer features than its query matched."""
    pages = [each for each in documents if isinstance(each, dict) and isinstance(each.get("features"), list)]
    if not pages:
        return False
    matched = pages[0].get("numberMatched", pages[0].get("totalFeatures"))
    if isinstance(matched, int):
        return sum(len(page["features"]) for page in pages) < matched
    links = pages[-1].get("links")
    return isinstance(links, list) and any(isinstance(link, dict) and link.get("rel") == "next" for link in links)


def _layer(parsed: _Parsed, name: str, table: LayerTable) -> Layer:
    found = [each for document in parsed.documents for each in _items(document, {}, name)]
    dialect = parsed.dialect
    if any(is_esri(item) for item, _ in found):
        dialect = "Esri JSON"
        items = [from_esri(item, parent, name) for item, parent in found]
    elif any(isinstance(item.get("place"), dict) and not item.get("geometry") for item, _ in found):
        dialect = "JSON-FG"
        items = [from_json_fg(item, parent) for item, parent in found]
    else:
        items = [item for item, _ in found]
    layer = layer_of(name, [_feature(item, name, row) for row, item in enumerate(items, start=1)], None)
    layer = _with_ids(layer, items, table).note(f"Read as {dialect} in {parsed.encoding}.")
    layer = layer.warn(*parsed.remarks)
    stated = [each["crs"] for each in (*parsed.documents, *items) if isinstance(each, dict) and each.get("crs")]
    stated += [crs for item in items if isinstance(shape := item.get("geometry"), dict) and (crs := shape.get("crs"))]
    if dialect == "JSON-FG":
        layer = _with_crs(layer, stated)
        is_north_first = layer.frame.crs.axis_info[0].direction == "north" and "CRS84" not in str(stated[0])
        if is_north_first:
            layer.frame["geometry"] = layer.frame.geometry.transform(lambda xy: xy[:, ::-1])
        return layer
    return layer if table.crs and stated else _with_crs(layer, stated)


def _without_hand_edits(text: str) -> str:
    """Blank out comments and commas before a closing bracket, keeping the numbers of lines and columns."""
    for pattern in (r"//[^\n]*|/\*.*?(?:\*/|\Z)", r",(?=\s*[\]}])"):
        text = re.sub(rf"({_STRING})|{pattern}", lambda m: m[1] or re.sub(r".", " ", m[0]), text, flags=re.DOTALL)
    return text


def _documents(text: str, name: str, cure: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(strict=False), 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise InputError(
                f"{name} cannot be read as JSON at line {error.lineno}, column {error.colno}: {error.msg}. {cure}"
            ) from None
        yield document


def _items(document: Any, parent: Json, name: str) -> list[tuple[Json, Json]]:
    """Return each feature with the collection that it is in."""
    if isinstance(document, list):
        return [item for each in document for item in _items(each, parent, name)]
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            return _items(document["features"], document, name)
        if "coordinates" in document or "geometries" in document:
            return [({"geometry": document}, parent)]
        if "geometry" in document or document.get("type") == "Feature" or is_esri(document):
            return [(document, parent)]
        # ArcGIS wraps the features of a web map's layer, or of a service's layers.
        if wrapped := document.get("featureSet") or document.get("featureCollection"):
            return _items(wrapped, parent, name)
        if isinstance(layers := document.get("layers"), list) and len(layers) == 1:
            return _items(layers, parent, name)
        if isinstance(document.get("elements"), list):
            raise InputError(f"{name} looks like an Overpass reply. To read it as one, end its name with .osm.json.")
    raise InputError(f"{name} is JSON, but not GeoJSON, Esri JSON or TopoJSON. Export it as GeoJSON or a GeoPackage.")


def _feature(item: dict[str, Any], name: str, row: int) -> Feature:
    try:
        cells = {title.strip(): value for title, value in (item.get("properties") or {}).items()}
        return Feature(cells, _geometry(item.get("geometry")))
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError, shapely.errors.ShapelyError):
        raise InputError(
            f"{name}: row {row} is no valid GeoJSON feature: {json.dumps(item.get('geometry')):.90}. "
            "Give it a type, and coordinates as numbers such as [-3.08, 57.49]."
        ) from None


def _geometry(shape: Any) -> shapely.Geometry | None:
    if not shape:
        return None
    kind = shape["type"].strip().lower()
    if kind == "geometrycollection":
        return collection([_geometry(part) for part in shape["geometries"]])
    if kind.startswith("multi"):
        return collection([_single(kind.removeprefix("multi"), part) for part in shape["coordinates"] or ()])
    return _single(kind, shape["coordinates"])


def _single(kind: str, coordinates: Any) -> shapely.Geometry | None:
    if not coordinates:
        return None
    if kind == "point":
        return shapely.Point(_position(coordinates))
    if kind == "linestring":
        return line([_position(each) for each in coordinates])
    if kind == "polygon":
        return polygon([[_position(each) for each in ring] for ring in coordinates])
    if kind == "rings":  # Esri's polygon, whose shells and holes come in any order
        rings = [polygon([[_position(each) for each in ring]]) for ring in coordinates]
        areas = [shapely.make_valid(ring) for ring in rings if ring is not None]
        return even_odd(areas) if areas else None
    raise ValueError(kind)


def _position(numbers: Any) -> tuple[float, float]:
    # Decimal commas turn a pair into four whole numbers.
    if not isinstance(numbers, list) or (
        len(numbers) > 3 and all(type(each) is int for each in numbers) and numbers[3]
    ):
        raise ValueError(numbers)
    x, y = float(numbers[0]), float(numbers[1])
    if not math.isfinite(x + y):
        raise ValueError(numbers)
    return x, y


def _with_ids(layer: Layer, items: list[dict[str, Any]], table: LayerTable) -> Layer:
    """Add the features' own ids. They are often mere row numbers, so a column of names goes first."""
    if all(item.get("id") is None for item in items):
        return layer
    is_asked = "id" in (getattr(table, "id", None), *table.where) and "id" not in layer.frame
    title = "id" if is_asked or layer.name_column() is None else "feature_id"
    if title not in layer.frame:
        layer.frame[title] = layer_of("", [Feature({"id": item.get("id")}, None) for item in items], None).frame["id"]
    return layer


def _with_crs(layer: Layer, stated: list[Any]) -> Layer:
    if not stated:
        bounds = shapely.bounds(layer.frame.geometry.to_numpy())
        if len(bounds) and (np.abs(bounds) > 360).any(axis=1).mean() > 0.5:
            return layer.note("Its coordinates are not degrees, and it names no CRS.")
    found = {_named_crs(each) for each in {json.dumps(each): each for each in stated}.values()} or {CRS(4326)}
    if len(found) > 1 or None in found:
        raise InputError(
            f'{layer.name}: its "crs" is not one known EPSG code, and links are not followed. '
            'Give the CRS in the layer\'s table, as in crs = "EPSG:32721".'
        )
    layer.frame.set_crs(found.pop(), inplace=True)
    return layer


def _named_crs(member: Any) -> CRS | None:
    """Return the CRS of a code or of plain WKT, because other texts can name files or addresses."""
    if isinstance(member, dict):
        details = member["properties"] if isinstance(member.get("properties"), dict) else member
        fields = {key.lower(): value for key, value in details.items()}
        member = next((fields[key] for key in ("name", "href", "urn", "code", "wkid") if fields.get(key)), "")
    text = str(member).strip()
    if re.search(r"(CRS:?84h?|^WGS ?(19)?84)$", text, re.IGNORECASE):
        return CRS(4326)
    if text.isdecimal():
        text = f"EPSG:{text}"
    if match := _CODE.search(text):
        return stated_crs(f"{match[1].upper()}:{match[2]}")
    crs = stated_crs(" ".join(text.split()))
    return CRS(code) if crs and (code := crs.to_epsg(min_confidence=90)) else crs
