"""Pull a tree's runs taut and slide its branch points to their cheapest places, at true cost.

Four moves are tried at each point until none pays: skip the points that follow it on its run, move it, cut its
corner, and pull one or two of its trenches off onto a new point. A new point must save `BEND_WORTH_M` of trench, and
an old one that saves less than half of that goes, so no needless bend stays and the search ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import ZERO, BoolArray, FloatArray, IntArray, inlined, kernel, step
from windplan.geometry import renumbered
from windplan.ground.pricing import Ground
from windplan.routing.network import Network
from windplan.routing.placing import FINEST_STEP_M, Placing, best_place, laid, new_placing, tied_cost

BEND_WORTH_M = 0.2
# A raster is no survey: a bend round the corner of one pixel is not worth making.
BEND_WORTH_ON_PIXELS_M = 2.0
_LEAST_STEP_M = 2.0
_LEAST_GAIN = 0.005
_MOST_SWEEPS = 200
_FARTHEST_SKIP = 400


class Mesh(NamedTuple):
    """A tree that can be changed. Trench t has the ends 2t and 2t + 1; the ends at a point form a linked list."""

    xy: FloatArray
    first: IntArray
    following: IntArray
    point: IntArray
    """For each end, where it is; -1 once its trench is gone."""
    origin: IntArray
    """For each trench, the one of the first network that it came from."""
    weight: FloatArray
    cost: FloatArray
    on_corridor: BoolArray
    unsettled: BoolArray
    used: IntArray
    """The numbers of points and of trenches so far."""
    terminals: int
    bend_cost: float


def polish(
    network: Network, ground: Ground, weights: FloatArray, *, branching: bool, unsettled: BoolArray | None = None
) -> tuple[Network, IntArray]:
    """Return a network over the same terminals at a local minimum of cost, and the old trench of each new one.

    `weights` are what cables add to each metre of each trench. Only with `branching` are forks added or removed.
    Where all but the points `unsettled` are polished already, the work starts at those and spreads as far as it pays.
    """
    bend_worth_m = BEND_WORTH_ON_PIXELS_M if len(ground.rasters.layout) else BEND_WORTH_M
    least_weight = weights.min() if len(weights) else 0.0
    points, trenches = len(network.xy), len(network.pairs)
    spare = 4 * points + 2000
    mesh = Mesh(
        xy=np.vstack([network.xy, np.empty((spare, 2))]),
        first=np.full(points + spare, -1),
        following=np.full(2 * (trenches + spare), -1),
        point=np.concatenate([network.pairs.ravel(), np.full(2 * spare, -1)]),
        origin=np.arange(trenches + spare),
        weight=np.append(weights, np.zeros(spare)),
        cost=np.zeros(trenches + spare),
        on_corridor=np.zeros(trenches + spare, np.bool_),
        unsettled=np.ones(points + spare, np.bool_),
        used=np.array([points, trenches]),
        terminals=network.terminals,
        bend_cost=float(ground.cost_per_m + least_weight) * bend_worth_m,
    )
    if unsettled is None:
        unsettled = np.ones(points, np.bool_)
    _settle(ground, mesh, new_placing(ground, int(network.degree.max()) + 8), unsettled, branching)
    pairs = mesh.point.reshape(-1, 2)
    pairs, origin = pairs[pairs[:, 0] >= 0], mesh.origin[pairs[:, 0] >= 0]
    kept, pairs = renumbered(pairs, network.terminals)
    return Network(mesh.xy[kept], pairs, network.terminals), origin


@kernel
def _settle(ground: Ground, mesh: Mesh, room: Placing, unsettled: BoolArray, branching: bool) -> None:
    for end in range(2 * mesh.used[1]):
        _attach(mesh, end, mesh.point[end])
    for point in range(mesh.used[0]):
        _reprice(ground, mesh, point)
    for point in range(mesh.used[0]):
        mesh.unsettled[point] = unsettled[point]
    for _ in range(_MOST_SWEEPS):
        for point in range(mesh.used[0]):
            if mesh.unsettled[point]:
                _skip_ahead(ground, mesh, point)
        for point in range(mesh.used[0]):
            if mesh.unsettled[point]:
                mesh.unsettled[point] = False
                _improve(ground, mesh, room, point, branching)


@inlined
def _improve(ground: Ground, mesh: Mesh, room: Placing, point: int, branching: bool) -> None:
    end = mesh.first[point]
    if end < 0:
        return
    has_room = mesh.used[0] < len(mesh.xy)
    is_bend = _is_bend(mesh, point)
    in_corridor = is_bend and mesh.on_corridor[end >> 1] and mesh.on_corridor[mesh.following[end] >> 1]
    is_free = point >= mesh.terminals and not in_corridor
    if is_free and (((branching or is_bend) and _merge(ground, mesh, room, point)) or _move(ground, mesh, room, point)):
        return
    if not has_room or (is_bend and _cut_corner(ground, mesh, point)) or in_corridor:
        return
    # A branch is tried before a bend, which would otherwise take its gain in small bites.
    while end >= 0 and branching and not is_bend:
        other = mesh.following[end]
        while other >= 0:
            if _pull_off(ground, mesh, room, end, other):
                return
            other = mesh.following[other]
        end = mesh.following[end]
    end = mesh.first[point]
    while end >= 0 and not _pull_off(ground, mesh, room, end, end):
        end = mesh.following[end]


@step
def _is_bend(mesh: Mesh, point: int) -> bool:
    end = mesh.first[point]
    return point >= mesh.terminals and mesh.following[end] >= 0 and mesh.following[mesh.following[end]] < 0


@step
def _attach(mesh: Mesh, end: int, point: int) -> None:
    mesh.point[end], mesh.following[end], mesh.first[point] = point, mesh.first[point], end


@step
def _detach(mesh: Mesh, end: int) -> None:
    point = mesh.point[end]
    mesh.point[end] = -1
    if mesh.first[point] == end:
        mesh.first[point] = mesh.following[end]
    else:
        before = mesh.first[point]
        while mesh.following[before] != end:
            before = mesh.following[before]
        mesh.following[before] = mesh.following[end]


@step
def _reprice(ground: Ground, mesh: Mesh, point: int) -> None:
    """Price the trenches at a point that changed, and have it and its neighbours looked at again."""
    mesh.unsettled[point] = True
    x, y, end = mesh.xy[point, 0], mesh.xy[point, 1], mesh.first[point]
    while end >= 0:
        other = mesh.point[end ^ 1]
        mesh.cost[end >> 1] = laid(ground, x, y, mesh.xy[other, 0], mesh.xy[other, 1], mesh.weight[end >> 1])
        length_m = math.sqrt((mesh.xy[other, 0] - x) ** 2 + (mesh.xy[other, 1] - y) ** 2)
        mesh.on_corridor[end >> 1] = ground.scratch.on_corridor_m[0] > length_m - FINEST_STEP_M
        mesh.unsettled[other] = True
        end = mesh.following[end]


@step
def _anchor(mesh: Mesh, room: Placing, place: int, end: int) -> None:
    room.anchors[place, 0], room.anchors[place, 1] = mesh.xy[mesh.point[end], 0], mesh.xy[mesh.point[end], 1]
    room.anchors[place, 2] = mesh.weight[end >> 1]


@step
def _anchor_neighbours(mesh: Mesh, room: Placing, point: int) -> tuple[int, float]:
    """Make a point's neighbours the anchors. Return their count and the cost of the trenches to them."""
    count, cost, end = ZERO, 0.0, mesh.first[point]
    while end >= 0:
        _anchor(mesh, room, count, end ^ 1)
        count, cost, end = count + 1, cost + mesh.cost[end >> 1], mesh.following[end]
    return count, cost


