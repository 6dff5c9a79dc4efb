"""The planner's work, kept in windplan's own folder so that it outlives the page and the server."""

from __future__ import annotations

import hashlib
import secrets
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import tomlkit
from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from windplan.errors import InputError
from windplan.project import Project
from windplan.project.changes import apply_changes, scenario_changes
from windplan.project.layer_tables import READING_KEYS
from windplan.project.project import tables_of
from windplan.project.toml_file import is_yaml, toml_text
from windplan.server.tables import Fault, Tables, Use, are_alike, faults_in, lacking, uses_of

MOST_UNDO_STEPS = 50
_STATE = "work.json"


class StoredPlan(BaseModel):
    """A plan in the folder of its `id`."""

    id: str
    stamp: str
    """Of the settings and files that it is for."""
    file_stamps: dict[str, str] = {}
    """Of each of those files, by its path as the tables have it."""
    method: str = ""
    """The engine and seed that were asked for."""
    objective: float
    is_final: bool
    """Whether the project's own engine made it."""


class File(BaseModel):
    """A file of the project, or one that was dropped on the page."""

    source: str
    """Its path as the tables have it."""
    reading_keys: dict[str, Any] = {}


class Step(BaseModel):
    """The project after one change."""

    toml: str = ""
    """Its tables, without scenarios."""
    label: str = ""
    plan: StoredPlan | None = None
    """The latest plan, which may be from before the change."""
    before: StoredPlan | None = None
    """The plan that the page compares it with."""
    changes: list[str] = []
    """The labels of the changes since `before`."""
    scenario: str | None = None
    """The scenario of the project file that this goes on from."""
    unlisted: dict[str, File] = {}
    """The files that the change took off the list."""

    @property
    def tables(self) -> Tables:
        return _parsed(self.toml)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return _faults(self.toml)

    @property
    def is_complete(self) -> bool:
        """Whether the tables make a project."""
        return not (lacking(self.tables) or self.faults)

    def go_on_from(self, last: Step, change: str, *, after_a_plan: bool) -> None:
        """Take over another step's plan. `after_a_plan` tells whether that was made for that step's own tables.

        A change is measured against the last finished plan, if there is one. Against a patch or a quick plan, it would
        be credited with all that the search had yet to find.
        """
        self.plan = last.plan
        is_unfinished = last.plan is not None and not last.plan.is_final
        if last.before and (not after_a_plan or (is_unfinished and last.before.is_final)):
            self.before, self.changes = last.before, [*last.changes, change]
        else:
            self.before, self.changes = last.plan, [change]


