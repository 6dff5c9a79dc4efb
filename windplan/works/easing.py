"""Ease traced roads off their lattice: straighten them, and slide their points to the cheapest places allowed.

Tracks stay as they are. A point that serves a turbine stays within its reach.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.geometry import lengths, ranges
from windplan.routing.network import Network
from windplan.works.bends import SHARP_DEG, turns_deg
from windplan.works.road_ground import REACH_M, SPARE_M, RoadGround, is_in_yard

_ROUNDS = 3
_MOST_SWEEPS = 45
_FIRST_STEP_M = 30.0
_LEAST_STEP_M = 0.4
_DIRECTIONS = 6
_TURN = 2.399963  # The golden angle, so that no two sweeps try the same directions.
# A corner has to save this much road, and a move this much.
_CORNER_M = 2.0
_LEAST_GAIN_M = 0.01
# A road is straightened across at most so many points at a time.
_FARTHEST_SKIP = 24
# A stub this short is no road. It would also pass a sharp bend off as a fork.
_LEAST_STUB_M = 12.0
_SPARE_DEG = 0.5


@dataclass(frozen=True, eq=False)
class Roads:
    """A forest of straight pieces."""

    xy: FloatArray
    pairs: IntArray
    is_track: BoolArray
    is_entrance: BoolArray
    """By point, like the next."""
    is_fixed: BoolArray
    """The entrances, and the points of tracks."""
    gates: IntArray
    """For each place, the point that serves it."""

    @property
    def degree(self) -> IntArray:
        return np.bincount(self.pairs.ravel(), minlength=len(self.xy))

    @property
    def is_gate(self) -> BoolArray:
        return np.isin(np.arange(len(self.xy)), self.gates)

    def only(self, keep: BoolArray) -> Roads:
        return replace(self, pairs=self.pairs[keep], is_track=self.is_track[keep])


@dataclass(frozen=True, eq=False)
class Easing:
    """What roads are eased for: the places that they serve, and the turbines that they keep clear of."""

    ground: RoadGround
    places_xy: FloatArray
    towers_xy: FloatArray

    def eased(self, roads: Roads) -> Roads:
        """Return roads that keep every rule that they kept, and cost about the least that any of their shape do."""
        for round_number in range(_ROUNDS):
            roads = self._straightened(self._with_best_gates(roads))
            roads = self._without_stubs(self._slid(_with_forks(roads) if round_number < _ROUNDS - 1 else roads))
        return self._straightened(self._with_best_gates(roads))

    @cached_property
    def _yards(self) -> np.ndarray:
        return self.ground.yards(self.places_xy)

    def _costs(self, xy: FloatArray, pairs: IntArray) -> FloatArray:
        return self.ground.new_road_costs(xy, pairs, self.towers_xy)

    def _bend_costs(self, before_xy: FloatArray, at_xy: FloatArray, after_xy: FloatArray) -> FloatArray:
        is_sharp = np.abs(turns_deg(before_xy, at_xy, after_xy)) > SHARP_DEG - _SPARE_DEG
        return np.asarray(is_sharp * self.ground.table.cost_of_a_bend)

    def _with_best_gates(self, roads: Roads) -> Roads:
        """Serve each place from a point of an inner road where one is in reach, and drop the spurs that this spares."""
        degree, gates = roads.degree, roads.gates.copy()
        inner = np.flatnonzero(degree > 1)
        for place in np.flatnonzero(degree[gates] == 1).tolist() if len(inner) else ():
            apart_m = np.hypot(*(roads.xy[inner] - self.places_xy[place]).T)
            if apart_m.min() <= REACH_M - SPARE_M and is_in_yard(self._yards[place], roads.xy[inner[apart_m.argmin()]]):
                gates[place] = inner[apart_m.argmin()]
        roads = replace(roads, gates=gates)
        is_needed = roads.is_gate | roads.is_entrance
        while (is_dead_end := (roads.degree == 1) & ~is_needed).any():
            roads = roads.only(~is_dead_end[roads.pairs].any(axis=1))
        return roads

    def _straightened(self, roads: Roads) -> Roads:
        """Take the cheapest way along each stretch of new road that skips any of its points."""
        new = roads.pairs[~roads.is_track]
        chains = Network(roads.xy, new, 0).chains(roads.is_fixed | roads.is_gate)
        stretches = [chains.point[first:end] for first, end in pairwise(chains.start.tolist())]
        skips = [_skips(len(points)) for points in stretches]
        pairs = np.vstack(
            [np.empty((0, 2), np.int64), *(points[own] for points, own in zip(stretches, skips, strict=True))]
        )
        costs = self._costs(roads.xy, pairs) + _CORNER_M * self.ground.table.cost_per_m
        kept = [roads.pairs[roads.is_track]]
        for points, own, own_costs in zip(
            stretches, skips, np.split(costs, np.cumsum([len(own) for own in skips])), strict=False
        ):
            way = points[self._cheapest_way(roads.xy[points], own, own_costs)]
            kept.append(np.column_stack([way[:-1], way[1:]]))
        pairs = np.vstack(kept)
        return replace(roads, pairs=pairs, is_track=np.arange(len(pairs)) < len(kept[0]))

    def _cheapest_way(self, xy: FloatArray, skips: IntArray, costs: FloatArray) -> list[int]:
        """Return the points of the cheapest way from the first to the last, by skips in the order of their ends."""
        # A piece that is there already may stay, even if it only just fails when it is priced from its other end.
        costs = np.where(np.isinf(costs) & (skips[:, 1] - skips[:, 0] == 1), np.finfo(float).max / len(xy), costs)
        skips, total = skips[np.isfinite(costs)], costs[np.isfinite(costs)]
        before = np.full(len(skips), -1)
        for point in range(1, len(xy) - 1):
            arriving, leaving = np.flatnonzero(skips[:, 1] == point), np.flatnonzero(skips[:, 0] == point)
            turning = self._bend_costs(xy[skips[arriving, 0], None], xy[point], xy[skips[leaving, 1]])
            options = total[arriving, None] + turning
            before[leaving] = arriving[options.argmin(axis=0)]
            total[leaving] += options.min(axis=0)
        arriving = np.flatnonzero(skips[:, 1] == len(xy) - 1)
        skip, way = arriving[total[arriving].argmin()], [len(xy) - 1]
        while skip >= 0:
            way.append(int(skips[skip, 0]))
            skip = before[skip]
        return way

    def _slid(self, roads: Roads) -> Roads:
        """Try steps at many points at once: at those that are three or more pieces apart, or meet only in a fork."""
        xy = roads.xy.copy()
        graph = build_graph(len(xy), roads.pairs, np.ones(len(roads.pairs)))
        depth = shortest_paths(graph, np.flatnonzero(roads.is_entrance)).distance
        is_free = ~roads.is_fixed & (roads.degree > 0) & np.isfinite(depth)
        step_m = np.where(is_free, _FIRST_STEP_M, 0.0)
        turn = np.where(is_free, depth, 0) % 3
        for sweep in range(_MOST_SWEEPS):
            for group in range(3):
                points = np.flatnonzero((step_m > _LEAST_STEP_M) & (turn == group))
                if not len(points):
                    continue
                has_moved = self._step(roads, xy, graph.start, graph.head, points, step_m[points], sweep * _TURN)
                step_m[points] *= np.where(has_moved, 1.5, 0.4)
                # A move makes room for the points beside it.
                moved = points[has_moved]
                beside = graph.head[ranges(graph.start[moved], roads.degree[moved])]
                np.maximum.at(step_m, beside, np.repeat(step_m[moved] / 2, roads.degree[moved]) * is_free[beside])
        return replace(roads, xy=xy)

    def _step(
        self,
        roads: Roads,
        xy: FloatArray,
        start: IntArray,
        head: IntArray,
        points: IntArray,
        step_m: FloatArray,
        angle: float,
    ) -> BoolArray:
        """Move each of some points to the best of a few places a step away, and tell which have moved."""
        degree = np.diff(start)
        trials = self._within_reach(roads, points, _trial_places(xy, start, head, points, step_m, angle))
        count = trials.shape[1]
        owner = np.repeat(np.arange(len(points)), degree[points])
        anchors = head[ranges(start[points], degree[points])]
        trial_points = len(xy) + (count * owner[:, None] + np.arange(count))
        pairs = np.column_stack([trial_points.ravel(), np.repeat(anchors, count)])
        costs = self._costs(np.vstack([xy, trials.reshape(-1, 2)]), pairs).reshape(-1, count)

        is_bend = (degree == 2) & ~roads.is_fixed
        beyond = head[start[anchors]] + head[start[anchors + 1] - 1] - points[owner]
        at = is_bend[anchors]
        costs[at] += self._bend_costs(trials[owner[at]], xy[anchors[at], None], xy[beyond[at], None])
        totals = np.zeros((len(points), count))
        np.add.at(totals, owner, costs)
        at = is_bend[points]
        totals[at] += self._bend_costs(
            xy[head[start[points[at]]], None], trials[at], xy[head[start[points[at]] + 1], None]
        )

        totals[:, 0] -= _LEAST_GAIN_M * self.ground.table.cost_per_m
        best = totals.argmin(axis=1)
        xy[points[best > 0]] = trials[best > 0, best[best > 0]]
        return best > 0

    def _within_reach(self, roads: Roads, points: IntArray, trials: FloatArray) -> FloatArray:
        """Draw the trials of each gate back into the reach of its place, or else to where it stands."""
        places = np.flatnonzero(np.isin(roads.gates, points))
        rows = points.searchsorted(roads.gates[places])
        offsets = trials[rows, 1:] - self.places_xy[places, None]
        apart_m = np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-9)
        trials[rows, 1:] = self.places_xy[places, None] + offsets * np.minimum(1, (REACH_M - 1.01 * SPARE_M) / apart_m)
        # One point may serve two places.
        is_far = np.linalg.norm(trials[rows] - self.places_xy[places, None], axis=2) > REACH_M - SPARE_M
        place, trial = np.nonzero(is_far | ~is_in_yard(self._yards[places, None], trials[rows]))
        trials[rows[place], trial] = trials[rows[place], 0]
        return trials

    def _without_stubs(self, roads: Roads) -> Roads:
        """Merge each free point into a neighbour that is very near, where that keeps the rules."""
        is_gate = roads.is_gate
        for piece in np.flatnonzero(~roads.is_track & (lengths(roads.xy, roads.pairs) < _LEAST_STUB_M)).tolist():
            for point, heir in (roads.pairs[piece], roads.pairs[piece, ::-1]):
                if roads.is_fixed[point] or is_gate[point] or point == heir:
                    continue
                pairs = np.where(roads.pairs == point, heir, roads.pairs)
                changed = pairs[(roads.pairs == point).any(axis=1) & (pairs[:, 0] != pairs[:, 1])]
                if np.isfinite(self._costs(roads.xy, changed)).all():
                    roads = replace(roads, pairs=pairs)
                    break
        return roads.only(roads.pairs[:, 0] != roads.pairs[:, 1])


def _skips(count: int) -> IntArray:
    """Return the pairs of a stretch's points that a piece may join: those near each other, and far ones sparsely."""
    first, last = np.triu_indices(count, 1)
    is_sparse = (first % _FARTHEST_SKIP == 0) & ((last % _FARTHEST_SKIP == 0) | (last == count - 1))
    return np.column_stack([first, last])[(last - first <= _FARTHEST_SKIP) | is_sparse]


