"""Compile on a second core. Run as a program, this fills numba's cache with the kernels that a plan needs last."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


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
    from pcst.engines import solve_with
    from pcst.options import Options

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
    from windplan.cli import collect_less

    collect_less()
    compile_search()
