"""Wakes: a table of pairs for the search, and the full model for the layout that it chose."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.model.limits import Limits, Selection
from windplan.project.settings import Settings
from windplan.wind import Wind
from windplan.wind.model import WakeModel
from windplan.wind.pairs import PairModel

log = logging.getLogger(__name__)

# The table of so many sites takes 200 MB.
MOST_WAKE_SITES = 5000
# The full model's time grows with the square of the turbines, so larger layouts get fewer directions.
_MOST_TURBINES_AT_EACH_DEGREE = 100
_COARSE_STEP_DEG = 3.0
_MOST_TYPICAL_TURBINES = 120


class WakeTable(NamedTuple):
    """The search's model of a layout's wakes, in money: `own` of each built site, and `pairs` of each two."""

    pairs: FloatArray
    own: FloatArray
    """What a site loses to the neighbours, and what the pairs leave out where wakes do not add linearly."""


@dataclass(frozen=True, eq=False)
class Wakes:
    """What the sites take from each other, and the neighbours from them. The arrays are by site."""

    wind: Wind
    xy: FloatArray
    energy_mwh: FloatArray
    value_per_mwh: FloatArray
    neighbours_xy: FloatArray
    _known: dict[bytes, FloatArray] = field(default_factory=dict, init=False)

    @cached_property
    def model(self) -> WakeModel:
        return WakeModel(self.wind)

    def losses_mwh(self, built: BoolArray) -> FloatArray:
        """Return what each site loses in a year, by the full model."""
        if built.tobytes() not in self._known:
            shares, turbines = np.zeros(len(built)), built.sum() + len(self.neighbours_xy)
            if built.any() and turbines > 1:
                log.info("Modelling the layout's wakes")
                step_deg = 1.0 if turbines <= _MOST_TURBINES_AT_EACH_DEGREE else _COARSE_STEP_DEG
                shares[built] = self._lost_shares(np.flatnonzero(built), step_deg)
            self._known[built.tobytes()] = shares * self.energy_mwh
        return self._known[built.tobytes()]

    def table(self, penalty: FloatArray, allowed: BoolArray, limits: Limits) -> WakeTable:
        """Return the money that the `allowed` sites lose."""
        if len(self.xy) > MOST_WAKE_SITES:
            raise InputError(
                f"wakes are modelled for up to {MOST_WAKE_SITES:,} sites, and there are {len(self.xy):,}. "
                "Give fewer, or set wakes = false under [wind]."
            )
        log.info("Tabulating the wakes")
        pairs = PairModel(self.model, self._hub_xy)
        table = self._in_money(pairs.alone(), 0.0, allowed)
        likely = _likely_sites(table.pairs, np.where(allowed, penalty - table.own, -np.inf), limits)
        if self.model.exponent == 2 and len(likely):
            table = self._in_money(*pairs.among(likely, self._with_neighbours(likely)), allowed)
        return self._scaled_to_full_model(table, likely)

    @property
    def _hub_xy(self) -> FloatArray:
        return np.vstack([self.xy, self.neighbours_xy])

    @property
    def _revenue(self) -> FloatArray:
        return self.energy_mwh * self.value_per_mwh

    def _with_neighbours(self, sites: IntArray) -> IntArray:
        return np.append(sites, len(self.xy) + np.arange(len(self.neighbours_xy)))

    def _lost_shares(self, sites: IntArray, step_deg: float) -> FloatArray:
        hubs = self._with_neighbours(sites)
        return self.model.lost_shares(self._hub_xy[hubs], hubs, step_deg)[: len(sites)]

    def _in_money(self, shares: FloatArray, own_share: float, allowed: BoolArray) -> WakeTable:
        revenue, sites = self._revenue * allowed, len(self.xy)
        own = revenue * (own_share + shares[:, sites:].sum(axis=1))
        suffered = shares[:, :sites]
        suffered *= revenue[:, None]
        suffered *= allowed
        return WakeTable(np.ascontiguousarray(suffered + suffered.T), own)

    def _scaled_to_full_model(self, table: WakeTable, likely: IntArray) -> WakeTable:
        """Losses of power do not add up quite as deficits of speed do, and one factor makes up for that."""
        sites = _middle_of(self.xy, likely)
        if len(sites) < len(likely) and self.model.exponent == 2:
            # The table holds what wakes add among all of the likely layout, so a part of it is no measure.
            return table
        tabled = table.pairs[np.ix_(sites, sites)].sum() / 2 + table.own[sites].sum()
        if tabled > 1e-6 * self._revenue[sites].sum():
            factor = self._lost_shares(sites, _COARSE_STEP_DEG) @ self._revenue[sites] / tabled
            for values in table:
                values *= factor
        return table


def wakes_of(farm: Farm, values: SiteValues, settings: Settings) -> Wakes | None:
    """Return a project's wakes, if it models them."""
    if not (farm.wind and settings.wind and settings.wind.wakes and values.money) or values.energy_mwh is None:
        return None
    neighbours_xy = farm.frame.to_local(farm.wind.neighbours.lonlat)
    return Wakes(farm.wind, farm.site_xy, values.energy_mwh, values.money.value_per_mwh, neighbours_xy)


def _likely_sites(table: FloatArray, gain: FloatArray, limits: Limits) -> IntArray:
    """Take the site that gains most after wakes, again and again, within the limits."""
    selection = Selection(limits, np.zeros(len(gain), np.bool_))
    while True:
        best = int(gain.argmax())
        if gain[best] == -np.inf or (gain[best] <= 0 and not selection.is_short):
            return np.flatnonzero(selection.built)
        if selection.admits(best):
            selection.add(best)
            gain -= table[best]
        gain[best] = -np.inf


def _middle_of(xy: FloatArray, sites: IntArray) -> IntArray:
    """Return some sites or, of many, those in the middle."""
    if len(sites) <= _MOST_TYPICAL_TURBINES:
        return sites
    from_middle_m = np.hypot(*(xy[sites] - np.median(xy[sites], axis=0)).T)
    return sites[np.argsort(from_middle_m)[:_MOST_TYPICAL_TURBINES]]
