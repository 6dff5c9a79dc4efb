"""Read the waypoints, routes and tracks of a GPX file."""

from __future__ import annotations

from xml.etree.ElementTree import Element

import shapely

from windplan.errors import InputError
from windplan.reading.features import Feature, Position, collection, layer_of, line
from windplan.reading.layer import Layer
from windplan.reading.xml_files import child_text

_LAYERS = {"wpt": "waypoints", "rte": "routes", "trk": "tracks"}


def read_gpx(root: Element, name: str) -> Layer:
    """Return waypoints as points, and routes and tracks as lines. The column `layer` tells them apart."""
    features = []
    for row, item in enumerate((each for each in root if each.tag in _LAYERS), start=1):
        fields = [*item.findall("extensions//*"), *item]
        cells = {each.tag: text for each in fields if (text := (each.text or "").strip())}
        try:
            features.append(Feature(cells | {"layer": _LAYERS[item.tag]}, _geometry(item)))
        except (KeyError, ValueError):
            raise InputError(
                f'{name}: row {row} ("{child_text(item, "name")}") lacks a lat or lon that is a number. Correct it.'
            ) from None
    return layer_of(name, features, 4326).note("Read as GPX.")


def _geometry(item: Element) -> shapely.Geometry | None:
    if item.tag == "wpt":
        return shapely.Point(_position(item))
    runs = [item.findall("rtept"), *(segment.findall("trkpt") for segment in item.findall("trkseg"))]
    return collection([line([_position(point) for point in run]) for run in runs])


def _position(point: Element) -> Position:
    return float(point.attrib["lon"]), float(point.attrib["lat"])
