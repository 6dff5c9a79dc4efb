"""Share turbines out among the feeders that the substations have bays for.

Each feeder may run as one string, pass whatever lies on its way, and have a trench of its own. So where no packing
exists no plan does, and any packing can be built, unless it breaks a rule on voltage, crossings or clearance. With
rings, what is packed is a ring in a pair of bays.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.design.taps import Taps
from windplan.model.basis import Basis
from windplan.model.catalogue import SLACK_MW
from windplan.model.limits import Row

UNPLACED = -1


@dataclass(frozen=True, eq=False)
class Bays:
    """Each bay takes one feeder of up to `most_mw`, from the sites on its own part of the ground."""

    substation: IntArray
    part: IntArray
    most_mw: float
    site_part: IntArray
    power_mw: FloatArray
    takes_one_turbine: bool = False
    room_mw: FloatArray | None = None
    """Where some bays are at turbines that stand: each one's share of the spare capacity, and infinity for the rest."""

    @property
    def capacity_mw(self) -> FloatArray:
        return np.minimum(np.full(len(self.part), self.most_mw), np.inf if self.room_mw is None else self.room_mw)

    def most_turbines(self, sites: BoolArray) -> int:
        """Return how many of some sites one feeder can take: as many as of the smallest."""
        if self.takes_one_turbine:
            return 1
        return int(np.searchsorted(np.sort(self.power_mw[sites]).cumsum(), self.most_mw + SLACK_MW, side="right"))

    def may_take(self, built: BoolArray, site: int) -> bool:
        """Tell whether one more site keeps the implied rows. If not, no packing has room for it."""
        sites = built.copy()
        sites[site] = True
        return all(row.excess(float(row.weights @ sites)) <= 0 for row in self.implied_rows(sites))

    def implied_rows(self, sites: BoolArray) -> list[Row]:
        """Return rows that every packing of some of these sites keeps."""
        key = "electrical.max_feeders"
        shares_mw = np.empty(0) if self.room_mw is None else self.room_mw[np.isfinite(self.room_mw)]
        count = len(self.part) - len(shares_mw)
        # The spare capacity could be shared out in other ways, so only its sum is sure.
        spare_mw = float((shares_mw + SLACK_MW).sum())
        at_taps = (
            int(np.searchsorted(np.sort(self.power_mw[sites]).cumsum(), spare_mw, side="right")) if spare_mw else 0
        )
        return [
            Row(key, count * (self.most_mw + SLACK_MW) + spare_mw, self.power_mw, "MW"),
            Row(key, count * self.most_turbines(sites) + at_taps, np.ones(len(sites)), "turbines"),
        ]


def bays_of(basis: Basis, allowed: BoolArray, taps: Taps | None = None) -> Bays | None:
    """Return the bays, or None if there are enough for every allowed site to have its own."""
    cabling = basis.cabling
    if cabling is None or not (taps or cabling.max_feeders):
        return None
    substations, part = len(basis.farm.substations), basis.survey.part
    each = taps.bays[: taps.substations] if taps else np.full(substations, cabling.max_feeders)
    each = np.minimum(each // 2 if cabling.has_rings else each, allowed.sum())
    if np.isin(part[substations:][allowed], part[: len(each)][each == allowed.sum()]).all():
        return None
    substation = np.repeat(np.arange(len(each)), each)
    room_mw = None
    if taps and len(taps.sites):
        outlets, shares_mw = taps.shares_mw(basis.power_mw[allowed], cabling.catalogue.most_mw)
        room_mw = np.append(np.full(len(substation), np.inf), shares_mw)
        substation = np.append(substation, outlets)
    return Bays(
        substation=substation,
        part=basis.survey.part[substation],
        most_mw=cabling.ring_mw(basis.power_mw[allowed]) if cabling.has_rings else cabling.catalogue.most_mw,
        site_part=basis.survey.part[substations:],
        power_mw=basis.power_mw,
        takes_one_turbine=cabling.most_cables == 1,
        room_mw=room_mw,
    )


class Packing:
    """Turbines that are placed one at a time, each in the first bay with room for it."""

    def __init__(self, bays: Bays, bay: IntArray | None = None) -> None:
        self.bays = bays
        self.bay = np.full(len(bays.power_mw), UNPLACED) if bay is None else bay.copy()
        placed = self.bay != UNPLACED
        self.load_mw = np.bincount(self.bay[placed], bays.power_mw[placed], len(bays.part)).astype(np.float64)

    def place(self, site: int) -> bool:
        """Place a site, or tell that there is no room."""
        bays = self.bays
        fits = (bays.part == bays.site_part[site]) & (self.load_mw + bays.power_mw[site] <= bays.capacity_mw + SLACK_MW)
        if bays.takes_one_turbine:
            fits[self.bay[self.bay != UNPLACED]] = False
        if fits.any():
            self.bay[site] = fits.argmax()
            self.load_mw[self.bay[site]] += bays.power_mw[site]
        return bool(fits.any())

    def place_all(self, sites: BoolArray) -> bool:
        """Place some sites, the largest first, or tell that one found no room."""
        order = np.argsort(-self.bays.power_mw, kind="stable")
        return all(self.place(site) for site in order[sites[order]].tolist())


def in_sectors(bays: Bays, bay: IntArray, site_xy: FloatArray, substation_xy: FloatArray) -> IntArray:
    """Swap equal turbines between the bays of a packing, so that each feeder keeps to a sector round its substation."""
    offsets = site_xy[:, None] - substation_xy
    home = np.linalg.norm(offsets, axis=2).argmin(axis=1)
    bearing = np.arctan2(*offsets[np.arange(len(home)), home].T)
    placed = np.flatnonzero(bay != UNPLACED)
    kinds = bays.power_mw[placed], bays.site_part[placed]
    by_bearing = placed[np.lexsort((bearing[placed], home[placed], *kinds))]
    by_bay = placed[np.lexsort((bay[placed], *kinds))]
    swapped = bay.copy()
    swapped[by_bearing] = bay[by_bay]
    return swapped


def what_would_do(bays: Bays, sites: BoolArray) -> tuple[int, float]:
    """Return a number of feeders for each substation, or else a feeder's capacity, that would take some sites."""
    feeders = 0
    capacity_mw = 0.0
    for part in np.unique(bays.site_part[sites]):
        own = sites & (bays.site_part == part)
        unlimited = np.full(own.sum(), part)
        packing = Packing(replace(bays, substation=unlimited, part=unlimited, room_mw=None))
        packing.place_all(own)
        substations = len(np.unique(bays.substation[bays.part == part]))
        feeders = max(feeders, math.ceil((packing.bay.max() + 1) / substations))

        load_mw = np.zeros((bays.part == part).sum())
        for power_mw in np.sort(bays.power_mw[own])[::-1]:
            load_mw[load_mw.argmin()] += power_mw
        capacity_mw = max(capacity_mw, load_mw.max())
    return feeders, capacity_mw
