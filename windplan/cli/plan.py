"""`windplan plan`."""

from pathlib import Path
from typing import Annotated

import typer

from windplan.cli.options import Assignments, Engine, Out, Seed, TimeLimit, changes_from, output_folder, project_from


def plan(
    project_file: Annotated[Path | None, typer.Argument(metavar="[PROJECT.toml]", help="The project file.")] = None,
    sites: Annotated[Path | None, typer.Option(metavar="FILE", help="The candidate sites.")] = None,
    substation: Annotated[str | None, typer.Option(metavar="FILE|LAT,LON", help="The substations, or one.")] = None,
    corridors: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Tracks or roads to follow.")] = None,
    exclusions: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Ground to stay out of.")] = None,
    boundary: Annotated[Path | None, typer.Option(metavar="FILE", help="Ground to stay inside.")] = None,
    crs: Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The CRS of files that state none.")] = None,
    engine: Engine = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    assignments: Assignments = None,
    out: Out = None,
) -> None:
    """Choose sites and cables, and write them as GeoJSON and as a map."""
    from windplan.cli.terminal import print_plan, progress

    changes = changes_from(assignments, engine=engine, seed=seed, time_limit_s=time_limit)
    project = project_from(
        project_file,
        {"sites": sites, "substations": substation, "boundary": boundary},
        {"corridors": corridors or [], "exclusions": exclusions or []},
        ({"crs": crs} if crs else {}) | changes,
    )
    with progress(plans=True) as show:
        from pcst.interruption import stopping_gently
        from windplan import planning

        folder = output_folder(out, project.settings.name)
        with stopping_gently():
            result = planning.plan(project)
            show("Drawing the map")
            result.save(folder)
    print_plan(result, folder)
