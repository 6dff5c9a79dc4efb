"""Read the placemarks of KML and KMZ, from all folders. Links to other files are never followed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

import shapely

from windplan.errors import InputError
from windplan.reading.features import Feature, Position, collection, layer_of, line, polygon
from windplan.reading.file_sizes import check_counts
from windplan.reading.layer import Layer
from windplan.reading.xml_files import child_text

FOLDER_SEPARATOR = " > "


def read_kml(roots: Mapping[str, Element], name: str) -> Layer:
    """Return the placemarks of a KML document, or of all those in a KMZ, by their file names."""
    placemarks = [each for root in roots.values() for each in _placemarks(root, ())]
    check_counts(name, features=len(placemarks))
    features = []
    for row, (placemark, folders) in enumerate(placemarks, start=1):
        try:
            features.append(Feature(_cells(placemark, folders), _geometry(placemark)))
        except (ValueError, shapely.errors.ShapelyError) as error:
            raise InputError(
                f'{name}: row {row} ("{child_text(placemark, "name")}") has faulty coordinates ({error!s:.80}). '
                "Write them as longitude,latitude with decimal points."
            ) from None
    layer = layer_of(name, features, 4326).note("Read as KML, with all its folders.")
    inside = {PurePosixPath(member).name for member in roots}
    links = [child_text(link, ".//href") for root in roots.values() for link in root.iter("NetworkLink")]
    if all("://" not in link and PurePosixPath(link).name in inside for link in links):
        return layer
    message = "its network links are not followed. To use what they show, save it in Google Earth as a file of its own."
    if not features:
        raise InputError(f"{name} holds no placemarks, and {message}")
    return layer.warn(message)


def _placemarks(element: Element, folders: tuple[str, ...]) -> Iterator[tuple[Element, tuple[str, ...]]]:
    if element.tag == "Placemark":
        yield element, folders
    elif element.tag in ("kml", "Document", "Folder"):
        title = child_text(element, "name")
        for child in element:
            yield from _placemarks(child, (*folders, title) if title else folders)


def _cells(placemark: Element, folders: tuple[str, ...]) -> dict[str, str]:
    cells = {tag: text for tag in ("name", "description") if (text := child_text(placemark, tag))}
    cells |= {"folder": folders[-1] if folders else "", "folder_path": FOLDER_SEPARATOR.join(folders)}
    data = [(each.get("name"), child_text(each, "value")) for each in placemark.iter("Data")]
    data += [(each.get("name"), (each.text or "").strip()) for each in placemark.iter("SimpleData")]
    for title, value in data:
        if title and cells.get(title) != value:
            cells[f"data_{title}" if title in cells else title] = value
    return cells


def _geometry(element: Element) -> shapely.Geometry | None:
    match element.tag:
        case "Point":
            return collection([shapely.Point(each) for each in _positions(element)])
        case "LineString":
            return line(_positions(element))
        case "LinearRing":
            return line((ring := _positions(element)) + ring[:1])
        case "Polygon":
            shells, holes = (element.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
            return collection([polygon([_positions(ring) for ring in (shell, *holes)]) for shell in shells])
        case "Model" if element.find("Location") is not None:
            return shapely.Point([float(child_text(element, f"Location/{axis}")) for axis in ("longitude", "latitude")])
        case "Track":
            return line([_position((each.text or "").split()) for each in element.iter("coord")])
        case "Placemark" | "MultiGeometry" | "MultiTrack":
            # A point beside a model only carries its label.
            has_point = element.find("Point") is not None
            return collection([_geometry(part) for part in element if not (has_point and part.tag == "Model")])
    return None


def _positions(element: Element) -> list[Position]:
    text = re.sub(r" ?, ?", ",", " ".join(child_text(element, "coordinates").split()))
    return [_position(each.rstrip(",").split(",")) for each in text.split()]


def _position(numbers: list[str]) -> Position:
    if len(numbers) not in (2, 3):
        raise ValueError(",".join(numbers))
    return float(numbers[0]), float(numbers[1])
