"""Keep polished trenches from grazing dear ground so closely that the output's rounding would put them in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcst.compiled import FloatArray
from windplan.farm.frame import LocalFrame
from windplan.ground import Ground, segment_costs
from windplan.ground.banks import NO_BANKS
from windplan.ground.build import SAME_LINE_M
from windplan.routing.network import Network

_STEP_M = 0.04


def clear_of_edges(network: Network, ground: Ground, frame: LocalFrame) -> Network:
    """Move a little aside each trench that would cost over a metre's worth more once its ends are rounded."""
    lenient = ground._replace(tolerance_m=SAME_LINE_M, banks=NO_BANKS)
    xy, pairs = network.xy, network.pairs

    def costs_as_written(points: FloatArray) -> FloatArray:
        return segment_costs(lenient, frame.to_local(frame.to_lonlat(points))[pairs])

    exact, written = segment_costs(ground, xy[pairs]), costs_as_written(xy)
    for trench in np.flatnonzero(np.isfinite(written) & (written > exact + ground.cost_per_m)):
        ends = pairs[trench]
        span = xy[ends[1]] - xy[ends[0]]
        for side in (-1, 1):
            moved = xy.copy()
            moved[ends[ends >= network.terminals]] += side * _STEP_M * span[::-1] * (-1, 1) / np.hypot(*span)
            trial = costs_as_written(moved)
            changed = trial != written
            if trial[changed].sum() < written[changed].sum() and np.isfinite(segment_costs(ground, moved[pairs])).all():
                xy, written = moved, trial
                break
    return replace(network, xy=xy)
