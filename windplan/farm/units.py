"""Warnings on settings that are possible, but much more likely given in another unit.

Money may be in any unit, from dong to millions of euros, so amounts are judged against each other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.project.indicative import indicative_cables
from windplan.project.keys import numbers_at
from windplan.project.settings import FinanceTable, Settings


class Usual(NamedTuple):
    """The values of a key that raise no doubt, and the question to ask of others. 0 is the same in every unit."""

    key: str
    least: float
    most: float
    question: str


_IN_METRES = "Is it in metres, and not in kilometres or rotor diameters?"
_PER_KM = "Is it in ohms per kilometre, and not per metre or in milliohms?"
_SHARE = "Is it a share, such as 0.06 for 6%?"
_PERCENT = "Is it in percent, such as 20 for a fifth?"
_USUAL = (
    Usual("sites.lattice_m", 20, 20_000, _IN_METRES),
    Usual("limits.min_spacing_m", 20, 20_000, _IN_METRES),
    Usual("limits.min_spacing_along_m", 20, 20_000, _IN_METRES),
    Usual("noise.humidity_pct", 5, 100, "Is it in percent, such as 70?"),
    Usual("noise.temperature_c", -30, 40, "Is it in degrees Celsius?"),
    Usual("routing.bridge_gaps_m", 0.1, math.inf, "Is it in metres?"),
    Usual("routing.clearance_m", 0.5, math.inf, "Is it in metres?"),
    Usual("crossings.setback_m", 0.1, math.inf, "Is it in metres?"),
    Usual("crossings.min_angle_deg", 2, 90, "Is it in degrees?"),
    Usual("electrical.max_voltage_rise_pct", 0.1, math.inf, "Is it in percent, such as 2 for a fiftieth?"),
    Usual("electrical.fault_ka", 0.5, 200, "Is it in kA?"),
    Usual("electrical.fault_s", 0.01, 10, "Is it in seconds?"),
    Usual("cables.withstand_ka", 0.5, 500, "Is it in kA?"),
    Usual("layouts.snap_m", 0.1, math.inf, "Is it in metres?"),
    Usual("corridors.factor", 0, 10, "Is it a factor on the trench cost, such as 0.6, and not percent or a price?"),
    Usual("terrain.max_slope_pct", 1, math.inf, _PERCENT),
    Usual("roads.max_grade_pct", 1, math.inf, _PERCENT),
    Usual("roads.max_track_grade_pct", 1, math.inf, _PERCENT),
    Usual("electrical.voltage_kv", 0.3, 300, "Is it in kV?"),
    Usual("electrical.power_factor", 0.5, 1, "Is it cos φ, such as 0.95?"),
    Usual("electrical.loss_load_factor", 0.02, 1, "Is it a share, such as 0.25 for 25%?"),
    Usual("electrical.loss_discount_rate", 0.001, 0.3, _SHARE),
    Usual("cables.ampacity_a", 40, 3000, "Is it in amperes, and not in kA or MW?"),
    Usual("cables.resistance_ohm_per_km", 0.005, 10, _PER_KM),
    Usual("cables.reactance_ohm_per_km", 0.005, 10, _PER_KM),
    Usual("finance.discount_rate", 0.001, 0.3, _SHARE),
    Usual("finance.years", 0, 100, "Is it in years, and not in months?"),
    Usual("uncertainty.penalty_pct", 1, math.inf, _PERCENT),
    Usual("uncertainty.cost_pct", 1, math.inf, _PERCENT),
)
_TURBINE_MW = (0.03, 100.0)
_LEAST_FULL_HOURS = 50
_MOST_TURBINE_MWH = 300_000
_LEAST_FARM_MW, _MOST_FARM_MW = 1.0, 10_000.0
# A grid limit that is this many times all the candidates' power was hardly meant as one.
_LIMIT_OVER_POWER = 100
_MOST_CABLE_KA = 3.0
_LEAST_FIRST_DERATING = 0.5

# Each ratio of prices lies between what farms have and what a slip by 1,000 makes of that.
_CAPEX_IN_MWH = (1000, 1_000_000)
_OPEX_OVER_CAPEX = (0.001, 1)
_MOST_MWH_PER_METRE = 200
_MOST_CABLE_OVER_TRENCH = 200
_MOST_DEAREST_OVER_CHEAPEST = 100
# Below this range no cable pays for any site, and the empty plan quotes both amounts itself.
_DOUBTFUL_PENALTY_IN_METRES = (1, 100)
# A factor this large may also convert a currency, so it is doubted only where it makes cables this much dearer.
_PERCENT_LIKE = 20
_EURO_LIKE = ("EUR", "€", "USD", "US$", "GBP", "£", "CHF", "CAD", "AUD", "NZD")
_MOST_EUROS_PER_M = 10_000


def range_doubts(settings: Settings) -> Iterator[str]:
    """Point out numbers outside what their keys usually have."""
    for usual in _USUAL:
        for key, value in numbers_at(settings, usual.key):
            if value and not usual.least <= value <= usual.most:
                yield f"{key} is {value:,.10g}. {usual.question}"
    slope_factors = settings.terrain.slope_factors if settings.terrain else []
    if slope_factors and 0 < slope_factors[-1][0] < 1:
        yield f"The slopes of terrain.slope_factors reach only {slope_factors[-1][0]:g}%. Are they in percent?"
    if slope_factors and slope_factors[-1][1] < 1:
        yield "terrain.slope_factors makes the steepest ground cheaper than flat ground. For 20% more, give 1.2."
    derating = settings.electrical.derating
    if derating and derating[0] < _LEAST_FIRST_DERATING:
        yield f"electrical.derating begins at {derating[0]:g}. Is it the share that a cable keeps, such as 1 and 0.8?"


def power_doubts(power_mw: FloatArray, energy_mwh: FloatArray | None, settings: Settings) -> Iterator[str]:
    """Point out powers, yields and limits that look like kW, GW or amperes. An unknown power is NaN."""
    most_mw = np.nanmax(power_mw, initial=0)
    if most_mw and not _TURBINE_MW[0] <= most_mw <= _TURBINE_MW[1]:
        unit = "kW" if most_mw > _TURBINE_MW[1] else "GW"
        yield f"sites.power_mw is up to {most_mw:,g} MW for one turbine. Is it in {unit}?"
    if energy_mwh is not None and (energy_mwh < _LEAST_FULL_HOURS * np.nan_to_num(power_mw, nan=1)).all():
        yield f"No site yields {_LEAST_FULL_HOURS} hours of full power. Is sites.energy_mwh in GWh, or the power in kW?"
    if energy_mwh is not None and energy_mwh.max() > _MOST_TURBINE_MWH:
        yield f"sites.energy_mwh is up to {energy_mwh.max():,.0f} MWh a year for one turbine. Is it in kWh?"

    total_mw = np.nansum(power_mw)
    for key, limit_mw in (*numbers_at(settings, "limits.max_mw"), *numbers_at(settings, "limits.min_mw")):
        if limit_mw > max(total_mw, min(_MOST_FARM_MW, _LIMIT_OVER_POWER * total_mw)):
            yield f"{key} is {limit_mw:,.10g}, and all the sites together give {total_mw:,g} MW. Is it in kW?"
        if 0 < limit_mw < min(_LEAST_FARM_MW, most_mw):
            yield f"{key} is {limit_mw:g}, which is less than one turbine. Is it in GW?"
    voltage_kv = settings.electrical.voltage_kv
    for key, capacity_mw in numbers_at(settings, "cables.capacity_mw"):
        if capacity_mw > math.sqrt(3) * voltage_kv * _MOST_CABLE_KA:
            yield f"{key} is {capacity_mw:,.10g}, too much for a cable at {voltage_kv:g} kV. Is it in kW or amperes?"


def finance_doubts(finance: FinanceTable) -> Iterator[str]:
    """Point out a price per kWh, or costs per kW or in millions, beside others that are not."""
    price, capex, opex = (
        0.0 if isinstance(amount, str | None) else amount
        for amount in (finance.price_per_mwh, finance.capex_per_mw, finance.opex_per_mw_year)
    )
    if price and capex and capex < _CAPEX_IN_MWH[0] * price:
        yield f"finance.capex_per_mw is only {capex:,.10g}. It is for one MW, in the same unit of money as the price."
    elif price and capex > _CAPEX_IN_MWH[1] * price:
        yield f"finance.price_per_mwh is only {price:g}. It is for one MWh, in the same unit of money as the capex."
    elif opex and capex and not _OPEX_OVER_CAPEX[0] <= opex / capex <= _OPEX_OVER_CAPEX[1]:
        yield f"finance.opex_per_mw_year is {opex:,.10g}, beside a capex of {capex:,.10g}. Are both for one MW?"


def network_price_doubts(settings: Settings, most_penalty: float) -> Iterator[str]:
    """Point out prices per kilometre or in thousands. `most_penalty` is the highest that `sites.penalty` gives."""
    trench = settings.routing.trench_cost_per_m
    cables_per_m = _cables_per_m(settings)
    cheapest = min(cables_per_m, default=0.0)
    per_m = trench + cheapest
    metre = f"a metre of the network costs {per_m:,.10g}"
    if settings.currency.strip().upper() in _EURO_LIKE and per_m > _MOST_EUROS_PER_M:
        yield f"{metre.capitalize()} {settings.currency}. Is routing.trench_cost_per_m, or a cable's, for a kilometre?"
        return
    for key, price in (*numbers_at(settings, "roads.cost_per_m"), *numbers_at(settings, "grid.cost_per_m")):
        if price > _MOST_CABLE_OVER_TRENCH * per_m:
            yield f"{key} is {price:,.10g}, and {metre}. Are both for one metre?"
    for price_key in ("finance.price_per_mwh", "electrical.loss_price_per_mwh"):
        for key, price in numbers_at(settings, price_key):
            if price and per_m > _MOST_MWH_PER_METRE * price:
                yield f"{key} is {price:g}, and {metre}. Are they for one MWh and one metre, in one unit of money?"
    if _DOUBTFUL_PENALTY_IN_METRES[0] <= most_penalty / per_m < _DOUBTFUL_PENALTY_IN_METRES[1]:
        yield f"sites.penalty is at most {most_penalty:,.10g}, and {metre}. Is one in thousands, or for a kilometre?"
    for sum_key in ("crossings.cost", "electrical.junction_cost"):
        for key, cost in numbers_at(settings, sum_key):
            if 0 < cost < trench:
                yield f"{key} is {cost:,.10g}, less than a metre of trench. Is one in thousands, or for a kilometre?"
    if cheapest and trench:
        yield from _cable_price_doubts(settings, cheapest)
    if cheapest and max(cables_per_m) > _MOST_DEAREST_OVER_CHEAPEST * cheapest:
        yield f"The cables cost from {cheapest:,.10g} to {max(cables_per_m):,.10g}. Is each cost_per_m for one metre?"


def _cables_per_m(settings: Settings) -> list[float]:
    """Return the prices of the cables that are not free."""
    if not settings.has_cables:
        return []
    prices = [cable.cost_per_m for cable in settings.cables or indicative_cables(settings.electrical.voltage_kv)]
    return [price * settings.electrical.cable_cost_factor for price in prices if price]


def _cable_price_doubts(settings: Settings, cheapest: float) -> Iterator[str]:
    trench, factor = settings.routing.trench_cost_per_m, settings.electrical.cable_cost_factor
    if factor > _PERCENT_LIKE and cheapest > _PERCENT_LIKE * trench:
        yield f"electrical.cable_cost_factor is {factor:,.10g}. Is it a factor, such as 1.1 for 10% more?"
    elif not 1 / _MOST_CABLE_OVER_TRENCH <= cheapest / trench <= _MOST_CABLE_OVER_TRENCH:
        yield (
            f"routing.trench_cost_per_m is {trench:,.10g}, and the cheapest cable costs {cheapest:,.10g}. Are both for "
            "one metre? If their units of money differ, set electrical.cable_cost_factor."
        )
