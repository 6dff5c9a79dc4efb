"""The wind at each site, and the turbine that stands in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.wind.inflow import Inflow
from windplan.wind.rose import Rose
from windplan.wind.turbine import Turbine

HOURS_PER_YEAR = 8760


@dataclass(frozen=True, eq=False)
class Hubs:
    """Turbines at their places, each in its free wind."""

    lonlat: FloatArray
    kind: IntArray
    """The number of each one's type."""
    height_m: FloatArray
    """NaN where the project gives none."""
    inflow: Inflow

    @classmethod
    def joined(cls, parts: Sequence[Hubs]) -> Hubs:
        return cls(
            lonlat=np.vstack([part.lonlat for part in parts]),
            kind=np.concatenate([part.kind for part in parts]),
            height_m=np.concatenate([part.height_m for part in parts]),
            inflow=Inflow.joined([part.inflow for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.kind)

    def subset(self, hubs: IntArray) -> Hubs:
        return Hubs(self.lonlat[hubs], self.kind[hubs], self.height_m[hubs], self.inflow.subset(hubs))


class Usual(NamedTuple):
    """The type and hub height of most sites, and so of all generated ones; and the wind at that height."""

    kind: int
    height_m: float | None
    wind_at: Callable[[FloatArray], tuple[Inflow, BoolArray]]
    """From longitudes and latitudes to the wind there, and whether it is known."""


@dataclass(frozen=True, eq=False)
class Wind:
    """It reads no file, so that it can be sent to another machine."""

    rose: Rose
    """The one by whose sectors and speeds each site's wind is told."""
    types: tuple[Turbine, ...]
    usual: Usual
    sites: Hubs
    neighbours: Hubs
    """Those that cast wakes."""
    turbulence: float
    wake_model: str
    other_losses_pct: float
    energy_mwh: FloatArray
    """Each site's yield in a year, before wakes."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, sites: Hubs, **fields: Any) -> Wind:
        """Return the wind with these fields, and the yields that follow from them."""
        return cls(sites=sites, energy_mwh=np.empty(0), **fields)._with_sites(sites)

    @property
    def turbine(self) -> Turbine:
        """The type of generated sites, at their hub height."""
        return replace(self.types[self.usual.kind], hub_height_m=self.usual.height_m)

    @property
    def speed_up(self) -> FloatArray:
        """By site and sector, the speeds at the hub over those of the rose."""
        inflow = self.sites.inflow
        return np.asarray((inflow.mean_ms / self.rose.sector_means_ms).round(12) * inflow.level[:, None])

    @property
    def frequency(self) -> FloatArray:
        """By site and sector, the share of the time."""
        return self.sites.inflow.frequency

    @property
    def rated_mw(self) -> FloatArray:
        return np.array([each.rated_mw for each in self.types])[self.sites.kind]

    def diameters_m(self, hubs: Hubs) -> FloatArray:
        """Return the rotor diameters of `sites` or of `neighbours`: NaN where the project gives none."""
        return np.array([each.diameter_m or np.nan for each in self.types])[hubs.kind]

    def subset(self, sites: Sequence[int] | IntArray | BoolArray) -> Wind:
        """Return the wind of some of the sites."""
        kept = np.arange(len(self.sites))[np.asarray(sites)] if len(sites) else np.empty(0, np.int64)
        return replace(self, sites=self.sites.subset(kept), energy_mwh=self.energy_mwh[kept])

    def at(self, lonlat: FloatArray) -> Wind:
        """Return the wind with other places for sites, each with `turbine`. A yield is NaN where there is no wind."""
        inflow, has_wind = self.usual.wind_at(lonlat)
        kind, height_m = np.full(len(lonlat), self.usual.kind), np.full(len(lonlat), self.usual.height_m or np.nan)
        wind = self._with_sites(Hubs(lonlat, kind, height_m, inflow))
        return replace(wind, energy_mwh=np.where(has_wind, wind.energy_mwh, np.nan))

    def _with_sites(self, sites: Hubs) -> Wind:
        mean_mw = np.empty(len(sites))
        for kind in np.unique(sites.kind):
            alike = np.flatnonzero(sites.kind == kind)
            inflow = sites.inflow if len(alike) == len(sites) else sites.inflow.subset(alike)
            mean_mw[alike] = inflow.mean_power_mw(self.types[kind])
        energy_mwh = mean_mw.clip(0) * HOURS_PER_YEAR * (1 - self.other_losses_pct / 100)
        return replace(self, sites=sites, energy_mwh=energy_mwh)


def require_py_wake() -> None:
    """Say how to install PyWake where it is missing. It is slow to import, so it is only looked for."""
    if find_spec("py_wake") is None:
        raise InputError(
            'wakes need PyWake. Install it, from a clone of windplan, with: pip install ".[wake]" '
            "Or set wakes = false under [wind], to plan without them."
        )
