"""Start quickly. Run as a program, this fills numba's cache with the kernels that need no cost model."""

from __future__ import annotations

import atexit
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_FEEDERS = "--feeders"


def collect_less() -> None:
    """Spare the garbage collector, which otherwise spends a fifth of a short run on the libraries' own objects."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


@contextmanager
def compiling_ahead(*, feeders: bool) -> Iterator[None]:
    """Run the program beside the caller, who then finds those kernels ready, or else compiles them as usual.

    With `feeders` it begins with their search, which takes as long as all that a plan needs before it.
    """
    from windplan.compiling import feeder_search_is_ready

    if (os.cpu_count() or 1) < 2:
        yield
        return
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__, *([_FEEDERS] if feeders else [])]
    with subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet) as process:

        def listen() -> None:
            # The program prints a line once the feeders' search is compiled. If it ends first, the line is empty.
            assert process.stdout is not None
            process.stdout.readline()
            feeder_search_is_ready.set()

        listener = threading.Thread(target=listen, daemon=True)
        if feeders:
            feeder_search_is_ready.clear()
        listener.start()
        try:
            yield
        finally:
            process.kill()
            listener.join()


def compile_feeder_search() -> None:
    import numpy as np

    from windplan.design.search.chain import greedy_layout
    from windplan.design.search.problem import Passing, search_problem
    from windplan.model.limits import limits_of
    from windplan.project.settings import LimitsTable
    from windplan.routing.graph import RouteGraph

    xy = np.array([[0.0, 0.0], [1.0, 0.0]])
    one = np.ones(1)
    no_edges = np.zeros(2, np.int64)
    problem = search_problem(
        RouteGraph(xy, 1, 2, np.array([[0, 1]]), one, no_edges, np.empty((0, 2))),
        penalty=one,
        power_mw=one,
        candidates=one > 0,
        limits=limits_of(LimitsTable(), xy[1:], one),
        cabling=None,
        branches_anywhere=True,
        may_fork=True,
        passing=Passing(0.0, no_edges > 0, False, False, np.zeros((1, 2)), no_edges, no_edges),
    )
    greedy_layout(problem, 1.0)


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
    if _FEEDERS in sys.argv:
        compile_feeder_search()
        print(flush=True)
    compile_search()
