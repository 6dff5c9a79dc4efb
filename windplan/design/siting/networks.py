"""Cables and roads as spanning trees, which is all that the placing of turbines knows of them."""

from __future__ import annotations

import math

from pcst.compiled import merged_step, step
from windplan.design.siting.problem import HOME_M, Siting, State


@step
def span(siting: Siting, state: State) -> float:
    """Join the built turbines to each network's root by Prim's method, and return what that costs."""
    cost = 0.0
    slots = range(siting.neighbours, len(state.xy))
    for network in range(len(siting.per_m)):
        # Lengths are squared until the tree is done.
        for slot in slots:
            state.is_joined[slot] = not state.is_built[slot]
            state.parent[network, slot] = -1
            state.link_m[network, slot] = state.ground[slot, HOME_M + network] ** 2
        latest = -1
        while True:
            nearest, least_m2 = -1, math.inf
            for slot in slots:
                if state.is_joined[slot]:
                    continue
                apart_m2 = (state.xy[slot, 0] - state.xy[latest, 0]) ** 2 + (
                    state.xy[slot, 1] - state.xy[latest, 1]
                ) ** 2
                if latest >= 0 and apart_m2 < state.link_m[network, slot]:
                    state.link_m[network, slot] = apart_m2
                    state.parent[network, slot] = latest
                if state.link_m[network, slot] < least_m2:
                    nearest, least_m2 = slot, state.link_m[network, slot]
            if nearest < 0:
                break
            latest = nearest
            state.is_joined[latest] = True
            state.link_m[network, latest] = math.sqrt(least_m2)
            cost += siting.per_m[network] * state.link_m[network, latest]
        state.status[0].work += len(slots) ** 2 // 4
    return cost


@merged_step
def joining_cost(siting: Siting, state: State, turbine: int) -> float:
    """Return what it costs to add a turbine to the trees, as a leaf or within a link. `apart_m` are its distances."""
    cost = 0.0
    for network in range(len(siting.per_m)):
        home_m = least_m = state.ground[turbine, HOME_M + network]
        for slot in range(siting.neighbours, len(state.xy)):
            if state.is_built[slot]:
                parent = state.parent[network, slot]
                onward_m = home_m if parent < 0 else state.apart_m[parent]
                least_m = min(least_m, state.apart_m[slot] + min(onward_m - state.link_m[network, slot], 0.0))
        cost += siting.per_m[network] * least_m
    return cost
