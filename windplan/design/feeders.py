"""Put a problem to the search: split a tree into feeders, and anneal from there over sites, feeders and routes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, RecordArray
from pcst.options import Options
from windplan.design.choice import Choice, greedy_choice
from windplan.design.packing import UNPLACED, in_sectors
from windplan.design.problem import Problem
from windplan.design.search.annealing import NO_STOPS, Annealed, anneal, greedy_layout
from windplan.design.search.problem import SearchProblem, search_problem, with_sites
from windplan.design.search.tuning import TUNING
from windplan.design.tree import FEW_SITES
from windplan.routing.graph import RouteGraph

# The work of each of the search's two chains grows with the square of the sites; 10^8 take about a second.
_WORK_PER_SITE_SQUARED = 150_000
_LEAST_WORK = 2e7
_MOST_WORK = 1.8e9
_SPLITTING_SHARE = 0.02
# On a small farm the polish saves more than lies between the best layouts, so some runners-up are polished too.
_RUNNERS_UP = 10
# While a tree is split into feeders, any other trench counts this many times its cost more.
_OFF_TREE = 20
# Where sites exclude each other, one change is about this share of a site's value.
_RIVALRY_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class FeederSearch:
    """A problem on a search graph, some of whose edges are those of a tree."""

    problem: Problem
    graph: RouteGraph
    on_tree: BoolArray

    @cached_property
    def arrays(self) -> SearchProblem:
        """The problem without its wakes, which matter only while sites may change."""
        basis = self.problem.basis
        return search_problem(
            self.graph,
            penalty=basis.values.penalty,
            power_mw=basis.power_mw,
            candidates=self.problem.candidates,
            limits=self.problem.limits,
            cabling=basis.cabling,
            branches_anywhere=basis.branches_anywhere,
            may_fork=basis.settings.trenches_may_fork,
            wake=None,
        )

    def split(self, choice: Choice, clock: Options) -> tuple[RecordArray, bool]:
        """Return feeders for a choice that keep to the tree's trenches, and whether time cut their search short."""
        if not choice.built.any():
            return NO_STOPS, False
        arrays = self.arrays
        trenches = arrays.graph
        whole_cost = trenches.cost + arrays.feeders.cables["cost_per_m"].max() * arrays.length_m
        surcharge = np.where(self.on_tree, 0.0, _OFF_TREE * whole_cost)
        kept = arrays._replace(graph=trenches._replace(cost=trenches.cost + surcharge))
        work = _SPLITTING_SHARE * self._work
        heat = TUNING.heat * self._usual_run_cost
        annealed = anneal(with_sites(kept, choice.built), self._layout_of(kept, choice), work, heat, clock)
        return annealed.best.stops, annealed.is_cut_short

    def improve(self, choice: Choice, stops: RecordArray | None, effort: float, clock: Options) -> Annealed:
        """Anneal from a valid choice, laid out as `stops` if they are given, or from a greedy one if that is better."""
        problem, arrays = self.problem, self.arrays
        if problem.wake_table is not None:
            arrays = arrays._replace(wake=problem.wake_table)
        penalty = problem.basis.values.penalty
        richest = greedy_choice(problem, choice, np.argsort(-penalty, kind="stable"), penalty > 0)
        starts = [
            greedy_layout(arrays, beside=self._layout_of(arrays, choice) if stops is None else stops),
            greedy_layout(arrays, beside=self._layout_of(arrays, richest)),
            greedy_layout(arrays, np.flatnonzero(choice.built)),
        ]
        start = min(starts, key=lambda found: found.cost)
        others = _RUNNERS_UP if problem.candidates.sum() <= FEW_SITES and problem.basis.open_ground else 0
        return anneal(arrays, start.stops, effort * self._work, TUNING.heat * self._usual_change, clock, others=others)

    def _layout_of(self, arrays: SearchProblem, choice: Choice) -> RecordArray:
        """Lay out all of a choice greedily or, if that runs out of bays, feeder by feeder as the choice is packed."""
        if not choice.built.any():
            return NO_STOPS
        found = greedy_layout(with_sites(arrays, choice.built), np.flatnonzero(choice.built))
        if found.cost < np.inf:
            return found.stops
        bays = self.problem.bays
        assert bays is not None and choice.bay is not None
        bay = in_sectors(bays, choice.bay, self.graph.xy[self.graph.site_nodes], self.graph.xy[: arrays.substations])
        stops = NO_STOPS
        for number in np.unique(bay[bay != UNPLACED]):
            one_bay = (np.arange(arrays.substations) == bays.substation[number]).astype(np.int64)
            one_feeder = with_sites(arrays, bay == number)._replace(feeders=arrays.feeders._replace(bays=one_bay))
            feeder = greedy_layout(one_feeder, np.flatnonzero(bay == number)).stops
            feeder["parent"][feeder["parent"] >= 0] += len(stops)
            stops = np.concatenate([stops, feeder], dtype=stops.dtype)
        return stops

    @property
    def _work(self) -> float:
        return float(np.clip(_WORK_PER_SITE_SQUARED * self.problem.candidates.sum() ** 2, _LEAST_WORK, _MOST_WORK))

    @property
    def _usual_run_cost(self) -> float:
        """What it costs a usual site to reach its nearest neighbour or, if it has none, its substation."""
        arrays = self.arrays
        trench_per_m = arrays.graph.cost.sum() / max(arrays.length_m.sum(), 1e-9)
        nodes = arrays.substations + arrays.near[self.problem.candidates, :2]
        apart_m: FloatArray = arrays.home_m[nodes[:, 0]]
        if len(nodes) > 1:
            apart_m = np.hypot(*(arrays.xy[nodes[:, 0]] - arrays.xy[nodes[:, 1]]).T)
        return float((trench_per_m + arrays.feeders.cables["cost_per_m"].min()) * np.median(apart_m))

    @property
    def _usual_change(self) -> float:
        """Where sites compete, the search must be hot enough to trade one for another as well as to move cables."""
        problem = self.problem
        values = problem.value[problem.candidates & ~problem.required].clip(0)
        scales = [self._usual_run_cost]
        if len(values) and (problem.limits or problem.basis.wakes):
            scales.append(values.std())
        if len(values) and len(problem.limits.conflicts.pairs):
            scales.append(_RIVALRY_SHARE * values.mean())
        return float(max(scales))
