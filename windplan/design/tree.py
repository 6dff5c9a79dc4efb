"""Have an engine choose a tree on the route graph, and polish it."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

import pcst
from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.ground import segment_costs
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.neighbours import thinned
from windplan.routing.polish import polish
from windplan.routing.survey import Routes

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TreeDesign:
    """A polished tree, each of whose edges is one run, and a bound that holds on the route graph with those runs."""

    runs: RouteGraph
    built: BoolArray
    lower_bound: float
    warnings: tuple[str, ...]


def design_tree(routes: Routes, penalty: FloatArray, settings: Settings) -> TreeDesign:
    """Return the tree that the project's engine finds, for the sites' penalties."""
    solver = settings.solver
    is_lp = solver.engine in ("rn", "ra") and settings.routing.branch_at == "anywhere"
    log.info("Choosing sites and cables (%s)", solver.engine)
    graph = thinned(routes.graph, routes.ground, len(routes.survey.farm.substations)) if is_lp else routes.graph
    solution = pcst.solve(steiner_instance(graph, penalty), solver.engine, solver.seed, solver.time_limit_s)
    runs = polished_runs(routes, graph, solution.edges, settings)
    bound = pcst.solve(steiner_instance(routes.graph.joined(runs), penalty), "gw").lower_bound
    return TreeDesign(runs, built_sites(runs, len(penalty)), bound, solution.warnings)


def steiner_instance(graph: RouteGraph, penalty: FloatArray) -> pcst.Instance:
    """Return the route graph as an instance with the same edges, in which node 0 stands for every substation."""
    substations = graph.terminals - len(penalty)
    penalties = np.zeros(len(graph.xy))
    penalties[substations : graph.terminals] = penalty
    return pcst.Instance(np.where(graph.ends < substations, 0, graph.ends), graph.cost, penalties, root=0)


def polished_runs(routes: Routes, graph: RouteGraph, edges: IntArray, settings: Settings) -> RouteGraph:
    """Return the runs of a tree in `graph`, pulled taut wherever cables may leave the corridors."""
    log.info("Pulling the runs taut")
    network = graph.network(edges)
    if settings.routing.open_ground:
        network = polish(network, routes.ground, branching=settings.routing.branch_at == "anywhere")
    return RouteGraph.of(network, segment_costs(routes.ground, network.segments))


def built_sites(runs: RouteGraph, sites: int) -> BoolArray:
    """Tell for each site whether a run ends at it."""
    return np.isin(np.arange(runs.terminals - sites, runs.terminals), runs.ends)
