"""Fit the spanning trees of the fast model to a plan's real cables and roads.

A network costs a price for each metre of its tree, on which a turbine may also go straight home by the real ground.
Ground that makes the way to the plan's network dearer than its length is charged to the turbine that stands there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree, distance_matrix

from pcst.compiled import BoolArray, FloatArray
from pcst.paths import shortest_paths
from windplan.design.problem import Problem
from windplan.model.evaluator import Evaluation
from windplan.works.road_map import NO_GATE, RoadMap

_NEAREST_SITES = 4
# A network whose metre costs less than this share of a turbine's value could not move one.
_NEGLIGIBLE = 1e-9


class Network(NamedTuple):
    """Its arrays are by place."""

    per_m: float
    home_m: FloatArray
    surcharge: FloatArray


class _Ways(NamedTuple):
    """By site, what the real ground asks for the way home and for that to the plan's turbines; NaN without one."""

    home: FloatArray
    joining: FloatArray
    usual_per_m: float
    roots: np.ndarray


def networks_at(xy: FloatArray, problem: Problem, plan: Evaluation, road_map: RoadMap | None) -> list[Network]:
    """Return the cables and any roads of a plan of a problem, as they would be for turbines at some places."""
    spent = plan.costs["network"] + plan.costs.get("losses", 0.0)
    # Beyond the cheapest cable, what a turbine costs in cables and losses grows with its way home.
    length_m = float(plan.layout.new.runs.length_m.sum())
    by_load = 0.0
    if plan.sizing:
        by_load = max(spent - float(plan.sizing.piece_cost.sum()) - problem.routes.length_price * length_m, 0.0)
    networks = [_network(xy, problem, plan.built, _cable_ways(problem, plan.built), spent - by_load, by_load)]
    if road_map:
        networks.append(
            _network(xy, problem, plan.built, _road_ways(problem, plan.built, road_map), plan.costs["roads"])
        )
    return [each for each in networks if each.per_m > _NEGLIGIBLE * np.abs(problem.value).max()]


def _cable_ways(problem: Problem, built: BoolArray) -> _Ways:
    routes, graph, farm = problem.routes, problem.routes.graph, problem.basis.farm
    adjacency = graph.adjacency(routes.length_price)
    home, joining = (
        shortest_paths(adjacency, np.flatnonzero(starts)).distance[graph.site_nodes]
        for starts in (farm.is_live, np.append(np.ones(graph.substations, np.bool_), built))
    )
    usual_per_m = routes.ground.cost_per_m + routes.length_price
    return _Ways(home, joining, usual_per_m, shapely.points(farm.terminal_xy[farm.is_live]))


def _road_ways(problem: Problem, built: BoolArray, road_map: RoadMap) -> _Ways:
    gates = road_map.gates(problem.basis.farm.site_xy)
    home, joining = (
        np.where(gates == NO_GATE, np.inf, shortest_paths(road_map.graph, starts).distance[gates])
        for starts in (road_map.entrances, np.append(road_map.entrances, gates[built & (gates != NO_GATE)]))
    )
    return _Ways(home, joining, road_map.ground.table.cost_per_m, road_map.ground.entrances)


def _network(
    xy: FloatArray, problem: Problem, built: BoolArray, ways: _Ways, spent: float, by_load: float = 0.0
) -> Network:
    site_xy = problem.basis.farm.site_xy
    roots = shapely.STRtree(ways.roots)

    def straight_m(places_xy: FloatArray) -> FloatArray:
        return np.asarray(roots.query_nearest(shapely.points(places_xy), return_distance=True, all_matches=False)[1])

    site_m = straight_m(site_xy)
    home_m = np.where(np.isfinite(ways.home), ways.home / ways.usual_per_m, site_m)
    joining_m = np.minimum(KDTree(site_xy[built]).query(site_xy)[0], site_m)
    surcharge = np.maximum(ways.joining - ways.usual_per_m * joining_m, 0.0)
    per_home_m = by_load / max(float(site_m[built].sum()), 1.0)
    per_m = spent / max(_tree_length_m(site_xy[built], home_m[built]), 1.0)

    # Between the sites, what is interpolated is only the difference from the straight way.
    is_known = np.isfinite(surcharge) | built
    extra = np.column_stack([home_m - site_m, np.nan_to_num(surcharge, posinf=0.0)])[is_known]
    apart_m, near = KDTree(site_xy[is_known]).query(xy, k=range(1, min(_NEAREST_SITES, len(extra)) + 1))
    weights = 1 / (apart_m + 1) ** 2
    extra = np.einsum("pn,pnc->pc", weights / weights.sum(axis=1, keepdims=True), extra[near])
    place_m = straight_m(xy)
    return Network(per_m, np.maximum(place_m + extra[:, 0], 0.0), extra[:, 1] + per_home_m * place_m)


def _tree_length_m(xy: FloatArray, home_m: FloatArray) -> float:
    lengths_m = np.pad(distance_matrix(xy, xy), (1, 0))
    # To scipy, no length is no link.
    lengths_m[0, 1:] = home_m + 1e-3
    return float(minimum_spanning_tree(lengths_m).sum())
