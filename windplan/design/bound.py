"""The lower bound: one figure that no valid plan along the route graph, with the layouts' own trenches added, beats."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from pcst import linear
from pcst.cores import both
from pcst.options import Options
from pcst.search.bounds import bound_through, quick_bound
from windplan.design.extension import extension_of
from windplan.design.links.branching import ROOT_WORK, LinkSearch
from windplan.design.links.problem import LinkProblem
from windplan.design.outcome import DRAWN, ROUNDING_SHARE, Design, clock_warning, meets
from windplan.design.problem import Problem
from windplan.design.relaxation import SiteProgram
from windplan.design.tree import TreeProblem, approximate_tree, first_work, search_tree, solve_from
from windplan.model.evaluator import Evaluation
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Routes
from windplan.wording import listing

log = logging.getLogger(__name__)

_RIVAL_EFFORT = 0.02
# The ascent leaves some of the time to the reasons and the files.
_ASCENT_TIME = 0.8
_ASCENT = "dual ascent on the route graph"
_FLOWS = "dual ascent of each turbine's way home on the route graph"
_LINKS = "branch, cut and price on the links between turbines, with their loads"
_SEARCH = "branch and bound on the route graph"


class Bound(NamedTuple):
    """A lower bound on the objective, how it was made, and what the planner should know of it."""

    value: float
    method: str
    warnings: tuple[str, ...] = ()
    proviso: str = ""
    """What it takes as given, though the plan chose it."""

    def is_met_by(self, evaluation: Evaluation) -> bool:
        return not self.proviso and meets(evaluation, self.value)


def lower_bound(problem: Problem, designs: Sequence[Design], clock: Options, effort: float | None = None) -> Bound:
    """Return one bound that holds for all of some designs, but for those that break a rule.

    `effort` is a share of the usual work; by default the most that any of the designs is worth.
    """
    if effort is None:
        effort = max(design.bound_effort for design in designs)
    log.info("Bounding")
    layouts = [design.evaluation for design in designs if not design.evaluation.faults]
    layouts.sort(key=lambda layout: -layout.objective)
    bound = _bound_on_the_routes(extension_of(problem), designs, layouts, effort, clock)
    return _allowing_for_cut_off_sites(problem, bound, layouts)


def _bound_on_the_routes(
    problem: Problem, designs: Sequence[Design], layouts: Sequence[Evaluation], effort: float, clock: Options
) -> Bound:
    is_searched = any(design.tree and design.tree.bound is not None for design in designs)
    if layouts and is_searched:
        bound_inside = partial(_searched_bound, problem, designs, layouts, clock)
    elif problem.basis.cabling or (problem.limits and not (designs and all(design.tree for design in designs))):
        return _with_word_on_clipping(
            problem, _bound_with_cables_or_limits(problem, designs, layouts, effort, clock), layouts
        )
    else:
        trenches = [*_rivals_of_drawings(problem, designs), *_trenches_of(problem.routes, layouts)]
        # Beside the ascent outside, which takes as long, to stop this one would save little time and spoil the bound.
        ascent_clock = replace(clock, time_limit=None) if problem.routes.outside else clock
        bound_inside = partial(_ascent_bound, problem.tree_problem, trenches, ascent_clock)
    if problem.routes.outside is None:
        return bound_inside()
    # The bound outside cannot be cut short, so it must not wait until the one inside has used up the time.
    inside, outside = both(bound_inside, lambda: _bound_by_way_of_outside(problem.tree_problem, layouts), clock.threads)
    return _with_word_on_clipping(problem, inside._replace(value=min(inside.value, outside)), layouts, inside)


def _allowing_for_cut_off_sites(problem: Problem, bound: Bound, layouts: Sequence[Evaluation]) -> Bound:
    """Lower a bound by the value of the sites that no route was found to, though there may be one.

    To take such a site out of a plan saves its cable and forgoes its value, and leaves a plan that the bound holds for,
    unless that misses a floor.
    """
    survey, farm = problem.routes.survey, problem.basis.farm
    in_doubt = survey.cut_off[len(farm.substations) :].copy()
    for layout in layouts:
        in_doubt |= layout.built
    in_doubt &= ~survey.reachable
    if not in_doubt.any():
        return bound
    value = np.where(problem.required, 0.0, problem.value)
    lowered = value.clip(max=0).sum() if problem.limits.floors else bound.value - value[in_doubt].clip(0).sum()
    warning = (
        f"No route was found to {farm.sites.named(np.flatnonzero(in_doubt))} in the layers round the farm, but there "
        "may be one farther out. So the plan is not proven, and its bound allows for one."
    )
    return Bound(float(lowered), bound.method, (*bound.warnings, warning))


def _rivals_of_drawings(problem: Problem, designs: Sequence[Design]) -> list[RouteGraph]:
    """Return polished trees for drawings that have no plan beside them. The bare graph would flatter a drawing."""
    if not designs or any(design.engine != DRAWN for design in designs):
        return []
    first = approximate_tree(problem.tree_problem, "gw", Options())
    return [
        first.runs,
        search_tree(problem.tree_problem, first, Options(), effort=_RIVAL_EFFORT, until_proof=False).runs,
    ]


def _trenches_of(routes: Routes, layouts: Sequence[Evaluation]) -> list[RouteGraph]:
    return [layout.trenches.with_taps(routes.taps) for layout in layouts]


def _with_trenches(graph: RouteGraph, routes: Routes, layouts: Sequence[Evaluation]) -> RouteGraph:
    return reduce(RouteGraph.joined, _trenches_of(routes, layouts), graph)


def _all_routes(problem: TreeProblem) -> RouteGraph:
    """Return the route graph, with any straight links that only the graph between terminals has."""
    return problem.graph if problem.may_fork else problem.routes.graph.joined(problem.graph)


def _searched_bound(
    problem: Problem, designs: Sequence[Design], layouts: Sequence[Evaluation], clock: Options
) -> Bound:
    """Return the bound of a design's own search or, for several, search again on a graph that holds them all."""
    best = layouts[-1]
    tree = designs[0].tree
    if len(designs) == 1 and tree and tree.bound is not None:
        # The search saw the tree before it was rounded. Its gap carries over, if rounding is all that lies between.
        rounding = min(best.objective - tree.objective, ROUNDING_SHARE * best.costs["network"])
        searched = Bound(tree.bound + rounding, _SEARCH)
        if not tree.is_cut_short:
            return searched
        # The clock may have stopped the search before its first ascent.
        ascended = _ascent_bound(problem.tree_problem, _trenches_of(problem.routes, layouts), clock)
        return max(searched, ascended, key=lambda bound: bound.value)
    trees = [design.tree for design in designs if design.tree and design.tree.bound is not None]
    was_proven = any(tree.bound is not None and np.isclose(tree.bound, tree.objective, 1e-9, 0) for tree in trees)
    options = replace(clock, work=None if was_proven else first_work(problem.tree_problem))
    graph = _with_trenches(problem.tree_problem.graph, problem.routes, layouts)
    solution, offset = solve_from(problem.tree_problem, graph, best.trenches.with_taps(problem.routes.taps), options)
    return Bound(solution.lower_bound + offset, _SEARCH, (clock_warning(),) if solution.warnings else ())


