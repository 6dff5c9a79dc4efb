"""Work that is done for a project while the planner still looks at it, so that it is ready when it is asked for."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress

from windplan.server.tables import Outline
from windplan.server.workers import JobError, Listener, Worker

# To wait so long for a needless job is quicker than to start another process.
_PATIENCE_S = 1.5


class HeadStart:
    """One job, whose result its worker keeps. It is done once for each stamp, even if it fails."""

    def __init__(self, worker: Worker, job: str, on_done: Callable[[], None], listener: Listener | None = None) -> None:
        self._worker, self._job, self._on_done, self._listener = worker, job, on_done, listener
        self._stamp: str | None = None
        self._task: asyncio.Task[bool] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def has_succeeded(self, stamp: str) -> bool:
        return self._stamp == stamp and self._task is not None and self._task.done() and self._task.result()

    def begin(self, stamp: str, outline: Outline) -> None:
        """Begin the job for a project, unless it is under way for any, or has been done for this one."""
        if self._stamp != stamp and not self.is_busy:
            self._stamp, self._task = stamp, asyncio.create_task(self._do(outline))
            self._task.add_done_callback(lambda _: self._on_done())

    async def end_unless(self, stamp: str) -> None:
        """Free the worker if it is busy with another project."""
        if self._task and self._stamp != stamp:
            await asyncio.wait([self._task], timeout=_PATIENCE_S)
            if self.is_busy:
                self._worker.kill()
                self.forget()

    def forget(self) -> None:
        if self._task:
            self._task.cancel()
        self._stamp = self._task = None

    async def _do(self, outline: Outline) -> bool:
        # Whatever is wrong is told when the planner asks for a plan.
        with suppress(JobError):
            return bool(await self._worker.call(self._job, outline, listener=self._listener))
        return False
