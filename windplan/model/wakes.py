"""Wakes: a table of pairs for the search, and the full model for the layout that it chose."""

from __future__ import annotations

import logging

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.project.settings import LimitsTable, Settings
from windplan.wind.model import WakeModel
from windplan.wind.pairs import pair_shares

log = logging.getLogger(__name__)

# The table of so many sites takes 200 MB.
MOST_WAKE_SITES = 5000
# The full model's time grows with the square of the turbines, so larger layouts get fewer directions.
_MOST_TURBINES_AT_EACH_DEGREE = 100
_COARSE_STEP_DEG = 3.0
_MOST_TYPICAL_TURBINES = 120


def wake_table(farm: Farm, values: SiteValues, allowed: BoolArray, settings: Settings) -> FloatArray | None:
    """Return the money that each two sites lose by each other, or None without wakes. It is 0 where not `allowed`."""
    if not (farm.wind and settings.wind and settings.wind.wakes and values.money) or values.energy_mwh is None:
        return None
    if len(farm.sites) > MOST_WAKE_SITES:
        raise InputError(
            f"wakes are modelled for up to {MOST_WAKE_SITES:,} sites, and there are {len(farm.sites):,}. "
            "Give fewer, or set wakes = false under [wind]."
        )
    log.info("Tabulating the wakes")
    model, xy, speed_up = WakeModel(farm.wind), farm.site_xy, farm.wind.speed_up
    revenue = values.energy_mwh * values.money.value_per_mwh
    table = pair_shares(model, xy, speed_up)
    table *= (revenue * allowed)[:, None]
    table *= allowed
    table += table.T

    # Wakes do not quite add up pair by pair, so the table is scaled to the full model on a likely layout.
    layout = _typical_layout(xy, table, values, allowed, settings.limits)
    if (paired := table[np.ix_(layout, layout)].sum() / 2) > 1e-6 * revenue[layout].sum():
        table *= model.lost_shares(xy[layout], speed_up[layout], _COARSE_STEP_DEG) @ revenue[layout] / paired
    return table


def wake_losses_mwh(farm: Farm, values: SiteValues, built: BoolArray, settings: Settings) -> FloatArray | None:
    """Return what each site loses in a year by the full model, or None without wakes."""
    if not (farm.wind and settings.wind and settings.wind.wakes) or values.energy_mwh is None:
        return None
    shares = np.zeros(len(built))
    if built.sum() > 1:
        log.info("Modelling the layout's wakes")
        step_deg = 1.0 if built.sum() <= _MOST_TURBINES_AT_EACH_DEGREE else _COARSE_STEP_DEG
        shares[built] = WakeModel(farm.wind).lost_shares(farm.site_xy[built], farm.wind.speed_up[built], step_deg)
    return shares * values.energy_mwh


def _typical_layout(
    xy: FloatArray, table: FloatArray, values: SiteValues, allowed: BoolArray, limits: LimitsTable
) -> IntArray:
    """Take the best site after wakes, again and again, within the limits. Of a large layout, return the middle."""
    gain, power_mw = np.where(allowed, values.penalty, -np.inf), np.nan_to_num(values.power_mw)
    most_mw = np.inf if limits.max_mw is None else limits.max_mw
    chosen: list[int] = []
    total_mw = 0.0
    for _ in range(len(xy) if limits.max_turbines is None else limits.max_turbines):
        best = int(gain.argmax())
        pays = gain[best] > 0 or total_mw < (limits.min_mw or 0.0)
        if gain[best] == -np.inf or not pays or total_mw + power_mw[best] > most_mw + 1e-6:
            break
        chosen.append(best)
        total_mw += power_mw[best]
        gain -= table[best]
        gain[np.hypot(*(xy - xy[best]).T) <= (limits.min_spacing_m or 0.0) * 0.999] = -np.inf
    layout = np.array(chosen, dtype=np.int64)
    if len(layout) <= _MOST_TYPICAL_TURBINES:
        return layout
    from_middle_m = np.hypot(*(xy[layout] - np.median(xy[layout], axis=0)).T)
    return layout[np.argsort(from_middle_m)[:_MOST_TYPICAL_TURBINES]]
