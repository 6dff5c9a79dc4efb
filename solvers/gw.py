"""The engine "gw": Goemans-Williamson (1995) with strong pruning."""

import numpy as np

from pcst.growth import grow_forest
from pcst.options import Answer, Options
from pcst.problem import InfeasibleError, Instance, Tree, anchor
from pcst.pruning import strong_prune


def solve_gw(instance: Instance, options: Options) -> Answer:
    """It is one deterministic pass, so no option changes its answer."""
    return Answer(*goemans_williamson(instance))


def goemans_williamson(instance: Instance) -> tuple[Tree, float]:
    """Return a tree and a lower bound that is at least half its objective."""
    forest, bound = grow_forest(instance, anchor(instance))
    tree = strong_prune(instance, forest)
    if tree.objective == np.inf:
        # A cluster with a required node never stops, so it reaches the root if any path does.
        raise InfeasibleError(np.setdiff1d(np.flatnonzero(instance.penalties == np.inf), tree.nodes))
    return tree, bound
