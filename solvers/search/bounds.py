"""What one dual ascent tells of a rooted instance, with no search."""

import numpy as np

from pcst.compiled import FloatArray, IntArray
from pcst.gw import goemans_williamson
from pcst.problem import Instance, anchor
from pcst.search.ascent import Duals, ascend, zero_duals
from pcst.search.elimination import passing_costs
from pcst.search.subproblem import Subproblem


def quick_bound(instance: Instance) -> float:
    """Return the better of GW's bound and that of the ascent."""
    _, duals = _ascended(instance)
    return max(float(duals.total[0]), goemans_williamson(instance)[1])


def dual_shares(instance: Instance) -> FloatArray:
    """Return what each node pays. Any tree costs at least the shares of the nodes that it holds.

    The penalties must be finite.
    """
    _, duals = _ascended(instance)
    return np.maximum(instance.penalties - duals.unspent, 0)


def bound_through(instance: Instance, nodes: IntArray) -> float:
    """Return a bound on the trees that reach a prize by way of any of some nodes with no prize."""
    problem, duals = _ascended(instance)
    return float(duals.total[0] + passing_costs(problem, duals)[nodes].min())


def _ascended(instance: Instance) -> tuple[Subproblem, Duals]:
    problem = Subproblem.of(instance, anchor(instance))
    n = len(instance.penalties)
    duals = zero_duals(problem.arc_costs, problem.instance.penalties)
    for _ in ascend(problem.graph, duals, problem.root, np.ones(n), np.full(n, -1)):
        pass
    return problem, duals
