"""What it costs to keep the voltage rise within its limit by larger cables. `model.voltage` has the method."""

from __future__ import annotations

import numpy as np

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import State
from windplan.design.search.tapping import rise_at
from windplan.model.catalogue import SLACK_MW

# A feeder that no cables bring within the limit counts as one breach, and one more for each such share over it.
_SHARE_FOR_A_BREACH = 0.2


@merged_step
def voltage_cost(problem: SearchProblem, state: State, slot: int) -> tuple[float, float]:
    """Return what larger cables add to a priced layout, and the breaches of the feeders that they cannot save."""
    stops, count = state.layouts[slot], state.sizes[slot]
    most_rise = problem.feeders.most_rise_pct
    _add_up_feeders(problem, stops, count)
    extra = breaches = 0.0
    for index in range(count):
        bay = stops[index]
        if not bay.is_bay:
            continue
        at_bay = rise_at(problem.feeders.ways, state, bay.node)
        if at_bay + bay.rise_pct <= most_rise:
            continue
        if at_bay + bay.least_rise_pct > most_rise:
            breaches += 1 + ((at_bay + bay.least_rise_pct) / most_rise - 1) / _SHARE_FOR_A_BREACH
            bay.is_in_breach = True
            continue
        # Most feeders are the same as in the step before.
        bay.fingerprint += at_bay
        known = state.sized[int(bay.fingerprint) % len(state.sized)]
        if known.fingerprint != bay.fingerprint:
            known.fingerprint = bay.fingerprint
            known.cost = _cheapest_within_limit(problem, state, stops, count, index, most_rise - at_bay)
        if known.cost < np.inf:
            extra += known.cost - bay.cable_cost
            bay.cost_below += known.cost - bay.cable_cost
        else:
            breaches += 1
            bay.is_in_breach = True
    state.status.work += 4 * count
    return extra, breaches


@merged_step
def _add_up_feeders(problem: SearchProblem, stops: RecordArray, count: int) -> None:
    """Hand up to each bay its feeder's rise and cost with the cheapest cables, its least rise, and a fingerprint."""
    cables = problem.feeders.cables
    for index in range(count):
        stop = stops[index]
        stop.rise_pct = stop.least_rise_pct = stop.cable_cost = stop.fingerprint = 0.0
    for index in range(count - 1, -1, -1):
        stop = stops[index]
        if stop.parent < 0:
            continue
        if stop.ends_run:
            least = cheapest_rise = cheapest = np.inf
            for number in range(len(cables)):
                cost, rise = _option(cables[number], stop)
                if cost < np.inf:
                    least = min(least, rise)
                if cost < cheapest:
                    cheapest = cost
                    cheapest_rise = rise
            stop.rise_pct += cheapest_rise
            stop.least_rise_pct += least
            stop.cable_cost += cheapest
            own = stop.run_m * (1.13 * stop.load_mw + 0.37 * stop.needed_mw + stop.run_derating)
            stop.fingerprint = 1.0123 * stop.fingerprint + own
        parent = stops[stop.parent]
        parent.rise_pct = max(parent.rise_pct, stop.rise_pct)
        parent.least_rise_pct = max(parent.least_rise_pct, stop.least_rise_pct)
        parent.cable_cost += stop.cable_cost
        parent.fingerprint += stop.fingerprint


@merged_step
def _option(cable: np.record, run: np.record) -> tuple[float, float]:
    """Return the cost of a run in one cable, which is infinite if that is too small, and the rise along it."""
    rise = run.run_m * run.load_mw * cable.rise_pct
    if run.needed_mw > cable.capacity_mw * run.run_derating + SLACK_MW:
        return np.inf, rise
    return run.run_m * (cable.cost_per_m + cable.loss_per_m * run.load_mw * run.load_mw), rise


@merged_step
def _cheapest_within_limit(
    problem: SearchProblem, state: State, stops: RecordArray, count: int, bay: int, most: float
) -> float:
    """Return the least cost of one feeder's cables. Each stop's front is a slice of the pool, by rising rise."""
    pool, cables = state.fronts, problem.feeders.cables
    pool[0].rise_pct = pool[0].cost = 0.0
    used = 1
    for index in range(bay, count):
        stops[index].front_start = 0
        stops[index].front_end = 1
    for index in range(count - 1, bay, -1):
        stop = stops[index]
        if stop.tree != bay:
            continue
        start, end = stop.front_start, stop.front_end
        if stop.ends_run:
            below_start, below_end = start, end
            start = end = used
            for number in range(len(cables)):
                cost, rise = _option(cables[number], stop)
                if cost < np.inf:
                    if used + (end - start) + (below_end - below_start) > len(pool):
                        return np.inf
                    new_end = _either(pool, start, end, below_start, below_end, rise, cost, most, used)
                    start = used
                    end = used = new_end
        parent = stops[stop.parent]
        if parent.front_start > 0:
            if used + (end - start) + (parent.front_end - parent.front_start) > len(pool):
                return np.inf
            new_end = _both(pool, start, end, parent.front_start, parent.front_end, used)
            start = used
            end = used = new_end
        if start == end:
            return np.inf
        parent.front_start = start
        parent.front_end = end
    state.status.work += 2 * used + count
    return pool[stops[bay].front_end - 1].cost


@merged_step
def _either(
    pool: RecordArray,
    first: int,
    first_end: int,
    second: int,
    second_end: int,
    rise: float,
    cost: float,
    most_rise: float,
    out: int,
) -> int:
    """Write from `out` the best of two fronts, the second with a run's rise and cost added. Return the end."""
    cheapest = np.inf
    while first < first_end or second < second_end:
        if second == second_end or (first < first_end and pool[first].rise_pct <= pool[second].rise_pct + rise):
            next_rise, next_cost = pool[first].rise_pct, pool[first].cost
            first += 1
        else:
            next_rise, next_cost = pool[second].rise_pct + rise, pool[second].cost + cost
            second += 1
        if next_rise <= most_rise and next_cost < cheapest:
            cheapest = next_cost
            pool[out].rise_pct = next_rise
            pool[out].cost = next_cost
            out += 1
    return out


@merged_step
def _both(pool: RecordArray, first: int, first_end: int, second: int, second_end: int, out: int) -> int:
    """Write from `out` the front of two branches together: the higher rise, and the sum of costs. Return the end."""
    first_cost = second_cost = np.inf
    while first < first_end or second < second_end:
        if second == second_end or (first < first_end and pool[first].rise_pct <= pool[second].rise_pct):
            rise = pool[first].rise_pct
            first_cost = pool[first].cost
            first += 1
        else:
            rise = pool[second].rise_pct
            second_cost = pool[second].cost
            second += 1
        if first_cost + second_cost < np.inf:
            pool[out].rise_pct = rise
            pool[out].cost = first_cost + second_cost
            out += 1
    return out