@step
def _onward(mesh: Mesh, end: int) -> int:
    """Return the end by which a run leaves the bend that it reaches from `end`."""
    first = mesh.first[mesh.point[end ^ 1]]
    return mesh.following[first] if first == end ^ 1 else first


@inlined
def _skip_ahead(ground: Ground, mesh: Mesh, point: int) -> None:
    """Go straight from a point to a later one on each of its runs, where that is no dearer."""
    x, y, end = mesh.xy[point, 0], mesh.xy[point, 1], mesh.first[point]
    while end >= 0:
        last, best, best_gain, cost, next_try = end, end, 0.0, mesh.cost[end >> 1], 1
        for skipped in range(1, _FARTHEST_SKIP):
            if not _is_bend(mesh, mesh.point[last ^ 1]):
                break
            last = _onward(mesh, last)
            cost += mesh.cost[last >> 1] + mesh.bend_cost / 2
            target = mesh.point[last ^ 1]
            if skipped >= next_try or not _is_bend(mesh, target):
                next_try = skipped + 1 + skipped // 3
                gain = cost - laid(ground, x, y, mesh.xy[target, 0], mesh.xy[target, 1], mesh.weight[end >> 1])
                if gain > best_gain:
                    best, best_gain = last, gain
        if best != end:
            target = mesh.point[best ^ 1]
            while mesh.point[end ^ 1] != target:
                _absorb(mesh, _onward(mesh, end))
            _reprice(ground, mesh, point)
        end = mesh.following[end]


