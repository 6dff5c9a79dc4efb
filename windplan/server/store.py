"""The folder of windplan's own in which the work outlives the page and the server."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import tomlkit
from filelock import FileLock, Timeout
from pydantic import ValidationError

from windplan.errors import InputError
from windplan.project import Project
from windplan.project.toml_file import is_yaml
from windplan.server.tables import uses_of
from windplan.server.work import Step, Work, new_id

_STATE = "work.json"


class Store:
    """The folder of one piece of work."""

    def __init__(self, home: Path, work: Work) -> None:
        self.home, self.work = home, work
        self.uploads, self.plans, self.views = (home / name for name in ("files", "plans", "views"))
        for folder in (self.uploads, self.plans, self.views):
            folder.mkdir(exist_ok=True)

    def write(self) -> None:
        staged = self.home / f"{_STATE}.new"
        staged.write_text(self.work.model_dump_json(), encoding="utf-8")
        staged.replace(self.home / _STATE)

    def open_project(self, path: Path) -> None:
        """Begin anew from a project file."""
        work = Work(started_with=self.work.started_with, folder=path.parent)
        tables = work.read(path)
        work.steps = [Step(toml=tomlkit.dumps(tables))]
        work.list_files_of(tables)
        work.saved_state = work.state
        self.work = work

    def forget_plans(self) -> None:
        """Delete the plans that no step and no kept layout has."""
        used = {plan.id for step in self.work.every_step for plan in (step.plan, step.before) if plan}
        for folder in self.plans.iterdir():
            if folder.name not in used:
                shutil.rmtree(folder, ignore_errors=True)

    def forget_files(self) -> None:
        """Delete the dropped files that are neither listed nor named by any step."""
        steps = self.work.every_step
        sources = [use.source for step in steps for use in uses_of(step.tables)]
        sources += [file.source for step in steps for file in step.unlisted.values()]
        paths = [Path(source) for source in (*sources, *(file.source for file in self.work.files.values()))]
        for folder in self.uploads.iterdir():
            if not any(path.is_relative_to(folder) for path in paths):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def opened_store(homes: Path, project_file: Path | None) -> Iterator[Store]:
    """Yield the work on a project file or, with none, that which was begun in this folder, and lock it."""
    start = Path.cwd() if project_file is None else project_file.absolute()
    try:
        homes.mkdir(mode=0o700, parents=True, exist_ok=True)
        home, work = _latest(homes, start) or (homes / new_id(), None)
        if work is None and project_file:
            Project.load(project_file)
        home.mkdir(exist_ok=True)
        lock = FileLock(home / "lock").acquire(timeout=0)
    except Timeout:
        raise InputError("this work is open in another windplan serve. Use its page, or stop it first.") from None
    except OSError as error:
        raise InputError(f"{homes}: cannot keep your work there ({error.strerror}). Make it writable.") from None
    with lock:
        store = Store(home, work or Work(started_with=start, folder=start))
        store.work.started_with = start
        is_outdated = store.work.is_changed_outside or is_yaml(project_file)
        if project_file and (work is None or (is_outdated and work.state == work.saved_state and not work.kept)):
            store.open_project(start)
        store.forget_plans()
        store.forget_files()
        shutil.rmtree(store.views)
        store.views.mkdir()
        store.write()
        yield store


def _latest(homes: Path, start: Path) -> tuple[Path, Work] | None:
    for path in sorted(homes.glob(f"*/{_STATE}"), key=lambda path: -path.stat().st_mtime_ns):
        # What a later windplan has written is left alone.
        with suppress(ValidationError):
            work = Work.model_validate_json(path.read_bytes())
            own = work.started_with if start.is_dir() else work.project_file or work.started_with
            if own.resolve() == start.resolve():
                return path.parent, work
    return None
