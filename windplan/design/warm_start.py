"""The method that goes on from an earlier plan, so that a small change to a project does not lose a good layout."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from windplan.design.choice import greedy_choice
from windplan.design.findings import Findings
from windplan.design.finishing import finished_feeders
from windplan.design.paths import Paths
from windplan.design.tree import polished_tree
from windplan.model.layout import Layout
from windplan.routing.graph import RouteGraph

_SPLITTING_TIME = 0.5


def go_on_from_earlier(findings: Findings, *, until_valid: bool = False) -> None:
    """Offer the earlier runs as they are and pulled taut, and then a short search along their trenches.

    `until_valid` stops at the first feeders that keep the rules.
    """
    runs, problem = findings.earlier, findings.problem
    if runs is None or not len(runs.ends):
        return
    as_it_was = findings.offer(Layout(runs))
    with_taps = runs.with_taps(problem.routes.taps)
    is_open = np.isfinite(runs.trench_cost)
    if problem.basis.cabling is None:
        if is_open.all() and not as_it_was.faults:
            _offer_tree(findings, with_taps)
        return
    if until_valid and not as_it_was.faults:
        return
    if is_open.all():
        assert as_it_was.sizing is not None
        in_order = np.argsort(as_it_was.radial.edge)[: len(runs.ends)]
        cable_per_m = problem.basis.cabling.catalogue.cost_per_m[as_it_was.sizing.cable[in_order]]
        paths = Paths.of(runs).with_shared_points()
        paths = replace(paths, cable_per_m=cable_per_m, is_tie=as_it_was.radial.is_tie[in_order])
        for layout in finished_feeders(paths, problem.whole, findings.may_go_on):
            faults = findings.offer(layout).faults
            if until_valid and not faults:
                return
    if problem.candidates.any() and findings.may_go_on():
        _search_along(findings, with_taps.only(is_open), as_it_was.built)


def _offer_tree(findings: Findings, runs: RouteGraph) -> None:
    tree = polished_tree(findings.problem.tree_problem, runs, np.arange(len(runs.ends)), findings.clock)
    findings.note_clock(tree.is_cut_short)
    findings.offer_tree(tree)
    # The search for a better tree, and so its bound, must know of the best that there is.
    assert findings.tree is not None
    if tree.objective < findings.tree.objective:
        findings.tree = tree
        findings.choice = greedy_choice(findings.problem, findings.choice, np.flatnonzero(tree.built), tree.built)


def _search_along(findings: Findings, trenches: RouteGraph, built: np.ndarray) -> None:
    """This joins the sites that are newly required, and uses any room that the change has made under the limits."""
    choice = greedy_choice(findings.problem, findings.choice, np.flatnonzero(built), built)
    search = findings.search_along(trenches)
    stops, is_cut_short = search.split(choice, findings.time_for_feeders(_SPLITTING_TIME))
    found, is_hurried = search.repair(stops, findings.time_for_feeders(_SPLITTING_TIME))
    findings.note_clock(is_cut_short or is_hurried)
    if found.cost < np.inf:
        findings.offer_mended(search, found)
