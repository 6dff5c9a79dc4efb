"""One chain of the search, as Python sees it."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, IntArray, RecordArray
from windplan.compiling import wait_for_feeder_search
from windplan.design.search.problem import SearchProblem
from windplan.design.search.recombining import Pool
from windplan.design.search.state import BEST_SLOT, STOP, WORKING_SLOTS, new_state, with_more_room
from windplan.design.search.steps import run_steps
from windplan.design.search.tuning import TUNING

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


class Chain:
    """A state, which grows when a layout needs more stops than it has room for."""

    def __init__(
        self,
        problem: SearchProblem,
        stops: RecordArray,
        *,
        breach_cost: float,
        more_sites: IntArray = _NO_SITES,
        seed: int = 0,
        pooling_margin: float | None = None,
    ) -> None:
        wait_for_feeder_search()
        self._problem = problem
        pool_size = 0 if pooling_margin is None else TUNING.pooled_stops
        self._state = new_state(problem, 2 * (len(stops) + len(more_sites)) + 256, seed, breach_cost, pool_size)
        self._state.status["pooling_margin"] = pooling_margin or 0.0
        self._start(stops, more_sites)

    def _start(self, stops: RecordArray, more_sites: IntArray) -> None:
        slot = self._state.status["current"]
        self._state.layouts[slot, : len(stops)] = stops
        self._state.sizes[slot] = len(stops)
        turbines = stops["node"][stops["is_turbine"]] - self._problem.substations
        self._run(np.concatenate([turbines, more_sites]), 0.0, 0)
        self._work_due = int(self._state.status["work"])

    def restarted(self, stops: RecordArray) -> Found:
        """Go on from another layout, and return it tidy and priced. This takes less time than a new chain."""
        while len(stops) > self._state.layouts.shape[1]:
            self._state = with_more_room(self._state)
        state = self._state
        state.built[:] = False
        state.row_total[:] = state.wake_at[:] = 0.0
        # The slot that is indexed must stay as it is until the index has been cleared.
        state.status["current"] = (state.status["indexed"] + 1) % WORKING_SLOTS
        self._start(stops, _NO_SITES)
        return self.current()

    @property
    def steps(self) -> int:
        """How many it has taken since breaches were last repriced."""
        return int(self._state.status["steps"])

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

    def pool(self) -> Pool:
        feeders = self._state.pooled_feeders
        return Pool(feeders[feeders["end"] > 0], self._state.pooled_stops[: self._state.status["pooled_stops"]])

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
    return Chain(problem, beside, more_sites=sites, breach_cost=_GREEDY_BREACH_COST * heat).best()
