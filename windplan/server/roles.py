"""The roles that a file can have in a project, and the changes that give it one or take it away."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from windplan.errors import InputError
from windplan.project.changes import apply_changes
from windplan.project.fields import as_list
from windplan.project.layer_tables import READING_KEYS
from windplan.server.labels import TITLES
from windplan.server.tables import Tables, Use, next_key, section_at, without_numbers

ROLES = {
    "sites.file": "Candidate sites",
    "sites.within": "Area to place turbines in",
    "substations.file": "Substations",
    "substations.within": "Area for the substation",
    "boundary.file": "Boundary",
    "exclusions.file": "Exclusion",
    "corridors.file": "Corridor (cheaper to dig)",
    "zones.file": "Zone (dearer to dig)",
    "crossings.file": "Lines to cross",
    "terrain.elevation": "Heights",
    "roads.entrances.file": "Road entrances",
    "roads.existing.file": "Tracks to upgrade",
    "grid.file": "Grid",
    "wind.rose": "Wind rose or grid",
    "wind.turbine": "Turbine's power curve",
    "wind.speed": "Map of wind speeds",
    "wind.neighbours.file": "Neighbours' turbines",
    "noise.receptors.file": "Homes, for noise",
    "parcels.file": "Parcels",
    "existing.file": "Cables that stand",
}
"""By the key that names the file."""
NOT_LAYERS = ("wind.rose", "wind.turbine", "wind.types.file", "existing.plan")
"""The keys whose files have nothing to show on a map."""
_LISTS = ("exclusions", "corridors", "zones", "crossings", "roads.existing")
_TILES = "terrain.elevation"
# What says something only of the present file.
_OF_THIS_FILE = ("file", "within", "id", "name", *READING_KEYS)
# Tables that hold more than their file, and so outlive it.
_OUTLIVING = ("sites", "substations", "wind")


def role_of(use: Use) -> str:
    return ROLES.get(without_numbers(use.key), TITLES[use.section.family])


def with_role(tables: Tables, role: str, source: str, reading_keys: Mapping[str, Any]) -> Tables:
    """Return the tables with a file in a role. It takes the place of another where there is room for only one."""
    if role not in ROLES:
        raise InputError(f'There is no role "{role:.60}".')
    key, name = role.rsplit(".", 1)
    if key in _LISTS:
        key = next_key(tables, key)
    before = section_at(tables, key)
    value: Any = source
    if role == _TILES and before:
        value = [*as_list(before.values[name]), source]
    elif before and key != "wind":
        stale = [*_OF_THIS_FILE, "plan", *(["lattice_m"] if role == "sites.file" else [])]
        tables = apply_changes(tables, {f"{key}.{each}": None for each in stale if each in before.values})
    tables = apply_changes(tables, {f"{key}.{name}": value})
    section = section_at(tables, key)
    assert section is not None
    known = section.kind.model_fields if role not in NOT_LAYERS else {}
    return apply_changes(tables, {f"{key}.{each}": item for each, item in reading_keys.items() if each in known})


def without_use(tables: Tables, use: Use) -> Tables:
    """Return the tables without one use of a file."""
    section = use.section
    others = [source for source in as_list(section.values[use.name]) if source != use.source]
    if others:
        return apply_changes(tables, {use.key: others})
    if section.key not in _OUTLIVING:
        return without_table(tables, section.key)
    gone = [use.name] if section.key == "wind" else [each for each in _OF_THIS_FILE if each in section.values]
    return _without_empty(apply_changes(tables, {section.key_of(each): None for each in gone}), section.key)


def without_table(tables: Tables, key: str) -> Tables:
    tables = apply_changes(tables, {key: None})
    while "." in key:
        key = key.rpartition(".")[0]
        tables = _without_empty(tables, key)
    return tables


def _without_empty(tables: Tables, key: str) -> Tables:
    value: Any = tables
    for name in key.split("."):
        value = value.get(name, {}) if isinstance(value, Mapping) else True
    return tables if value else apply_changes(tables, {key: None})
