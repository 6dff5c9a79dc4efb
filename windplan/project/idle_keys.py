"""Keys that other settings leave with nothing to act on.

They get a warning and no refusal: the plan is as the planner means it, and a scenario may well switch them on again.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from windplan.project.keys import tables_with
from windplan.project.layer_tables import READING_KEYS
from windplan.project.settings import Settings
from windplan.wording import listing


class Idle(NamedTuple):
    """Some keys, the settings in which they cannot act, and the end of "... has no effect", with a cure."""

    keys: tuple[str, ...]
    when: Callable[[Settings], object]
    why: str


def _cables_lose(settings: Settings) -> bool:
    """The indicative cables all have a resistance."""
    return settings.has_cables and (not settings.cables or any(each.resistance_ohm_per_km for each in settings.cables))


def _losses_have_price(settings: Settings) -> bool:
    has_finance_price = settings.finance is not None and settings.finance.price_per_mwh is not None
    return has_finance_price or settings.electrical.loss_price_per_mwh is not None


def _values_losses(settings: Settings) -> bool:
    return _cables_lose(settings) and settings.electrical.loss_load_factor > 0 and _losses_have_price(settings)


def _has_capex(settings: Settings) -> bool:
    return settings.finance is not None and settings.finance.capex_per_mw is not None


def _values_sites(settings: Settings) -> bool:
    return _has_capex(settings) or settings.sites.penalty is not None


def _values_yields(settings: Settings) -> bool:
    return _has_capex(settings) or (settings.wind is not None and settings.wind.wakes)


def _has_own_value(settings: Settings, key: str) -> bool:
    """Tell whether `[finance]` has no more than the losses to value, and `[electrical]` has its own key for that."""
    return not _values_yields(settings) and _values_losses(settings) and bool(settings.electrical.keys_given([key]))


_RULES = (
    Idle(
        ("sites.id",),
        lambda settings: settings.sites.file is None,
        "on generated sites, which are numbered. Remove it",
    ),
    Idle(
        ("sites.refine",),
        lambda settings: settings.sites.file is not None,
        "as sites from a file never move. Remove it",
    ),
    Idle(
        ("sites.required",),
        lambda settings: isinstance(settings.sites.required, str) and not _values_sites(settings),
        "as sites with no value are all required. Set sites.penalty",
    ),
    Idle(
        tuple(f"sites.{name}" for name in READING_KEYS),
        lambda settings: settings.sites.file is None and settings.sites.within is None,
        "without sites.file or sites.within. For the boundary's file, use [boundary]",
    ),
    Idle(
        # A CRS in degrees gives their datum.
        tuple(f"substations.{name}" for name in READING_KEYS if name != "crs"),
        lambda settings: settings.substations.lat is not None,
        "beside lat and lon. Remove what is named, or give substations.file",
    ),
    Idle(
        tuple(f"grid.{name}" for name in READING_KEYS if name != "crs"),
        lambda settings: settings.grid and settings.grid.file is None,
        "beside lat and lon. Remove what is named, or give grid.file",
    ),
    Idle(
        ("substations.choose",),
        lambda settings: settings.substations.lat is not None,
        "with one position. Give substations.file or substations.within",
    ),
    Idle(
        ("roads.trench_factor",),
        lambda settings: not settings.routing.trench_cost_per_m,
        "while a trench costs nothing. Set routing.trench_cost_per_m, or remove it",
    ),
    Idle(
        ("terrain.elevation",),
        lambda settings: (
            settings.terrain
            and not (settings.terrain.slope_factors or settings.terrain.max_slope_pct or settings.roads)
            and not settings.noise
        ),
        "on the plan. Set terrain.slope_factors or terrain.max_slope_pct",
    ),
    Idle(
        ("limits.prevailing_deg",),
        lambda settings: settings.limits.min_spacing_along_m is None,
        "without limits.min_spacing_along_m. Set that, or remove it",
    ),
    Idle(
        ("noise.neighbour_sound_power_dba", "noise.neighbour_hub_height_m"),
        lambda settings: (
            settings.noise and not (settings.noise.neighbours or (settings.wind and settings.wind.neighbours))
        ),
        "without neighbours. Name their file in noise.neighbours or wind.neighbours",
    ),
    Idle(
        ("routing.bridge_gaps_m",),
        lambda settings: not settings.corridors,
        "without corridors. Add [[corridors]], or remove it",
    ),
    Idle(
        ("electrical.junction_cost",),
        lambda settings: settings.routing.branch_at == "turbines",
        'while routing.branch_at is "turbines". Set that to "anywhere", or remove it',
    ),
    Idle(
        ("electrical.junction_cost", "electrical.max_cables_per_turbine"),
        lambda settings: settings.electrical.topology != "branched" and settings.electrical.max_cables_per_turbine != 1,
        'as strings do not branch. Set electrical.topology to "branched", or remove what is named',
    ),
    Idle(
        ("electrical.ring_backup",),
        lambda settings: settings.electrical.topology != "rings",
        'without rings. Set electrical.topology to "rings", or remove it',
    ),
    Idle(
        ("electrical.fault_s",),
        lambda settings: settings.electrical.fault_ka is None,
        "without electrical.fault_ka. Set that, or remove it",
    ),
    Idle(
        ("electrical.max_voltage_rise_pct",),
        lambda settings: not _cables_lose(settings) and not any(each.reactance_ohm_per_km for each in settings.cables),
        "as no cable has an impedance. Set resistance_ohm_per_km under [[cables]]",
    ),
    Idle(
        ("electrical.derating",),
        lambda settings: not settings.electrical.share_trenches and (settings.electrical.derating or [])[1:],
        "beyond its first entry while electrical.share_trenches is false. Set that to true, or keep one entry",
    ),
    Idle(
        ("electrical.cable_cost_factor",),
        lambda settings: settings.cables and not any(cable.cost_per_m for cable in settings.cables),
        "as all cables are free. Set cost_per_m under [[cables]]",
    ),
    Idle(
        ("electrical.loss_load_factor", "electrical.loss_price_per_mwh", "electrical.loss_discount_rate"),
        lambda settings: not _cables_lose(settings),
        "as no cable has losses. Set resistance_ohm_per_km under [[cables]]",
    ),
    Idle(
        ("electrical.loss_price_per_mwh", "electrical.loss_discount_rate"),
        lambda settings: _cables_lose(settings) and settings.electrical.loss_load_factor == 0,
        "while electrical.loss_load_factor is 0. Raise that",
    ),
    Idle(
        ("electrical.loss_discount_rate",),
        lambda settings: _cables_lose(settings) and not _losses_have_price(settings),
        "as the losses have no price. Set electrical.loss_price_per_mwh or finance.price_per_mwh",
    ),
    Idle(
        ("uncertainty.penalty_pct",),
        lambda settings: settings.uncertainty.penalty_pct > 0 and not _values_sites(settings),
        "as the sites have no value. Set sites.penalty, or remove it",
    ),
    Idle(
        ("finance.price_per_mwh", "finance.discount_rate", "finance.years"),
        lambda settings: not (_values_yields(settings) or _values_losses(settings)),
        "as nothing is valued. With a price, sites need a yield and finance.capex_per_mw, and losses need "
        "[electrical] and cables with a resistance",
    ),
    Idle(
        ("finance.price_per_mwh",),
        lambda settings: _has_own_value(settings, "loss_price_per_mwh"),
        "beside electrical.loss_price_per_mwh, as only losses are valued. Remove one of them",
    ),
    Idle(
        ("finance.discount_rate",),
        lambda settings: _has_own_value(settings, "loss_discount_rate"),
        "beside electrical.loss_discount_rate, as only losses are valued. Remove one of them",
    ),
)
# The tables that only some kinds of run read. A project file may hold them for another day.
_RUN_OF_TABLE = {
    "layouts": "a drawn layout is compared or checked",
    "uncertainty": "a sweep has samples",
    "scenarios": "scenarios are compared",
}


def idle_key_warnings(settings: Settings) -> Iterator[str]:
    """Name the keys that are given and cannot act."""
    for rule in _RULES:
        places = [place for key in rule.keys for place in tables_with(settings, key)]
        given = [full_name for full_name, table, name in places if table.keys_given([name])]
        if given and rule.when(settings):
            yield no_effect(given, rule.why)
    terrain = settings.terrain
    if terrain and terrain.max_slope_pct:
        for slope_pct, _ in terrain.slope_factors:
            if slope_pct > terrain.max_slope_pct:
                why = "as terrain.max_slope_pct closes such ground. Remove it, or raise that"
                yield no_effect([f"The entry of terrain.slope_factors from {slope_pct:g}%"], why)


def unread_key_warnings(keys: Iterable[str], *, read: Collection[str] = ()) -> Iterator[str]:
    """Name those of the keys changed for one run that it does not read. `read` are the optional tables that it does."""
    for key in keys:
        table = key.partition(".")[0]
        if table in _RUN_OF_TABLE and table not in read:
            yield no_effect([key], f"unless {_RUN_OF_TABLE[table]}")


def no_effect(keys: list[str], why: str) -> str:
    """Return the warning about some idle keys."""
    return f"{listing(keys, len(keys))} {'has' if len(keys) == 1 else 'have'} no effect {why}."
