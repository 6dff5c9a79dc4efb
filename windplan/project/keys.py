"""Settings by dotted key, and which shape the geometry or the prices of routes, so that scenarios share the work."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from windplan.project.fields import Table, is_in_memory
from windplan.project.project import Project, plain_settings
from windplan.project.settings import Settings

# A key that is in neither list counts as geometry, which is slower but never wrong. So do the parcels, which
# shape no route but are read and clipped with the farm.
_VALUES = {
    *("name", "currency", "solver", "map", "layouts", "uncertainty", "scenarios", "limits", "finance", "tender"),
    *("sites.penalty", "sites.required", "sites.require", "sites.power_mw", "sites.energy_mwh", "routing.clearance_m"),
    *("sites.refine", "sites.name", "substations.name", "boundary.name", "terrain.name"),
    *("corridors.name", "exclusions.name", "zones.name", "crossings.name"),
    *("roads.entrances.name", "roads.existing.name", "grid.name", "wind.neighbours.name"),
    *("noise.limit_dba", "noise.margin_db", "noise.ground", "noise.temperature_c", "noise.humidity_pct"),
    *("noise.sound_power_dba", "noise.hub_height_m", "noise.receptor_height_m", "noise.receptors.name"),
}
_PRICES = {"routing.trench_cost_per_m", "corridors.factor", "crossings.cost", "terrain.slope_factors"}
_PRICES |= {
    "roads.cost_per_m",
    "roads.max_grade_pct",
    "roads.max_track_grade_pct",
    "roads.bend_cost",
    "roads.trench_factor",
    "grid.cost_per_m",
}
_PRICES |= {"roads.existing.cost_per_m", "substations.cost", "substations.choose"}
_PRICES |= {"electrical", "cables", "zones.factor", "zones.by", "zones.factors", "zones.other_factor"}


def tables_with(settings: Settings, key: str) -> Iterator[tuple[str, Table, str]]:
    """Yield each table that a key such as `cables.name` stands for, between the key's full name and its last part."""
    home, name = key.split(".")
    tables = getattr(settings, home)
    if isinstance(tables, list):
        yield from ((f"{home}.{index}.{name}", table, name) for index, table in enumerate(tables))
    elif tables is not None:
        yield key, tables, name


def numbers_at(settings: Settings, key: str) -> Iterator[tuple[str, float]]:
    """Yield the full name and the value of a key wherever it is a number, and not a column or left out."""
    for full_name, table, name in tables_with(settings, key):
        if isinstance(value := getattr(table, name), float):
            yield full_name, value


def geometry_key(project: Project) -> str:
    """Return text that is equal for two projects with the same survey."""
    settings = project.settings
    # These shape the sites that are generated.
    lattice = settings.sites.file is None and (
        settings.limits.min_spacing_m,
        settings.sites.require,
        settings.has_optional_sites,
    )
    # And this one tells which sites a layer of standing cables reaches.
    snap_m = settings.existing and settings.layouts.snap_m
    shape = _without(settings, _VALUES | _PRICES)
    return repr((str(project.folder), lattice, snap_m, settings.trenches_may_fork, shape))


def price_key(settings: Settings) -> str:
    """Return text that is equal for two settings with the same route graph on one survey."""
    return repr((settings.has_cables, _without(settings, _VALUES)))


def _without(value: Any, keys: set[str], prefix: str = "") -> Any:
    if is_in_memory(value):
        return id(value)
    if isinstance(value, list):
        return [_without(item, keys, prefix) for item in value]
    if isinstance(value, Table):
        kept = {key: item for key, item in value if f"{prefix}{key}" not in keys and not value.is_left_to_default(key)}
        return {key: _without(item, keys, f"{prefix}{key}.") for key, item in kept.items()}
    return plain_settings(value)
