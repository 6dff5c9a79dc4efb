"""PyWake's wake model, and the flow cases on which it is run."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.wind.resource import Hubs, Wind, require_py_wake
from windplan.wind.turbine import Curve, Turbine
from windplan.wind.wake_models import WAKE_MODELS

_MOST_OWN_SPEEDS = 30
# PyWake holds a few numbers for each two turbines in each flow case of a call.
_PAIR_CASES_PER_CALL = 30_000_000
# Where no hub has a height, all are level and any will do.
_ANY_HUB_HEIGHT_M = 100.0
# The flow cases are spaced for hubs whose speeds are within these factors of the farm's.
_FLOW_RANGE = (0.6, 1.6)
_DISTANCES = np.geomspace(0.5, 200, 49)
_ANGLES_DEG = np.linspace(0, 90, 361)


class TwoTurbineLosses(NamedTuple):
    """What a turbine loses behind one other, with their hubs level and in the same free wind."""

    distances: FloatArray
    """In rotor diameters of the one upwind, each the same factor beyond the last."""
    angles_deg: FloatArray
    """Between the wind and the line of the pair, evenly from 0."""
    lost_mw: FloatArray
    """By distance, angle and the model's `speeds_ms`."""


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class WakeModel:
    """The project's wake model, on flat ground. Its hubs are the sites and then the neighbours.

    A flow case is a direction and a speed. Each hub has that speed times its own factor for the sector, and weighs the
    case by how often it has that wind itself.
    """

    def __init__(self, wind: Wind) -> None:
        require_py_wake()
        recipe = WAKE_MODELS[wind.wake_model]
        self.wind, self.hubs = wind, Hubs.joined([wind.sites, wind.neighbours])
        self.exponent, self.spreads_sectors = recipe.exponent, recipe.spreads_sectors
        self.hub_height_m = np.nan_to_num(self.hubs.height_m, nan=_ANY_HUB_HEIGHT_M)
        self._has_fixed_thrust = recipe.fixed_thrust is not None
        mean_ms = self.hubs.inflow.mean_ms
        self._flow = mean_ms / np.median(mean_ms, axis=0)
        self._is_plain = bool((self._flow == 1).all() and (self.hubs.kind == wind.usual.kind).all())
        self.speeds_ms = self._case_speeds_ms()
        self.free_mw = wind.turbine.power_mw.at(self.speeds_ms)
        self._losses: dict[tuple[int, int], TwoTurbineLosses] = {}
        with _quietly():
            from py_wake.site import UniformSite

            turbines = _py_wake_turbines(wind.types, recipe.fixed_thrust)
            self._model = recipe.build(UniformSite(ti=wind.turbulence), turbines, wind.turbulence)

    @cached_property
    def two_turbine_losses(self) -> TwoTurbineLosses:
        """The losses between two turbines of the usual type."""
        return self.losses_between(self.wind.usual.kind, self.wind.usual.kind)

    def losses_between(self, upwind: int, downwind: int) -> TwoTurbineLosses:
        """Return what a turbine of one type loses behind one of another."""
        if (upwind, downwind) not in self._losses:
            source, kind = self.wind.types[upwind], np.array([downwind, upwind])
            height_m = np.full(2, np.median(self.hub_height_m))
            lost_mw = []
            for north_m in _DISTANCES * (source.diameter_m or 0.0):
                # With the other turbine due north, the wind's direction is also its angle to the pair.
                xy = np.array([[0.0, 0.0], [0.0, north_m]])
                lost_mw.append(self._lost_mw(xy, kind, height_m, _ANGLES_DEG, np.ones((2, len(_ANGLES_DEG))))[0])
            self._losses[upwind, downwind] = TwoTurbineLosses(_DISTANCES, _ANGLES_DEG, np.array(lost_mw))
        return self._losses[upwind, downwind]

    def directions(self, step_deg: float) -> tuple[FloatArray, IntArray]:
        """Return directions about `step_deg` apart, equally many in each sector, and the sector of each."""
        middles_deg = self.wind.rose.directions_deg
        width_deg = 360 / len(middles_deg)
        count = max(round(width_deg / step_deg), 1) if self.spreads_sectors else 1
        offsets_deg = ((np.arange(count) + 0.5) / count - 0.5) * width_deg
        directions_deg = (middles_deg[:, None] + offsets_deg).ravel() % 360
        return directions_deg, np.arange(len(directions_deg)) // count

    def weights(self, hub: int, *, by_own_speed: bool = False) -> FloatArray:
        """Return by sector and speed the weights that turn a hub's lost power into a share of its yield.

        The speeds are those of the flow cases or, with `by_own_speed`, the hub's own.
        """
        speeds_ms, shares = self.hubs.inflow.bins(hub)
        cases = _split(speeds_ms if by_own_speed else speeds_ms / self._flow[hub, :, None], shares, self.speeds_ms)
        if self._is_plain:
            mean_mw = cases.sum(axis=0) @ self.free_mw
        else:
            mean_mw = (shares * self.wind.types[self.hubs.kind[hub]].power_mw.at(speeds_ms)).sum()
        return cases / max(float(mean_mw), 1e-12)

    def lost_shares(self, xy: FloatArray, hubs: IntArray, step_deg: float) -> FloatArray:
        """Return the share of its yield that each of some hubs loses, where they stand together at `xy`."""
        directions_deg, sectors = self.directions(step_deg)
        weights = np.array([self.weights(hub) for hub in hubs]) * (sectors.max() + 1) / len(sectors)
        kind, height_m, flow = self.hubs.kind[hubs], self.hub_height_m[hubs], self._flow[hubs]
        per_call = max(_PAIR_CASES_PER_CALL // (len(xy) ** 2 * len(self.speeds_ms)), 1)
        lost = np.zeros(len(xy))
        for start in range(0, len(sectors), per_call):
            part = slice(start, start + per_call)
            lost_mw = self._lost_mw(xy, kind, height_m, directions_deg[part], flow[:, sectors[part]])
            lost += np.einsum("tds,tds->t", lost_mw, weights[:, sectors[part]])
        return lost.clip(0, 1)

    def _lost_mw(
        self, xy: FloatArray, kind: IntArray, height_m: FloatArray, directions_deg: FloatArray, flow: FloatArray
    ) -> FloatArray:
        """Return the power that wakes take, by turbine, direction and speed. `flow` is by turbine and direction."""
        free_ms = flow[..., None] * self.speeds_ms
        # At a fixed thrust a wake takes the same share of every speed, so one is enough.
        run_ms = np.ones(1) if self._has_fixed_thrust else self.speeds_ms
        own_speeds = {} if (flow == 1).all() else {"WS": flow[..., None] * run_ms}
        with _quietly():
            waked_ms = self._model(
                *xy.T,
                height_m,
                kind,
                directions_deg,
                run_ms,
                verbose=False,
                return_simulationResult=False,
                **own_speeds,
            )[0]
        if self._has_fixed_thrust:
            waked_ms = waked_ms * self.speeds_ms
        lost_mw = np.empty(free_ms.shape)
        for number in np.unique(kind):
            power_mw, own = _without_steps(self.wind.types[number]), kind == number
            # Cases are far apart at the cut-out. What a wake gains a turbine just beyond it would count for too long.
            runs = free_ms[own] <= power_mw.speeds_ms[power_mw.values > 0][-1]
            lost_mw[own] = (power_mw.at(free_ms[own]) - power_mw.at(waked_ms[own])) * (runs | self._is_plain)
        return lost_mw

    def _case_speeds_ms(self) -> FloatArray:
        """Return the rose's own speeds if they are few and serve every site, or else steps along the power curves."""
        inflow = self.wind.sites.inflow
        if (self._flow == 1).all() and inflow.is_uniform:
            own_ms = np.unique(inflow.bins(0)[0])
            if len(own_ms) <= _MOST_OWN_SPEEDS:
                return own_ms
        spans_ms = np.array([_span_ms(self.wind.types[kind].power_mw) for kind in np.unique(self.hubs.kind)])
        slowest, fastest = np.clip([self._flow.min(), self._flow.max()], *_FLOW_RANGE)
        low_ms = spans_ms[:, 0].min() / fastest
        calm_ms, high_ms = spans_ms[:, 1:].max(axis=0) / slowest
        return np.unique(np.concatenate([np.arange(low_ms, calm_ms), np.arange(calm_ms, high_ms, 4), [high_ms]]))


def _span_ms(curve: Curve) -> tuple[float, float, float]:
    """Return the cut-in, a speed at which a turbine gives full power even in a wake, and the cut-out."""
    speeds_ms, power_mw = curve
    running = np.flatnonzero(power_mw > 0)
    low_ms, high_ms = speeds_ms[max(running[0] - 1, 0)], speeds_ms[running[-1]]
    return low_ms, min(speeds_ms[np.argmax(power_mw >= 0.98 * power_mw.max())] + 4, high_ms), high_ms


def _split(speeds_ms: FloatArray, shares: FloatArray, cases_ms: FloatArray) -> FloatArray:
    """Split the share of each bin of each sector between the two flow cases beside it."""
    places = np.interp(speeds_ms, cases_ms, np.arange(len(cases_ms)))
    shares = shares * ((speeds_ms >= cases_ms[0]) & (speeds_ms <= cases_ms[-1]))
    below, width = places.astype(np.int64), len(cases_ms) + 1
    upper = shares * (places - below)
    cells = (below + width * np.arange(len(shares))[:, None]).ravel()
    totals = np.bincount(cells, (shares - upper).ravel(), width * len(shares))
    totals += np.bincount(cells + 1, upper.ravel(), width * len(shares))
    return np.asarray(totals.reshape(-1, width)[:, :-1], np.float64)


def _without_steps(turbine: Turbine) -> Curve:
    """Return the power at every knot of both curves, with a steep slope for each step down to 0 at their ends.

    PyWake holds a curve's end values beyond it. And at a true step, the faintest wake would stop a turbine at cut-in.
    """
    curves = [curve for curve in (turbine.power_mw, turbine.thrust) if curve]
    ends_ms = [curve.speeds_ms[[0, -1]] + [-1e-6, 1e-6] for curve in curves]
    speeds_ms = np.unique(np.concatenate([*(curve.speeds_ms for curve in curves), *ends_ms]))
    return Curve(speeds_ms, turbine.power_mw.at(speeds_ms))


def _py_wake_turbines(types: tuple[Turbine, ...], fixed_thrust: float | None) -> Any:
    from py_wake.wind_turbines import WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    curves = []
    for turbine in types:
        assert turbine.thrust or fixed_thrust, "read_turbine refuses wakes without it"
        speeds_ms, power_mw = _without_steps(turbine)
        thrust = turbine.thrust.at(speeds_ms) if turbine.thrust else None
        if fixed_thrust:
            thrust = np.full(len(speeds_ms), fixed_thrust)
        curves.append(PowerCtTabular(speeds_ms, power_mw, "MW", thrust, additional_models=[]))
    diameters_m = [turbine.diameter_m for turbine in types]
    return WindTurbines([turbine.name for turbine in types], diameters_m, [_ANY_HUB_HEIGHT_M] * len(types), curves)
