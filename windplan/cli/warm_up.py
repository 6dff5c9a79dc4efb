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


def _compile() -> None:
    import numpy as np

    from windplan.ground.build import plain_ground
    from windplan.routing.network import Network
    from windplan.routing.polish import polish

    polish(Network(np.array([[0.0, 0.0], [1.0, 1.0]]), np.array([[0, 1]]), 2), plain_ground(), branching=True)


if __name__ == "__main__":
    from windplan.cli import collect_less

    collect_less()
    _compile()
