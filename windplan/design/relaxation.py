"""A lower bound that holds with cable sizes and limits.

1. Each site is given a payment, such that whichever sites are built, theirs add up to at most the cost of their network
   and its losses. With y as 1 for a built site, that is one row: sum over sites of payment x y <= that cost.
2. A linear program chooses y between 0 and 1, against several such rows and the limits, for the least cost plus value
   forgone. Its prices for the limits say what each site is worth within them, and the next payments go just so far,
   which gives rows that bite where the program's choice lies.

The payments of `flows` are the closer ones. The quick ones take a line a + b x load that lies under every cable. Each
trench holds a cable, so the Steiner tree's dual ascent may run with a added to each metre. Each MW travels at least the
straight way to the nearest substation, so a site pays b for its power over that distance as well.

Where a farm stands, its taps count as substations of any capacity. If they cannot take every site, a second ascent
leads all sites to the true substations. One that ends at a tap pays less by its potential there, and only so many can.
Further ascents charge the `tolls` of the taps.

Junctions, wakes, ties and the building rules only add cost, and are left out.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pcst import linear
from pcst.compiled import FloatArray
from pcst.options import Options
from pcst.paths import shortest_paths
from pcst.search.bounds import dual_shares
from windplan.design.flows.ascent import FlowAscent, passes_for
from windplan.design.flows.tariff import Tariff, closest_tariff, line_under, steepest_slope
from windplan.design.flows.tolls import tolls_for
from windplan.design.problem import Problem
from windplan.design.tree import steiner_instance
from windplan.design.whole_turbines import with_most_turbines
from windplan.routing.graph import RouteGraph

_ROUNDS_WITH_LIMITS = 6
# On the many rows of a spacing limit, interior points are several times faster.
_MOST_ENTRIES_FOR_SIMPLEX = 10_000
# As shares of the steepest line that stays under the cables.
_SLOPES = (0.0, 0.5, 1.0)
# With limits, what the sites are worth is worked out anew after so many passes of the ascent.
_PASSES_FOR_A_PRICE = 3
# Tolls are tried for a site that digs these shares of its own way, each with a share of the passes.
_OWN_TRENCH_SHARES = (0.0, 0.25, 0.6)
_PASSES_FOR_TOLLS = 0.4


class SiteProgram:
    """The linear program over the sites, for plans on a graph. Its methods raise `bound`, and may raise SolverError."""

    def __init__(self, problem: Problem, graph: RouteGraph) -> None:
        self._problem = problem
        self._graph = graph
        self._allowed = allowed = problem.allowed
        self._required = problem.required & allowed
        self._value = np.where(problem.required, 0.0, problem.value)
        self._limits = with_most_turbines(problem.limits_for_bounds, allowed, self._required)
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
        if self._most_at_taps is not None:
            self._add_beyond_taps()
        return False

    def _add_beyond_taps(self) -> None:
        """Add the quick payments for the way to a true substation, less the most that the taps could save."""
        graph, power_mw = self._graph, self._problem.basis.power_mw
        any_m, true_m = (
            KDTree(graph.xy[:count]).query(graph.xy[graph.site_nodes])[0]
            for count in (graph.substations, self._problem.substations)
        )
        for line in self._lines:
            for_load = line.per_mw_m * power_mw * true_m + self._bay_shares
            saved = for_load - line.per_mw_m * power_mw * any_m
            instance = steiner_instance(graph, self._most_to_pay(for_load - saved), graph.costs(line.per_m[0]))
            self._add(dual_shares(instance)[graph.site_nodes] + for_load, self._rebate(saved[self._allowed]))
        self._solve()

    @cached_property
    def _most_at_taps(self) -> int | None:
        """How many sites the taps can take, if there are any and they cannot take all."""
        taps, basis = self._problem.taps, self._problem.basis
        if not (taps and len(taps.ways) and basis.cabling):
            return None
        most = taps.most_turbines(basis.power_mw[self._allowed], basis.cabling.catalogue.most_mw)
        return most if most < self._allowed.sum() else None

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
        beyond = None
        part, substations = basis.survey.part, self._problem.substations
        if self._most_at_taps is not None and np.isin(part[graph.substations + sites], part[:substations]).all():
            true_sites = graph.substations - substations + sites
            beyond = FlowAscent(replace(graph, substations=substations), true_sites, basis.power_mw[sites], tariff)
        passes = int(effort * passes_for(graph, len(sites)))
        for done in range(1, passes + 1):
            if clock.seconds_left() <= 0:
                self._solve()
                return True
            payments = self._for_bays.copy()
            payments[sites] += ascent.payments(self._most_to_pay(self._for_bays)[sites], done / passes)
            self._add(payments)
            if beyond:
                payments = self._bay_shares
                payments[sites] += beyond.payments(self._most_to_pay(payments)[sites], done / passes)
                at_taps = beyond.potential[substations : graph.substations].max(axis=0) + self._bay_shares[sites]
                self._add(payments, self._rebate(np.minimum(at_taps, payments[sites])))
            if done == passes or (self._limits and done % _PASSES_FOR_A_PRICE == 0):
                self._solve()
        return self._raise_by_tolls(tariff.per_mw_m, math.ceil(_PASSES_FOR_TOLLS * passes), clock)

    def _raise_by_tolls(self, slope: float, passes: int, clock: Options) -> bool:
        """Add the payments of ascents that pay for the use of what stands, and tell whether time cut that short."""
        taps, basis, graph = self._problem.taps, self._problem.basis, self._graph
        sites = np.flatnonzero(self._allowed)
        power_mw = basis.power_mw[sites]
        if not (taps and len(taps.ways) and basis.cabling and slope and power_mw.all()):
            return False
        catalogue = basis.cabling.catalogue.usable
        line = line_under(catalogue, power_mw, min(slope, steepest_slope(catalogue, power_mw)))
        bay_per_mw = basis.cabling.feeder_cost / basis.cabling.string_mw(power_mw)
        digging = graph.adjacency(line.per_m[0])
        nodes, outlets = graph.substations + sites, range(graph.substations)
        dug, length_m = (
            np.column_stack([shortest_paths(each, [outlet]).distance[nodes] for outlet in outlets])
            for each in (digging, digging._replace(cost=graph.length_m))
        )
        for_power = line.per_mw_m * power_mw[:, None] * length_m
        # No site is worth more to the transport problem than the dearest way, so that the tolls stay in proportion.
        dearest = float(np.nan_to_num(dug + for_power, posinf=0).max()) + bay_per_mw * power_mw.max()
        for share in _OWN_TRENCH_SHARES:
            worth = self._most_to_pay(np.zeros(len(self._allowed)))[sites]
            way_costs = for_power + share * np.nan_to_num(dug, posinf=0)
            tolls = tolls_for(taps, power_mw, np.minimum(worth, 2 * dearest), way_costs, bay_per_mw)
            ascent = FlowAscent(graph, sites, power_mw, line, tolls.per_mw)
            for done in range(1, passes + 1):
                if clock.seconds_left() <= 0:
                    self._solve()
                    return True
                payments = np.zeros(len(self._allowed))
                payments[sites] = ascent.payments(worth, done / passes)
                self._add(payments, tolls.rebate)
            self._solve()
        return False

    def _rebate(self, saved_at_a_tap: FloatArray) -> float:
        """Return the most that the sites could save together, of which only so many fit at the taps."""
        return float(np.sort(saved_at_a_tap)[::-1][: self._most_at_taps].sum())

    @property
    def _for_bays(self) -> FloatArray:
        """The least that each site pays at the end of its new cable: for a bay, or for the losses beyond a tap."""
        taps = self._problem.taps
        if not (taps and len(taps.ways)):
            return self._bay_shares
        at_taps = taps.least_losses(self._problem.basis.power_mw)[taps.substations :].min(axis=0)
        return np.minimum(self._bay_shares, at_taps) if taps.bays[: taps.substations].any() else at_taps

    @property
    def _bay_shares(self) -> FloatArray:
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

    def _add(self, payments: FloatArray, rebate: float = 0.0) -> None:
        program = self._program.with_rows(
            sparse.csr_array([np.append(payments / self._unit, -1.0)]), -np.inf, rebate / self._unit
        )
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
