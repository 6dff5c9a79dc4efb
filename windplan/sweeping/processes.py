"""Run tasks in processes on this machine.

The workers are plain subprocesses that exchange pickles over their pipes. Unlike multiprocessing's, they never import
the caller's script, one that dies costs only its own case, and they end when the caller is killed.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, cast

from windplan.pipeline.warm_up import collect_less
from windplan.sweeping.tasks import Failure, Result, Task, TooNarrow, forget, rehearsals, rehearse, run_task


def run_locally(
    tasks: Sequence[Task], surveys: Mapping[str, bytes], jobs: int | None
) -> Generator[tuple[int, Result | TooNarrow], None, None]:
    """Yield each task's number and result as it is finished. A single job runs in the calling process."""
    jobs = min(jobs or _cores(), len(tasks))
    with ExitStack() as stack:
        stack.callback(forget)
        if jobs <= 1:
            yield from ((task.number, run_task(task, surveys[task.survey])) for task in tasks)
            return
        threads = ThreadPoolExecutor(jobs)
        stack.callback(threads.shutdown, cancel_futures=True)
        idle: SimpleQueue[_Worker] = SimpleQueue()
        for _ in range(jobs):
            worker = _Worker()
            stack.callback(worker.dismiss)
            idle.put(worker)
        for task in rehearsals(tasks):
            rehearse(task, surveys[task.survey])

        def run(task: Task) -> tuple[int, Result | TooNarrow]:
            worker = idle.get()
            try:
                return task.number, worker.run(task, surveys[task.survey])
            finally:
                idle.put(worker)

        yield from (future.result() for future in as_completed([threads.submit(run, task) for task in tasks]))


class _Worker:
    """A process that holds the survey of its latest task."""

    def __init__(self) -> None:
        self._is_dismissed = False
        self._start()

    def _start(self) -> None:
        self._survey: str | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is the caller's to handle.
        )

    def run(self, task: Task, survey: bytes) -> Result | TooNarrow:
        try:
            _send((task, None if task.survey == self._survey else survey), cast(IO[bytes], self._process.stdin))
            self._survey = task.survey
            return cast(Result | TooNarrow, pickle.load(cast(IO[bytes], self._process.stdout)))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            code = self._end()
            if not self._is_dismissed:
                self._start()
            return Failure(f"its worker process ended with code {code}. If memory ran out, use fewer jobs.")

    def dismiss(self) -> None:
        self._is_dismissed = True
        self._end()

    def _end(self) -> int:
        # Leaving the context closes the pipes, which may be broken, and waits.
        with suppress(OSError), self._process:
            self._process.kill()
        return self._process.wait()


def serve() -> None:
    """Answer the tasks on standard input until it closes."""
    collect_less()
    # Whatever a library prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    survey = b""
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), answers:
        while True:
            task, new_survey = pickle.load(sys.stdin.buffer)
            survey = new_survey or survey
            _send(run_task(task, survey), answers)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
