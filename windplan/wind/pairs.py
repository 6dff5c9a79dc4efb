"""What one turbine takes from another, direction by direction, from the losses of two that stand alone.

Where deficits add as a root sum of squares, so do these losses, nearly: in one direction a turbine loses
sqrt(B + l²) with one more wake l, where B is the sum of the squares of the others. A table of pairs cannot hold that.
It holds what a wake adds, sqrt(B + l²) - sqrt(B), on average over the B that the turbines of a likely layout have in
that direction. So a faint wake counts for little where most turbines are in a stronger one, and in full where few are.
Each site's own B would be exact near that layout, but misleads a search that leaves it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, kernel, step
from windplan.wind.model import WakeModel

# Over the speeds, the losses at all distances and angles are mixtures of this many curves, to about 1%.
_CURVES = 4
# A wake ends where it takes less than this share of what it takes at its middle.
_FAINT = 1e-3
_DISCOUNT_STEPS = 128
# The time grows with the square of the sites, so the directions are a degree farther apart for each so many.
_SITES_PER_DEGREE = 1700


class Flow(NamedTuple):
    """The two-turbine losses, and how each site weighs them."""

    losses: FloatArray
    """By the types upwind and downwind, distance, angle and curve."""
    reach_deg: FloatArray
    """By those types and distance, the angle at which the wake ends."""
    nearest: float
    log_step: float
    angle_step_deg: float
    directions_deg: FloatArray
    """Evenly round the compass."""
    sectors: IntArray
    weights: FloatArray
    """By site, sector and curve. They turn `losses` into the share of a yield that one direction takes."""


class Rotors(NamedTuple):
    """The sites, and then the neighbours."""

    xy: FloatArray
    height_m: FloatArray
    diameter_m: FloatArray
    kind: IntArray


class Discount(NamedTuple):
    """How much of a wake's loss counts beside the other wakes."""

    largest: FloatArray
    """By direction, the loss at the last step. The steps are even in the root of the loss."""
    counted: FloatArray
    """By direction and step, as a share."""


class PairModel:
    """The shares of their yields that sites lose to each other and to the neighbours."""

    def __init__(self, model: WakeModel, xy: FloatArray) -> None:
        kinds, kind = np.unique(model.hubs.kind, return_inverse=True)
        diameters_m = np.array([model.wind.types[each].diameter_m for each in kinds], np.float64)
        self._rotors = Rotors(np.ascontiguousarray(xy), model.hub_height_m, diameters_m[kind], kind)
        self._flow = _flow_of(model, kinds.tolist())

    def alone(self) -> FloatArray:
        """Return the share that the site of each row loses to the hub of each column, if the two stand alone."""
        directions = len(self._flow.directions_deg)
        return self._shares(Discount(np.ones(directions), np.ones((directions, 1))))

    def among(self, sites: IntArray, hubs: IntArray) -> tuple[FloatArray, float]:
        """Return what each hub adds to each site's loss, as a root sum of squares, in a layout like `sites`.

        `hubs` are those sites and the neighbours. The additions come to less than the whole: also return the rest, as
        the mean share of those sites.
        """
        directions = len(self._flow.directions_deg)
        squares = np.zeros((len(sites), directions))
        _sum_squares(self._flow, self._rotors, sites, hubs, np.empty(directions), squares)
        others = np.sqrt(squares)
        largest = 4 * others.max(axis=0) + 1e-12
        steps = largest[:, None] * ((np.arange(_DISCOUNT_STEPS) + 0.5) / _DISCOUNT_STEPS) ** 2
        added = sum(np.hypot(each[:, None], steps) - each[:, None] for each in others) / len(sites)
        shares = self._shares(Discount(largest, added / steps))
        return shares, float(others.sum() - shares[np.ix_(sites, hubs)].sum()) / len(sites)

    def _shares(self, discount: Discount) -> FloatArray:
        shares = np.zeros((len(self._flow.weights), len(self._rotors.xy)))
        _sum_shares(self._flow, self._rotors, discount, np.empty(len(self._flow.directions_deg)), shares)
        return shares


