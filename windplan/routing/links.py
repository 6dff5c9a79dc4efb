"""Straight links over open ground: from a point to the nearest one in sight in each direction (a Yao graph)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from windplan.ground import Ground, segment_costs

MOST_NEIGHBOURS_IN_ALL = 2_000_000
TRIES_PER_CONE = 4


def cone_links(
    ground: Ground, xy: FloatArray, sources: IntArray, targets: IntArray, cones: int, *, nearest: int
) -> IntArray:
    """Link each source to the nearest target in sight in each of `cones` directions, among its `nearest` targets."""
    if not len(sources) or not len(targets):
        return np.empty((0, 2), np.int64)
    nearest = min(len(targets), nearest, max(2 * cones, MOST_NEIGHBOURS_IN_ALL // len(sources)))
    around = targets[KDTree(xy[targets]).query(xy[sources], k=nearest)[1].reshape(len(sources), nearest)]
    dx, dy = xy[around, 0] - xy[sources, :1], xy[around, 1] - xy[sources, 1:]
    # The cones are turned a little, so that the rows of a regular layout do not lie on their edges.
    cone = ((np.arctan2(dy, dx) + 7.0) * (cones / (2 * np.pi))).astype(np.int64) % cones
    cone[(dx == 0) & (dy == 0)] = cones
    others = around != sources[:, None]
    slot = (cone + (cones + 1) * np.arange(len(sources))[:, None])[others]
    target = around[others]

    links = []
    for _ in range(TRIES_PER_CONE):
        first = np.full(len(sources) * (cones + 1), len(slot))
        np.minimum.at(first, slot, np.arange(len(slot)))
        tried = first[first < len(slot)]
        pairs = np.column_stack([sources[slot[tried] // (cones + 1)], target[tried]])
        in_sight = np.isfinite(segment_costs(ground, xy[pairs]))
        links.append(pairs[in_sight])
        waiting = np.zeros(len(first), bool)
        waiting[slot[tried[~in_sight]]] = True
        left = waiting[slot]
        left[tried] = False
        slot, target = slot[left], target[left]
    return np.vstack(links)
