"""Wakes: a table of pairs for the search, and the full model for the layout that it chose."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.model.limits import Limits, Selection
from windplan.project.settings import Settings
from windplan.wind import Wind
from windplan.wind.model import WakeModel
from windplan.wind.pairs import pair_shares

log = logging.getLogger(__name__)

# The table of so many sites takes 200 MB.
MOST_WAKE_SITES = 5000
# The full model's time grows with the square of the turbines, so larger layouts get fewer directions.
_MOST_TURBINES_AT_EACH_DEGREE = 100
_COARSE_STEP_DEG = 3.0
_MOST_TYPICAL_TURBINES = 120


@dataclass(frozen=True, eq=False)
class Wakes:
    """What the sites take from each other. The arrays are by site."""

    wind: Wind
    xy: FloatArray
    energy_mwh: FloatArray
    value_per_mwh: FloatArray
    _known: dict[bytes, FloatArray] = field(default_factory=dict, init=False)

    @cached_property
    def _model(self) -> WakeModel:
        return WakeModel(self.wind)

    def losses_mwh(self, built: BoolArray) -> FloatArray:
        """Return what each site loses in a year, by the full model."""
        if built.tobytes() not in self._known:
            shares = np.zeros(len(built))
            if built.sum() > 1:
                log.info("Modelling the layout's wakes")
                step_deg = 1.0 if built.sum() <= _MOST_TURBINES_AT_EACH_DEGREE else _COARSE_STEP_DEG
                shares[built] = self._model.lost_shares(self.xy[built], self.wind.speed_up[built], step_deg)
            self._known[built.tobytes()] = shares * self.energy_mwh
        return self._known[built.tobytes()]

    def table(self, penalty: FloatArray, allowed: BoolArray, limits: Limits) -> FloatArray:
        """Return the money that each two `allowed` sites lose by each other."""
        if len(self.xy) > MOST_WAKE_SITES:
            raise InputError(
                f"wakes are modelled for up to {MOST_WAKE_SITES:,} sites, and there are {len(self.xy):,}. "
                "Give fewer, or set wakes = false under [wind]."
            )
        log.info("Tabulating the wakes")
        revenue = self.energy_mwh * self.value_per_mwh
        table = pair_shares(self._model, self.xy, self.wind.speed_up)
        table *= (revenue * allowed)[:, None]
        table *= allowed
        table += table.T

        # Wakes do not quite add up pair by pair, so the table is scaled to the full model on a likely layout.
        sites = _middle_of(self.xy, _likely_sites(table, np.where(allowed, penalty, -np.inf), limits))
        paired = table[np.ix_(sites, sites)].sum() / 2
        if paired > 1e-6 * revenue[sites].sum():
            shares = self._model.lost_shares(self.xy[sites], self.wind.speed_up[sites], _COARSE_STEP_DEG)
            table *= shares @ revenue[sites] / paired
        return table


def wakes_of(farm: Farm, values: SiteValues, settings: Settings) -> Wakes | None:
    """Return a project's wakes, if it models them."""
    if not (farm.wind and settings.wind and settings.wind.wakes and values.money) or values.energy_mwh is None:
        return None
    return Wakes(farm.wind, farm.site_xy, values.energy_mwh, values.money.value_per_mwh)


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
