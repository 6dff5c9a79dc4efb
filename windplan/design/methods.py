"""The methods that propose layouts, and the engines that are made of them.

Each method adds to the same `Findings`, which keep the best layout by the evaluator. `auto` and `exact` begin with all
that `gw` does, so neither is ever worse.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, RecordArray
from pcst.options import Options
from windplan.design.choice import Choice, first_choice, greedy_choice
from windplan.design.circuits import paths_of
from windplan.design.feeders import FeederSearch
from windplan.design.finishing import finished_feeders, finished_tree
from windplan.design.outcome import Design, clock_warning
from windplan.design.problem import Problem
from windplan.design.refusals import rule_not_kept
from windplan.design.search.chain import Found
from windplan.design.search_graph import routes_to_search, search_graph
from windplan.design.tree import Tree, approximate_tree, search_tree
from windplan.model.evaluator import Evaluation, evaluate
from windplan.model.layout import Layout
from windplan.routing.graph import RouteGraph

log = logging.getLogger(__name__)

# The share of the time left that a phase may take. Each stops on its work first, if the time allows.
_SPLITTING_TIME = 0.7
_FIRST_TREE_TIME = 0.6
_ANNEALING_TIME = 0.9
_ANNEALING_TIME_BEFORE_A_TREE = 0.7
_LAST_TREE_TIME = 0.8
# The share of its usual work for a tree that is only the start of feeders, and for one over sites that are chosen.
_TREE_FOR_FEEDERS_EFFORT = 0.3
_LAST_TREE_EFFORT = 0.5
# Where the limits take more of GW's sites than this, a better tree that ignores them would break them too.
_FEW_CHANGES = 3
_SMALL_SHARE = 0.1
_MOST_POLISH_SHARE = 0.05
_MENDING_EFFORT = 0.1
_MOST_MENDINGS = 3


class Engine(NamedTuple):
    """Methods in their order, and how hard they try."""

    methods: tuple[str, ...]
    annealing_effort: float = 0.0
    until_proof: bool = False


@dataclass(eq=False)
class Findings:
    """What the methods have found so far."""

    problem: Problem
    engine: Engine
    clock: Options
    choice: Choice
    """Valid sites: the latest tree's, as far as the rules let it have them."""
    best: Evaluation | None = None
    tree: Tree | None = None
    """The latest solution of the problem without limits or feeders."""
    search: FeederSearch | None = None
    stops: RecordArray | None = None
    """The feeders of `choice` along `tree`, in `search`."""
    routes_to_search: RouteGraph | None = None
    warnings: list[str] = field(default_factory=list)

    def offer(self, layout: Layout) -> Evaluation:
        """Evaluate a layout, and keep it if it is the best."""
        evaluation = evaluate(self.problem.basis, layout)
        if self.best is None or evaluation.rank < self.best.rank:
            self.best = evaluation
        return evaluation

    def offer_tree(self, tree: Tree) -> None:
        self.offer(finished_tree(tree.runs, self.problem.basis, may_fork=self.problem.tree_problem.may_fork))

    def note_clock(self, is_cut_short: bool) -> None:
        if is_cut_short:
            self.warnings.append(clock_warning())


def design_farm(problem: Problem, engine: str, clock: Options) -> Design:
    """Return the best layout that an engine finds. Raises NoPlanError if there is none, or none is found."""
    findings = Findings(problem, ENGINES[engine], clock, first_choice(problem, clock))
    for method in findings.engine.methods:
        METHODS[method](findings)
    assert findings.best is not None and findings.tree is not None
    if findings.best.faults:
        raise rule_not_kept(findings.best.faults[0])
    tree = findings.tree if _is_whole_answer(problem, findings.tree) else None
    return Design(findings.best, engine, tuple(dict.fromkeys(findings.warnings)), tree)


def _is_whole_answer(problem: Problem, tree: Tree) -> bool:
    """Tell whether a Steiner tree is a valid plan that leaves no cost out."""
    return not (problem.basis.cabling or problem.basis.wakes) and problem.limits.hold_for(tree.built)


def _approximate(engine: str, findings: Findings) -> None:
    """Take the tree of `gw`, `rn` or `ra`, and only make it keep the rules."""
    tree = approximate_tree(findings.problem.tree_problem, engine, findings.clock)
    findings.warnings += tree.warnings
    _adopt(findings, tree)
    if not findings.problem.basis.cabling and (findings.choice.built != tree.built).any():
        chosen = findings.problem.tree_problem_of(findings.choice.built)
        fitted = approximate_tree(chosen, engine, findings.clock)
        findings.warnings += fitted.warnings
        findings.offer_tree(fitted)


def _branch_and_bound(findings: Findings) -> None:
    """Search for the best Steiner tree, unless the annealing would change too much of it."""
    problem, first = findings.problem, findings.tree
    assert first is not None
    changed = int((findings.choice.built != first.built).sum())
    if problem.basis.wakes or changed > max(_FEW_CHANGES, _SMALL_SHARE * first.built.sum()):
        return
    if problem.basis.cabling and (changed or not problem.routes.ground.cost_per_m):
        return
    is_plain = not (problem.basis.cabling or problem.limits)
    tree = search_tree(
        problem.tree_problem,
        first,
        findings.clock if is_plain else findings.clock.share(_FIRST_TREE_TIME),
        effort=_TREE_FOR_FEEDERS_EFFORT if problem.basis.cabling else 1.0,
        until_proof=findings.engine.until_proof and not problem.basis.cabling,
    )
    findings.note_clock(tree.is_cut_short)
    if tree.runs is first.runs:
        findings.tree = tree
    else:
        _adopt(findings, tree)


