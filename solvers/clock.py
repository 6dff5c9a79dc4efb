"""A clock that stands still while numba compiles, so that a first run gets the same search as any other."""

from time import perf_counter

from numba.core import event


class _Compilation(event.Listener):
    """numba compiles under one global lock, so its events nest and never overlap."""

    def __init__(self) -> None:
        self.depth, self.began, self.seconds = 0, 0.0, 0.0

    def on_start(self, event: object) -> None:
        if not self.depth:
            self.began = perf_counter()
        self.depth += 1

    def on_end(self, event: object) -> None:
        if self.depth == 1:
            self.seconds += perf_counter() - self.began
        self.depth -= 1


_compilation = _Compilation()
event.register("numba:compile", _compilation)


def working_time() -> float:
    """Return seconds since some moment, less those spent compiling."""
    return (_compilation.began if _compilation.depth else perf_counter()) - _compilation.seconds
