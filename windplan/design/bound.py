"""A lower bound that holds with cable sizes and limits.

Dual ascent makes each site pay for sets of nodes that any network to it must enter, and no edge is charged more than it
costs. So what the built sites paid, added up, is at most the cost of their network, whichever they are. A cable that
carries a load costs at least a + b x load for each metre, so the ascent is run with a added to the trench, and a site
pays b for its power over its straight way home. Each ascent gives one such row, and a linear program chooses sites
against all rows and the limits. Its prices for the limits steer the next ascent. Junctions and wakes are left out.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst import linear
from pcst.compiled import FloatArray
from pcst.options import Options
from pcst.search.engine import dual_shares
from windplan.design.rules import Rules
from windplan.design.tree import Design, steiner_instance
from windplan.geometry import lengths
from windplan.model.catalogue import SLACK_MW, Catalogue, base_per_m, catalogue_of
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph

log = logging.getLogger(__name__)

_ROUNDS_WITH_LIMITS = 6
_SLOPES = (0.0, 0.5, 1.0)


def bounded(
    design: Design, graph: RouteGraph, rules: Rules, penalty: FloatArray, settings: Settings, clock: Options
) -> Design:
    """Return a design with a bound that holds on a graph with the design's own trenches added."""
    log.info("Bounding")
    own, catalogue = design.runs, None
    if design.sizing:
        network, catalogue = design.sizing.trenches.network, catalogue_of(settings)
        own = RouteGraph.of(
            network, design.sizing.piece_cost + base_per_m(settings) * lengths(network.xy, network.pairs)
        )
    bound = _bound(
        graph.joined(own), base_per_m(settings), rules, penalty, catalogue, settings.electrical.max_feeders, clock
    )
    method = "dual ascent on the route graph"
    method += ", with a line under the cables' cost by load" * bool(catalogue)
    return replace(design, lower_bound=bound, bound_method=method + ", and a linear program over the sites and limits")


def _bound(
    graph: RouteGraph,
    cable_per_m: float,
    rules: Rules,
    penalty: FloatArray,
    catalogue: Catalogue | None,
    max_feeders: int | None,
    clock: Options,
) -> float:
    """Return a bound on the objective of any plan on a graph whose costs include `cable_per_m` for the cable."""
    value = np.where(rules.required, 0.0, penalty)
    if not rules.allowed.any():
        return float(value.sum())
    lengths_m = graph.lengths_m()
    home_m = KDTree(graph.xy[: graph.terminals - len(value)]).query(rules.xy)[0]
    matrix, upper = rules.rows
    if catalogue and max_feeders:
        power_mw, most_mw = rules.power_mw, catalogue.most_mw + SLACK_MW
        most_turbines = np.searchsorted(np.sort(power_mw[rules.allowed]).cumsum(), most_mw, side="right")
        matrix = sparse.vstack([matrix, sparse.csr_array([power_mw, np.ones(len(power_mw))])], format="csr")
        upper = np.append(upper, np.array([most_mw, most_turbines]) * max_feeders * (graph.terminals - len(value)))
    # Rows that the allowed sites keep even when all are built cannot steer anything.
    rounds = _ROUNDS_WITH_LIMITS if rules.limits.min_mw or (matrix @ rules.allowed > upper).any() else 1
    lines = list(_lines_under(catalogue, rules.power_mw[rules.allowed]))
    # Enough to reach the root from anywhere, and finite, so that what a site paid can be read.
    plenty = 2 * float((graph.cost + max(per_m for per_m, _ in lines) * lengths_m).sum()) + 1

    # The columns are the sites, and last the network's cost in units of `plenty`.
    program = linear.Program(
        np.append(-value, plenty),
        float(value.sum()),
        np.append(rules.required, 0.0),
        np.append(rules.allowed, 1 + float(rules.power_mw @ home_m) * max(slope for _, slope in lines) / plenty),
        sparse.hstack([matrix, sparse.csr_array((len(upper), 1))], format="csr"),
        np.full(len(upper), -np.inf),
        upper,
    )
    # Under `min_mw` a site may have to be built whatever it is worth, so at first every site pays its way.
    bound, budget = -np.inf, np.full(len(value), plenty) if rules.limits.min_mw else value
    for _ in range(rounds):
        for per_m, per_mw_m in lines:
            flow = per_mw_m * rules.power_mw * home_m
            prizes = np.where(rules.required, plenty, np.clip(budget - flow, 0, plenty)) * rules.allowed
            costs = np.maximum(graph.cost + (per_m - cable_per_m) * lengths_m, 0)
            paid = dual_shares(steiner_instance(graph, prizes, costs))[graph.terminals - len(value) : graph.terminals]
            program = program.with_rows(sparse.csr_array(np.append(paid + flow, -plenty)[None, :]), -np.inf, 0.0)
        highs = linear.load(program, scale=program.scale)
        # Past any time limit, and after Ctrl-C too: it is small, and without it there is no bound to speak of.
        highs.run()
        duals = np.array(highs.getSolution().row_dual) * program.scale
        bound = max(bound, linear.dual_bound(program, duals))
        budget = value + matrix.T @ duals[: len(upper)]
        if clock.seconds_left() <= 0:
            break
    return bound


def _lines_under(catalogue: Catalogue | None, power_mw: FloatArray) -> Iterator[tuple[float, float]]:
    """Yield pairs a, b such that no cable costs less for a metre than a + b x its load."""
    if catalogue is None:
        yield 0.0, 0.0
        return
    least_mw, most_mw = power_mw.min(), catalogue.capacity_mw * catalogue.derating[0] + SLACK_MW
    if np.ptp(power_mw) == 0 < least_mw:
        most_mw = most_mw // least_mw * least_mw
    usable = most_mw >= least_mw
    cost, loss, most_mw = (
        catalogue.cost_per_m[usable],
        catalogue.loss_per_m[usable],
        np.minimum(most_mw[usable], power_mw.sum()),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        thriftiest_mw = np.clip(np.nan_to_num(np.sqrt(cost / loss), nan=np.inf), least_mw, most_mw)
        steepest = float(np.nan_to_num(cost / thriftiest_mw + loss * thriftiest_mw, posinf=0).min())
        for slope in np.multiply(_SLOPES, steepest):
            load_mw = np.clip(np.nan_to_num(slope / (2 * loss)), least_mw, most_mw)
            yield max(0.0, float((cost + loss * load_mw**2 - slope * load_mw).min())), float(slope)
