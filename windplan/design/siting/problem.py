"""The arrays of the problem of placing turbines, and of a layout that is being changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray
from windplan.design.siting.area import Area
from windplan.design.siting.fields import Field
from windplan.design.siting.wakes import Flow, WakeTable, new_flow

# The channels of `Siting.ground`. From the last on, there is one for each network.
VALUE, REVENUE, HOME_M = range(3)


class Sound(NamedTuple):
    """The receptors whose limits may bind."""

    points: IntArray
    """Their numbers in the full model."""
    xy: FloatArray
    strength: Field
    """The share of each one's limit that a turbine uses, times their distance squared, which varies slowly."""
    room: FloatArray
    """The share that is left for the turbines that move."""


class Siting(NamedTuple):
    """Turbines have slots: first the neighbours', then those that stay where they are, and then those that may move."""

    area: Area
    seeds_xy: FloatArray
    """Places all over the area, to jump to."""
    ground: Field
    """What a turbine gains but for wakes and networks, what it sells, and for each network the way to its root."""
    per_m: FloatArray
    """For each network, such as the cables or the roads, the price of a metre of its spanning tree."""
    wind: Field
    wakes: WakeTable
    sound: Sound
    spacing: FloatArray
    """A matrix that takes the way between two turbines to a length under 1 if they are too near."""
    spacing_m: float
    size: FloatArray
    """By slot: a neighbour's rotor over that of the farm's turbines, or 1."""
    neighbours: int
    fixed: int
    """The neighbours included."""
    least: int
    most: int
    """Of the turbines that move."""


_STATUS = np.dtype([("random", np.int64), ("work", np.int64), ("count", np.int64)], align=True)


class State(NamedTuple):
    """A layout. The arrays are by slot, unless they say otherwise."""

    xy: FloatArray
    is_built: BoolArray
    flow: Flow
    ground: FloatArray
    """The channels of the problem's, at each turbine."""
    wind: FloatArray
    shares: FloatArray
    """By receptor, like `heard`: those of the turbine that is being moved."""
    heard: FloatArray
    parent: IntArray
    """By network and slot, like `link_m`: the next turbine on the way to the root, or -1."""
    link_m: FloatArray
    apart_m: FloatArray
    is_joined: BoolArray
    status: RecordArray
    """One record, with the `count` of the turbines that move and are built."""


def new_state(siting: Siting, xy: FloatArray, seed: int) -> State:
    """Return a state with turbines in the first slots. `recount` has to follow."""
    slots, networks = len(siting.size), len(siting.per_m)
    return State(
        xy=np.pad(xy, ((0, slots - len(xy)), (0, 0))),
        is_built=np.arange(slots) < len(xy),
        flow=new_flow(slots, siting.wakes),
        ground=np.zeros((slots, HOME_M + networks)),
        wind=np.zeros(siting.wind.values.shape[2]),
        shares=np.zeros(len(siting.sound.xy)),
        heard=np.zeros(len(siting.sound.xy)),
        parent=np.full((networks, slots), -1),
        link_m=np.zeros((networks, slots)),
        apart_m=np.zeros(slots),
        is_joined=np.zeros(slots, np.bool_),
        status=np.array([(seed, 0, 0)], _STATUS),
    )
