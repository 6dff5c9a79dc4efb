"""What each site is worth, and how much power and energy it gives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pcst.compiled import BoolArray, FloatArray
from windplan.errors import InputError
from windplan.farm import units
from windplan.farm.finance import SiteMoney, site_money
from windplan.farm.points import Points
from windplan.farm.what_ifs import among, refuse_unknown_ids
from windplan.project.fields import LARGEST_AMOUNT
from windplan.project.idle_keys import idle_key_warnings
from windplan.project.settings import FinanceTable, Settings
from windplan.wind import Wind
from windplan.wording import listing

HOURS_IN_LEAP_YEAR = 8784


@dataclass(frozen=True, eq=False)
class SiteValues:
    """One entry for each site. An unknown power is NaN."""

    value: FloatArray
    """What building it gains, before its cable and wakes; 0 where the project does not say."""
    required: BoolArray
    power_mw: FloatArray
    energy_mwh: FloatArray | None = None
    """A year's yield before wakes."""
    money: SiteMoney | None = None

    @property
    def penalty(self) -> FloatArray:
        """What leaving each site empty costs: its value, or infinity if it is required."""
        return np.where(self.required, np.inf, self.value)


def site_values(sites: Points, wind: Wind | None, settings: Settings) -> SiteValues:
    """Return the sites' values, from the settings, the columns that they name and the wind."""
    refuse_unknown_ids(sites, settings.sites.require, "sites.require")
    if sites.standing is None:
        return _stated_values(sites, wind, settings)
    return _with_standing(sites, wind, settings)


def _with_standing(sites: Points, wind: Wind | None, settings: Settings) -> SiteValues:
    """A turbine that stands is required, gains and costs nothing, and has the power and yield of its own plan."""
    standing, stands = sites.standing, sites.stands
    assert standing is not None
    # The project's file need hold no values for what an earlier plan describes.
    is_stated = ~standing["is_added"] & ~(stands & np.isfinite(standing["power_mw"]))
    stated = np.flatnonzero(is_stated if is_stated.any() else ~standing["is_added"])
    own_wind = wind and wind.subset(stated)
    own = _stated_values(sites.subset(stated.tolist()), own_wind, settings)

    def spread(values: FloatArray, others: FloatArray | float | None = None) -> FloatArray:
        whole = np.full(len(sites), values.mean() if others is None else others)
        whole[stated] = values
        return whole

    def as_planned(title: str, values: FloatArray) -> FloatArray:
        return np.where(np.isnan(standing[title]), values, standing[title])

    power_mw = as_planned("power_mw", spread(own.power_mw, np.nan if np.ptp(own.power_mw) else own.power_mw[0]))
    if np.isnan(power_mw).any() and not np.isnan(own.power_mw).any():
        raise InputError(
            f"existing.plan gives no power for {sites.named(np.flatnonzero(np.isnan(power_mw)))}. Add what stands to "
            f"{sites.layer.name}, with its power."
        )
    energy_mwh = money = None
    if own.energy_mwh is not None:
        energy_mwh = as_planned("energy_mwh", spread(own.energy_mwh, wind.energy_mwh if wind else 0.0))
    if own.money:
        money = SiteMoney(*(spread(each) for each in (own.money.years, own.money.annuity, own.money.value_per_mwh)))
        if own.money.capex is not None and own.money.opex is not None:
            money = replace(money, capex=spread(own.money.capex) * ~stands, opex=spread(own.money.opex) * ~stands)
    required = stands | (spread(own.required.astype(np.float64)) == 1)
    return SiteValues(np.where(stands, 0.0, spread(own.value)), required, power_mw, energy_mwh, money)


