"""What OpenStreetMap's tags mean: which closed ways are areas, and which features are not there."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

# Keys, each with its values or True for any. A feature is sought if it has one of these tags.
Sought = Mapping[str, Any]

# After the OpenStreetMap wiki's "Polygon Features". Its walls and hedges are left out: they run round a field.
_AREA_KEYS = {
    *("aeroway", "amenity", "area:highway", "boundary", "building", "building:part", "craft", "golf", "historic"),
    *("indoor", "industrial", "landcover", "landuse", "leisure", "man_made", "military", "natural", "office", "place"),
    *("power", "protect_class", "public_transport", "ruins", "shop", "tourism", "water", "wetland"),
}
_BUT_FOR_LINES = {
    "aeroway": {"taxiway"},
    "man_made": {"cutline", "embankment", "pipeline"},
    "natural": {"arete", "cliff", "coastline", "ridge", "tree_row"},
    "power": {"cable", "line", "minor_line"},
}
_LINE_KEYS_BUT_FOR_AREAS: dict[str, Collection[str]] = {
    "barrier": (),
    "highway": {"elevator", "escape", "platform", "rest_area", "services"},
    "railway": {"platform", "roundhouse", "station", "turntable"},
    "route": (),
    "waterway": {"boatyard", "dam", "dock", "riverbank"},
}
# The stages of the wiki's "Lifecycle prefix" in which nothing stands on the ground.
_ABSENT_STAGES = ("proposed", "planned", "demolished", "destroyed", "dismantled", "obliterated", "razed", "removed")
# For these, "no" is a ban, and a missing tag is none.
_ACCESS_KEYS = (
    "access",
    "agricultural",
    "bicycle",
    "foot",
    "goods",
    "hgv",
    "horse",
    "motor_vehicle",
    "motorcar",
    "vehicle",
)


def is_area(tags: Mapping[str, Any]) -> bool:
    """Tell a closed way that stands for the ground inside it from a loop of road, fence or cliff."""
    if "area" in tags:
        return bool(tags["area"] != "no")
    verdicts = []
    for key, value in tags.items():
        if key in _AREA_KEYS and value != "no":
            verdicts.append(value not in _BUT_FOR_LINES.get(key, ()))
        elif key in _LINE_KEYS_BUT_FOR_AREAS and value != "no":
            verdicts.append(value in _LINE_KEYS_BUT_FOR_AREAS[key])
    return any(verdicts) or not verdicts


def is_sought(tags: Mapping[str, Any], sought: Sought) -> bool:
    """Tell whether a feature has one of the sought tags, as an Overpass server would."""
    return any(key in tags and (values is True or tags[key] in values) for key, values in sought.items())


def means_none(key: str, value: Any) -> bool:
    """Tell a value such as building=no or highway=proposed. An abandoned building stands, but such a line is gone."""
    if value == "no":
        return key not in _ACCESS_KEYS
    return value in _ABSENT_STAGES or (value == "abandoned" and key in ("highway", "railway"))


def absent_stage(tags: Mapping[str, Any], asked_for: Collection[str]) -> str | None:
    """Return the key of a tag such as demolished=yes, unless that key is asked for."""
    return next((stage for stage in _ABSENT_STAGES if tags.get(stage) == "yes" and stage not in asked_for), None)
