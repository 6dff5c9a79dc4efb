"""Lead one run round one zone: the clearance of a turbine, or those of several that overlap."""

from __future__ import annotations

import math

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.geometry import steps_near
from windplan.ground import Ground, segment_costs
from windplan.model.clearance import MARGIN_M
from windplan.model.wide_ways import Surroundings, wide_ways

# A run through the centre of a turbine is moved aside by this much, to tell which way round it goes.
ASIDE_M = 0.01
LEFT, RIGHT = 1, 2


class PointPool:
    """A list of points that grows. A place that is added twice is one point, so that runs stay in one trench."""

    def __init__(self, xy: FloatArray) -> None:
        self._room = xy.copy()
        self._count = len(xy)
        self._numbers: dict[tuple[float, ...], int] = {}

    @property
    def xy(self) -> FloatArray:
        return self._room[: self._count]

    def add(self, xy: FloatArray) -> int:
        place = tuple(xy.round(3).tolist())
        if place not in self._numbers:
            if self._count == len(self._room):
                self._room = np.vstack([self._room, np.empty_like(self._room)])
            self._numbers[place] = self._count
            self._room[self._count] = place
            self._count += 1
        return self._numbers[place]

    def at(self, points: list[int]) -> FloatArray:
        return self._room[points]


def cut_at(pool: PointPool, points: list[int], edge: shapely.LinearRing) -> tuple[list[int], list[tuple[int, int]]]:
    """Return a run with a point wherever it meets an edge, and the first and last place of each stretch inside it."""
    xy = pool.at(points)
    near = steps_near(xy, edge.bounds)
    meetings = shapely.intersection(shapely.linestrings(np.stack([xy[near], xy[near + 1]], axis=1)), edge)
    cut: list[int] = []
    copied = 0
    for step, meeting in zip(near.tolist(), meetings, strict=True):
        cut += points[copied : step + 1]
        copied = step + 1
        found = shapely.get_coordinates(meeting)
        for place in found[np.argsort(np.hypot(*(found - xy[step]).T))]:
            if min(math.dist(place, pool.xy[cut[-1]]), math.dist(place, xy[step + 1])) > ASIDE_M:
                cut.append(pool.add(place))
    cut += points[copied:]
    xy = pool.at(cut)
    near = steps_near(xy, edge.bounds)
    inside = near[shapely.contains_xy(shapely.Polygon(edge).buffer(-ASIDE_M), (xy[near] + xy[near + 1]) / 2)]
    stretches = np.split(inside, np.flatnonzero(np.diff(inside) > 1) + 1)
    return cut, [(int(steps[0]), int(steps[-1]) + 1) for steps in stretches if len(steps)]


def straight_to(pool: PointPool, points: list[int], disc: shapely.Polygon, ground: Ground) -> list[int]:
    """Return a run that goes straight between its own turbine and the edge of its clearance."""
    cut, stretches = cut_at(pool, points, disc.exterior)
    for first, last in reversed(stretches):
        if is_open(pool.at([cut[first], cut[last]]), ground):
            del cut[first + 1 : last]
    return cut


def led_round(
    pool: PointPool,
    points: list[int],
    edge: shapely.LinearRing,
    towers_xy: FloatArray,
    ground: Ground,
    ways_round: list[list[int]],
    side: int | None,
) -> list[int]:
    """Return a run that follows an edge in place of entering it: if it can, on `side` or else the one it was on."""
    cut, stretches = cut_at(pool, points, edge)
    corners = shapely.get_coordinates(edge)[:-1]
    along_m = edge.project(shapely.points(corners))
    for first, last in reversed(stretches):
        through = pool.at(cut[first : last + 1])
        if (edge.distance(shapely.points(through[[0, -1]])) > 2 * ASIDE_M).any():
            # It ends in there, at a terminal that stands too near.
            continue
        entry_m, exit_m = edge.project(shapely.points(through[[0, -1]]))
        ways = []
        for direction in (1, -1):
            ahead_m = direction * (along_m - entry_m) % edge.length
            passed = np.flatnonzero(
                (ahead_m > ASIDE_M) & (ahead_m < direction * (exit_m - entry_m) % edge.length - ASIDE_M)
            )
            ways.append(np.vstack([through[0], corners[passed[np.argsort(ahead_m[passed])]], through[-1]]))
        if side is None:
            ways.sort(key=lambda way: (_towers_between(through, way, towers_xy), len(way)))
        elif edge.is_ccw == (side == LEFT):
            # To pass on the left is to go clockwise.
            ways.reverse()
        way = next((way for way in ways if is_open(way, ground)), None)
        if way is not None:
            cut[first + 1 : last] = [pool.add(corner) for corner in way[1:-1]]
            ways_round.append(cut[first : first + len(way)])
    return cut


def led_wide(
    pool: PointPool, points: list[int], around: Surroundings, ways_round: list[list[int]], side: int | None
) -> list[int]:
    """Return a run that, if it still comes too near a turbine, goes round it farther out where it can."""
    tower = shapely.Point(around.tower_xy)

    def is_too_near(stretch: list[int]) -> bool:
        return bool(tower.distance(shapely.LineString(pool.at(stretch))) < around.clearance_m - MARGIN_M)

    if not is_too_near(points):
        return points
    for window in around.windows():
        cut, stretches = cut_at(pool, points, window.exterior)
        for first, last in reversed(stretches):
            through = pool.at(cut[first : last + 1])
            if not is_too_near(cut[first : last + 1]):
                continue
            left_and_right = wide_ways(around, window, through[[0, -1]])
            ways = [way for way in left_and_right[:: -1 if side == RIGHT else 1] if way is not None]
            if side is None:
                ways.sort(key=lambda way: _towers_between(through, way, around.tower_xy[None]))
            if ways:
                cut[first + 1 : last] = [pool.add(corner) for corner in ways[0][1:-1]]
                ways_round.append(cut[first : first + len(ways[0])])
        if not is_too_near(cut):
            return cut
    return points


def _towers_between(one: FloatArray, other: FloatArray, towers_xy: FloatArray) -> int:
    """Return how many towers two ways with the same ends pass on different sides."""
    loop = (np.vstack([one, other[::-1]])[:, None] - towers_xy) @ (1, 1j)
    return int((np.abs(np.angle(loop[1:] * loop[:-1].conj()).sum(axis=0)) > np.pi).sum())


def is_open(xy: FloatArray, ground: Ground) -> bool:
    return bool(np.isfinite(segment_costs(ground, np.hstack([xy[:-1], xy[1:]]))).all())
