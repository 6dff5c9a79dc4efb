"""What one turbine takes from another, direction by direction, from the losses of two that stand alone.

Where deficits add as a root sum of squares, so do these losses, nearly: in one direction a turbine loses
sqrt(B + l²) with one more wake l, where B is the sum of the squares of the others. A table of pairs cannot hold that.
It holds what each wake adds, sqrt(B + l²) - sqrt(B), with the B of a likely layout. Those additions come to less
than the whole, and the rest is charged to the site itself. So the sum is right for the likely layout, and for any
with one turbine more, less or moved.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, kernel, merged_step
from windplan.wind.model import WakeModel

NO_ROW = -1
# Over the speeds, the losses at all distances and angles are mixtures of this many curves, to about 1%.
_CURVES = 4
# A wake ends where it takes less than this share of what it takes at its middle.
_FAINT = 1e-3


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


class Crowd(NamedTuple):
    """The likely layout, and its wakes on the one site that is being worked on."""

    likely: IntArray
    displaced: IntArray
    squares: FloatArray
    """By position in `likely` and direction. The last row, which NO_ROW names, stays empty."""
    total: FloatArray
    """By direction."""


class PairModel:
    """The shares of their yields that sites lose to each other and to the neighbours."""

    def __init__(self, model: WakeModel, xy: FloatArray) -> None:
        kinds, kind = np.unique(model.hubs.kind, return_inverse=True)
        diameters_m = np.array([model.wind.types[each].diameter_m for each in kinds], np.float64)
        self._rotors = Rotors(np.ascontiguousarray(xy), model.hub_height_m, diameters_m[kind], kind)
        self._flow = _flow_of(model, kinds.tolist())

    def alone(self) -> FloatArray:
        """Return the share that the site of each row loses to the hub of each column, if the two stand alone."""
        return self.among(np.empty(0, np.int64), np.full(len(self._rotors.xy), NO_ROW))[0]

    def among(self, likely: IntArray, displaced: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return what each hub adds to each site's loss, as a root sum of squares with the `likely` ones; and the rest.

        `displaced` gives for each hub the position in `likely` of the turbine whose place it would take, or NO_ROW.
        """
        sites, directions = len(self._flow.weights), len(self._flow.directions_deg)
        added, rest = np.zeros((sites, len(self._rotors.xy))), np.zeros(sites)
        crowd = Crowd(likely, displaced, np.zeros((len(likely) + 1, directions)), np.zeros(directions))
        _add_shares(self._flow, self._rotors, crowd, np.empty(directions), added, rest)
        return added, rest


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

    directions_deg, sectors = model.directions(1.0)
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


@merged_step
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


@merged_step
def _gather(flow: Flow, rotors: Rotors, crowd: Crowd, site: int, shares: FloatArray) -> None:
    """Put the likely layout's wakes on a site into `crowd`."""
    crowd.squares[:] = 0.0
    crowd.total[:] = 0.0
    for row in range(len(crowd.likely)):
        if row != crowd.displaced[site]:
            first, count = _wake_by_direction(flow, rotors, site, crowd.likely[row], shares)
            for turn in range(count):
                direction = (first + turn) % len(shares)
                crowd.squares[row, direction] = shares[turn] ** 2
                crowd.total[direction] += shares[turn] ** 2


@kernel
def _add_shares(
    flow: Flow, rotors: Rotors, crowd: Crowd, shares: FloatArray, added: FloatArray, rest: FloatArray
) -> None:
    for site in range(len(added)):
        _gather(flow, rotors, crowd, site, shares)
        for source in range(len(rotors.xy)):
            direction, count = _wake_by_direction(flow, rotors, site, source, shares)
            for turn in range(count):
                others = crowd.total[direction] - crowd.squares[crowd.displaced[source], direction]
                if others > 0:
                    added[site, source] += np.sqrt(others + shares[turn] ** 2) - np.sqrt(others)
                else:
                    added[site, source] += shares[turn]
                direction = direction + 1 if direction + 1 < len(shares) else 0
        for direction in range(len(shares)):
            rest[site] += np.sqrt(crowd.total[direction])
        for row in range(len(crowd.likely)):
            if row != crowd.displaced[site]:
                rest[site] -= added[site, crowd.likely[row]]
