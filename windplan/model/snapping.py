"""Turn drawn lines into a network: snap them to the sites and to each other, and cut them where they meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.farm import Farm
from windplan.farm.existing import tips_of
from windplan.geometry import EXACT_M, PASSING_M, components
from windplan.model.layout import UNSIZED, Layout
from windplan.routing.graph import RouteGraph
from windplan.routing.network import Network


class Snap(NamedTuple):
    """One change to a drawing."""

    text: str
    moved_m: float
    is_join: bool
    """Whether it joined two lines, and did not merely bring one to a site or a substation."""


class _Cut(NamedTuple):
    """A node that joins a line on its way."""

    along_m: float
    node: int
    apart_m: float


def snap_drawing(
    lines: np.ndarray, cable: IntArray, is_tie: BoolArray | None, farm: Farm, snap_m: float, names: np.ndarray | None
) -> tuple[Layout, list[Snap]]:
    """Return the layout of some lines, each of some cable, and what had to be changed to make it one.

    Lines that merely cross are not joined. Where `names` gives the ids at the two ends of each line, it serves
    only these, and ends with different ids are different nodes.
    """
    tips = tips_of(lines)
    terminals = len(farm.terminal_xy)
    xy, node, is_exact = _nodes_at(tips, farm, snap_m, None if names is None else names.ravel())
    ends = node.reshape(-1, 2)
    cuts: dict[int, list[_Cut]] = {}
    if names is None:
        cuts = _cuts(lines, xy, ends, terminals, snap_m, min(PASSING_M, snap_m) if is_exact else snap_m)
    pairs, bends, line_of_piece = _pieces(lines, ends, cuts, snap_m)

    no_edges = np.empty((0, 2), np.int64), np.empty(0), np.zeros(1, np.int64), np.empty((0, 2))
    pieces = RouteGraph(xy, len(farm.substations), terminals, *no_edges).with_edges(pairs, np.zeros(len(pairs)), bends)
    network = pieces.network() if names is not None else _off_crossings(pieces.network(), farm)
    line = line_of_piece[pieces.edge_of_segment]
    runs, line_of_run = _merged(network, len(farm.substations), cable[line], line)
    ties = None if is_tie is None else is_tie[line_of_run]
    layout = Layout(runs, cable[line_of_run], is_by_eye=names is None, is_tie=ties)
    moves = _moves(farm, xy, node, np.hypot(*(tips - xy[node]).T))
    return layout, [*moves, *_joins(farm, xy, cuts)]


def _pieces(
    lines: np.ndarray, ends: IntArray, cuts: dict[int, list[_Cut]], snap_m: float
) -> tuple[IntArray, list[FloatArray], IntArray]:
    """Cut the lines at their nodes. Return the ends, the bends and the line of each piece."""
    pairs, bends, owners = [], [], []
    for number, line in enumerate(lines):
        points = shapely.get_coordinates(line)
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        stops = [_Cut(0.0, ends[number, 0], 0.0), *sorted(cuts.get(number, [])), _Cut(along[-1], ends[number, 1], 0.0)]
        for first, second in pairwise(stops):
            # A stub that snapping has closed up is no loop.
            if first.node == second.node and second.along_m - first.along_m <= 2 * snap_m:
                continue
            # A vertex right beside a cut was drawn for it, and is no bend.
            begin_m = first.along_m + EXACT_M if first.along_m > 0 else 0.0
            end_m = second.along_m - EXACT_M if second.along_m < along[-1] else along[-1]
            pairs.append((first.node, second.node))
            bends.append(points[(along > begin_m) & (along < end_m)])
            owners.append(number)
    return np.array(pairs, np.int64).reshape(-1, 2), bends, np.array(owners, np.int64)


def _merged(network: Network, substations: int, cable: IntArray, line: IntArray) -> tuple[RouteGraph, IntArray]:
    """Merge straight trenches into runs, which end where the cable changes. Return them, and a line of each."""
    lowest = np.full(len(network.xy), cable.max(initial=UNSIZED))
    highest = np.full(len(network.xy), UNSIZED)
    np.minimum.at(lowest, network.pairs, cable[:, None])
    np.maximum.at(highest, network.pairs, cable[:, None])
    stops = lowest < highest
    stops[_starts_of_endless_loops(network, stops)] = True
    runs = RouteGraph.of(network, substations, np.zeros(len(cable)), stops)
    run = network.chains(stops).of_pair
    line_of_run = np.zeros(len(runs.ends), np.int64)
    line_of_run[run] = line
    return runs, line_of_run


def _starts_of_endless_loops(network: Network, stops: BoolArray) -> IntArray:
    """Return one point of each loop that meets nothing. Without a node it would be no run, and so no fault."""
    pairs = network.pairs[network.chains(stops).of_pair < 0]
    loop = components(len(network.xy), pairs)[pairs[:, 0]]
    return pairs[np.unique(loop, return_index=True)[1], 0]


def _moves(farm: Farm, xy: FloatArray, node: IntArray, moved_m: FloatArray) -> Iterator[Snap]:
    for tip in np.flatnonzero(moved_m > EXACT_M):
        distance = _metres(moved_m[tip])
        is_join = node[tip] >= len(farm.terminal_xy)
        if is_join:
            text = f"A loose end was joined to another {distance} away, {_place(farm, xy[node[tip]])}."
        else:
            text = f'A line\'s end was moved {distance}, to "{farm.terminal_ids[node[tip]]}".'
        yield Snap(text, moved_m[tip], is_join)


def _joins(farm: Farm, xy: FloatArray, cuts: dict[int, list[_Cut]]) -> Iterator[Snap]:
    for cut in (cut for own in cuts.values() for cut in own if cut.apart_m > EXACT_M):
        distance = _metres(cut.apart_m)
        if cut.node < len(farm.terminal_xy):
            text = f'A line that passes {distance} from "{farm.terminal_ids[cut.node]}" was led through it.'
        else:
            text = f"A line's end was joined to a cable {distance} away, {_place(farm, xy[cut.node])}."
        yield Snap(text, cut.apart_m, cut.node >= len(farm.terminal_xy))


def _place(farm: Farm, xy: FloatArray) -> str:
    apart_m = np.hypot(*(farm.terminal_xy - xy).T)
    return f'{_metres(apart_m.min())} from "{farm.terminal_ids[apart_m.argmin()]}"'


def _metres(length_m: float) -> str:
    return f"{length_m:,.0f} m" if length_m >= 10 else f"{length_m:.1f} m"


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
    if names is not None:
        # A site may stand right on a substation, and then only the name tells which is meant.
        number = {name: index for index, name in enumerate(farm.terminal_ids)}
        terminal = np.array([number.get(name, nearest) for name, nearest in zip(names[first], terminal, strict=True)])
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
) -> dict[int, list[_Cut]]:
    """Return for each line the nodes that join it on its way, and how far along. The nearest joins are made first."""
    points, degree = shapely.points(xy), np.bincount(ends.ravel(), minlength=len(xy))
    is_loose = (degree == 1) & (np.arange(len(xy)) >= terminals)
    reach_m = np.where(is_loose, snap_m, np.where(degree == 0, passing_m, min(PASSING_M, passing_m)))
    node, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=np.maximum(reach_m, EXACT_M))
    joined = DisjointSet(range(len(xy)))
    for first, second in ends.tolist():
        joined.merge(first, second)
    cuts = defaultdict(list)
    apart_m = shapely.distance(points[node], lines[line])
    for hit in np.argsort(apart_m, kind="stable"):
        at, on = int(node[hit]), int(line[hit])
        # A loose end was meant to meet the line, loop or not. Elsewhere a loop shows that the line only passes by.
        if at not in ends[on] and (joined.merge(at, int(ends[on, 0])) or is_loose[at]):
            along_m = _place_on(lines[on], points[at], snap_m if at < terminals else 0.0)
            cuts[on].append(_Cut(along_m, at, float(apart_m[hit])))
            is_loose[at] = False
    return cuts


def _place_on(line: shapely.LineString, point: shapely.Point, snap_m: float) -> float:
    """Return how far along a line a point joins it: at a vertex that was drawn for it, or else at the nearest place."""
    vertex = shapely.get_point(shapely.shortest_line(shapely.extract_unique_points(line), point), 0)
    return float(line.project(vertex if vertex.distance(point) <= snap_m else point))


def _off_crossings(network: Network, farm: Farm) -> Network:
    """Move each point that touches a crossing line back towards a neighbour: a touch is no crossing."""
    lines = [line for crossing in farm.crossings for line in crossing.shapes]
    touches = np.zeros(len(network.xy), np.bool_)
    touching, _ = shapely.STRtree(lines).query(shapely.points(network.xy), predicate="dwithin", distance=EXACT_M / 2)
    touches[touching] = True
    pairs = np.vstack([network.pairs, network.pairs[:, ::-1]])
    xy = network.xy.copy()
    for point in np.flatnonzero(touches[network.terminals :]) + network.terminals:
        around = pairs[pairs[:, 0] == point, 1]
        if len(around) and not touches[around].any():
            away = network.xy[around[0]] - xy[point]
            xy[point] += away * min(1.0, 5 * EXACT_M / np.hypot(*away))
    return replace(network, xy=xy)
