"""A lower bound that holds with cable sizes and limits.

1. Each site is given a payment, such that whichever sites are built, theirs add up to at most the cost of their network
   and its losses. With y as 1 for a built site, that is one row: sum over sites of payment x y <= that cost.
2. A linear program chooses y between 0 and 1, against several such rows and the limits, for the least cost plus value
   forgone. Its prices for the limits say what each site is worth within them, and the next payments go just so far,
   which gives rows that bite where the program's choice lies.

The payments of `flows` are the closer ones. The quick ones take a line a + b x load that lies under every cable. Each
trench holds a cable, so the Steiner tree's dual ascent may run with a added to each metre. Each MW travels at least the
straight way to the nearest substation, so a site pays b for its power over that distance as well.

Junctions, wakes, ties and the building rules only add cost, and are left out.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst import linear
from pcst.compiled import FloatArray
from pcst.options import Options
from pcst.search.bounds import dual_shares
from windplan.design.flows.ascent import FlowAscent, passes_for
from windplan.design.flows.tariff import Tariff, closest_tariff, line_under, steepest_slope
from windplan.design.problem import Problem
from windplan.design.tree import steiner_instance
from windplan.routing.graph import RouteGraph

_ROUNDS_WITH_LIMITS = 6
# On the many rows of a spacing limit, interior points are several times faster.
_MOST_ENTRIES_FOR_SIMPLEX = 10_000
# As shares of the steepest line that stays under the cables.
_SLOPES = (0.0, 0.5, 1.0)
# With limits, what the sites are worth is worked out anew after so many passes of the ascent.
_PASSES_FOR_A_PRICE = 3


class SiteProgram:
    """The linear program over the sites, for plans on a graph. Its methods raise `bound`, and may raise SolverError."""

    def __init__(self, problem: Problem, graph: RouteGraph) -> None:
        self._problem = problem
        self._graph = graph
        self._allowed = allowed = problem.allowed
        self._required = problem.required & allowed
        self._value = np.where(problem.required, 0.0, problem.value)
        self._limits = problem.limits_for_bounds
        self._limit_rows, most = self._limits.inequalities()
        self._lines = self._lines_under_the_cables()
        # Enough to reach a substation from anywhere, and finite, so that what a required site paid can be read.
        dearest_per_m = max(line.per_m[0] + line.per_mw_m * problem.basis.power_mw.max() for line in self._lines)
        self._big_m = 2 * float(graph.costs(dearest_per_m).sum() + self._for_bays.max()) or 1.0
        # A floor may force a site whatever it is worth, so then every site at first pays its way.
        self._worth = np.full(len(allowed), self._big_m) if self._limits.floors else self._value
        # The network's cost is counted in about one edge's, so that the matrix is the same in any currency.
        self._unit = self._big_m / max(len(graph.ends), 1)

        # The columns are the sites, and last the network's cost, which is held to the most that a row can ask.
        self._program = linear.Program(
            cost=np.append(-self._value, self._unit),
            offset=float(self._value.sum()),
            lower=np.append(self._required, 0.0),
            upper=np.append(allowed, 0.0),
            matrix=sparse.hstack([self._limit_rows, sparse.csr_array((len(most), 1))], format="csr"),
            row_lower=np.full(len(most), -np.inf),
            row_upper=most,
        )
        self.bound = linear.dual_bound(self._program, np.zeros(len(most)))

    def raise_quickly(self, clock: Options) -> bool:
        """Add the quick payments, and tell whether time cut that short."""
        graph = self._graph
        home_m = KDTree(graph.xy[: graph.substations]).query(graph.xy[graph.site_nodes])[0]
        for round_number in range(_ROUNDS_WITH_LIMITS if self._limits else 1):
            # The first round runs past any time limit, as without it there is no bound to speak of.
            if round_number and clock.seconds_left() <= 0:
                return True
            for line in self._lines:
                for_load = line.per_mw_m * self._problem.basis.power_mw * home_m + self._for_bays
                instance = steiner_instance(graph, self._most_to_pay(for_load), graph.costs(line.per_m[0]))
                self._add(dual_shares(instance)[graph.site_nodes] + for_load)
            self._solve()
        return False

    def can_raise_by_flows(self) -> bool:
        return self._problem.basis.cabling is not None and passes_for(self._graph, int(self._allowed.sum())) > 0

    def raise_by_flows(self, effort: float, clock: Options) -> bool:
        """Add the payments of `flows`, and tell whether time cut that short."""
        basis, graph, sites = self._problem.basis, self._graph, np.flatnonzero(self._allowed)
        assert basis.cabling is not None
        has_length = graph.length_m > 0
        least_trench_per_m = float((graph.trench_cost[has_length] / graph.length_m[has_length]).min())
        tariff = closest_tariff(basis.cabling.catalogue.usable, basis.power_mw[sites], least_trench_per_m)
        ascent = FlowAscent(graph, sites, basis.power_mw[sites], tariff)
        passes = int(effort * passes_for(graph, len(sites)))
        for done in range(1, passes + 1):
            if clock.seconds_left() <= 0:
                self._solve()
                return True
            payments = self._for_bays.copy()
            payments[sites] += ascent.payments(self._most_to_pay(self._for_bays)[sites], done / passes)
            self._add(payments)
            if done == passes or (self._limits and done % _PASSES_FOR_A_PRICE == 0):
                self._solve()
        return False

    @property
    def _for_bays(self) -> FloatArray:
        """Each site's share of the bay of a full feeder."""
        cabling, power_mw = self._problem.basis.cabling, self._problem.basis.power_mw
        if cabling is None:
            return np.zeros(len(power_mw))
        return cabling.feeder_cost * power_mw / cabling.string_mw(power_mw[self._allowed])

    def _lines_under_the_cables(self) -> list[Tariff]:
        cabling, power_mw = self._problem.basis.cabling, self._problem.basis.power_mw[self._allowed]
        if cabling is None:
            return [Tariff(0.0, np.zeros(1))]
        steepest = steepest_slope(cabling.catalogue.usable, power_mw)
        return [line_under(cabling.catalogue.usable, power_mw, share * steepest) for share in _SLOPES]

    def _most_to_pay(self, paid_already: FloatArray) -> FloatArray:
        most = np.clip(self._worth - paid_already, 0, self._big_m)
        return np.where(self._required, self._big_m, most) * self._allowed

    def _add(self, payments: FloatArray) -> None:
        program = self._program.with_rows(sparse.csr_array([np.append(payments / self._unit, -1.0)]), -np.inf, 0.0)
        most_cost = max(program.upper[-1], payments.sum() / self._unit + 1)
        self._program = program._replace(upper=np.append(self._allowed, most_cost))

    def _solve(self) -> None:
        program = self._program
        highs = linear.load(program, scale=program.scale)
        if program.matrix.nnz > _MOST_ENTRIES_FOR_SIMPLEX:
            linear.set_options(highs, solver="ipm", run_crossover="choose")
        linear.solve(highs)
        duals = np.array(highs.getSolution().row_dual) * program.scale
        self.bound = max(self.bound, linear.dual_bound(program, duals))
        self._worth = self._value + self._limit_rows.T @ duals[: self._limit_rows.shape[0]]
