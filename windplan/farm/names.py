"""What a farm's layers are called in legends, summaries and bills. Errors name the file instead.

A layer has the `name` of its table, or else that of its file. Layers that would share a file's name are told apart by
what they hold. The names follow from the settings at hand, as scenarios that differ only in names share one farm.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windplan.farm.farm import Farm
from windplan.farm.features import Features
from windplan.farm.rasters import Raster
from windplan.project.layer_tables import ExclusionTable, LayerTable
from windplan.project.settings import Settings
from windplan.reading.layer import Layer, as_text
from windplan.wording import short_name, unique_name

# OpenStreetMap's keys in a planner's words. A line with several of the first three is of the first kind.
_LINE_KINDS = {"waterway": "rivers", "railway": "railway", "highway": "roads"}
_KINDS = _LINE_KINDS | {"building": "buildings", "power": "power lines"}
_MOST_VALUES = 3


class LayerNames(NamedTuple):
    """The name of each layer, in the farm's order. A layer that the farm lacks has empty text."""

    site_area: str
    boundary: str
    terrain: str
    corridors: list[str]
    exclusions: list[str]
    zones: list[str]
    crossings: list[dict[str, str]]
    """For each layer, the name of each of its `line_kinds`."""
    entrances: str
    tracks: list[str]
    grid: str
    substations: str
    """The candidates or the area among which the plan chooses."""


class _Naming(NamedTuple):
    """The names that a layer could have, best first. One that the planner gave is kept even if another has it too."""

    choices: list[str]
    is_given: bool


def line_kinds(crossing: Features) -> np.ndarray:
    """Return each line's kind, such as "rivers", by OpenStreetMap's keys among the columns. Else it is empty text."""
    frame = crossing.layer.frame
    kinds = np.full(len(frame), "", dtype=object)
    for column, kind in _LINE_KINDS.items():
        if column in frame:
            kinds[(kinds == "") & ~np.isin(as_text(frame[column]), ("", "no"))] = kind
    return kinds


def layer_names(farm: Farm, settings: Settings) -> LayerNames:
    """Return the names of a farm's layers."""
    namings: dict[tuple[str, int, str], _Naming] = {}
    if farm.site_area:
        namings["sites", 0, ""] = _naming(farm.site_area, settings.sites, "sites")
    if farm.boundary and settings.boundary:
        namings["boundary", 0, ""] = _naming(farm.boundary.layer, settings.boundary, "boundary")
    if farm.elevation and settings.terrain:
        namings["terrain", 0, ""] = _raster_naming(farm.elevation, settings.terrain.name, "terrain")
    listed: dict[str, Sequence[Features | Raster]] = {
        "corridors": farm.corridors,
        "exclusions": [exclusion.features for exclusion in farm.exclusions],
        "zones": farm.zones,
    }
    for role, layers in listed.items():
        for number, (layer, table) in enumerate(zip(layers, getattr(settings, role), strict=True)):
            if isinstance(layer, Raster):
                namings[role, number, ""] = _raster_naming(layer, table.name, role)
            else:
                namings[role, number, ""] = _naming(layer.layer, table, role)
    kinds = [sorted(set(line_kinds(crossing))) or [""] for crossing in farm.crossings]
    for number, (crossing, table) in enumerate(zip(farm.crossings, settings.crossings, strict=True)):
        for kind in kinds[number]:
            namings["crossings", number, kind] = _crossing_naming(crossing.layer, table, kind, len(kinds[number]) > 1)

    names = dict(zip(namings, _told_apart(list(namings.values())), strict=True))
    # A file of tracks is mostly a corridor too. It has one name in both roles, which the legend tells apart.
    works = _works_namings(farm, settings)
    names |= zip(works, _told_apart(list(works.values())), strict=True)
    in_order = {role: [names[role, number, ""] for number in range(len(layers))] for role, layers in listed.items()}
    return LayerNames(
        site_area=names.get(("sites", 0, ""), ""),
        boundary=names.get(("boundary", 0, ""), ""),
        terrain=names.get(("terrain", 0, ""), ""),
        corridors=in_order["corridors"],
        exclusions=in_order["exclusions"],
        zones=in_order["zones"],
        crossings=[{kind: names["crossings", number, kind] for kind in own} for number, own in enumerate(kinds)],
        entrances=names.get(("entrances", 0, ""), ""),
        tracks=[name for (role, _, _), name in names.items() if role == "tracks"],
        grid=names.get(("grid", 0, ""), ""),
        substations=names.get(("substations", 0, ""), ""),
    )


