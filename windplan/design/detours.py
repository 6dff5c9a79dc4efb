"""Lead runs round the turbines that they only pass, and make branches that are too near one in the turbine itself."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cache
from itertools import groupby, pairwise

import numpy as np
import shapely

from pcst.compiled import BoolArray
from windplan.design.paths import Paths, without_stubs
from windplan.design.ways_round import (
    ASIDE_M,
    LEFT,
    RIGHT,
    PointPool,
    cut_at,
    is_open,
    led_round,
    led_wide,
    straight_to,
)
from windplan.geometry import renumbered, steps_near
from windplan.ground import segment_costs
from windplan.model.basis import Basis
from windplan.model.clearance import MARGIN_M, avoidable, corner_radius_m, corners_round, find_intrusions, surroundings
from windplan.model.layout import Layout
from windplan.model.wide_ways import REACH
from windplan.routing.graph import RouteGraph

# A turbine is in line with its neighbours if it is off by less than this share of the clearance. To cross the row
# and back for the inner side of a bend pays only where it is off by more than the whole clearance.
_IN_LINE = 0.5
# A cable that stands is on neither side of one that leaves a turbine within this angle of it.
_ALONG_RAD = 1e-3


def intrudes(layout: Layout, basis: Basis) -> bool:
    """Tell whether any run comes too near a turbine."""
    if not basis.clearance_m:
        return False
    return bool(len(find_intrusions(layout.runs, basis.built_by(layout), basis.clearance_m + MARGIN_M / 2).run))


def cleared_tree(runs: RouteGraph, basis: Basis) -> RouteGraph:
    """Return a tree that keeps the clearance wherever it can, with no costs.

    Only the runs that pass a turbine are worked on, and that turbine's own. Those are all that end at any junction
    within its clearance.
    """
    built = basis.built_by(Layout(runs))
    near = find_intrusions(runs, built, corner_radius_m(basis.clearance_m) + MARGIN_M)
    is_near: BoolArray = np.isin(runs.ends[:, 0], near.node) | np.isin(runs.ends[:, 1], near.node)
    is_near[near.run] = True
    paths = _cleared(Paths.of(runs.only(is_near)), built, basis, None, is_sharing=False)
    moved, kept = paths.runs(), runs.only(~is_near)
    xy = runs.xy.copy()
    xy[paths.ends] = moved.xy[moved.ends]
    nodes, ends = renumbered(np.vstack([kept.ends, paths.ends]), runs.terminals)
    return replace(
        runs,
        xy=xy[nodes],
        ends=ends,
        trench_cost=np.zeros(len(ends)),
        bend_start=np.append(kept.bend_start, kept.bend_start[-1] + moved.bend_start[1:]),
        bend_xy=np.vstack([kept.bend_xy, moved.bend_xy]),
    )


def cleared(paths: Paths, basis: Basis, sides: Mapping[int, int] | None = None, *, is_sharing: bool) -> Paths:
    """Return runs that keep the clearance wherever they can, and within it go straight to their own turbines.

    A run passes each turbine on the side that it was on, unless `sides` has LEFT or RIGHT for its number in the result.
    With `is_sharing`, a turbine's own runs stay in the trench of those that pass it.
    """
    return _cleared(paths, basis.built_by(paths.layout()), basis, sides, is_sharing=is_sharing)


def _cleared(
    paths: Paths, built: BoolArray, basis: Basis, sides: Mapping[int, int] | None, *, is_sharing: bool
) -> Paths:
    graph = paths.terminals
    towers = graph.substations + np.flatnonzero(built)
    discs = dict(
        zip(towers.tolist(), shapely.polygons(corners_round(graph.xy[towers], basis.clearance_m)), strict=True)
    )
    paths = _moved_aside(_without_near_junctions(paths, discs, basis), discs, basis, is_sharing=is_sharing)
    pool = PointPool(paths.xy)
    tree = shapely.STRtree(list(discs.values()))
    reach_m = REACH * (basis.clearance_m + MARGIN_M)
    ways_round: list[list[int]] = []
    # Many runs may pass a turbine in one trench, and the way round is found for the first of them only.
    known_ways: dict[Hashable, list[int]] = {}
    new_points = []
    for run, (points, ends) in enumerate(zip(paths.points, paths.ends.tolist(), strict=True)):
        side = sides.get(run) if sides else None
        near = towers[tree.query(shapely.LineString(pool.at(points)), "dwithin", 2 * basis.clearance_m)]
        for tower in set(near.tolist()) & set(ends):
            points = straight_to(pool, points, discs[tower], basis.ground)
        # A turbine that the run cannot avoid must not keep it from going round that one's neighbours.
        passed = avoidable(graph, paths.ends[run], near, basis.clearance_m)
        passed_xy = graph.xy[passed]
        edges = shapely.get_exterior_ring(shapely.get_parts(shapely.union_all([discs[tower] for tower in passed])))
        for edge in edges:
            steps = steps_near(pool.at(points), edge.bounds)
            if not len(steps):
                continue
            stretch = slice(steps[0], steps[-1] + 2)
            key = (edge.wkb, side, *points[stretch])
            if key not in known_ways:
                known_ways[key] = led_round(pool, points[stretch], edge, passed_xy, basis.ground, ways_round, side)
            points = [*points[: stretch.start], *known_ways[key], *points[stretch.stop :]]
        line = shapely.LineString(pool.at(points))
        is_still_near = shapely.dwithin(line, shapely.points(passed_xy), basis.clearance_m - MARGIN_M).any()
        for tower in passed if is_still_near else ():
            in_reach = towers[tree.query(shapely.Point(graph.xy[tower]), "dwithin", reach_m)]
            others = avoidable(graph, paths.ends[run], in_reach, basis.clearance_m)
            around = surroundings(basis, graph.xy[tower], graph.xy[others])
            points = led_wide(pool, points, around, ways_round, side)
        new_points.append(points)
    if is_sharing and basis.ground.cost_per_m:
        new_points = [_with_spurs(points, ways_round, pool, basis) for points in new_points]
    anchors = frozenset(tuple(pool.xy[way[len(way) // 2]].tolist()) for way in ways_round)
    new_points = [_without_repeats(points) for points in new_points]
    return replace(paths, points=new_points, xy=pool.xy, anchors=anchors)


def _without_repeats(points: list[int]) -> list[int]:
    distinct = [point for point, _ in groupby(points)]
    return distinct if len(distinct) > 1 else distinct * 2


def _with_spurs(points: list[int], ways_round: list[list[int]], pool: PointPool, basis: Basis) -> list[int]:
    """Keep a run that shares its trench with one that goes round its turbine in that trench, up to a short spur."""
    for _ in range(2):
        points = points[::-1]
        if points[-1] >= len(basis.farm.terminal_xy) or math.dist(*pool.at(points[-2:])) > 2 * basis.clearance_m:
            continue
        for way in (each[::direction] for each in ways_round for direction in (1, -1)):
            if len(points) > 2 and way[0] == points[-2]:
                spur = [*way[1 : (len(way) + 1) // 2], points[-1]]
                if is_open(pool.at([way[0], *spur]), basis.ground):
                    points = points[:-1] + spur
                break
    return points


def _without_near_junctions(paths: Paths, discs: dict[int, shapely.Polygon], basis: Basis) -> Paths:
    """Merge each junction within a turbine's clearance into that turbine or, failing that, push it out."""
    most_cables = basis.cabling.most_cables if basis.cabling else None
    while True:
        is_stub = np.zeros(len(paths.ends), np.bool_)
        for run, (ends, own) in enumerate(zip(paths.ends.tolist(), paths.points, strict=True)):
            if min(ends) in discs and max(ends) >= paths.terminals.terminals:
                is_stub[run] = shapely.contains_xy(discs[min(ends)], paths.xy[[own[0], own[-1]]]).all()
        merged = without_stubs(paths, is_stub, most_cables, None, keeps_trenches=True, standing=basis.standing)
        if len(merged.ends) == len(paths.ends):
            break
        paths = merged

    pool = PointPool(paths.xy)
    tree = shapely.STRtree(list(discs.values()))
    points = [list(own) for own in paths.points]
    runs = paths.runs()
    junctions = np.unique(paths.ends[paths.ends >= runs.terminals])
    for junction, disc in tree.query(shapely.points(runs.xy[runs.terminals :]), "within").T:
        outward = shapely.get_coordinates(tree.geometries[disc].buffer(MARGIN_M, join_style="mitre"))
        tips = np.argwhere(paths.ends == junctions[junction])
        neighbours = pool.at([points[run][-2 if side else 1] for run, side in tips])
        is_closed = np.isinf(segment_costs(basis.ground, np.hstack([outward, outward + ASIDE_M])))
        length_m = np.linalg.norm(outward[:, None] - neighbours, axis=2).sum(axis=1)
        point = pool.add(outward[np.lexsort((length_m, is_closed))[0]])
        for run, side in tips:
            # The run keeps its trench as far as the clearance, which may be the only way that is open to it.
            points[run].insert(len(points[run]) if side else 0, point)
    return replace(paths, points=points, xy=pool.xy)


