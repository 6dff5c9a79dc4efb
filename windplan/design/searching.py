"""Make the engine's tree feasible and, for auto and exact, search from it over sites, feeders and routes."""

from __future__ import annotations

import logging

import numpy as np

from pcst.compiled import BoolArray, FloatArray, RecordArray
from pcst.options import Options
from windplan.design.bound import bounded
from windplan.design.circuits import as_written, runs_of, without_stubs
from windplan.design.problem import search_problem, with_sites
from windplan.design.rules import Rules, overload
from windplan.design.search.annealing import anneal, cost_of, first_layout
from windplan.design.search.model import Problem
from windplan.design.search_graph import search_graph
from windplan.design.tree import Design, design_tree
from windplan.ground.build import SAME_LINE_M
from windplan.model.catalogue import catalogue_of
from windplan.model.sizing import size_runs
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.survey import Routes

log = logging.getLogger(__name__)

# The work of each of the search's two chains grows with the square of the sites; 10^8 take about a second.
_WORK_PER_SITE_SQUARED, _LEAST_WORK, _MOST_WORK = 150_000, 5e6, 1.8e9
# Shares of that: to split a tree into feeders, and by engine to search. gw, rn and ra search only if that fails.
_SPLITTING, _EFFORT = 0.02, {"auto": 1.0, "exact": 5.0, "gw": 0.2, "rn": 0.2, "ra": 0.2}
# The first temperature, as a share of the usual cost of one run.
_HEAT = 0.15
# While a tree is split into feeders, any other trench counts this many times its cost more.
_OFF_TREE = 20


def search_design(
    routes: Routes,
    rules: Rules,
    penalty: FloatArray,
    wake: FloatArray | None,
    tree: Design,
    settings: Settings,
    clock: Options,
) -> Design:
    """Return a design that keeps the limits and, if there is a catalogue, its rules."""
    solver = settings.solver
    graph, on_tree = search_graph(routes, tree.runs, settings)
    problem = search_problem(graph, rules, penalty, wake, settings)
    work = float(np.clip(_WORK_PER_SITE_SQUARED * rules.allowed.sum() ** 2, _LEAST_WORK, _MOST_WORK))
    built = rules.greedy(np.lexsort((-penalty, ~tree.built)), tree.built)
    stops = _layout_of(problem, built)
    if settings.has_cables and built.any():
        stops = _along_tree(problem, built, on_tree, _SPLITTING * work, clock.share(0.1 if solver.optimises else 0.7))

    warnings = () if solver.optimises else tree.warnings
    if solver.optimises or not rules.hold_for(_built_in(stops, problem)):
        best_first = rules.greedy(np.argsort(-penalty, kind="stable"), penalty > 0)
        starts = [stops, _layout_of(problem, best_first), first_layout(problem, np.flatnonzero(built))]
        start = min(starts, key=lambda layout: cost_of(problem, layout))
        allowed = clock.share(0.9 if settings.has_cables else 0.7)
        stops, cut_short = anneal(problem, start, _EFFORT[solver.engine] * work, _heat(problem, rules), allowed)
        warnings += (clock.why_stopped(),) * cut_short
    built = _built_in(stops, problem)
    if not rules.hold_for(built):
        raise overload(rules, problem.substations, settings)

    if settings.has_cables:
        runs = _feeder_runs(routes, graph, stops, problem, settings)
        sizing = size_runs(runs, built * rules.power_mw, routes.trench_ground(settings), settings, SAME_LINE_M)
    else:
        # At one price for all cable, the engines join a given set of sites better than the search does.
        chosen = np.where(built, np.inf, 0.0)
        runs, sizing = (
            design_tree(routes.serving(built, settings), chosen, settings, clock.share(0.8), effort=0.5).runs,
            None,
        )
    design = Design(runs, built, 0.0, tuple(dict.fromkeys(warnings)), sizing=sizing)
    return bounded(design, routes.graph.joined(graph), rules, penalty, settings, clock)


def _layout_of(problem: Problem, built: BoolArray) -> RecordArray:
    """Return a greedy layout of just these sites."""
    return first_layout(with_sites(problem, built) if built.any() else problem, np.flatnonzero(built))


def _along_tree(problem: Problem, built: BoolArray, on_tree: BoolArray, work: float, clock: Options) -> RecordArray:
    """Split some sites into feeders that keep to the trenches of the engine's tree."""
    graph = problem.graph
    surcharge = _OFF_TREE * (graph.cost + problem.cabling.cables[:, 1].max() * problem.length_m) * ~on_tree
    kept = problem._replace(graph=graph._replace(cost=graph.cost + surcharge), fine=(1 + _OFF_TREE) * problem.fine)
    return anneal(
        with_sites(kept, built),
        _layout_of(kept, built),
        work,
        _HEAT * _usual_run_cost(problem),
        clock,
        is_true_cost=False,
    )[0]


def _usual_run_cost(problem: Problem) -> float:
    """Return what it costs a usual site to reach its nearest neighbour."""
    per_m = problem.graph.cost.sum() / max(problem.length_m.sum(), 1e-9) + problem.cabling.cables[:, 1].min()
    near = problem.substations + problem.sites.near[np.isfinite(problem.sites.value), :2]
    return float(per_m * np.median(np.hypot(*(problem.xy[near[:, 0]] - problem.xy[near[:, -1]]).T))) + 1e-9


def _heat(problem: Problem, rules: Rules) -> float:
    """Where sites compete, the search must be hot enough to trade one for another as well as to move cables."""
    values = problem.sites.value[rules.allowed & ~rules.required].clip(0)
    scales = [_usual_run_cost(problem)]
    if len(values) and (rules.has_limits or len(problem.sites.wake)):
        scales += [values.std(), values.mean() / 3 * bool(len(rules.rivals))]
    return _HEAT * float(max(scales))


def _built_in(stops: RecordArray, problem: Problem) -> BoolArray:
    return np.isin(problem.substations + np.arange(len(problem.sites.value)), stops["node"][stops["turbine"] > 0])


def _feeder_runs(
    routes: Routes, graph: RouteGraph, stops: RecordArray, problem: Problem, settings: Settings
) -> RouteGraph:
    log.info("Pulling the runs taut")
    ground = routes.ground if settings.routing.open_ground else None
    runs = runs_of(graph, stops, ground, catalogue_of(settings), shared=settings.shares_trenches)
    return as_written(without_stubs(runs, problem.substations, problem.cabling.max_feeders), routes.survey.farm.frame)
