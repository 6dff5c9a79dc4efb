"""PyWake's wake model, and the flow cases on which it is run."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.wind.resource import Wind, require_py_wake
from windplan.wind.rose import Rose

# The growth of a wake with the ambient turbulence, as in PyWake's Niayifar_PorteAgel_2016.
GROWTH_PER_TURBULENCE, LEAST_GROWTH = 0.3837, 0.003678
_MOST_OWN_SPEEDS = 30
# PyWake holds a few numbers for each two turbines in each flow case of a call.
_PAIR_CASES_PER_CALL = 30_000_000


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class WakeModel:
    """The Gaussian wakes of Bastankhah and Porté-Agel (2014), on flat ground."""

    def __init__(self, wind: Wind) -> None:
        require_py_wake()
        self.wind, self.speeds_ms = wind, _case_speeds_ms(wind)
        self.free_mw = wind.turbine.power_mw.at(self.speeds_ms)
        power, thrust = wind.turbine.power_mw, wind.turbine.thrust
        assert thrust is not None, "read_turbine refuses wakes without it"
        # PyWake holds a curve's end values beyond it, so each step down to 0 is spelled out.
        knots = np.concatenate([power.speeds_ms, thrust.speeds_ms])
        ends = np.concatenate([curve.speeds_ms[[0, -1]] + [-1e-6, 1e-6] for curve in (power, thrust)])
        speeds = np.union1d(knots, ends)
        with _quietly():
            from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
            from py_wake.site import UniformSite
            from py_wake.wind_turbines import WindTurbine
            from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

            curves = PowerCtTabular(speeds, power.at(speeds), "MW", thrust.at(speeds), additional_models=[])
            # All hubs are level, so their height does not matter.
            turbine = WindTurbine("turbine", wind.turbine.diameter_m, wind.turbine.hub_height_m or 100.0, curves)
            growth = GROWTH_PER_TURBULENCE * wind.turbulence + LEAST_GROWTH
            self._model = Bastankhah_PorteAgel_2014(UniformSite(ti=wind.turbulence), turbine, k=growth)

    def lost_mw(self, xy: FloatArray, directions_deg: FloatArray) -> FloatArray:
        """Return the power that wakes take, by turbine, direction and speed."""
        with _quietly():
            flow = self._model(*xy.T, wd=directions_deg, ws=self.speeds_ms, verbose=False)
        return self.free_mw - flow.Power.transpose("wt", "wd", "ws").to_numpy() / 1e6

    def weights(self, speed_up: float) -> FloatArray:
        """Return by sector and speed the weights that turn a site's lost power into a share of its yield."""
        speeds_ms, steps = self.wind.rose.speeds_ms * speed_up, np.eye(len(self.speeds_ms))
        # Each speed of the rose is split between the two flow cases beside it.
        split = np.column_stack([np.interp(speeds_ms, self.speeds_ms, step, left=0, right=0) for step in steps])
        shares = self.wind.rose.shares @ split
        return shares / max(float(shares.sum(axis=0) @ self.free_mw), 1e-12)

    def lost_shares(self, xy: FloatArray, speed_up: FloatArray, step_deg: float) -> FloatArray:
        """Return the share of its yield that each turbine of a layout loses."""
        directions_deg, sectors = case_directions(self.wind.rose, step_deg)
        weights = np.array([self.weights(factor) for factor in speed_up]) * (sectors.max() + 1) / len(sectors)
        per_call = max(_PAIR_CASES_PER_CALL // (len(xy) ** 2 * len(self.speeds_ms)), 1)
        lost = np.zeros(len(xy))
        for start in range(0, len(sectors), per_call):
            part = slice(start, start + per_call)
            lost += np.einsum("tds,tds->t", self.lost_mw(xy, directions_deg[part]), weights[:, sectors[part]])
        return lost.clip(0, 1)


def case_directions(rose: Rose, step_deg: float) -> tuple[FloatArray, IntArray]:
    """Return directions about `step_deg` apart, equally many in each sector, and the sector of each."""
    width_deg = 360 / len(rose.directions_deg)
    count = max(round(width_deg / step_deg), 1)
    offsets_deg = ((np.arange(count) + 0.5) / count - 0.5) * width_deg
    directions_deg = (rose.directions_deg[:, None] + offsets_deg).ravel() % 360
    return directions_deg, np.arange(len(directions_deg)) // count


def _case_speeds_ms(wind: Wind) -> FloatArray:
    """Return the rose's own speeds if they are few and serve every site, or else steps along the power curve."""
    if len(wind.rose.speeds_ms) <= _MOST_OWN_SPEEDS and not np.ptp(wind.speed_up):
        return np.unique(wind.rose.speeds_ms * wind.speed_up[0])
    speeds_ms, power_mw = wind.turbine.power_mw
    running = np.flatnonzero(power_mw > 0)
    low_ms, high_ms = speeds_ms[max(running[0] - 1, 0)], speeds_ms[running[-1]]
    # Well above the rated speed a turbine gives full power even in a wake, so few cases are needed there.
    calm_ms = min(speeds_ms[np.argmax(power_mw >= 0.98 * power_mw.max())] + 4, high_ms)
    return np.unique(np.concatenate([np.arange(low_ms, calm_ms), np.arange(calm_ms, high_ms, 4), [high_ms]]))
