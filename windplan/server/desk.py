"""The one piece of work that a server holds, and what can be done with it."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from pathlib import Path

from windplan.errors import InputError
from windplan.project.changes import apply_changes
from windplan.server.edits import Edit, MoveSite, OpenKept, OpenScenario, SetStatus, kept_step
from windplan.server.files import stamp_of
from windplan.server.findings import Findings
from windplan.server.runs import Runs
from windplan.server.store import Store
from windplan.server.tables import Outline, Tables
from windplan.server.work import Step, StoredPlan, Work
from windplan.server.workers import JobError, Worker
from windplan.wording import listing

PRESENT = "Present plan"
"""What a comparison calls the plan that is not kept."""
_MOST_NAME_LETTERS = 80


class Desk:
    """All of it runs on the server's one loop, so nothing here needs a lock."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.revision = 0
        """Counts all that the page would show anew."""
        self.edition = 0
        """Counts the planner's own changes. One that is made on an earlier edition, as in another tab, is refused."""
        self._changed = asyncio.Event()
        self.reader = Worker()
        self.runs = Runs(store, self._on_news)
        self.findings = Findings(store, self.reader, self._on_news, self.runs.is_not_patching)
        self.is_closed = False
        self._waking: asyncio.Task[None] | None = None

    @property
    def work(self) -> Work:
        return self.store.work

    @property
    def outline(self) -> Outline:
        return Outline(self.work.step.tables, self.work.folder)

    @property
    def can_plan(self) -> bool:
        return self.work.step.is_complete

    @property
    def plan(self) -> StoredPlan | None:
        """The plan of the project as it is now."""
        plan = self.work.step.plan
        return plan if plan and plan.stamp == stamp_of(self.outline) else None

    def open(self) -> None:
        self._waking = asyncio.create_task(self._wake())
        self.findings.refresh()

    async def _wake(self) -> None:
        """Have the workers start up before they are needed: first the reader, which is needed first."""
        with suppress(JobError):
            await self.reader.call("looking.wake")
            await self.runs.wake()

    def close(self) -> None:
        self.is_closed = True
        if self._waking:
            self._waking.cancel()
        self.findings.close()
        self.runs.close()
        self.reader.kill()
        self.announce()

    def announce(self) -> None:
        self.revision += 1
        self._changed.set()
        self._changed = asyncio.Event()

    def _on_news(self) -> None:
        """Tell every page, and use any spare time on a project whose files have been read without a fault."""
        self.announce()
        found = None if self.is_closed else self.findings.of_project()
        if found and "error" not in found:
            self.runs.work_ahead(self.outline)

    async def next_revision(self) -> None:
        await self._changed.wait()

    def edited(self) -> None:
        """Store the work after something that the planner did, and tell every page."""
        self.edition += 1
        self.store.write()
        self.findings.try_again()
        self._on_news()

    def edit(self, edit: Edit) -> None:
        """Make a change. Once there has been a plan, or one is on its way, each change is planned at once."""
        before = self.work.step.tables
        tables, label, unlisted = edit.applied(before, self.store)
        if tables == before and unlisted is None and not isinstance(edit, OpenKept):
            return
        if isinstance(edit, SetStatus | MoveSite):
            tables = self._with_lattice_fixed(tables)
        was_running = self.runs.progress is not None
        plans_on = self.work.step.plan is not None or was_running
        self.runs.cancel()
        self.work.change(tables, label, unlisted, after_a_plan=self.plan is not None)
        step = self.work.step
        if isinstance(edit, OpenKept):
            step.plan = kept_step(self.store, edit.name).plan
        if isinstance(edit, OpenScenario | OpenKept):
            step.scenario = edit.name if isinstance(edit, OpenScenario) else None
        if plans_on and self.can_plan and (not self.plan or (was_running and unlisted and tables == before)):
            self.runs.start(self.outline)

    def _with_lattice_fixed(self, tables: Tables) -> Tables:
        """The name of a generated site would otherwise mean another place once the spacing or the area changes."""
        step_m = (self.findings.of_project() or {}).get("lattice_m")
        return apply_changes(tables, {"sites.lattice_m": step_m}) if step_m else tables

    def reload(self) -> str | None:
        """Read the project file again, and return what the planner needs to be told."""
        path = self.work.project_file
        if path is None:
            raise InputError("There is no project file to read again.")
        clashes = self.work.read_again(path, after_a_plan=self.plan is not None)
        self.runs.cancel()
        self._plan_if_unfinished()
        return f"Both the page and {path.name} had changed {listing(clashes)}. The file's holds." if clashes else None

    def undo(self) -> None:
        if len(self.work.steps) < 2:
            raise InputError("There is nothing to undo.")
        self.runs.cancel()
        self.work.undo(after_a_plan=self.plan is not None)
        self._plan_if_unfinished()

    def redo(self) -> None:
        if not self.work.undone:
            raise InputError("There is nothing to redo.")
        self.runs.cancel()
        self.work.redo(after_a_plan=self.plan is not None)
        self._plan_if_unfinished()

    def _plan_if_unfinished(self) -> None:
        """A step that was left before its search ended is planned when the planner comes back to it."""
        plan = self.plan
        if self.work.step.plan and self.can_plan and not (plan and plan.is_final):
            self.runs.start(self.outline)

    def start_planning(self) -> None:
        if not self.can_plan:
            raise InputError("The project is not complete yet.")
        self.findings.try_again()
        self.runs.start(self.outline)

    def keep(self, name: str) -> None:
        name = name.strip()
        plan = self._present_plan()
        if not name or len(name) > _MOST_NAME_LETTERS or not name.isprintable():
            raise InputError(f"Give the layout a name of 1 to {_MOST_NAME_LETTERS} letters.")
        if name in (*self.work.kept, PRESENT):
            raise InputError(f'The name "{name}" is taken. Choose another, or remove that layout.')
        if self.work.has_other_scenario(name):
            raise InputError(f'The project file has another scenario "{name}". Choose another name.')
        self.work.kept[name] = Step(toml=self.work.step.toml, plan=plan)

    def forget(self, name: str) -> None:
        kept_step(self.store, name)
        del self.work.kept[name]

    def start_afresh(self) -> None:
        """Forget all that has not been saved, and begin with the project file, or with nothing if none was served."""
        self.runs.cancel()
        work = self.work
        if work.started_with.is_dir():
            self.store.work = Work(started_with=work.started_with, folder=work.started_with)
        else:
            self.store.open_project(work.project_file or work.started_with)
        self.store.forget_plans()
        self.store.forget_files()

    def folder_of(self, name: str) -> Path:
        """Return the folder of a kept layout's plan, or of the present one."""
        plan = self._present_plan() if name == PRESENT else kept_step(self.store, name).plan
        assert plan is not None
        return self.store.plans / plan.id

    def _present_plan(self) -> StoredPlan:
        if plan := self.plan:
            return plan
        if self.runs.progress:
            raise InputError("The plan of the project as it is now is on its way. Try again when it is on the map.")
        raise InputError("There is no plan of the project as it is now. Plan first.")
