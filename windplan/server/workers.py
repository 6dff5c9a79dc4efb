"""Processes that do the work, so that a crash or a stop costs the server nothing."""

from __future__ import annotations

import asyncio
import importlib
import logging
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from windplan.errors import WindplanError
from windplan.wording import COMPILING

Listener = Callable[[str], None]
"""Hears of each step that a job begins."""
_to_server: Connection | None = None
_telling = threading.Lock()


class JobError(WindplanError):
    """A job has failed, and this is what the planner is told."""


class LostWorkerError(JobError):
    """The process has ended in the middle of a job."""


class Worker:
    """Runs jobs one after another in a process, which is started anew whenever it has gone."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._process: _Process | None = None

    async def call(self, job: str, *arguments: Any, listener: Listener | None = None) -> Any:
        """Return the result of a job, such as "planning.search". The server never imports the jobs' modules."""
        loop = asyncio.get_running_loop()
        if self._process is None or not self._process.is_alive:
            self._process = _Process()

        def hear(step: str) -> None:
            if listener:
                loop.call_soon_threadsafe(listener, step)

        return await loop.run_in_executor(self._thread, self._process.run, job, arguments, hear)

    def interrupt(self) -> None:
        """Ask the present job's searches to end as they would at their time limit."""
        if self._process:
            self._process.interrupt()

    def kill(self) -> None:
        if self._process:
            self._process.kill()
        self._process = None


class _Process:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._jobs, own_jobs = context.Pipe()
        own_signals, self._signals = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(own_jobs, own_signals), daemon=True)
        # Ctrl-C in the terminal is for the server. A process inherits that it is ignored, from its first moment.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        own_jobs.close()
        own_signals.close()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def run(self, job: str, arguments: tuple[Any, ...], hear: Listener) -> Any:
        try:
            self._jobs.send((job, arguments))
            while True:
                kind, value = self._jobs.recv()
                if kind == "result":
                    return value
                if kind == "error":
                    raise JobError(value)
                hear(value)
        except (EOFError, OSError):
            raise LostWorkerError(
                "The process that did this has ended without an answer, perhaps for want of memory. "
                "Your work is whole. Try again."
            ) from None

    def interrupt(self) -> None:
        with suppress(OSError):
            self._signals.send(None)

    def kill(self) -> None:
        self._process.kill()


def _tell(kind: str, value: Any) -> None:
    assert _to_server is not None
    with _telling:
        _to_server.send((kind, value))


def _work(jobs: Connection, signals: Connection) -> None:
    global _to_server
    _to_server = jobs
    # On Windows this is not inherited.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_server, args=(signals,), daemon=True).start()
    _tell_steps()
    from pcst import interruption

    with suppress(EOFError, OSError):
        while True:
            job, arguments = jobs.recv()
            interruption.withdraw()
            _tell(*_outcome(job, arguments))


def _outcome(job: str, arguments: tuple[Any, ...]) -> tuple[str, Any]:
    module, function = job.split(".")
    try:
        return "result", getattr(importlib.import_module(f"windplan.server.{module}"), function)(*arguments)
    except WindplanError as error:
        return "error", " ".join([str(error), *getattr(error, "__notes__", ())])
    except Exception as error:
        traceback.print_exc()
        return "error", f"windplan has failed on this ({type(error).__name__}). The terminal shows where."


def _follow_server(signals: Connection) -> None:
    from pcst import interruption

    with suppress(EOFError, OSError):
        while True:
            signals.recv()
            interruption.request()
    os._exit(0)


def _tell_steps() -> None:
    from numba.core import event

    class Steps(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            _tell("step", record.getMessage())

    class Compilation(event.Listener):
        def on_start(self, event: object) -> None:
            _tell("step", COMPILING)

        def on_end(self, event: object) -> None:
            pass

    event.register("numba:compile", Compilation())
    logger = logging.getLogger("windplan")
    logger.setLevel(logging.INFO)
    logger.addHandler(Steps())
