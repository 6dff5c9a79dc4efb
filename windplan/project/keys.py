"""Which settings shape the geometry, and which the prices of routes, so that scenarios can share the work."""

from __future__ import annotations

from typing import Any

from windplan.project.fields import is_in_memory
from windplan.project.project import Project, plain_settings
from windplan.project.settings import Settings

# A key that is in neither list counts as geometry, which is slower but never wrong.
_VALUES = {
    *("name", "currency", "solver", "map", "layouts", "uncertainty", "scenarios", "limits", "finance"),
    *("sites.penalty", "sites.required", "sites.power_mw", "sites.energy_mwh"),
}
_PRICES = {"routing.trench_cost_per_m", "corridors.factor", "crossings.cost", "terrain.slope_factors"}
_PRICES |= {"electrical", "cables", "zones.factor", "zones.by", "zones.factors", "zones.other_factor"}


def geometry_key(project: Project) -> str:
    """Return text that is equal for two projects with the same survey."""
    settings = project.settings
    spacing_m = settings.sites.file is None and settings.limits.min_spacing_m
    return repr((str(project.folder), spacing_m, settings.trenches_may_fork, _without(settings, _VALUES | _PRICES)))


def price_key(settings: Settings) -> str:
    """Return text that is equal for two settings with the same route graph on one survey."""
    return repr((settings.has_cables, _without(settings, _VALUES)))


def _without(value: Any, keys: set[str], prefix: str = "") -> Any:
    if is_in_memory(value):
        return id(value)
    if isinstance(value, list):
        return [_without(item, keys, prefix) for item in value]
    if hasattr(value, "model_fields_set"):
        return {key: _without(item, keys, f"{prefix}{key}.") for key, item in value if f"{prefix}{key}" not in keys}
    return plain_settings(value)
