"""The fast model of wakes: one turbine's wake from a table, and several added as the chosen model adds them.

A turbine keeps for each direction the sum of its deficits, each to the model's power. To put one more turbine down
changes only the few directions in which it lines up with another, so a trial costs a few steps for each turbine.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, merged_step, unsigned

STEPS_OF_SPEED = 400
"""The table of power has so many steps from no wind to that of the rose."""


class WakeTable(NamedTuple):
    """The directions are even in number, and evenly spaced clockwise."""

    deficit: FloatArray
    """To the model's power, by distance and by angle. The middle column is straight behind a turbine."""
    half_width: FloatArray
    """By distance: for how many directions to each side the wake counts."""
    nearest_m: float
    rows_per_log: float
    columns_per_direction: int
    first_direction: float
    """In radians from north, and within a quarter turn of it."""
    is_squared: bool
    sector: IntArray
    """For each direction; there are none without wakes."""
    share: FloatArray
    """Of its sector's time."""
    power: FloatArray
    """By sector and step of speed: the mean power when all the rose's speeds are so scaled."""


class Flow(NamedTuple):
    """By turbine and direction."""

    deficits: FloatArray
    speed: FloatArray
    """In steps of the table of power."""
    worth: FloatArray
    """The money that a unit of power brings."""
    power: FloatArray
    """With the deficits as they are."""


def new_flow(turbines: int, table: WakeTable) -> Flow:
    return Flow(*np.zeros((len(Flow._fields), turbines, len(table.sector))))


@merged_step
def set_wind(table: WakeTable, flow: Flow, turbine: int, wind: FloatArray, revenue: float) -> None:
    """Give a turbine, clear of wakes, some revenue and a wind: each sector's speed-up, and then its frequency."""
    sectors = len(table.power)
    mean_power = 1e-300
    for direction in range(len(table.sector)):
        sector = table.sector[direction]
        flow.deficits[turbine, direction] = 0.0
        flow.speed[turbine, direction] = wind[sector] * STEPS_OF_SPEED
        flow.worth[turbine, direction] = wind[sectors + sector] * table.share[direction]
        flow.power[turbine, direction] = _power(table, flow, turbine, direction, 0.0)
        mean_power += flow.worth[turbine, direction] * flow.power[turbine, direction]
    scale = revenue / mean_power
    for direction in range(len(table.sector)):
        flow.worth[turbine, direction] *= scale


@merged_step
def own_loss(table: WakeTable, flow: Flow, turbine: int) -> float:
    """Return what a turbine loses by the deficits that it has gathered since `set_wind`, and note its power."""
    loss = 0.0
    for direction in range(len(table.sector)):
        if flow.deficits[turbine, direction] > 0:
            power = _power(table, flow, turbine, direction, flow.deficits[turbine, direction])
            loss += flow.worth[turbine, direction] * (flow.power[turbine, direction] - power)
            flow.power[turbine, direction] = power
    return loss


@merged_step
def meet(
    table: WakeTable, flow: Flow, turbine: int, other: int, east_m: float, north_m: float, sign: float, keeps: bool
) -> tuple[float, int]:
    """Add the wakes between a turbine and another that lies so far from it or, with a `sign` of -1, take them away.

    The turbine gathers its deficits. The other is changed only if it `keeps` them. Return its loss, and the work done.
    """
    place = max(0.5 * math.log((east_m**2 + north_m**2) / table.nearest_m**2) * table.rows_per_log, 0.0)
    if place >= len(table.deficit) - 1:
        return 0.0, 0
    row = unsigned(int(place))
    farther = place - row
    directions = len(table.sector)
    bearing = (_bearing(east_m, north_m) - table.first_direction) * directions / (2 * math.pi)
    first = math.ceil(bearing - table.half_width[row])
    count = math.floor(bearing + table.half_width[row]) + 1 - first
    if count <= 0:
        return 0.0, 0
    angle = (first - bearing) * table.columns_per_direction + table.deficit.shape[1] // 2
    column = unsigned(int(angle))
    aside = angle - column

    # Wind from the other's bearing wakes the turbine, and wind from the opposite one wakes the other.
    direction = _wrapped(first, directions)
    opposite = _wrapped(direction + directions // 2, directions)
    loss = 0.0
    one = unsigned(1)
    for _ in range(count):
        near = (1 - aside) * table.deficit[row, column] + aside * table.deficit[row, column + one]
        far = (1 - aside) * table.deficit[row + one, column] + aside * table.deficit[row + one, column + one]
        deficit = sign * ((1 - farther) * near + farther * far)
        flow.deficits[unsigned(turbine), unsigned(direction)] += deficit
        cell = unsigned(other), unsigned(opposite)
        deficits = max(flow.deficits[cell] + deficit, 0.0)
        power = _power(table, flow, other, opposite, deficits)
        loss += flow.worth[cell] * (flow.power[cell] - power)
        if keeps:
            flow.deficits[cell] = deficits
            flow.power[cell] = power
        column += unsigned(table.columns_per_direction)
        direction = _wrapped(direction + 1, directions)
        opposite = _wrapped(opposite + 1, directions)
    return loss, count


@merged_step
def _wrapped(direction: int, directions: int) -> int:
    """Bring back a direction that is less than one turn out."""
    if direction < 0:
        return direction + directions
    return direction - directions if direction >= directions else direction


@merged_step
def _bearing(east: float, north: float) -> float:
    """Return `atan2(east, north)` to 1e-5, several times as fast (Abramowitz and Stegun, 4.4.47)."""
    ratio = min(abs(east), abs(north)) / max(abs(east), abs(north), 1e-300)
    square = ratio * ratio
    angle = ratio * (
        0.9998660 + square * (-0.3302995 + square * (0.1801410 + square * (-0.0851330 + square * 0.0208351)))
    )
    if abs(east) > abs(north):
        angle = math.pi / 2 - angle
    if north < 0:
        angle = math.pi - angle
    return math.copysign(angle, east)


@merged_step
def _power(table: WakeTable, flow: Flow, turbine: int, direction: int, deficits: float) -> float:
    deficit = math.sqrt(deficits) if table.is_squared else deficits
    speed = flow.speed[unsigned(turbine), unsigned(direction)] * max(1 - deficit, 0.0)
    sector, step = unsigned(table.sector[unsigned(direction)]), unsigned(int(speed))
    lower = table.power[sector, step]
    return float(lower + (speed - step) * (table.power[sector, step + unsigned(1)] - lower))
