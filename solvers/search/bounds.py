"""What one dual ascent tells of a rooted instance, with no search."""

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.cores import both
from pcst.gw import goemans_williamson
from pcst.options import Options
from pcst.problem import Instance, anchor
from pcst.search.ascent import Duals, ascend, zero_duals
from pcst.search.elimination import passing_costs
from pcst.search.subproblem import Subproblem


def quick_bound(instance: Instance, options: Options) -> tuple[float, bool]:
    """Return the better of GW's bound and that of the ascent, and whether the time ran out before the ascent's end."""
    problem, duals = before_ascent(instance)
    by_gw, is_cut_short = both(
        lambda: goemans_williamson(instance)[1], lambda: raise_duals(problem, duals, options), options.threads
    )
    return max(float(duals.total[0]), by_gw), is_cut_short


def before_ascent(instance: Instance) -> tuple[Subproblem, Duals]:
    """Return a rooted instance as the ascent takes it, and its duals with no set raised."""
    problem = Subproblem.of(instance, anchor(instance))
    return problem, zero_duals(problem.arc_costs, problem.instance.penalties)


def raise_duals(problem: Subproblem, duals: Duals, options: Options) -> bool:
    """Ascend with no guide, and tell whether the time ran out first. A small graph is done before the clock is read."""
    n = len(duals.unspent)
    ascent = ascend(problem.graph, duals, problem.root, np.ones(n), np.full(n, -1))
    next(ascent)
    for _ in ascent:
        if options.seconds_left() <= 0:
            return next(ascent, None) is not None
    return False


def dual_shares(instance: Instance, first: BoolArray | None = None) -> FloatArray:
    """Return what each node pays. Any tree costs at least the shares of the nodes that it holds.

    The penalties must be finite. Any nodes `first` pay all that they can before the others begin.
    """
    problem, duals = before_ascent(instance)
    if first is not None:
        waits = ~first
        waits[problem.root] = False
        duals.unspent[waits] = 0.0
        raise_duals(problem, duals, Options())
        duals.unspent[waits] = instance.penalties[waits]
    raise_duals(problem, duals, Options())
    return np.maximum(instance.penalties - duals.unspent, 0)


def bound_through(instance: Instance, nodes: IntArray) -> float:
    """Return a bound on the trees that reach a prize by way of any of some nodes with no prize."""
    problem, duals = before_ascent(instance)
    raise_duals(problem, duals, Options())
    return float(duals.total[0] + passing_costs(problem, duals)[nodes].min())
