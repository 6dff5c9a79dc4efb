"""Read GeoJSON, also in the forms that came before RFC 7946 and as one feature a line."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.features import Feature, collection, layer_of, line, polygon
from windplan.reading.file_sizes import check_counts
from windplan.reading.layer import Layer
from windplan.reading.text import decode_text

_BETWEEN = re.compile(r"[\s\x1e\x1a\x00\ufeff]*")
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_CODE = re.compile(r"(EPSG|ESRI)(?:[:/][\d.]*)?[:/](\d+)$", re.IGNORECASE)


def read_geojson(data: bytes, name: str, table: LayerTable) -> Layer:
    """Return the features of a GeoJSON text, with their properties as they were typed."""
    text, encoding = decode_text(data, table.encoding, name)
    check_counts(name, features=text.count('"Feature"'), vertices=text.count("["))
    is_guess = not (table.encoding or encoding.startswith("utf"))
    cure = "Save it as UTF-8, or name its `encoding`." if is_guess else "Correct it, or export it again."
    try:
        documents = list(_documents(text, name, cure))
    except InputError:
        documents = list(_documents(_without_hand_edits(text), name, cure))
    items = [item for document in documents for item in _items(document, name)]
    layer = layer_of(name, [_feature(item, name, row) for row, item in enumerate(items, start=1)], None)
    layer = _with_ids(layer, items, table).note(f"Read as GeoJSON in {encoding}.")
    if is_guess:
        layer = layer.warn(f"it is not in UTF-8, and {encoding} is assumed. Do its names look wrong? {cure}")
    stated = [each["crs"] for each in (*documents, *items) if isinstance(each, dict) and each.get("crs")]
    stated += [crs for item in items if isinstance(shape := item.get("geometry"), dict) and (crs := shape.get("crs"))]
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


def _items(document: Any, name: str) -> list[dict[str, Any]]:
    if isinstance(document, list):
        return [item for each in document for item in _items(each, name)]
    if isinstance(document, dict):
        if isinstance(document.get("features"), list):
            return _items(document["features"], name)
        if "coordinates" in document or "geometries" in document:
            return [{"geometry": document}]
        if "attributes" not in document and ("geometry" in document or document.get("type") == "Feature"):
            return [document]
    raise InputError(f"{name} is JSON, but not GeoJSON. Export it as GeoJSON or as a GeoPackage.")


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
    found = {_code(each) for each in {json.dumps(each): each for each in stated}.values()} or {"EPSG:4326"}
    try:
        (code,) = found
        layer.frame.set_crs(CRS(code), inplace=True)
    except (ValueError, CRSError):
        raise InputError(
            f'{layer.name}: its "crs" is not one known EPSG code, and links are not followed. '
            'Give the CRS in the layer\'s table, as in crs = "EPSG:32721".'
        ) from None
    return layer


def _code(member: Any) -> str:
    """Return only an authority's code, because other texts can name files or addresses."""
    if isinstance(member, dict) and isinstance(details := member.get("properties"), dict):
        member = details.get("name") or details.get("href") or details.get("urn") or f"EPSG:{details.get('code')}"
    text = str(member).strip()
    if re.search(r"(CRS:?84h?|^WGS ?84)$", text, re.IGNORECASE):
        return "EPSG:4326"
    return f"{match[1].upper()}:{match[2]}" if (match := _CODE.search(text)) else ""
