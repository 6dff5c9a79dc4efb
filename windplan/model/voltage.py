"""Choose the cheapest cables that keep each feeder's voltage rise within a limit.

The rise at a turbine is the sum of the rises of the runs on its way home, each taken at nominal voltage. That is a
little more than the load flow's, so the limit is kept with a margin of about its own square.

Going up from the leaves, each node has a front: the ways to size all the runs below it, less any that another beats
both in cost and in the highest rise. A run extends its node's front by each of its cables, and branches combine by the
higher rise and the sum of costs. The cheapest point of the last front is the optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.routing.radial import Radial

_NOT_BELOW = -1


class _Front(NamedTuple):
    rise_pct: FloatArray
    cost: FloatArray
    cable: IntArray
    """For each point, the cable of each of the feeder's runs."""

    def within(self, most_rise_pct: float) -> _Front:
        order = np.lexsort((self.cost, self.rise_pct))
        order = order[self.rise_pct[order] <= most_rise_pct]
        cheapest_before = np.append(np.inf, np.minimum.accumulate(self.cost[order]))[:-1]
        keep = order[self.cost[order] < cheapest_before]
        return _Front(self.rise_pct[keep], self.cost[keep], self.cable[keep])


def cables_within_limit(
    radial: Radial, cable: IntArray, costs: FloatArray, rises_pct: FloatArray, most_rise_pct: float
) -> IntArray:
    """Return each run's cable, changed in the feeders that rise too much. Any that still does rises least.

    `costs` and `rises_pct` are by run and cable, with an infinite cost for a cable that the run cannot have.
    """
    runs = np.arange(len(cable))
    rise_pct = radial.accumulated(rises_pct[runs, cable])[radial.start]
    cable = cable.copy()
    for head in np.unique(radial.head[radial.is_fed & (rise_pct > most_rise_pct)]):
        own = np.flatnonzero(radial.head == head)
        front = _front_of(radial, own, costs, rises_pct, most_rise_pct)
        if len(front.cost):
            cable[own] = front.cable[-1]
        else:
            cable[own] = np.where(np.isfinite(costs[own]), rises_pct[own], np.inf).argmin(axis=1)
    return cable


def _front_of(radial: Radial, runs: IntArray, costs: FloatArray, rises_pct: FloatArray, most_rise_pct: float) -> _Front:
    nothing = _Front(np.zeros(1), np.zeros(1), np.full((1, len(runs)), _NOT_BELOW))
    below: dict[int, _Front] = {}
    for place, run in reversed(list(enumerate(runs.tolist()))):
        front = below.pop(radial.start[run], nothing)
        point, cable = np.nonzero(np.isfinite(front.cost[:, None] + costs[run]))
        chosen = front.cable[point]
        chosen[:, place] = cable
        front = _Front(front.rise_pct[point] + rises_pct[run, cable], front.cost[point] + costs[run, cable], chosen)
        beside = below.get(radial.end[run], nothing)
        below[radial.end[run]] = _together(front.within(most_rise_pct), beside).within(most_rise_pct)
    return below[radial.end[runs[0]]]


def _together(one: _Front, other: _Front) -> _Front:
    """For each rise on either front, take the cheapest point of each that rises no more."""
    rise_pct = np.append(one.rise_pct, other.rise_pct)
    first, second = (front.rise_pct.searchsorted(rise_pct, side="right") - 1 for front in (one, other))
    exists = (first >= 0) & (second >= 0)
    first, second = first[exists], second[exists]
    cable = np.maximum(one.cable[first], other.cable[second])
    return _Front(rise_pct[exists], one.cost[first] + other.cost[second], cable)
