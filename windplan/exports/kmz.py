"""KMZ for Google Earth, with its icons inside."""

from __future__ import annotations

import html
import io
import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely
from geopandas import GeoDataFrame

from windplan.exports.archive import zipped
from windplan.exports.columns import records
from windplan.exports.groups import Group, feature_groups
from windplan.results.work_items import EXPORT_LINE, ROAD_KINDS, road_kind

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ICONS = {
    "turbines": "disc",
    "substations": "square",
    "rejected sites": "ring",
    "sharp bends": "ring",
    "receptors": "square",
}
# Cables lie on the roads, and must show on them: roads are wider, and come first.
_ROAD_WIDTH_PX = "8"


def kmz(frames: Mapping[str, GeoDataFrame], name: str) -> bytes:
    """Return a KMZ of frames in WGS84, with a folder and a style for each group of features."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", _label(name))
    groups = sorted(feature_groups(frames), key=lambda group: group.name != "roads")
    for group in groups:
        _add_style(document, group)
    for group in groups:
        folder = SubElement(document, "Folder")
        _add(folder, "name", group.name.capitalize())
        for record, shape in zip(records(group.features), group.features.geometry, strict=True):
            _add_placemark(folder, group, record, shape)
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return zipped({"doc.kml": f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', **_icons()})


def _add(parent: Element, tag: str, text: str, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = text


def _style_id(group: Group) -> str:
    return "style-" + group.name.replace(" ", "-")


def _add_style(document: Element, group: Group) -> None:
    style = SubElement(document, "Style", id=_style_id(group))
    abgr = "ff" + bytes.fromhex(group.rgb)[::-1].hex()
    icon = SubElement(style, "IconStyle")
    _add(icon, "color", abgr)
    _add(icon, "scale", "0.7")
    _add(SubElement(icon, "Icon"), "href", f"icons/{_ICONS.get(group.name, 'cross')}.png")
    _add(SubElement(style, "LabelStyle"), "scale", "0.8" if group.name in ("turbines", "substations") else "0")
    line = SubElement(style, "LineStyle")
    _add(line, "color", abgr)
    _add(line, "width", _ROAD_WIDTH_PX if group.name == "roads" else "3")
    # The default balloon would show the name and the data as HTML.
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _add_placemark(folder: Element, group: Group, record: dict[str, Any], shape: shapely.Geometry) -> None:
    data = {title: str(value).lower() if isinstance(value, bool) else value for title, value in record.items()}
    data = {title: str(value) for title, value in data.items() if value is not None}
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "name", _label(_name(group, data, record)))
    _add(placemark, "Snippet", "", maxLines="0")
    _add(placemark, "description", _balloon(data))
    _add(placemark, "styleUrl", f"#{_style_id(group)}")
    # Typed fields need a Schema, which GDAL does not find from a folder of a KMZ.
    fields = SubElement(placemark, "ExtendedData")
    for title, text in data.items():
        _add(SubElement(fields, "Data", name=title), "value", text)
    geometry = SubElement(placemark, shape.geom_type)
    if shape.geom_type == "LineString":
        _add(geometry, "tessellate", "1")
    _add(geometry, "coordinates", " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in shapely.get_coordinates(shape)))


def _name(group: Group, data: Mapping[str, str], record: Mapping[str, Any]) -> str:
    if group.name == "roads":
        return ROAD_KINDS.get(road_kind(record), "Road")
    if group.name == "contours":
        return f"{record['level_dba']:g} dB(A)"
    if group.name == "export":
        return f"{EXPORT_LINE} from {data['from']}"
    return data.get("id") or " to ".join(data[end] for end in ("from", "to") if end in data) or group.name.capitalize()


def _label(text: str) -> str:
    """Return a name without angle brackets: it shows as HTML in some places and as text in others."""
    return text.replace("<", "\u2039").replace(">", "\u203a")


def _balloon(data: Mapping[str, str]) -> str:
    rows = "".join(f"<tr><td>{html.escape(key)}</td><td>{html.escape(text)}</td></tr>" for key, text in data.items())
    # Google Earth replaces $[...] in balloons.
    return f"<table>{rows}</table>".replace("$", "&#36;")


def _icons() -> dict[str, bytes]:
    """Return white shapes, which each style tints."""
    from matplotlib.image import imsave

    x, y = np.abs(np.mgrid[-31.5:32, -31.5:32])
    radius = np.hypot(x, y)
    inside_px = {
        "disc": 28 - radius,
        "ring": 6 - np.abs(radius - 22),
        "square": 28 - np.maximum(x, y),
        "cross": np.minimum(7 - np.abs(x - y), 30 - radius),
    }
    icons = {}
    for name, depth in inside_px.items():
        png = io.BytesIO()
        imsave(png, np.dstack([np.ones((64, 64, 3)), depth.clip(0, 1)]), format="png")
        icons[f"icons/{name}.png"] = png.getvalue()
    return icons
