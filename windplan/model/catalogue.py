"""The cables to choose from, and what each costs over the farm's life."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.finance import annuity
from windplan.model.limits import SLACK
from windplan.project.settings import CableTable, ElectricalTable, FinanceTable, Settings

HOURS_PER_YEAR = 8760
SLACK_MW = SLACK

# Three single-core aluminium XLPE cables for 33 kV, buried in trefoil. Round figures, not any maker's or market's.
INDICATIVE = tuple(
    CableTable(
        name=f"{area} Al", ampacity_a=amps, cost_per_m=cost, resistance_ohm_per_km=ohms, reactance_ohm_per_km=reactance
    )
    for area, amps, cost, ohms, reactance in (
        (95, 240, 40, 0.41, 0.13),
        (150, 305, 52, 0.265, 0.125),
        (240, 400, 70, 0.16, 0.115),
        (400, 515, 98, 0.10, 0.105),
        (630, 660, 135, 0.063, 0.10),
    )
)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One entry for each cable."""

    names: tuple[str, ...]
    capacity_mw: FloatArray
    cost_per_m: FloatArray
    ohm_per_m: np.ndarray
    """The complex impedance of one phase."""
    lost_mwh: FloatArray
    """A year's losses at nominal voltage, per metre and per MW squared."""
    loss_value_per_mwh: float | None
    """The present value of losing one MWh every year."""
    derating: FloatArray
    """By the circuits in one trench, which holds no more than this has entries."""

    @property
    def loss_per_m(self) -> FloatArray:
        """The value of the losses, per metre and per MW squared."""
        return self.lost_mwh * (self.loss_value_per_mwh or 0.0)

    @property
    def most_mw(self) -> float:
        """What the largest cable carries alone in its trench."""
        return float(self.capacity_mw.max() * self.derating[0])

    def life_cost_per_m(self, load_mw: FloatArray) -> FloatArray:
        """Return what a metre of the best cable for each load costs with its losses, alone in its trench."""
        cable = self.best_for(load_mw, np.full(len(load_mw), self.derating[0]))
        return self.cost_per_m[cable] + self.loss_per_m[cable] * load_mw**2

    def best_for(self, load_mw: FloatArray, derating: FloatArray) -> IntArray:
        """Return for each load the cable that costs least over its life; the largest where none carries it."""
        fits = load_mw[:, None] <= self.capacity_mw * derating[:, None] + SLACK_MW
        costs = np.where(fits, self.cost_per_m + self.loss_per_m * load_mw[:, None] ** 2, np.inf)
        return np.where(fits.any(axis=1), costs.argmin(axis=1), self.capacity_mw.argmax())


@dataclass(frozen=True, eq=False)
class Cabling:
    """The cables, and the rules for the feeders that are made of them."""

    catalogue: Catalogue
    max_feeders: int | None
    """For each substation."""
    junction_cost: float
    share_trenches: bool


def cabling_of(settings: Settings) -> Cabling | None:
    """Return a project's cabling, if it designs feeders."""
    if not settings.has_cables:
        return None
    rules = settings.electrical
    return Cabling(_catalogue_of(settings), rules.max_feeders, rules.junction_cost, rules.share_trenches)


def length_price(settings: Settings) -> float:
    """Return the least that a metre costs beside its trench: the cheapest cable, if there is a catalogue."""
    return float(_catalogue_of(settings).cost_per_m.min()) if settings.has_cables else 0.0


def _catalogue_of(settings: Settings) -> Catalogue:
    """Return a project's own cables, or else the indicative ones."""
    rules, cables = settings.electrical, settings.cables or INDICATIVE
    mw_per_amp = math.sqrt(3) * rules.voltage_kv * rules.power_factor / 1000
    ohm_per_m = np.array([complex(cable.resistance_ohm_per_km, cable.reactance_ohm_per_km) / 1000 for cable in cables])
    # Three phases lose 3 I^2 R, which is P^2 R / (V cos phi)^2.
    lost_mw = ohm_per_m.real / (rules.voltage_kv * rules.power_factor) ** 2
    return Catalogue(
        tuple(cable.name for cable in cables),
        np.array([cable.capacity_mw or (cable.ampacity_a or 0.0) * mw_per_amp for cable in cables]),
        np.array([cable.cost_per_m * rules.cable_cost_factor for cable in cables]),
        ohm_per_m,
        lost_mw * HOURS_PER_YEAR * rules.loss_load_factor,
        _loss_value(rules, settings.finance or FinanceTable()),
        _derating(rules.derating, shared=rules.share_trenches),
    )


def _loss_value(rules: ElectricalTable, finance: FinanceTable) -> float | None:
    price = finance.price_per_mwh if rules.loss_price_per_mwh is None else rules.loss_price_per_mwh
    discount_rate = finance.discount_rate if rules.loss_discount_rate is None else rules.loss_discount_rate
    if price is None:
        return None
    if isinstance(price, str) or isinstance(discount_rate, str):
        key = "loss_price_per_mwh" if isinstance(price, str) else "loss_discount_rate"
        raise InputError(f"the cables' losses cannot be valued by a column of the sites. Set electrical.{key}.")
    return price * float(annuity(discount_rate, finance.years))


def _derating(factors: list[float] | None, *, shared: bool) -> FloatArray:
    unlimited = [1.0] * 4096
    return np.array((factors or unlimited)[: None if shared else 1])
