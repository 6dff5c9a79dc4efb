"""The prize-collecting Steiner tree: have an engine choose one on the route graph, and polish it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import count
from time import process_time

import numpy as np

import pcst
from pcst.clock import working_time
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.engines import solve_with
from pcst.options import Options
from pcst.problem import Tree as GraphTree
from pcst.search.support import solve_on_support
from windplan.design.turbine_routes import turbine_routes
from windplan.farm.frame import LocalFrame
from windplan.ground import Ground
from windplan.routing.graph import RouteGraph
from windplan.routing.grazing import clear_of_edges
from windplan.routing.neighbours import neighbour_routes
from windplan.routing.parts import polish_in_parts
from windplan.routing.survey import Routes

log = logging.getLogger(__name__)

# The work of the first turn of the search; later ones get a half, then a quarter.
_LEAST_WORK = 1_000_000
_WORK_PER_EDGE = 3_000
# Where prices vary there are many nearly equal routes, and the polish cannot make up for a wrong choice among them.
_VARIED_GROUND_WORK = 120_000_000
_MOST_TURNS = 5
# Without proof, a gain of this share of the network is not worth another turn.
_TRIFLE = 1e-5
# On a small graph, trees of other shapes are tried as well: so many, with each edge's cost changed by up to a share.
FEW_SITES = 15
_SMALL_GRAPH_EDGES = 3_000
_RUNNERS_UP = 10
_NOISE = 0.2
# What follows the last turn, a polish, a bound and the output, takes a few times as long as the first tree did.
_RESERVE = 4
# The first turn leaves some of the time to those that follow.
_FIRST_TURN_SHARE = 2 / 3
# The polish leaves some to the clearance, the bound and the output. They take about twice as long as the engine did.
_POLISH_TIME = 0.45
_RESERVE_AFTER_POLISH = 2
# With more sites than this, the search of the whole graph is too slow to be relied on for a good tree.
MANY_SITES = 3_000


@dataclass(frozen=True, eq=False)
class TreeProblem:
    """Join some of `sites` to the substations at one price a metre, or pay their `penalty`."""

    routes: Routes
    frame: LocalFrame
    open_ground: Ground | None
    may_fork: bool
    """Whether the tree may branch away from the turbines."""
    sites: BoolArray
    penalty: FloatArray
    value: FloatArray
    """What leaving each site empty adds to a plan's objective."""

    @property
    def prizes(self) -> FloatArray:
        """The penalties that count. A site of negative value is of use only where the tree cannot fork without it."""
        prizes = np.where(self.sites, self.penalty, 0.0)
        return prizes.clip(0) if self.may_fork else prizes

    @property
    def graph(self) -> RouteGraph:
        return self._graph_and_completeness[0]

    @property
    def is_complete(self) -> bool:
        """Whether no tree along the route graph is better than the best in `graph`."""
        return self._graph_and_completeness[1]

    @property
    def is_small(self) -> bool:
        return int(self.sites.sum()) <= FEW_SITES and len(self.graph.ends) <= _SMALL_GRAPH_EDGES

    @cached_property
    def _graph_and_completeness(self) -> tuple[RouteGraph, bool]:
        if self.may_fork:
            return self.routes.graph, True
        return turbine_routes(self.routes.graph, self.sites, self.penalty, self.open_ground)

    def instance(self, graph: RouteGraph, prizes: FloatArray) -> tuple[pcst.Instance, float]:
        """Return the instance on a graph, and what to add to a tree's objective there to get the plan's.

        The engines take no negative prize. But where those occur every node is a site, and a tree has one edge for each
        site in it. So adding the same amount to every edge and prize adds the same to every tree.
        """
        shift = max(0.0, -float(prizes.min()))
        instance = steiner_instance(graph, prizes + shift, graph.costs(self.routes.length_price) + shift)
        optional = np.isfinite(prizes)
        return instance, float((self.value[optional] - prizes[optional]).sum()) - shift * len(prizes)


@dataclass(frozen=True, eq=False)
class Tree:
    """Polished runs, and the plan's objective with them before they are rounded."""

    runs: RouteGraph
    objective: float
    seconds: float = 0.0
    """What it took to find."""
    warnings: tuple[str, ...] = ()
    bound: float | None = None
    """From a search: no tree on the route graph, with these runs added, has a lower objective."""
    is_cut_short: bool = False

    @property
    def built(self) -> BoolArray:
        return np.isin(np.arange(self.runs.substations, self.runs.terminals), self.runs.ends)


def steiner_instance(graph: RouteGraph, prizes: FloatArray, costs: FloatArray) -> pcst.Instance:
    """Return a graph as an instance with the same edges, in which node 0 stands for every substation."""
    penalties = np.zeros(len(graph.xy))
    penalties[graph.site_nodes] = prizes
    return pcst.Instance(np.where(graph.ends < graph.substations, 0, graph.ends), costs, penalties, root=0)


