"""Turn drawn lines into a network: snap them to the sites and to each other, and cut them where they meet."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from windplan.farm import Farm
from windplan.geometry import components
from windplan.routing.graph import RouteGraph
from windplan.routing.network import Network

# Points this near are one point: coordinates in files are rounded.
EXACT_M = 0.1
# In a drawing whose ends are all exact, a line that passes a site farther off than this does not serve it.
PASSING_M = 3.0


def snap_lines(lines: np.ndarray, farm: Farm, snap_m: float, names: np.ndarray | None) -> RouteGraph:
    """Return lines as a graph over the terminals, with no costs yet.

    Lines that merely cross are not joined. Where `names` gives the ids at the two ends of each line, it serves
    only these, and ends with different ids are different nodes.
    """
    tips = shapely.get_coordinates(np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]).ravel())
    terminal_xy = farm.terminal_xy
    xy, node, is_exact = _nodes_at(tips, farm, snap_m, None if names is None else names.ravel())
    ends = node.reshape(-1, 2)
    cuts = (
        {}
        if names is not None
        else _cuts(lines, xy, ends, len(terminal_xy), snap_m, min(PASSING_M, snap_m) if is_exact else snap_m)
    )

    pairs, bends = [], []
    for number, line in enumerate(lines):
        points = shapely.get_coordinates(line)
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        stops = [(0.0, ends[number, 0]), *sorted(cuts.get(number, [])), (along[-1], ends[number, 1])]
        for (begin, first), (end, second) in pairwise(stops):
            between = points[(along > begin + EXACT_M * (begin > 0)) & (along < end - EXACT_M * (end < along[-1]))]
            # A stub that snapping has closed up is no loop.
            if first != second or end - begin > 2 * snap_m:
                pairs.append((first, second))
                bends.append(between)
    start = np.cumsum([0, *map(len, bends)])
    edges = np.array(pairs, np.int64).reshape(-1, 2)
    return RouteGraph(xy, len(terminal_xy), edges, np.zeros(len(edges)), start, np.vstack([np.empty((0, 2)), *bends]))


def _nodes_at(
    tips: FloatArray, farm: Farm, snap_m: float, names: np.ndarray | None
) -> tuple[FloatArray, IntArray, bool]:
    """Return the terminals and junctions, the node of each line's tip, and whether no tip had to move."""
    terminal_xy, together = farm.terminal_xy, KDTree(tips).query_pairs(EXACT_M, output_type="ndarray")
    if names is not None:
        together = together[names[together[:, 0]] == names[together[:, 1]]]
    group = components(len(tips), together)
    first = np.unique(group, return_index=True)[1]
    xy = tips[first]
    loose = np.bincount(group) == 1
    apart_m, terminal = KDTree(terminal_xy).query(xy)
    is_hit = np.isin(terminal, terminal[apart_m <= EXACT_M])
    # Beside a site that has its own exact cable, lines that meet are a junction and stay where they are.
    snaps = (apart_m <= EXACT_M) | ((apart_m <= snap_m) & (loose | ~is_hit))
    if names is not None:
        snaps &= loose | (names[first] == np.array(farm.terminal_ids, object)[terminal])

    free = np.flatnonzero(~snaps)
    near = KDTree(xy[free]).query_pairs(snap_m, output_type="ndarray")
    near = near[loose[free][near].any(axis=1)]
    junction = components(len(free), near) if len(free) else free
    node = terminal.astype(np.int64)
    node[free] = len(terminal_xy) + junction
    junction_xy = xy[free[np.unique(junction, return_index=True)[1]]]
    is_exact = not len(near) and bool((apart_m[snaps] <= EXACT_M).all())
    return np.vstack([terminal_xy, junction_xy]), node[group], is_exact


def _cuts(
    lines: np.ndarray, xy: FloatArray, ends: IntArray, terminals: int, snap_m: float, passing_m: float
) -> dict[int, list[tuple[float, int]]]:
    """Return for each line the nodes that join it on its way, and how far along. The nearest joins are made first."""
    points, degree = shapely.points(xy), np.bincount(ends.ravel(), minlength=len(xy))
    is_loose = (degree == 1) & (np.arange(len(xy)) >= terminals)
    reach_m = np.where(is_loose, snap_m, np.where(degree == 0, passing_m, min(PASSING_M, passing_m)))
    node, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=np.maximum(reach_m, EXACT_M))
    joined = DisjointSet(range(len(xy)))
    for first, second in ends.tolist():
        joined.merge(first, second)
    cuts = defaultdict(list)
    for hit in np.argsort(shapely.distance(points[node], lines[line]), kind="stable"):
        at, on = int(node[hit]), int(line[hit])
        # A loose end was meant to meet the line, loop or not. Elsewhere a loop shows that the line only passes by.
        if at not in ends[on] and (joined.merge(at, int(ends[on, 0])) or is_loose[at]):
            cuts[on].append((_place_on(lines[on], points[at], snap_m if at < terminals else 0.0), at))
            is_loose[at] = False
    return cuts


def _place_on(line: shapely.LineString, point: shapely.Point, snap_m: float) -> float:
    """Return how far along a line a point joins it: at a vertex that was drawn for it, or else at the nearest place."""
    vertex = shapely.get_point(shapely.shortest_line(shapely.extract_unique_points(line), point), 0)
    return float(line.project(vertex if vertex.distance(point) <= snap_m else point))


def off_crossings(network: Network, farm: Farm) -> Network:
    """Move each point that touches a crossing line back towards a neighbour: a touch is no crossing."""
    lines = [line for crossing in farm.crossings for line in crossing.shapes]
    touches = np.zeros(len(network.xy), np.bool_)
    touches[shapely.STRtree(lines).query(shapely.points(network.xy), predicate="dwithin", distance=EXACT_M / 2)[0]] = (
        True
    )
    pairs = np.vstack([network.pairs, network.pairs[:, ::-1]])
    xy = network.xy.copy()
    for point in np.flatnonzero(touches[network.terminals :]) + network.terminals:
        around = pairs[pairs[:, 0] == point, 1]
        if len(around) and not touches[around].any():
            away = network.xy[around[0]] - xy[point]
            xy[point] += away * min(1.0, 5 * EXACT_M / np.hypot(*away))
    return replace(network, xy=xy)
