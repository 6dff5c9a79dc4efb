"""The one entry point, and its table of engines."""

from collections.abc import Callable
from numbers import Real
from time import perf_counter

import numpy as np

from pcst.gw import goemans_williamson
from pcst.problem import Instance, Solution, Tree

# An engine takes the instance, the seed and the time limit, and returns a tree and a lower bound.
Engine = Callable[[Instance, int, float | None], tuple[Tree, float]]

ENGINES: dict[str, Engine] = {
    "gw": lambda instance, seed, time_limit: goemans_williamson(instance),
}

# A bound this close to the objective, relatively, differs from it by rounding alone.
_PROOF_TOLERANCE = 1e-9


def solve(instance: Instance, engine: str = "gw", seed: int = 0, time_limit: float | None = None) -> Solution:
    """Return a tree for `instance`, with a lower bound on the best one.

    Engines:
        "gw": Goemans-Williamson with strong pruning. The objective is at most twice the bound. It is one
            deterministic pass, so neither `seed` nor `time_limit` (in seconds) changes its answer.

    Raises InfeasibleError where a required node cannot reach the root.
    """
    _check_arguments(instance, engine, seed, time_limit)
    started = perf_counter()
    tree, bound = ENGINES[engine](instance, seed, time_limit)
    proven = abs(tree.objective - bound) <= _PROOF_TOLERANCE * tree.objective
    tree.nodes.setflags(write=False)
    tree.edges.setflags(write=False)
    lower_bound = tree.objective if proven else bound
    return Solution(tree.nodes, tree.edges, tree.objective, lower_bound, proven, perf_counter() - started)


def _check_arguments(instance: Instance, engine: str, seed: int, time_limit: float | None) -> None:
    if not isinstance(instance, Instance):
        raise TypeError(f"solve takes a pcst.Instance, not {type(instance).__name__}.")
    if engine not in ENGINES:
        raise ValueError(f"There is no engine {engine!r}. Choose from: {', '.join(ENGINES)}.")
    if not isinstance(seed, (int, np.integer)) or seed < 0:
        raise ValueError(f"seed is {seed!r}. Give a whole number, 0 or more.")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise ValueError(f"time_limit is {time_limit!r}. Give a positive number of seconds, or None for no limit.")
