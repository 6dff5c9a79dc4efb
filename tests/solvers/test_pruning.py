import numpy as np
import pytest

import pcst
from pcst.pruning import strong_prune
from tests.solvers.oracles import brute_force


@pytest.mark.parametrize("root", [0, None])
def test_is_optimal_on_a_forest(root):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        edges = rng.permutation(8)[[(node, rng.integers(node)) for node in range(1, 8)]][rng.random(7) < 0.8]
        instance = pcst.Instance(edges, rng.integers(0, 6, len(edges)), rng.integers(0, 6, 8), root)
        tree = strong_prune(instance, np.arange(len(edges)))
        pcst.check_tree(instance, pcst.Solution(*tree, 0.0, False, 0.0))
        assert tree.objective == brute_force(instance), seed
