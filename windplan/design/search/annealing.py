"""Run the search: two chains that cool side by side, and now and then go on from the better of them."""

from __future__ import annotations

import logging
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from statistics import median
from typing import NamedTuple

import numpy as np

from pcst import interruption
from pcst.clock import working_time
from pcst.compiled import BoolArray, IntArray, RecordArray
from pcst.options import Options
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import BEST_SLOT, STOP, new_state, with_more_room
from windplan.design.search.steps import run_steps
from windplan.design.search.tuning import TUNING

log = logging.getLogger(__name__)

# The temperature is lowered between rounds, which are short enough for the clock and for Ctrl-C to be noticed.
_LEAST_ROUNDS = 200
_MOST_WORK_IN_A_ROUND = 5e6
# The pace is the median of at least so many rounds, so that a pause in one of them does not count.
_ROUNDS_FOR_A_PACE = 5
# As a multiple of the heat: a greedy layout has a breach only where it sees no way round.
_GREEDY_BREACH_COST = 1000
_NO_SITES = np.empty(0, np.int64)
NO_STOPS = np.empty(0, STOP)


class Found(NamedTuple):
    """A tidy layout, and what the search minimises: its costs less the value of its optional sites."""

    stops: RecordArray
    cost: float
    """Infinite if it breaks a limit or lacks a required site."""
    breaches: float = 0.0

    @property
    def rank(self) -> tuple[float, float]:
        return self.breaches, self.cost

    def built(self, problem: SearchProblem) -> BoolArray:
        return np.isin(
            problem.substations + np.arange(len(problem.sites)), self.stops["node"][self.stops["is_turbine"]]
        )

    def outline(self) -> frozenset[object]:
        """Return what the polish leaves as it is: the turbines of each bay, and of each trench's circuits."""
        stops = self.stops
        served = [
            frozenset([node] if is_turbine else []) for node, is_turbine in stops[["node", "is_turbine"]].tolist()
        ]
        bays = []
        circuits = defaultdict(set)
        for index, (node, parent, edge) in reversed(list(enumerate(stops[["node", "parent", "edge"]].tolist()))):
            if parent < 0:
                bays.append((node, served[index]))
            else:
                served[parent] |= served[index]
                circuits[edge].add(served[index])
        return frozenset([*bays, *map(frozenset, circuits.values())])


class Annealed(NamedTuple):
    """The best layout, others that the chains passed if they were asked for, and whether time cut the search short."""

    best: Found
    others: list[Found]
    is_cut_short: bool


class _Chain:
    """A state, which grows when a layout needs more stops than it has room for."""

    def __init__(
        self, problem: SearchProblem, stops: RecordArray, more_sites: IntArray, seed: int, breach_cost: float
    ) -> None:
        self._problem = problem
        self._state = new_state(problem, 2 * (len(stops) + len(more_sites)) + 256, seed, breach_cost)
        self._state.layouts[0, : len(stops)] = stops
        self._state.sizes[0] = len(stops)
        turbines = stops["node"][stops["is_turbine"]] - problem.substations
        self._run(np.concatenate([turbines, more_sites]), 0.0, 0)
        self._work_due = int(self._state.status["work"])

    @property
    def best_rank(self) -> tuple[float, float]:
        return float(self._state.status["best_breaches"]), float(self._state.status["best_cost"])

    @property
    def breach_cost(self) -> float:
        return float(self._state.status["breach_cost"])

    def current(self) -> Found:
        status = self._state.status
        return Found(self._stops_in(status["current"]), float(status["cost"]), float(status["breaches"]))

    def best(self) -> Found:
        breaches, cost = self.best_rank
        return Found(self._stops_in(BEST_SLOT), cost, breaches)

    def _stops_in(self, slot: int) -> RecordArray:
        return self._state.layouts[slot, : self._state.sizes[slot]].copy()

    def reprice_breaches(self, heat: float) -> None:
        """Make a breach dearer if the chain has mostly been in one since the last call, and else cheaper."""
        status = self._state.status
        if status["steps"]:
            is_too_cheap = status["steps_in_breach"] > TUNING.share_in_breach * status["steps"]
            factor = TUNING.breach_cost_step if is_too_cheap else 1 / TUNING.breach_cost_step
            cost = status["breach_cost"] * factor
            status["breach_cost"] = np.clip(cost, TUNING.least_breach_cost * heat, TUNING.most_breach_cost * heat)
            status["steps"] = status["steps_in_breach"] = 0

    def advance(self, temperature: float, work: int) -> int:
        """Do some more work, and return how much. On a large layout one step may do that of several rounds."""
        before = int(self._state.status["work"])
        self._work_due += work
        if before < self._work_due:
            self._run(_NO_SITES, temperature, self._work_due)
        return int(self._state.status["work"]) - before

    def _run(self, first_sites: IntArray, temperature: float, until: int) -> None:
        run_steps(self._problem, self._state, first_sites, temperature, until)
        while self._state.status["ran_out_of_stops"]:
            self._state.status["ran_out_of_stops"] = False
            self._state = with_more_room(self._state)
            run_steps(self._problem, self._state, first_sites, temperature, until)


def greedy_layout(
    problem: SearchProblem, heat: float, sites: IntArray = _NO_SITES, beside: RecordArray = NO_STOPS
) -> Found:
    """Join some sites to a layout, or to none. Those that cannot be joined, or do not pay, are left out."""
    return _Chain(problem, beside, sites, 0, _GREEDY_BREACH_COST * heat).best()


def anneal(
    problem: SearchProblem, start: RecordArray, work: float, heat: float, clock: Options, *, others: int = 0
) -> Annealed:
    """Search from a layout within the limits, with so much work for each chain. Keep a few `others` too.

    `heat` is the first temperature. If the rounds that are left would not fit in the time that is, the chains cool
    faster, so that they still end cold.
    """
    seeds = np.random.default_rng(clock.seed).integers(2**62, size=(2, 1 + len(TUNING.meetings)))
    chains = [_Chain(problem, start, _NO_SITES, seed, TUNING.first_breach_cost * heat) for seed in seeds[:, 0]]
    interruption.has_answer()
    rounds = max(_LEAST_ROUNDS, int(work / _MOST_WORK_IN_A_ROUND))
    work_in_a_round = int(work / rounds) + 1
    round_seconds: list[float] = []
    passed: list[Found] = []
    done = 0.0
    meetings = 0
    is_hurried = False
    with ThreadPoolExecutor(min(2, clock.threads or cpu_count() or 1)) as cores:
        while done < rounds and clock.seconds_left() > 0:
            began = working_time()
            temperatures = _temperatures(heat, done / rounds)
            if work_done := max(cores.map(_Chain.advance, chains, temperatures, [work_in_a_round] * 2)):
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
                chains[1] = _Chain(
                    problem, chains[0].best().stops, _NO_SITES, seeds[1, meetings], chains[0].breach_cost
                )
            log.info(f"Searching sites and feeders: {min(1, done / rounds):.0%}")
    best = chains[0].best()
    return Annealed(best, _of_other_outlines(best, passed)[:others], is_hurried or done < rounds)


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
