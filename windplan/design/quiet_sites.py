"""Choose the sites that are worth most within the noise limits, cables aside, as a start for the search.

The search never breaks a limit. But room for one more turbine is mostly found only by moving several others away from
the homes first, which gains nothing until the last has moved. This annealing may pass through choices that break rows,
at a price that rises while it stays among them. So it adds the turbine first, and the price then moves the others.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray, kernel, step
from pcst.options import Options
from windplan.design.problem import Problem
from windplan.model.limits import SPACING_TOLERANCE

_STEPS_PER_SITE = 4000
# A step's work is about one for each row, and this much besides.
_STEP_WORK, _MOST_WORK = 60, 400_000_000
_STEPS_AT_ONE_PRICE = 500
_FEWEST_PRICES = 100
_RUNS = 3
# The temperature, as a share of a site's mean value. It starts where turbines are seldom given up for nothing.
_FIRST_HEAT, _LAST_HEAT = 0.12, 0.005
# The price of using a row's whole limit once more, in sites' mean values, and the factor by which it changes.
_PRICES, _PRICE_STEP = (0.5, 1e4), 1.1
_NEAR_SITES = 40
_SHIFT_CHANCE, _JUMP_CHANCE, _ADD_CHANCE = 0.6, 0.15, 0.2
_NONE = -1


class _Sites(NamedTuple):
    """What the annealing knows of the sites. Each row is scaled to its limit."""

    value: FloatArray
    wake: FloatArray
    """What each two lose by each other. It is empty without wakes."""
    weight: FloatArray
    """By site and row."""
    stretched_xy: FloatArray
    reach_m: float
    """Two sites are in conflict if they are nearer than this in `stretched_xy`."""
    required: BoolArray
    optional: IntArray
    near: IntArray
    """For each site, the optional ones nearest to it."""


class _Chain(NamedTuple):
    """A choice of sites, and the best so far that keeps the rows."""

    members: IntArray
    """The built sites, in its first `size[0]` places."""
    size: IntArray
    excess: FloatArray
    """Each row's total less its limit."""
    worth: FloatArray
    """What the choice has gained since the start, and what the best has."""
    best: BoolArray
    leaving: IntArray
    """The places in `members` that a step would empty."""
    trial_excess: FloatArray


def quiet_sites(
    problem: Problem, start: BoolArray, wanted: BoolArray, clock: Options, effort: float = 1.0
) -> BoolArray:
    """Return `wanted` sites that keep the limits, and are worth more after wakes than `start`; or else `start`.

    `effort` multiplies the usual work.
    """
    optional = np.flatnonzero(wanted & problem.candidates & ~problem.required & (problem.value > 0))
    if len(optional) < 2:
        return start
    weights, most = problem.limits.signed_rows()
    scale = np.maximum(np.abs(most), np.abs(weights[:, optional]).mean(axis=1))
    sites = _sites_of(problem, optional, np.ascontiguousarray(weights.T / scale))
    mean_value = problem.value[optional].mean()
    steps = effort * min(_STEPS_PER_SITE * len(optional), _MOST_WORK / (len(most) + _STEP_WORK))
    heats = np.geomspace(_FIRST_HEAT, _LAST_HEAT, max(_FEWEST_PRICES, int(steps / _RUNS / _STEPS_AT_ONE_PRICE)))
    random = np.random.default_rng(clock.seed)
    best = start.copy()
    for _ in range(_RUNS):
        chain = _chain_at(best, (weights @ best - most) / scale)
        price = _PRICES[0]
        for heat in heats:
            if clock.seconds_left() <= 0:
                return best
            _anneal(sites, chain, random.random((_STEPS_AT_ONE_PRICE, 4)), heat * mean_value, price * mean_value)
            factor = _PRICE_STEP if chain.excess.max() > 0 else 1 / _PRICE_STEP
            price = min(max(price * factor, _PRICES[0]), _PRICES[1])
    return best


def _sites_of(problem: Problem, optional: IntArray, weight: FloatArray) -> _Sites:
    conflicts = problem.limits.conflicts
    value = np.array(problem.value, np.float64)
    wake = np.empty((0, 0))
    if (table := problem.wake_table) is not None:
        wake = table.pairs
        value -= table.own + (problem.taps.stands @ wake if problem.taps else 0.0)
    ranks = np.arange(1, min(_NEAR_SITES, len(optional)) + 1)
    return _Sites(
        value=value,
        wake=np.ascontiguousarray(wake),
        weight=weight,
        stretched_xy=conflicts.xy @ conflicts.stretch.T,
        reach_m=SPACING_TOLERANCE * conflicts.spacing_m,
        required=np.array(problem.required),
        optional=optional,
        near=optional[KDTree(conflicts.xy[optional]).query(conflicts.xy, ranks)[1]],
    )


