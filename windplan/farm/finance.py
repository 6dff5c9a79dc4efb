"""Money over a farm's life (docs/finance.md)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import BoolArray, FloatArray
from windplan.errors import InputError
from windplan.project.settings import MOST_YEARS, FinanceTable

if TYPE_CHECKING:
    from windplan.reading.layer import Layer

_USUAL_RATES = (-0.9, 100.0)


@dataclass(frozen=True, eq=False)
class SiteMoney:
    """Present values, one for each site. The costs are None where only a price is given."""

    years: FloatArray
    annuity: FloatArray
    value_per_mwh: FloatArray
    """Of selling one MWh every year."""
    capex: FloatArray | None = None
    opex: FloatArray | None = None

    def npv(self, energy_mwh: FloatArray | None) -> FloatArray | None:
        """Return each site's net present value before its cable and wakes."""
        if energy_mwh is None or self.capex is None or self.opex is None:
            return None
        return energy_mwh * self.value_per_mwh - self.capex - self.opex


def annuity(discount_rate: ArrayLike, years: ArrayLike) -> FloatArray:
    """Return the present value of 1 paid at the end of each year."""
    rate, years = np.asarray(discount_rate, np.float64), np.asarray(years, np.float64)
    return np.where(rate != 0, -np.expm1(-years * np.log1p(rate)) / np.where(rate != 0, rate, 1), years)


def internal_rate(capex: float, yearly: FloatArray, years: FloatArray) -> float | None:
    """Return the rate at which some yearly sums, each for its years, are worth `capex`. None if no usual rate is."""

    def surplus(rate: float) -> float:
        return float(yearly @ annuity(rate, years)) - capex

    low, high = _USUAL_RATES
    if not surplus(low) > 0 > surplus(high):
        return None
    # Sixty halvings reach a float's last digit, and spare every plan the import of a library of solvers.
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if surplus(middle) > 0 else (low, middle)
    return low


def site_money(layer: Layer, finance: FinanceTable, power_mw: FloatArray) -> SiteMoney | None:
    """Read `[finance]` and the columns that it names. None where it has no price."""
    if finance.price_per_mwh is None:
        return None
    rate = layer.amounts(finance.discount_rate, "finance.discount_rate")
    years = layer.amounts(finance.years, "finance.years")
    _refuse(rate >= 1, rate, layer, "discount_rate", "Enter it as a share, such as 0.06 for 6%.")
    _refuse((years <= 0) | (years > MOST_YEARS), years, layer, "years", f"Enter more than 0 and at most {MOST_YEARS}.")
    factor = annuity(rate, years)
    value_per_mwh = factor * layer.amounts(finance.price_per_mwh, "finance.price_per_mwh")
    if finance.capex_per_mw is None:
        return SiteMoney(years, factor, value_per_mwh)
    capex = power_mw * layer.amounts(finance.capex_per_mw, "finance.capex_per_mw")
    opex = factor * power_mw * layer.amounts(finance.opex_per_mw_year, "finance.opex_per_mw_year")
    return SiteMoney(years, factor, value_per_mwh, capex, opex)


def _refuse(wrong: BoolArray, values: FloatArray, layer: Layer, key: str, cure: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(f"{layer.name}: in {layer.describe(first)}, finance.{key} is {values[first]:g}. {cure}")
