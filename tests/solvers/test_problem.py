import doctest
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import pcst

GOOD = {"edges": [(0, 1), (1, 2)], "costs": [1, 2], "penalties": [0, 5, 5]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"edges": [0, 1]}, "edges has shape"),
        ({"edges": [(0, 1), (1,)]}, "edges has rows of different lengths"),
        ({"edges": [(0, 1), (1, 3)]}, r"edges\[1\] is \[1, 3\]"),
        ({"edges": [(-1, 1), (1, 2)]}, r"edges\[0\]"),
        ({"edges": [(0, 1), (1, 1.5)]}, r"edges\[1\]"),
        ({"edges": [(0, np.nan), (1, 2)]}, r"edges\[0\]"),
        ({"costs": [1]}, "2 edges but 1 costs"),
        ({"costs": [1, -2]}, r"costs\[1\] is -2"),
        ({"costs": [np.nan, 2]}, r"costs\[0\] is nan"),
        ({"costs": [np.inf, 2]}, r"costs\[0\] is inf"),
        ({"costs": ["1", "2"]}, "costs holds values of type"),
        ({"penalties": []}, "penalties is empty"),
        ({"penalties": [[0, 5, 5]]}, "penalties has shape"),
        ({"penalties": [0, np.nan, 5]}, r"penalties\[1\] is nan"),
        ({"penalties": [0, 5, -np.inf]}, r"penalties\[2\] is -inf"),
        ({"penalties": [0, 1e308, 1e308]}, "inf for a required node"),
        ({"root": 3}, "root is 3"),
        ({"root": -1}, "root is -1"),
        ({"root": 0.5}, "root is 0.5"),
    ],
)
def test_bad_instance_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        pcst.Instance(**GOOD | change)


@pytest.mark.parametrize("option", [{"engine": "best"}, {"seed": -1}, {"time_limit": 0}, {"time_limit": np.nan}])
def test_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        pcst.solve(pcst.Instance(**GOOD), **option)


def test_callers_arrays_stay_their_own():
    arrays = np.array(GOOD["edges"]), np.array([1.0, 2.0]), np.array([0.0, 5.0, 5.0])
    instance = pcst.Instance(*arrays)
    for array in arrays:
        array[:] = 0
    assert pcst.solve(instance).objective == 3


def test_any_layout_and_number_type():
    edges = np.asfortranarray(GOOD["edges"], dtype=np.uint8)
    assert pcst.solve(pcst.Instance(edges, np.float32([1, 9, 2])[::2], (0, 5, 5), np.int32(2))).objective == 2


def test_values_are_frozen_even_after_pickling():
    instance = pickle.loads(pickle.dumps(pcst.Instance(**GOOD)))
    with pytest.raises(FrozenInstanceError):
        instance.root = 1
    for array in (instance.edges, instance.costs, instance.penalties, pcst.solve(instance).nodes):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_infeasible_error_survives_pickling():
    assert pickle.loads(pickle.dumps(pcst.InfeasibleError([3, 4]))).nodes == (3, 4)


def test_docstring_example_runs():
    result = doctest.testmod(pcst)
    assert result.attempted and not result.failed


def test_import_adds_neither_scipy_nor_networkx():
    # numba itself imports the bare scipy package, to read its version.
    code = "import sys, numba; before = set(sys.modules); import pcst; print(*set(sys.modules) - before)"
    added = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pcst" in added
    assert not [name for name in added if name.startswith(("scipy", "networkx"))]
