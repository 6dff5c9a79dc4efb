"""The methods that propose layouts, and the engines that are made of them.

Each method adds to the same `Findings`, which keep the best layout by the evaluator. `auto` and `exact` begin with all
that `gw` does, so neither is ever worse.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from pcst.compiled import BoolArray
from pcst.options import Options
from windplan.design.choice import first_choice, greedy_choice
from windplan.design.extension import extension_of
from windplan.design.feeders import FeederSearch
from windplan.design.findings import Engine, Findings
from windplan.design.link_methods import branch_on_links, links_alongside, try_links
from windplan.design.outcome import Design
from windplan.design.problem import Problem
from windplan.design.refusals import refuse_plain_conflicts, rule_not_kept
from windplan.design.search.tuning import TUNING
from windplan.design.tree import Tree, approximate_tree, search_tree
from windplan.design.warm_start import go_on_from_earlier
from windplan.farm.points import SAME_POSITION_M
from windplan.model.layout import Layout
from windplan.model.noise_limits import NOISE_KEY
from windplan.routing.graph import RouteGraph

log = logging.getLogger(__name__)

# The share of the time left that a phase may take. Each stops on its work first, if the time allows.
_QUIET_SITES_TIME = 0.25
_SPLITTING_TIME = 0.7
_FIRST_TREE_TIME = 0.6
_ANNEALING_TIME = 0.9
_ANNEALING_TIME_BEFORE_A_TREE = 0.7
_ANNEALING_TIME_BEFORE_BRANCHING = 0.45
_LAST_TREE_TIME = 0.8
# The share of its usual work for a tree that is only the start of feeders, and for one over sites that are chosen.
_TREE_FOR_FEEDERS_EFFORT = 0.3
_LAST_TREE_EFFORT = 0.5
# Where the limits take more of GW's sites than this, a better tree that ignores them would break them too.
_FEW_CHANGES = 3
_SMALL_SHARE = 0.1
_MOST_POLISH_SHARE = 0.05
_MENDING_EFFORT = 0.1
_EFFORT_BESIDE_LINKS = 0.5
_LOSS_WARNING = (
    "This plan costs more than its sites are worth, so it is worse than building nothing. "
    "The engine auto chooses sites at their true cost."
)


def design_farm(
    problem: Problem,
    engine: str,
    clock: Options,
    earlier: RouteGraph | None = None,
    *,
    trial_effort: float | None = None,
) -> Design:
    """Return the best layout that an engine finds, or that it can make of the runs of an `earlier` plan.

    A trial gets a share of the usual work. Raises NoPlanError if there is no layout, or none is found.
    """
    methods = ENGINES[engine] if trial_effort is None else ENGINES[engine].for_a_trial(trial_effort)
    if standing := problem.basis.standing:
        # These messages must count what stands.
        refuse_plain_conflicts(problem)
        earlier = earlier and Layout(earlier).only(~standing.among(earlier.lines(), SAME_POSITION_M)).runs
        problem = extension_of(problem)
    findings = Findings(problem, methods, clock, first_choice(problem, clock), earlier)
    for method in findings.engine.methods:
        METHODS[method](findings)
    assert findings.best is not None and findings.tree is not None
    if findings.best.faults:
        raise rule_not_kept(findings.best.faults[0])
    may_build_nothing = not (problem.required.any() or problem.limits.floors)
    if findings.best.net_value < 0 and may_build_nothing and not findings.engine.annealing_effort:
        findings.warnings.append(_LOSS_WARNING)
    tree = findings.tree if _is_whole_answer(problem, findings.tree) else None
    return Design(
        evaluation=findings.best,
        engine=engine,
        warnings=tuple(dict.fromkeys(findings.warnings)),
        tree=tree,
        bound_effort=findings.engine.bound_effort,
        link_searches=tuple(findings.link_searches),
    )


def _is_whole_answer(problem: Problem, tree: Tree) -> bool:
    """Tell whether a Steiner tree is a valid plan that leaves no cost out."""
    return not (problem.basis.cabling or problem.basis.wakes) and problem.limits.hold_for(tree.built)


def _approximate(engine: str, findings: Findings) -> None:
    """Take the tree of `gw`, `rn` or `ra`, and only make it keep the rules."""
    starts_a_search = "branch and bound" in findings.engine.methods
    tree = approximate_tree(findings.problem.tree_problem, engine, findings.clock, starts_a_search=starts_a_search)
    findings.warnings += tree.warnings
    findings.note_clock(tree.is_cut_short)
    _adopt(findings, tree)
    if not findings.problem.basis.cabling and (findings.choice.built != tree.built).any():
        chosen = findings.problem.tree_problem_of(findings.choice.built)
        fitted = approximate_tree(chosen, engine, findings.clock, starts_a_search=starts_a_search)
        findings.warnings += fitted.warnings
        findings.note_clock(fitted.is_cut_short)
        findings.offer_tree(fitted)


def _branch_and_bound(findings: Findings) -> None:
    """Search for the best Steiner tree, unless the annealing would change too much of it."""
    problem, first = findings.problem, findings.tree
    assert first is not None
    changed = int((findings.choice.built != first.built).sum())
    if problem.basis.wakes or changed > max(_FEW_CHANGES, _SMALL_SHARE * first.built.sum()):
        return
    if findings.is_proven or (problem.basis.cabling and (changed or not problem.routes.ground.cost_per_m)):
        return
    # For feeders a better tree is only another start, which a trial or a warm start can do without.
    has_start = findings.earlier is not None or not findings.engine.bound_effort
    if problem.basis.cabling and (has_start or not findings.may_go_on()):
        return
    is_plain = not (problem.basis.cabling or problem.limits)
    tree = search_tree(
        problem.tree_problem,
        first,
        findings.clock if is_plain else findings.clock.share(_FIRST_TREE_TIME),
        effort=findings.engine.tree_effort * (_TREE_FOR_FEEDERS_EFFORT if problem.basis.cabling else 1.0),
        until_proof=findings.engine.until_proof and not problem.basis.cabling,
    )
    findings.note_clock(tree.is_cut_short)
    if tree.runs is first.runs:
        findings.tree = tree
    else:
        _adopt(findings, tree)


def _choose_quiet_sites(findings: Findings) -> None:
    """Where noise limits bind, start the search from the sites that make the most of them."""
    problem = findings.problem
    assert findings.tree is not None
    if findings.is_proven or not any(row.key == NOISE_KEY for row in problem.limits.broken_rows(findings.tree.built)):
        return
    from windplan.design.quiet_sites import quiet_sites

    clock = findings.clock.share(_QUIET_SITES_TIME)
    built = quiet_sites(problem, findings.choice.built, findings.tree.built, clock, findings.engine.annealing_effort)
    findings.note_clock(clock.seconds_left() <= 0)
    if (built != findings.choice.built).any():
        order = np.lexsort((-problem.basis.values.penalty, ~built))
        findings.choice = greedy_choice(problem, findings.choice, order, built)
        if findings.search and problem.basis.cabling:
            _split_into_feeders(findings, findings.search)
        else:
            findings.offer_tree(approximate_tree(problem.tree_problem_of(findings.choice.built), "gw", findings.clock))


def _anneal(findings: Findings) -> None:
    """Search over sites, feeders and routes at their true cost."""
    problem = findings.problem
    assert findings.best is not None and findings.tree is not None
    if findings.is_proven or _is_whole_answer(problem, findings.tree) or not problem.candidates.any():
        return
    if problem.basis.cabling and not findings.may_go_on():
        return
    search = findings.search or findings.search_along(findings.tree.runs)
    share = _ANNEALING_TIME if problem.basis.cabling else _ANNEALING_TIME_BEFORE_A_TREE
    effort = findings.engine.annealing_effort
    if any(links.branches for links in findings.link_searches):
        effort *= _EFFORT_BESIDE_LINKS
        if findings.engine.until_proof:
            share = _ANNEALING_TIME_BEFORE_BRANCHING
    with links_alongside(findings, findings.time_for_feeders(share * TUNING.free_share)) as rival:
        annealed = search.improve(findings.choice, findings.stops, effort, findings.time_for_feeders(share), rival)
    if findings.is_proven:
        return
    findings.note_clock(annealed.is_cut_short)
    # No polish saves a layout that costs this much more than the best.
    most_cost = annealed.best.cost + _MOST_POLISH_SHARE * findings.best.costs["network"]
    if annealed.best.breaches:
        most_cost = np.inf
    layouts = [annealed.best, *(other for other in annealed.others if other.cost < most_cost)]
    if problem.basis.cabling:
        findings.offer_mended(search, annealed.best)
        for found in layouts[1:]:
            if findings.may_go_on():
                findings.offer_feeders(search, found.stops)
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
        findings.offer_mended(findings.search, annealed.best)
        for other in annealed.others if findings.best.faults else ():
            findings.offer_feeders(findings.search, other.stops)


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
        findings.search = findings.search_along(tree.runs)
        _split_into_feeders(findings, findings.search)


def _split_into_feeders(findings: Findings, search: FeederSearch) -> None:
    findings.stops, is_cut_short = search.split(findings.choice, findings.time_for_feeders(_SPLITTING_TIME))
    findings.note_clock(is_cut_short)
    findings.offer_feeders(search, findings.stops)


def _offer_best_tree(findings: Findings, built: BoolArray) -> None:
    """At one price for all cable, the engines join a given set of sites better than the annealing does."""
    chosen = findings.problem.tree_problem_of(built)
    clock = findings.clock.share(_LAST_TREE_TIME)
    first = approximate_tree(chosen, "gw", clock, starts_a_search=True)
    tree = search_tree(chosen, first, clock, effort=findings.engine.tree_effort * _LAST_TREE_EFFORT, until_proof=False)
    findings.note_clock(first.is_cut_short or tree.is_cut_short)
    findings.offer_tree(tree)


METHODS: dict[str, Callable[[Findings], None]] = {
    "gw": partial(_approximate, "gw"),
    "rn": partial(_approximate, "rn"),
    "ra": partial(_approximate, "ra"),
    "warm start": go_on_from_earlier,
    "links": try_links,
    "branch and bound": _branch_and_bound,
    "quiet sites": _choose_quiet_sites,
    "annealing": _anneal,
    "branching on links": branch_on_links,
    "mending": _mend,
}
_AUTO = ("gw", "warm start", "mending", "links", "branch and bound", "quiet sites", "annealing")
ENGINES = {
    "gw": Engine(("gw", "warm start", "mending")),
    "rn": Engine(("rn", "warm start", "mending")),
    "ra": Engine(("ra", "warm start", "mending")),
    "auto": Engine(_AUTO, annealing_effort=1.0, bound_effort=1.0),
    "exact": Engine((*_AUTO, "branching on links"), annealing_effort=5.0, until_proof=True, bound_effort=5.0),
}
