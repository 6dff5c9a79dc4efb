"""Start quickly. Run as a program, this fills numba's cache with the kernels that need no cost model."""

from __future__ import annotations

import atexit
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def collect_less() -> None:
    """Spare the garbage collector, which otherwise spends a fifth of a short run on the libraries' own objects."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Run the program beside the caller, who then finds those kernels ready, or else compiles them as usual."""
    if (os.cpu_count() or 1) < 2:
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.kill()


def compile_search() -> None:
    import numpy as np

    import pcst
    from pcst.detours import find_bypassed
    from pcst.engines import solve_with
    from pcst.graph import build_graph
    from pcst.options import Options
    from windplan.routing.network import Network

    # In the order in which a plan needs them, so that each is ready in time.
    pair = np.array([[0, 1]])
    list(find_bypassed(build_graph(2, pair, [1.0]), np.zeros(2), np.arange(2), 1, np.zeros(1, np.bool_)))
    Network(np.zeros((2, 2)), pair, 2).chains()
    # A hypercube, which is hard enough to need every part of the search.
    corners = np.arange(64)
    edges = [(corner, corner ^ bit) for corner in corners for bit in (1, 2, 4, 8, 16, 32) if corner & bit]
    penalties = 200.0 * (np.bitwise_count(corners) % 2)
    solve_with(
        pcst.Instance(edges, 100 + np.arange(len(edges)) % 11, penalties),
        "auto",
        Options(work=1_500_000, geometric=True),
    )


if __name__ == "__main__":
    collect_less()
    compile_search()
