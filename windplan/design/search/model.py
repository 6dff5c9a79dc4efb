"""The problem that the search solves and the layouts that it works on, as arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray, step
from pcst.graph import Graph
from pcst.heap import Heap, new_heap
from windplan.model.catalogue import SLACK_MW


class Cabling(NamedTuple):
    """The electrical rules. Without a catalogue there is one free cable that carries any load."""

    cables: FloatArray
    """Rows of capacity in MW, cost per metre, and value of the losses per metre and MW squared."""
    derating: FloatArray
    """The share of its capacity that a cable keeps with 1, 2, ... circuits in its trench, which holds no more."""
    most_mw: float
    junction_cost: float
    """Infinite where the network may branch only at turbines."""
    max_feeders: int


class Sites(NamedTuple):
    """Site k stands at node `substations + k` of the graph."""

    home_xy: FloatArray
    """Where its nearest substation is."""
    value: FloatArray
    """What building it gains; minus infinity where it may not be built."""
    required: BoolArray
    required_count: int
    power_mw: FloatArray
    near: IntArray
    """For each site, the nearest that may be built."""
    rival_start: IntArray
    rival: IntArray
    """For each site, those that stand too near to be built with it."""
    wake: FloatArray
    """What two sites lose by each other, as a symmetric table; with no rows where wakes are not modelled."""
    max_turbines: int
    max_mw: float
    min_mw: float


class Problem(NamedTuple):
    """`graph.cost` is that of one trench. `fine` is charged for each required site missed, and for too few MW."""

    graph: Graph
    xy: FloatArray
    length_m: FloatArray
    home_m: FloatArray
    """For each node, the length of the shortest route to a substation."""
    substations: int
    cabling: Cabling
    sites: Sites
    fine: float


# A layout is a forest of stops. A stop is one circuit at one node: a turbine, a junction, a feeder's end at its
# substation, or a place that the circuit only passes. Circuits whose stops use one edge share its trench.
STOP = np.dtype(
    [
        ("node", np.int64),
        ("parent", np.int64),
        ("edge", np.int64),  # towards the parent; -1 at a root, and between two stops that are to be one
        ("turbine", np.int64),
        ("children", np.int64),
        ("load_mw", np.float64),
        # The rest is for the steps that work on a layout.
        ("served", np.int64),
        ("copy", np.int64),
        ("run_m", np.float64),
        ("run_derating", np.float64),
        ("next_here", np.int64),
        ("next_member", np.int64),
        ("group", np.int64),  # the first stop of its tree, which also keeps the next three; -1 once it is dropped
        ("root", np.int64),
        ("last_member", np.int64),
        ("worth", np.float64),
    ]
)
NODE = np.dtype(
    [("first_stop", np.int64), ("turn", np.int64), ("cost", np.float64), ("edge", np.int64), ("source", np.int64)]
)
EDGE = np.dtype([("circuits", np.int64), ("heaviest_mw", np.float64)])

# How a turbine's stop is cut loose.
KEEP, CUT_ABOVE, CUT_AROUND = 0, 1, 2


class Workshop(NamedTuple):
    """One search's own memory. `layouts` has four rows, whose roles change; `sizes` counts the stops of each."""

    layouts: RecordArray
    sizes: IntArray
    nodes: RecordArray
    edges: RecordArray
    feeders: IntArray
    built: BoolArray
    wake_at: FloatArray
    """For each site, its wake losses with the built ones."""
    cut: IntArray
    toggled: IntArray
    order: IntArray
    keys: FloatArray
    heap: Heap
    counters: IntArray
    totals: FloatArray


# Places in `counters` and `totals`.
RANDOM, TURN, WORK, TOGGLES, TURBINES, CURRENT, INDEXED = range(7)
BUILT_MW, COST, BEST_COST = range(3)
BEST = 3


def new_workshop(problem: Problem, stops: int, seed: int) -> Workshop:
    """Return the memory for a search with layouts of up to so many stops, starting from nothing built."""
    nodes, sites = np.zeros(len(problem.home_m), NODE), len(problem.sites.value)
    nodes["first_stop"] = -1
    counters = np.zeros(7, np.int64)
    counters[RANDOM] = seed
    return Workshop(
        np.zeros((4, stops), STOP),
        np.zeros(4, np.int64),
        nodes,
        np.zeros(len(problem.length_m), EDGE),
        np.zeros(problem.substations, np.int64),
        np.zeros(sites, np.bool_),
        np.zeros(sites),
        np.zeros(sites, np.int64),
        np.empty(3 * sites + 256, np.int64),
        np.empty(stops + 64, np.int64),
        np.empty(stops + 64),
        new_heap(len(nodes)),
        counters,
        np.array([0.0, np.inf, np.inf]),
    )


@step
def chance(counters: IntArray) -> float:
    """Return a random number from 0 up to 1, by Knuth's linear congruential generator."""
    counters[RANDOM] = counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return ((counters[RANDOM] >> 24) & 0xFFFFFFFFFF) / 2.0**40


@step
def rate(cables: FloatArray, load_mw: float, derating: float) -> float:
    """Return the cost per metre, over the farm's life, of the best cable for a load."""
    best = np.inf
    for cable in range(len(cables)):
        cost = cables[cable, 1] + cables[cable, 2] * load_mw * load_mw
        if cost < best and load_mw <= cables[cable, 0] * derating + SLACK_MW:
            best = cost
    return best


@step
def trenches_for(cabling: Cabling, circuits: int, heaviest_mw: float) -> int:
    """Return the fewest trenches, side by side, in which some circuits fit and the heaviest can still be carried."""
    together = circuits if circuits < len(cabling.derating) else len(cabling.derating)
    while together > 1 and heaviest_mw > cabling.most_mw * cabling.derating[together - 1] + SLACK_MW:
        together -= 1
    return (circuits + together - 1) // together
