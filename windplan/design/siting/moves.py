"""The step of the annealing: lift one turbine, try it at several places or leave it out, and put it down.

Too little spacing and too much noise are breaches, which have a price for each whole spacing or limit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from pcst.compiled import kernel, merged_step, step
from windplan.design.search.state import between, chance
from windplan.design.siting.area import nearest_allowed
from windplan.design.siting.fields import read
from windplan.design.siting.networks import joining_cost, span
from windplan.design.siting.problem import REVENUE, VALUE, Siting, State
from windplan.design.siting.wakes import meet, own_loss, set_wind

# To lift a turbine and put it down costs as much as three trials, so it is worth several.
_TRIALS = 12
_JUMP_SHARE = 0.15
_LONGEST_STEP = 4.0
# A unit of work is one direction of a wake.
_WORK_OF_A_PAIR = 8
_WORK_OF_A_TRIAL = 30


class Heat(NamedTuple):
    """How far the annealing has cooled."""

    temperature: float
    breach_cost: float
    shortest_step: float
    """In spacings, like the longest."""


@kernel
def advance(siting: Siting, state: State, heat: Heat, work: int) -> None:
    """Take steps until so much more work is done."""
    status = state.status[0]
    enough = status.work + work
    while status.work < enough:
        turbine = int(between(status, siting.fixed, len(state.xy)))
        status.work += 1
        if state.is_built[turbine] or status.count < siting.most:
            _move(siting, state, turbine, heat)


@kernel
def recount(siting: Siting, state: State) -> tuple[float, float, float]:
    """Work a layout out anew, free of the errors that steps add up. Return its value, wake losses and worst breach."""
    slots = len(state.xy)
    for slot in range(slots):
        state.is_joined[slot] = state.is_built[slot]
        state.is_built[slot] = False
    for receptor in range(len(state.heard)):
        state.heard[receptor] = 0.0
    state.status[0].count = 0
    value = lost = breach = 0.0
    for slot in range(slots):
        if state.is_joined[slot]:
            overlap = _stand(siting, state, slot, state.xy[slot, 0], state.xy[slot, 1])
            if slot >= siting.fixed:
                value += state.ground[slot, VALUE]
                breach = max(breach, overlap)
            lost += _set_built(siting, state, slot, True)
    for receptor in range(len(state.heard)):
        breach = max(breach, state.heard[receptor] - siting.sound.room[receptor])
    return value - lost - span(siting, state), lost, breach


@step
def _move(siting: Siting, state: State, turbine: int, heat: Heat) -> None:
    status = state.status[0]
    x, y = state.xy[turbine, 0], state.xy[turbine, 1]
    was_built = state.is_built[turbine]
    if was_built:
        _stand(siting, state, turbine, x, y)
        _set_built(siting, state, turbine, False)
    span(siting, state)
    gain = _gain(siting, state, turbine, x, y, heat.breach_cost, -math.inf) if was_built else -math.inf
    for _ in range(_TRIALS):
        if gain == -math.inf or chance(status) < _JUMP_SHARE:
            seed = int(between(status, 0.0, len(siting.seeds_xy)))
            trial_x, trial_y = _stepped(siting, state, siting.seeds_xy[seed, 0], siting.seeds_xy[seed, 1], 0.1, 0.3)
        else:
            trial_x, trial_y = _stepped(siting, state, x, y, heat.shortest_step, _LONGEST_STEP)
        status.work += _WORK_OF_A_TRIAL
        if not math.isnan(trial_x):
            least = gain + heat.temperature * math.log(chance(status))
            trial = _gain(siting, state, turbine, trial_x, trial_y, heat.breach_cost, least)
            if trial > least:
                x, y, gain = trial_x, trial_y, trial
    is_needed = was_built and status.count < siting.least
    if is_needed or gain > heat.temperature * math.log(1 / chance(status) - 1):
        _stand(siting, state, turbine, x, y)
        _set_built(siting, state, turbine, True)


@merged_step
def _stepped(siting: Siting, state: State, x: float, y: float, shortest: float, longest: float) -> tuple[float, float]:
    """Return an allowed place, or NaN, about a step away. Steps of each order of size are equally likely."""
    status = state.status[0]
    length_m = siting.spacing_m * shortest * (longest / shortest) ** chance(status)
    angle = 2 * math.pi * chance(status)
    return nearest_allowed(siting.area, x + length_m * math.cos(angle), y + length_m * math.sin(angle))


@step
def _gain(siting: Siting, state: State, turbine: int, x: float, y: float, breach_cost: float, least: float) -> float:
    """Return what a turbine that is not built would add at a place, or anything under `least` if it is no more."""
    breach = _stand(siting, state, turbine, x, y)
    for receptor in range(len(state.heard)):
        over = state.heard[receptor] + state.shares[receptor] - siting.sound.room[receptor]
        breach += min(max(over, 0.0), state.shares[receptor])
    gain = state.ground[turbine, VALUE] - breach_cost * breach - joining_cost(siting, state, turbine)
    if gain <= least:
        return float(gain)
    return float(gain - _wake_losses(siting, state, turbine, 1.0, False, gain - least))


@step
def _stand(siting: Siting, state: State, turbine: int, x: float, y: float) -> float:
    """Read a place's ground, sound and distances for a turbine, and return by how much it is too near others."""
    state.xy[turbine, 0], state.xy[turbine, 1] = x, y
    read(siting.ground, x, y, state.ground[turbine])
    read(siting.sound.strength, x, y, state.shares)
    for receptor in range(len(state.shares)):
        state.shares[receptor] /= (x - siting.sound.xy[receptor, 0]) ** 2 + (y - siting.sound.xy[receptor, 1]) ** 2 + 1
    overlap = 0.0
    for slot in range(siting.neighbours, len(state.xy)):
        if state.is_built[slot] and slot != turbine:
            east_m, north_m = state.xy[slot, 0] - x, state.xy[slot, 1] - y
            state.apart_m[slot] = math.sqrt(east_m**2 + north_m**2)
            spacings = (siting.spacing[0, 0] * east_m + siting.spacing[0, 1] * north_m) ** 2
            spacings += (siting.spacing[1, 0] * east_m + siting.spacing[1, 1] * north_m) ** 2
            if spacings < 1:
                overlap += 1 - math.sqrt(spacings)
    state.status[0].work += len(state.xy) + len(state.shares)
    return overlap


