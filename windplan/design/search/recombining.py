"""Put together the best layout from whole feeders that the chains have seen, by set partitioning.

A chain changes one neighbourhood at a time, and seldom finds a gain that takes a shift of every feeder round a
substation. But each of those feeders has mostly been part of some layout that it tried. This needs a feeder's cost to
be its own, so it is of no use with wakes, shared trenches, taps or sites that exclude each other.
It knows no crossings.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pcst import linear
from pcst.compiled import BoolArray, FloatArray, IntArray, RecordArray
from pcst.options import Options
from windplan.design.search.problem import SearchProblem
from windplan.design.search.state import POOLED_FEEDER, POOLED_STOP, STOP

# Feeders are priced into the linear program so many at a time.
_COLUMNS_AT_A_TIME = 400
_MOST_ROUNDS = 40
# Only so many feeders, those with the least reduced costs, go into the integer program.
_MOST_COLUMNS = 800
_MOST_NODES = 30
_TOLERANCE = 1e-6


def can_recombine(problem: SearchProblem) -> bool:
    do_feeders_interact = len(problem.wake) or len(problem.limits.rival) or problem.passing.shares_trenches
    do_feeders_interact = do_feeders_interact or problem.feeders.ways is not None
    return problem.feeders.most_mw < np.inf and not do_feeders_interact


class Pool(NamedTuple):
    """Feeders, each with its cost and its range of `stops`, of which the first is a bay."""

    feeders: RecordArray
    stops: RecordArray

    def only(self, which: IntArray) -> Pool:
        """Return some of the feeders, with their stops side by side in the same order."""
        feeders = self.feeders[which]
        sizes = feeders["end"] - feeders["first"]
        starts = sizes.cumsum() - sizes
        stops = self.stops[np.repeat(feeders["first"] - starts, sizes) + np.arange(sizes.sum())]
        feeders["first"] = starts
        feeders["end"] = starts + sizes
        return Pool(feeders, stops)

    def visits(self, substations: int, sites: int) -> sparse.csr_array:
        """Return a column for each feeder that counts its bays and its turbines. The stops must lie side by side."""
        stops = self.stops
        is_counted = stops["is_turbine"] | (stops["parent"] < 0) | (stops["is_tie_end"] & (stops["node"] < substations))
        feeder = np.repeat(np.arange(len(self.feeders)), self.feeders["end"] - self.feeders["first"])
        marks = np.ones(is_counted.sum()), (stops["node"][is_counted], feeder[is_counted])
        return sparse.csr_array(marks, (substations + sites, len(self.feeders)))

    def layout(self) -> RecordArray:
        """Return the feeders as one layout."""
        stops = np.zeros(len(self.stops), STOP)
        for field in ("node", "edge", "is_turbine", "is_tie", "is_tie_end"):
            stops[field] = self.stops[field]
        stops["is_bay"] = self.stops["parent"] < 0
        shift = np.repeat(self.feeders["first"], self.feeders["end"] - self.feeders["first"])
        stops["parent"] = np.where(stops["is_bay"], -1, self.stops["parent"] + shift)
        return stops


def merged(pools: list[Pool]) -> Pool:
    """Return the cheapest feeder of each key in some pools."""
    feeders = np.concatenate([pool.feeders for pool in pools], dtype=POOLED_FEEDER)
    sizes = np.array([len(pool.stops) for pool in pools])
    shift = np.repeat(sizes.cumsum() - sizes, [len(pool.feeders) for pool in pools])
    feeders["first"] += shift
    feeders["end"] += shift
    order = np.argsort(feeders["cost"], kind="stable")
    cheapest = order[np.unique(feeders["key"][order], return_index=True)[1]]
    return Pool(feeders, np.concatenate([pool.stops for pool in pools], dtype=POOLED_STOP)).only(cheapest)


def recombined(problem: SearchProblem, pool: Pool, known: Pool, clock: Options) -> RecordArray | None:
    """Return a layout of a pool's feeders that is cheaper than one that is `known`, if one is found."""
    pool = merged([known, pool])
    is_known = np.isin(pool.feeders["key"], known.feeders["key"])
    program = _partitioning(problem, pool)
    most_cost = known.feeders["cost"].sum() - _TOLERANCE * program.scale
    try:
        least_cost, reduced = _relaxation(program, is_known, clock)
        # A feeder whose reduced cost is more than the gap is in no cheaper layout.
        promising = np.argsort(reduced, kind="stable")[:_MOST_COLUMNS]
        promising = promising[reduced[promising] < most_cost - least_cost]
        if not len(promising):
            return None
        kept = np.union1d(promising, np.flatnonzero(is_known))
        chosen = kept[_best_choice(program.of_columns(kept), is_known[kept], clock)]
    except linear.NoSolutionError:
        return None
    return pool.only(chosen).layout() if len(chosen) and program.cost[chosen].sum() < most_cost else None


def _partitioning(problem: SearchProblem, pool: Pool) -> linear.Program:
    """The columns are the feeders. The rows are the substations' bays, the sites, and the limits."""
    visits = pool.visits(problem.substations, len(problem.sites))
    weights = sparse.csr_array(problem.limits.weight.T) @ visits[problem.substations :]
    no_least = np.full(len(problem.limits.most), -np.inf)
    program = linear.Program(
        cost=pool.feeders["cost"],
        offset=0.0,
        lower=np.zeros(len(pool.feeders)),
        upper=np.ones(len(pool.feeders)),
        matrix=sparse.vstack([visits, weights], format="csr"),
        row_lower=np.concatenate([np.zeros(problem.substations), problem.sites["required"], no_least]),
        row_upper=np.concatenate([problem.feeders.bays, np.ones(len(problem.sites)), problem.limits.most]),
    )
    # Without this row the linear program saves a fraction of a feeder, and its prices mislead.
    required_mw = problem.sites["power_mw"] * problem.sites["required"]
    fullest_mw = (required_mw @ visits[problem.substations :]).max()
    least_feeders = np.ceil(required_mw.sum() / fullest_mw - _TOLERANCE) if fullest_mw else 0
    return program.with_rows(sparse.csr_array(np.ones((1, len(pool.feeders)))), least_feeders, np.inf)


def _relaxation(program: linear.Program, is_known: BoolArray, clock: Options) -> tuple[float, FloatArray]:
    """Return the linear program's cost, and each feeder's reduced cost. Feeders come in as they could pay."""
    is_in = is_known.copy()
    cost = np.inf
    reduced = np.zeros(len(is_in))
    for _ in range(_MOST_ROUNDS):
        highs = linear.load(program.of_columns(np.flatnonzero(is_in)), scale=program.scale)
        linear.set_options(highs, presolve="off")
        if not linear.run(highs, clock):
            break
        cost = highs.getObjectiveValue() * program.scale
        reduced = program.cost - program.matrix.T @ (np.array(highs.getSolution().row_dual) * program.scale)
        entering = np.flatnonzero(~is_in & (reduced < -_TOLERANCE * program.scale))
        if not len(entering):
            break
        is_in[entering[np.argsort(reduced[entering], kind="stable")[:_COLUMNS_AT_A_TIME]]] = True
    return cost, reduced


def _best_choice(program: linear.Program, start: BoolArray, clock: Options) -> BoolArray:
    highs = linear.load(program, integral=np.ones(len(program.cost)), scale=program.scale)
    linear.set_options(highs, mip_max_nodes=_MOST_NODES, mip_rel_gap=1e-5, mip_allow_restart=False)
    highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(np.float64))
    linear.run(highs, clock)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return np.zeros(len(start), np.bool_)
    return np.array(highs.getSolution().col_value) > 0.5
