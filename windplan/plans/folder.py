"""The files of a plan folder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from windplan.geojson import geojson_text
from windplan.output import write_folder

if TYPE_CHECKING:
    from windplan.plans.plan import Plan

FEATURE_FILES = ("cables", "sites", "substations", "layers")


def plan_files(plan: Plan) -> dict[str, str | bytes]:
    """Return the content of each file of a plan folder but summary.json."""
    files: dict[str, str | bytes] = {f"{name}.geojson": geojson_text(getattr(plan, name)) for name in FEATURE_FILES}
    return files | {"map.html": plan.map().get_root().render()}


def write_plan(plan: Plan, folder: Path) -> Path:
    """Write a plan folder."""
    return write_folder(folder, plan_files(plan), plan.summary)
