"""Taps: the turbines that stand and can take a new cable. To the methods and the bound, each is one more substation.

Unlike a substation, a tap has no bay to pay for, and what it takes in goes home over cables that stand. So the taps of
one feeder share its spare capacity, add to its losses and raise its voltage.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray
from windplan.model.basis import Basis
from windplan.model.catalogue import SLACK_MW
from windplan.routing.graph import RouteGraph

NO_LIMIT = 2**40

# A node of the network that stands, and the run by which its power goes home.
WAY = np.dtype(
    [
        ("onward", np.int64),  # the node at which that run ends; -1 at a substation
        ("spare_mw", np.float64),
        ("loss_per_mw", np.float64),  # the value of the losses that a load adds is linear and quadratic in it
        ("loss_per_mw2", np.float64),
        ("rise_pct", np.float64),  # at the node, before anything is added
        ("rise_per_mw", np.float64),  # along the run
    ]
)


@dataclass(frozen=True, eq=False)
class Taps:
    """The outlets of a farm that is extended are its substations, and after them the taps."""

    whole: Basis
    """That of the farm itself, by which layouts are finished and judged."""
    sites: IntArray
    bays: IntArray
    """How many more cables each outlet takes."""
    ways: RecordArray
    """The outlets, and then the other nodes that stand. There are none without a catalogue."""

    @property
    def substations(self) -> int:
        return len(self.whole.farm.substations)

    @property
    def stands(self) -> BoolArray:
        return self.whole.farm.standing_sites

    @property
    def runs(self) -> RouteGraph:
        """Those that stand, in a graph whose substations are the outlets."""
        assert self.whole.standing is not None
        return self.whole.standing.layout.runs.with_taps(self.sites)

    @cached_property
    def on_way(self) -> BoolArray:
        """For each outlet, the runs of `ways` that carry what it takes in."""
        return on_way_home(self.ways, len(self.bays))

    @property
    def room_mw(self) -> FloatArray:
        """What each outlet can take in while the others take nothing."""
        return np.asarray(np.where(self.on_way, self.ways["spare_mw"], np.inf).min(axis=1, initial=np.inf))

    def least_losses(self, load_mw: FloatArray) -> FloatArray:
        """Return by outlet and load the value of the losses that it adds. Several loads add more than the sum."""
        linear, square = (self.on_way @ self.ways[name] for name in ("loss_per_mw", "loss_per_mw2"))
        return np.outer(linear, load_mw) + np.outer(square, load_mw**2)

    def shares_mw(self, power_mw: FloatArray, most_mw: float) -> tuple[IntArray, FloatArray]:
        """Share the spare capacity out among new cables for some turbines. Return the tap and the power of each.

        The ways home are a tree, so taking all that is left for one cable after another gives the most in all. Equal
        turbines are counted whole, and for them that is exact.
        """
        spare_mw = self.ways["spare_mw"].copy()
        outlets, shares_mw = [], []
        least_mw = float(power_mw.min())
        for outlet in (self.substations + np.argsort(-self.room_mw[self.substations :], kind="stable")).tolist():
            for _ in range(min(self.bays[outlet], len(power_mw))):
                share_mw = min(spare_mw[self.on_way[outlet]].min(), most_mw)
                if least_mw == power_mw.max() > 0:
                    share_mw = (share_mw + SLACK_MW) // least_mw * least_mw
                if share_mw <= 0 < least_mw:
                    break
                spare_mw[self.on_way[outlet]] -= share_mw
                outlets.append(outlet)
                shares_mw.append(share_mw)
        return np.array(outlets, np.int64), np.array(shares_mw, np.float64)

    def most_turbines(self, power_mw: FloatArray, most_mw: float) -> int:
        """Return how many of some turbines all the taps together can take at most, even counting parts of turbines."""
        if not power_mw.all():
            return len(power_mw)
        return math.ceil(self.shares_mw(power_mw, most_mw)[1].sum() / power_mw.min() - SLACK_MW)


def on_way_home(ways: RecordArray, outlets: int) -> BoolArray:
    """Mark for each of the first nodes the runs between it and its substation."""
    on_way = np.zeros((outlets, len(ways)), np.bool_)
    for outlet in range(min(outlets, len(ways))):
        node = outlet
        while ways["onward"][node] >= 0:
            on_way[outlet, node] = True
            node = ways["onward"][node]
    return on_way


def taps_of(basis: Basis, allowed: BoolArray) -> Taps:
    """Return the outlets that could take at least the smallest of some new turbines."""
    standing, cabling, farm = basis.standing, basis.cabling, basis.farm
    assert standing is not None
    runs, radial, sizing = standing.layout.runs, standing.radial, standing.sizing
    part = basis.survey.part
    is_in_reach = np.isin(part[runs.site_nodes], part[runs.site_nodes][allowed])
    sites = np.flatnonzero(farm.standing_sites & is_in_reach)
    if cabling is None or sizing is None:
        return Taps(basis, sites, np.full(runs.substations + len(sites), NO_LIMIT), np.empty(0, WAY))

    catalogue, fed = cabling.catalogue, radial.is_fed
    loss = catalogue.loss_per_m[sizing.cable] * sizing.length_m
    rise_per_mw = catalogue.rise_pct[sizing.cable] * sizing.length_m
    ways = np.zeros(len(runs.xy), WAY)
    ways["onward"] = -1
    ways["onward"][radial.start[fed]] = radial.end[fed]
    ways["spare_mw"][radial.start[fed]] = (sizing.capacity_mw - sizing.load_mw)[fed].clip(0)
    ways["loss_per_mw"][radial.start[fed]] = (2 * loss * sizing.load_mw)[fed]
    ways["loss_per_mw2"][radial.start[fed]] = loss[fed]
    ways["rise_per_mw"][radial.start[fed]] = rise_per_mw[fed]
    ways["rise_pct"] = radial.accumulated(rise_per_mw * sizing.load_mw)

    most = np.full(len(runs.xy), cabling.most_cables or NO_LIMIT)
    most[: runs.substations] = cabling.max_feeders or NO_LIMIT
    bays = (most - np.bincount(runs.ends.ravel(), minlength=len(most))).clip(0)
    is_too_small = fed & (sizing.capacity_mw - sizing.load_mw + SLACK_MW < basis.power_mw[allowed].min(initial=np.inf))
    too_high = radial.head[sizing.flow.voltage_rise_pct > (cabling.most_rise_pct or np.inf)]
    is_blocked = radial.accumulated((is_too_small | np.isin(radial.head, too_high)).astype(np.int64)) > 0
    # A ring has two cables at every turbine, and a new one begins and ends at a substation.
    is_open = (bays > 0) & ~is_blocked & (not cabling.has_rings)
    sites = sites[is_open[runs.substations + sites]]

    outlets = np.append(np.arange(runs.substations), runs.substations + sites)
    order = np.append(outlets, np.setdiff1d(radial.start[fed], outlets))
    number = np.full(len(ways) + 1, -1)
    number[order] = np.arange(len(order))
    ways = ways[order]
    ways["onward"] = number[ways["onward"]]
    return Taps(basis, sites, bays[outlets], ways if len(sites) else ways[:0])
