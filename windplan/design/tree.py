"""Have an engine choose a tree on the route graph, and polish it."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from itertools import count

import numpy as np

import pcst
from pcst.clock import working_time
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.engines import solve_with
from pcst.options import Options
from pcst.problem import Tree
from pcst.search.engine import quick_bound
from windplan.ground import segment_costs
from windplan.model.sizing import Sizing
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
from windplan.routing.grazing import clear_of_edges
from windplan.routing.neighbours import thinned
from windplan.routing.polish import polish
from windplan.routing.survey import Routes

log = logging.getLogger(__name__)

# The work of the first search; later ones get a half, then a quarter.
_LEAST_WORK, _WORK_PER_EDGE = 1_000_000, 3_000
# Where prices vary there are many nearly equal routes, and the polish cannot make up for a wrong choice among them.
_VARIED_GROUND_WORK = 120_000_000
_MOST_TURNS = 5
_TRIFLE = 1e-5


@dataclass(frozen=True, eq=False)
class Design:
    """The runs of a network, and a bound that holds on the route graph with those runs added."""

    runs: RouteGraph
    built: BoolArray
    lower_bound: float
    warnings: tuple[str, ...]
    bound_method: str = "dual ascent on the route graph"
    sizing: Sizing | None = None
    is_drawn: bool = False


def design_tree(
    routes: Routes, penalty: FloatArray, settings: Settings, clock: Options, *, effort: float = 1
) -> Design:
    """Return the tree that the project's engine finds for the sites' penalties, within the time of `clock`."""
    engine, graph = settings.solver.engine, routes.graph
    log.info("Choosing sites and cables (%s)", engine)
    if settings.solver.optimises:
        return _search(routes, penalty, settings, clock, effort)
    if engine != "gw" and routes.graph is routes.unreduced:
        graph = thinned(graph, routes.ground, len(routes.survey.farm.substations))
    solution = solve_with(steiner_instance(graph, penalty), engine, clock)
    runs = polished_runs(routes, graph, solution.edges, penalty, settings)
    bound = quick_bound(steiner_instance(routes.graph.joined(runs), penalty))
    return Design(runs, built_sites(runs, len(penalty)), bound, solution.warnings)


def _search(routes: Routes, penalty: FloatArray, settings: Settings, clock: Options, effort: float) -> Design:
    """Polish a tree, add it to the graph and search from it, until the search finds nothing better.

    The first tree is GW's, so the result is never worse than that engine's.
    """
    began, graph, is_exact = working_time(), routes.graph, settings.solver.engine == "exact" and effort == 1
    edges = solve_with(steiner_instance(graph, penalty), "gw", clock).edges
    work = _WORK_PER_EDGE * len(graph.cost) + (_LEAST_WORK if routes.survey.farm.is_uniform else _VARIED_GROUND_WORK)
    for turn in count():
        runs = polished_runs(routes, graph, edges, penalty, settings)
        graph = graph.joined(runs)
        instance = steiner_instance(graph, penalty)
        start = _tree_of(instance, np.arange(len(graph.cost) - len(runs.cost), len(graph.cost)))
        if turn == 0:
            # What follows the last search, a polish, a bound and the output, takes a few times as long as this did.
            reserve_s = 4 * (working_time() - began)
        left_s = clock.seconds_left() - reserve_s
        if left_s <= 0:
            bound, cut_short = quick_bound(instance), True
            break
        is_last = turn >= _MOST_TURNS and not is_exact
        budget = None if is_exact and turn > 0 else int(effort * work) >> min(turn, 2)
        options = Options(
            clock.seed, left_s / (1 if turn else 1.5), clock.threads, start=start, work=budget, geometric=True
        )
        solution = solve_with(instance, "exact", options)
        bound, cut_short, edges = solution.lower_bound, bool(solution.warnings), solution.edges
        gain = start.objective - solution.objective
        # Without proof, a trifle is not worth another turn.
        trifle = 1e-9 * start.objective if solution.proven_optimal else _TRIFLE * runs.cost.sum()
        if is_last or (gain <= trifle and (solution.proven_optimal or turn > 0 or not is_exact)):
            break
    unproven = cut_short and bound < start.objective * (1 - 1e-9)
    warnings = (clock.why_stopped(),) if unproven else ()
    return Design(runs, built_sites(runs, len(penalty)), bound, warnings, "branch and bound on the route graph")


def _tree_of(instance: pcst.Instance, edges: IntArray) -> Tree:
    nodes = np.union1d([0], instance.edges[edges])
    return Tree(nodes, edges, float(instance.costs[edges].sum() + np.delete(instance.penalties, nodes).sum()))


def steiner_instance(graph: RouteGraph, penalty: FloatArray, costs: FloatArray | None = None) -> pcst.Instance:
    """Return the route graph as an instance with the same edges, in which node 0 stands for every substation."""
    substations = graph.terminals - len(penalty)
    penalties = np.zeros(len(graph.xy))
    penalties[substations : graph.terminals] = penalty
    return pcst.Instance(
        np.where(graph.ends < substations, 0, graph.ends), graph.cost if costs is None else costs, penalties, root=0
    )


def polished_runs(
    routes: Routes, graph: RouteGraph, edges: IntArray, penalty: FloatArray, settings: Settings
) -> RouteGraph:
    """Return the runs of a tree in `graph`, pulled taut wherever cables may leave the corridors."""
    log.info("Pulling the runs taut")
    network = graph.network(edges)
    may_fork = routes.graph is routes.unreduced
    if may_fork:
        # A site that is worth nothing is not built for lying on the way.
        network = network.releasing(graph.terminals - len(penalty) + np.flatnonzero(penalty == 0))
    if settings.routing.open_ground:
        network = polish(network, routes.ground, branching=may_fork)[0]
        network = clear_of_edges(network, routes.ground, routes.survey.farm.frame)
    return RouteGraph.of(network, segment_costs(routes.ground, network.segments))


def built_sites(runs: RouteGraph, sites: int) -> BoolArray:
    """Tell for each site whether a run ends at it."""
    return np.isin(np.arange(runs.terminals - sites, runs.terminals), runs.ends)
