"""Jobs that make plans, each of which they leave in a folder with its views."""

from __future__ import annotations

import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pcst import interruption
from pcst.options import Options
from windplan.design.methods import ENGINES
from windplan.errors import InputError, NoPlanError, WindplanError
from windplan.maps.content import centre_of, plan_content, proof_content
from windplan.maps.diagram import diagram_svg
from windplan.output import with_summary
from windplan.pipeline.drafts import Draft, glanced
from windplan.pipeline.earlier import earlier_runs
from windplan.pipeline.folder import data_files, folder_summary
from windplan.pipeline.patching import Patcher, can_patch
from windplan.pipeline.plan import Plan
from windplan.pipeline.planner import Planner, clock_for, draft_of, made_from
from windplan.results.figures import figures_of
from windplan.server.files import stamp_of
from windplan.server.tables import Outline
from windplan.server.views import backdrop_content, write_view
from windplan.server.work import new_id


class _Task:
    """A project with its problem, which the jobs for that project share."""

    def __init__(self, outline: Outline) -> None:
        self.stamp = stamp_of(outline)
        self._project, self._planner = outline.project(), Planner()
        self._problem = self._planner.problem(self._project)

    @cached_property
    def first_plan(self) -> Plan | None:
        return self.quick_plan(None)

    def quick_plan(self, start: Plan | None) -> Plan | None:
        """Return a plan of `gw`, unless that could outdo the project's engine, or is what that gives anyway."""
        if not ENGINES[self._project.settings.solver.engine].annealing_effort:
            return None
        quick = self._project.replace({"solver.engine": "gw"}).settings
        problem, clock = self._problem, clock_for(quick)
        # The engine may find a plan where this does not, and will otherwise say why there is none.
        with suppress(NoPlanError):
            draft = draft_of(problem, quick, clock, start) if start else glanced(problem, quick, clock)
            return self._finished(draft, clock)
        return None

    def engines_plan(self, start: Plan | None) -> Plan:
        clock = clock_for(self._project.settings)
        return self._finished(draft_of(self._problem, self._project.settings, clock, start), clock)

    def start_in(self, folder: Path | None) -> Plan | None:
        """Return the plan in a folder, unless it is of another farm."""
        with suppress(InputError):
            earlier = Plan.load(folder) if folder else None
            return earlier if earlier and earlier_runs(earlier, self._problem) else None
        return None

    def _finished(self, draft: Draft, clock: Options) -> Plan:
        return made_from(self._planner.finish(self._problem, [draft], clock)[0], self._project)


_task: _Task | None = None
_patcher: Patcher | None = None


def wake() -> None:
    """Do nothing but have this module imported, which takes a while."""


def prepare_first_plan(outline: Outline) -> bool:
    """Make what `glance` returns for a project that has no plan yet, and tell whether there is such a plan."""
    return _task_of(outline).first_plan is not None


def glance(outline: Outline, start_folder: Path | None, plans: Path) -> dict[str, Any] | None:
    """Make a quick plan, to look at while the engine is at work."""
    task = _task_of(outline)
    start = task.start_in(start_folder)
    plan = task.quick_plan(start) if start else task.first_plan
    return None if plan is None else _stored(plan, plans, is_final=False)


def search(outline: Outline, start_folder: Path | None, plans: Path) -> dict[str, Any]:
    """Make the engine's plan. Without a start, that is the plan of `windplan plan`."""
    task = _task_of(outline)
    plan = task.engines_plan(task.start_in(start_folder))
    return _stored(plan, plans, is_final=not interruption.is_requested())


def prepare_patches(outline: Outline) -> bool:
    """Get ready to patch the plans of a project and its what-ifs, and tell whether that can be done."""
    global _patcher
    _patcher = None
    with suppress(WindplanError):
        project = outline.project()
        _patcher = Patcher(project) if can_patch(project.settings) else None
    return _patcher is not None


def patch(outline: Outline, start_folder: Path, plans: Path) -> dict[str, Any] | None:
    """Patch a plan for the project that was last prepared, with other what-ifs."""
    if _patcher is None:
        raise WindplanError("The process that had been prepared is gone.")
    plan = None
    # The search will say what is wrong.
    with suppress(WindplanError):
        plan = _patcher.patched(outline.project(), Plan.load(start_folder))
    return None if plan is None else _stored(plan, plans, is_final=False)


def _task_of(outline: Outline) -> _Task:
    global _task
    if _task is None or _task.stamp != stamp_of(outline):
        # The old problem is let go first, as each may be large.
        _task = None
        _task = _Task(outline)
    return _task


def _stored(plan: Plan, plans: Path, *, is_final: bool) -> dict[str, Any]:
    folder = plans / new_id()
    folder.mkdir()
    for name, content in with_summary(data_files(plan), folder_summary(plan, folder)).items():
        (folder / name).write_bytes(content)
    lon = round(centre_of(plan)[0])
    view = {
        "backdrop": write_view(folder, backdrop_content(plan.layers, plan.overlays, plan.summary, lon)),
        "plan": plan_content(plan, lon),
        "proof": proof_content(plan),
        "isPatched": plan.summary["bound_method"] == Patcher.NO_BOUND,
        "diagram": diagram_svg(plan) if "feeders" in plan.summary else None,
        "figures": [figure._asdict() for figure in figures_of({"": plan}) if figure.section != "hidden"],
    }
    (folder / "view.json").write_text(json.dumps(view, separators=(",", ":"), allow_nan=False), encoding="utf-8")
    return {"id": folder.name, "objective": plan.summary["objective"], "is_final": is_final}
