"""Keep polished trenches from grazing dear ground so closely that the output's rounding would put them in it."""

from __future__ import annotations

from collections.abc import Iterator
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
    xy, pairs = network.xy, network.pairs

    def costs_as_written(points: FloatArray) -> FloatArray:
        rounded = frame.to_local(frame.to_lonlat(points[network.terminals :]))
        return segment_costs(lenient, np.vstack([points[: network.terminals], rounded])[pairs])

    enough = segment_costs(ground, xy[pairs]) + ground.cost_per_m
    written = costs_as_written(xy)
    # Moving one trench may make its neighbour graze.
    for _ in range(_ROUNDS):
        for trench in np.flatnonzero(np.isfinite(written) & (written > enough)):
            # Any move changes the length a little, which alone must not count as a gain.
            best_gain = ground.cost_per_m * _LEAST_GAIN_M
            before = written
            for moved in _moves(xy, pairs[trench], network.terminals):
                trial = costs_as_written(moved)
                changed = trial != before
                gain = (before[changed] - trial[changed]).sum()
                if gain > best_gain and np.isfinite(segment_costs(ground, moved[pairs])).all():
                    xy, written = moved, trial
                    best_gain = gain
    return replace(network, xy=xy)


def _moves(xy: FloatArray, ends: IntArray, terminals: int) -> Iterator[FloatArray]:
    """Yield the points with the free ends of one trench moved a step to its left, and to its right."""
    span = xy[ends[1]] - xy[ends[0]]
    for side in (-1, 1):
        moved = xy.copy()
        moved[ends[ends >= terminals]] += side * _STEP_M * span[::-1] * (-1, 1) / np.hypot(*span)
        yield moved
