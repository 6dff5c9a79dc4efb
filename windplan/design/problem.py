"""State a farm as the search's problem."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.design.rules import Rules
from windplan.design.search.model import Cabling, Problem, Sites
from windplan.model.catalogue import base_per_m, catalogue_of
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph

_NEAR_SITES = 64
_NO_LIMIT = 2**40


def search_problem(
    graph: RouteGraph, rules: Rules, penalty: FloatArray, wake: FloatArray | None, settings: Settings
) -> Problem:
    """Return the problem on a graph. `wake` is what each two sites lose by each other."""
    lengths_m, substations = graph.lengths_m(), graph.terminals - len(penalty)
    trenches = build_graph(len(graph.xy), graph.ends, np.maximum(graph.cost - base_per_m(settings) * lengths_m, 0))
    home_m = shortest_paths(trenches._replace(cost=lengths_m), np.arange(substations)).distance
    limits, cabling = rules.limits, _cabling(settings)
    sites = Sites(
        graph.xy[KDTree(graph.xy[:substations]).query(rules.xy)[1]],
        np.where(rules.allowed, np.where(rules.required, 0.0, penalty), -np.inf),
        rules.required.copy(),
        int(rules.required.sum()),
        rules.power_mw.copy(),
        _near(rules.xy, rules.allowed),
        rules.conflicts.indptr.astype(np.int64),
        rules.conflicts.indices.astype(np.int64),
        np.empty((0, 0)) if wake is None else wake,
        _NO_LIMIT if limits.max_turbines is None else limits.max_turbines,
        np.inf if limits.max_mw is None else limits.max_mw,
        limits.min_mw or 0.0,
    )
    # More than any one site could cost or gain, so that no saving makes up for missing one that is required.
    dearest_per_m = (
        cabling.cables[:, 1] + cabling.cables[:, 2] * min(cabling.most_mw, rules.power_mw.sum()) ** 2
    ).max()
    fine = 4 * (
        graph.cost.sum() + dearest_per_m * lengths_m.sum() + np.abs(sites.value[rules.allowed]).sum() + sites.wake.sum()
    )
    return Problem(
        trenches,
        np.ascontiguousarray(graph.xy),
        lengths_m,
        np.nan_to_num(home_m, posinf=0),
        substations,
        cabling,
        sites,
        float(fine) + 1,
    )


def with_sites(problem: Problem, built: BoolArray) -> Problem:
    """Return the problem in which just these sites are built."""
    sites = problem.sites
    frozen = sites._replace(
        value=np.where(built, 0.0, -np.inf),
        required=built.copy(),
        required_count=int(built.sum()),
        near=_near(problem.xy[problem.substations :][: len(built)], built),
    )
    return problem._replace(sites=frozen)


def _cabling(settings: Settings) -> Cabling:
    may_branch = settings.routing.branch_at == "anywhere"
    if not settings.has_cables:
        return Cabling(np.array([[np.inf, 0.0, 0.0]]), np.ones(1), np.inf, 0.0 if may_branch else np.inf, _NO_LIMIT)
    catalogue, rules = catalogue_of(settings), settings.electrical
    cables = np.column_stack([catalogue.capacity_mw, catalogue.cost_per_m, catalogue.loss_per_m])
    junction_cost = rules.junction_cost if may_branch else np.inf
    return Cabling(cables, catalogue.derating, catalogue.most_mw, junction_cost, rules.max_feeders or _NO_LIMIT)


def _near(xy: FloatArray, among: BoolArray) -> np.ndarray:
    sites = np.flatnonzero(among)
    return sites[KDTree(xy[sites]).query(xy, k=min(len(sites), _NEAR_SITES))[1].reshape(len(xy), -1)]
