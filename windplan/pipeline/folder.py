"""The files of a plan folder."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windplan.geojson import geojson_text
from windplan.output import write_folder

if TYPE_CHECKING:
    from windplan.exports.request import Request
    from windplan.pipeline.plan import Plan
    from windplan.project.settings import Settings
    from windplan.results.tables import Overlay

FEATURE_FILES = (
    "cables",
    "sites",
    "substations",
    "trenches",
    "ties",
    "roads",
    "export",
    "receptors",
    "contours",
    "layers",
)
_CATALOGUE_FILES = ("trenches.geojson", "diagram.svg")


def file_names(settings: Settings) -> list[str]:
    """Return the files that a plan with these settings is sure to have, but for summary.json and the exports."""
    names = [*(f"{name}.geojson" for name in FEATURE_FILES), "map.html", "report.html", "diagram.svg"]
    if settings.electrical.topology != "rings":
        names.remove("ties.geojson")
    if settings.roads is None:
        names.remove("roads.geojson")
    if settings.grid is None:
        names.remove("export.geojson")
    if settings.noise is None:
        names.remove("receptors.geojson")
        names.remove("contours.geojson")
    return [name for name in names if settings.has_cables or name not in _CATALOGUE_FILES]


def data_files(plan: Plan) -> dict[str, str | bytes]:
    """Return the content of the files that, with summary.json, are enough to load a plan."""
    files: dict[str, str | bytes] = {f"{name}.geojson": geojson_text(frame) for name, frame in _frames(plan).items()}
    return files | {name: overlay.png for name, overlay in _overlay_files(plan).items()}


def plan_files(plan: Plan, *, with_pdf: bool = False) -> dict[str, str | bytes]:
    """Return the content of each file of a plan folder but summary.json and the exports."""
    from windplan.reports.files import report_files
    from windplan.reports.plan_report import plan_report

    files = data_files(plan)
    if "feeders" in plan.summary:
        from windplan.maps.diagram import diagram_svg

        files["diagram.svg"] = diagram_svg(plan)
    files |= report_files(plan_report(plan), with_pdf=with_pdf)
    return files | {"map.html": plan.map().get_root().render()}


def _frames(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in FEATURE_FILES if getattr(plan, name) is not None}


def folder_summary(plan: Plan, folder: Path) -> dict[str, Any]:
    """Return the summary that goes with `plan_files` in a folder."""
    # A plan that was loaded tells of the exports of the folder that it came from.
    summary = {key: value for key, value in plan.summary.items() if key not in ("export_crs", "export_warnings")}
    if len(plan._project_folders) == 1:
        summary["project_folder"] = _way_between(folder, plan._project_folders[0])
    overlays = [
        {"layer": overlay.layer, "role": overlay.role, "file": name, "bounds": list(overlay.bounds)}
        for name, overlay in _overlay_files(plan).items()
    ]
    return summary | {"overlays": overlays} if overlays else summary


def _way_between(start: Path, end: Path) -> str:
    """Return a path that still leads from one folder to another when both are moved, and tells little of either."""
    try:
        return Path(os.path.relpath(end.resolve(), start.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return end.as_posix()


def _overlay_files(plan: Plan) -> dict[str, Overlay]:
    return {f"overlay-{number}-{overlay.role}.png": overlay for number, overlay in enumerate(plan.overlays, 1)}


def write_plan(plan: Plan, folder: Path, request: Request) -> Path:
    """Write a plan folder with the exports asked for."""
    summary = folder_summary(plan, folder)
    own = plan_files(plan, with_pdf="pdf" in request.formats)
    if own.keys() >= set(request.file_names):
        return write_folder(folder, own, summary, inputs=plan._inputs)
    from windplan.exports.files import export_files

    files, added = export_files(
        {name: frame for name, frame in _frames(plan).items() if name != "layers"}, summary, request
    )
    return write_folder(folder, own | files, summary | added, inputs=plan._inputs)
