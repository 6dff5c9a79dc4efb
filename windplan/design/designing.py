"""From the route graph to a design that keeps the rules: the engine's tree, then the search if that is not enough."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcst.compiled import FloatArray
from pcst.options import Options
from windplan.design.rules import Rules
from windplan.design.tree import Design, design_tree
from windplan.ground.build import SAME_LINE_M
from windplan.model.sizing import size_runs
from windplan.project.settings import Settings
from windplan.routing.survey import Routes


def design_farm(
    routes: Routes, rules: Rules, penalty: FloatArray, wake: FloatArray | None, settings: Settings, clock: Options
) -> Design:
    """Return the design of the project's engine. `wake` is what each two sites lose by each other."""
    prizes = np.where(rules.allowed, penalty.clip(0), 0.0)
    tree = _first_tree(routes.serving(rules.allowed, settings), rules, prizes, wake, settings, clock)
    if rules.allowed.any() and (settings.has_cables or wake is not None or not rules.hold_for(tree.built)):
        from windplan.design.searching import search_design

        return search_design(routes, rules, penalty, wake, tree, settings, clock)

    # Every plan forgoes the sites that are not allowed, and at best is spared those of negative value.
    optional = ~rules.required
    bound = tree.lower_bound + float((penalty[optional] - prizes[optional]).sum())
    nothing = np.zeros(len(penalty))
    sizing = size_runs(tree.runs, nothing, routes.ground, settings, SAME_LINE_M) if settings.has_cables else None
    return replace(tree, lower_bound=bound, sizing=sizing)


def _first_tree(
    routes: Routes, rules: Rules, prizes: FloatArray, wake: FloatArray | None, settings: Settings, clock: Options
) -> Design:
    """Return the engine's tree. For auto and exact, GW's will do where the search would change much of a better one."""
    is_plain = not (settings.has_cables or wake is not None or rules.has_limits)
    if is_plain or not settings.solver.optimises:
        return design_tree(routes, prizes, settings, clock)
    with_gw = settings.model_copy(update={"solver": settings.solver.model_copy(update={"engine": "gw"})})
    quick = design_tree(routes, prizes, with_gw, clock)
    if wake is not None or not rules.hold_for(quick.built) or settings.routing.trench_cost_per_m == 0:
        return quick
    if settings.has_cables:
        return design_tree(routes, prizes, settings, clock.share(0.25), effort=0.3)
    return design_tree(routes, prizes, settings, clock.share(0.6))
