"""What each site is worth, and how much power it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcst.compiled import BoolArray, FloatArray
from windplan.farm.points import Points
from windplan.project.settings import Settings


@dataclass(frozen=True, eq=False)
class SiteValues:
    """One entry for each site. A required site has an infinite penalty; an unknown power is NaN."""

    penalty: FloatArray
    power_mw: FloatArray

    @property
    def required(self) -> BoolArray:
        return np.isinf(self.penalty)


def site_values(sites: Points, settings: Settings) -> SiteValues:
    """Read the sites' penalties and powers from the settings and the columns that they name."""
    table, layer = settings.sites, sites.layer
    required = layer.flags(table.required, "sites.required")
    penalty = np.full(len(sites), np.inf)
    if table.penalty is not None:
        penalty = np.where(required, np.inf, layer.amounts(table.penalty, "sites.penalty", needed=~required))
    power_mw = layer.amounts(np.nan if table.power_mw is None else table.power_mw, "sites.power_mw")
    return SiteValues(penalty, power_mw)
