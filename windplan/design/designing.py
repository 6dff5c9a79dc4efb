"""From the engine's tree to a design that keeps every rule: the sites, the feeders and the runs."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from pcst.compiled import BoolArray, FloatArray, RecordArray
from pcst.options import Options
from windplan.design.bound import bounded
from windplan.design.circuits import runs_of
from windplan.design.problem import search_problem, with_sites
from windplan.design.rules import Rules, overload
from windplan.design.search.annealing import anneal, cost_of, first_layout
from windplan.design.search.model import Problem
from windplan.design.search_graph import search_graph
from windplan.design.tree import Design, design_tree
from windplan.electrical.catalogue import catalogue_of
from windplan.electrical.sizing import size_runs
from windplan.farm.values import SiteValues
from windplan.ground.build import SAME_LINE_M
from windplan.project.settings import Settings
from windplan.routing.survey import Routes

log = logging.getLogger(__name__)
import os

P = eval(os.environ.get("P", "{}"))

# The work of each of the search's two chains grows with the square of the sites; 10^8 take about a second.
_WORK_PER_SITE_SQUARED, _LEAST_WORK, _MOST_WORK = 150_000, 5e6, 2.5e9
_EXACT_TIMES = 5
_SIZING_SHARE = 0.02
# The first temperature, as a share of the usual cost of one run.
_HEAT = 0.15


def design_farm(
    routes: Routes, rules: Rules, values: SiteValues, wake: FloatArray | None, settings: Settings, clock: Options
) -> Design:
    """Return the design of the project's engine. `wake` is what each two sites lose by each other."""
    penalty, optimises = values.penalty, settings.solver.engine in ("auto", "exact")
    prizes = np.where(rules.allowed, penalty.clip(0), 0.0)
    tree = _first_tree(routes, rules, prizes, wake, settings, clock)
    if not rules.allowed.any() or (not (settings.has_cables or wake is not None) and rules.hold_for(tree.built)):
        if not rules.hold_for(tree.built):
            rules.greedy(np.arange(len(penalty)), tree.built)
        # A site that is not allowed is forgone in every plan, and one of negative value at best gains that.
        tree = replace(
            tree, lower_bound=tree.lower_bound + float((penalty[~rules.required] - prizes[~rules.required]).sum())
        )
        if settings.has_cables:
            return replace(
                tree, sizing=size_runs(tree.runs, tree.built * rules.power_mw, routes.ground, settings, SAME_LINE_M)
            )
        return tree

    graph = search_graph(routes, settings).joined(tree.runs)
    problem = search_problem(graph, rules, penalty, wake, settings)
    ranked = np.lexsort((-penalty, ~tree.built))
    built = rules.greedy(ranked, tree.built)
    work = np.clip(_WORK_PER_SITE_SQUARED * float(rules.allowed.sum()) ** 2, _LEAST_WORK, _MOST_WORK)
    warnings, stops = tree.warnings if not optimises else (), None
    if settings.has_cables:
        stops = _along_tree(
            problem, built, len(tree.runs.cost), _SIZING_SHARE * work, _share_of(clock, 0.1 if optimises else 0.7)
        )
    if optimises or (stops is not None and not rules.hold_for(_built_in(stops, problem))):
        best_first = rules.greedy(np.argsort(-penalty, kind="stable"), penalty > 0)
        starts = [
            first_layout(with_sites(problem, sites), np.flatnonzero(sites))
            for sites in (built, best_first)
            if sites.any()
        ]
        start = min(
            [*starts, first_layout(problem, np.flatnonzero(built)), *([] if stops is None else [stops])],
            key=lambda each: cost_of(problem, each),
        )
        work *= _EXACT_TIMES if settings.solver.engine == "exact" else 1 if optimises else 0.2
        stops, cut_short = anneal(
            problem, start, work, _heat(problem, rules, wake), _share_of(clock, 0.85 if settings.has_cables else 0.7)
        )
        warnings += (clock.why_stopped(),) * cut_short
    if stops is not None:
        built = _built_in(stops, problem)
        if not rules.hold_for(built):
            raise overload(rules, problem.substations, settings)

    sizing, catalogue = None, catalogue_of(settings) if settings.has_cables else None
    if stops is not None and catalogue:
        log.info("Pulling the runs taut")
        shared = settings.electrical.share_trenches and settings.routing.trench_cost_per_m > 0
        runs = runs_of(graph, stops, routes.ground if settings.routing.open_ground else None, catalogue, shared=shared)
        sizing = size_runs(runs, built * rules.power_mw, routes.trench_ground(settings), settings, SAME_LINE_M)
    else:
        runs = design_tree(routes.serving(built, settings), np.where(built, np.inf, 0.0), settings, clock).runs
    design = Design(runs, built, 0.0, tuple(dict.fromkeys(warnings)), sizing=sizing)
    return bounded(design, routes.graph.joined(graph), rules, penalty, settings)