def _moved_aside(paths: Paths, discs: dict[int, shapely.Polygon], basis: Basis, *, is_sharing: bool) -> Paths:
    """Move each pass through a turbine's very centre to the side that has no cables or, failing that, the inner one.

    Along a straight row neither side is the inner one, and a run stays on the side that it was on.
    """
    pool = PointPool(paths.xy)
    circuits = Counter(map(frozenset, paths.steps.tolist()))
    neighbours = defaultdict(set)
    for first, second in paths.steps.tolist():
        neighbours[first].add(second)
        neighbours[second].add(first)

    def heading(point: int, towards: int) -> float:
        east, north = paths.xy[towards] - paths.xy[point]
        return math.atan2(north, east)

    standing_headings = defaultdict(list)
    if basis.standing:
        runs = basis.standing.layout.runs
        for node, angle in zip(runs.ends.ravel().tolist(), runs.headings.ravel().tolist(), strict=True):
            standing_headings[node].append(angle)

    def sides_taken(before: int, point: int, after: int) -> int:
        onward = heading(point, after)
        left_angle = (heading(point, before) - onward) % math.tau
        others = [(heading(point, other) - onward) % math.tau for other in neighbours[point] - {before, after}]
        for own in standing_headings[point] if point in discs else ():
            angle = (own - onward) % math.tau
            if min(angle, abs(angle - left_angle), math.tau - angle) > _ALONG_RAD:
                others.append(angle)
        return sum({LEFT if angle < left_angle else RIGHT for angle in others})

    # All runs that make the same pass take the same side, whichever way they go.
    is_passed_on_left: dict[tuple[int, int, int], bool] = {}

    def prefers_left(before: int, point: int, after: int, *, was_left: bool | None) -> bool:
        if (before, point, after) not in is_passed_on_left:
            chord = shapely.LineString(paths.xy[[before, after]])
            is_straight = chord.distance(shapely.Point(paths.xy[point])) < _IN_LINE * basis.clearance_m
            is_left = (heading(point, before) - heading(point, after)) % math.tau <= math.pi
            if is_straight and was_left is not None:
                is_left = was_left
            is_passed_on_left[before, point, after] = is_left
            is_passed_on_left[after, point, before] = not is_left
        return is_passed_on_left[before, point, after]

    @cache
    def gate(tower: int, towards: int) -> list[int]:
        """Return the point, if any, up to which all runs to or past a turbine stay in one trench."""
        if not is_sharing or tower not in discs or (towards in discs and discs[towards].intersects(discs[tower])):
            return []
        return cut_at(pool, [tower, towards], discs[tower].exterior)[0][1:-1]

    new_points = list(paths.points)
    # The longest runs choose their sides first, as they would have to change between those of the shorter ones.
    for run, points in sorted(enumerate(paths.points), key=lambda numbered: -len(numbered[1])):
        # Beside another circuit, but not in its trench, a run keeps to one side until they part.
        stretch = np.cumsum([is_sharing or circuits[frozenset(step)] == 1 for step in pairwise(points)])
        taken: dict[int, int] = defaultdict(int)
        for place in range(1, len(points) - 1):
            taken[stretch[place - 1]] |= sides_taken(*points[place - 1 : place + 2])
        moved = [points[0], *gate(points[0], points[1])]
        goes_left: bool | None = None
        for place in range(1, len(points) - 1):
            before, point, after = points[place - 1 : place + 2]
            if point in discs:
                onward = heading(point, after)
                left_angle = (heading(point, before) - onward) % math.tau
                if taken[stretch[place - 1]] in (LEFT, RIGHT):
                    goes_left = taken[stretch[place - 1]] == RIGHT
                else:
                    goes_left = prefers_left(before, point, after, was_left=goes_left)
                aside = onward + left_angle / 2 + (0 if goes_left else math.pi)
                beside = pool.add(paths.xy[point] + ASIDE_M * np.array([math.cos(aside), math.sin(aside)]))
                moved += [*gate(point, before), beside, *gate(point, after)]
            else:
                moved.append(point)
        new_points[run] = [*moved, *gate(points[-1], points[-2]), points[-1]]
    return replace(paths, points=new_points, xy=pool.xy)
