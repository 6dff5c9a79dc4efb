"""Patch an earlier plan for sites that were forbidden, required, moved or added, without laying out routes anew.

This takes a fraction of the time of `gw`. It keeps the substations and every turbine that may stay, and fills no gap.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, IntArray
from pcst.options import Options
from windplan.design.choice import first_choice, greedy_choice
from windplan.design.findings import Findings
from windplan.design.joint.derived import beside_roads, with_just, with_some_substations
from windplan.design.joint.finishing import Earlier, Joint, RoadsLaid, finished
from windplan.design.joint.search import Start
from windplan.design.joint.variants import Variant
from windplan.design.methods import ENGINES, design_farm
from windplan.design.outcome import Design
from windplan.design.problem import Problem
from windplan.design.warm_start import go_on_from_earlier
from windplan.farm import Farm
from windplan.farm.points import SAME_POSITION_M
from windplan.farm.values import site_values
from windplan.farm.what_ifs import among
from windplan.ground import segment_costs
from windplan.model.basis import Basis
from windplan.model.evaluator import evaluate
from windplan.model.works import NO_LINES, written_lines
from windplan.project.settings import Settings
from windplan.routing.survey import Routes
from windplan.works.patching import patched_roads

_ENGINE = "gw"
# A site at a new place is tied to so many of the graph's nearest nodes.
_TIES = 80


def with_other_sites(problem: Problem, farm: Farm, settings: Settings) -> Problem:
    """Return the problem of a farm that has a problem's sites, some moved or ruled out, and maybe more after them."""
    before = problem.basis.farm
    is_new = np.ones(len(farm.sites), np.bool_)
    is_new[: len(before.sites)] = np.hypot(*(farm.site_xy[: len(before.sites)] - before.site_xy).T) > SAME_POSITION_M
    routes = _retied(problem.routes, farm, np.flatnonzero(is_new))
    basis = Basis.of(routes.survey, routes.ground, site_values(farm.sites, farm.wind, settings), settings)
    return Problem(replace(basis, works=problem.basis.works and problem.basis.works.with_sites_of(farm)), routes)


def patched_design(problem: Problem, start: Start, clock: Options) -> Design:
    """Return an earlier plan's cables for a problem without works. It has faults if no patch was found."""
    cables = _patched_cables(with_just(problem, _staying(problem, start, clock)), start.runs, clock)
    return replace(cables, evaluation=evaluate(problem.basis, cables.evaluation.layout), tree=None)


def patched_joint(problem: Problem, whole: Variant, start: Start, clock: Options) -> Joint:
    """Return an earlier plan with its works. `whole` is of the problem as it was before its sites changed."""
    kept = list(range(len(whole.substations)))
    if problem.basis.settings.substations.choose:
        kept = [whole.substations.ids.index(name) for name in start.substation_ids]
    exports = tuple(whole.exports[substation] for substation in kept)
    variant = Variant(with_some_substations(problem, kept), exports, whole.road_map, None)
    farm = variant.problem.basis.farm
    built = _staying(variant.problem, start, clock)
    roads = NO_LINES
    if whole.road_map and start.roads is not None:
        places_xy = farm.terminal_xy[variant.served(built)]
        roads = patched_roads(whole.road_map, start.roads, places_xy, farm.site_xy[built], clock)
        roads = written_lines(roads, farm.frame)
    laid = RoadsLaid(variant, built, roads, beside_roads(variant.problem, roads, on_same_routes=True))
    return finished(laid, _patched_cables(with_just(laid.problem, built), start.runs, clock))


def _staying(problem: Problem, start: Start, clock: Options) -> BoolArray:
    """Choose the required sites, then the turbines that were placed by hand, then the others that still fit."""
    is_placed = among(problem.basis.farm.sites, problem.basis.settings.sites.placed_by_hand)
    order = np.lexsort((-problem.value, ~is_placed))
    return greedy_choice(problem, first_choice(problem, clock), order, start.built).built


def _patched_cables(problem: Problem, earlier: Earlier, clock: Options) -> Design:
    if problem.basis.cabling is None:
        return design_farm(problem, _ENGINE, clock, earlier(problem))
    findings = Findings(problem, ENGINES[_ENGINE], clock, first_choice(problem, clock), earlier(problem))
    go_on_from_earlier(findings, until_valid=True)
    return Design(findings.best, _ENGINE) if findings.best else design_farm(problem, _ENGINE, clock)


def _retied(routes: Routes, farm: Farm, at_new_places: IntArray) -> Routes:
    """Return the routes of a farm's terminals. Where a site was, and is no more, routes only pass."""
    graph, survey = routes.graph, routes.survey
    terminals = len(farm.terminal_xy)
    ruled_out = graph.substations + np.array(farm.ruled_out, np.int64)
    arrived = np.setdiff1d(graph.substations + at_new_places, ruled_out)
    left = np.union1d(graph.substations + at_new_places, ruled_out)
    left = left[left < graph.terminals]

    xy = np.vstack([farm.terminal_xy, graph.xy[graph.terminals :], graph.xy[left]])
    number = np.arange(len(graph.xy))
    number[graph.terminals :] += terminals - graph.terminals
    number[left] = len(xy) - len(left) + np.arange(len(left))
    ends = number[graph.ends]
    linked = np.union1d(ends, np.arange(graph.substations))
    nearest = KDTree(xy[linked]).query(xy[arrived], k=np.arange(min(_TIES, len(linked))) + 1)[1]
    ties = np.column_stack([np.repeat(arrived, nearest.shape[1]), linked[nearest.ravel()]])
    costs = segment_costs(routes.ground, xy[ties])
    is_open = np.isfinite(costs)
    graph = replace(
        graph,
        xy=xy,
        terminals=terminals,
        ends=np.vstack([ends, ties[is_open]]),
        trench_cost=np.append(graph.trench_cost, costs[is_open]),
        bend_start=np.append(graph.bend_start, np.full(is_open.sum(), graph.bend_start[-1])),
    )

    # A site at a new place is taken to be in reach. If it is not, the patch fails.
    added = terminals - len(survey.part)
    part = np.pad(survey.part, (0, added))
    part[arrived] = part[0]
    part[ruled_out] = part.max() + 1 + np.arange(len(ruled_out))
    survey = replace(
        survey,
        farm=farm,
        part=part,
        cut_off=np.pad(survey.cut_off, (0, added)),
        barred_by={site: keys for site, keys in survey.barred_by.items() if site not in at_new_places},
        roadless=survey.roadless - set(at_new_places.tolist()),
    )
    return replace(routes, survey=survey, graph=graph, outside=None)
