"""Give each run its cable, and share out what the trenches and junctions cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.ground import Ground, segment_costs
from windplan.model.catalogue import SLACK_MW, catalogue_of
from windplan.model.trenches import Trenches, shared_trenches
from windplan.project.settings import Settings
from windplan.routing.graph import RouteGraph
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


def size_runs(runs: RouteGraph, power_mw: FloatArray, ground: Ground, settings: Settings, tolerance_m: float) -> Sizing:
    """Size runs for what each site feeds in. `ground` prices the trench alone; runs within `tolerance_m` share one."""
    catalogue, rules, substations = catalogue_of(settings), settings.electrical, runs.terminals - len(power_mw)
    radial = Radial.of(runs, substations)
    trenches = shared_trenches(runs, tolerance_m if rules.share_trenches else None)
    load_mw, length_m = radial.carried(np.append(np.zeros(substations), power_mw)), runs.lengths_m()[radial.edge]
    use = trenches.use[radial.edge].tocoo()
    run, piece = use.coords
    circuits = np.bincount(piece, use.data, minlength=use.shape[1]).astype(np.int64)
    heaviest_mw = np.zeros(len(circuits))
    np.maximum.at(heaviest_mw, piece, load_mw[run])

    # As many circuits share a trench as still let the largest cable carry the heaviest of them.
    limits_mw = catalogue.capacity_mw.max() * catalogue.derating + SLACK_MW
    together = np.maximum(np.searchsorted(-limits_mw, -heaviest_mw, side="right"), 1)
    side_by_side = -(-circuits // together)
    derating = np.full(len(load_mw), catalogue.derating[0])
    np.minimum.at(derating, run, catalogue.derating[(circuits - 1) // side_by_side][piece])

    cable, piece_cost = catalogue.best_for(load_mw, derating), segment_costs(ground, trenches.network.segments)
    branches = np.bincount(runs.ends.ravel(), minlength=len(runs.xy)) > 2
    return Sizing(
        load_mw,
        length_m,
        cable,
        catalogue.capacity_mw[cable] * derating,
        catalogue.cost_per_m[cable] * length_m,
        use @ (piece_cost * side_by_side / circuits),
        np.where((radial.start >= runs.terminals) & branches[radial.start] & radial.is_fed, rules.junction_cost, 0.0),
        catalogue.lost_mwh[cable] * length_m * load_mw**2,
        trenches,
        circuits,
        side_by_side,
        piece_cost,
    )
