"""The planner's work: each step that can be undone, the kept layouts, and the project file as it was last seen."""

from __future__ import annotations

import hashlib
import secrets
import tomllib
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import tomlkit
from pydantic import BaseModel

from windplan.project import Project
from windplan.project.changes import apply_changes, scenario_changes
from windplan.project.layer_tables import READING_KEYS
from windplan.project.project import tables_of
from windplan.project.toml_file import is_yaml, toml_text
from windplan.server.merging import merged
from windplan.server.tables import Fault, Tables, Use, are_alike, faults_in, lacking, uses_of

MOST_UNDO_STEPS = 50
DRAWN = ".drawn"
"""Ends the name of the folder of a file that was drawn on the page."""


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

    @property
    def is_drawn(self) -> bool:
        path = Path(self.source)
        return path.is_absolute() and path.parent.suffix == DRAWN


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

    def tables_of_scenario(self, name: str | None) -> Tables:
        """Return the tables of one of the file's scenarios or, with no name, its own."""
        return apply_changes(self.saved_tables, {} if name is None else scenario_changes(self.scenarios[name]))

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

    def change(self, tables: Tables, label: str, unlisted: str | None = None, *, after_a_plan: bool) -> None:
        """Add a step that can be undone, and that may take a file off the list."""
        step = Step(toml=tomlkit.dumps(tables), label=label, scenario=self.step.scenario)
        step.go_on_from(self.step, label, after_a_plan=after_a_plan)
        if unlisted:
            step.unlisted = {unlisted: self.files.pop(unlisted)}
        self.steps = [*self.steps[-MOST_UNDO_STEPS:], step]
        self.undone = []
        self.list_files_of(tables)

    def undo(self, *, after_a_plan: bool) -> None:
        last = self.steps.pop()
        self.undone.append(last)
        self.files |= last.unlisted
        self._come_back_from(last, f"Undo: {last.label}", after_a_plan=after_a_plan)

    def redo(self, *, after_a_plan: bool) -> None:
        last = self.step
        self.steps.append(self.undone.pop())
        self.files = {key: file for key, file in self.files.items() if key not in self.step.unlisted}
        self._come_back_from(last, self.step.label, after_a_plan=after_a_plan)

    def _come_back_from(self, last: Step, change: str, *, after_a_plan: bool) -> None:
        """A step that never had a plan goes on from that of the step that is left."""
        self._follow_the_step()
        if self.step.plan is None and self.step.is_complete:
            self.step.go_on_from(last, change, after_a_plan=after_a_plan)

    def list_files_of(self, tables: Tables) -> None:
        """List each file that is in use. One that was drawn on the page is listed only while it is."""
        uses = uses_of(tables)
        for use in uses:
            self.add_file(use.source, _reading_keys(use))
        sources = {use.source for use in uses}
        self.files = {key: file for key, file in self.files.items() if file.source in sources or not file.is_drawn}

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

    def read_again(self, path: Path, *, after_a_plan: bool) -> list[str]:
        """Take the project file's changes beside the page's, and return the keys where the file's displace those.

        The earlier steps are forgotten, as to save one of them would take the file's changes back.
        """
        last, scenarios, was_saved = self.step, self.scenarios, self.state == self.saved_state
        old = {name: self.tables_of_scenario(name) for name in (None, last.scenario)}
        self.read(path)
        # A scenario that was edited in the file is the planner's own from now on.
        self.own_scenarios = [name for name in self.own_scenarios if self.scenarios.get(name) == scenarios.get(name)]
        scenario = last.scenario if last.scenario in self.scenarios else None
        tables, clashes = merged(old[scenario], on_page=last.tables, in_file=self.tables_of_scenario(scenario))
        step = Step(toml=tomlkit.dumps(tables), scenario=scenario)
        step.go_on_from(last, "Read the project file again", after_a_plan=after_a_plan)
        self.steps, self.undone = [step], []
        self._follow_the_step()
        if was_saved:
            self.saved_state = self.state
        return clashes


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
