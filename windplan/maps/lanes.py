"""Lanes for circuits that follow the same line, so that the page can draw them side by side."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
import shapely
from scipy.spatial import KDTree

from windplan.maps.packing import unwrapped

_SAME_LINE_M = 1.0
_METRES_PER_DEGREE = 111_320.0

Point = tuple[float, float]


def in_lanes(lines: np.ndarray, ranks: list[int], centre_lon: float) -> tuple[np.ndarray, list[list[float]]]:
    """Return each line of WGS84 cut into parts, and each part's lane: how many places it lies left of the middle.

    Where lines run together, those of higher rank lie further left.
    """
    if not len(lines):
        return lines, []
    lonlat, owner = shapely.get_coordinates(lines, return_index=True)
    scale = _METRES_PER_DEGREE * np.array([math.cos(math.radians(lonlat[0, 1])), 1])
    xy = np.column_stack([unwrapped(lonlat[:, 0], centre_lon), lonlat[:, 1]]) * scale
    steps = [list(pairwise(path)) for path in _with_shared_points(xy, owner)]
    lane = _lanes(steps, ranks)
    shapes, lanes = [], []
    for line, own in enumerate(steps):
        placed = [(lane[line, step], step) for step in own]
        parts = [(key, [step for _, step in part]) for key, part in groupby(placed, itemgetter(0))]
        paths = [np.array([part[0][0], *(end for _, end in part)]) / scale for _, part in parts]
        shapes.append(shapely.MultiLineString(paths))
        lanes.append([key for key, _ in parts])
    return np.array(shapes, object), lanes


def _with_shared_points(xy: np.ndarray, owner: np.ndarray) -> list[list[Point]]:
    """Return the lines so that those that run together have the same points there."""
    leader = np.arange(len(xy))
    for low, high in sorted(KDTree(xy).query_pairs(_SAME_LINE_M)):
        if leader[low] == low and leader[high] == high:
            leader[high] = low
    points = np.unique(leader)
    starts = np.flatnonzero(owner[1:] == owner[:-1])
    segments = shapely.linestrings(np.stack([xy[leader[starts]], xy[leader[starts + 1]]], axis=1))
    segment, near = shapely.STRtree(shapely.points(xy[points])).query(segments, "dwithin", _SAME_LINE_M)
    point = points[near]
    # Each line takes in the points beside it that it lacks, each in the nearest of its segments.
    spots = shapely.points(xy[point])
    line_and_point = owner[starts[segment]] * len(xy) + point
    nearest_first = np.argsort(shapely.distance(segments[segment], spots), kind="stable")
    taken = nearest_first[np.unique(line_and_point[nearest_first], return_index=True)[1]]
    taken = taken[~np.isin(line_and_point[taken], owner * len(xy) + leader)]
    after_vertex = np.concatenate([np.arange(len(xy)), starts[segment[taken]]])
    along_m = np.concatenate(
        [np.full(len(xy), -1.0), shapely.line_locate_point(segments[segment[taken]], spots[taken])]
    )
    order = np.lexsort((along_m, after_vertex))
    path_xy = xy[np.concatenate([leader, point[taken]])[order]]
    paths = np.split(path_xy, np.flatnonzero(np.diff(owner[after_vertex[order]])) + 1)
    return [[(x, y) for x, y in path.tolist()] for path in paths]


def _lanes(steps: list[list[tuple[Point, Point]]], ranks: list[int]) -> dict[tuple[int, tuple[Point, Point]], float]:
    users = defaultdict(list)
    for line in sorted(range(len(steps)), key=ranks.__getitem__):
        for step in steps[line]:
            users[frozenset(step)].append((line, step))
    # Left is the first line's left, which is the right of a line that runs against it.
    return {
        (line, step): (place - (len(together) - 1) / 2) * (1 if step == together[0][1] else -1)
        for together in users.values()
        for place, (line, step) in enumerate(together)
    }