def _ascent_bound(problem: TreeProblem, trenches: Sequence[RouteGraph], clock: Options) -> Bound:
    graph = reduce(RouteGraph.joined, trenches, problem.graph if problem.is_complete else _all_routes(problem))
    instance, offset = problem.instance(graph, problem.prizes if problem.is_complete else problem.prizes.clip(0))
    method = _ASCENT if problem.is_complete else f"{_ASCENT}, as if cables could branch anywhere"
    value, is_cut_short = quick_bound(instance, clock.share(_ASCENT_TIME))
    return Bound(value + offset, method, (clock_warning(),) if is_cut_short else ())


def _bound_with_cables_or_limits(
    problem: Problem, designs: Sequence[Design], layouts: Sequence[Evaluation], effort: float, clock: Options
) -> Bound:
    links = LinkProblem(problem)
    if not (effort and links.fits):
        return _bound_by_payments(problem, layouts, effort, clock)
    searches = [search for design in designs for search in design.link_searches]
    warnings = []
    if not searches:
        searches = [LinkSearch(links, branches=False)]
        if searches[0].advance(ROOT_WORK, clock):
            warnings.append(clock_warning())
    warnings += [_weaker(search.failure) for search in searches if search.failure]
    by_links = Bound(
        max(search.bound_with(_trenches_of(problem.routes, layouts)) for search in searches), _LINKS, tuple(warnings)
    )
    if any(search.has_settled_the_root for search in searches):
        return by_links
    quick = _bound_by_payments(problem, layouts, 0.0, clock)
    return max(by_links, quick._replace(warnings=(*warnings, *quick.warnings)), key=lambda bound: bound.value)


