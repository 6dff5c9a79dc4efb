"""Find where runs cross each other: they meet, and each leaves on the other's far side."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pcst.compiled import FloatArray
from windplan.geometry import steps_near
from windplan.routing.graph import RouteGraph

# Runs this near each other have met.
_MEETING_M = 0.1
# Their order is read on a loop this far outside the place where they meet.
_LOOP_M = 0.5
# Cables that lie in one trench for longer than this may change sides in it.
_LEAST_SHARED_M = 10.0
_ONE_LINE_M = 0.03
# A line with no more points is not worth shortening.
_FEW_POINTS = 16


class CableCrossing(NamedTuple):
    """Two runs, and where and how steeply they cross."""

    runs: tuple[int, int]
    xy: FloatArray
    angle_deg: float


def find_cable_crossings(runs: RouteGraph, *, has_shared_trenches: bool, standing_runs: int = 0) -> list[CableCrossing]:
    """Return every crossing of two runs. The last so many stand already, and share no trench with the others."""
    lines = runs.lines()
    first, second = shapely.STRtree(lines).query(lines, "intersects")
    first, second = first[first < second], second[first < second]
    one = _parts_near(lines[first], lines[second])
    other = _parts_near(lines[second], lines[first])
    # Runs in one trench are alike where they meet a third, so each shape of a meeting is read once.
    new_runs = len(lines) - standing_runs
    may_share = has_shared_trenches & ((first < new_runs) == (second < new_runs))
    shape, _ = pd.factorize(
        shapely.to_wkb(one) + shapely.to_wkb(other) + np.where(may_share, b"1", b"0").astype(object)
    )
    example = np.unique(shape, return_index=True)[1]
    # Most that meet merely end at the same node.
    is_one_point = shapely.get_type_id(shapely.intersection(one[example], other[example])) == shapely.GeometryType.POINT
    has_common_end = (runs.ends[first, :, None] == runs.ends[second, None, :]).any(axis=(1, 2))
    pairs = np.flatnonzero(~(has_common_end & is_one_point[shape]))
    found = {
        each: list(_crossings_of(one[example[each]], other[example[each]], may_share[example[each]]))
        for each in np.unique(shape[pairs])
    }
    crossings = [
        CableCrossing((int(first[pair]), int(second[pair])), xy, angle_deg)
        for pair in pairs
        for xy, angle_deg in found[shape[pair]]
    ]
    if standing_runs:
        crossings += _through_junctions(runs, new_runs, {crossing.runs for crossing in crossings})
    return crossings


def _through_junctions(runs: RouteGraph, new_runs: int, known: set[tuple[int, int]]) -> Iterator[CableCrossing]:
    """Yield where a new run crosses what stands at a junction of either. No one run there goes on to the far side."""
    lines = runs.lines()
    junctions = shapely.points(runs.xy[runs.terminals :])
    for junction, passing in shapely.STRtree(lines).query(junctions, "dwithin", 2 * _MEETING_M).T.tolist():
        own, side = np.nonzero(runs.ends == runs.terminals + junction)
        pairs = [(min(run, passing), max(run, passing)) for run in own.tolist()]
        if not len(own) or (own[0] < new_runs) == (passing < new_runs) or known.intersection(pairs):
            continue
        outward = [shapely.get_coordinates(lines[run])[:: -1 if end else 1] for run, end in zip(own, side, strict=True)]
        for one, other in combinations(range(len(own)), 2):
            through = shapely.LineString([*outward[one][::-1], *outward[other][1:]])
            if crossing := next(_crossings_of(through, lines[passing], False), None):
                yield CableCrossing(pairs[one], *crossing)
                break


def _parts_near(lines: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return lines without those of their ends that lie far from their others."""
    parts = lines.copy()
    for pair in np.flatnonzero(shapely.get_num_points(lines) > _FEW_POINTS):
        xy = shapely.get_coordinates(lines[pair])
        near = steps_near(xy, others[pair].bounds, within_m=2 * (_MEETING_M + _LOOP_M))
        parts[pair] = shapely.linestrings(xy[near[0] : near[-1] + 2])
    return parts


def _crossings_of(
    one: shapely.LineString, other: shapely.LineString, may_share: bool
) -> Iterator[tuple[FloatArray, float]]:
    for meeting in shapely.get_parts(_around(one, _MEETING_M).intersection(_around(other, _MEETING_M))):
        # Round a long sliver, GEOS may add a speck of its own.
        loop = max(shapely.get_parts(_around(meeting, _LOOP_M)), key=shapely.area).exterior
        one_xy, other_xy = (shapely.get_coordinates(loop.intersection(line)) for line in (one, other))
        # A run that cuts the loop only once ends inside it.
        if len(one_xy) != 2 or len(other_xy) != 2:
            continue
        low, high = np.sort(loop.project(shapely.points(one_xy)))
        is_between = [low < place < high for place in loop.project(shapely.points(other_xy))]
        if is_between[0] == is_between[1]:
            continue
        if may_share and other.intersection(meeting).intersection(_around(one, _ONE_LINE_M)).length > _LEAST_SHARED_M:
            continue
        turn = np.angle((np.diff(one_xy, axis=0) @ (1, 1j)) / (np.diff(other_xy, axis=0) @ (1, 1j)), deg=True)[0]
        yield shapely.get_coordinates(meeting.representative_point())[0], float(90 - abs(abs(turn) - 90))


def _around(shape: shapely.Geometry, reach_m: float) -> shapely.Geometry:
    """Return a buffer with coarse corners. Round ones make that of a winding run slow to intersect."""
    return shape.buffer(reach_m, quad_segs=2)
