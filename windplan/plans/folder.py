"""The files of a plan folder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from windplan.geojson import geojson_text
from windplan.output import write_folder

if TYPE_CHECKING:
    from windplan.exports.request import Request
    from windplan.plans.plan import Plan

FEATURE_FILES = ("cables", "sites", "substations", "layers")


def plan_files(plan: Plan) -> dict[str, str | bytes]:
    """Return the content of each file of a plan folder but summary.json."""
    files: dict[str, str | bytes] = {f"{name}.geojson": geojson_text(getattr(plan, name)) for name in FEATURE_FILES}
    return files | {"map.html": plan.map().get_root().render()}


def write_plan(plan: Plan, folder: Path, request: Request) -> Path:
    """Write a plan folder with the exports asked for."""
    # A plan that was loaded tells of the exports of the folder that it came from.
    summary = {key: value for key, value in plan.summary.items() if not key.startswith("export_")}
    if not request.file_names:
        return write_folder(folder, plan_files(plan), summary)
    from windplan.exports.files import export_files

    frames = {name: getattr(plan, name) for name in FEATURE_FILES if name != "layers"}
    files, added = export_files({name: frame for name, frame in frames.items() if frame is not None}, summary, request)
    return write_folder(folder, plan_files(plan) | files, summary | added)