def _anneal(findings: Findings) -> None:
    """Search over sites, feeders and routes at their true cost."""
    problem, clock = findings.problem, findings.clock
    assert findings.best is not None and findings.tree is not None
    if _is_whole_answer(problem, findings.tree) or not problem.candidates.any():
        return
    search = findings.search or _search_along(findings, findings.tree)
    share = _ANNEALING_TIME if problem.basis.cabling else _ANNEALING_TIME_BEFORE_A_TREE
    annealed = search.improve(findings.choice, findings.stops, findings.engine.annealing_effort, clock.share(share))
    findings.note_clock(annealed.is_cut_short)
    # No polish saves a layout that costs this much more than the best.
    most_cost = annealed.best.cost + _MOST_POLISH_SHARE * findings.best.costs["network"]
    layouts = [annealed.best, *(other for other in annealed.others if other.cost < most_cost)]
    if problem.basis.cabling:
        _offer_mended(findings, search, annealed.best)
        for found in layouts[1:]:
            _offer_feeders(findings, search, found.stops)
    else:
        choices = [found.built(search.arrays) for found in layouts]
        for built in {choice.tobytes(): choice for choice in choices}.values():
            _offer_best_tree(findings, built)


def _mend(findings: Findings) -> None:
    """If no layout so far keeps the rules, search for one in which the sites may change too."""
    assert findings.best is not None
    if findings.best.faults and findings.search:
        clock = findings.clock.share(_ANNEALING_TIME)
        annealed = findings.search.improve(findings.choice, findings.stops, _MENDING_EFFORT, clock)
        findings.note_clock(annealed.is_cut_short)
        _offer_mended(findings, findings.search, annealed.best)


def _offer_mended(findings: Findings, search: FeederSearch, found: Found) -> None:
    """Offer feeders. If they come out with faults that the search did not see, have it keep away from those places."""
    for _ in range(_MOST_MENDINGS):
        faults = _offer_feeders(findings, search, found.stops).faults
        if not faults or found.breaches:
            return
        search = replace(search, avoided_xy=np.vstack([search.avoided_xy, [fault.xy for fault in faults]]))
        found, is_cut_short = search.repair(found.stops, findings.clock)
        findings.note_clock(is_cut_short)
    _offer_feeders(findings, search, found.stops)


def _adopt(findings: Findings, tree: Tree) -> None:
    """Go on from a tree: take the most valuable of its sites that fit, and offer it if it can be built."""
    problem = findings.problem
    order = np.lexsort((-problem.basis.values.penalty, ~tree.built))
    findings.tree = tree
    findings.choice = greedy_choice(problem, findings.choice, order, tree.built)
    if not problem.basis.cabling:
        if (findings.choice.built == tree.built).all():
            findings.offer_tree(tree)
    elif not problem.candidates.any():
        findings.offer_tree(tree)
    else:
        findings.search = _search_along(findings, tree)
        findings.stops, is_cut_short = findings.search.split(findings.choice, findings.clock.share(_SPLITTING_TIME))
        findings.note_clock(is_cut_short)
        _offer_feeders(findings, findings.search, findings.stops)


def _search_along(findings: Findings, tree: Tree) -> FeederSearch:
    if findings.routes_to_search is None:
        findings.routes_to_search = routes_to_search(findings.problem)
    return FeederSearch(findings.problem, *search_graph(findings.problem, findings.routes_to_search, tree.runs))


def _offer_feeders(findings: Findings, search: FeederSearch, stops: RecordArray) -> Evaluation:
    """Offer each way to finish some feeders, and return the best."""
    log.info("Pulling the runs taut")
    basis = findings.problem.basis
    assert basis.cabling is not None
    layouts = finished_feeders(paths_of(search.graph, stops, basis.cabling.catalogue), basis)
    return min(map(findings.offer, layouts), key=lambda evaluation: evaluation.rank)


def _offer_best_tree(findings: Findings, built: BoolArray) -> None:
    """At one price for all cable, the engines join a given set of sites better than the annealing does."""
    chosen = findings.problem.tree_problem_of(built)
    clock = findings.clock.share(_LAST_TREE_TIME)
    first = approximate_tree(chosen, "gw", clock)
    tree = search_tree(chosen, first, clock, effort=_LAST_TREE_EFFORT, until_proof=False)
    findings.note_clock(tree.is_cut_short)
    findings.offer_tree(tree)


METHODS: dict[str, Callable[[Findings], None]] = {
    "gw": partial(_approximate, "gw"),
    "rn": partial(_approximate, "rn"),
    "ra": partial(_approximate, "ra"),
    "branch and bound": _branch_and_bound,
    "annealing": _anneal,
    "mending": _mend,
}
ENGINES = {
    "gw": Engine(("gw", "mending")),
    "rn": Engine(("rn", "mending")),
    "ra": Engine(("ra", "mending")),
    "auto": Engine(("gw", "mending", "branch and bound", "annealing"), annealing_effort=1.0),
    "exact": Engine(("gw", "mending", "branch and bound", "annealing"), annealing_effort=5.0, until_proof=True),
}
