"""Run jobs that do not depend on each other on two cores. Kernels release the GIL, so threads will do."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from typing import Any, TypeVar

Result = TypeVar("Result")
Other = TypeVar("Other")

CORES = 2


def side_by_side(jobs: Sequence[Callable[[], Result]], threads: int | None = None) -> list[Result]:
    """Return the result of each job. They are begun in their order, and must write to no array that another reads."""
    if min(len(jobs), threads or cpu_count() or 1) <= 1:
        return [job() for job in jobs]
    pool = ThreadPoolExecutor(CORES)
    try:
        return [future.result() for future in [pool.submit(job) for job in jobs]]
    finally:
        pool.shutdown(cancel_futures=True)


def both(one: Callable[[], Result], other: Callable[[], Other], threads: int | None = None) -> tuple[Result, Other]:
    """As `side_by_side`, for two jobs with results of different kinds."""
    jobs: list[Callable[[], Any]] = [one, other]
    first, second = side_by_side(jobs, threads)
    return first, second
