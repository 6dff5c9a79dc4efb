"""A layout: runs of cable between the sites and the substations, whoever made them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np
import shapely

from pcst.compiled import BoolArray, IntArray
from windplan.farm import Farm
from windplan.farm.frame import LocalFrame
from windplan.geometry import components, renumbered
from windplan.ground.build import SAME_LINE_M
from windplan.model.works import Works
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial

# A bend this near to the straight line between its neighbours is not written.
_STRAIGHT_M = 0.002
# In a drawing made by eye: how far beside a corridor a cable is still on it, and how near two lie in one trench.
ON_CORRIDOR_BY_EYE_M = 5.0
ONE_TRENCH_BY_EYE_M = 1.0
UNSIZED = -1


@dataclass(frozen=True, eq=False)
class Layout:
    """A site is built if the runs lead from it to a substation. The costs in `runs` do not count."""

    runs: RouteGraph
    cable: IntArray | None = None
    """For each run, the catalogue's cable that its author chose, or UNSIZED."""
    is_by_eye: bool = False
    is_tie: BoolArray | None = None
    """For each run, whether it is the normally open link of a ring. If that is not said, the evaluator chooses."""
    works: Works | None = None
    """Its roads and export lines. Without them it is a layout of cables alone, and is judged as that."""
    standing_runs: int = 0
    """How many of its runs stand already. They come last, and the evaluator adds them to a layout that has none."""

    @property
    def stands(self) -> BoolArray:
        """For each run, whether it stands already."""
        return np.arange(len(self.runs.ends))[::-1] < self.standing_runs

    def only(self, keep: BoolArray) -> Layout:
        """Return some of the runs, as new ones, with just their own junctions."""
        runs = self.runs.only(keep)
        nodes, ends = renumbered(runs.ends, runs.terminals)
        return replace(
            self,
            runs=replace(runs, xy=runs.xy[nodes], ends=ends),
            cable=None if self.cable is None else self.cable[keep],
            is_tie=None if self.is_tie is None else self.is_tie[keep],
            standing_runs=0,
        )

    @property
    def new(self) -> Layout:
        """The layout without the runs that stand."""
        return self.only(~self.stands) if self.standing_runs else self

    @property
    def built(self) -> BoolArray:
        part = components(len(self.runs.xy), self.runs.ends)
        return np.isin(part[self.runs.site_nodes], part[: self.runs.substations])

    @property
    def on_corridor_m(self) -> float:
        return ON_CORRIDOR_BY_EYE_M if self.is_by_eye else SAME_LINE_M

    @property
    def one_trench_m(self) -> float:
        return ONE_TRENCH_BY_EYE_M if self.is_by_eye else SAME_LINE_M

    def as_written(self, frame: LocalFrame) -> Layout:
        """Return the layout with just the points that its files will hold, rounded as they are there."""
        runs = self.runs
        lines = shapely.simplify(runs.lines(), _STRAIGHT_M, preserve_topology=False)
        xy, run = shapely.get_coordinates(lines, return_index=True)
        is_bend = (np.diff(run, prepend=-1) == 0) & (np.diff(run, append=-1) == 0)
        written = replace(
            runs,
            xy=np.vstack([runs.xy[: runs.terminals], frame.to_local(frame.to_lonlat(runs.xy[runs.terminals :]))]),
            bend_start=np.append(0, np.bincount(run[is_bend], minlength=len(runs.ends)).cumsum()),
            bend_xy=frame.to_local(frame.to_lonlat(xy[is_bend])),
        )
        return replace(self, runs=written)


def node_names(farm: Farm, runs: RouteGraph, radial: Radial) -> np.ndarray:
    """Return the id of each node. Junctions are numbered outward from the substations."""
    order = radial.start[radial.is_fed]
    junctions = np.append(order, np.setdiff1d(np.arange(len(runs.xy)), order))
    junctions = junctions[junctions >= runs.terminals]
    names = np.array([*farm.terminal_ids, *[""] * len(junctions)], dtype=object)
    names[junctions] = _junction_ids(len(junctions), farm.terminal_ids)
    return names


def _junction_ids(number: int, taken: Sequence[str]) -> list[str]:
    """Return J1, J2, ..., passing over the ids of sites and substations."""
    used = set(taken)
    return list(islice((name for name in (f"J{n}" for n in count(1)) if name not in used), number))
