"""Which layouts were priced alike, so that the cheaper of two is the better."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from windplan.results.backdrop import CANDIDATE
from windplan.results.headline import sites_have_values
from windplan.results.standing import new_only
from windplan.results.tables import PlanTables
from windplan.results.work_items import bend_price

# The keys that set a price. The others are rules and choices of design, whose worth a comparison is there to show.
_PRICES: dict[str, tuple[str, ...]] = {
    "routing": ("trench_cost_per_m",),
    "corridors": ("file", "layer", "where", "factor"),
    "zones": ("file", "layer", "where", "factor", "by", "factors", "other_factor"),
    "crossings": ("file", "layer", "where", "cost"),
    # What stands costs nothing.
    "existing": ("plan", "file", "layer", "where"),
    "terrain": ("slope_factors",),
    "roads": ("cost_per_m", "bend_cost", "trench_factor"),
    "tracks": ("file", "layer", "where", "cost_per_m"),
    "grid": ("cost_per_m",),
    "substations": ("cost",),
    "electrical": (
        "cable_cost_factor",
        "junction_cost",
        "feeder_cost",
        "loss_load_factor",
        "loss_price_per_mwh",
        "loss_discount_rate",
    ),
    "finance": ("price_per_mwh", "capex_per_mw", "opex_per_mw_year", "discount_rate", "years"),
    "wind": ("rose", "speed", "wakes", "turbulence", "shear", "other_losses_pct", "wake_model"),
    "neighbours": ("file", "layer", "where", "turbine", "hub_height_m"),
}
_PATHS = ("file", "plan", "rose", "speed")
_SAME_SHARE = 1e-6
# Of the four rounded sums from which two plans' values of all sites come.
_ROUNDING = 0.02


def priced_alike(plans: Sequence[PlanTables]) -> list[list[int]]:
    """Return the plans' indices in groups, in each of which all were priced alike."""
    groups: list[list[int]] = []
    for index, plan in enumerate(plans):
        group = next((group for group in groups if all(_are_alike(plan, plans[other]) for other in group)), None)
        if group is None:
            groups.append([index])
        else:
            group.append(index)
    return groups


def _are_alike(one: PlanTables, other: PlanTables) -> bool:
    settings, other_settings = (plan.summary.get("settings") or {} for plan in (one, other))
    cables, other_cables = _cable_prices(settings), _cable_prices(other_settings)
    return (
        _prices(settings) == _prices(other_settings)
        and all(cables[name] == other_cables[name] for name in cables.keys() & other_cables.keys())
        and _price_ground_alike(one, other)
        and _state_values_alike(settings.get("sites") or {}, other_settings.get("sites") or {})
        and _value_sites_alike(one, other)
    )


def _prices(settings: Mapping[str, Any]) -> list[tuple[str, str, Any]]:
    """Return the prices that are set. One of 0 is as good as none, which earlier releases wrote in its place."""
    if roads := settings.get("roads"):
        settings = {**settings, "roads": {**roads, "bend_cost": bend_price(roads)}, "tracks": roads.get("existing")}
    if wind := settings.get("wind"):
        # Earlier releases had one model, and did not name it.
        wake_model = wind.get("wake_model", "bastankhah") if wind.get("wakes") else None
        neighbours = wind.get("neighbours") if wind.get("wakes") else None
        settings = {**settings, "wind": {**wind, "wake_model": wake_model}, "neighbours": neighbours}
    prices = []
    for name, keys in _PRICES.items():
        tables = settings.get(name) or []
        for table in tables if isinstance(tables, list) else [tables]:
            prices += [(name, key, _plain(key, table[key])) for key in keys if table.get(key)]
    return prices


def _plain(key: str, value: Any) -> Any:
    """Two projects may reach one file by different paths."""
    return PurePath(value).name if key in _PATHS and isinstance(value, str) else value


def _cable_prices(settings: Mapping[str, Any]) -> dict[str, float]:
    return {cable["name"]: cable["cost_per_m"] for cable in settings.get("cables", ())}


def _price_ground_alike(one: PlanTables, other: PlanTables) -> bool:
    """The settings do not show prices that come from a column, so those of the shapes in both plans are compared."""
    prices, other_prices = _shape_prices(one), _shape_prices(other)
    return all(prices[shape] == other_prices[shape] for shape in prices.keys() & other_prices.keys())


def _shape_prices(plan: PlanTables) -> dict[tuple[str, bytes], set[float]]:
    prices: dict[tuple[str, bytes], set[float]] = {}
    if "factor" in plan.layers:
        priced = plan.layers.dropna(subset="factor")
        for role, shape, price in zip(priced["role"], priced.geometry.to_wkb(), priced["factor"], strict=True):
            prices.setdefault((role, shape), set()).add(round(price, 2) if role == CANDIDATE else price)
    if "cost" in plan.substations and plan.summary["sites_built"]:
        built = new_only(plan.substations)
        for shape, price in zip(built.geometry.to_wkb(), built["cost"], strict=True):
            prices[CANDIDATE, shape] = {round(price, 2)}
    return prices


def _state_values_alike(sites: Mapping[str, Any], other_sites: Mapping[str, Any]) -> bool:
    """One number for all turbines of a rating must be the same, even where the layouts share no site."""
    if sites.get("power_mw") != other_sites.get("power_mw"):
        return True
    pairs = [(sites.get(key), other_sites.get(key)) for key in ("penalty", "energy_mwh")]
    return all(one == other for one, other in pairs if isinstance(one, int | float) and isinstance(other, int | float))


def _value_sites_alike(one: PlanTables, other: PlanTables) -> bool:
    """Where sites have no values, to leave a turbine out saves money and loses nothing, so all must be the same."""
    has_values = [sites_have_values(plan) for plan in (one, other)]
    if not all(has_values):
        return not any(has_values) and one.summary["sites_built"] == other.summary["sites_built"]
    both = one.sites.to_wkb().merge(other.sites.to_wkb(), on=["id", "geometry", "power_mw"])
    if len(both) == len(one.sites) == len(other.sites):
        # A required site lists no value, but it counts in that of all sites.
        totals = [plan.summary["objective"] + plan.summary["net_value"] for plan in (one, other)]
        if not math.isclose(*totals, rel_tol=_SAME_SHARE, abs_tol=_ROUNDING):
            return False
    both = both.dropna(subset=["penalty_x", "penalty_y"])
    return bool(np.allclose(both["penalty_x"], both["penalty_y"], rtol=_SAME_SHARE, atol=0))
