"""The one evaluator: what a layout costs and which rules it breaks, on its coordinates as they will be written.

Every figure of a plan comes from here, whether an engine, the search or a consultant made the layout.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray
from windplan.geometry import lengths
from windplan.ground import Ground, segment_costs
from windplan.model.basis import Basis
from windplan.model.cable_crossings import CableCrossing, find_cable_crossings
from windplan.model.faults import Fault, Named, find_faults
from windplan.model.layout import Layout, node_names
from windplan.model.rings import find_ties, folded_lengths_m
from windplan.model.sizing import Sizing, size_runs
from windplan.model.trenches import Trenches, shared_trenches
from windplan.model.works import PricedWorks, price_works
from windplan.model.works_faults import works_faults
from windplan.project.indicative import GROUPING_FACTORS
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial
from windplan.wording import counted

# Cables that end at one node come together for a few metres before it, whatever the plan.
_LEAST_SHARED_M = 20.0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A layout as written, with its costs and faults. The faults are looked for when they are first asked for."""

    basis: Basis
    layout: Layout
    """The cost of each of its runs is that of a trench of its own."""
    radial: Radial
    names: np.ndarray
    built: BoolArray
    ground: Ground
    """The cost model that priced its trenches."""
    sizing: Sizing | None
    dug: Trenches
    """Those of the runs that do not stand already."""
    run_cost: FloatArray
    """In the order of `radial`, with each run's share of trenches and junctions."""
    wake_loss_mwh: FloatArray | None
    works: PricedWorks | None
    costs: dict[str, float]
    objective: float
    net_value: float

    @cached_property
    def crossings(self) -> tuple[CableCrossing, ...]:
        has_shared_trenches = bool(self.sizing and self.sizing.has_shared_trenches)
        runs, standing_runs = self.layout.runs, self.layout.standing_runs
        return tuple(find_cable_crossings(runs, has_shared_trenches=has_shared_trenches, standing_runs=standing_runs))

    @cached_property
    def _broken_rules(self) -> tuple[Fault, ...]:
        named = Named(self.layout.runs, self.radial, self.names, self.layout.stands)
        of_works = works_faults(self.basis, self.works, self.built) if self.works else ()
        return (*find_faults(self.basis, self.layout, named, self.sizing, self.crossings), *of_works)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(fault for fault in self._broken_rules if not fault.is_waived)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            *(fault.text for fault in self._broken_rules if fault.is_waived),
            *(self.basis.standing.warnings if self.basis.standing else ()),
            *_derating_warnings(self.basis, self.sizing),
            *_ring_warnings(self.radial, self.sizing),
        )

    @property
    def trenches(self) -> RouteGraph:
        """What is dug, with each stretch once."""
        runs = self.layout.new.runs
        if self.sizing is None:
            return runs
        return RouteGraph.of(self.dug.network, runs.substations, self.sizing.piece_cost[: len(self.dug.network.pairs)])

    @property
    def spent(self) -> float:
        return self.objective - self.costs["penalty"]

    def is_better_than(self, other: Evaluation | None) -> bool:
        """A layout that can be built is better than any that cannot, and any is better than none."""
        if other is None:
            return True
        if self.objective >= other.objective and not other.faults:
            return False
        return (len(self.faults), self.objective) < (len(other.faults), other.objective)


