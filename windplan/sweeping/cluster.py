"""Run tasks on Dask distributed."""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from windplan.errors import InputError, WindplanError
from windplan.sweeping.tasks import Failure, Result, Task, TooNarrow, rehearsals, rehearse, run_task

if TYPE_CHECKING:
    from distributed import Client, Future

log = logging.getLogger(__name__)

_CONNECT_S = 10
_WATCH_S = 0.5


def connect(address: str) -> Client:
    """Return a client of the scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask distributed. Install it, from a clone of windplan, with: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'no Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` printed.'
        ) from None


def run_on_cluster(
    tasks: Sequence[Task], surveys: Mapping[str, bytes], client: Client
) -> Generator[tuple[int, Result | TooNarrow], None, None]:
    """Yield each task's number and result as it is finished."""
    if not tasks:
        return
    workers = _Workers(client)
    try:
        addresses = workers.wait_for_one()
        with warnings.catch_warnings():
            # Scattered data die with their worker. As a task, a survey stays with the scheduler and is sent again.
            warnings.filterwarnings("ignore", "Sending large graph")
            held = {name: client.submit(bytes, surveys[name], key=name) for name in {task.survey for task in tasks}}
        for _ in workers.finishing(_rehearsals_on_each_machine(tasks, held, client, addresses)):
            pass
        # A task is a tuple, which Dask would search for keys and futures.
        numbers = {
            client.submit(_Sealed(task).run, held[task.survey], pure=False, priority=-place): task.number
            for place, task in enumerate(tasks)
        }
        for future in workers.finishing(numbers):
            yield numbers[future], Failure.of(future.exception()) if future.status == "error" else future.result()
    except (OSError, CancelledError) as error:
        raise WindplanError(f"the Dask scheduler was lost ({error}). Start it, and run the sweep again.") from None


class _Workers:
    """Watches a scheduler's workers, which may come and go during a sweep."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._has_told_of_none = False

    def wait_for_one(self) -> list[str]:
        """Return the workers' addresses, once there is one."""
        while not (addresses := self._check()):
            time.sleep(_WATCH_S)
        return addresses

    def finishing(self, futures: Collection[Future]) -> Iterator[Future]:
        """Yield futures as they finish, each only after the worker that it may come from was checked."""
        finished: SimpleQueue[Future] = SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        left = len(futures)
        while left:
            try:
                future = finished.get(timeout=_WATCH_S)
            except Empty:
                self._check()
                continue
            self._check()
            left -= 1
            yield future

    def _check(self) -> list[str]:
        """Return the workers' addresses. Say so when there are none, and refuse those that run other code."""
        # The client tries to connect again for a while, and then closes.
        while self._client.status in ("connecting", "closing"):
            time.sleep(_WATCH_S)
        if self._client.status != "running":
            raise OSError("the connection closed")
        addresses = list(self._client.nthreads())
        if not addresses and not self._has_told_of_none:
            none = "no workers left" if self._checked else "no workers"
            log.warning("The scheduler has %s. Waiting for `dask worker` to start one.", none)
        self._has_told_of_none = not addresses
        if new := [address for address in addresses if address not in self._checked]:
            self._refuse_other_versions(new)
        return addresses

    def _refuse_other_versions(self, addresses: list[str]) -> None:
        # Being nested, this is sent as code, so that a worker can run it whatever it has installed.
        def version_there() -> str:
            try:
                from windplan.sweeping import version
            except ImportError:
                return "an earlier windplan, or none"
            return f"windplan {version.code_version()}"

        ours = version_there()
        # A worker that has gone in the meantime gives no answer.
        answers = self._client.run(version_there, workers=addresses, on_error="ignore")
        if others := [address for address, theirs in answers.items() if theirs != ours]:
            raise InputError(
                f"the Dask worker at {others[0]} has {answers[others[0]]}, and this is {ours}. Install the same "
                "on every machine, start the workers anew, and run the sweep again."
            )
        self._checked.update(answers)


class _Sealed:
    def __init__(self, task: Task) -> None:
        self._task = task

    def run(self, survey: bytes) -> Result | TooNarrow:
        return run_task(self._task, survey)

    def rehearse(self, survey: bytes) -> None:
        rehearse(self._task, survey)


def _rehearsals_on_each_machine(
    tasks: Sequence[Task], held: Mapping[str, Any], client: Client, addresses: list[str]
) -> list[Future]:
    one_on_each = {address.rpartition(":")[0]: address for address in addresses}
    return [
        client.submit(_Sealed(task).rehearse, held[task.survey], workers=[worker], allow_other_workers=True, pure=False)
        for task in rehearsals(tasks)
        for worker in one_on_each.values()
    ]
