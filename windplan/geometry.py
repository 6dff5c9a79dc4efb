"""Plane geometry on arrays of points, as the farm, the ground and the routes all need it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from pcst.compiled import FloatArray, IntArray

# Points this near are one point: coordinates in files are rounded.
EXACT_M = 0.1
# In a drawing whose ends are all exact, a line that passes a site farther off than this does not serve it.
PASSING_M = 3.0


def lengths(xy: FloatArray, pairs: IntArray) -> FloatArray:
    """Return the distance between the two points of each pair."""
    return np.hypot(*(xy.take(pairs[:, 1], axis=0) - xy.take(pairs[:, 0], axis=0)).T)


def unique_pairs(pairs: IntArray) -> IntArray:
    """Return each unordered pair of two different points once, the lower first."""
    low, high = np.minimum(*pairs.T).astype(np.int64), np.maximum(*pairs.T)
    keys = np.sort((low << 32 | high)[low != high])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def renumbered(pairs: IntArray, fixed: int) -> tuple[IntArray, IntArray]:
    """Drop the points that no pair has, but for the first `fixed`. Return those kept, and the pairs among them."""
    is_kept = np.bincount(pairs.ravel(), minlength=fixed) > 0
    is_kept[:fixed] = True
    return np.flatnonzero(is_kept), (is_kept.cumsum() - 1)[pairs]


def delaunay_triangles(xy: FloatArray) -> IntArray:
    """Triangulate points inside three far ones, numbered after them, so that rows and single points work too."""
    reach = 20 * (np.ptp(xy, axis=0).max() + 1)
    frame = xy.mean(axis=0) + reach * np.array([[-1.0, -0.7], [1.1, -0.6], [0.1, 1.2]])
    return Delaunay(np.vstack([xy, frame])).simplices.astype(np.int64)


def delaunay_edges(xy: FloatArray) -> IntArray:
    """Return the pairs of points that are natural neighbours."""
    pairs = unique_pairs(delaunay_triangles(xy)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    return pairs[pairs[:, 1] < len(xy)]


def segments_of(lines: Any) -> tuple[FloatArray, IntArray]:
    """Return the straight pieces of lines or rings as rows of x0, y0, x1, y1, and the line that each is from."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    joined = (owner[1:] == owner[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    return np.hstack([xy[:-1], xy[1:]])[joined], owner[1:][joined]


def ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """Return the runs start, start + 1, ... of the given lengths, one after another."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def components(count: int, pairs: IntArray) -> IntArray:
    """Number the connected parts of a graph, for each of its `count` points."""
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(count, count)), directed=False)[1]


def steps_near(xy: FloatArray, bounds: Sequence[float], within_m: float = 0.0) -> IntArray:
    """Return the straight pieces of a line whose boxes come near a box, given as west, south, east and north."""
    low, high = np.reshape(bounds, (2, 2))
    overlaps = (np.maximum(xy[:-1], xy[1:]) >= low - within_m) & (np.minimum(xy[:-1], xy[1:]) <= high + within_m)
    return np.flatnonzero(overlaps[:, 0] & overlaps[:, 1])
