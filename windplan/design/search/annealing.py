"""Run the search: two chains that cool side by side, and now and then go on from the better of them."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from os import cpu_count
from statistics import median
from typing import NamedTuple

import numpy as np

from pcst import interruption
from pcst.clock import working_time
from pcst.compiled import RecordArray
from pcst.options import Options
from windplan.design.search.chain import Chain, Found
from windplan.design.search.problem import SearchProblem
from windplan.design.search.recombining import Pool, merged, recombined
from windplan.design.search.tuning import TUNING
from windplan.design.search.windows import WindowedChain, needs_windows

log = logging.getLogger(__name__)

# The temperature is lowered between rounds, which are short enough for the clock and for Ctrl-C to be noticed.
_LEAST_ROUNDS = 200
_LEAST_WINDOWS = 20
_MOST_WORK_IN_A_ROUND = 5e6
# The pace is the median of at least so many rounds, so that a pause in one of them does not count.
_ROUNDS_FOR_A_PACE = 5


class Annealed(NamedTuple):
    """The best layout, others that the chains passed if they were asked for, and whether time cut the search short."""

    best: Found
    others: list[Found]
    is_cut_short: bool


def anneal(
    problem: SearchProblem,
    start: RecordArray,
    work: float,
    heat: float,
    clock: Options,
    *,
    others: int = 0,
    recombines: bool = False,
    is_needless: Callable[[], bool] = lambda: False,
) -> Annealed:
    """Search from a layout within the limits, with so much work for each chain. Keep a few `others` too.

    `heat` is the first temperature. If the rounds that are left would not fit in the time that is, the chains cool
    faster, so that they still end cold. If it `recombines`, they meet at the best layout of all the feeders seen.
    """
    seeds = np.random.default_rng(clock.seed).integers(2**62, size=(2, 1 + len(TUNING.meetings)))
    margin = TUNING.pooling_margin * heat if recombines else None
    new_chain: Callable[..., Chain | WindowedChain] = partial(Chain, problem, pooling_margin=margin)
    if needs_windows(problem, start):
        new_chain = partial(WindowedChain, problem)
    chains = [new_chain(start, seed=seed, breach_cost=TUNING.first_breach_cost * heat) for seed in seeds[:, 0]]
    interruption.has_answer()
    least_rounds = _LEAST_ROUNDS if isinstance(chains[0], Chain) else _LEAST_WINDOWS
    rounds = max(least_rounds, int(work / _MOST_WORK_IN_A_ROUND))
    work_in_a_round = int(work / rounds) + 1
    round_seconds: list[float] = []
    passed: list[Found] = []
    retired: list[Pool] = []
    done = 0.0
    meetings = 0
    is_hurried = False
    with ThreadPoolExecutor(min(2, clock.threads or cpu_count() or 1)) as cores:
        while done < rounds and clock.seconds_left() > 0 and not is_needless():
            began = working_time()
            temperatures = _temperatures(heat, done / rounds)
            if work_done := max(cores.map(_advance, chains, temperatures, [work_in_a_round] * 2)):
                round_seconds.append((working_time() - began) * work_in_a_round / work_done)
            stride = _stride(rounds - done - 1, round_seconds, clock)
            is_hurried |= stride > 1
            done += stride

            for chain in chains:
                chain.reprice_breaches(heat)
            if others:
                passed += [chain.current() for chain in chains]
            chains.sort(key=lambda chain: chain.best_rank)
            if meetings < len(TUNING.meetings) and done >= TUNING.meetings[meetings] * rounds:
                meetings += 1
                stops = chains[0].best().stops
                breach_cost = chains[0].breach_cost
                pools = [chain.pool() for chain in chains if recombines and isinstance(chain, Chain)]
                if pools and len(stops) and not chains[0].best().breaches:
                    retired = [merged([*retired, *pools])]
                    known = Chain(problem, stops, breach_cost=breach_cost, pooling_margin=margin).pool()
                    better = recombined(problem, retired[0], known, clock)
                    stops = stops if better is None else better
                chains[1] = new_chain(stops, seed=seeds[1, meetings], breach_cost=breach_cost)
            log.info(f"Searching sites and feeders: {min(1, done / rounds):.0%}")
    best = min(chains, key=lambda chain: chain.best_rank).best()
    return Annealed(best, _of_other_outlines(best, passed)[:others], is_hurried or done < rounds)


def _advance(chain: Chain | WindowedChain, temperature: float, work: int) -> int:
    return chain.advance(temperature, work)


def _of_other_outlines(best: Found, passed: list[Found]) -> list[Found]:
    """Return the cheapest layout of each outline but the best one's, in rising order of cost."""
    if not passed:
        return []
    cheapest = {best.outline(): best}
    for _, found in sorted({found.cost: found for found in passed if not found.breaches}.items()):
        cheapest.setdefault(found.outline(), found)
    return list(cheapest.values())[1:]


def _temperatures(heat: float, progress: float) -> list[float]:
    """Each chain cools geometrically from its own first temperature to the same last one."""
    return [heat * first * (TUNING.cooling / first) ** progress for first in (1.0, TUNING.second_chain_heat)]


def _stride(rounds_left: float, round_seconds: list[float], clock: Options) -> float:
    """Return how many rounds of the schedule each one must stand for, to end in time."""
    if len(round_seconds) < _ROUNDS_FOR_A_PACE:
        return 1.0
    return max(1.0, rounds_left * median(round_seconds) / max(clock.seconds_left(), 1e-9))
