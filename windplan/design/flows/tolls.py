"""Prices for the spare capacity of the cables that stand, by which the ascent knows that taps are not free.

Give each run that stands any price for a MW. No plan adds more to a run than it has spare, so charging every site the
prices on its way home, and giving back the price of all that is spare, makes no plan dearer. Good prices are the duals
of a transport problem, in which each site goes straight to an outlet at one cost a metre.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcst import linear
from pcst.compiled import FloatArray
from windplan.design.taps import Taps
from windplan.model.catalogue import SLACK_MW


class Tolls(NamedTuple):
    """A plan's bays and added losses cost at least `per_mw` for the power at each outlet, less the `rebate`."""

    per_mw: FloatArray
    rebate: float


def tolls_for(taps: Taps, power_mw: FloatArray, worth: FloatArray, way_costs: FloatArray, bay_per_mw: float) -> Tolls:
    """Return tolls for some sites, given about what the way from each to each outlet costs. May raise SolverError."""
    least_mw = float(power_mw.min())
    # A load of x adds x^2, and is at least the smallest turbine.
    per_mw = taps.on_way @ (taps.ways["loss_per_mw"] + least_mw * taps.ways["loss_per_mw2"])
    per_mw[: taps.substations] = bay_per_mw
    is_shared = taps.on_way.any(axis=0)
    on_way = taps.on_way[:, is_shared].astype(np.float64)
    spare_mw = taps.ways["spare_mw"][is_shared] + SLACK_MW
    if least_mw == power_mw.max() > 0:
        spare_mw = spare_mw // least_mw * least_mw

    sites, outlets = way_costs.shape
    is_open = (taps.bays > 0) & np.isfinite(way_costs)
    costs = np.where(is_open, way_costs + np.outer(power_mw, per_mw) - worth[:, None], 0.0)
    once = sparse.kron(sparse.eye_array(sites), np.ones((1, outlets)))
    carried = sparse.kron(power_mw[None], sparse.csr_array(on_way.T))
    program = linear.Program(
        cost=costs.ravel(),
        offset=0.0,
        lower=np.zeros(costs.size),
        upper=np.where(is_open.ravel(), 2.0, 0.0),
        matrix=sparse.vstack([once, carried], format="csr"),
        row_lower=np.full(sites + len(spare_mw), -np.inf),
        row_upper=np.append(np.ones(sites), spare_mw),
    )
    highs = linear.load(program, scale=program.scale)
    linear.solve(highs)
    prices = (-np.array(highs.getSolution().row_dual)[sites:] * program.scale).clip(0)
    per_mw += on_way @ prices
    # Nothing ends at a substation with no free bay, so any toll will do there.
    per_mw[taps.bays == 0] = max(per_mw.max(), worth.max() / max(least_mw, SLACK_MW))
    return Tolls(per_mw, float(prices @ spare_mw))
