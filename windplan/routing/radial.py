"""Runs seen as trees that hang from the substations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, IntArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths
from windplan.routing.graph import RouteGraph


@dataclass(frozen=True, eq=False)
class Radial:
    """Each run leads from `start` to `end`, towards a substation, and those nearest to one come first.

    Ties, and the runs of a drawn layout that close a loop or reach no substation, come last and are not fed.
    """

    edge: IntArray
    start: IntArray
    end: IntArray
    is_fed: BoolArray
    is_tie: BoolArray
    nodes: int

    @classmethod
    def of(cls, runs: RouteGraph, is_tie: BoolArray) -> Radial:
        steps = build_graph(len(runs.xy), runs.ends, np.where(is_tie, np.inf, 1.0))
        paths = shortest_paths(steps, np.arange(runs.substations))
        fed = np.flatnonzero(paths.edge >= 0)
        fed = fed[np.argsort(paths.distance[fed], kind="stable")]
        spare = np.setdiff1d(np.arange(len(runs.ends)), paths.edge[fed])
        first, second = runs.ends[spare].T
        edge = np.append(paths.edge[fed], spare)
        start = np.append(fed, np.where(first < runs.substations, second, first))
        end = runs.ends[edge].sum(axis=1) - start
        return cls(edge, start, end, np.arange(len(edge)) < len(fed), is_tie[edge], len(runs.xy))

    @cached_property
    def head(self) -> IntArray:
        """For each run, the one by which its feeder enters the substation; -1 if it is not fed."""
        is_head = self.is_fed & ~np.isin(self.end, self.start[self.is_fed])
        numbers = self.accumulated(np.where(is_head, np.arange(len(self.edge)), 0))
        return np.where(self.is_fed, numbers[self.start], -1)

    def carried(self, amounts: np.ndarray) -> np.ndarray:
        """Return for each run the sum, over the terminals that it serves, of an amount given by terminal."""
        totals = np.append(amounts, np.zeros(self.nodes - len(amounts), amounts.dtype))
        for start, end in zip(
            self.start[self.is_fed][::-1].tolist(), self.end[self.is_fed][::-1].tolist(), strict=True
        ):
            totals[end] += totals[start]
        return totals[self.start] * self.is_fed

    def accumulated(self, amounts: np.ndarray) -> np.ndarray:
        """Return for each node the sum, over its way to the substation, of an amount given by run."""
        totals = np.zeros(self.nodes, amounts.dtype)
        for run in np.flatnonzero(self.is_fed).tolist():
            totals[self.start[run]] = totals[self.end[run]] + amounts[run]
        return totals