def _stated_values(sites: Points, wind: Wind | None, settings: Settings) -> SiteValues:
    table, layer = settings.sites, sites.layer
    is_forbidden = among(sites, table.forbid)
    required = layer.flags(table.required, "sites.required") | among(sites, table.require) | sites.stands
    _refuse_half_finance(settings, all_required=bool(required.all()))
    _refuse_unpriced(settings)
    if wind and table.power_mw is None:
        power_mw = wind.rated_mw
    else:
        power_mw = layer.amounts(np.nan if table.power_mw is None else table.power_mw, "sites.power_mw")
    energy_mwh = _energy_mwh(sites, wind, power_mw, settings)
    money = site_money(layer, settings.finance or FinanceTable(), power_mw)
    npv = money.npv(energy_mwh) if money else None
    if npv is not None and np.abs(npv).max() > LARGEST_AMOUNT:
        raise InputError(f"[finance] values a site at over {LARGEST_AMOUNT:g}. Check the units of its keys.")
    if table.penalty is not None:
        value = np.nan_to_num(layer.amounts(table.penalty, "sites.penalty", needed=~required & ~is_forbidden))
    elif npv is not None:
        value = npv.round(settings.money_decimals)
    else:
        value = np.zeros(len(sites))
        required = np.ones(len(sites), np.bool_)
    return SiteValues(value, required & ~is_forbidden, power_mw, energy_mwh, money)


def _energy_mwh(sites: Points, wind: Wind | None, power_mw: FloatArray, settings: Settings) -> FloatArray | None:
    if settings.sites.energy_mwh is not None:
        energy_mwh = sites.layer.amounts(settings.sites.energy_mwh, "sites.energy_mwh")
        cure = "Give sites.energy_mwh in MWh a year, and sites.power_mw in MW."
    elif wind:
        energy_mwh, cure = wind.energy_mwh, "Remove sites.power_mw, or give the turbine of that power under [wind]."
    else:
        return None
    if (too_much := energy_mwh > power_mw * HOURS_IN_LEAP_YEAR).any():
        first = int(too_much.argmax())
        raise InputError(
            f"{sites.layer.name}: {sites.named([first])} yields {energy_mwh[first]:,.0f} MWh a year, which is more "
            f"than {power_mw[first]:g} MW can give. {cure}"
        )
    return energy_mwh


def _refuse_half_finance(settings: Settings, *, all_required: bool) -> None:
    """Refuse a `[finance]` that sets out to value the sites, and cannot."""
    finance, sites = settings.finance, settings.sites
    if finance is None:
        return
    has_yield = sites.energy_mwh is not None or settings.wind is not None
    has_costs = finance.capex_per_mw is not None or bool(finance.opex_per_mw_year)
    if not (has_costs or (has_yield and sites.penalty is None and not all_required)):
        return
    given = {
        "finance.price_per_mwh": finance.price_per_mwh is not None,
        "finance.capex_per_mw": finance.capex_per_mw is not None,
        "sites.power_mw": sites.power_mw is not None or settings.wind is not None,
        "a yield (sites.energy_mwh, or [wind])": has_yield,
    }
    if missing := [key for key, is_given in given.items() if not is_given]:
        other = "" if has_costs else ", or else sites.penalty or sites.required = true"
        raise InputError(f"[finance] cannot value the sites yet. Add {listing(missing)}{other}.")


def _refuse_unpriced(settings: Settings) -> None:
    """Refuse losses that have to be valued, and cannot be."""
    finance = settings.finance or FinanceTable()
    if settings.wind and settings.wind.wakes and finance.price_per_mwh is None:
        keys = "finance.price_per_mwh"
        if settings.sites.penalty is None and settings.sites.required is not True:
            keys += " with either finance.capex_per_mw or sites.required = true"
        raise InputError(
            f"wakes need a price for the energy that they take. Add {keys}, or set wakes = false under [wind]."
        )
    has_price = finance.price_per_mwh is not None or settings.electrical.loss_price_per_mwh is not None
    if settings.has_cables and has_price and isinstance(finance.years, str):
        raise InputError(
            "the cables' losses cannot be valued by a column of the sites. Give finance.years as a number."
        )


def unit_warnings(values: SiteValues, settings: Settings) -> Iterator[str]:
    """Point out settings that cannot act, and those that are likely given in the wrong unit."""
    yield from idle_key_warnings(settings)
    yield from units.range_doubts(settings)
    yield from units.power_doubts(values.power_mw, values.energy_mwh, settings)
    yield from units.finance_doubts(settings.finance or FinanceTable())
    most_penalty = 0.0
    if settings.sites.penalty is not None:
        most_penalty = values.value[~values.required].max(initial=0)
    yield from units.network_price_doubts(settings, most_penalty)
