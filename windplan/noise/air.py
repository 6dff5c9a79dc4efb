"""The absorption of sound by the air, by ISO 9613-1, at the pressure of sea level."""

from __future__ import annotations

import math

from pcst.compiled import FloatArray
from windplan.noise.bands import MIDDLES_HZ

_REFERENCE_K = 293.15
_TRIPLE_POINT_K = 273.16


def absorption_db_per_m(temperature_c: float, humidity_pct: float) -> FloatArray:
    """Return the absorption in each octave band: equations 3 to 5, with the humidity of annex B."""
    kelvin = temperature_c + 273.15
    warmth = kelvin / _REFERENCE_K
    vapour_pct = humidity_pct * 10 ** (4.6151 - 6.8346 * (_TRIPLE_POINT_K / kelvin) ** 1.261)
    oxygen_hz = 24 + 4.04e4 * vapour_pct * (0.02 + vapour_pct) / (0.391 + vapour_pct)
    nitrogen_hz = (9 + 280 * vapour_pct * math.exp(-4.170 * (warmth ** (-1 / 3) - 1))) / math.sqrt(warmth)
    squared = MIDDLES_HZ**2
    oxygen = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen_hz + squared / oxygen_hz)
    nitrogen = 0.1068 * math.exp(-3352.0 / kelvin) / (nitrogen_hz + squared / nitrogen_hz)
    return 8.686 * squared * (1.84e-11 * math.sqrt(warmth) + warmth**-2.5 * (oxygen + nitrogen))
