"""Put a problem to the search: split a tree into feeders, and anneal from there over sites, feeders and routes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, RecordArray
from pcst.options import Options
from windplan.design.choice import Choice, greedy_choice
from windplan.design.packing import UNPLACED, in_sectors
from windplan.design.passing import passing_rules
from windplan.design.problem import Problem
from windplan.design.refusals import too_few_feeders
from windplan.design.search.annealing import Annealed, anneal
from windplan.design.search.chain import NO_STOPS, Found, greedy_layout
from windplan.design.search.problem import (
    Passing,
    SearchProblem,
    search_problem,
    with_crossings_allowed,
    with_sites,
    with_taps,
)
from windplan.design.search.recombining import can_recombine
from windplan.design.search.state import joined
from windplan.design.search.tuning import TUNING
from windplan.design.tree import FEW_SITES
from windplan.routing.graph import RouteGraph

# The work of each of the search's two chains grows with the square of the sites; 10^8 take about a second.
_WORK_PER_SITE_SQUARED = 150_000
_LEAST_WORK = 2e7
_LEAST_WORK_FOR_RINGS = 6e7
_MOST_WORK = 1.8e9
_SPLITTING_SHARE = 0.02
# On a small farm the polish saves more than lies between the best layouts, so some runners-up are polished too.
_RUNNERS_UP = 10
# While a tree is split into feeders, any other trench counts this many times its cost more.
_OFF_TREE = 20
# No cable passes a node this near a place to avoid.
_AVOIDED_CLEARANCES = 1.5
_AVOIDED_M = 2.0
# Where sites exclude each other, one change is about this share of a site's value.
_RIVALRY_SHARE = 1 / 3


class Rival(NamedTuple):
    """Another method that is at work while the annealing is."""

    layout: Callable[[], RecordArray | None]
    """Wait for its best layout, in which cables may cross."""
    has_won: Callable[[], bool]
    """Tell whether it has proof already."""


NO_RIVAL = Rival(lambda: None, lambda: False)


@dataclass(frozen=True, eq=False)
class FeederSearch:
    """A problem on a search graph, some of whose edges are those of a tree."""

    problem: Problem
    graph: RouteGraph
    on_tree: BoolArray
    stands: BoolArray
    """For each edge, whether a cable stands on it that others may not cross."""
    avoided_xy: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    """Places where a layout that seemed sound to the search had a fault when it was finished."""

    @cached_property
    def arrays(self) -> SearchProblem:
        """The problem without its wakes, which matter only while sites may change."""
        basis = self.problem.basis
        arrays = search_problem(
            self.graph,
            penalty=basis.values.penalty,
            power_mw=basis.power_mw,
            candidates=self.problem.candidates,
            limits=self.problem.limits,
            cabling=basis.cabling,
            branches_anywhere=basis.branches_anywhere,
            may_fork=basis.settings.trenches_may_fork,
            passing=self._passing(),
        )
        return with_taps(arrays, self.problem.taps, self.stands) if self.problem.taps else arrays

    def _passing(self) -> Passing:
        rules = passing_rules(self.problem, self.graph)
        if len(self.avoided_xy):
            reach_m = self.problem.basis.clearance_m * _AVOIDED_CLEARANCES + _AVOIDED_M
            rules.is_closed[KDTree(self.avoided_xy).query(self.graph.xy)[0] < reach_m] = True
        return rules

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
        annealed = anneal(with_sites(kept, choice.built), self._layout_of(kept, choice), work, self._heat, clock)
        return annealed.best.stops, annealed.is_cut_short

    def improve(
        self, choice: Choice, stops: RecordArray | None, effort: float, clock: Options, rival: Rival = NO_RIVAL
    ) -> Annealed:
        """Anneal from a valid choice, laid out as `stops` if they are given, or from a greedy one if that is better."""
        arrays, start = self._arrays_with_wakes, self._start(choice, stops)
        work = effort * self._work
        if not can_recombine(arrays):
            annealed = anneal(
                arrays, start, work, self._first_heat, clock, others=self._runners_up, is_needless=rival.has_won
            )
            annealed = self._or_better(annealed, arrays, rival.layout())
            if annealed.best.breaches and arrays.passing.forbids_crossings:
                free = anneal(with_crossings_allowed(arrays), start, TUNING.free_share * work, self._first_heat, clock)
                return _with_runner_up(annealed, free)
            return annealed
        if not arrays.passing.forbids_crossings:
            return self._recombined(arrays, start, work, clock, rival, self._runners_up)

        share = TUNING.free_share
        free = self._recombined(with_crossings_allowed(arrays), start, share * work, clock.share(share), rival, 0)
        if rival.has_won():
            return free
        last = self.uncrossed(free.best.stops, effort, clock)
        is_cut_short = free.is_cut_short or last.is_cut_short
        if last.best.breaches:
            last = anneal(arrays, start, (1 - share) * work, self._first_heat, clock, others=self._runners_up)
        if last.best.breaches or self._runners_up:
            last = _with_runner_up(last, free)
        return last._replace(is_cut_short=is_cut_short or last.is_cut_short)

    def uncrossed(self, stops: RecordArray, effort: float, clock: Options) -> Annealed:
        """Anneal from a good layout in which cables may cross, just warm enough to take the crossings out."""
        work = (1 - TUNING.free_share) * effort * self._work
        heat = TUNING.uncrossing_heat * self._first_heat
        return anneal(self._arrays_with_wakes, stops, work, heat, clock, others=self._runners_up)

    def priced(self, stops: RecordArray) -> Found:
        return greedy_layout(self._arrays_with_wakes, self._heat, beside=stops)

    def repair(self, stops: RecordArray, clock: Options) -> tuple[Found, bool]:
        """Return a layout near one that has breaches, by a short and cold search, and whether time cut that short."""
        annealed = anneal(
            self._arrays_with_wakes, stops, _SPLITTING_SHARE * self._work, TUNING.cooling * self._heat, clock
        )
        return annealed.best, annealed.is_cut_short

    def _start(self, choice: Choice, stops: RecordArray | None) -> RecordArray:
        problem, arrays = self.problem, self._arrays_with_wakes
        penalty = problem.basis.values.penalty
        richest = greedy_choice(problem, choice, np.argsort(-penalty, kind="stable"), penalty > 0)
        starts = [
            self.priced(self._layout_of(arrays, choice) if stops is None else stops),
            self.priced(self._layout_of(arrays, richest)),
            greedy_layout(arrays, self._heat, np.flatnonzero(choice.built)),
        ]
        return min(starts, key=lambda found: (found.cost == np.inf, *found.rank)).stops

    def _recombined(
        self, arrays: SearchProblem, start: RecordArray, work: float, clock: Options, rival: Rival, others: int
    ) -> Annealed:
        heat = TUNING.recombining_heat * self._first_heat
        annealed = anneal(arrays, start, work, heat, clock, others=others, recombines=True, is_needless=rival.has_won)
        return self._or_better(annealed, arrays, rival.layout())

    def _or_better(self, annealed: Annealed, arrays: SearchProblem, stops: RecordArray | None) -> Annealed:
        if stops is None:
            return annealed
        other = greedy_layout(arrays, self._heat, beside=stops)
        return annealed._replace(best=other) if other.cost < np.inf and other.rank < annealed.best.rank else annealed

    @property
    def _runners_up(self) -> int:
        return _RUNNERS_UP if self.problem.candidates.sum() <= FEW_SITES and self.problem.basis.open_ground else 0

    @property
    def _first_heat(self) -> float:
        """That of a search in which the sites may change too."""
        return TUNING.heat * self._usual_change

    @property
    def _arrays_with_wakes(self) -> SearchProblem:
        table = self.problem.wake_table
        if table is None:
            return self.arrays
        sites = self.arrays.sites.copy()
        sites["value"] -= table.own
        if self.problem.taps:
            sites["value"] -= self.problem.taps.stands @ table.pairs
        return self.arrays._replace(wake=table.pairs, sites=sites)

    def _layout_of(self, arrays: SearchProblem, choice: Choice) -> RecordArray:
        """Lay out all of a choice greedily or, if that runs out of bays, feeder by feeder as the choice is packed."""
        if not choice.built.any():
            return NO_STOPS
        found = greedy_layout(with_sites(arrays, choice.built), self._heat, np.flatnonzero(choice.built))
        if found.cost < np.inf:
            return found.stops
        bays = self.problem.bays
        assert bays is not None and choice.bay is not None
        bay = in_sectors(bays, choice.bay, self.graph.xy[self.graph.site_nodes], self.graph.xy[: arrays.substations])
        feeders = []
        for number in np.unique(bay[bay != UNPLACED]):
            is_home = np.arange(arrays.substations) == bays.substation[number]
            own_bays = is_home * (2 if arrays.feeders.has_rings else 1)
            one_feeder = with_sites(arrays, bay == number)
            one_feeder = one_feeder._replace(feeders=arrays.feeders._replace(bays=own_bays, ring_mw=np.inf))
            if arrays.feeders.ways is not None:
                # A tap refuses a load that raises its voltage too much, and the search is to mend that later.
                one_feeder = one_feeder._replace(feeders=one_feeder.feeders._replace(most_rise_pct=np.inf))
            found = greedy_layout(one_feeder, self._heat, np.flatnonzero(bay == number))
            if found.cost == np.inf:
                raise too_few_feeders(self.problem, bays, proved=False)
            feeders.append(found.stops)
        return joined(feeders)

    @property
    def _work(self) -> float:
        least = _LEAST_WORK_FOR_RINGS if self.arrays.feeders.has_rings else _LEAST_WORK
        return float(np.clip(_WORK_PER_SITE_SQUARED * self.problem.candidates.sum() ** 2, least, _MOST_WORK))

    @property
    def _heat(self) -> float:
        return TUNING.heat * self.arrays.usual_run_cost

    @property
    def _usual_change(self) -> float:
        """Where sites compete, the search must be hot enough to trade one for another as well as to move cables."""
        problem = self.problem
        values = problem.value[problem.candidates & ~problem.required].clip(0)
        scales = [self.arrays.usual_run_cost]
        if len(values) and (problem.limits or problem.basis.wakes):
            scales.append(values.std())
        if len(values) and len(problem.limits.conflicts.pairs):
            scales.append(_RIVALRY_SHARE * values.mean())
        return float(max(scales))


def _with_runner_up(annealed: Annealed, free: Annealed) -> Annealed:
    """Add the best of a search that let cables cross. The search sees crossings where the evaluator may find none."""
    return Annealed(annealed.best, [free.best, *annealed.others], annealed.is_cut_short or free.is_cut_short)
