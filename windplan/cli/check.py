"""`windplan check`."""

from pathlib import Path
from typing import Annotated

import typer

from windplan.cli.notices import notices
from windplan.cli.options import Assignments, Crs, changes_from, naming_crs_flag, output_folder
from windplan.errors import InputError, NoPlanError


def check(
    source: Annotated[Path, typer.Argument(metavar="PLAN_DIR|PROJECT.toml", help="A saved plan, or a project.")],
    layout: Annotated[Path | None, typer.Option(metavar="FILE", help="The project's cable network to check.")] = None,
    roads: Annotated[Path | None, typer.Option(metavar="FILE", help="That layout's access roads.")] = None,
    crs: Crs = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write it as a plan folder, with a map.")] = None,
) -> None:
    """Price and check a saved plan or a drawn layout, without planning. Exits 3 if it breaks a rule."""
    from windplan.cli.terminal import print_plan, progress
    from windplan.project import Project

    changes = ({"crs": crs} if crs else {}) | changes_from(assignments)
    if source.is_dir() and (layout or roads or changes):
        raise InputError(
            f"{source} is checked as it was saved. To change the layout or the rules, run: "
            f"windplan check PROJECT.toml --layout {layout or source}"
        )
    if source.is_file() and layout is None:
        raise InputError(f"there is nothing to check against {source}. Add --layout FILE, or name a plan's folder.")
    project = None if source.is_dir() else Project.load(source, changes)
    with progress(plans=True) as show, notices(), naming_crs_flag():
        from windplan.pipeline import checking
        from windplan.project.inputs import input_paths

        if out:
            output_folder(
                out, "", inputs=[layout or source, roads or source, *(input_paths(project) if project else ())]
            )
        plan = checking.check(project or source, layout, roads=roads)
        if out:
            show("Drawing the map")
            plan.save(out)
    print_plan(plan, out)
    if plan.summary["faults"]:
        raise typer.Exit(NoPlanError.exit_code)
