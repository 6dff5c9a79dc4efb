"""Planning, as the server sees it: a patch at once where that can be had, a quick plan, and then the search."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path
from typing import Any

from windplan.project.changes import NO_WHAT_IFS, apply_changes
from windplan.project.settings import Settings
from windplan.project.validation import validate
from windplan.server.files import file_stamps_of, stamp_of
from windplan.server.head_starts import HeadStart
from windplan.server.store import Store
from windplan.server.tables import Outline
from windplan.server.work import Step, StoredPlan
from windplan.server.workers import JobError, Worker

# After Stop, a search has this long to hand over its best plan.
_GRACE_S = 8.0
# After a patch, the browser has the processor for this long to draw it.
_DRAWING_S = 0.5
# Objectives that differ by less than this share are the same.
_SAME = 1e-6


class _Stage(Enum):
    IDLE = auto()
    PATCHING = auto()
    GLANCING = auto()
    SEARCHING = auto()
    STOPPING = auto()


class Runs:
    """At most one run is under way. Its plans go into the step that it was started for."""

    def __init__(self, store: Store, on_change: Callable[[], None]) -> None:
        self._store, self._on_change = store, on_change
        self._searcher, self._patcher = Worker(), Worker()
        self._first_plan = HeadStart(self._searcher, "planning.prepare_first_plan", on_change, self._hear)
        self._patches = HeadStart(self._patcher, "planning.prepare_patches", on_change)
        self._task: asyncio.Task[None] | None = None
        self._stage = _Stage.IDLE
        self._began = 0.0
        self._phase = ""
        self.failure: str | None = None
        self.is_not_patching = asyncio.Event()
        """Others wait for this, so that a patch has the processor to itself."""
        self.is_not_patching.set()

    @property
    def progress(self) -> dict[str, Any] | None:
        if self._task is None:
            return None
        is_stopping = self._stage is _Stage.STOPPING
        return {"phase": self._phase, "seconds": time.monotonic() - self._began, "isStopping": is_stopping}

    async def wake(self) -> None:
        calls = [worker.call("planning.wake") for worker in (self._searcher, self._patcher)]
        await asyncio.gather(*calls, return_exceptions=True)

    def work_ahead(self, outline: Outline) -> None:
        """Use idle workers for what is needed next: a project's first plan, and then what patches need."""
        if self._task is None and self._store.work.step.plan is None:
            self._first_plan.begin(stamp_of(outline), outline)
        if not self._first_plan.is_busy and (self._task is None or self._stage is _Stage.SEARCHING):
            self._patches.begin(_stamp_without_what_ifs(outline), outline)

    def start(self, outline: Outline) -> None:
        self.cancel()
        self._began = time.monotonic()
        if not self._first_plan.is_busy:
            self._phase = "Starting"
        self._task = asyncio.create_task(self._run(self._store.work.step, outline))

    def stop(self) -> None:
        """Have the search hand over the best that it has, if it has begun. A second stop does not wait for that."""
        task = self._task
        if self._stage is not _Stage.SEARCHING:
            self.cancel()
            return

        def give_up() -> None:
            if self._task is task:
                self.cancel()
                self._on_change()

        self._stage = _Stage.STOPPING
        self._searcher.interrupt()
        asyncio.get_running_loop().call_later(_GRACE_S, give_up)

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
        if self._stage not in (_Stage.IDLE, _Stage.PATCHING):
            self._searcher.kill()
        self._task, self._stage, self.failure = None, _Stage.IDLE, None
        self.is_not_patching.set()

    def close(self) -> None:
        self.cancel()
        self._first_plan.forget()
        self._patches.forget()
        self._searcher.kill()
        self._patcher.kill()

    async def _run(self, step: Step, outline: Outline) -> None:
        task, stamp, plain = self._task, stamp_of(outline), _stamp_without_what_ifs(outline)
        file_stamps, method = file_stamps_of(outline), _method_of(outline)

        def start() -> Path | None:
            # Going on from another engine's plan would pass that off as this one's.
            return self._store.plans / step.plan.id if step.plan and step.plan.method == method else None

        def hear(phase: str) -> None:
            if self._task is task:
                self._hear(phase)

        def take(made: dict[str, Any] | None) -> None:
            if made:
                self._offer(step, StoredPlan(stamp=stamp, file_stamps=file_stamps, method=method, **made))
                self._on_change()

        if (earlier := start()) and step.plan and step.plan.stamp != stamp and self._patches.has_succeeded(plain):
            self._stage = _Stage.PATCHING
            self.is_not_patching.clear()
            if patched := await self._patched(outline, earlier):
                take(patched)
                await asyncio.sleep(_DRAWING_S)
            self.is_not_patching.set()
        arguments = (outline, start(), self._store.plans)
        self._stage = _Stage.GLANCING
        await self._first_plan.end_unless(stamp)
        try:
            take(await self._searcher.call("planning.glance", *arguments, listener=hear))
            self._stage, self._phase = _Stage.SEARCHING, "Searching"
            self.work_ahead(outline)
            take(await self._searcher.call("planning.search", *arguments, listener=hear))
        except JobError as error:
            # A search that is stopped before it has found anything has not failed.
            self.failure = None if self._stage is _Stage.STOPPING else str(error)
        self._task, self._stage = None, _Stage.IDLE
        self._store.forget_plans()
        self._on_change()

    def _hear(self, phase: str) -> None:
        if phase != self._phase:
            self._phase = phase
            if self._task:
                self._on_change()

    async def _patched(self, outline: Outline, start: Path) -> dict[str, Any] | None:
        try:
            patched: dict[str, Any] | None = await self._patcher.call(
                "planning.patch", outline, start, self._store.plans
            )
        except JobError:
            self._patches.forget()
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


def _method_of(outline: Outline) -> str:
    solver = validate(Settings, outline.tables, "").solver
    return f"{solver.engine} {solver.seed}"


def _stamp_without_what_ifs(outline: Outline) -> str:
    return stamp_of(outline._replace(tables=apply_changes(outline.tables, NO_WHAT_IFS)))