def _trial_places(
    xy: FloatArray, start: IntArray, head: IntArray, points: IntArray, step_m: FloatArray, angle: float
) -> FloatArray:
    """Return for each point its own place, steps all round, and steps along its first and last piece.

    A step along a piece keeps that one's grade, which at the limit no other step would.
    """
    around = np.exp(1j * (angle + 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS))
    spans = (xy[head[np.column_stack([start[points], start[points + 1] - 1])]] - xy[points, None]) @ (1, 1j)
    along = spans / np.maximum(np.abs(spans), step_m[:, None])
    steps = np.hstack([np.zeros((len(points), 1)), np.tile(around, (len(points), 1)), along, -along]) * step_m[:, None]
    return xy[points, None] + np.stack([steps.real, steps.imag], axis=2)


def _with_forks(roads: Roads) -> Roads:
    """Give the two new roads that leave a gate or a track at the narrowest angle a fork of their own, free to move."""
    xy, pairs = list(roads.xy), roads.pairs.copy()
    ties = []
    degree = np.bincount(pairs[~roads.is_track].ravel(), minlength=len(xy))
    for point in np.flatnonzero((degree > 1) & (roads.is_gate | roads.is_fixed | (degree > 3))).tolist():
        piece, side = np.nonzero((pairs == point) & ~roads.is_track[:, None])
        spans = (np.array([xy[other] for other in pairs[piece, 1 - side]]) - xy[point]) @ (1, 1j)
        angles = np.abs(np.angle(spans[:, None] * spans.conj())) + np.pi * np.eye(len(spans))
        narrowest = list(np.unravel_index(angles.argmin(), angles.shape))
        if angles.min() < 2 * np.pi / 3:
            pairs[piece[narrowest], side[narrowest]] = len(xy)
            ties.append((point, len(xy)))
            xy.append(xy[point])
    added = len(ties)
    return replace(
        roads,
        xy=np.array(xy),
        pairs=np.vstack([pairs, np.array(ties, np.int64).reshape(-1, 2)]),
        is_track=np.pad(roads.is_track, (0, added)),
        is_fixed=np.pad(roads.is_fixed, (0, added)),
        is_entrance=np.pad(roads.is_entrance, (0, added)),
    )
