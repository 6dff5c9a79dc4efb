"""Feeders as links between terminals: an integer program with one column for each link and load (Gouveia 1995).

    minimise    the cost of the columns chosen
    such that   each site has one column, and its load is the site's own more than that of the columns that lead to it

A site that stays empty has a link to nowhere, which carries just its own load and costs its value. Loads are whole
numbers of a unit of power. Each is rounded down, and a link costs no more than any route between its ends, so every
plan is a solution that costs no more than the plan does. Crossings, clearances, wakes and the voltage are left out.
The links to taps keep the spare capacity of every run that stands, and each pays for the losses that it adds alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcst import linear
from pcst.compiled import FloatArray, IntArray
from pcst.paths import shortest_paths
from windplan.design.problem import Problem
from windplan.ground import segment_costs
from windplan.model.catalogue import SLACK_MW
from windplan.routing.graph import RouteGraph

_MOST_SITES = 260
_MOST_COLUMNS = 800_000
# So dear that even a small share of the spare bay puts a branch out of the running.
_SPARE_BAY_FACTOR = 30
# Unequal turbines are measured in a finer unit, as long as a cable carries no more than so many of it.
_MOST_FINE_LOADS = 24
# A turbine of which a cable carries more than this is no unit, and may count as no load.
_MOST_LOADS = 100
_LEAST_COUNTED_SHARE = 0.5

# A block of rows, with its lower and upper sides.
_Rows = tuple[sparse.csr_array, np.ndarray | float, np.ndarray | float]


class Columns(NamedTuple):
    """Links with their loads, in order of `tail`. Nodes are the problem's sites, its substations, and two more."""

    tail: IntArray
    head: IntArray
    load: IntArray

    def only(self, which: IntArray) -> Columns:
        return Columns(self.tail[which], self.head[which], self.load[which])


class Loads(NamedTuple):
    """Each site's power and the most that a cable carries, in whole units."""

    unit_mw: float
    own: IntArray
    most: int


