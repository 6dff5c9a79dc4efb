"""The problem that every method solves, and that the bound holds for.

    minimise    trenches + cables + junctions + losses + wakes + the value of the sites not built
    over        sets of `allowed` sites, and trees of runs along the route graph from each to a substation
    such that   the required sites are built, the limits hold, a cable carries each run's load, no substation has more
                feeders than bays, and the trees branch only where they may

With one price for all cable, and no wakes or limits, this is a prize-collecting Steiner tree: `tree_problem`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcst import Instance
from pcst.compiled import BoolArray, FloatArray
from pcst.engines import solve_with
from pcst.options import Options
from pcst.paths import shortest_paths
from windplan.design.packing import Bays, bays_of
from windplan.design.taps import Taps
from windplan.design.tree import TreeProblem, steiner_instance
from windplan.model.basis import Basis
from windplan.model.limits import Limits, Row
from windplan.model.wakes import WakeTable
from windplan.routing.survey import Routes


@dataclass(frozen=True, eq=False)
class Problem:
    """A design basis, and the routes to choose from."""

    basis: Basis
    routes: Routes
    only: BoolArray | None = None
    """The sites to choose from, if not all."""
    taps: Taps | None = None
    """Where it is the extension of a farm that stands: what its last substations are."""

    @property
    def whole(self) -> Basis:
        """The basis by which its layouts are finished and judged."""
        return self.taps.whole if self.taps else self.basis

    @property
    def substations(self) -> int:
        """How many of the graph's substations are no taps."""
        return len(self.whole.farm.substations)

    @property
    def value(self) -> FloatArray:
        return self.basis.values.value

    @property
    def required(self) -> BoolArray:
        return self.basis.values.required

    @cached_property
    def allowed(self) -> BoolArray:
        """The sites that some plan could build."""
        allowed = self.routes.survey.reachable & ~self.basis.too_large & ~self.basis.on_standing_line
        allowed &= ~self.basis.too_loud
        return allowed if self.only is None else allowed & self.only

    @cached_property
    def limits(self) -> Limits:
        """The limits that can bind. The others play no part, so that they cannot change a plan."""
        return self.basis.limits.that_can_bind(self.allowed, self.required)

    @cached_property
    def limits_for_bounds(self) -> Limits:
        """The limits, and rows that they and the bays imply, so that a linear program builds no part of a site."""
        limits = self.limits
        if self.bays:
            # By junctions, a feeder can take several turbines that have one cable each.
            bays = replace(self.bays, takes_one_turbine=False) if self.basis.branches_anywhere else self.bays
            limits = limits.with_rows(*bays.implied_rows(self.allowed))
        limits = limits.that_can_bind(self.allowed, self.required & self.allowed)
        counts: dict[tuple[str, str, bool], Row] = {}
        for row in limits.rows:
            count, kind = row.as_a_count(self.allowed), (row.key, row.unit, row.is_floor)
            # Of the many rows that one key may have, the tightest count says it all.
            if kind not in counts or count.excess(0) > counts[kind].excess(0):
                counts[kind] = count
        return limits.with_rows(*counts.values())

    @cached_property
    def bays(self) -> Bays | None:
        """The places for feeders, if they can run out."""
        return bays_of(self.basis, self.allowed, self.taps)

    @cached_property
    def may_pay(self) -> BoolArray:
        """The allowed sites, less those that lose more than they could save as a place for cables to branch."""
        gains = self.allowed & (self.required | (self.value >= 0))
        if (gains == self.allowed).all():
            return gains
        return gains | (self.allowed & (-self.value < self._most_saved_by_a_branch(gains)))

    @property
    def candidates(self) -> BoolArray:
        """The sites worth trying. A floor may need any."""
        return self.allowed if self.limits.floors else self.may_pay

    @cached_property
    def wake_table(self) -> WakeTable | None:
        """What the candidates lose to wakes."""
        wakes = self.basis.wakes
        if wakes and self.taps:
            return wakes.table(self.whole.values.penalty, self.candidates | self.taps.stands, self.whole.limits)
        return wakes.table(self.basis.values.penalty, self.candidates, self.limits) if wakes else None

    @cached_property
    def tree_problem(self) -> TreeProblem:
        """The problem without limits or wakes, in which every metre has the cheapest cable."""
        return self._tree_over(self.may_pay, self.basis.values.penalty)

    @cached_property
    def may_pay_to_go_outside(self) -> bool:
        """Whether GW's tree leaves the clipped area, if what lies beyond is as cheap as it could be.

        A floor may force any site into the tree, and a want of bays may force a feeder to any substation.
        """
        graph, outside = self.routes.graph, self.routes.outside
        if outside is None:
            return False
        prizes = self.tree_problem.prizes.clip(0)
        if self.limits.floors:
            prizes = np.where(self.allowed, np.inf, 0.0)
        # What stands needs no new way home, and may have none.
        part = self.routes.survey.part
        is_joinable = np.isin(part[graph.site_nodes], part[: graph.substations])
        prizes = np.where(is_joinable & ~self.basis.farm.standing_sites, prizes, 0.0)
        ringed = outside.added_to(graph)
        costs = ringed.costs(self.routes.length_price)
        instances = [steiner_instance(ringed, prizes, costs)]
        if self.bays and graph.substations > 1:
            penalties = np.zeros(len(ringed.xy))
            penalties[: graph.terminals] = np.where(
                part == part[0], np.append(np.full(graph.substations, np.inf), prizes), 0
            )
            instances.append(Instance(ringed.ends, costs, penalties, root=0))
        return any((solve_with(instance, "gw", Options()).nodes >= len(graph.xy)).any() for instance in instances)

    def tree_problem_of(self, built: BoolArray) -> TreeProblem:
        """Return the problem of joining just some sites."""
        return self._tree_over(built, np.full(len(built), np.inf))

    def _tree_over(self, sites: BoolArray, penalty: FloatArray) -> TreeProblem:
        return TreeProblem(
            routes=self.routes,
            frame=self.basis.farm.frame,
            open_ground=self.basis.open_ground,
            # Feeders may branch only at turbines and still share a trench that forks anywhere.
            may_fork=self.basis.branches_anywhere or self.basis.cabling is not None,
            sites=sites,
            penalty=penalty,
            value=np.where(self.required, 0.0, self.value),
        )

    def _most_saved_by_a_branch(self, gains: BoolArray) -> float:
        cabling = self.basis.cabling
        if self.basis.branches_anywhere:
            return cabling.junction_cost if cabling else 0.0
        # No site saves more than a plan costs in which each of the others has its own way home, or is forgone.
        graph = self.routes.graph
        home = shortest_paths(graph.adjacency(self.routes.length_price), np.arange(self.substations))
        return float(np.minimum(home.distance[graph.site_nodes], self.basis.values.penalty)[gains].sum())