def _bound_by_payments(problem: Problem, layouts: Sequence[Evaluation], effort: float, clock: Options) -> Bound:
    by_load = ", with a line under the cables' cost by load" if problem.basis.cabling else ""
    method = _ASCENT + by_load
    if not problem.allowed.any():
        return Bound(float(problem.value[~problem.required].sum()), method)
    graph, outside = problem.routes.graph, problem.routes.outside
    if outside:
        graph = outside.added_to(graph)
    if not problem.tree_problem.may_fork:
        graph = graph.joined(problem.tree_problem.graph)
    program = SiteProgram(problem, _with_trenches(graph, problem.routes, layouts))
    warnings = []
    try:
        is_cut_short = program.raise_quickly(clock)
        if effort and not is_cut_short and program.can_raise_by_flows():
            method = _FLOWS
            is_cut_short = program.raise_by_flows(effort, clock)
        if is_cut_short:
            warnings.append(clock_warning())
    except linear.NoSolutionError:
        # The rules leave no plan, so only a faulty drawing can be in need of a bound.
        pass
    except linear.SolverError as error:
        warnings.append(_weaker(str(error)))
    return Bound(program.bound, f"{method}, and a linear program over the sites and limits", tuple(warnings))


def _weaker(failure: str) -> str:
    return f"The lower bound is weaker than it could be. {failure}"


def _bound_by_way_of_outside(problem: TreeProblem, layouts: Sequence[Evaluation]) -> float:
    """Return a bound on the plans that leave the clipped area."""
    outside = problem.routes.outside
    assert outside is not None
    inside = problem.graph if problem.is_complete else problem.routes.graph
    graph = outside.added_to(inside)
    instance, offset = problem.instance(_with_trenches(graph, problem.routes, layouts), problem.prizes.clip(0))
    return bound_through(instance, np.arange(len(inside.xy), len(graph.xy))) + offset


def _with_word_on_clipping(
    problem: Problem, bound: Bound, layouts: Sequence[Evaluation], inside: Bound | None = None
) -> Bound:
    """Warn where the ground beyond the clipped area costs a plan its proof, or may well hold a better one."""
    if problem.routes.outside is None or any(map(bound.is_met_by, layouts)):
        return bound
    if not ((inside and any(map(inside.is_met_by, layouts))) or problem.may_pay_to_go_outside):
        return bound
    farm = problem.basis.farm
    warning = (
        f"The layers were clipped about {farm.margin_m / 1000:,.0f} km from the farm, and there is more of "
        f"{listing(farm.layers_beyond)} beyond. A route out there might be cheaper, so the plan is not proven, and its "
        "bound allows for one."
    )
    return bound._replace(warnings=(*bound.warnings, warning))
