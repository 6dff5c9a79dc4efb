"""A type of turbine, and its curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.wind.files import File

AIR_KG_PER_M3 = 1.225
_FASTEST_MS = 100.0
_STEP_WIDTH_MS = 1e-6


class Curve(NamedTuple):
    """Values that are linear between some wind speeds, and 0 outside them."""

    speeds_ms: FloatArray
    values: FloatArray

    def at(self, speeds_ms: FloatArray) -> FloatArray:
        return np.interp(speeds_ms, self.speeds_ms, self.values, left=0.0, right=0.0)

    def between(self, low_ms: float | None, high_ms: float | None) -> Curve:
        """Return the curve of a turbine that cuts in and out at these speeds."""
        speeds = np.unique(self.speeds_ms.clip(low_ms or 0.0, high_ms or np.inf))
        return Curve(speeds, self.at(speeds))

    def times(self, factor: float) -> Curve:
        return Curve(self.speeds_ms, self.values * factor)


@dataclass(frozen=True, eq=False)
class Turbine:
    """One type of turbine. Only wakes need its thrust coefficient and diameter."""

    power_mw: Curve
    """Below 0 where an idle turbine draws power."""
    thrust: Curve | None
    diameter_m: float | None
    hub_height_m: float | None
    is_from_cp: bool = False
    """Whether its power was worked out from its diameter."""
    name: str = ""

    @property
    def rated_mw(self) -> float:
        return round(float(self.power_mw.values.max()), 3)


def checked_curve(file: File, speeds_ms: FloatArray, values: FloatArray) -> Curve:
    """Return a curve as it was measured: a value of NaN is an empty bin, and a speed given twice is a step."""
    fault = "a curve needs two or more speeds in m/s, in rising order, each with one value. Correct it."
    if len(speeds_ms) != len(values):
        raise file.error(fault)
    is_given = ~np.isnan(values)
    speeds_ms, values = speeds_ms[is_given], values[is_given]
    if (np.diff(speeds_ms) <= 0).all():
        speeds_ms, values = speeds_ms[::-1], values[::-1]
    is_repeat = np.diff(speeds_ms, prepend=-np.inf) == 0
    speeds_ms = speeds_ms + _STEP_WIDTH_MS * is_repeat
    if (~is_repeat).sum() < 2 or (np.diff(speeds_ms) <= 0).any() or speeds_ms[0] < 0 or speeds_ms[-1] > _FASTEST_MS:
        raise file.error(fault)
    return Curve(speeds_ms, values)
