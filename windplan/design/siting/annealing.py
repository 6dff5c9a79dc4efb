"""Cool layouts on two cores, and keep the best that breaks no limit.

A small farm is cooled many times over, as its layouts have many local optima and each cooling is quick. The last
coolings start warm from the best.
"""

from __future__ import annotations

import logging
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pcst.clock import working_time
from pcst.compiled import FloatArray
from pcst.cores import CORES, side_by_side
from pcst.options import Options
from windplan.design.siting.moves import Heat, advance, recount
from windplan.design.siting.problem import VALUE, Siting, new_state

log = logging.getLogger(__name__)

BREACH_ALLOWED = 1e-4
SPARE = 3 * BREACH_ALLOWED
"""By this share the problem's spacing and noise limits are tighter than the project's."""
FEWEST_TURBINES = 6
"""Fewer are given the work of so many."""

_ROUNDS = 100
# Temperatures are shares of what wakes and networks cost a turbine.
_HOT, _WARM, _COLD = 0.2, 0.03, 0.001
_WARM_SHARE = 0.2
# The price of a breach, in turbines' values. From a low one, a chain may crowd a turbine in and then make room for it.
_FIRST_BREACH_COSTS = (10.0, 1.5)
_LAST_BREACH_COST = 3000.0
_FIRST_SHORTEST_STEP, _LAST_SHORTEST_STEP = 0.05, 0.0005
# More work on one cooling gains less than another cooling does. This is for each turbine cubed.
_WORK_OF_A_COOLING = 60_000


class Placed(NamedTuple):
    """A layout, by its slots from the first, and its value by the fast model."""

    xy: FloatArray
    value: float
    is_cut_short: bool = False


class _Schedule(NamedTuple):
    first: Heat
    last: Heat
    work: float

    def at(self, progress: float) -> Heat:
        return Heat(*(first * (last / first) ** progress for first, last in zip(self.first, self.last, strict=True)))


def place(siting: Siting, start_xy: FloatArray, work: float, clock: Options) -> Placed:
    """Return the best layout found with so much work on each core. Its value is -inf if none keeps the limits."""
    turbines = max(len(start_xy) - siting.neighbours, FEWEST_TURBINES)
    coolings = max(1, int((1 - _WARM_SHARE) * work / (_WORK_OF_A_COOLING * turbines**3)))
    seeds = np.random.default_rng(clock.seed).integers(2**62, size=(coolings + 1, CORES))
    best = _judged(siting, start_xy)
    is_cut_short = False
    for number, own_seeds in enumerate(seeds):
        log.info(f"Placing the turbines: {number / len(seeds):.0%}")
        is_last = number == coolings
        share = _WARM_SHARE if is_last else (1 - _WARM_SHARE) / coolings
        own_clock = clock.share(1.0 if is_last else share / (1 - number * share))
        from_xy = best.xy if is_last else start_xy
        jobs = [
            partial(_cooled, siting, from_xy, _schedule(siting, start_xy, is_last, cost, share * work), seed, own_clock)
            for seed, cost in zip(own_seeds, _FIRST_BREACH_COSTS, strict=True)
        ]
        found = side_by_side(jobs, clock.threads)
        is_cut_short |= any(each.is_cut_short for each in found)
        best = max([best, *found], key=lambda each: each.value)
    return best._replace(is_cut_short=is_cut_short)


def mended(siting: Siting, xy: FloatArray, work: float, clock: Options) -> Placed:
    """Return a layout near one that is a little over its limits."""
    schedule = _schedule(siting, xy, True, _LAST_BREACH_COST, work)
    return _cooled(siting, xy, schedule._replace(first=schedule.last), clock.seed, clock)


def _judged(siting: Siting, xy: FloatArray) -> Placed:
    value, _, breach = recount(siting, new_state(siting, xy, 0))
    return Placed(xy, value if breach <= BREACH_ALLOWED else -math.inf)


def _schedule(siting: Siting, xy: FloatArray, is_warm: bool, first_breach_cost: float, work: float) -> _Schedule:
    state = new_state(siting, xy, 0)
    value = recount(siting, state)[0]
    gains = state.ground[siting.fixed : len(xy), VALUE]
    stake = max((gains.sum() - value) / (len(xy) - siting.neighbours), 1e-9)
    worth = max(float(np.abs(gains).max(initial=0.0)), 10 * stake)
    return _Schedule(
        first=Heat((_WARM if is_warm else _HOT) * stake, first_breach_cost * worth, _FIRST_SHORTEST_STEP),
        last=Heat(_COLD * stake, _LAST_BREACH_COST * worth, _LAST_SHORTEST_STEP),
        work=work,
    )


def _cooled(siting: Siting, xy: FloatArray, schedule: _Schedule, seed: int, clock: Options) -> Placed:
    """If the time would run out, rounds do less than their work, so that the chain still ends cold."""
    state = new_state(siting, xy, seed)
    recount(siting, state)
    best = Placed(xy, -math.inf)
    whole = work = schedule.work / _ROUNDS
    seconds_per_work: list[float] = []
    is_cut_short = False
    for number in range(_ROUNDS):
        if clock.seconds_left() <= 0:
            return best._replace(is_cut_short=True)
        began = working_time()
        advance(siting, state, schedule.at(number / (_ROUNDS - 1)), int(work) + 1)
        value, _, breach = recount(siting, state)
        if breach <= BREACH_ALLOWED and value > best.value:
            best = Placed(state.xy[state.is_built], value)
        seconds_per_work.append(max(working_time() - began, 1e-9) / work)
        # By the median, a pause in one round changes nothing.
        if len(seconds_per_work) >= _ROUNDS // 20:
            work = min(whole, max(clock.seconds_left(), 1e-6) / (_ROUNDS - number) / np.median(seconds_per_work))
            is_cut_short |= work < whole
    return best._replace(is_cut_short=is_cut_short)
