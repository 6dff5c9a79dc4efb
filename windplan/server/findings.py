"""What has been read of the files and of the project, which a worker looks at whenever they change."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from windplan.project.inputs import path_of
from windplan.server.files import stamp_of, stamp_of_file
from windplan.server.roles import NOT_LAYERS
from windplan.server.store import Store
from windplan.server.tables import Outline, uses_of, without_numbers
from windplan.server.work import File
from windplan.server.workers import JobError, LostWorkerError, Worker
from windplan.sidecars import is_part

Finding = dict[str, Any]
"""What a job of `looking` returns, or an "error"."""


_NO_LAYERS = dict.fromkeys((".wrg", ".rsf", ".lib"), "A wind file") | {".wtg": "A turbine's power curve"}


class _Look(NamedTuple):
    stamp: str
    job: str
    arguments: tuple[Any, ...]


class Findings:
    """They are kept by a stamp of what was read, so an undo finds them again."""

    def __init__(self, store: Store, reader: Worker, on_change: Callable[[], None], may_go: asyncio.Event) -> None:
        self._store, self._reader, self._on_change, self._may_go = store, reader, on_change, may_go
        self._found: dict[str, Finding] = {}
        self._lost: set[str] = set()
        self._task: asyncio.Task[None] | None = None

    def of_project(self) -> Finding | None:
        """Return what the project's files hold, if its settings are sound and they have been read."""
        look = self._at_project()
        return self._found.get(look.stamp) if look else None

    def of_file(self, file: File) -> Finding | None:
        """Return what a file holds; None until it has been read."""
        path = self._path(file)
        if path.suffix.lower() == ".toml":
            return {"error": f"A project file is opened from its own folder: run windplan serve {path.name} there."}
        if is_part(path) and path.suffix.lower() != ".dbf":
            return {"error": f"{path.name} is only a part of a layer. Drop its other files too, such as the .shp."}
        if kind := _NO_LAYERS.get(path.suffix.lower()):
            return {"kind": kind}
        look = self._at_file(file)
        return self._found.get(look.stamp) if look else {}

    def refresh(self) -> None:
        """Read whatever has changed."""
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._read())

    def try_again(self) -> None:
        """Read again what a lost worker was reading. Only the planner asks for that, as it may be lost again."""
        while self._lost:
            del self._found[self._lost.pop()]
        self.refresh()

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _read(self) -> None:
        while await self._may_go.wait() and (look := next(self._unread(), None)):
            try:
                found = await self._reader.call(f"looking.{look.job}", *look.arguments, self._store.views)
            except JobError as error:
                found = {"error": str(error)}
                if isinstance(error, LostWorkerError):
                    self._lost.add(look.stamp)
            self._found[look.stamp] = found
            self._on_change()

    def _unread(self) -> Iterator[_Look]:
        if (look := self._at_project()) and look.stamp not in self._found:
            yield look
        for file in self._store.work.files.values():
            if self.of_file(file) is None and (look := self._at_file(file)):
                yield look

    def _at_project(self) -> _Look | None:
        work = self._store.work
        if not work.step.is_complete:
            return None
        outline = Outline(work.step.tables, work.folder)
        return _Look(stamp_of(outline), "look_at_project", (outline,))

    def _at_file(self, file: File) -> _Look | None:
        tables, path = self._store.work.step.tables, self._path(file)
        if any(use.source == file.source and without_numbers(use.key) in NOT_LAYERS for use in uses_of(tables)):
            return None
        crs = str(tables["crs"]) if "crs" in tables else None
        arguments = (path, crs, file.reading_keys)
        return _Look(repr((arguments, stamp_of_file(path))), "look_at_file", arguments)

    def _path(self, file: File) -> Path:
        return path_of(file.source, self._store.work.folder)
