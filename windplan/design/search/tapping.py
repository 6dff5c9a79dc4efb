"""What new feeders do to the cables that stand, on their way home from a tap. `design.taps` has the model.

Without taps `ways` is None, and numba then compiles only the first lines of each step.
"""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.state import State
from windplan.model.catalogue import SLACK_MW


@merged_step
def is_tap(ways: RecordArray | None, outlet: int) -> bool:
    if ways is None:
        return False
    return ways[outlet].onward >= 0


@merged_step
def clear_added(ways: RecordArray | None, state: State) -> None:
    if ways is None:
        return
    for way in range(len(ways)):
        state.added_mw[way] = 0.0


@merged_step
def feed_in(ways: RecordArray | None, state: State, node: int, load_mw: float) -> None:
    """Add a load to each run that stands between an outlet and its substation."""
    if ways is None:
        return
    while ways[node].onward >= 0:
        state.added_mw[node] += load_mw
        node = ways[node].onward


@merged_step
def cost_of_tapping(ways: RecordArray | None, state: State, node: int, load_mw: float, most_rise_pct: float) -> float:
    """Return the value of the losses that one more load at an outlet adds; infinite if there is no room for it."""
    if ways is None:
        return 0.0
    cost = 0.0
    rise_pct = ways[node].rise_pct
    while ways[node].onward >= 0:
        way = ways[node]
        before_mw = state.added_mw[node]
        rise_pct += way.rise_per_mw * (before_mw + load_mw)
        if before_mw + load_mw > way.spare_mw + SLACK_MW or rise_pct > most_rise_pct:
            return np.inf
        cost += load_mw * (way.loss_per_mw + way.loss_per_mw2 * (2 * before_mw + load_mw))
        node = way.onward
    return cost


@merged_step
def rise_at(ways: RecordArray | None, state: State, node: int) -> float:
    """Return the voltage rise at an outlet, or another node that stands. It is 0 on a feeder that takes nothing new."""
    if ways is None:
        return 0.0
    added_pct = 0.0
    before_pct = ways[node].rise_pct
    while ways[node].onward >= 0:
        added_pct += ways[node].rise_per_mw * state.added_mw[node]
        node = ways[node].onward
    return before_pct + added_pct if added_pct > 0 else 0.0


@merged_step
def standing_cost(ways: RecordArray | None, state: State, most_rise_pct: float) -> tuple[float, float]:
    """Return the value of the losses that the indexed layout adds to what stands, and its breaches there."""
    if ways is None:
        return 0.0, 0.0
    cost = breaches = 0.0
    for node in range(len(ways)):
        way = ways[node]
        added_mw = state.added_mw[node]
        cost += added_mw * (way.loss_per_mw + way.loss_per_mw2 * added_mw)
        breaches += added_mw > way.spare_mw + SLACK_MW
        if most_rise_pct < np.inf:
            breaches += rise_at(ways, state, node) > most_rise_pct
    state.status.work += len(ways)
    return cost, breaches
