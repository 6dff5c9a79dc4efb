"""What one turbine takes from another, by their distance and bearing."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from pcst.compiled import FloatArray
from windplan.wind.model import WakeModel

# In rotor diameters. A nearer pair counts as the nearest, and a farther one loses nothing.
_DISTANCES = np.geomspace(0.5, 200, 49)
_SPEED_UPS = 5
_DEGREES = np.arange(360.0)
_ROWS_AT_ONCE = 256


def pair_shares(model: WakeModel, xy: FloatArray, speed_up: FloatArray) -> FloatArray:
    """Return the share of its yield that the site of each row loses to that of each column, if they stand alone."""
    distances_m = _DISTANCES * (model.wind.turbine.diameter_m or 0.0)
    levels = np.unique(np.linspace(speed_up.min(), speed_up.max(), _SPEED_UPS))
    table = _two_turbine_table(model, distances_m, levels)
    level = np.interp(speed_up, levels, np.arange(len(levels)))
    shares = np.empty((len(xy), len(xy)))
    for start in range(0, len(xy), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        east_m, north_m = (axis - axis[rows, None] for axis in xy.T)
        apart_m = np.hypot(east_m, north_m)
        step = np.log(apart_m.clip(distances_m[0]) / distances_m[0]) / np.log(_DISTANCES[1] / _DISTANCES[0])
        places = np.broadcast_arrays(level[rows, None], step, np.degrees(np.arctan2(east_m, north_m)) % 360)
        shares[rows] = ndimage.map_coordinates(table, places, order=1, mode="nearest") * (apart_m <= distances_m[-1])
    np.fill_diagonal(shares, 0.0)
    return shares


def _two_turbine_table(model: WakeModel, distances_m: FloatArray, speed_ups: FloatArray) -> FloatArray:
    """Return the share lost by speed-up, distance, and the bearing of the other turbine from 0° to 360°."""
    # With the other turbine due north, the wind's direction is also its angle to the pair.
    lost_mw = np.array([model.lost_mw(np.array([[0.0, 0.0], [0.0, north_m]]), _DEGREES)[0] for north_m in distances_m])
    middles_deg = model.wind.rose.directions_deg
    width_deg = 360 / len(middles_deg)
    off_deg = np.abs((_DEGREES[:, None] - middles_deg + 180) % 360 - 180)
    in_degree = ((width_deg + 1) / 2 - off_deg).clip(0, min(width_deg, 1))
    in_degree /= in_degree.sum(axis=0)
    weights = np.array([in_degree @ model.weights(factor) for factor in speed_ups])
    # The sum over directions of weight(direction) * loss(direction - bearing) is a circular correlation.
    spectrum = np.einsum("ufs,dfs->udf", np.fft.rfft(weights, axis=1), np.fft.rfft(lost_mw, axis=1).conj())
    table = np.fft.irfft(spectrum, len(_DEGREES)).clip(0)
    return np.concatenate([table, table[..., :1]], axis=-1)
