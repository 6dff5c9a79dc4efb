"""Find where runs cross each other: they meet, and each leaves on the other's far side."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.routing.graph import RouteGraph

# Runs this near each other have met.
_MEETING_M = 0.1
# Their order is read on a loop this far outside the place where they meet.
_LOOP_M = 0.5
# Cables that lie in one trench for longer than this may change sides in it.
_LEAST_SHARED_M = 10.0
_ONE_LINE_M = 0.03


class CableCrossing(NamedTuple):
    """Two runs, and where and how steeply they cross."""

    runs: tuple[int, int]
    xy: FloatArray
    angle_deg: float


def find_cable_crossings(runs: RouteGraph, *, has_shared_trenches: bool) -> list[CableCrossing]:
    """Return every crossing of two runs."""
    lines = runs.lines()
    first, second = shapely.STRtree(lines).query(lines, "intersects")
    first, second = first[first < second], second[first < second]
    # Most that meet merely end at the same node.
    common = shapely.intersection(lines[first], lines[second])
    has_common_end = (runs.ends[first, :, None] == runs.ends[second, None, :]).any(axis=(1, 2))
    may_cross = ~(has_common_end & (shapely.get_type_id(common) == shapely.GeometryType.POINT))
    return [
        CableCrossing((one, other), xy, angle_deg)
        for one, other in zip(first[may_cross].tolist(), second[may_cross].tolist(), strict=True)
        for xy, angle_deg in _crossings_of(lines[one], lines[other], has_shared_trenches)
    ]


def _crossings_of(
    one: shapely.LineString, other: shapely.LineString, may_share: bool
) -> Iterator[tuple[FloatArray, float]]:
    for meeting in shapely.get_parts(one.buffer(_MEETING_M).intersection(other.buffer(_MEETING_M))):
        # Round a long sliver, GEOS may add a speck of its own.
        loop = max(shapely.get_parts(meeting.buffer(_LOOP_M)), key=shapely.area).exterior
        one_xy, other_xy = (shapely.get_coordinates(loop.intersection(line)) for line in (one, other))
        # A run that cuts the loop only once ends inside it.
        if len(one_xy) != 2 or len(other_xy) != 2:
            continue
        low, high = np.sort(loop.project(shapely.points(one_xy)))
        is_between = [low < place < high for place in loop.project(shapely.points(other_xy))]
        if is_between[0] == is_between[1]:
            continue
        if may_share and other.intersection(meeting).intersection(one.buffer(_ONE_LINE_M)).length > _LEAST_SHARED_M:
            continue
        turn = np.angle((np.diff(one_xy, axis=0) @ (1, 1j)) / (np.diff(other_xy, axis=0) @ (1, 1j)), deg=True)[0]
        yield shapely.get_coordinates(meeting.representative_point())[0], float(90 - abs(abs(turn) - 90))