def _first_tree(
    routes: Routes, rules: Rules, prizes: FloatArray, wake: FloatArray | None, settings: Settings, clock: Options
) -> Design:
    """Return the engine's tree, or GW's where a search will anyway make much of a different choice."""
    routes = routes.serving(rules.allowed, settings)
    if settings.solver.engine not in ("auto", "exact") or not (
        settings.has_cables or wake is not None or len(rules.rows[1])
    ):
        return design_tree(routes, prizes, settings, clock)
    quick = design_tree(
        routes,
        prizes,
        settings.model_copy(update={"solver": settings.solver.model_copy(update={"engine": "gw"})}),
        clock,
    )
    if wake is not None or not rules.hold_for(quick.built) or settings.routing.trench_cost_per_m == 0:
        return quick
    return design_tree(
        routes,
        prizes,
        settings,
        _share_of(clock, 0.25 if settings.has_cables else 0.5),
        effort=0.3 if settings.has_cables else 1,
    )


def _share_of(clock: Options, share: float) -> Options:
    """Return a clock for a share of the time that is left."""
    return Options(clock.seed, max(1e-9, share * clock.seconds_left()), clock.threads)


def _along_tree(problem: Problem, built: BoolArray, tree_edges: int, work: float, clock: Options) -> RecordArray:
    """Split some sites into feeders that keep to the trenches of the engine's tree, which are the graph's last edges."""
    if not built.any():
        return first_layout(problem, np.flatnonzero(built))
    graph = problem.graph
    off_tree = np.arange(len(graph.cost)) < len(graph.cost) - tree_edges
    surcharge = 20 * (graph.cost + problem.cabling.cables[:, 1].max() * problem.length_m) * off_tree
    sized = with_sites(
        problem._replace(graph=graph._replace(cost=graph.cost + surcharge), fine=30 * problem.fine), built
    )
    return anneal(sized, first_layout(sized, np.flatnonzero(built)), work, _usual_run_cost(problem) * _HEAT, clock)[0]


def _usual_run_cost(problem: Problem) -> float:
    """Return what it costs a usual site to reach its nearest neighbour."""
    graph, sites = problem.graph, problem.substations + np.flatnonzero(np.isfinite(problem.sites.value))
    per_m = graph.cost.sum() / max(problem.length_m.sum(), 1e-9) + problem.cabling.cables[:, 1].min()
    near = problem.sites.near[sites - problem.substations]
    apart_m = np.hypot(*(problem.sites.xy[near[:, 0]] - problem.sites.xy[near[:, min(1, near.shape[1] - 1)]]).T)
    return float(per_m * np.median(apart_m)) + 1e-9


def _heat(problem: Problem, rules: Rules, wake: FloatArray | None) -> float:
    """Where sites compete, the search must be hot enough to trade one for another as well as to move cables."""
    heat = P.get("hot", _HEAT) * _usual_run_cost(problem)
    values = problem.sites.value[rules.allowed & ~rules.required]
    if len(values) and (len(rules.rows[1]) or wake is not None):
        heat = max(
            heat,
            P.get("vh", 0.15) * float(values.clip(0).std()),
            P.get("mh", 0.05) * float(values.clip(0).mean()) * bool(len(rules.rivals)),
        )
    return heat


def _built_in(stops: RecordArray, problem: Problem) -> BoolArray:
    return np.isin(problem.substations + np.arange(len(problem.sites.value)), stops["node"][stops["turbine"] > 0])
