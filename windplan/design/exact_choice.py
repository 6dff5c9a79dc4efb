"""Decide by integer programming whether any choice of sites keeps the rules, where the greedy one does not.

The columns are, in this order:
    built[site]          0 or 1
    shortfall[floor]     by how much a floor is missed, as a share of it; their sum is minimised
    count[kind, bay]     how many turbines of one power, on one part of the ground, a bay takes

A shortfall of 0 is a valid choice. A positive bound on it proves that there is none, and so does a program with no
solution, which can only mean that the required sites do not fit in the bays.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pcst import linear
from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.options import Options
from windplan.design.packing import UNPLACED, Bays, Packing
from windplan.design.problem import Problem
from windplan.design.refusals import floor_out_of_reach, too_few_feeders
from windplan.errors import NoPlanError
from windplan.model.catalogue import SLACK_MW

# The search stops on work, so that a busy machine gives the same answer: nodes times the matrix's entries.
_MOST_WORK = 20_000_000
_LEAST_NODES = 200
_MOST_NODES = 50_000
# Without a choice there is no plan at all, so this gets its time even if the project's limit is shorter.
_LEAST_SECONDS = 30.0
_TOLERANCE = 1e-9


class _Counts(NamedTuple):
    """The columns `count`, one entry for each, and the kind of each site."""

    kind: IntArray
    bay: IntArray
    power_mw: FloatArray
    kind_of_site: IntArray


def choose_exactly(problem: Problem, clock: Options) -> tuple[BoolArray, IntArray | None]:
    """Return sites that keep the rules, and their bays. Raises NoPlanError if there are none, or none are found."""
    sites, bays, floors = len(problem.value), problem.bays, problem.limits.floors
    program = _limits_program(problem)
    counts = _counts_of(bays) if bays else None
    if bays and counts:
        program = _with_packing(program, bays, counts, problem.allowed)
    integral = np.ones(len(program.cost), np.bool_)
    integral[sites : sites + len(floors)] = False
    highs = linear.load(program, integral=integral)
    linear.set_options(
        highs,
        mip_max_nodes=int(np.clip(_MOST_WORK / (program.matrix.nnz + 1), _LEAST_NODES, _MOST_NODES)),
        mip_rel_gap=0.0,
        mip_abs_gap=0.0,
        mip_feasibility_tolerance=_TOLERANCE,
        time_limit=max(_LEAST_SECONDS, clock.seconds_left()),
    )
    try:
        is_finished = linear.solve(highs)
    except linear.NoSolutionError:
        assert bays is not None
        raise too_few_feeders(problem, bays, proved=True) from None

    info = highs.getInfo()
    built, bay = problem.required, None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        solution = np.rint(highs.getSolution().col_value).astype(np.int64)
        built = solution[:sites] == 1
        bay = _bays_of_sites(counts, solution[sites + len(floors) :], built) if counts else None
    is_packed = bays is None or (bay is not None and (Packing(bays, bay).load_mw <= bays.capacity_mw + SLACK_MW).all())
    if is_packed and problem.limits.hold_for(built):
        return built, bay

    error: NoPlanError
    if bays and not is_packed and not Packing(bays).place_all(problem.required):
        error = too_few_feeders(problem, bays, proved=False)
    else:
        missed = next(iter(problem.limits.broken_rows(built)), floors[0])
        proved = info.mip_dual_bound > 100 * _TOLERANCE
        error = floor_out_of_reach(problem, missed, built, is_most=is_finished and proved, proved=proved)
    if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit and not error.proved:
        error.args = (f"{error} The time limit ended the search for one.",)
    raise error


def _limits_program(problem: Problem) -> linear.Program:
    matrix, most = problem.limits.inequalities()
    floors = [number for number, row in enumerate(problem.limits.rows) if row.is_floor]
    shortfalls = sparse.csr_array((most[floors], (floors, np.arange(len(floors)))), shape=(len(most), len(floors)))
    return linear.Program(
        cost=np.append(np.zeros(len(problem.value)), np.ones(len(floors))),
        offset=0.0,
        lower=np.append(problem.required, np.zeros(len(floors))),
        upper=np.append(problem.allowed, np.ones(len(floors))),
        matrix=sparse.hstack([matrix, shortfalls], format="csr"),
        row_lower=np.full(len(most), -np.inf),
        row_upper=most,
    )


def _counts_of(bays: Bays) -> _Counts:
    kinds, kind_of_site = np.unique(np.column_stack([bays.power_mw, bays.site_part]), axis=0, return_inverse=True)
    kind, bay = np.nonzero(kinds[:, 1:] == bays.part)
    return _Counts(kind, bay, kinds[kind, 0], kind_of_site)


def _with_packing(program: linear.Program, bays: Bays, counts: _Counts, allowed: BoolArray) -> linear.Program:
    """Add the columns `count`, and rows for: each built site is in some bay; a bay's power; a bay's turbines."""
    old_columns, new_columns = len(program.cost), len(counts.kind)
    columns = old_columns + new_columns
    own = old_columns + np.arange(new_columns)
    available = np.bincount(counts.kind_of_site)
    program = program._replace(
        cost=np.pad(program.cost, (0, new_columns)),
        lower=np.pad(program.lower, (0, new_columns)),
        upper=np.append(program.upper, available[counts.kind]),
        matrix=sparse.hstack([program.matrix, sparse.csr_array((len(program.row_upper), new_columns))], format="csr"),
    )

    def rows(weights: FloatArray, row: IntArray, column: IntArray, count: int) -> sparse.csr_array:
        return sparse.csr_array((weights, (row, column)), shape=(count, columns))

    sites = np.arange(len(counts.kind_of_site))
    placed = rows(np.ones(new_columns), counts.kind, own, len(available))
    built = rows(np.ones(len(sites)), counts.kind_of_site, sites, len(available))
    power = rows(counts.power_mw, counts.bay, own, len(bays.part))
    turbines = rows(np.ones(new_columns), counts.bay, own, len(bays.part))
    return (
        program.with_rows(placed - built, 0.0, 0.0)
        .with_rows(power, -np.inf, bays.capacity_mw + SLACK_MW / 2)
        .with_rows(turbines, -np.inf, bays.most_turbines(allowed))
    )


def _bays_of_sites(counts: _Counts, taken: IntArray, built: BoolArray) -> IntArray:
    """Hand the built sites of each kind to the bays that take that kind. Both are listed kind by kind."""
    sites = np.flatnonzero(built)
    bay = np.full(len(built), UNPLACED)
    bay[sites[np.argsort(counts.kind_of_site[sites], kind="stable")]] = np.repeat(counts.bay, taken)
    return bay
