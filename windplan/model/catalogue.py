"""The cables to choose from, and what each costs over the farm's life."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.finance import annuity
from windplan.model.limits import SLACK
from windplan.project.indicative import GROUPING_FACTORS, indicative_cables
from windplan.project.settings import ElectricalTable, FinanceTable, Settings

HOURS_PER_YEAR = 8760
SLACK_MW = SLACK
# Without `derating`, a trench holds so many circuits at their full rating.
_UNDERATED_CIRCUITS = 4096


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The arrays have one entry for each cable, but for `derating`."""

    names: tuple[str, ...]
    capacity_mw: FloatArray
    cost_per_m: FloatArray
    ohm_per_m: np.ndarray
    """The complex impedance of one phase."""
    lost_mwh: FloatArray
    """A year's losses at nominal voltage, per metre and per MW squared."""
    rise_pct: FloatArray
    """Of the voltage at nominal voltage, per metre and per MW."""
    is_too_thin: BoolArray
    """For the fault current. Only a drawing can have such a cable."""
    loss_value_per_mwh: float | None
    """The present value of losing one MWh every year."""
    derating: FloatArray
    """By the circuits in one trench, which holds no more than this has entries."""

    @cached_property
    def usable(self) -> Catalogue:
        """The catalogue without the cables that are too thin."""
        keep = ~self.is_too_thin
        arrays = ("capacity_mw", "cost_per_m", "ohm_per_m", "lost_mwh", "rise_pct", "is_too_thin")
        names = tuple(np.array(self.names, object)[keep])
        return replace(self, names=names, **{name: getattr(self, name)[keep] for name in arrays})

    @property
    def loss_per_m(self) -> FloatArray:
        """The value of the losses, per metre and per MW squared."""
        return self.lost_mwh * (self.loss_value_per_mwh or 0.0)

    @property
    def largest_mw(self) -> float:
        """The rating of the largest usable cable, before any derating."""
        return float(self.usable.capacity_mw.max(initial=0))

    @property
    def most_mw(self) -> float:
        """What the largest usable cable carries alone in its trench."""
        return self.largest_mw * float(self.derating[0])

    def number_of(self, name: str) -> int | None:
        """Return the cable of a name or, failing that, of one that differs only in case and spaces."""
        if name in self.names:
            return self.names.index(name)
        alike = (number for number, own in enumerate(self.names) if own.casefold().split() == name.casefold().split())
        return next(alike, None)

    def life_costs_per_m(self, load_mw: FloatArray, needed_mw: FloatArray, derating: FloatArray) -> FloatArray:
        """Return for each run and cable a metre's cost with its losses; infinite where the cable will not do."""
        fits = (needed_mw[:, None] <= self.capacity_mw * derating[:, None] + SLACK_MW) & ~self.is_too_thin
        return np.where(fits, self.cost_per_m + self.loss_per_m * load_mw[:, None] ** 2, np.inf)

    def cheapest(self, life_costs: FloatArray) -> IntArray:
        """Return for each run the cable that costs least; the largest where none will do."""
        largest = np.lexsort((self.capacity_mw, ~self.is_too_thin))[-1]
        return np.where(np.isfinite(life_costs).any(axis=1), life_costs.argmin(axis=1), largest)


def catalogue_of(settings: Settings) -> Catalogue:
    """Return a project's own cables, or else the indicative ones."""
    rules = settings.electrical
    cables = settings.cables or indicative_cables(rules.voltage_kv)
    mw_per_amp = math.sqrt(3) * rules.voltage_kv * rules.power_factor / 1000
    ohm_per_m = np.array([complex(cable.resistance_ohm_per_km, cable.reactance_ohm_per_km) / 1000 for cable in cables])
    # Three phases lose 3 I^2 R, which is P^2 R / (V cos phi)^2.
    lost_mw = ohm_per_m.real / (rules.voltage_kv * rules.power_factor) ** 2
    # The voltage rises by (P R + Q X) / V.
    rise = (ohm_per_m.real + ohm_per_m.imag * math.tan(math.acos(rules.power_factor))) / rules.voltage_kv**2
    # A fault heats a conductor by I^2 t, so for t seconds it withstands its one-second current over the root of t.
    needed_ka = (rules.fault_ka or 0.0) * math.sqrt(rules.fault_s)
    derating = rules.derating or ([1.0] * _UNDERATED_CIRCUITS if settings.cables else GROUPING_FACTORS)
    return Catalogue(
        names=tuple(cable.name for cable in cables),
        capacity_mw=np.array([cable.capacity_mw or (cable.ampacity_a or 0.0) * mw_per_amp for cable in cables]),
        cost_per_m=np.array([cable.cost_per_m * rules.cable_cost_factor for cable in cables]),
        ohm_per_m=ohm_per_m,
        lost_mwh=lost_mw * HOURS_PER_YEAR * rules.loss_load_factor,
        rise_pct=100 * rise,
        is_too_thin=np.array([(cable.withstand_ka or 0.0) < needed_ka - SLACK for cable in cables]),
        loss_value_per_mwh=_loss_value(rules, settings.finance or FinanceTable()),
        derating=np.array(derating if rules.share_trenches else derating[:1]),
    )


def length_price(settings: Settings) -> float:
    """Return the least that a metre costs beside its trench: the cheapest cable, if there is a catalogue."""
    if not settings.has_cables:
        return 0.0
    catalogue = catalogue_of(settings)
    return float(catalogue.usable.cost_per_m.min(initial=catalogue.cost_per_m.max()))


def _loss_value(rules: ElectricalTable, finance: FinanceTable) -> float | None:
    price = finance.price_per_mwh if rules.loss_price_per_mwh is None else rules.loss_price_per_mwh
    discount_rate = finance.discount_rate if rules.loss_discount_rate is None else rules.loss_discount_rate
    if price is None:
        return None
    if isinstance(price, str) or isinstance(discount_rate, str):
        key = "loss_price_per_mwh" if isinstance(price, str) else "loss_discount_rate"
        raise InputError(f"the cables' losses cannot be valued by a column of the sites. Set electrical.{key}.")
    return price * float(annuity(discount_rate, finance.years))
