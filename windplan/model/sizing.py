"""Give each run its cable, and share out what the trenches and junctions cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.ground import Ground, segment_costs
from windplan.model.catalogue import SLACK_MW, Cabling
from windplan.model.layout import UNSIZED, Layout
from windplan.model.trenches import Trenches
from windplan.routing.radial import Radial


@dataclass(frozen=True, eq=False)
class Sizing:
    """The electrical design of some runs. The first arrays are by run, in the order of their `Radial`."""

    load_mw: FloatArray
    length_m: FloatArray
    cable: IntArray
    capacity_mw: FloatArray
    cable_cost: FloatArray
    trench_cost: FloatArray
    junction_cost: FloatArray
    lost_mwh: FloatArray
    trenches: Trenches
    circuits: IntArray
    """By piece, like the rest."""
    side_by_side: IntArray
    """How many trenches its circuits need."""
    piece_cost: FloatArray
    """That of one of them."""

    @property
    def cost(self) -> FloatArray:
        return self.cable_cost + self.trench_cost + self.junction_cost


def size_runs(
    layout: Layout, radial: Radial, trenches: Trenches, power_mw: FloatArray, ground: Ground, cabling: Cabling
) -> Sizing:
    """Size a layout's runs for what each site feeds in. A run that has its cable already keeps it."""
    runs, catalogue = layout.runs, cabling.catalogue
    load_mw = radial.carried(np.append(np.zeros(runs.substations), power_mw))
    length_m = runs.length_m[radial.edge]
    use = trenches.use[radial.edge].tocoo()
    run, piece = use.coords
    circuits = np.bincount(piece, use.data, minlength=use.shape[1]).astype(np.int64)
    heaviest_mw = np.zeros(len(circuits))
    np.maximum.at(heaviest_mw, piece, load_mw[run])

    # As many circuits share a trench as still let the largest cable carry the heaviest of them.
    limits_mw = catalogue.capacity_mw.max() * catalogue.derating + SLACK_MW
    together = np.maximum(np.searchsorted(-limits_mw, -heaviest_mw, side="right"), 1)
    side_by_side = -(-circuits // together)
    # One cable serves a whole run, so the run's most crowded trench sizes it.
    derating = np.full(len(load_mw), catalogue.derating[0])
    np.minimum.at(derating, run, catalogue.derating[(circuits - 1) // side_by_side][piece])
    cable = catalogue.best_for(load_mw, derating)
    if layout.cable is not None:
        chosen = layout.cable[radial.edge]
        cable = np.where(chosen == UNSIZED, cable, chosen)

    piece_cost = segment_costs(ground, trenches.network.segments)
    branches = np.bincount(runs.ends.ravel(), minlength=len(runs.xy)) > 2
    has_junction = (radial.start >= runs.terminals) & branches[radial.start] & radial.is_fed
    return Sizing(
        load_mw=load_mw,
        length_m=length_m,
        cable=cable,
        capacity_mw=catalogue.capacity_mw[cable] * derating,
        cable_cost=catalogue.cost_per_m[cable] * length_m,
        trench_cost=use @ (piece_cost * side_by_side / circuits),
        junction_cost=np.where(has_junction, cabling.junction_cost, 0.0),
        lost_mwh=catalogue.lost_mwh[cable] * length_m * load_mw**2,
        trenches=trenches,
        circuits=circuits,
        side_by_side=side_by_side,
        piece_cost=piece_cost,
    )
