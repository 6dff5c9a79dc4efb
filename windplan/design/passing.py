"""What the search must know of a graph to keep cables from crossing, and clear of turbines."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse

from pcst.compiled import BoolArray, FloatArray
from windplan.design.problem import Problem
from windplan.design.search.problem import Passing
from windplan.model.clearance import open_sides
from windplan.routing.graph import RouteGraph

# Going round a turbine takes about this share of the clearance in extra cable.
_DETOUR_SHARE = 0.3


def passing_rules(problem: Problem, graph: RouteGraph) -> Passing:
    """Return the rules for a graph whose edges do not lie on each other."""
    basis = problem.basis
    forbids_crossings = bool(basis.cabling and basis.cabling.forbids_crossings)
    # A turbine that stands off a shared trench needs a short one of its own.
    own_trench_per_m = basis.ground.cost_per_m if basis.sharing_matters else 0.0
    per_m = own_trench_per_m + _DETOUR_SHARE * problem.routes.length_price
    is_closed = np.zeros(len(graph.xy), np.bool_)
    if basis.clearance_m and not basis.may_waive_clearance:
        is_closed[graph.site_nodes] = open_sides(basis.farm.site_xy, basis.clearance_m, basis.ground).mean(axis=1) < 0.5
        is_closed[: graph.substations][problem.substations :] = is_closed[graph.substations + problem.routes.taps]
    crossers = _crossers(graph) if forbids_crossings else sparse.csr_array((len(graph.ends), len(graph.ends)))
    return Passing(
        cost=float(basis.clearance_m * per_m),
        is_closed=is_closed,
        forbids_crossings=forbids_crossings,
        shares_trenches=basis.sharing_matters,
        heading=graph.headings,
        crosser_start=crossers.indptr.astype(np.int64),
        crosser=crossers.indices.astype(np.int64),
    )


def _crossers(graph: RouteGraph) -> sparse.csr_array:
    """Return a row for each edge that marks those that cross it."""
    segments = graph.segments()
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    one, other = shapely.STRtree(lines).query(lines)
    is_crossed = _straddles(segments[one], segments[other]) & _straddles(segments[other], segments[one])
    pairs = graph.edge_of_segment[np.array([one[is_crossed], other[is_crossed]])]
    pairs = pairs[:, pairs[0] != pairs[1]]
    return sparse.coo_array((np.ones(pairs.shape[1]), pairs), shape=(len(graph.ends),) * 2).tocsr()


def _straddles(segments: FloatArray, lines: FloatArray) -> BoolArray:
    """Tell for each segment whether its ends lie on either side of the straight line through another."""
    ax, ay, bx, by = lines.T
    first, last = ((bx - ax) * (y - ay) - (by - ay) * (x - ax) for x, y in (segments.T[:2], segments.T[2:]))
    return np.asarray(first * last < 0)
