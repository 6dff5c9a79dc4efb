"""Planning, as the server sees it: a patch at once where that can be had, and then the search."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from windplan.project.changes import NO_WHAT_IFS, apply_changes
from windplan.server.files import stamp_of
from windplan.server.tables import Outline
from windplan.server.work import Step, Store, StoredPlan
from windplan.server.workers import JobError, Worker

# After Stop, a search has this long to hand over its best plan.
_GRACE_S = 8.0
# After a patch, the browser has the processor for this long to draw it.
_DRAWING_S = 0.5
# Objectives that differ by less than this share are the same.
_SAME = 1e-6


class Runs:
    """At most one run is under way. Its plans go into the step that it was started for."""

    def __init__(self, store: Store, on_change: Callable[[], None]) -> None:
        self._store, self._on_change = store, on_change
        self._searcher, self._patcher = Worker(), Worker()
        self._task: asyncio.Task[None] | None = None
        self._is_searching = False
        self._has_first_plan = False
        self._prepared: tuple[str, asyncio.Task[Any]] | None = None
        self._began = 0.0
        self._phase = ""
        self._is_stopping = False
        self.failure: str | None = None
        self.is_not_patching = asyncio.Event()
        """Others wait for this, so that a patch has the processor to itself."""
        self.is_not_patching.set()

    @property
    def progress(self) -> dict[str, Any] | None:
        if self._task is None:
            return None
        return {"phase": self._phase, "seconds": time.monotonic() - self._began, "isStopping": self._is_stopping}

    async def wake(self) -> None:
        calls = [worker.call("planning.wake") for worker in (self._searcher, self._patcher)]
        await asyncio.gather(*calls, return_exceptions=True)

    def start(self, outline: Outline) -> None:
        self.cancel()
        self._began, self._phase = time.monotonic(), "Starting"
        self._task = asyncio.create_task(self._run(self._store.work.step, outline))

    def stop(self) -> None:
        """Have the search hand over the best that it has, if it has any. A second stop does not wait for that."""
        task = self._task
        if not self._has_first_plan or self._is_stopping:
            self.cancel()
            return

        def give_up() -> None:
            if self._task is task:
                self.cancel()
                self._on_change()

        self._is_stopping = True
        self._searcher.interrupt()
        asyncio.get_running_loop().call_later(_GRACE_S, give_up)

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
        if self._is_searching:
            self._searcher.kill()
        self._task, self.failure = None, None
        self._is_searching = self._has_first_plan = self._is_stopping = False
        self.is_not_patching.set()

    def close(self) -> None:
        self.cancel()
        self._searcher.kill()
        self._patcher.kill()

    def prepare_patches(self, outline: Outline) -> bool:
        """Tell whether the plans of a project can be patched now. If not, see to it that they soon can."""
        tables = apply_changes(outline.tables, NO_WHAT_IFS)
        stamp = stamp_of(outline._replace(tables=tables))
        if self._prepared and self._prepared[0] == stamp:
            task = self._prepared[1]
            return task.done() and bool(task.result())
        if self._prepared and not self._prepared[1].done():
            self._patcher.kill()
        self._prepared = stamp, asyncio.create_task(self._prepare(outline))
        return False

    async def _prepare(self, outline: Outline) -> bool:
        with suppress(JobError):
            return bool(await self._patcher.call("planning.prepare_patches", outline))
        return False

    async def _run(self, step: Step, outline: Outline) -> None:
        task, stamp = self._task, stamp_of(outline)

        def hear(kind: str, value: Any) -> None:
            if self._task is not task:
                return
            if kind == "plan":
                self._has_first_plan = self._is_searching
                self._offer(step, StoredPlan(stamp=stamp, **value))
            elif value == self._phase:
                return
            else:
                self._phase = value
            self._on_change()

        can_patch = self.prepare_patches(outline)
        if can_patch and step.plan and step.plan.stamp != stamp:
            self.is_not_patching.clear()
            if patched := await self._patched(outline, self._store.plans / step.plan.id):
                hear("plan", patched)
                await asyncio.sleep(_DRAWING_S)
            self.is_not_patching.set()
        self._is_searching, self._phase = True, "Searching"
        start = self._store.plans / step.plan.id if step.plan else None
        try:
            await self._searcher.call("planning.search", outline, start, self._store.plans, listener=hear)
        except JobError as error:
            self.failure = str(error)
        self._task = None
        self._is_searching = self._has_first_plan = self._is_stopping = False
        self._store.forget_plans()
        self._on_change()

    async def _patched(self, outline: Outline, start: Path) -> dict[str, Any] | None:
        try:
            patched: dict[str, Any] | None = await self._patcher.call(
                "planning.patch", outline, start, self._store.plans
            )
        except JobError:
            self._prepared = None
            return None
        return patched

    def _offer(self, step: Step, plan: StoredPlan) -> None:
        """Take a plan, unless the step has a better one, or as good a one with the engine's own bound."""
        had = step.plan
        if had and had.stamp == plan.stamp:
            gain = (had.objective - plan.objective) / (abs(had.objective) or 1.0)
            if gain < -_SAME or (gain < _SAME and had.is_final and not plan.is_final):
                had.is_final |= plan.is_final
                return
        step.plan = plan
        self._store.write()
