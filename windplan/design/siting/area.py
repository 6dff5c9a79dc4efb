"""Where a turbine may stand, in a form that tells in a few steps, and that puts a place outside on the nearest edge."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray, merged_step
from windplan.geometry import segments_of

_MOST_CELLS = 250_000
_LEAST_CELL_M = 8.0
# An edge is no longer than a cell, so the nearest one to any place in a cell that it touches is this many cells away.
_REACH_CELLS = 3


class Area(NamedTuple):
    """A polygon under a grid of cells, which are numbered row by row."""

    west_m: float
    south_m: float
    cell_m: float
    is_closed: BoolArray
    """By row and column: ground that is of no use for some other reason than the polygon."""
    first_edge: IntArray
    edge: IntArray
    """By cell, the edges to try: none well inside, one well outside, and all that are near in between."""
    is_outside: BoolArray
    edges: FloatArray
    """Each has the inside to its left."""


def area_of(polygon: shapely.Geometry, is_closed_at: Callable[[FloatArray], BoolArray]) -> Area:
    """Return the area of a polygon, less some cells and those beside them.

    `is_closed_at` marks those, from the middles of all by row and column.
    """
    west, south, east, north = polygon.bounds
    cell_m = max(_LEAST_CELL_M, math.sqrt((east - west) * (north - south) / _MOST_CELLS))
    shape = int((north - south) / cell_m) + 1, int((east - west) / cell_m) + 1
    middles = (west, south) + cell_m * (np.indices(shape).reshape(2, -1).T[:, ::-1] + 0.5)
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    edges = segments_of(shapely.segmentize(rings, cell_m))[0]
    edge_xy = (edges[:, :2] + edges[:, 2:]) / 2

    home = ((edge_xy - (west, south)) // cell_m).astype(np.int64)[:, ::-1].clip(0, np.subtract(shape, 1))
    is_mixed = np.zeros(shape, np.bool_)
    is_mixed[tuple(home.T)] = True
    is_mixed = ndimage.binary_dilation(is_mixed, np.ones((3, 3))).ravel()
    shapely.prepare(polygon)
    is_outside = ~is_mixed & ~shapely.contains_xy(polygon, middles)

    tree, mixed, outside = KDTree(edge_xy), np.flatnonzero(is_mixed), np.flatnonzero(is_outside)
    near = KDTree(middles[mixed]).sparse_distance_matrix(tree, (_REACH_CELLS + 1) * cell_m, output_type="ndarray")
    cells = np.append(mixed[near["i"]], outside)
    listed = np.append(near["j"], tree.query(middles[outside], eps=0.05)[1])
    by_cell = sparse.csr_array((np.ones(len(cells)), (cells, listed)), shape=(len(middles), len(edges)))

    is_closed = is_closed_at(middles.reshape(*shape, 2))
    return Area(
        west_m=west,
        south_m=south,
        cell_m=cell_m,
        is_closed=ndimage.binary_dilation(is_closed, np.ones((3, 3))),
        first_edge=by_cell.indptr.astype(np.int64),
        edge=by_cell.indices.astype(np.int64),
        is_outside=is_outside,
        edges=np.ascontiguousarray(edges),
    )


@merged_step
def nearest_allowed(area: Area, x: float, y: float) -> tuple[float, float]:
    """Return a place if it is inside, or else one on a near edge. It is NaN if that is closed."""
    row, column = _cell_of(area, x, y)
    cell = row * area.is_closed.shape[1] + column
    least_m2 = math.inf
    is_inside = area.first_edge[cell] == area.first_edge[cell + 1]
    edge_x, edge_y = x, y
    for place in range(area.first_edge[cell], area.first_edge[cell + 1]):
        edge = area.edge[place]
        from_x, from_y = area.edges[edge, 0], area.edges[edge, 1]
        east, north = area.edges[edge, 2] - from_x, area.edges[edge, 3] - from_y
        share = ((x - from_x) * east + (y - from_y) * north) / (east * east + north * north)
        on_x = from_x + east * min(max(share, 0.0), 1.0)
        on_y = from_y + north * min(max(share, 0.0), 1.0)
        apart_m2 = (x - on_x) ** 2 + (y - on_y) ** 2
        if apart_m2 < least_m2:
            least_m2 = apart_m2
            edge_x, edge_y = on_x, on_y
            # Off a corner, one edge cannot tell the side. The corner itself is always allowed.
            is_inside = 0 < share < 1 and east * (y - from_y) > north * (x - from_x)
    is_in_cell = abs(x - area.west_m - (column + 0.5) * area.cell_m) <= area.cell_m / 2
    is_in_cell &= abs(y - area.south_m - (row + 0.5) * area.cell_m) <= area.cell_m / 2
    if not (is_inside and is_in_cell) or area.is_outside[cell]:
        x, y = edge_x, edge_y
    if area.is_closed[_cell_of(area, x, y)]:
        return math.nan, math.nan
    return x, y


@merged_step
def _cell_of(area: Area, x: float, y: float) -> tuple[int, int]:
    """Beyond the grid it is the nearest cell, which is never well inside."""
    rows, columns = area.is_closed.shape
    row = min(max((y - area.south_m) / area.cell_m, 0.0), rows - 1.0)
    column = min(max((x - area.west_m) / area.cell_m, 0.0), columns - 1.0)
    return int(row), int(column)