def _works_namings(farm: Farm, settings: Settings) -> dict[tuple[str, int, str], _Naming]:
    works = farm.works
    namings = {}
    if works.entrances and settings.roads:
        namings["entrances", 0, ""] = _naming(works.entrances.layer, settings.roads.entrances, "entrances")
        for number, (track, table) in enumerate(zip(works.tracks, settings.roads.existing, strict=True)):
            namings["tracks", number, ""] = _naming(track.layer, table, "tracks")
    if works.grid and settings.grid:
        namings["grid", 0, ""] = _naming(works.grid.layer, settings.grid, "grid")
    if works.substation_area or settings.substations.choose:
        places = works.substation_area or farm.substations
        namings["substations", 0, ""] = _naming(places.layer, settings.substations, "substations")
    return namings


def _raster_naming(raster: Raster, given: str | None, role: str) -> _Naming:
    file = short_name(raster.name)
    return _Naming([given] if given else [file, f"{file} ({role})"], is_given=bool(given))


def _naming(layer: Layer, table: LayerTable, role: str, kind: str = "") -> _Naming:
    if table.name:
        return _Naming([table.name], is_given=True)
    file = short_name(layer.name)
    content = _filter_words(table, is_osm=layer.is_osm) or table.layer or kind
    if layer.is_osm:
        own = content or ("roads" if role == "corridors" else file)
    else:
        own = f"{file}: {content}" if content and content not in file else file
    choices = [file, own]
    values = [value for values in table.where.values() for value in values]
    if layer.is_osm and 0 < len(values) <= _MOST_VALUES and all(isinstance(value, str) for value in values):
        choices.append(f"{own} ({', '.join(values)})")
    return _Naming([*choices, f"{own} ({_role_words(table, role)})"], is_given=False)


def _crossing_naming(layer: Layer, table: LayerTable, kind: str, is_mixed: bool) -> _Naming:
    if not (is_mixed and kind):
        return _naming(layer, table, "crossings", kind)
    of_layer = f"{table.name or short_name(layer.name)}: {kind}"
    if table.name:
        return _Naming([of_layer], is_given=True)
    return _Naming([kind, f"{kind} (crossings)"] if layer.is_osm else [of_layer], is_given=False)


def _filter_words(table: LayerTable, *, is_osm: bool) -> str:
    """Say in a few words what `where` chooses."""
    words = []
    for column, values in table.where.items():
        if is_osm and column in _KINDS:
            words.append(_KINDS[column])
        elif len(values) <= _MOST_VALUES and all(isinstance(value, str) for value in values):
            words += values
        elif len(values) == 1 and values[0] is not True:
            words.append(f"{column} {values[0]}")
        else:
            words.append(column)
    return ", ".join(words)


def _role_words(table: LayerTable, role: str) -> str:
    if isinstance(table, ExclusionTable) and isinstance(table.buffer_m, float) and table.buffer_m:
        return f"{table.buffer_m:,g} m"
    return role


def _told_apart(namings: Sequence[_Naming]) -> list[str]:
    """Move the layers that share a name on to their next choices, and number those that have none left."""
    names = [naming.choices[0] for naming in namings]
    left = [iter(naming.choices[1:]) for naming in namings]
    for _ in range(max((len(naming.choices) for naming in namings), default=0)):
        uses = Counter(names)
        names = [next(choices, name) if uses[name] > 1 else name for name, choices in zip(names, left, strict=True)]
    taken = {name for name, naming in zip(names, namings, strict=True) if naming.is_given}
    for place, naming in enumerate(namings):
        if not naming.is_given:
            names[place] = unique_name(names[place], taken)
            taken.add(names[place])
    return names