def approximate_tree(problem: TreeProblem, engine: str, clock: Options, *, starts_a_search: bool = False) -> Tree:
    """Return the tree of `gw`, `rn` or `ra`.

    A large farm may have time for only one polish, so there a tree that `starts_a_search` is improved before it.
    """
    graph, prizes = problem.graph, problem.prizes
    log.info("Choosing sites and cables (%s)", engine)
    began, began_on_cpu = working_time(), process_time()
    at_loss = np.isin(graph.ends - graph.substations, np.flatnonzero(prizes < 0))
    graph = graph.only(~(at_loss[:, 0] | at_loss[:, 1]))
    if engine != "gw" and problem.may_fork:
        # The routes between neighbours are few enough for a linear program.
        used = np.flatnonzero(neighbour_routes(graph, problem.routes.length_price))
        graph = graph.priced(graph.network(used), problem.routes.ground)
    instance = problem.instance(graph, prizes.clip(0))[0]
    warnings: tuple[str, ...] = ()
    is_cut_short = False
    if starts_a_search and problem.sites.sum() > MANY_SITES:
        answer = solve_on_support(instance, clock)
        edges = answer.tree.edges
        is_cut_short = bool(answer.warnings)
    else:
        solution = solve_with(instance, engine, clock)
        edges = solution.edges
        warnings = solution.warnings
    # On a busy machine the polish must give way to the bound, which is of no use unless it is nearly finished.
    reserve_s = _RESERVE_AFTER_POLISH * (working_time() - began)
    tree = polished_tree(problem, graph, edges, clock.share(_POLISH_TIME, leaving_s=reserve_s))
    # The first leaves out compilation, and the second any pause.
    seconds = min(working_time() - began, process_time() - began_on_cpu)
    return replace(tree, seconds=seconds, warnings=warnings, is_cut_short=is_cut_short or tree.is_cut_short)


def search_tree(problem: TreeProblem, start: Tree, clock: Options, *, effort: float, until_proof: bool) -> Tree:
    """Add a tree to the graph, search from it, and polish what is found, until the search finds nothing better."""
    log.info("Searching for a better tree")
    graph, tree = problem.graph, start
    if problem.may_fork and problem.open_ground is not None and problem.is_small:
        graph = reduce(RouteGraph.joined, _runners_up(problem, clock.seed), graph)
    is_cut_short = False
    for turn in count():
        seconds = clock.seconds_left() - _RESERVE * start.seconds
        if seconds <= 0:
            return replace(tree, is_cut_short=True)
        graph = graph.joined(tree.runs)
        options = Options(
            seed=clock.seed,
            time_limit=seconds if turn else seconds * _FIRST_TURN_SHARE,
            threads=clock.threads,
            work=None if until_proof and turn else int(effort * first_work(problem)) >> min(turn, 2),
        )
        solution, offset = solve_from(problem, graph, tree.runs, options)
        is_cut_short |= bool(solution.warnings)
        gain = tree.objective - (solution.objective + offset)
        if solution.proven_optimal:
            is_done = gain <= 1e-9 * solution.objective
        else:
            is_done = gain <= _TRIFLE * tree.runs.costs(problem.routes.length_price).sum()
            is_done &= turn > 0 or not until_proof
        if is_done or (turn >= _MOST_TURNS and not until_proof):
            bound = solution.lower_bound + offset if problem.is_complete else None
            return replace(tree, bound=bound, is_cut_short=is_cut_short)
        tree = polished_tree(problem, graph, solution.edges, clock.share(_POLISH_TIME))
        is_cut_short |= tree.is_cut_short
    raise AssertionError


def _runners_up(problem: TreeProblem, seed: int) -> Iterator[RouteGraph]:
    """Yield good trees on costs with noise, polished. The graph's own best tree need not polish best."""
    graph, rng = problem.graph, np.random.default_rng(seed)
    seen = set()
    for _ in range(_RUNNERS_UP):
        costs = graph.costs(problem.routes.length_price) * rng.uniform(1 - _NOISE, 1 + _NOISE, len(graph.ends))
        options = Options(seed, threads=1, work=_LEAST_WORK // 4, geometric=True)
        edges = solve_with(steiner_instance(graph, problem.prizes, costs), "exact", options).edges
        if edges.tobytes() not in seen:
            seen.add(edges.tobytes())
            yield polished_tree(problem, graph, edges, Options()).runs


def first_work(problem: TreeProblem) -> int:
    """Return the work that a first search of the problem's graph is worth."""
    is_uniform = problem.routes.survey.farm.is_uniform
    return _WORK_PER_EDGE * len(problem.graph.ends) + (_LEAST_WORK if is_uniform else _VARIED_GROUND_WORK)


def solve_from(
    problem: TreeProblem, graph: RouteGraph, runs: RouteGraph, options: Options
) -> tuple[pcst.Solution, float]:
    """Branch and bound on a graph whose last edges are the tree `runs`. Return the solution, and its offset."""
    instance, offset = problem.instance(graph, problem.prizes)
    edges = np.arange(len(graph.ends) - len(runs.ends), len(graph.ends))
    nodes = np.union1d([0], instance.edges[edges])
    start = GraphTree(nodes, edges, float(instance.costs[edges].sum() + np.delete(instance.penalties, nodes).sum()))
    return solve_with(instance, "exact", replace(options, start=start, geometric=True)), offset


def polished_tree(problem: TreeProblem, graph: RouteGraph, edges: IntArray, clock: Options) -> Tree:
    """Return a tree in `graph`, pulled taut wherever cables may leave the corridors."""
    log.info("Pulling the runs taut")
    length_price = problem.routes.length_price
    network = graph.network(edges)
    # A site that is worth nothing is not built for lying on the way.
    is_idle = problem.prizes <= 0
    if not problem.may_fork:
        is_idle &= network.degree[graph.site_nodes] == 2
    network = network.releasing(graph.substations + np.flatnonzero(is_idle))
    is_cut_short = False
    if problem.open_ground is not None:
        network, is_cut_short = polish_in_parts(
            network, problem.open_ground, length_price, clock, branching=problem.may_fork
        )
        network = clear_of_edges(network, problem.open_ground, problem.frame)
    tree = Tree(graph.priced(network, problem.routes.ground), 0.0, is_cut_short=is_cut_short)
    return replace(tree, objective=float(tree.runs.costs(length_price).sum() + problem.value[~tree.built].sum()))
