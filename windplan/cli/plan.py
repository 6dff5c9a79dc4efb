"""`windplan plan`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windplan.cli.notices import notices
from windplan.cli.options import (
    Assignments,
    Crs,
    Engine,
    Forbid,
    Move,
    Out,
    Require,
    Seed,
    TimeLimit,
    changes_from,
    naming_crs_flag,
    output_folder,
    project_from,
    with_what_ifs,
)

if TYPE_CHECKING:
    from pyproj import CRS

    from windplan.project import Project

Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="NAMES",
        help="Also write any of gpkg, shp, kmz, dxf, csv, xlsx, pdf and windio, joined by commas.",
    ),
]
OutCrs = Annotated[
    str | None,
    typer.Option(
        metavar="CRS",
        help="The CRS of gpkg, shp, dxf, xlsx and windio: by default the sites' if projected, or else UTM.",
    ),
]


def plan(
    project_file: Annotated[
        Path | None, typer.Argument(metavar="[PROJECT.toml]", help="The project file, or a windIO system.")
    ] = None,
    sites: Annotated[Path | None, typer.Option(metavar="FILE", help="The candidate sites.")] = None,
    substation: Annotated[str | None, typer.Option(metavar="FILE|LAT,LON", help="The substations, or one.")] = None,
    corridors: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Tracks or roads to follow.")] = None,
    exclusions: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Ground to stay out of.")] = None,
    boundary: Annotated[Path | None, typer.Option(metavar="FILE", help="Ground to stay inside.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Plan one of its scenarios.")] = None,
    require: Require = None,
    forbid: Forbid = None,
    move: Move = None,
    start: Annotated[Path | None, typer.Option(metavar="PLAN_DIR", help="An earlier plan to go on from.")] = None,
    crs: Crs = None,
    engine: Engine = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    assignments: Assignments = None,
    out: Out = None,
    formats: Formats = None,
    out_crs: OutCrs = None,
) -> None:
    """Choose sites and cables, and write them as GeoJSON and as a map."""
    from windplan.cli.terminal import print_plan, progress
    from windplan.project.idle_keys import unread_key_warnings

    changes = changes_from(assignments, engine=engine, seed=seed, time_limit_s=time_limit)
    project = project_from(
        project_file,
        {"sites": sites, "substations": substation, "boundary": boundary},
        {"corridors": corridors or [], "exclusions": exclusions or []},
        ({"crs": crs} if crs else {}) | changes,
    )
    if scenario is not None:
        project = project.scenario(scenario).replace(changes)
    project = with_what_ifs(project, require=require, forbid=forbid, move=move)
    with progress(plans=True, feeders=project.settings.has_cables) as show, notices(), naming_crs_flag():
        from pcst.interruption import stopping_gently
        from windplan.exports.request import Request
        from windplan.pipeline import planner
        from windplan.pipeline.folder import file_names
        from windplan.project.inputs import input_paths

        request = Request.parse(formats or (), out_crs)
        files = [*file_names(project.settings), *request.file_names]
        name = f"{project.settings.name} {scenario}" if scenario else project.settings.name
        folder = output_folder(out, name, files=files, inputs=input_paths(project))
        if request.crs is not None:
            _check_export_crs(project, request.crs)
        with stopping_gently():
            result = planner.plan(project, start=start)
            show("Drawing the map and writing the exports" if formats else "Drawing the map")
            result.save(folder, formats=formats or (), crs=out_crs)
    saved = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    warnings = [*unread_key_warnings(changes), *result.summary["warnings"], *saved.get("export_warnings", [])]
    print_plan(replace(result, summary=result.summary | {"warnings": warnings}), folder)


def _check_export_crs(project: "Project", crs: "CRS") -> None:
    """Refuse before the planning what saving would refuse after it."""
    from windplan.exports.crs import refuse_uncovered
    from windplan.farm.layers import read_layers

    layers = read_layers(project)
    refuse_uncovered(crs, layers.sites.lonlat)
    refuse_uncovered(crs, layers.substations.lonlat)
