"""Try a variant quickly: charge each site for its road, design the cables, and estimate the whole."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pcst.compiled import BoolArray, FloatArray
from pcst.options import Options
from windplan.design.joint.derived import at_values_less
from windplan.design.joint.variants import Variant
from windplan.design.methods import design_farm
from windplan.design.problem import Problem
from windplan.design.tree import FEW_SITES
from windplan.errors import NoPlanError
from windplan.model.evaluator import Evaluation
from windplan.works.road_graph import RoadTree

QUICK_EFFORT = 0.1
# The share of the time for trials that is left which one may take.
_TRIAL_TIME = 0.4
# The road graph leads a road almost to a turbine, and a finished one ends about this much short of that.
SAVED_BY_REACH_M = 45.0


@dataclass(frozen=True, eq=False)
class Trial:
    """Cables for some sites, and about what a plan with them comes to."""

    variant: Variant
    cables: Evaluation
    roads: RoadTree | None
    estimate: float

    @property
    def built(self) -> BoolArray:
        return self.cables.built

    def marginal_road_costs(self, *, from_spurs: bool = False) -> FloatArray:
        """Return what each site's own road costs, or would cost."""
        variant, table = self.variant, self.variant.problem.basis.settings.roads
        assert variant.road_graph is not None and self.roads is not None and table is not None
        costs = variant.road_graph.marginal_costs(self.roads, variant.served(self.built), from_spurs=from_spurs)
        costs = costs[len(variant.substations) :]
        return np.where(
            np.isinf(costs) | variant.problem.required, 0.0, np.maximum(costs - SAVED_BY_REACH_M * table.cost_per_m, 0)
        )


@dataclass(eq=False)
class Trials:
    """Those that have been made, and why others have failed."""

    engine: str
    clock: Options
    made: list[Trial] = field(default_factory=list)
    failures: list[NoPlanError] = field(default_factory=list)
    is_cut_short: bool = False

    @property
    def ranked(self) -> list[Trial]:
        """The best of those with the same substations and sites, in rising order of their estimates."""
        best: dict[tuple[Variant, bytes], Trial] = {}
        for trial in sorted(self.made, key=lambda trial: trial.estimate):
            best.setdefault((trial.variant, trial.built.tobytes()), trial)
        return list(best.values())

    def may_go_on(self) -> bool:
        """Tell whether there is time left, or still no trial. If neither, note that the clock has had its say."""
        may_go_on = not self.made or self.clock.seconds_left() > 0
        self.is_cut_short |= not may_go_on
        return may_go_on

    def first(self, variant: Variant) -> Trial | None:
        """Try a variant with the roads' cost shared out among all sites."""
        return self.with_shares(variant, variant.problem.allowed)

    def with_shares(self, variant: Variant, built: BoolArray) -> Trial | None:
        """Try a variant with the roads' cost shared out among some sites. The others pay for joining those roads."""
        if variant.road_graph is None:
            return self.at_costs(variant, np.zeros(len(built)))
        return self.at_costs(variant, variant.road_shares(built)[len(variant.substations) :])

    def at_costs(self, variant: Variant, road_costs: FloatArray) -> Trial | None:
        """Try a variant in which each site is charged for its road, and a road lies beside every trench."""
        if not self.may_go_on():
            return None
        problem = variant.beside_any_road
        road_costs = np.where(problem.required, 0.0, road_costs)
        effort = 1.0 if is_small(problem) else QUICK_EFFORT
        try:
            variant.refuse_if_cut_off()
            design = design_farm(
                at_values_less(problem, road_costs), self.engine, self.clock.share(_TRIAL_TIME), trial_effort=effort
            )
        except NoPlanError as error:
            self.failures.append(error)
            return None
        self.is_cut_short |= design.is_cut_short
        cables = design.evaluation
        estimate = cables.objective + road_costs[~cables.built].sum()
        roads = self._roads_for(variant, cables.built)
        if cables.built.any():
            estimate += variant.grid_costs.sum()
            if roads and (table := problem.basis.settings.roads):
                estimate += max(roads.cost - SAVED_BY_REACH_M * table.cost_per_m * cables.built.sum(), 0)
        self.made.append(Trial(variant, cables, roads, float(estimate)))
        return self.made[-1]

    def _roads_for(self, variant: Variant, built: BoolArray) -> RoadTree | None:
        if variant.road_graph is None:
            return None
        for trial in self.made:
            if trial.variant is variant and (trial.built == built).all():
                return trial.roads
        tree = variant.road_tree(built, self.clock.share(_TRIAL_TIME))
        self.is_cut_short |= tree.is_cut_short
        return tree


def is_small(problem: Problem) -> bool:
    """Tell whether a farm is so small that many more ways can be tried, and in full."""
    return int(problem.allowed.sum()) <= FEW_SITES
