"""Add vertices to long edges, which are straight in their layer's own CRS and curved in any other."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import BoolArray, FloatArray

# An edge that bows less is left alone. A GIS converts only vertices, so a farm's own short edges were likelier drawn
# straight on the ground, and a plan should not depend on the CRS in which they were saved.
MOST_BOW_M = 0.5
# A longer edge gets this many pieces to each such length, which then bow by a hundredth as much.
_PIECES = 10
_MOST_PIECES = 200_000
_TRIAL_M = 10_000.0

Mapping = Callable[[FloatArray], FloatArray]


def longest_straight_edge(to_own: Mapping, to_local: Mapping) -> float:
    """Return the length, in a CRS's own units, up to which an edge near the farm bows by less than `MOST_BOW_M`.

    A bow grows with the square of the length, so one trial edge in each direction tells. As all edges of a layer are
    divided by this one length, neighbours that share an edge get the same vertices on it.
    """
    centre, north = to_own(np.array([[0.0, 0.0], [0.0, _TRIAL_M]]))
    length = math.dist(centre, north)
    angles = np.linspace(0, np.pi, 12, endpoint=False)
    halves = length / 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    ends = np.stack([to_local(centre - halves), to_local(centre + halves)], axis=1)
    if not np.isfinite(ends).all():
        return math.inf
    bow_m = shapely.distance(shapely.linestrings(ends), shapely.points(to_local(centre[None]))).max()
    return length * math.sqrt(MOST_BOW_M / bow_m) if bow_m else math.inf


def has_longer_edge(shapes: np.ndarray, length: float) -> BoolArray:
    """Tell the shapes that `densified` may change. The step from one ring to the next counts as an edge."""
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    is_long = (np.hypot(*np.diff(xy, axis=0).T) > length) & (owners[1:] == owners[:-1])
    return np.bincount(owners[1:][is_long], minlength=len(shapes)) > 0


def densified(shape: Geometry, length: float) -> Geometry:
    """Divide a shape's edges over `length` evenly. shapely's `segmentize` would drop half of a bow tie."""
    if shape.is_empty or isinstance(shape, shapely.Point):
        return shape
    if isinstance(shape, shapely.LineString):
        return shapely.LineString(_divided(shape, length))
    if isinstance(shape, shapely.Polygon):
        return shapely.Polygon(_divided(shape.exterior, length), [_divided(ring, length) for ring in shape.interiors])
    return shapely.GeometryCollection([densified(part, length) for part in shape.geoms])


def _divided(line: Geometry, length: float) -> FloatArray:
    xy = shapely.get_coordinates(line)
    spans = np.hypot(*np.diff(xy, axis=0).T) / length
    pieces = np.where(spans > 1, np.ceil(_PIECES * spans).clip(max=_MOST_PIECES), 1)
    numbers = np.r_[0, np.cumsum(pieces)]
    return np.column_stack([np.interp(np.arange(numbers[-1] + 1), numbers, axis) for axis in xy.T])
