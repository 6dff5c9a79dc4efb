"""Run the search: two chains that cool side by side, and now and then go on from the better of them."""

from __future__ import annotations

import logging
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np

from pcst import interruption
from pcst.clock import working_time
from pcst.compiled import IntArray, RecordArray
from pcst.options import Options
from windplan.design.search.model import (
    BEST,
    BEST_COST,
    CURRENT,
    INDEXED,
    Problem,
    Workshop,
    new_workshop,
)
from windplan.design.search.moves import run_steps

log = logging.getLogger(__name__)

_ROUNDS = 200
_MEETINGS = (0.6, 0.75, 0.9)
# Each chain starts at its own multiple of the heat, and both end at this share of it.
_HEATS, _COOLING = (1.0, 2.0), 0.06
_NO_SITES = np.empty(0, np.int64)


def first_layout(problem: Problem, sites: IntArray) -> RecordArray:
    """Return the stops of a greedy layout of some sites. Those that cannot be joined, or do not pay, are left out."""
    return _best_of(_started(problem, None, sites, 0))


def cost_of(problem: Problem, stops: RecordArray) -> float:
    """Return what the search minimises, for a layout."""
    return float(_started(problem, stops, _NO_SITES, 0).totals[BEST_COST])


def anneal(
    problem: Problem, start: RecordArray, work: float, heat: float, clock: Options, *, is_true_cost: bool = True
) -> tuple[RecordArray, bool]:
    """Return the best layout found from `start` with so much work for each chain, and whether time cut that short.

    `heat` is the first temperature. If time runs short the chains cool faster, so that they still end cold.
    """
    seeds = np.random.default_rng(clock.seed).integers(2**62, size=(2, 1 + len(_MEETINGS)))
    shops = [_started(problem, start, _NO_SITES, seed) for seed in seeds[:, 0]]
    interruption.has_answer()
    began, allowed_s, progress, hurried, met = working_time(), clock.seconds_left(), 0.0, False, 0
    # A round is short enough for the clock and for Ctrl-C to be noticed.
    rounds = max(_ROUNDS, int(work / 5e6))
    with ThreadPoolExecutor(min(2, clock.threads or cpu_count() or 1)) as cores:
        while progress < 1 and clock.seconds_left() > 0:
            temperatures = [heat * scale * (_COOLING / scale) ** progress for scale in _HEATS]
            steps = [
                (problem, shop, _NO_SITES, each, int(work / rounds) + 1)
                for shop, each in zip(shops, temperatures, strict=True)
            ]
            list(cores.map(lambda arguments: run_steps(*arguments), steps))
            progress += 1 / rounds
            spent = (working_time() - began) / allowed_s
            if spent > progress + 0.02:
                progress, hurried = spent - 0.02, True
            shops.sort(key=lambda shop: shop.totals[BEST_COST])
            if met < len(_MEETINGS) and progress >= _MEETINGS[met]:
                met += 1
                shops[1] = _started(problem, _best_of(shops[0]), _NO_SITES, seeds[1, met])
            cost = shops[0].totals[BEST_COST]
            best = f", best net value {-cost:,.0f}" if is_true_cost and cost < problem.fine / 4 else ""
            log.info(f"Searching sites and feeders: {min(1, progress):.0%}{best}")
    return _best_of(shops[0]), hurried or progress < 1


def _started(problem: Problem, stops: RecordArray | None, sites: IntArray, seed: int) -> Workshop:
    """Return a workshop that holds a layout, with some more sites joined to it."""
    turbines = _NO_SITES if stops is None else stops["node"][stops["turbine"] > 0] - problem.substations
    # Enough for every feeder to cross the graph; a layout that needs more is far from good.
    feeders = 1 + int(problem.sites.power_mw[np.isfinite(problem.sites.value)].sum() / problem.cabling.most_mw)
    room = 3 * len(problem.home_m) + min(8 * feeders * int(np.sqrt(len(problem.home_m))), 1_000_000) + 256
    shop = new_workshop(problem, room, seed)
    if stops is not None:
        shop.layouts[0, : len(stops)], shop.sizes[0] = stops, len(stops)
    shop.counters[CURRENT], shop.counters[INDEXED] = 0, 1
    run_steps(problem, shop, np.concatenate([turbines, sites]), 0.0, 0)
    return shop


def _best_of(shop: Workshop) -> RecordArray:
    return shop.layouts[BEST, : shop.sizes[BEST]].copy()
