"""Jobs that make plans, each of which they leave in a folder with its views."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pcst import interruption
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
from windplan.server.tables import Outline
from windplan.server.views import backdrop_content, write_view
from windplan.server.work import new_id
from windplan.server.workers import tell

_patcher: Patcher | None = None


def wake() -> None:
    """Do nothing but have this module imported, which takes a while."""


def search(outline: Outline, start_folder: Path | None, plans: Path) -> None:
    """Tell of a quick plan, and then of the engine's. Without a start, that is the plan of `windplan plan`."""
    project, planner = outline.project(), Planner()
    clock = clock_for(project.settings)
    problem = planner.problem(project)
    start = None
    # The last plan may be of another farm.
    with suppress(InputError):
        earlier = Plan.load(start_folder) if start_folder else None
        start = earlier if earlier and earlier_runs(earlier, problem) else None

    def tell_of(draft: Draft, *, is_final: bool) -> None:
        plan = made_from(planner.finish(problem, [draft], clock)[0], project)
        tell("plan", _stored(plan, plans) | {"is_final": is_final and not interruption.is_requested()})

    if ENGINES[project.settings.solver.engine].annealing_effort:
        quick = project.replace({"solver.engine": "gw"}).settings
        # The engine may find a plan where this does not, and will otherwise say why there is none.
        with suppress(NoPlanError):
            tell_of(draft_of(problem, quick, clock, start) if start else glanced(problem, quick, clock), is_final=False)
        clock = clock_for(project.settings)
    if not interruption.is_requested():
        tell_of(draft_of(problem, project.settings, clock, start), is_final=True)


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
    return None if plan is None else _stored(plan, plans) | {"is_final": False}


def _stored(plan: Plan, plans: Path) -> dict[str, Any]:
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
    return {"id": folder.name, "objective": plan.summary["objective"]}
