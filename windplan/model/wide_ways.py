"""Ways round a turbine for a run that cannot follow the edge of its clearance, as where a stream flows through that.

They are shortest paths among points on circles round the turbine, inside a window that is widened until there is one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from pcst.compiled import FloatArray
from windplan.ground import Ground, segment_costs

# In clearances. The first window lies within what a cable that must keep to corridors may leave them for.
_WINDOWS = (1.9, 4.0, 8.0)
# No turbine farther off than this can be in the way.
REACH = _WINDOWS[-1] + 2
_CIRCLES = (1.05, 1.4, 1.85, 2.7, 3.9, 5.6, 7.9)
_POINTS_ON_A_CIRCLE = 16


class Surroundings(NamedTuple):
    """A turbine to go round, all the turbines that the run must keep clear of, and the ground."""

    tower_xy: FloatArray
    passed_xy: FloatArray
    clearance_m: float
    ground: Ground
    keeps_to_corridors: bool

    def windows(self) -> list[shapely.Polygon]:
        """Return the discs within which a run may leave its line, the smallest first."""
        radii = _WINDOWS[:1] if self.keeps_to_corridors else _WINDOWS
        return [shapely.Point(self.tower_xy).buffer(radius * self.clearance_m) for radius in radii]


def wide_ways(around: Surroundings, window: shapely.Polygon, ends: FloatArray) -> list[FloatArray | None]:
    """Return the cheapest way between two ends that passes on the turbine's left, and that on its right, or None."""
    if (np.linalg.norm(ends[:, None] - around.passed_xy, axis=2) < around.clearance_m).any():
        return [None, None]
    circles = _points_round(around.tower_xy, around.clearance_m)
    xy = np.vstack([ends, circles[shapely.contains_xy(window, circles)]])
    pairs = np.column_stack(np.triu_indices(len(xy), 1))
    lines = shapely.linestrings(xy[pairs])
    # The length decides where a trench is free.
    cost = segment_costs(around.ground, xy[pairs]) + shapely.length(lines)
    is_open = np.isfinite(cost) & ~shapely.dwithin(shapely.multipoints(around.passed_xy), lines, around.clearance_m)

    # A ray from the turbine, midway between the ends, bars the ways on its side.
    back, onward = np.angle((ends - around.tower_xy) @ (1, 1j))
    left = onward + (back - onward) % (2 * np.pi) / 2
    to_the_left = window.length * np.array([np.cos(left), np.sin(left)])
    ways = []
    for barred in (-to_the_left, to_the_left):
        usable = is_open & ~shapely.intersects(lines, shapely.LineString([around.tower_xy, around.tower_xy + barred]))
        ways.append(_shortest_way(xy, sparse.csr_array((cost[usable], pairs[usable].T), shape=(len(xy), len(xy)))))
    return ways


def has_wide_way(around: Surroundings, line: shapely.LineString) -> bool:
    """Tell whether a run that comes too near the turbine could go round it."""
    tower = shapely.Point(around.tower_xy)
    for window in around.windows():
        stretches = shapely.get_parts(shapely.line_merge(line.intersection(window)))
        ends = shapely.get_coordinates(min(stretches, key=tower.distance, default=line))[[0, -1]]
        if any(way is not None for way in wide_ways(around, window, ends)):
            return True
    return False


def _points_round(tower_xy: FloatArray, clearance_m: float) -> FloatArray:
    """Each circle is turned a little against the last, for more directions in which to cross a line."""
    turns = np.arange(_POINTS_ON_A_CIRCLE) + np.arange(len(_CIRCLES))[:, None] / len(_CIRCLES)
    offsets = (clearance_m * np.array(_CIRCLES)[:, None] * np.exp(2j * np.pi * turns / _POINTS_ON_A_CIRCLE)).ravel()
    return (tower_xy + np.column_stack([offsets.real, offsets.imag])).round(3)


def _shortest_way(xy: FloatArray, costs: sparse.csr_array) -> FloatArray | None:
    """Return the way from the first point to the second."""
    # Older releases of scipy's graph routines take only 32-bit indices.
    costs.indices, costs.indptr = costs.indices.astype(np.int32), costs.indptr.astype(np.int32)
    distance, towards_end = dijkstra(costs, directed=False, indices=1, return_predecessors=True)
    if np.isinf(distance[0]):
        return None
    way = [0]
    while way[-1] != 1:
        way.append(towards_end[way[-1]])
    return xy[way]
