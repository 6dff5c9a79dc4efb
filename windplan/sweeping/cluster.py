"""Run tasks on Dask distributed."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any

from windplan.errors import InputError, WindplanError
from windplan.sweeping.tasks import Failure, Result, Task, rehearsals, rehearse, run_task

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

_CONNECT_S = 10


def connect(address: str) -> Client:
    """Return a client of the scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask distributed. Install it, from a clone of windplan, with: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'no Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` printed.'
        ) from None


def run_on_cluster(
    tasks: Sequence[Task], surveys: Mapping[str, bytes], client: Client
) -> Generator[tuple[int, Result], None, None]:
    """Yield each task's number and result as it is finished."""
    from distributed import as_completed

    if not tasks:
        return
    try:
        with warnings.catch_warnings():
            # Scattered data die with their worker. As a task, a survey stays with the scheduler and is sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            held = {name: client.submit(bytes, surveys[name], key=name) for name in {task.survey for task in tasks}}
        _rehearse_on_each_machine(tasks, held, client)
        # A task is a tuple, which Dask would search for keys and futures.
        numbers = {
            client.submit(_Sealed(task).run, held[task.survey], pure=False, priority=-place): task.number
            for place, task in enumerate(tasks)
        }
        for future in as_completed(numbers, loop=client.loop):
            yield numbers.pop(future), Failure.of(future.exception()) if future.status == "error" else future.result()
    except (OSError, CancelledError) as error:
        raise WindplanError(f"the Dask scheduler was lost ({error}). Start it, and run the sweep again.") from None


class _Sealed:
    def __init__(self, task: Task) -> None:
        self._task = task

    def run(self, survey: bytes) -> Result:
        return run_task(self._task, survey)

    def rehearse(self, survey: bytes) -> None:
        rehearse(self._task, survey)


def _rehearse_on_each_machine(tasks: Sequence[Task], held: Mapping[str, Any], client: Client) -> None:
    if not client.nthreads():
        log.warning("The scheduler has no workers. Waiting for `dask worker` to start one.")
        client.wait_for_workers(1)
    one_on_each = {address.rpartition(":")[0]: address for address in client.nthreads()}
    futures = [
        client.submit(_Sealed(task).rehearse, held[task.survey], workers=[worker], allow_other_workers=True, pure=False)
        for task in rehearsals(tasks)
        for worker in one_on_each.values()
    ]
    for future in futures:
        future.exception()
