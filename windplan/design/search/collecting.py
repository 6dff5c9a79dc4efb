"""Keep the feeders that a chain sees, so that they can be recombined.

Of the feeders that serve the same turbines from the same substation, the cheapest is kept. A ring counts as one.
"""

from __future__ import annotations

from pcst.compiled import RecordArray, merged_step
from windplan.design.search.state import NONE, State


@merged_step
def collect_feeders(state: State, slot: int) -> None:
    """Add the sound feeders of a priced, tidy layout to the chain's pool, while there is room."""
    stops, count = state.layouts[slot], state.sizes[slot]
    for index in range(count):
        stop = stops[index]
        if stop.is_bay:
            stop.feeder_key = _scrambled(stop.node)
        elif stop.is_turbine:
            stops[stop.tree].feeder_key += _scrambled(stop.node)
    state.status.work += 2 * count

    for index in range(count):
        bay = stops[index]
        if not bay.is_bay or bay.is_in_breach or state.status.pooled_stops + count > len(state.pooled_stops):
            continue
        key = bay.feeder_key
        cost = bay.cost_below
        if bay.partner >= 0:
            partner = stops[bay.partner]
            if bay.partner < index or partner.is_in_breach:
                continue
            key += partner.feeder_key
            cost += partner.cost_below
        known = state.pooled_feeders[_place_of(state.pooled_feeders, key)]
        if known.end == 0 or cost < known.cost - 1e-9 * abs(known.cost):
            known.key = key
            known.cost = cost
            known.first = state.status.pooled_stops
            _copy_feeder(state, stops, index, count)
            known.end = state.status.pooled_stops


@merged_step
def _scrambled(number: int) -> int:
    """Return a number whose sums with others of its kind hardly ever coincide."""
    mixed = (number + 1) * 6364136223846793005
    return (mixed ^ (mixed >> 29)) * 1442695040888963407


@merged_step
def _place_of(table: RecordArray, key: int) -> int:
    """Return the place of a key in a hash table, or a free one. There are more places than the stops can fill."""
    place = key % len(table)
    while table[place].end and table[place].key != key:
        place = (place + 1) % len(table)
    return place


@merged_step
def _copy_feeder(state: State, stops: RecordArray, bay: int, count: int) -> None:
    first = state.status.pooled_stops
    for index in range(bay, count):
        stop = stops[index]
        if stop.tree == bay or stop.tree == stops[bay].partner:
            stop.new_index = state.status.pooled_stops - first
            copy = state.pooled_stops[state.status.pooled_stops]
            copy.node = stop.node
            copy.edge = stop.edge
            copy.parent = stops[stop.parent].new_index if stop.parent >= 0 else NONE
            copy.is_turbine = stop.is_turbine
            copy.is_tie = stop.is_tie
            copy.is_tie_end = stop.is_tie_end
            state.status.pooled_stops += 1
    state.status.work += count - bay
