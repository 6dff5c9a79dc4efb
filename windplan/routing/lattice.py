"""Routes over ground whose cost varies from pixel to pixel: a fine lattice, of which only the cheap ways are kept."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.graph import build_graph
from pcst.paths import Paths, shortest_paths
from windplan.farm.rasters import Raster
from windplan.geometry import delaunay_edges, lengths

MOST_POINTS = 160_000
_COARSE_POINTS = 1_000
_MOST_COARSE_POINTS = 50_000
# Sixteen directions, each pair once.
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
# Beside the cheapest way between two neighbours, others are kept that cost at most this much more.
_NEARLY = 1.15
_WAYS_APART_M = 300.0


def lay_lattice(raster: Raster, terminal_xy: FloatArray, area: shapely.Geometry) -> tuple[FloatArray, IntArray]:
    """Return points and their links: pixel centres round the terminals, and a coarse grid over the rest of the area."""
    region = _region(terminal_xy, raster.pixel_m).intersection(area)
    if region.is_empty:
        return np.empty((0, 2)), np.empty((0, 2), np.int64)
    stride = int(np.ceil(np.sqrt(region.area / MOST_POINTS) / raster.pixel_m))
    height, width = raster.values.shape
    rows, columns = np.mgrid[stride // 2 : height : stride, stride // 2 : width : stride]
    centres = raster.places(np.column_stack([columns.ravel(), rows.ravel()]) + 0.5)
    fine_xy, fine_links = _linked(centres.reshape(*rows.shape, 2), region)

    # A way round dear ground may lead far from the sites. The more the area has been widened, the more points it gets.
    count = np.clip(_COARSE_POINTS * area.area / region.area, _COARSE_POINTS, _MOST_COARSE_POINTS)
    step_m = max(np.sqrt(area.area / count), raster.pixel_m)
    west, south, east, north = area.bounds
    grid = np.stack(np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m)), axis=2) + step_m / 2
    covered = region.buffer(-step_m) if len(fine_xy) else shapely.Polygon()
    coarse_xy, coarse_links = _linked(grid, area.difference(covered))
    xy = np.vstack([fine_xy, coarse_xy])
    beside_fine = len(fine_xy) + np.flatnonzero(shapely.dwithin(region, shapely.points(coarse_xy), step_m))
    ties = ties_to_lattice(xy, beside_fine, np.arange(len(fine_xy)))
    return xy, np.vstack([fine_links, len(fine_xy) + coarse_links, ties])


def _linked(grid: FloatArray, region: shapely.Geometry) -> tuple[FloatArray, IntArray]:
    """Return the points of a grid, given by row and column, that lie in a region, and their links."""
    xy = grid.reshape(-1, 2)
    shapely.prepare(region)
    inside = shapely.contains_xy(region, xy)
    number = np.pad(np.where(inside, inside.cumsum() - 1, -1).reshape(grid.shape[:2]), 2, constant_values=-1)
    pairs = np.vstack([np.column_stack([number.ravel(), np.roll(number, shift, (0, 1)).ravel()]) for shift in _STEPS])
    return xy[inside], pairs[(pairs >= 0).all(axis=1)]


def _region(xy: FloatArray, pixel_m: float) -> shapely.Geometry:
    """Return the ground that a detour between neighbouring terminals could reach."""
    pairs = delaunay_edges(xy)
    if not len(pairs):
        return shapely.Polygon()
    span_m = lengths(xy, pairs)
    # Older releases of scipy's graph routines take only 32-bit indices.
    spans = coo_array((span_m + 1e-3, pairs.T.astype(np.int32)), shape=(len(xy), len(xy)))
    tree = minimum_spanning_tree(spans).tocoo()
    pairs = np.vstack([np.column_stack([tree.row, tree.col]), pairs[span_m <= 3 * np.median(tree.data)]])
    reach_m = 0.6 * lengths(xy, pairs) + 3 * pixel_m + 100
    return shapely.union_all(shapely.buffer(shapely.linestrings(xy[pairs]), reach_m, quad_segs=3))


def ties_to_lattice(xy: FloatArray, hubs: IntArray, lattice: IntArray) -> IntArray:
    """Link each hub to the lattice points round it."""
    count = min(6, len(lattice))
    if not count:
        return np.empty((0, 2), np.int64)
    near = KDTree(xy[lattice]).query(xy[hubs], k=count)[1].ravel()
    return np.column_stack([np.repeat(hubs, count), lattice[near]])


def cheap_ways(xy: FloatArray, pairs: IntArray, costs: FloatArray, terminals: int) -> BoolArray:
    """Mark the links on the cheapest ways between terminals whose regions touch, and on some nearly as cheap."""
    paths = shortest_paths(build_graph(len(xy), pairs, costs), np.arange(terminals))
    sides = np.sort(paths.source[pairs], axis=1)
    border = np.flatnonzero(sides[:, 0] != sides[:, 1])
    total = paths.distance[pairs[border]].sum(axis=1) + costs[border]
    order = np.argsort(total, kind="stable")
    border, total = border[order], total[order]
    _, best, neighbours = np.unique(sides[border] @ (terminals, 1), return_index=True, return_inverse=True)
    places = np.column_stack([neighbours, xy[pairs[border, 0]] // _WAYS_APART_M])
    apart = np.unique(places, axis=0, return_index=True)[1]
    chosen = border[apart[total[apart] <= _NEARLY * total[best][neighbours[apart]]]]

    used = mark_ways_home(paths, pairs, np.unique(pairs[chosen]))
    used[chosen] = True
    return used


def mark_ways_home(paths: Paths, pairs: IntArray, nodes: IntArray) -> BoolArray:
    """Mark the edges on the paths from some nodes back to their sources."""
    used = np.zeros(len(pairs), np.bool_)
    while len(nodes):
        nodes = nodes[paths.edge[nodes] >= 0]
        nodes = nodes[~used[paths.edge[nodes]]]
        used[paths.edge[nodes]] = True
        nodes = np.unique(pairs[paths.edge[nodes]].sum(axis=1) - nodes)
    return used
