"""Let trenches that leave a point at a narrow angle begin as one. The polish then finds where they part.

The search can fork a trench only at a node of its graph, and the best place for a fork depends on the cables in it.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from pcst.compiled import FloatArray
from windplan.design.paths import Paths
from windplan.ground import Ground, segment_costs

# A new fork lies at this share of the shorter of its two trenches.
_FIRST_SHARE = 0.2
# It must save this share of the trench's price for each metre that it is pulled out.
_LEAST_PULL = 0.05


def with_forks(paths: Paths, ground: Ground) -> Paths | None:
    """Return the paths with a fork at each point where one would pay on open ground, or None if there is none."""
    cables_per_m: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for points, per_m in zip(paths.points, paths.cable_per_m.tolist(), strict=True):
        for first, second in pairwise(points):
            cables_per_m[first][second] += per_m
            cables_per_m[second][first] += per_m

    fork_on: dict[tuple[int, int], int] = {}
    fork_xy: list[FloatArray] = []
    for point, onward in cables_per_m.items():
        pair = _pair_that_pulls_most(paths, point, onward, ground.cost_per_m)
        if pair is None:
            continue
        spans = paths.xy[list(pair)] - paths.xy[point]
        lengths_m = np.hypot(*spans.T)
        place = paths.xy[point] + _FIRST_SHARE * lengths_m.min() * (spans / lengths_m[:, None]).mean(axis=0)
        trenches = np.hstack([paths.xy[[point, *pair]], np.tile(place, (3, 1))])
        if np.isfinite(segment_costs(ground, trenches)).all():
            fork_on[point, pair[0]] = fork_on[point, pair[1]] = len(paths.xy) + len(fork_xy)
            fork_xy.append(place)
    if not fork_xy:
        return None

    forked = []
    for points in paths.points:
        forked.append(points[:1])
        for first, second in pairwise(points):
            forked[-1] += [fork_on[piece] for piece in ((first, second), (second, first)) if piece in fork_on]
            forked[-1].append(second)
    # A run that came in by one of the two trenches and left by the other now turns at the fork.
    forked = [_without_turning_back(points) for points in forked]
    return replace(paths, points=forked, xy=np.vstack([paths.xy, fork_xy]))


def _pair_that_pulls_most(
    paths: Paths, point: int, onward: dict[int, float], trench_per_m: float
) -> tuple[int, int] | None:
    """Each trench pulls on a fork with what a metre of it costs, and the shared one holds it back with its own."""
    spans = {other: complex(*(paths.xy[other] - paths.xy[point])) for other in onward}
    pulls = {other: (trench_per_m + onward[other]) * span / abs(span) for other, span in spans.items() if span}
    gains = {
        (one, other): abs(pulls[one] + pulls[other]) - (trench_per_m + onward[one] + onward[other])
        for one, other in combinations(pulls, 2)
    }
    best = max(gains, key=gains.__getitem__, default=None)
    return best if best is not None and gains[best] > _LEAST_PULL * trench_per_m else None


def _without_turning_back(points: list[int]) -> list[int]:
    kept: list[int] = []
    for point in points:
        if len(kept) > 1 and kept[-2] == point:
            kept.pop()
        else:
            kept.append(point)
    return kept
