"""Keep polished trenches from grazing dear ground so closely that the output's rounding would put them in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.farm.frame import LocalFrame
from windplan.ground import Ground, segment_costs
from windplan.ground.banks import NO_BANKS
from windplan.ground.build import SAME_LINE_M
from windplan.routing.network import Network

_STEP_M = 0.04
_LEAST_GAIN_M = 0.25
_ROUNDS = 2


def clear_of_edges(network: Network, ground: Ground, frame: LocalFrame) -> Network:
    """Move a little aside each trench that would cost over a metre's worth more once its ends are rounded."""
    lenient = ground._replace(tolerance_m=SAME_LINE_M, banks=NO_BANKS)
    xy, pairs = network.xy.copy(), network.pairs

    def costs_as_written(trenches: IntArray) -> FloatArray:
        ends = xy[pairs[trenches]]
        is_free = pairs[trenches] >= network.terminals
        ends[is_free] = frame.to_local(frame.to_lonlat(ends[is_free]))
        return segment_costs(lenient, ends)

    enough = segment_costs(ground, xy[pairs]) + ground.cost_per_m
    written = costs_as_written(np.arange(len(pairs)))
    # Moving one trench may make its neighbour graze.
    for _ in range(_ROUNDS):
        for trench in np.flatnonzero(np.isfinite(written) & (written > enough)):
            free = pairs[trench][pairs[trench] >= network.terminals]
            moving = np.flatnonzero(np.isin(pairs.ravel(), free).reshape(-1, 2).any(axis=1))
            # Any move changes the length a little, which alone must not count as a gain.
            best_gain = ground.cost_per_m * _LEAST_GAIN_M
            before = written[moving]
            best_xy = xy[free]
            for place in xy[free] + _steps_aside(xy[pairs[trench]])[:, None]:
                xy[free] = place
                trial = costs_as_written(moving)
                changed = trial != before
                gain = (before[changed] - trial[changed]).sum()
                if gain > best_gain and np.isfinite(segment_costs(ground, xy[pairs[moving]])).all():
                    written[moving] = trial
                    best_xy = place
                    best_gain = gain
            xy[free] = best_xy
    return replace(network, xy=xy)


def _steps_aside(ends: FloatArray) -> FloatArray:
    """Return a step to the right of a trench, and one to its left."""
    span = ends[1] - ends[0]
    return np.outer((-1, 1), _STEP_M * span[::-1] * (-1, 1) / np.hypot(*span))