@step
def _absorb(mesh: Mesh, end: int) -> None:
    """Remove a trench, and hand all else at the point of `end` to the point at its other end."""
    point, heir = mesh.point[end], mesh.point[end ^ 1]
    _detach(mesh, end)
    _detach(mesh, end ^ 1)
    while mesh.first[point] >= 0:
        moved = mesh.first[point]
        _detach(mesh, moved)
        _attach(mesh, moved, heir)


@inlined
def _merge(ground: Ground, mesh: Mesh, room: Placing, point: int) -> bool:
    """Merge a free point into a neighbour, where that is no dearer."""
    end = mesh.first[point]
    while end >= 0:
        heir = mesh.point[end ^ 1]
        heir_count, _ = _anchor_neighbours(mesh, room, heir) if heir >= mesh.terminals else (ZERO, 0.0)
        count, cost = _anchor_neighbours(mesh, room, point)
        cost += mesh.bend_cost / 2
        fits = count + heir_count <= len(room.anchors)
        if fits and tied_cost(ground, room.anchors, count, mesh.xy[heir, 0], mesh.xy[heir, 1], cost) < cost:
            _absorb(mesh, end)
            _reprice(ground, mesh, heir)
            return True
        end = mesh.following[end]
    return False


@inlined
def _move(ground: Ground, mesh: Mesh, room: Placing, point: int) -> bool:
    count, cost = _anchor_neighbours(mesh, room, point)
    best, x, y = best_place(ground, room, count, mesh.xy[point, 0], mesh.xy[point, 1], cost, FINEST_STEP_M)
    if not best < cost - mesh.bend_cost * _LEAST_GAIN:
        return False
    mesh.xy[point, 0], mesh.xy[point, 1] = x, y
    _reprice(ground, mesh, point)
    return True


@step
def _pull_off(ground: Ground, mesh: Mesh, room: Placing, end: int, other: int) -> bool:
    """Move two ends at a point, or one given twice, onto a new point that is tied to it: a branch or a bend."""
    point, count, cost = mesh.point[end], 2 + (other != end), mesh.cost[end >> 1]
    if other != end:
        cost += mesh.cost[other >> 1]
    for place in range(count):
        _anchor(mesh, room, place, end if place == 0 else (end if place == 1 else other) ^ 1)
    best, x, y = best_place(ground, room, count, mesh.xy[point, 0], mesh.xy[point, 1], cost, _LEAST_STEP_M)
    if not best < cost - mesh.bend_cost:
        return False
    _insert(ground, mesh, end, other, x, y)
    return True


@inlined
def _insert(ground: Ground, mesh: Mesh, end: int, other: int, x: float, y: float) -> None:
    point, new, trench = mesh.point[end], mesh.used[0], mesh.used[1]
    mesh.used[0], mesh.used[1] = new + 1, trench + 1
    mesh.xy[new, 0], mesh.xy[new, 1] = x, y
    mesh.origin[trench], mesh.weight[trench] = mesh.origin[end >> 1], mesh.weight[end >> 1]
    _detach(mesh, end)
    _attach(mesh, end, new)
    if other != end:
        _detach(mesh, other)
        _attach(mesh, other, new)
    _attach(mesh, 2 * trench, point)
    _attach(mesh, 2 * trench + 1, new)
    _reprice(ground, mesh, new)


@inlined
def _cut_corner(ground: Ground, mesh: Mesh, point: int) -> bool:
    """Replace a bend by two, one on each of its trenches. This is how a run comes to hug a rounded obstacle."""
    end = mesh.first[point]
    other = mesh.following[end]
    x, y = mesh.xy[point, 0], mesh.xy[point, 1]
    ax, ay = mesh.xy[mesh.point[end ^ 1], 0] - x, mesh.xy[mesh.point[end ^ 1], 1] - y
    bx, by = mesh.xy[mesh.point[other ^ 1], 0] - x, mesh.xy[mesh.point[other ^ 1], 1] - y
    a_m, b_m = math.sqrt(ax * ax + ay * ay), math.sqrt(bx * bx + by * by)
    enough = mesh.cost[end >> 1] + mesh.cost[other >> 1] - mesh.bend_cost
    cut_m, weight = (a_m if a_m < b_m else b_m) * 0.9, mesh.weight[end >> 1]
    while cut_m > _LEAST_STEP_M:
        px, py, qx, qy = x + ax * cut_m / a_m, y + ay * cut_m / a_m, x + bx * cut_m / b_m, y + by * cut_m / b_m
        cost = laid(ground, px, py, qx, qy, weight)
        if (
            cost < enough
            and cost + laid(ground, px, py, x + ax, y + ay, weight) + laid(ground, qx, qy, x + bx, y + by, weight)
            < enough
        ):
            mesh.xy[point, 0], mesh.xy[point, 1] = qx, qy
            _insert(ground, mesh, end, end, px, py)
            _reprice(ground, mesh, point)
            return True
        cut_m /= 2
    return False
