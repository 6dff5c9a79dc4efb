"""Give each run its cable, and share out what the trenches and junctions cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.model.cabling import Cabling
from windplan.model.catalogue import SLACK_MW
from windplan.model.layout import UNSIZED, Layout
from windplan.model.load_flow import Flow, load_flow
from windplan.model.rings import backup_loads_mw
from windplan.model.trenches import Trenches
from windplan.model.voltage import cables_within_limit
from windplan.routing.radial import Radial


@dataclass(frozen=True, eq=False)
class Sizing:
    """The electrical design of some runs. The first arrays are by run, in the order of their `Radial`."""

    load_mw: FloatArray
    backup_mw: FloatArray
    """What it carries after the worst fault of its ring."""
    length_m: FloatArray
    cable: IntArray
    capacity_mw: FloatArray
    cable_cost: FloatArray
    trench_cost: FloatArray
    junction_cost: FloatArray
    has_bay: BoolArray
    bay_cost: FloatArray
    lost_mwh: FloatArray
    flow: Flow
    trenches: Trenches
    circuits: IntArray
    """By piece, like the rest."""
    side_by_side: IntArray
    """How many trenches its circuits need."""
    piece_cost: FloatArray
    """That of one of them."""

    @property
    def cost(self) -> FloatArray:
        return self.cable_cost + self.trench_cost + self.junction_cost + self.bay_cost

    @property
    def has_shared_trenches(self) -> bool:
        return bool((self.circuits > self.side_by_side).any())


def size_runs(
    layout: Layout,
    radial: Radial,
    trenches: Trenches,
    power_mw: FloatArray,
    piece_cost: FloatArray,
    cabling: Cabling,
    standing: Sizing | None = None,
) -> Sizing:
    """Size a layout's runs for what each site feeds in. A run that has its cable already keeps it.

    The last runs and pieces of trench may be those of a `standing` network. They cost nothing, and lie as they did.
    """
    runs, catalogue = layout.runs, cabling.catalogue
    fed_in_mw = np.append(np.zeros(runs.substations), power_mw)
    load_mw = radial.carried(fed_in_mw)
    backup_mw = backup_loads_mw(radial, load_mw, cabling.ring_backup)
    needed_mw = np.maximum(load_mw, backup_mw)
    length_m = runs.length_m[radial.edge]
    use = trenches.use[radial.edge].tocoo()
    run, piece = use.coords
    circuits = np.bincount(piece, use.data, minlength=use.shape[1]).astype(np.int64)
    heaviest_mw = np.zeros(len(circuits))
    np.maximum.at(heaviest_mw, piece, needed_mw[run])

    # As many circuits share a trench as still let the largest cable carry the heaviest of them.
    limits_mw = catalogue.largest_mw * catalogue.derating + SLACK_MW
    together = np.maximum(np.searchsorted(-limits_mw, -heaviest_mw, side="right"), 1)
    side_by_side = -(-circuits // together)
    if standing:
        side_by_side[len(circuits) - len(standing.circuits) :] = standing.side_by_side
    # One cable serves a whole run, so the run's most crowded trench sizes it.
    derating = np.full(len(load_mw), catalogue.derating[0])
    np.minimum.at(derating, run, catalogue.derating[(circuits - 1) // side_by_side][piece])
    costs = catalogue.life_costs_per_m(load_mw, needed_mw, derating)
    cable = catalogue.cheapest(costs)
    is_settled = np.isinf(costs).all(axis=1)
    if layout.cable is not None:
        chosen = layout.cable[radial.edge]
        cable = np.where(chosen == UNSIZED, cable, chosen)
        is_settled |= chosen != UNSIZED
    if cabling.most_rise_pct:
        options = np.where(np.isfinite(costs), np.nan_to_num(costs, posinf=0) * length_m[:, None], np.inf)
        options[is_settled] = np.inf
        options[is_settled, cable[is_settled]] = 0.0
        rises_pct = (load_mw * length_m)[:, None] * catalogue.rise_pct
        cable = cables_within_limit(radial, cable, options, rises_pct, cabling.most_rise_pct)

    is_new = ~layout.stands[radial.edge]
    branches = np.bincount(runs.ends.ravel(), minlength=len(runs.xy)) > 2
    has_junction = (radial.start >= runs.terminals) & branches[radial.start] & radial.is_fed
    has_bay = (radial.end < runs.substations) & (radial.is_fed | radial.is_tie)
    return Sizing(
        load_mw=load_mw,
        backup_mw=backup_mw,
        length_m=length_m,
        cable=cable,
        capacity_mw=catalogue.capacity_mw[cable] * derating,
        cable_cost=catalogue.cost_per_m[cable] * length_m * is_new,
        trench_cost=use @ (piece_cost * side_by_side / circuits),
        junction_cost=np.where(has_junction & is_new, cabling.junction_cost, 0.0),
        has_bay=has_bay,
        bay_cost=np.where(has_bay & is_new, cabling.feeder_cost, 0.0),
        lost_mwh=catalogue.lost_mwh[cable] * length_m * load_mw**2,
        flow=load_flow(radial, fed_in_mw, catalogue.ohm_per_m[cable] * length_m, cabling),
        trenches=trenches,
        circuits=circuits,
        side_by_side=side_by_side,
        piece_cost=piece_cost,
    )
