"""A lower bound that holds with cable sizes and limits.

1. Trenches. Dual ascent has each site pay for sets of nodes that any network to it must enter, and charges no edge more
   than it costs. So whichever sites are built, what they paid adds up to at most the cost of their network.
2. Cables. Take a line a + b x load that lies under the cost of a metre of every cable at every load. Each trench holds
   a cable, so the ascent may run with a added to each metre. Each MW travels at least the straight way to the nearest
   substation, so a site pays b for its power over that distance as well. With y as 1 for a built site, that is one row:

       sum over sites of (paid + b x power x distance) x y  <=  the cost of the network and its losses

3. Sites. A linear program chooses y between 0 and 1, against the rows of several lines and the limits, for the least
   cost plus value forgone. Its prices for the limits say what each site is worth within them, and the next ascents
   spend just that, which gives rows that bite where the program's choice lies.

Junctions, derating beyond the first circuit, wakes, ties and the building rules only add cost, and are left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst import linear
from pcst.compiled import FloatArray
from pcst.options import Options
from pcst.search.bounds import dual_shares
from windplan.design.outcome import clock_warning
from windplan.design.problem import Problem
from windplan.design.tree import steiner_instance
from windplan.model.catalogue import SLACK_MW, Catalogue
from windplan.routing.graph import RouteGraph

_ROUNDS_WITH_LIMITS = 6
# On the many rows of a spacing limit, interior points are several times faster.
_MOST_ENTRIES_FOR_SIMPLEX = 10_000
# As shares of the steepest line that stays under the cables.
_SLOPES = (0.0, 0.5, 1.0)


class _Line(NamedTuple):
    """No metre of cable costs less, with its losses, than `per_m` + `per_mw_m` x its load."""

    per_m: float
    per_mw_m: float


def relaxed_bound(problem: Problem, graph: RouteGraph, clock: Options) -> tuple[float, tuple[str, ...]]:
    """Return a bound on the objective of any plan on a graph, and any warnings."""
    allowed, cabling, power_mw = problem.allowed, problem.basis.cabling, problem.basis.power_mw
    required = problem.required & allowed
    value = np.where(problem.required, 0.0, problem.value)
    if not allowed.any():
        return float(value.sum()), ()
    limits = problem.limits
    if problem.bays:
        limits = limits.with_rows(*problem.bays.implied_rows(allowed)).that_can_bind(allowed, required)
    lines = _lines_under(cabling.catalogue.usable, power_mw[allowed]) if cabling else [_Line(0.0, 0.0)]
    mw_m_home = power_mw * KDTree(graph.xy[: graph.substations]).query(graph.xy[graph.site_nodes])[0]
    # Each MW also pays its share of a full feeder's bay.
    for_bays = cabling.feeder_cost * power_mw / (cabling.catalogue.most_mw + SLACK_MW) if cabling else 0 * power_mw
    # Enough to reach a substation from anywhere, and finite, so that what a required site paid can be read.
    big_m = 2 * float(graph.costs(max(line.per_m for line in lines)).sum()) or 1.0
    # The network's cost is counted in about one edge's, so that the matrix is the same in any currency.
    unit = big_m / max(len(graph.ends), 1)
    most_cost = big_m + max(line.per_mw_m for line in lines) * mw_m_home.sum() + for_bays.sum()

    # The columns are the sites, and last the network's cost.
    matrix, most = limits.inequalities()
    program = linear.Program(
        cost=np.append(-value, unit),
        offset=float(value.sum()),
        lower=np.append(required, 0.0),
        upper=np.append(allowed, most_cost / unit),
        matrix=sparse.hstack([matrix, sparse.csr_array((len(most), 1))], format="csr"),
        row_lower=np.full(len(most), -np.inf),
        row_upper=most,
    )
    bound = linear.dual_bound(program, np.zeros(len(most)))
    # A floor may force a site whatever it is worth, so then every site at first pays its way.
    worth = np.full(len(value), big_m) if limits.floors else value
    for round_number in range(_ROUNDS_WITH_LIMITS if limits else 1):
        # The first round runs past any time limit, as without it there is no bound to speak of.
        if round_number and clock.seconds_left() <= 0:
            return bound, (clock_warning(),)
        for line in lines:
            for_load = line.per_mw_m * mw_m_home + for_bays
            prizes = np.where(required, big_m, np.clip(worth - for_load, 0, big_m)) * allowed
            paid = dual_shares(steiner_instance(graph, prizes, graph.costs(line.per_m)))[graph.site_nodes]
            program = program.with_rows(sparse.csr_array([np.append((paid + for_load) / unit, -1.0)]), -np.inf, 0.0)
        try:
            duals = _duals_of(program)
        except linear.NoSolutionError:
            # The rules leave no plan, so only a faulty drawing can be in need of a bound.
            return bound, ()
        except linear.SolverError as error:
            return bound, (f"The lower bound is weaker than it could be. {error}",)
        bound = max(bound, linear.dual_bound(program, duals))
        worth = value + matrix.T @ duals[: len(most)]
    return bound, ()


def _duals_of(program: linear.Program) -> FloatArray:
    highs = linear.load(program, scale=program.scale)
    if program.matrix.nnz > _MOST_ENTRIES_FOR_SIMPLEX:
        linear.set_options(highs, solver="ipm", run_crossover="choose")
    linear.solve(highs)
    return np.array(highs.getSolution().row_dual) * program.scale


def _lines_under(catalogue: Catalogue, power_mw: FloatArray) -> list[_Line]:
    """Return lines under the cost of every cable, for the loads that turbines of these powers can make.

    A cable costs c + r x load^2 for a metre. Per MW that is least at the load sqrt(c / r), and the least of this over
    the cables is the steepest slope b of a line through 0. For any lesser slope, c + r x load^2 - b x load is least at
    the load b / 2r, and the least of that is the line's height a. Both loads are clipped to what the cable can have.
    """
    least_mw = power_mw.min()
    most_mw = catalogue.capacity_mw * catalogue.derating[0] + SLACK_MW
    if least_mw > 0 and (power_mw == least_mw).all():
        most_mw = most_mw // least_mw * least_mw
    usable = most_mw >= least_mw
    cost = catalogue.cost_per_m[usable]
    loss = catalogue.loss_per_m[usable]
    most_mw = np.minimum(most_mw[usable], power_mw.sum())

    lines = []
    with np.errstate(divide="ignore", invalid="ignore"):
        thriftiest_mw = np.clip(np.nan_to_num(np.sqrt(cost / loss), nan=np.inf), least_mw, most_mw)
        steepest = float(np.nan_to_num(cost / thriftiest_mw + loss * thriftiest_mw, posinf=0).min())
        for slope in np.multiply(_SLOPES, steepest):
            load_mw = np.clip(np.nan_to_num(slope / (2 * loss)), least_mw, most_mw)
            height = float((cost + loss * load_mw**2 - slope * load_mw).min())
            lines.append(_Line(max(0.0, height), float(slope)))
    return lines
