"""The plans that are finished in full, of which the evaluator says which is best."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pcst.compiled import BoolArray
from pcst.options import Options
from windplan.design.joint.finishing import Earlier, Joint, cables_on, finished, with_nothing_built, with_roads
from windplan.design.joint.trials import QUICK_EFFORT, Trial, Trials, is_small
from windplan.design.joint.variants import Variant
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.design.refusals import rule_not_kept, unproved
from windplan.errors import NoPlanError
from windplan.model.evaluator import Evaluation
from windplan.routing.graph import RouteGraph

# The share of the time left that one design may take.
_DESIGN_TIME = 0.65


@dataclass(eq=False)
class Finalists:
    """They share their failures, and any word on the clock, with the trials."""

    trials: Trials
    clock: Options
    plans: list[Joint] = field(default_factory=list)

    @property
    def leader(self) -> Joint | None:
        best: Joint | None = None
        for plan in self.plans:
            if best is None or plan.design.evaluation.is_better_than(best.design.evaluation):
                best = plan
        return best

    def finish(
        self,
        variant: Variant,
        built: BoolArray,
        earlier: Earlier | None,
        *,
        roads: np.ndarray | None = None,
        effort: float | None = None,
    ) -> None:
        """Finish a variant with just some sites. Without roads, the engine chooses the sites anew."""
        if (roads is None and self._has(variant, built)) or not self._may_finish(variant, built):
            return
        try:
            laid = with_roads(variant, built, self.clock, roads)
            cables = cables_on(laid, self.trials.engine, self.clock.share(_DESIGN_TIME), earlier, effort=effort)
            self.plans.append(finished(laid, cables))
        except NoPlanError as error:
            self.trials.failures.append(error)

    def finish_freely(self, trial: Trial) -> None:
        """Lay a trial's roads, and let the engine choose sites beside them. If it takes others, finish those too."""
        variant, engine = trial.variant, self.trials.engine
        if not self._may_finish(variant, trial.built):
            return
        try:
            laid = with_roads(variant, trial.built, self.clock)
            start = partial(runs_of, trial.cables)
            cables = cables_on(
                laid, engine, self.clock.share(_DESIGN_TIME), start, road_costs=trial.marginal_road_costs()
            )
            chosen = cables.evaluation
            self.trials.is_cut_short |= cables.is_cut_short
            effort = None if is_small(variant.problem) else QUICK_EFFORT
            if (chosen.built != trial.built).any():
                self.finish(variant, chosen.built, partial(runs_of, chosen), effort=effort)
                if not self._may_finish(variant, trial.built):
                    return
                cables = cables_on(laid, engine, self.clock.share(_DESIGN_TIME), start, effort=effort)
            self.plans.append(finished(laid, cables))
        except NoPlanError as error:
            self.trials.failures.append(error)

    def best(self, problem: Problem, sets: int | None) -> Joint:
        """Return the best plan, which may be to build nothing. There are so many sets of substations, if known."""
        variants = [plan.variant for plan in self.plans] + [trial.variant for trial in self.trials.ranked]
        if variants and not (problem.required.any() or problem.limits.floors):
            self.plans.append(with_nothing_built(variants[0], self.trials.engine))
        best = self.leader
        if best is None:
            raise self._failure(sets)
        if best.design.evaluation.faults:
            raise rule_not_kept(best.design.evaluation.faults[0])
        if not (self.trials.is_cut_short or any(plan.design.is_cut_short for plan in self.plans)):
            return best
        return replace(best, design=replace(best.design, warnings=(clock_warning(),)))

    def _failure(self, sets: int | None) -> NoPlanError:
        """What is proved for some substations is not proved for all."""
        failures = self.trials.failures
        is_proved = sets is not None and len(failures) >= sets and all(failure.proved for failure in failures)
        if is_proved or not failures[0].proved:
            return failures[0]
        return unproved(failures[0], "with the substations that were tried")

    def _has(self, variant: Variant, built: BoolArray) -> bool:
        own = [plan.design.evaluation for plan in self.plans if plan.variant is variant]
        return any(variant.road_map is None or (each.built == built).all() for each in own)

    def _may_finish(self, variant: Variant, built: BoolArray) -> bool:
        if variant.road_map and not built.any():
            return False
        leader = self.leader
        may_go_on = leader is None or bool(leader.design.evaluation.faults) or self.clock.seconds_left() > 0
        self.trials.is_cut_short |= not may_go_on
        return may_go_on


def runs_of(cables: Evaluation, problem: Problem) -> RouteGraph:
    """Return some runs at the prices of another problem with the same terminals."""
    return problem.routes.graph.priced(cables.layout.runs.network(), problem.routes.ground)