class Work(BaseModel):
    """All that is stored, but for the dropped files and the plans."""

    format: Literal[1] = 1
    started_with: Path
    """The project file that the server was given or, if none, the folder that it was started in."""
    folder: Path
    """Where the project's paths start, and where it is saved."""
    project_file: Path | None = None
    checksum: str = ""
    """Of the project file, when it was last read or written."""
    text: str = ""
    """That of the project file, for its comments and order."""
    saved_toml: str = ""
    """The file's own tables, with its scenarios."""
    saved_state: str = ""
    """What `state` was when all was last saved."""
    own_scenarios: list[str] = []
    """Those that were written from the page, which may write them again."""
    steps: list[Step] = [Step()]
    undone: list[Step] = []
    """The steps that can be done again, the next one last."""
    kept: dict[str, Step] = {}
    files: dict[str, File] = {}

    @property
    def step(self) -> Step:
        return self.steps[-1]

    @property
    def every_step(self) -> list[Step]:
        """All that the planner can come back to."""
        return [*self.steps, *self.undone, *self.kept.values()]

    @property
    def saved_tables(self) -> Tables:
        """The file's own tables, without its scenarios."""
        return apply_changes(_parsed(self.saved_toml), {"scenarios": None})

    @property
    def scenarios(self) -> dict[str, Any]:
        return dict(_parsed(self.saved_toml).get("scenarios", {}))

    def tables_of_scenario(self, name: str) -> Tables:
        return apply_changes(self.saved_tables, scenario_changes(self.scenarios[name]))

    def has_other_scenario(self, name: str) -> bool:
        """Tell whether the project file gives a name to settings other than the present ones."""
        return name in self.scenarios and not are_alike(self.tables_of_scenario(name), self.step.tables)

    @property
    def state(self) -> str:
        """A checksum of what Save would write."""
        kept = {name: step.tables for name, step in self.kept.items()}
        return checksum_of(repr((self.step.tables, kept)).encode())

    @property
    def is_changed_outside(self) -> bool:
        return self.project_file is not None and checksum_of_file(self.project_file) != self.checksum

    def change(self, tables: Tables, label: str, *, after_a_plan: bool) -> None:
        """Add a step that can be undone."""
        step = Step(toml=tomlkit.dumps(tables), label=label, scenario=self.step.scenario)
        step.go_on_from(self.step, label, after_a_plan=after_a_plan)
        self.steps = [*self.steps[-MOST_UNDO_STEPS:], step]
        self.undone = []
        self.list_files_of(tables)

    def undo(self, *, after_a_plan: bool) -> None:
        last = self.steps.pop()
        self.undone.append(last)
        self.files |= last.unlisted
        self._follow_the_step()
        if self.step.plan is None and self.step.is_complete:
            self.step.go_on_from(last, f"Undo: {last.label}", after_a_plan=after_a_plan)

    def redo(self, *, after_a_plan: bool) -> None:
        last = self.step
        self.steps.append(self.undone.pop())
        self.files = {key: file for key, file in self.files.items() if key not in self.step.unlisted}
        self._follow_the_step()
        if self.step.plan is None and self.step.is_complete:
            self.step.go_on_from(last, self.step.label, after_a_plan=after_a_plan)

    def list_files_of(self, tables: Tables) -> None:
        for use in uses_of(tables):
            self.add_file(use.source, _reading_keys(use))

    def _follow_the_step(self) -> None:
        """List each file that is in use, and have it read as its first role reads it."""
        self.list_files_of(self.step.tables)
        for use in reversed(uses_of(self.step.tables)):
            for file in self.files.values():
                if file.source == use.source and "crs" in use.section.kind.model_fields:
                    file.reading_keys = _reading_keys(use)

    def add_file(self, source: str, reading_keys: dict[str, Any] | None = None) -> None:
        if all(file.source != source for file in self.files.values()):
            self.files[new_id()] = File(source=source, reading_keys=reading_keys or {})

    def read(self, path: Path) -> Tables:
        """Take a project file as the saved one, and return its tables without scenarios."""
        checksum = checksum_of_file(path)
        tables = tables_of(Project.load(path))
        self.folder, self.saved_toml = path.parent, tomlkit.dumps(tables)
        if not is_yaml(path):
            self.project_file, self.checksum, self.text = path, checksum, toml_text(path)
        return self.saved_tables

    def read_again(self, path: Path) -> Tables:
        """Read the project file. A scenario that was changed in it is the planner's own, and no longer open."""
        before = self.scenarios
        tables = self.read(path)
        changed = {name for name, changes in before.items() if self.scenarios.get(name) != changes}
        self.own_scenarios = [name for name in self.own_scenarios if name not in changed]
        for step in self.every_step:
            if step.scenario in changed:
                step.scenario = None
        return tables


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


@lru_cache(maxsize=32)
def _parsed(toml: str) -> Tables:
    """The tables are shared, as every change makes new ones."""
    return tomllib.loads(toml)


@lru_cache(maxsize=32)
def _faults(toml: str) -> tuple[Fault, ...]:
    return tuple(faults_in(_parsed(toml)))


def _reading_keys(use: Use) -> dict[str, Any]:
    return {key: use.section.values[key] for key in READING_KEYS if key in use.section.values}


def new_id() -> str:
    return secrets.token_hex(8)


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def checksum_of_file(path: Path) -> str:
    """Return a checksum, which is empty if the file cannot be read."""
    try:
        return checksum_of(path.read_bytes())
    except OSError:
        return ""
