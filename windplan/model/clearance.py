"""The clearance that a run keeps from each turbine at which it does not end, and the ways round one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.ground import Ground, segment_costs
from windplan.model.basis import Basis
from windplan.model.wide_ways import REACH, Surroundings, has_wide_way
from windplan.routing.graph import RouteGraph

# Rounding moves a run by a centimetre. Planning keeps this much more than the clearance, and a check forgives as much.
MARGIN_M = 0.04
_SIDES = 12


class Intrusions(NamedTuple):
    """Runs that come too near, each with the node of the turbine and the distance."""

    run: IntArray
    node: IntArray
    apart_m: FloatArray


def find_intrusions(runs: RouteGraph, built: BoolArray, clearance_m: float) -> Intrusions:
    """Return where runs come within a distance of built turbines at which they do not end."""
    nodes = runs.substations + np.flatnonzero(built & (clearance_m > 0))
    lines, towers = runs.lines(), shapely.points(runs.xy[nodes])
    run, tower = shapely.STRtree(towers).query(lines, "dwithin", max(clearance_m, 0))
    passes = (runs.ends[run] != nodes[tower, None]).all(axis=1)
    run, tower = run[passes], tower[passes]
    return Intrusions(run, nodes[tower], shapely.distance(lines[run], towers[tower]))


def corner_radius_m(clearance_m: float) -> float:
    """Return how far `corners_round` lie from their turbine."""
    return float((clearance_m + 2 * MARGIN_M) / np.cos(np.pi / _SIDES))


def corners_round(xy: FloatArray, clearance_m: float) -> FloatArray:
    """Return for each place the corners of a polygon whose sides just keep the clearance, anticlockwise."""
    angles = 2 * np.pi * (np.arange(_SIDES) + 0.25) / _SIDES
    return (xy[:, None] + corner_radius_m(clearance_m) * np.column_stack([np.cos(angles), np.sin(angles)])).round(3)


def open_sides(xy: FloatArray, clearance_m: float, ground: Ground) -> BoolArray:
    """Tell for each place which sides of its polygon a trench may follow."""
    corners = corners_round(xy, clearance_m)
    sides = np.concatenate([corners, np.roll(corners, -1, axis=1)], axis=2)
    return np.isfinite(segment_costs(ground, sides)).reshape(len(xy), _SIDES)


def surroundings(basis: Basis, tower_xy: FloatArray, passed_xy: FloatArray) -> Surroundings:
    """Return what a wide way round a turbine must respect."""
    return Surroundings(
        tower_xy=tower_xy,
        passed_xy=passed_xy,
        clearance_m=basis.clearance_m + MARGIN_M,
        ground=basis.ground,
        keeps_to_corridors=basis.open_ground is None,
    )


def _is_end_within(graph: RouteGraph, ends: IntArray, tower_xy: FloatArray, reach_m: float) -> bool:
    """Tell whether a run with these ends has one at a terminal within some distance of a turbine."""
    terminal_xy = graph.xy[ends[ends < graph.terminals]]
    return bool((np.hypot(*(terminal_xy - tower_xy).T) < reach_m).any())


def avoidable(graph: RouteGraph, ends: IntArray, towers: IntArray, clearance_m: float) -> list[int]:
    """Return those of some turbines that a run with these ends could keep clear of, given where it ends."""
    return [
        tower
        for tower in towers.tolist()
        if not _is_end_within(graph, ends, graph.xy[tower], clearance_m + 3 * MARGIN_M)
    ]


def is_unavoidable(basis: Basis, runs: RouteGraph, built: BoolArray, run: int, node: int) -> bool:
    """Tell whether a run must come too near a turbine: it ends at a terminal there, or no way round is open."""
    tower, ends = runs.xy[node], runs.ends[run]
    if not avoidable(runs, ends, np.array([node]), basis.clearance_m):
        return True
    bends = runs.bend_xy[runs.bend_start[run] : runs.bend_start[run + 1]]
    line = shapely.LineString([runs.xy[ends[0]], *bends, runs.xy[ends[1]]])
    ends_in_a_corner = _is_end_within(runs, ends, tower, corner_radius_m(basis.clearance_m))
    if not ends_in_a_corner and _can_follow_the_edge(line, tower, basis.clearance_m, basis.ground):
        return False
    in_reach = np.hypot(*(runs.xy[runs.site_nodes] - tower).T) <= REACH * (basis.clearance_m + MARGIN_M)
    passed = np.setdiff1d(runs.substations + np.flatnonzero(built & in_reach), ends)
    return not has_wide_way(surroundings(basis, tower, runs.xy[passed]), line)


def _can_follow_the_edge(line: shapely.LineString, tower: FloatArray, clearance_m: float, ground: Ground) -> bool:
    is_open = open_sides(tower[None], clearance_m, ground)[0]
    if is_open.all():
        return True
    corners = corners_round(tower[None], clearance_m)[0]
    gates = shapely.get_coordinates(shapely.LinearRing(corners).intersection(line))
    if len(gates) < 2:
        return False
    middles = (corners + np.roll(corners, -1, axis=0)) / 2
    first, last = np.sort(np.linalg.norm(middles - gates[[0, -1], None], axis=2).argmin(axis=1))
    return bool(is_open[first : last + 1].all() or np.append(is_open[last:], is_open[: first + 1]).all())