def _flow_of(model: WakeModel, kinds: list[int]) -> Flow:
    wind, grid = model.wind, model.losses_between(kinds[0], kinds[0])
    lost_mw = np.zeros((len(kinds), len(kinds), *grid.lost_mw.shape))
    for row, upwind in enumerate(kinds):
        for downwind in np.unique(wind.sites.kind).tolist():
            lost_mw[row, kinds.index(downwind)] = model.losses_between(upwind, downwind).lost_mw
    # Each loss counts by its form and not by its size, as those of the nearest pairs are largest and matter least.
    size_mw = np.abs(lost_mw).sum(axis=-1)
    is_felt = size_mw > _FAINT * size_mw.max(axis=-1, keepdims=True)
    forms = lost_mw[is_felt] / np.sqrt(size_mw[is_felt, None])
    curves = np.linalg.eigh(forms.T @ forms)[1][:, -_CURVES:]

    directions_deg, sectors = model.directions(np.ceil(len(wind.sites) / _SITES_PER_DEGREE))
    distinct = 1 if wind.sites.inflow.is_uniform and not np.ptp(wind.sites.kind) else len(wind.sites)
    weights = np.array([model.weights(site, by_own_speed=True) @ curves for site in range(distinct)])
    weights *= (sectors.max() + 1) / len(sectors)
    return Flow(
        losses=lost_mw @ curves,
        reach_deg=(is_felt * grid.angles_deg).max(axis=-1),
        nearest=float(grid.distances[0]),
        log_step=float(np.log(grid.distances[1] / grid.distances[0])),
        angle_step_deg=float(grid.angles_deg[1]),
        directions_deg=directions_deg,
        sectors=sectors,
        weights=np.repeat(weights, len(wind.sites) // distinct, axis=0),
    )


@step
def _wake_by_direction(flow: Flow, rotors: Rotors, site: int, source: int, shares: FloatArray) -> tuple[int, int]:
    """Write what a site loses to one hub in each direction that its wake reaches. Return the first, and their count.

    A nearer pair than the table's nearest counts as that one, and a farther one than its farthest loses nothing.
    """
    east_m, north_m = rotors.xy[source, 0] - rotors.xy[site, 0], rotors.xy[source, 1] - rotors.xy[site, 1]
    level_m = np.sqrt(east_m**2 + north_m**2)
    apart_m = np.sqrt(level_m**2 + (rotors.height_m[source] - rotors.height_m[site]) ** 2)
    place = np.log(max(apart_m / rotors.diameter_m[source] / flow.nearest, 1.0)) / flow.log_step
    upwind, downwind, near = rotors.kind[source], rotors.kind[site], int(place)
    losses, directions = flow.losses, len(flow.directions_deg)
    if site == source or near >= losses.shape[2] - 1:
        return 0, 0
    farther = place - near
    reach_deg = max(flow.reach_deg[upwind, downwind, near], flow.reach_deg[upwind, downwind, near + 1])
    bearing_deg, step_deg = np.degrees(np.arctan2(east_m, north_m)) - flow.directions_deg[0], 360 / directions
    first = int(np.ceil((bearing_deg - reach_deg) / step_deg))
    count = int(np.floor((bearing_deg + reach_deg) / step_deg)) - first + 1
    direction = first % directions
    for turn in range(count):
        angle_deg = abs((first + turn) * step_deg - bearing_deg)
        if apart_m > level_m:
            # A wake is round, so a hub above its middle is like one beside it.
            angle_deg = np.degrees(np.arccos(np.cos(np.radians(angle_deg)) * level_m / apart_m))
        angle = min(int(angle_deg / flow.angle_step_deg + 0.5), losses.shape[3] - 1)
        share = 0.0
        for curve in range(losses.shape[4]):
            lost = losses[upwind, downwind, near, angle, curve]
            lost += farther * (losses[upwind, downwind, near + 1, angle, curve] - lost)
            share += lost * flow.weights[site, flow.sectors[direction], curve]
        shares[turn] = max(share, 0.0)
        direction = direction + 1 if direction + 1 < directions else 0
    return first % directions, count


@kernel
def _sum_squares(
    flow: Flow, rotors: Rotors, sites: IntArray, hubs: IntArray, wake: FloatArray, squares: FloatArray
) -> None:
    """Add up the squares of what some sites lose to some hubs, by site and direction."""
    for row in range(len(sites)):
        for source in hubs:
            first, count = _wake_by_direction(flow, rotors, sites[row], source, wake)
            for turn in range(count):
                squares[row, (first + turn) % len(wake)] += wake[turn] ** 2


@kernel
def _sum_shares(flow: Flow, rotors: Rotors, discount: Discount, wake: FloatArray, shares: FloatArray) -> None:
    """Add up over the directions what each site loses to each hub."""
    steps = discount.counted.shape[1]
    for site in range(len(shares)):
        for source in range(len(rotors.xy)):
            direction, count = _wake_by_direction(flow, rotors, site, source, wake)
            for turn in range(count):
                level = 0
                if steps > 1:
                    level = int(min(steps * np.sqrt(wake[turn] / discount.largest[direction]), steps - 1))
                shares[site, source] += wake[turn] * discount.counted[direction, level]
                direction = direction + 1 if direction + 1 < len(wake) else 0
