"""Runs as lists of points, in which form they are led round turbines and polished."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.model.layout import Layout
from windplan.model.standing import Standing
from windplan.routing.graph import RouteGraph


@dataclass(frozen=True, eq=False)
class Paths:
    """One entry for each run. Runs with a point in common lie together there. The first points are the terminals."""

    terminals: RouteGraph
    """Any graph over the farm's terminals."""
    ends: IntArray
    """The nodes that a run leads from and to: terminals, and after them junctions."""
    points: list[list[int]]
    xy: FloatArray
    cable_per_m: FloatArray
    """What a metre of a run costs beside its trench."""
    is_tie: BoolArray
    anchors: frozenset[tuple[float, ...]] = field(default_factory=frozenset)
    """The places that hold runs on their side of the turbines that they go round."""

    @classmethod
    def of(cls, runs: RouteGraph) -> Paths:
        bends = [range(len(runs.xy) + first, len(runs.xy) + end) for first, end in pairwise(runs.bend_start.tolist())]
        points = [[first, *own, last] for (first, last), own in zip(runs.ends.tolist(), bends, strict=True)]
        count = len(points)
        return cls(
            runs, runs.ends, points, np.vstack([runs.xy, runs.bend_xy]), np.zeros(count), np.zeros(count, np.bool_)
        )

    @property
    def steps(self) -> IntArray:
        """The pair of points of each straight piece, run after run."""
        return np.array([pair for points in self.points for pair in pairwise(points)], np.int64).reshape(-1, 2)

    def with_shared_points(self) -> Paths:
        """Return the same runs with one point for all their bends at one place, so that they lie together there."""
        _, first, place = np.unique(self.xy @ (1, 1j), return_index=True, return_inverse=True)
        leader = first[place].tolist()
        points = [[own[0], *(leader[bend] for bend in own[1:-1]), own[-1]] for own in self.points]
        return replace(self, points=points)

    def without_taps(self, sites: IntArray) -> Paths:
        """Return the runs over the farm's own terminals, from a graph with taps at some sites."""
        if not len(sites):
            return self
        graph = self.terminals
        number = graph.nodes_without_taps(sites, max(len(self.xy), self.ends.max(initial=0) + 1))
        return replace(
            self,
            terminals=graph.without_taps(sites),
            ends=number[self.ends],
            points=[number[points].tolist() for points in self.points],
            xy=np.delete(self.xy, np.s_[graph.substations - len(sites) : graph.substations], axis=0),
        )

    def only(self, keep: BoolArray) -> Paths:
        points = [own for own, is_kept in zip(self.points, keep, strict=True) if is_kept]
        return replace(
            self, ends=self.ends[keep], points=points, cable_per_m=self.cable_per_m[keep], is_tie=self.is_tie[keep]
        )

    def runs(self) -> RouteGraph:
        """Each junction becomes a node of its own, even where it lies at a site."""
        graph = self.terminals
        nodes = np.union1d(np.arange(graph.terminals), self.ends)
        ends = nodes.searchsorted(self.ends)
        xy = np.empty((len(nodes), 2))
        xy[ends] = self.xy[np.array([(points[0], points[-1]) for points in self.points], np.int64).reshape(-1, 2)]
        xy[: graph.terminals] = graph.xy[: graph.terminals]
        bends = [self.xy[points[1:-1]] for points in self.points]
        return replace(graph, xy=xy).with_edges(ends, np.zeros(len(ends)), bends)

    def layout(self) -> Layout:
        return Layout(self.runs(), is_tie=self.is_tie)


def without_stubs(
    paths: Paths,
    is_stub: BoolArray,
    most_cables: int | None,
    most_feeders: int | None,
    *,
    keeps_trenches: bool = False,
    standing: Standing | None = None,
) -> Paths:
    """Remove some runs that end at a junction, and make its branches at the other end, where that has room for them.

    A branch goes there straight from its last bend or, if it `keeps_trenches`, on along the run that is removed.
    """
    graph = paths.terminals
    ends = paths.ends.copy()
    points = [list(own) for own in paths.points]
    keep = np.ones(len(ends), np.bool_)
    for run in np.flatnonzero(is_stub):
        heir, junction = np.sort(ends[run])
        most = most_feeders if heir < graph.substations else most_cables if heir < graph.terminals else None
        taken = (standing.layout.runs.ends == heir).sum() if standing and most else 0
        if junction < graph.terminals or np.isin(ends[keep], (heir, junction)).sum() - 2 + taken > (most or len(ends)):
            continue
        keep[run] = False
        to_heir = points[run][::-1] if ends[run, 0] == heir else points[run]
        onward = to_heir if keeps_trenches else to_heir[-1:]
        for other, side in np.argwhere((ends == junction) & keep[:, None]):
            ends[other, side] = heir
            points[other] = points[other][:-1] + onward if side else onward[::-1] + points[other][1:]
    return replace(paths, ends=ends, points=points).only(keep)
