"""Choose the substations and the sites with their roads in mind, and finish the best choices.

The engines design cables for sites of given values. So each site is charged for its road, and the engine chooses. A
road that several sites share cannot be charged to any one, so two kinds of charge take turns: shares of the whole,
which drop a group that cannot pay for its way in, and what each site adds at the margin, which is right for the rest.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray
from pcst.options import Options
from windplan.design.joint.choosing import every_set, likely_sets
from windplan.design.joint.finishing import Earlier, Joint, finished, with_nothing_built
from windplan.design.joint.placing import try_places
from windplan.design.joint.trials import SAVED_BY_REACH_M, Trial, Trials, is_small
from windplan.design.joint.variants import Variant
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.design.refusals import no_plan, refuse_plain_conflicts, rule_not_kept
from windplan.errors import NoPlanError
from windplan.farm.points import Points
from windplan.routing.graph import RouteGraph

log = logging.getLogger(__name__)

# The share of the time left for the trials, and then for each plan that is finished.
_TRIALS_TIME = 0.45
_FINISHING_TIME = 0.75


class _Breadth(NamedTuple):
    """How much is tried."""

    sets: int
    variants: int
    """How many of those have their sites chosen with care."""
    rounds: int
    finalists: int
    near_share: float
    """An estimate may be off by this share of what is spent."""


_USUAL = _Breadth(sets=4, variants=1, rounds=1, finalists=2, near_share=0.002)
_IF_SMALL = _Breadth(sets=16, variants=3, rounds=2, finalists=6, near_share=0.08)


class Start(NamedTuple):
    """An earlier plan to go on from."""

    runs: Earlier
    substations: Points
    built: BoolArray
    roads: np.ndarray | None


def design_jointly(problem: Problem, engine: str, clock: Options, start: Start | None = None) -> Joint:
    """Return the best plan with its works that an engine finds. Raises NoPlanError if none is found."""
    breadth = _IF_SMALL if is_small(problem) else _USUAL
    trials = Trials(engine, clock.share(_TRIALS_TIME))
    whole = None if problem.basis.farm.works.substation_area else Variant.of(problem)
    sets = [] if whole is None else likely_sets(whole)
    finalists = _Finalists(trials, clock)
    if whole and len(sets) == 1 and not _chooses_sites_by_roads(whole):
        variant = whole.only(sets[0])
        variant.refuse_if_cut_off()
        refuse_plain_conflicts(variant.problem)
        finalists.finish(variant, variant.problem.required, start.runs if start else None)
    else:
        log.info("Choosing the substations" if len(sets) != 1 else "Choosing sites and roads")
        if whole is None:
            try_places(problem, trials)
        for number, kept in enumerate(sets):
            if whole and (number < breadth.sets or not trials.made):
                trials.first(whole.only(kept))
        _choose_sites(trials, breadth)
        _finish_the_best(finalists, breadth)
    if start:
        _finish_earlier(finalists, problem, whole, start)
    return replace(finalists.best(problem, len(sets) if whole and every_set(whole) else None), whole=whole)


def _chooses_sites_by_roads(variant: Variant) -> bool:
    return variant.road_graph is not None and bool((variant.problem.allowed & ~variant.problem.required).any())


def _choose_sites(trials: Trials, breadth: _Breadth) -> None:
    for variant in list(dict.fromkeys(trial.variant for trial in trials.ranked))[: breadth.variants]:
        if not _chooses_sites_by_roads(variant):
            continue
        log.info("Choosing sites and roads")
        # The usual practice: the sites as if they needed no roads.
        trials.at_costs(variant, np.zeros(len(variant.problem.value)))
        charged = None
        for _ in range(breadth.rounds):
            best = _best_of(trials, variant)
            if best is charged:
                break
            charged = best
            trials.at_costs(variant, best.marginal_road_costs())
            trials.with_shares(variant, _best_of(trials, variant).built)
        if is_small(variant.problem):
            # A close call is left to the finished plans.
            table = variant.problem.basis.settings.roads
            assert table is not None
            costs = _best_of(trials, variant).marginal_road_costs()
            for doubt_m in (-2 * SAVED_BY_REACH_M, 2 * SAVED_BY_REACH_M):
                trials.at_costs(variant, costs + doubt_m * table.cost_per_m)


def _best_of(trials: Trials, variant: Variant) -> Trial:
    return next(trial for trial in trials.ranked if trial.variant is variant)


class _Finalists:
    """The plans that have been finished."""

    def __init__(self, trials: Trials, clock: Options) -> None:
        self.trials = trials
        self.clock = clock
        self.plans: list[Joint] = []
        self._finished: set[tuple[Variant, bytes]] = set()

    def finish(
        self, variant: Variant, built: BoolArray, earlier: Earlier | None, roads: np.ndarray | None = None
    ) -> None:
        # Without roads the engine chooses the sites anew.
        key = variant, built.tobytes() if variant.road_map else b""
        if (key in self._finished and roads is None) or (variant.road_map and not built.any()):
            return
        if any(not plan.design.evaluation.faults for plan in self.plans) and self.clock.seconds_left() <= 0:
            self.trials.is_cut_short = True
            return
        self._finished.add(key)
        try:
            self.plans.append(
                finished(variant, built, self.trials.engine, self.clock.share(_FINISHING_TIME), earlier, roads)
            )
        except NoPlanError as error:
            self.trials.failures.append(error)

    @property
    def leader(self) -> Joint | None:
        best: Joint | None = None
        for plan in self.plans:
            if best is None or plan.design.evaluation.is_better_than(best.design.evaluation):
                best = plan
        return best

    def best(self, problem: Problem, sets: int | None) -> Joint:
        """Return the best plan, which may be to build nothing. There are so many sets of substations, if known."""
        variants = [plan.variant for plan in self.plans] + [trial.variant for trial in self.trials.ranked]
        if variants and not (problem.required.any() or problem.limits.floors):
            self.plans.append(with_nothing_built(variants[0], self.trials.engine))
        best, failures = self.leader, self.trials.failures
        if best is None:
            has_tried_each = sets is not None and len(failures) >= sets
            if failures[0].proved and not (has_tried_each and all(failure.proved for failure in failures)):
                cause = str(failures[0]).rpartition(" (")[0]
                raise no_plan(f"with the substations that were tried, {cause}", failures[0].rule or "", proved=False)
            raise failures[0]
        if best.design.evaluation.faults:
            raise rule_not_kept(best.design.evaluation.faults[0])
        if not self.trials.is_cut_short:
            return best
        return replace(best, design=replace(best.design, warnings=(*best.design.warnings, clock_warning())))


def _finish_the_best(finalists: _Finalists, breadth: _Breadth) -> None:
    trials = finalists.trials
    ranked = [trial for trial in trials.ranked if trial.built.any() or trial.variant.road_map is None]
    for number, trial in enumerate(ranked):
        leader = finalists.leader
        if leader and not leader.design.evaluation.faults:
            doubt = breadth.near_share * leader.design.evaluation.spent
            if number >= breadth.finalists or trial.estimate > ranked[0].estimate + doubt:
                break
        finalists.finish(trial.variant, trial.built, partial(_runs_of, trial))

    # Only now is it known which trenches do lie beside a road.
    leader = finalists.leader
    if leader and leader.problem is not leader.variant.problem and is_small(leader.problem):
        built = leader.design.evaluation.built
        own = next(trial for trial in ranked if trial.variant is leader.variant and (trial.built == built).all())
        trials.clock = finalists.clock.share(_TRIALS_TIME)
        if _chooses_sites_by_roads(own.variant) and (
            again := trials.at_costs(own.variant, own.marginal_road_costs(), leader.problem)
        ):
            finalists.finish(again.variant, again.built, partial(_runs_of, again))


def _runs_of(trial: Trial, problem: Problem) -> RouteGraph:
    return problem.routes.graph.priced(trial.cables.layout.runs.network(), problem.routes.ground)


def _finish_earlier(finalists: _Finalists, problem: Problem, whole: Variant | None, start: Start) -> None:
    """Finish the earlier plan's own substations and sites, as far as they are still allowed."""
    if whole is None:
        variant = Variant.at(problem, start.substations)
    elif problem.basis.settings.substations.choose is None:
        variant = whole
    else:
        kept = [number for number, name in enumerate(whole.substations.ids) if name in start.substations.ids]
        if not kept:
            return
        variant = whole.only(kept)
    built = (start.built | variant.problem.required) & variant.problem.allowed
    if not variant.problem.limits.hold_for(built):
        return
    keeps_roads = start.roads is not None and (built == start.built).all()
    finalists.finish(variant, built, start.runs, start.roads if keeps_roads else None)
