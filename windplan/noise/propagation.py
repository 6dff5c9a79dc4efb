"""The sound that point sources make at listeners downwind, by ISO 9613-2:1996.

In each octave band, level = sound power - divergence - air absorption - ground effect. The first two go by the slant
distance. The ground effect is that of the general method (7.3.1), with each height taken above its own ground. Nothing
screens or reflects, and there is no meteorological correction.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray

# The German interim method puts this in place of the ground effect, as a high source has just one reflection.
_INTERIM_GROUND_DB = -3.0
_DIVERGENCE_AT_1_M_DB = 11.0
_PER_DB = math.log(10) / 10
# So many pairs of listener and source at a time keep the arrays in the processor's cache.
_PAIRS_AT_ONCE = 30_000


class Places(NamedTuple):
    """Points in the air."""

    xy: FloatArray
    ground_m: FloatArray
    """The elevation of the ground below each."""
    height_m: FloatArray
    """Above that ground."""

    def only(self, kept: IntArray | BoolArray | slice) -> Places:
        return Places(self.xy[kept], self.ground_m[kept], self.height_m[kept])


class Sources(NamedTuple):
    """Hubs, with a row of A-weighted octave bands of sound power for each."""

    hubs: Places
    bands_dba: FloatArray

    def only(self, kept: IntArray | BoolArray) -> Sources:
        return Sources(self.hubs.only(kept), self.bands_dba[kept])


class Conditions(NamedTuple):
    """The air and the ground between all sources and listeners."""

    absorption_db_per_m: FloatArray
    ground: float | Literal["interim"]
    """G, from 0 for hard ground to 1 for porous ground."""


def energies(sources: Sources, listeners: Places, conditions: Conditions) -> FloatArray:
    """Return by listener and source the A-weighted sound energy, of which 10 log10 is the level in dB(A)."""
    heard = np.empty((len(listeners.xy), len(sources.bands_dba)))
    for part in _parts(sources, listeners):
        heard[part] = _energies(sources, listeners.only(part), conditions)
    return heard


def total_energy(sources: Sources, listeners: Places, conditions: Conditions) -> FloatArray:
    """Return for each listener the energy of all sources together."""
    heard = np.empty(len(listeners.xy))
    for part in _parts(sources, listeners):
        heard[part] = _energies(sources, listeners.only(part), conditions).sum(axis=1)
    return heard


def _parts(sources: Sources, listeners: Places) -> Iterator[slice]:
    step = 1 + _PAIRS_AT_ONCE // max(len(sources.bands_dba), 1)
    return (slice(start, start + step) for start in range(0, len(listeners.xy), step))


def _energies(sources: Sources, listeners: Places, conditions: Conditions) -> FloatArray:
    hubs = sources.hubs
    east_m = listeners.xy[:, :1] - hubs.xy[:, 0]
    north_m = listeners.xy[:, 1:] - hubs.xy[:, 1]
    rise_m = (listeners.ground_m + listeners.height_m)[:, None] - (hubs.ground_m + hubs.height_m)
    flat_m = np.sqrt(east_m**2 + north_m**2)
    slant_m = np.sqrt(flat_m**2 + rise_m**2).clip(1.0)
    ground_db = _ground_effect_db(flat_m, hubs.height_m, listeners.height_m[:, None], conditions.ground)
    heard = np.zeros_like(slant_m)
    for power_dba, air_db_per_m, effect_db in zip(
        sources.bands_dba.T, conditions.absorption_db_per_m, ground_db, strict=True
    ):
        heard += np.exp(_PER_DB * (power_dba - _DIVERGENCE_AT_1_M_DB - air_db_per_m * slant_m - effect_db))
    return heard / slant_m**2


def _ground_effect_db(
    flat_m: FloatArray, source_m: FloatArray, listener_m: FloatArray, ground: float | Literal["interim"]
) -> list[FloatArray | float]:
    """Return As + Ar + Am of table 3 for each band, with one G for all three regions.

    The table's functions a' to d' are each 1.5 plus terms that fade with the height. Without those terms, every band
    but the lowest has the effect of the highest three.
    """
    if ground == "interim":
        return [_INTERIM_GROUND_DB] * 8
    middle_share = (1 - 30 * (source_m + listener_m) / flat_m.clip(1.0)).clip(0)
    hard_db = -3 * (1 + middle_share)
    high_db = hard_db * (1 - ground)
    near = ground * (1 - np.exp(-flat_m / 50))
    far = ground * (1 - np.exp(-2.8e-6 * flat_m**2))

    def at_both_ends(fading: float, peak_m: float = 0.0) -> FloatArray:
        return np.exp(-fading * (source_m - peak_m) ** 2) + np.exp(-fading * (listener_m - peak_m) ** 2)

    return [
        hard_db,
        high_db + 3.0 * at_both_ends(0.12, peak_m=5.0) * near + 5.7 * at_both_ends(0.09) * far,
        high_db + 8.6 * at_both_ends(0.09) * near,
        high_db + 14.0 * at_both_ends(0.46) * near,
        high_db + 5.0 * at_both_ends(0.9) * near,
        high_db,
        high_db,
        high_db,
    ]
