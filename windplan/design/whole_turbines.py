"""How many whole turbines the noise limits admit together.

Each row alone admits far more, since it does not mind the sites beside other homes. Without this count, the bound's
linear program gains the value of a part of a turbine, which is often more than all the cables cost.
"""

from __future__ import annotations

import math

import numpy as np

from pcst import linear
from pcst.compiled import BoolArray
from windplan.model.limits import SLACK, Limits, Row
from windplan.model.noise_limits import NOISE_KEY

_MOST_SITES_FOR_BRANCHING, _MOST_NODES = 60, 200
_MOST_ENTRIES = 300_000
# The count is a whole number, so this much is added before rounding down, far beyond the solver's tolerances.
_BENEFIT_OF_DOUBT = 0.01


def with_most_turbines(limits: Limits, allowed: BoolArray, required: BoolArray) -> Limits:
    """Return the limits with a row for the number of turbines, if noise is among them and the count is quick."""
    if not any(row.key == NOISE_KEY for row in limits.rows):
        return limits
    matrix, most = limits.inequalities()
    if matrix.nnz > _MOST_ENTRIES:
        return limits
    ones = np.ones(len(allowed))
    program = linear.Program(
        cost=-ones,
        offset=0.0,
        lower=ones * required,
        upper=ones * allowed,
        matrix=matrix,
        row_lower=np.full(len(most), -np.inf),
        row_upper=most,
    )
    try:
        count = _most_of(program, is_small=allowed.sum() <= _MOST_SITES_FOR_BRANCHING)
    except linear.SolverError:
        # The bound holds without the row.
        return limits
    return limits.with_rows(Row(NOISE_KEY, math.floor(count + _BENEFIT_OF_DOUBT) - SLACK, ones, "turbines"))


def _most_of(program: linear.Program, *, is_small: bool) -> float:
    sites = len(program.cost)
    if is_small:
        highs = linear.load(program, integral=np.ones(sites, np.bool_))
        linear.set_options(highs, mip_max_nodes=_MOST_NODES)
        linear.solve(highs)
        return float(min(sites, -highs.getInfo().mip_dual_bound))
    highs = linear.load(program)
    linear.set_options(highs, solver="ipm", run_crossover="choose")
    linear.solve(highs)
    return -linear.dual_bound(program, np.array(highs.getSolution().row_dual))
