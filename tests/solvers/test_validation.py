from dataclasses import replace

import numpy as np
import pytest

import pcst

INSTANCE = pcst.Instance([(0, 1), (1, 2), (2, 0), (2, 3)], [1, 1, 1, 9], [0, np.inf, 5, 2])
SOLUTION = pcst.Solution(np.array([0, 1, 2]), np.array([0, 1]), 4.0, 3.0, False, 0.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [1, 2], "edges": [1]}, "lacks the root"),
        ({"nodes": [0, 2], "edges": [2]}, "required node 1"),
        ({"nodes": [0, 1, 7]}, "that the instance lacks"),
        ({"edges": [0, 0]}, "repeats"),
        ({"edges": [0.0, 1.0]}, "integers"),
        ({"edges": [0, 3]}, "Edge 3"),
        ({"edges": [0, 1, 2]}, "do not make a tree"),
        ({"nodes": [0, 1, 2, 3], "edges": [0, 1, 2]}, "not connected"),
        ({"objective": 3.9}, "objective is given as"),
        ({"lower_bound": 4.1}, "exceeds"),
        ({"proven_optimal": True}, "called optimal"),
    ],
)
def test_each_fault_is_found(change, message):
    pcst.check_tree(INSTANCE, SOLUTION)
    with pytest.raises(ValueError, match=message):
        pcst.check_tree(INSTANCE, replace(SOLUTION, **change))