@dataclass(frozen=True, eq=False)
class LinkProblem:
    """The program of a problem that `fits`."""

    problem: Problem
    trenches: tuple[RouteGraph, ...] = ()
    """Routes beside those of the route graph."""

    @property
    def fits(self) -> bool:
        """Whether every plan is made of links, and the program is small enough."""
        basis = self.problem.basis
        if basis.cabling is None or basis.branches_anywhere or basis.sharing_matters:
            return False
        total_mw = basis.power_mw[self.sites].sum()
        if not (total_mw and len(self.sites) <= _MOST_SITES):
            return False
        is_counted = self.loads.own.sum() * self.loads.unit_mw > _LEAST_COUNTED_SHARE * total_mw
        return bool(is_counted and len(self.sites) * self.nodes * self.loads.most <= _MOST_COLUMNS)

    @property
    def gives_layouts(self) -> bool:
        """Whether its solutions are of use. They have no ties, and sites with no load may link in a circle."""
        cabling = self.problem.basis.cabling
        return cabling is not None and not cabling.has_rings and bool(self.loads.own.all())

    @cached_property
    def sites(self) -> IntArray:
        return np.flatnonzero(self.problem.allowed)

    @property
    def substations(self) -> int:
        return self.problem.routes.graph.substations

    @property
    def spare_bay(self) -> int:
        """A substation with bays for all, at a price that no plan pays. With it, any few columns have a solution."""
        return len(self.sites) + self.substations

    @property
    def nowhere(self) -> int:
        return self.spare_bay + 1

    @property
    def nodes(self) -> int:
        return self.nowhere + 1

    @property
    def terminals(self) -> IntArray:
        """The route graph's node of each site and substation."""
        return np.append(self.substations + self.sites, np.arange(self.substations))

    @cached_property
    def loads(self) -> Loads:
        """The loads in the unit that loses least by rounding."""
        basis = self.problem.basis
        assert basis.cabling is not None
        power_mw = basis.power_mw[self.sites]
        most_mw = min(basis.cabling.catalogue.most_mw, power_mw.sum()) + 2 * SLACK_MW
        powers = np.unique(power_mw[power_mw > 0])
        fractions = (powers[:, None] / np.arange(1, _MOST_FINE_LOADS + 1)).ravel()
        usable = [*fractions[most_mw // fractions <= _MOST_FINE_LOADS], *powers[most_mw // powers <= _MOST_LOADS][:1]]
        units = np.unique(usable or [most_mw / _MOST_LOADS])[::-1]
        own = np.floor(power_mw / units[:, None] + 1e-12).astype(np.int64)
        best = int((own.sum(axis=1) * units).round(6).argmax())
        return Loads(float(units[best]), own[best], int(most_mw // units[best]))

    @cached_property
    def columns(self) -> Columns:
        count, own = len(self.sites), self.loads.own
        load = np.arange(self.loads.most + 1)
        room = self.loads.most - np.pad(own, (0, self.nodes - count))
        exists = (load >= own[:, None, None]) & (load <= room[:, None])
        exists[:, : self.spare_bay] &= np.isfinite(self._own_routes[1])[:, :, None]
        if taps := self.problem.taps:
            has_room = load * self.loads.unit_mw <= taps.room_mw[:, None] + 2 * SLACK_MW
            exists[:, count : self.spare_bay] &= has_room & (taps.bays > 0)[:, None]
        exists[np.arange(count), np.arange(count)] = False
        exists[:, self.spare_bay :] &= load == own[:, None, None]
        exists[self.problem.required[self.sites], self.nowhere] = False
        return Columns(*np.nonzero(exists))

    @cached_property
    def program(self) -> linear.Program:
        """Its first rows give each site one column."""
        blocks = self._rows()
        problem, count = self.problem, len(self.columns.tail)
        return linear.Program(
            cost=self._costs(*self._own_routes),
            offset=float(problem.value[~problem.allowed & ~problem.required].sum()),
            lower=np.zeros(count),
            upper=np.ones(count),
            matrix=sparse.vstack([rows for rows, _, _ in blocks], format="csr"),
            row_lower=np.concatenate([np.full(rows.shape[0], lower, np.float64) for rows, lower, _ in blocks]),
            row_upper=np.concatenate([np.full(rows.shape[0], upper, np.float64) for rows, _, upper in blocks]),
        )

    def costs_with(self, trenches: Sequence[RouteGraph]) -> FloatArray:
        """Return the columns' costs once more trenches are added to the routes."""
        new = [each for each in trenches if not any(each is own for own in self.trenches)]
        if not new:
            return self.program.cost
        return np.minimum(self.program.cost, self._costs(*self._routes_with(new)))

    def least_by_site(self, values: FloatArray) -> FloatArray:
        """Return for each site the least of a value of its columns."""
        return np.minimum.reduceat(values, self.columns.tail.searchsorted(np.arange(len(self.sites))))

    @cached_property
    def _own_routes(self) -> tuple[FloatArray, FloatArray]:
        return self._routes_with([])

    @cached_property
    def _graph(self) -> RouteGraph:
        """The route graph, the ground beyond it, and the straight way between every two terminals."""
        routes = self.problem.routes
        graph = routes.outside.added_to(routes.graph) if routes.outside else routes.graph
        if self.problem.basis.open_ground is None:
            return graph
        pairs = self.terminals[np.column_stack(np.triu_indices(len(self.terminals), 1))]
        costs = segment_costs(routes.ground, graph.xy[pairs])
        return graph.joined(routes.graph.with_edges(pairs[np.isfinite(costs)], costs[np.isfinite(costs)]))

    def _routes_with(self, trenches: Sequence[RouteGraph]) -> tuple[FloatArray, FloatArray]:
        """Return from each site to each terminal the least cost with the cheapest cable, and the least length."""
        graph = reduce(RouteGraph.joined, [*self.trenches, *trenches], self._graph)
        priced = graph.adjacency(self.problem.routes.length_price)
        measured = priced._replace(cost=graph.length_m)
        sources = self.substations + self.sites
        cost, length_m = (
            np.array([shortest_paths(each, [source]).distance[self.terminals] for source in sources])
            for each in (priced, measured)
        )
        return cost, length_m

    def _costs(self, route_cost: FloatArray, length_m: FloatArray) -> FloatArray:
        cabling = self.problem.basis.cabling
        assert cabling is not None
        tail, head, load = self.columns
        load_mw = np.arange(self.loads.most + 1, dtype=np.float64) * self.loads.unit_mw
        alone = np.full(len(load_mw), cabling.catalogue.derating[0])
        per_m = cabling.catalogue.life_costs_per_m(load_mw, load_mw - 2 * SLACK_MW, alone).min(axis=1)
        dearer_per_m = per_m - self.problem.routes.length_price

        costs = np.empty(len(tail))
        is_link = head < self.spare_bay
        ends = tail[is_link], head[is_link]
        costs[is_link] = route_cost[ends] + dearer_per_m[load[is_link]] * length_m[ends]
        outlet = head - len(self.sites)
        costs[(outlet >= 0) & (outlet < self.problem.substations)] += cabling.feeder_cost
        if taps := self.problem.taps:
            is_home = is_link & (outlet >= 0)
            costs[is_home] += taps.least_losses(load_mw)[outlet[is_home], load[is_home]]
        if cabling.has_rings and self.loads.own.all():
            # A tie serves at most two ends of strings, so each pays for half the way to its nearest neighbour.
            is_own = np.eye(*route_cost.shape, dtype=np.bool_)
            is_end = is_link & (load == self.loads.own[tail])
            costs[is_end] += np.where(is_own, np.inf, route_cost).min(axis=1)[tail[is_end]] / 2
        costs[head == self.nowhere] = self.problem.value[self.sites][tail[head == self.nowhere]]
        is_spare = head == self.spare_bay
        costs[is_spare] = _SPARE_BAY_FACTOR * len(self.sites) * np.abs(costs[~is_spare]).max()
        return costs

    def _rows(self) -> list[_Rows]:
        cabling = self.problem.basis.cabling
        assert cabling is not None
        count, own = len(self.sites), self.loads.own
        tail, head, load = self.columns
        leaving = _marks(tail, count)
        arriving = _marks(head, self.nodes)
        rows: list[_Rows] = [(leaving, 1.0, 1.0), (((leaving - arriving[:count]) * load).tocsr(), own, own)]
        if taps := self.problem.taps:
            at_outlets = arriving[count : self.spare_bay]
            rows.append((at_outlets[taps.bays < count], -np.inf, taps.bays[taps.bays < count]))
            is_shared = taps.on_way.any(axis=0)
            carried = sparse.csr_array(taps.on_way.T[is_shared].astype(np.float64)) @ (at_outlets * load)
            spare = (taps.ways["spare_mw"][is_shared] + 2 * SLACK_MW) // self.loads.unit_mw
            rows.append((carried.tocsr(), -np.inf, spare))
        elif cabling.max_feeders and self.problem.bays:
            rows.append((arriving[count : self.spare_bay], -np.inf, cabling.max_feeders))
        if cabling.most_cables == 2:
            # In a string, the load that leaves a turbine tells the one that arrives.
            loads = self.loads.most + 1
            passed_on = _marks(tail * loads + load - own[tail], count * loads)
            taken_in = _marks(head * loads + load, self.nodes * loads)[: count * loads]
            rows[1] = ((passed_on - taken_in)[np.arange(count * loads) % loads > 0], 0.0, 0.0)
        elif cabling.most_cables:
            rows.append((arriving[:count], -np.inf, cabling.most_cables - 1))
        weights, most = self.problem.limits_for_bounds.inequalities()
        weights = weights[:, self.sites]
        empty = (leaving * (head == self.nowhere)).tocsr()
        empty.eliminate_zeros()
        rows.append((weights @ empty, weights.sum(axis=1) - most, np.inf))
        return rows


def _marks(row: IntArray, rows: int) -> sparse.csr_array:
    """Return a matrix with a 1 in one row of each column."""
    return sparse.csc_array((np.ones(len(row)), row, np.arange(len(row) + 1)), (rows, len(row))).tocsr()
