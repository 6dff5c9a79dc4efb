"""The free wind at some hubs, sector by sector, and the power that a turbine draws from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gamma

from pcst.compiled import FloatArray, IntArray
from windplan.wind.rose import SHAPE_RANGE, WEIBULL_SPEEDS_MS, Rose, weibull_shares
from windplan.wind.turbine import Turbine

# The knots of a spline of the mean power in Weibull winds, which is good to 1 part in 100,000 of the rated power.
_SCALES_MS = np.geomspace(0.2, 60, 120)
_SHAPES = np.geomspace(*SHAPE_RANGE, 30)
_HUBS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Inflow:
    """Within a sector, a hub's speeds follow a Weibull `shape`, or else one of `roses`, stretched to its own mean."""

    frequency: FloatArray
    """By hub and sector, the share of the time."""
    mean_ms: FloatArray
    """By hub and sector, before `level`."""
    level: FloatArray
    """By hub, the factor on all its speeds that a raster of mean speeds gives."""
    shape: FloatArray | None
    """By hub and sector, Weibull's k."""
    roses: tuple[Rose, ...]
    pattern: IntArray
    """By hub, its number in `roses`."""

    @classmethod
    def of_rose(cls, rose: Rose, factor: float, hubs: int) -> Inflow:
        """Return the same wind at each of some hubs: a rose with its speeds times a factor."""
        size = hubs, len(rose.directions_deg)
        return cls(
            frequency=np.broadcast_to(rose.shares.sum(axis=1), size),
            mean_ms=np.broadcast_to(rose.sector_means_ms * factor, size),
            level=np.ones(hubs),
            shape=None,
            roses=(rose,),
            pattern=np.zeros(hubs, np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence[Inflow]) -> Inflow:
        """Return the hubs of several parts, one part after the other."""
        roses = tuple(dict.fromkeys(rose for part in parts for rose in part.roses))
        number = {rose: position for position, rose in enumerate(roses)}
        shapes = [part.shape for part in parts if part.shape is not None]
        return cls(
            frequency=np.vstack([part.frequency for part in parts]),
            mean_ms=np.vstack([part.mean_ms for part in parts]),
            level=np.concatenate([part.level for part in parts]),
            shape=np.vstack(shapes) if shapes else None,
            roses=roses,
            pattern=np.concatenate([np.array([number[rose] for rose in part.roses])[part.pattern] for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.level)

    def subset(self, hubs: IntArray) -> Inflow:
        return replace(
            self,
            frequency=self.frequency[hubs],
            mean_ms=self.mean_ms[hubs],
            level=self.level[hubs],
            shape=None if self.shape is None else self.shape[hubs],
            pattern=self.pattern[hubs],
        )

    @property
    def is_uniform(self) -> bool:
        """Whether all hubs have the same wind."""
        arrays = (self.level, self.pattern, self.mean_ms, self.frequency, self.shape)
        return all(values is None or (values == values[:1]).all() for values in arrays)

    @property
    def overall_mean_ms(self) -> FloatArray:
        return (self.frequency * self.mean_ms).sum(axis=1) * self.level

    def bins(self, hub: int) -> tuple[FloatArray, FloatArray]:
        """Return a hub's speeds, and the share of the time that each has, both by sector and bin."""
        if self.shape is None:
            rose = self.roses[self.pattern[hub]]
            speeds_ms, within = self._stretch(rose, hub)[:, None] * rose.speeds_ms, rose.within_sectors
        else:
            within = weibull_shares(self._scale_ms(hub), self.shape[hub])
            speeds_ms = np.broadcast_to(WEIBULL_SPEEDS_MS, within.shape)
        return speeds_ms, within * self.frequency[hub, :, None]

    def mean_power_mw(self, turbine: Turbine) -> FloatArray:
        """Return what a turbine gives on average at each hub."""
        if self.shape is not None:
            scale_ms = self._scale_ms(slice(None)).clip(_SCALES_MS[0], _SCALES_MS[-1])
            by_sector = _weibull_power_mw(turbine).ev(np.log(scale_ms), np.log(self.shape))
            return np.asarray((by_sector * self.frequency).sum(axis=1))
        if len(self) > 1 and self.is_uniform:
            return np.repeat(self.subset(np.arange(1)).mean_power_mw(turbine), len(self))
        mean_mw = np.empty(len(self))
        for pattern in np.unique(self.pattern):
            alike = np.flatnonzero(self.pattern == pattern)
            for start in range(0, len(alike), _HUBS_AT_ONCE):
                hubs = alike[start : start + _HUBS_AT_ONCE]
                mean_mw[hubs] = self._power_in_rose_mw(turbine, self.roses[pattern], hubs)
        return mean_mw

    def _power_in_rose_mw(self, turbine: Turbine, rose: Rose, hubs: IntArray) -> FloatArray:
        stretch, frequency = self._stretch(rose, hubs), self.frequency[hubs]
        if (stretch == stretch[:, :1]).all():
            power_mw = turbine.power_mw.at(stretch[:, :1] * rose.speeds_ms)
            return np.asarray((power_mw * (frequency @ rose.within_sectors)).sum(axis=1))
        mean_mw = np.zeros(len(hubs))
        for sector, within in enumerate(rose.within_sectors):
            mean_mw += frequency[:, sector] * (turbine.power_mw.at(stretch[:, sector, None] * rose.speeds_ms) @ within)
        return mean_mw

    def _stretch(self, rose: Rose, hubs: int | IntArray) -> FloatArray:
        # Rounded, so that no last digit moves a bin at the cut-out beyond it.
        return np.asarray((self.mean_ms[hubs] / rose.sector_means_ms).round(12) * self.level[hubs, None])

    def _scale_ms(self, hubs: int | slice) -> FloatArray:
        assert self.shape is not None
        return np.asarray(self.mean_ms[hubs] * self.level[hubs, None] / gamma(1 + 1 / self.shape[hubs]))


@lru_cache(maxsize=16)
def _weibull_power_mw(turbine: Turbine) -> Any:
    """Return a turbine's mean power as a spline over the logarithms of Weibull's A and k."""
    from scipy.interpolate import RectBivariateSpline

    power_mw = turbine.power_mw.at(WEIBULL_SPEEDS_MS)
    table = [weibull_shares(np.full(len(_SHAPES), scale_ms), _SHAPES) @ power_mw for scale_ms in _SCALES_MS]
    return RectBivariateSpline(np.log(_SCALES_MS), np.log(_SHAPES), table)
