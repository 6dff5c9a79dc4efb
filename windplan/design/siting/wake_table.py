"""Make the fast model of wakes from the chosen one.

PyWake gives what a turbine loses behind another at each speed. The table holds the one deficit, the same at all speeds,
that takes as much of its yield. So the fast model is right for two turbines, and for more if their thrust is constant.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import PchipInterpolator

from pcst.compiled import FloatArray, IntArray
from windplan.design.siting.wakes import STEPS_OF_SPEED, WakeTable
from windplan.wind import Wind
from windplan.wind.model import WakeModel

# A far wake is a few degrees wide. With directions farther apart, turbines would hide between them.
_DIRECTION_DEG = 3.0
_COLUMN_DEG = 0.25
_ROWS = 150
_LEAST_DEFICIT = 4e-4

NO_WAKES = WakeTable(
    deficit=np.zeros((1, 1)),
    half_width=np.zeros(1),
    nearest_m=1.0,
    rows_per_log=1.0,
    columns_per_direction=1,
    first_direction=0.0,
    is_squared=False,
    sector=np.empty(0, np.int64),
    share=np.empty(0),
    power=np.zeros((1, 1)),
)


def wake_table(model: WakeModel, most_speed_up: float) -> WakeTable:
    """Return the table for the sectors of `sector_winds`."""
    wind, merged = model.wind, _sectors_merged(model.wind)
    sector, share, first_deg = _directions(model)
    step_deg = 360 / len(sector)
    columns_per_direction = math.ceil(step_deg / _COLUMN_DEG)

    losses = model.two_turbine_losses
    distances = np.geomspace(losses.distances[0], losses.distances[-1], _ROWS)
    behind = PchipInterpolator(np.log(losses.distances), _equal_deficits(model))(np.log(distances))
    angles_deg = np.arange(0, losses.angles_deg[-1] + 2 * _COLUMN_DEG, step_deg / columns_per_direction)
    deficit = np.array([np.interp(angles_deg, losses.angles_deg, row, right=0.0) for row in behind])
    counts = np.maximum(deficit[:-1], deficit[1:]) > _LEAST_DEFICIT
    widest_deg = np.minimum((counts * angles_deg).max(axis=1), 90.0)
    deficit = np.pad(deficit, ((0, 0), (0, 2))) ** model.exponent

    factors = np.arange(int(max(most_speed_up, 1.0) * STEPS_OF_SPEED) + 3) / STEPS_OF_SPEED
    shares = wind.rose.shares.reshape(-1, merged, len(wind.rose.speeds_ms)).sum(axis=1)
    power = shares @ wind.turbine.power_mw.at(np.outer(wind.rose.speeds_ms, factors))
    return WakeTable(
        deficit=np.hstack([deficit[:, :0:-1], deficit]),
        half_width=widest_deg / step_deg,
        nearest_m=float(distances[0] * (wind.turbine.diameter_m or 0.0)),
        rows_per_log=1 / math.log(distances[1] / distances[0]),
        columns_per_direction=columns_per_direction,
        first_direction=math.radians((first_deg + 180) % 360 - 180),
        is_squared=model.exponent == 2,
        sector=sector,
        share=share,
        power=power / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300),
    )


def sector_winds(wind: Wind) -> FloatArray:
    """Return for each site the speed-up of each sector, and then its frequency. Very narrow sectors are merged."""
    shape = len(wind.speed_up), -1, _sectors_merged(wind)
    return np.hstack([wind.speed_up.reshape(shape).mean(axis=2), wind.frequency.reshape(shape).sum(axis=2)])


def _sectors_merged(wind: Wind) -> int:
    sectors = len(wind.rose.directions_deg)
    most = max(int(_DIRECTION_DEG * sectors / 360), 1)
    return max(count for count in range(1, most + 1) if sectors % count == 0)


def _directions(model: WakeModel) -> tuple[IntArray, FloatArray, float]:
    """Return the sector of each direction, its share of that sector's time, and the first direction."""
    merged = _sectors_merged(model.wind)
    middles_deg = model.wind.rose.directions_deg.reshape(-1, merged).mean(axis=1)
    width_deg = 360 / len(middles_deg)
    count = math.ceil(width_deg / _DIRECTION_DEG) if model.spreads_sectors else 1
    count += count * len(middles_deg) % 2
    sector = np.arange(count * len(middles_deg)) // count
    if not model.spreads_sectors:
        return sector, (np.arange(len(sector)) % count == 0).astype(float), float(middles_deg[0])
    return sector, np.full(len(sector), 1 / count), float(middles_deg[0] - (width_deg - width_deg / count) / 2)


def _equal_deficits(model: WakeModel) -> FloatArray:
    """Return by distance and angle the deficit that takes as much from a usual site as the wake there does."""
    wind, speeds_ms = model.wind, model.speeds_ms
    own_ms = wind.rose.speeds_ms * float(np.median(wind.speed_up))
    # Each speed of the rose is split between the two flow cases beside it.
    split = np.array([np.interp(own_ms, speeds_ms, step, left=0, right=0) for step in np.eye(len(speeds_ms))])
    time = split @ wind.rose.shares.sum(axis=0)
    deficits = np.linspace(0, 1, 1001)
    power_mw = wind.turbine.power_mw
    lost_mw = (power_mw.at(speeds_ms) - power_mw.at(np.outer(1 - deficits, speeds_ms))) @ time
    # Where the loss does not grow, as above the rated speed, the least deficit stands for it.
    lost_mw, first = np.unique(np.maximum.accumulate(lost_mw), return_index=True)
    return np.asarray(np.interp(model.two_turbine_losses.lost_mw @ time, lost_mw, deficits[first]))