@step
def _set_built(siting: Siting, state: State, turbine: int, is_built: bool) -> float:
    """Put a turbine down where `_stand` has left it, or lift it. Return the wake losses that it brings."""
    sign = 1.0 if is_built else -1.0
    state.is_built[turbine] = False
    lost = _wake_losses(siting, state, turbine, sign, True, math.inf)
    state.is_built[turbine] = is_built
    if turbine >= siting.fixed:
        state.status[0].count += int(sign)
        for receptor in range(len(state.heard)):
            state.heard[receptor] += sign * state.shares[receptor]
    return lost


@step
def _wake_losses(siting: Siting, state: State, turbine: int, sign: float, keeps: bool, most: float) -> float:
    """Return what a turbine suffers and causes, or anything over `most` if it is more."""
    table, flow, status = siting.wakes, state.flow, state.status[0]
    if not len(table.sector):
        return 0.0
    x, y = state.xy[turbine, 0], state.xy[turbine, 1]
    read(siting.wind, x, y, state.wind)
    set_wind(table, flow, turbine, state.wind, state.ground[turbine, REVENUE] if turbine >= siting.neighbours else 0.0)
    status.work += 2 * len(table.sector)
    lost = 0.0
    for slot in range(len(state.xy)):
        if state.is_built[slot]:
            size = siting.size[slot] * siting.size[turbine]
            east_m, north_m = (state.xy[slot, 0] - x) / size, (state.xy[slot, 1] - y) / size
            loss, directions = meet(table, flow, turbine, slot, east_m, north_m, sign, keeps)
            lost += loss
            status.work += _WORK_OF_A_PAIR + directions
            if lost > most:
                return lost
    return lost + own_loss(table, flow, turbine)
