"""Say why each site that could be built is not."""

from __future__ import annotations

from functools import partial

import numpy as np
import shapely

from pcst.compiled import FloatArray, IntArray
from pcst.cores import CORES, side_by_side
from pcst.graph import Graph, build_graph
from pcst.paths import shortest_paths
from windplan.design.extension import extension_of
from windplan.design.methods import ENGINES
from windplan.design.outcome import DRAWN, Design
from windplan.design.packing import Bays
from windplan.design.problem import Problem
from windplan.ground import segment_costs
from windplan.model.evaluator import Evaluation
from windplan.model.limits import Selection
from windplan.model.noise_limits import NOISE_KEY
from windplan.wording import money

# Off open ground, a node is on a run if it lies this near.
_ON_THE_RUN_M = 0.05


def connection_costs(problem: Problem, evaluation: Evaluation) -> FloatArray:
    """Return for each rejected site the cost of the cheapest trench and cable from it to the planned network."""
    routes, radial = problem.routes, evaluation.radial
    graph = routes.graph
    if evaluation.built[routes.survey.reachable].all():
        return np.zeros(len(evaluation.built))
    is_joinable = evaluation.built & ~problem.basis.farm.standing_sites
    is_joinable[extension_of(problem).routes.taps] = True
    connected = np.append(np.arange(graph.substations), graph.substations + np.flatnonzero(is_joinable))
    targets = shapely.points(graph.xy[connected])
    if problem.tree_problem.may_fork:
        targets = np.append(
            targets, evaluation.layout.runs.lines()[radial.edge[radial.is_fed & ~evaluation.layout.stands[radial.edge]]]
        )

    network = shapely.STRtree(targets)
    adjacency = graph.adjacency(routes.length_price)

    # The polished runs are no part of the graph, so nodes are tied to the nearest point of the network.
    costs = shortest_paths(adjacency, connected).distance
    rejected = graph.substations + np.flatnonzero(~evaluation.built & np.isfinite(costs[graph.site_nodes]))
    costs[rejected] = np.minimum(costs[rejected], _tie_costs(problem, network, graph.xy[rejected]))
    # A cheaper way from a site can pass only the nodes that cost less to get to.
    dearest = costs[rejected].max(initial=0.0)
    near = np.flatnonzero(_spread(adjacency, rejected, dearest - costs[rejected], dearest) <= dearest)
    near = np.union1d(near, rejected)
    costs[near] = np.minimum(costs[near], _tie_costs(problem, network, graph.xy[near]))
    costs[rejected] = _spread(adjacency, near, costs[near], np.inf)[rejected]
    return costs[graph.site_nodes]


def _tie_costs(problem: Problem, network: shapely.STRtree, xy: FloatArray) -> FloatArray:
    """Return what a straight trench and cable cost from each of some places to the nearest point of the network."""
    points = shapely.points(xy)
    halves = side_by_side([partial(network.nearest, half) for half in np.array_split(points, CORES)])
    ties = shapely.shortest_line(points, network.geometries[np.concatenate(halves)])
    tie_m = shapely.length(ties)
    costs = segment_costs(problem.routes.ground, shapely.get_coordinates(ties)) + problem.routes.length_price * tie_m
    if problem.basis.open_ground is None:
        costs[tie_m > _ON_THE_RUN_M] = np.inf
    return costs


def _spread(graph: Graph, sources: IntArray, start_costs: FloatArray, limit: float) -> FloatArray:
    """Return each node's least cost, up to a limit, from sources that each start at a cost of their own."""
    origin = len(graph.start) - 1
    ends = np.vstack([graph.ends, np.column_stack([sources, np.full(len(sources), origin)])])
    return shortest_paths(build_graph(origin + 1, ends, np.append(graph.cost, start_costs)), [origin], limit).distance[
        :-1
    ]


def rejections(problem: Problem, design: Design, costs: FloatArray) -> dict[int, str]:
    """Say why each site that could be built is not, given what connecting each would cost."""
    basis, built = problem.basis, design.evaluation.built
    currency = basis.settings.currency
    selection = Selection(basis.limits, built)
    least = "at least " if basis.cabling else ""
    reasons = {}
    bays = extension_of(problem).bays
    for site in np.flatnonzero(basis.survey.reachable & ~basis.on_standing_line & ~built).tolist():
        worth = "required" if problem.required[site] else f"worth {money(problem.value[site], currency)}"
        cause = _cause(problem, bays, design.engine, selection, site, costs[site])
        reasons[site] = f"{cause} Connecting it would cost {least}{money(costs[site], currency)}; it is {worth}."
    return reasons


def _cause(problem: Problem, bays: Bays | None, engine: str, selection: Selection, site: int, cost: float) -> str:
    basis, conflicts = problem.basis, problem.basis.limits.conflicts
    if engine == DRAWN:
        return "The layout does not connect it."
    if basis.cabling and basis.cabling.catalogue.is_too_thin.all():
        return "Every cable is too thin for electrical.fault_ka."
    if basis.cabling and basis.too_large[site]:
        most_mw = basis.cabling.catalogue.most_mw
        return f"Its turbine gives {basis.values.power_mw[site]:g} MW, but the largest cable carries {most_mw:.4g} MW."
    if problem.value[site] < 0:
        return "It would lose money even without a cable."
    if basis.too_loud[site]:
        return selection.reason_against(site, NOISE_KEY)
    if (rival := selection.nearest_rival(site)) is not None:
        apart_m = conflicts.apart_m(site, rival)
        return f"Too near {basis.farm.sites.ids[rival]}: {apart_m:,.0f} m, under {conflicts.rule_between(site, rival)}."
    if cost >= problem.value[site]:
        return "Not worth its road and cable." if basis.settings.roads else "Not worth its cable."
    if row := selection.row_against(site):
        return selection.reason_against(site, row.key)
    if bays and not bays.may_take(selection.built & ~basis.farm.standing_sites, site):
        return "The feeders are full (electrical.max_feeders)."
    if basis.works and not selection.built.any():
        return "Together, the sites are not worth the works that they need."
    if ENGINES[engine].annealing_effort and basis.wakes:
        return "Not worth its cable and the wake losses that it would suffer and cause."
    if ENGINES[engine].annealing_effort and basis.cabling:
        return "Not worth its cable, once the larger cables, losses or new feeder that it needs are counted."
    return f"It might pay, but the search ({engine}) left it out."