def evaluate(basis: Basis, layout: Layout) -> Evaluation:
    """Price and check a layout, with all that stands. Of losses and wakes, it pays for what it adds."""
    farm, values, standing = basis.farm, basis.values, basis.standing
    decimals = basis.settings.money_decimals
    layout = layout.new.as_written(farm.frame)
    is_shared = basis.cabling is not None and basis.cabling.share_trenches
    trenches = shared_trenches(layout.runs, layout.one_trench_m if is_shared else None)
    segments = layout.runs.segments()
    ground = basis.ground_under(np.vstack([segments, trenches.network.segments]), layout.on_corridor_m)
    runs = replace(layout.runs, trench_cost=layout.runs.totals(segment_costs(ground, segments)))
    layout = replace(layout, runs=runs)
    if standing:
        layout = standing.added_to(layout)
    built = layout.built
    radial = Radial.of(layout.runs, _ties_of(basis, layout))
    names = node_names(farm, layout.runs, radial)

    sizing = None
    before = standing.sizing if standing else None
    run_cost = layout.runs.trench_cost[radial.edge]
    if basis.cabling:
        whole = trenches.beside(standing.trenches) if standing else trenches
        piece_cost = np.zeros(len(whole.network.pairs))
        piece_cost[: len(trenches.network.pairs)] = segment_costs(ground, trenches.network.segments)
        sizing = size_runs(layout, radial, whole, built * basis.power_mw, piece_cost, basis.cabling, before)
        run_cost = sizing.cost
    run_cost = run_cost.round(decimals)

    # A required site that a drawing leaves out is a fault, and has no price.
    costs = {"network": run_cost.sum(), "penalty": values.value[~built & ~values.required].sum()}
    if sizing and basis.cabling and basis.cabling.catalogue.loss_value_per_mwh is not None:
        added_mwh = sizing.lost_mwh.sum() - (before.lost_mwh.sum() if before else 0.0)
        costs["losses"] = added_mwh * basis.cabling.catalogue.loss_value_per_mwh
    wake_loss_mwh = None
    if basis.wakes:
        wake_loss_mwh = basis.wakes.losses_mwh(built)
        costs["wakes"] = (wake_loss_mwh - basis.wakes.losses_mwh(farm.standing_sites)) @ basis.wakes.value_per_mwh
    works = None
    if layout.works and basis.works:
        works = price_works(basis.works, layout.works, farm.substations, has_turbines=bool(built.any()))
        costs |= works.costs
    costs = {kind: round(float(cost), decimals) for kind, cost in costs.items()}
    spent = sum(cost for kind, cost in costs.items() if kind != "penalty")

    return Evaluation(
        basis=basis,
        layout=layout,
        radial=radial,
        names=names,
        built=built,
        ground=ground,
        sizing=sizing,
        dug=trenches,
        run_cost=run_cost,
        wake_loss_mwh=wake_loss_mwh,
        works=works,
        costs=costs,
        objective=round(sum(costs.values()), decimals),
        net_value=round(float(values.value[built].sum()) - spent, decimals),
    )


def _ties_of(basis: Basis, layout: Layout) -> BoolArray:
    if not (basis.cabling and basis.cabling.has_rings):
        return np.zeros(len(layout.runs.ends), np.bool_)
    return find_ties(layout.runs, basis.power_mw, layout.is_tie)


def _derating_warnings(basis: Basis, sizing: Sizing | None) -> list[str]:
    settings = basis.settings
    if sizing is None or not settings.cables or settings.electrical.derating:
        return []
    network = sizing.trenches.network
    shared_m = lengths(network.xy, network.pairs)[sizing.circuits > 1].sum()
    if shared_m < _LEAST_SHARED_M:
        return []
    return [
        f"Up to {sizing.circuits.max()} circuits share {shared_m:,.0f} m of trench at their full rating, though they "
        f"heat each other. Set electrical.derating, such as {GROUPING_FACTORS}, or electrical.share_trenches = false."
    ]


def _ring_warnings(radial: Radial, sizing: Sizing | None) -> list[str]:
    if sizing is None or not radial.is_tie.any():
        return []
    network = sizing.trenches.network
    shared_m = lengths(network.xy, network.pairs) * (sizing.circuits > sizing.side_by_side)
    folded_m = folded_lengths_m(radial, sizing.trenches.use, shared_m)
    folded_m = folded_m[folded_m >= _LEAST_SHARED_M]
    if not len(folded_m):
        return []
    return [
        f"Both ways home of {counted(len(folded_m), 'ring')} lie in one trench for {folded_m.sum():,.0f} m, where one "
        "digger could cut both. Set electrical.share_trenches = false to give each circuit its own."
    ]