def _chain_at(best: BoolArray, excess: FloatArray) -> _Chain:
    """Start from a choice, which is overwritten with each better one."""
    return _Chain(
        members=np.argsort(~best, kind="stable"),
        size=np.array([best.sum()]),
        excess=excess,
        worth=np.zeros(2),
        best=best,
        leaving=np.empty(len(best), np.int64),
        trial_excess=np.empty(len(excess)),
    )


@kernel
def _anneal(sites: _Sites, chain: _Chain, draws: FloatArray, temperature: float, price: float) -> None:
    """Take a step for each row of random draws: shift a turbine, move it anywhere, add one or give one up."""
    breach = _breach(chain.excess)
    for draw in draws:
        place = int(draw[1] * chain.size[0]) if chain.size[0] else _NONE
        new = sites.optional[int(draw[2] * len(sites.optional))]
        if draw[0] < _ADD_CHANCE or place == _NONE:
            place = _NONE
        elif draw[0] < _ADD_CHANCE + _SHIFT_CHANCE:
            new = sites.near[chain.members[place], int(draw[2] ** 2 * sites.near.shape[1])]
        elif draw[0] > _ADD_CHANCE + _SHIFT_CHANCE + _JUMP_CHANCE:
            new = _NONE
        leaving = _make_way(sites, chain, place, new)
        if leaving == _NONE:
            continue
        gain = _try_change(sites, chain, leaving, new)
        trial_breach = _breach(chain.trial_excess)
        if price * (trial_breach - breach) - gain < -temperature * math.log(1 - draw[3]):
            _change(chain, leaving, new, gain)
            breach = trial_breach
            if breach == 0 and chain.worth[0] > chain.worth[1] + 1e-6 * temperature:
                _keep_as_best(chain)


@step
def _breach(excess: FloatArray) -> float:
    """The worst row counts, so that a village of many homes weighs no more than one."""
    worst = 0.0
    for row in range(len(excess)):
        worst = max(worst, excess[row])
    return worst


@step
def _make_way(sites: _Sites, chain: _Chain, given_up: int, new: int) -> int:
    """List the place given up and those of the new site's rivals. Return how many, or _NONE if that cannot be done."""
    leaving = 0
    for place in range(chain.size[0]):
        site = chain.members[place]
        if site == new:
            return _NONE
        if place == given_up or (new != _NONE and _are_rivals(sites, site, new)):
            if sites.required[site]:
                return _NONE
            chain.leaving[leaving] = place
            leaving += 1
    return leaving


@step
def _are_rivals(sites: _Sites, site: int, other: int) -> bool:
    xy = sites.stretched_xy
    return bool((xy[site, 0] - xy[other, 0]) ** 2 + (xy[site, 1] - xy[other, 1]) ** 2 <= sites.reach_m**2)


@step
def _try_change(sites: _Sites, chain: _Chain, leaving: int, new: int) -> float:
    """Work out `trial_excess`, and return what the change gains."""
    gain = 0.0
    for row in range(len(chain.excess)):
        chain.trial_excess[row] = chain.excess[row]
    for gone in range(leaving):
        site = chain.members[chain.leaving[gone]]
        gain -= _worth_beside(sites, chain, site, gone)
        for row in range(len(chain.excess)):
            chain.trial_excess[row] -= sites.weight[site, row]
    if new != _NONE:
        gain += _worth_beside(sites, chain, new, leaving)
        for row in range(len(chain.excess)):
            chain.trial_excess[row] += sites.weight[new, row]
    return gain


@step
def _worth_beside(sites: _Sites, chain: _Chain, site: int, gone: int) -> float:
    """Return a site's value less its wakes with the other members, once the first few of `leaving` have gone."""
    worth = sites.value[site]
    if len(sites.wake):
        for place in range(chain.size[0]):
            if chain.members[place] != site:
                worth -= sites.wake[site, chain.members[place]]
        for earlier in range(gone):
            worth += sites.wake[site, chain.members[chain.leaving[earlier]]]
    return float(worth)


@step
def _change(chain: _Chain, leaving: int, new: int, gain: float) -> None:
    # From the last place to the first, so that no member that is yet to leave is moved.
    for gone in range(leaving - 1, -1, -1):
        chain.size[0] -= 1
        chain.members[chain.leaving[gone]] = chain.members[chain.size[0]]
    if new != _NONE:
        chain.members[chain.size[0]] = new
        chain.size[0] += 1
    for row in range(len(chain.excess)):
        chain.excess[row] = chain.trial_excess[row]
    chain.worth[0] += gain


@step
def _keep_as_best(chain: _Chain) -> None:
    chain.worth[1] = chain.worth[0]
    for site in range(len(chain.best)):
        chain.best[site] = False
    for place in range(chain.size[0]):
        chain.best[chain.members[place]] = True
