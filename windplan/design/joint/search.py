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

from pcst.compiled import BoolArray, FloatArray
from pcst.options import Options
from windplan.design.joint.choosing import every_set, likely_sets
from windplan.design.joint.finalists import Finalists, runs_of
from windplan.design.joint.finishing import Earlier, Joint, with_nothing_built
from windplan.design.joint.placing import try_places
from windplan.design.joint.trials import SAVED_BY_REACH_M, Trial, Trials, is_small
from windplan.design.joint.variants import Variant
from windplan.design.problem import Problem
from windplan.design.refusals import refuse_plain_conflicts

log = logging.getLogger(__name__)

# The share of the time left that the trials may take.
_TRIALS_TIME = 0.5


class _Breadth(NamedTuple):
    """How much is tried."""

    sets: int
    variants: int
    """How many of those have their sites chosen with care."""
    finalists: int
    near_share: float
    """An estimate may be off by this share of what is spent."""


_USUAL = _Breadth(sets=4, variants=1, finalists=2, near_share=0.015)
_IF_SMALL = _Breadth(sets=16, variants=3, finalists=6, near_share=0.08)


class Start(NamedTuple):
    """An earlier plan to go on from."""

    runs: Earlier
    substation_lonlat: FloatArray
    substation_ids: tuple[str, ...]
    built: BoolArray
    roads: np.ndarray | None


def design_jointly(problem: Problem, engine: str, clock: Options, start: Start | None = None) -> Joint:
    """Return the best plan with its works that an engine finds. Raises NoPlanError if none is found."""
    breadth = _IF_SMALL if is_small(problem) else _USUAL
    whole = None if problem.basis.farm.works.substation_area else Variant.of(problem)
    sets = [] if whole is None else likely_sets(whole)
    trials = Trials(engine, clock.share(_TRIALS_TIME))
    finalists = Finalists(trials, clock)
    if whole and len(sets) == 1 and not _chooses_sites_by_roads(whole):
        variant = whole.only(sets[0])
        variant.refuse_if_cut_off()
        refuse_plain_conflicts(variant.problem)
        finalists.finish(variant, variant.problem.required, start.runs if start else None)
        if variant.road_map and not variant.problem.required.any():
            finalists.plans.append(with_nothing_built(variant, engine))
    else:
        log.info("Choosing the substations" if len(sets) != 1 else "Choosing sites and roads")
        if whole is None:
            try_places(problem, trials)
        for number, kept in enumerate(sets):
            if whole and (number < breadth.sets or not trials.made):
                trials.first(whole.only(kept))
        for variant in list(dict.fromkeys(trial.variant for trial in trials.ranked))[: breadth.variants]:
            if _chooses_sites_by_roads(variant):
                _choose_sites(trials, variant)
        _finish_the_best(finalists, breadth)
    if start:
        _finish_earlier(finalists, problem, whole, start)
    return replace(finalists.best(problem, len(sets) if whole and every_set(whole) else None), whole=whole)


def design_at_a_glance(problem: Problem, clock: Options) -> Joint:
    """Return a plan of `gw` with the likeliest substations, from one trial. Raises NoPlanError if that gives none."""
    trials = Trials("gw", clock.share(_TRIALS_TIME))
    whole = None if problem.basis.farm.works.substation_area else Variant.of(problem)
    if whole is None:
        try_places(problem, trials)
    else:
        trials.first(whole.only(likely_sets(whole)[0]))
    finalists = Finalists(trials, clock)
    for trial in trials.ranked[:1]:
        finalists.finish(trial.variant, trial.built, partial(runs_of, trial.cables))
    return replace(finalists.best(problem, None), whole=whole)


def _chooses_sites_by_roads(variant: Variant) -> bool:
    return variant.road_graph is not None and bool((variant.problem.allowed & ~variant.problem.required).any())


def _choose_sites(trials: Trials, variant: Variant) -> None:
    def best() -> Trial:
        return next(trial for trial in trials.ranked if trial.variant is variant)

    log.info("Choosing sites and roads")
    # The usual practice: the sites as if they needed no roads.
    trials.at_costs(variant, np.zeros(len(variant.problem.value)))
    trials.with_shares(variant, best().built)
    table = variant.problem.basis.settings.roads
    if table is None or not is_small(variant.problem):
        return
    charged = None
    while best() is not charged:
        charged = best()
        # With some doubt each way, a close call is left to the finished plans.
        doubt = 2 * SAVED_BY_REACH_M * table.cost_per_m
        trials.at_costs(variant, charged.marginal_road_costs() + doubt)
        trials.at_costs(variant, charged.marginal_road_costs(from_spurs=True) - doubt)
        trials.at_costs(variant, charged.marginal_road_costs())
        if (best().built == charged.built).all():
            break


def _finish_the_best(finalists: Finalists, breadth: _Breadth) -> None:
    ranked = [trial for trial in finalists.trials.ranked if trial.built.any() or trial.variant.road_map is None]
    finished = 0
    for trial in ranked:
        leader = finalists.leader
        is_first_of_variant = not any(plan.variant is trial.variant for plan in finalists.plans)
        if leader and not leader.design.evaluation.faults:
            doubt = breadth.near_share * leader.design.evaluation.spent
            if finished >= breadth.finalists or trial.estimate > ranked[0].estimate + doubt:
                break
        finished += is_first_of_variant or is_small(trial.variant.problem)
        if is_first_of_variant and _chooses_sites_by_roads(trial.variant):
            finalists.finish_freely(trial)
        elif is_first_of_variant or is_small(trial.variant.problem):
            finalists.finish(trial.variant, trial.built, partial(runs_of, trial.cables))


def _finish_earlier(finalists: Finalists, problem: Problem, whole: Variant | None, start: Start) -> None:
    """Finish the earlier plan's own substations and sites, as far as they are still allowed."""
    if whole is None:
        variant = Variant.at(problem, start.substation_lonlat, start.substation_ids)
    elif problem.basis.settings.substations.choose is None:
        variant = whole
    else:
        kept = np.flatnonzero(np.isin(whole.substations.ids, start.substation_ids) | whole.substations.stands).tolist()
        if not kept:
            return
        variant = whole.only(kept)
    built = (start.built | variant.problem.required) & variant.problem.allowed
    if not variant.problem.limits.hold_for(built):
        return
    keeps_roads = start.roads is not None and (built == start.built).all()
    finalists.finish(variant, built, start.runs, roads=start.roads if keeps_roads else None)
