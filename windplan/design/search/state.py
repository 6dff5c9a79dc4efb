"""The memory of one chain of the search.

A layout is a forest of stops. A stop is one circuit at one node: a turbine, a junction, a feeder's bay at its
substation, or a place that the circuit only passes. Circuits whose stops use the same edge share its trench. A tree
whose root is no bay is loose. A layout is tidy if parents come before their children and every stop serves a turbine
or a tie.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import ZERO, BoolArray, FloatArray, IntArray, RecordArray, merged_step
from pcst.heap import Heap, new_heap
from windplan.design.search.problem import SearchProblem
from windplan.design.search.tuning import TUNING
from windplan.geometry import ranges

# For no stop, node or edge. From a literal -1, numba would compile each step that is passed it a second time.
NONE = ZERO - 1

STOP = np.dtype(
    [
        ("node", np.int64),
        ("parent", np.int64),
        ("edge", np.int64),  # towards the parent; NONE at a root, and between two stops that are to become one
        ("is_turbine", np.bool_),
        ("is_bay", np.bool_),
        ("is_tie", np.bool_),
        ("is_tie_end", np.bool_),
        ("is_tied", np.bool_),  # a turbine at which the tie from another string ends
        ("is_full", np.bool_),  # while trees are joined: it takes no more cables
        ("is_ruined", np.bool_),  # a tie's end that the next copy leaves out
        ("is_needed", np.bool_),  # while it is copied: whether a turbine or a tie's end hangs from it
        ("ends_run", np.bool_),  # while it is priced: whether its run ends at its parent
        ("is_in_breach", np.bool_),  # of a priced bay: whether its feeder has a breach, other than a crossing
        ("children", np.int64),
        ("load_mw", np.float64),
        ("needed_mw", np.float64),  # the rating that its cable needs, which in a ring is more than its load
        ("sides", np.int64),  # on which the other cables lie, where it passes them
        ("next_at_node", np.int64),
        ("child_edge", np.int64),  # towards one of its children, and another; kept only where cables may not cross
        ("second_child_edge", np.int64),
        # While it is copied:
        ("kept_parent", np.int64),  # NONE if it is cut from its parent
        ("new_index", np.int64),
        # While it is priced, the part of its run that lies below it:
        ("cost_below", np.float64),  # of itself and all that hangs from it
        ("run_m", np.float64),
        ("run_derating", np.float64),
        # And under a limit on the voltage, all the runs below it:
        ("rise_pct", np.float64),
        ("least_rise_pct", np.float64),
        ("cable_cost", np.float64),
        ("fingerprint", np.float64),
        ("front_start", np.int64),
        ("front_end", np.int64),
        ("feeder_key", np.int64),  # of a bay, while its feeder is collected
        ("partner", np.int64),  # of a bay: the bay of the other string in its ring
        # While trees are joined:
        ("tree", np.int64),  # the first stop of its tree, which keeps the last three fields; NONE once it is dropped
        ("next_member", np.int64),
        ("last_member", np.int64),
        ("root", np.int64),
        ("worth", np.float64),  # the value of its sites, less its trenches
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("first_stop", np.int64),
        # How the latest search for a route came here, if `search` is its number:
        ("search", np.int64),
        ("cost", np.float64),
        ("edge", np.int64),
        ("source", np.int64),  # the stop that it left from
        ("sides", np.int64),  # of the circuits that it has come beside
    ]
)
EDGE = np.dtype(
    [
        ("circuits", np.int64),
        ("heaviest_mw", np.float64),
        ("ending", np.int32),  # how many of its circuits end or fork at one of its ends, other than at a bay
        ("crossed", np.int32),  # how many edges in use cross it
        ("is_laid", np.bool_),  # whether the edges that it crosses count it
    ],
    align=True,
)
FRONT_POINT = np.dtype([("rise_pct", np.float64), ("cost", np.float64)])
SIZED_FEEDER = np.dtype([("fingerprint", np.float64), ("cost", np.float64)])
_MOST_FRONT_POINTS = 500_000
_SIZED_FEEDERS = 50_021
POOLED_FEEDER = np.dtype([("key", np.int64), ("cost", np.float64), ("first", np.int64), ("end", np.int64)])
POOLED_STOP = np.dtype(
    [
        ("node", np.int32),
        ("parent", np.int32),  # counted from the feeder's first stop
        ("edge", np.int32),
        ("is_turbine", np.bool_),
        ("is_tie", np.bool_),
        ("is_tie_end", np.bool_),
    ],
    align=True,
)
RANKED = np.dtype([("item", np.int64), ("key", np.float64)])
STATUS = np.dtype(
    [
        ("random", np.int64),
        ("work", np.int64),  # in units of about one arc scanned
        ("search", np.int64),  # the number of the latest search for a route
        ("toggles", np.int64),
        ("current", np.int64),  # the slot of the layout that the chain stands at
        ("indexed", np.int64),  # the slot that `nodes`, `edges` and `feeders` describe
        ("laid", np.int64),
        ("cost", np.float64),
        ("breaches", np.float64),
        ("best_cost", np.float64),
        ("best_breaches", np.float64),
        ("breach_cost", np.float64),
        ("steps", np.int64),
        ("steps_in_breach", np.int64),
        ("pooled_stops", np.int64),
        ("pooling_margin", np.float64),  # the feeders of a trial are kept unless it is dearer by this much
        ("ran_out_of_stops", np.bool_),
    ],
    align=True,
)

# The first three slots take turns as the current layout, the draft and the trial.
WORKING_SLOTS = 3
BEST_SLOT = 3
# How a turbine's stop is cut loose.
KEEP, CUT_FROM_PARENT, CUT_FROM_ALL = range(3)


class State(NamedTuple):
    """All that a chain changes."""

    status: Any
    layouts: RecordArray
    """A row of stops for each slot."""
    sizes: IntArray
    nodes: RecordArray
    edges: RecordArray
    feeders: IntArray
    """By substation."""
    added_mw: FloatArray
    """For each run that stands, what the layout adds to its load."""
    built: BoolArray
    row_total: FloatArray
    wake_at: FloatArray
    """For each site, its wake losses with the built ones."""
    cut: IntArray
    toggled: IntArray
    """The sites that this step has built or given up."""
    leaves_first: IntArray
    ranking: RecordArray
    """A sorted list, for the part of a step that needs one."""
    heap: Heap
    laid: IntArray
    """The edges in use, where cables may not cross."""
    fronts: RecordArray
    sized: RecordArray
    """Feeders whose cables were lately sized for the voltage."""
    pooled_feeders: RecordArray
    """A hash table of the feeders seen, each a range of `pooled_stops`."""
    pooled_stops: RecordArray


def new_state(problem: SearchProblem, most_stops: int, seed: int, breach_cost: float, pool_size: int) -> State:
    """Return a chain with nothing built, room for layouts of so many stops, and room for `pool_size` in its pool."""
    sites = len(problem.sites)
    nodes = np.zeros(len(problem.xy), NODE)
    nodes["first_stop"] = NONE
    status = np.zeros(1, STATUS)[0]
    status["random"] = seed
    status["indexed"] = 1
    status["cost"] = status["best_cost"] = status["best_breaches"] = np.inf
    status["breach_cost"] = breach_cost
    edges = np.zeros(len(problem.length_m), EDGE)
    edges[["circuits", "heaviest_mw"]] = problem.standing_edges
    edges["is_laid"] = edges["circuits"] > 0
    # Both edges of a crossing count half of it, but one that stands does no counting.
    standing, start = np.flatnonzero(edges["is_laid"]), problem.passing.crosser_start
    crossers = problem.passing.crosser[ranges(start[standing], start[standing + 1] - start[standing])]
    edges["crossed"] = 2 * np.bincount(crossers, minlength=len(edges))
    limits_voltage = problem.feeders.most_rise_pct < np.inf
    return State(
        status=status,
        layouts=np.zeros((BEST_SLOT + 1, most_stops), STOP),
        sizes=np.zeros(BEST_SLOT + 1, np.int64),
        nodes=nodes,
        edges=edges,
        feeders=np.zeros(problem.substations, np.int64),
        added_mw=np.zeros(0 if problem.feeders.ways is None else len(problem.feeders.ways)),
        built=np.zeros(sites, np.bool_),
        row_total=np.zeros(len(problem.limits.most)),
        wake_at=np.zeros(sites),
        cut=np.zeros(sites, np.int64),
        # In one step a site may be given up, built again and dropped.
        toggled=np.empty(4 * sites, np.int64),
        leaves_first=np.empty(most_stops, np.int64),
        ranking=np.empty(most_stops + 2 * TUNING.most_cut, RANKED),
        heap=new_heap(len(nodes)),
        laid=np.empty(len(problem.length_m), np.int64),
        fronts=np.empty(_MOST_FRONT_POINTS if limits_voltage else 0, FRONT_POINT),
        sized=np.zeros(_SIZED_FEEDERS if limits_voltage else 0, SIZED_FEEDER),
        # A feeder has at least two stops.
        pooled_feeders=np.zeros(pool_size // 2 + 1, POOLED_FEEDER),
        pooled_stops=np.empty(pool_size, POOLED_STOP),
    )


def with_more_room(state: State) -> State:
    """Return the same chain, with room for twice as many stops."""
    layouts = np.hstack([state.layouts, np.zeros_like(state.layouts)], dtype=STOP)
    return state._replace(
        layouts=layouts,
        leaves_first=np.empty(2 * len(state.leaves_first), np.int64),
        ranking=np.empty(2 * len(state.ranking), RANKED),
    )


def joined(layouts: list[RecordArray]) -> RecordArray:
    """Return layouts of different turbines as one."""
    stops = np.concatenate([np.empty(0, STOP), *layouts], dtype=STOP)
    sizes = np.array([len(layout) for layout in layouts], np.int64)
    stops["parent"] += np.repeat(sizes.cumsum() - sizes, sizes) * (stops["parent"] >= 0)
    return stops


@merged_step
def chance(status: Any) -> float:
    """Return a random number from 0 up to 1, by Knuth's linear congruential generator."""
    status.random = status.random * 6364136223846793005 + 1442695040888963407
    return ((status.random >> 24) & 0xFFFFFFFFFF) / 2.0**40


@merged_step
def between(status: Any, low: float, high: float) -> float:
    """Return a random number in a range."""
    return low + (high - low) * chance(status)


@merged_step
def rank(ranking: RecordArray, first: int, end: int, item: int, key: float) -> None:
    """Insert an item into the sorted places from `first` up to `end`, which then reach one further."""
    place = end
    while place > first and ranking[place - 1].key > key:
        ranking[place].item = ranking[place - 1].item
        ranking[place].key = ranking[place - 1].key
        place -= 1
    ranking[place].item = item
    ranking[place].key = key
