"""The eight octave bands from 63 Hz to 8 kHz, and levels as energies that can be added."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray

# The exact middles, of which 63, 125, 250 Hz and so on are the names.
MIDDLES_HZ = 1000.0 * 10 ** (0.3 * np.arange(-4, 4))
# Each band against the total: the reference spectrum of the German LAI's "Hinweise zum Schallimmissionsschutz bei
# Windkraftanlagen". That ends at 4 kHz, and the last band is the one that windPRO adds to it.
_REFERENCE_DB = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])


def energy_of(level_db: ArrayLike) -> FloatArray:
    return np.asarray(10 ** (np.asarray(level_db) / 10))


def level_of(energy: ArrayLike) -> FloatArray:
    """Return decibels, and minus infinity for silence."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(energy))


def reference_bands_dba(total_dba: FloatArray) -> FloatArray:
    """Return a row of bands for each sound power, which add up to it exactly."""
    return total_dba[:, None] + _REFERENCE_DB - level_of(energy_of(_REFERENCE_DB).sum())
