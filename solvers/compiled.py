"""How kernels are compiled, and the array types they take.

Kernels allocate nothing: their Python callers hand them every array. That lets numba leave out reference counting,
which would otherwise dominate both the hot loops and the one-time compilation.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

IntArray = NDArray[np.int64]
FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
RecordArray = NDArray[Any]  # of a structured dtype: fields that are read together share a cache line

# Start a counter from this. From a literal 0, numba compiles each step that is passed the counter twice.
ZERO = cast(int, np.int64(0))

Function = TypeVar("Function", bound=Callable[..., Any])

# Wrap an int32 field in this before passing it on, or numba compiles the callee a second time.
widen = cast(Callable[[int], int], np.int64)

# Wrap an index in this in the hottest loops: numba tests every signed index for a count from the end.
unsigned = cast(Callable[[int], int], np.uint64)

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It has no Python entry point, so Python must never call it."""
    return cast(Function, njit(**_STEP_OPTIONS)(function))


def merged_step(function: Function) -> Function:
    """As `step`, but merged into its callers' machine code, which spares passing large tuples in a hot loop."""
    return cast(Function, njit(forceinline=True, **_STEP_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `step`, but written out where it is called.

    numba compiles a step together with all that it calls, so a thin layer above heavy steps compiles faster this way.
    """
    return cast(Function, njit(inline="always", **_STEP_OPTIONS)(function))
