"""Jobs that hand out what `windplan plan` and `windplan compare` write."""

from __future__ import annotations

import io
import json
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from windplan.comparing.gathering import compare
from windplan.exports.request import FILE_NAMES
from windplan.output import SUMMARY
from windplan.pipeline.plan import Plan
from windplan.server.tables import uses_of, with_sources_replaced
from windplan.wording import file_name

_PAGES = {"map": "map.html", "report": "report.html"}


def download(
    folder: Path, kept_as: str | None, kind: str, crs: str | None, uploads: Path
) -> tuple[str, bytes, list[str]]:
    """Return a file's name, its content and any warnings. "geojson" is the whole plan folder, as a zip."""
    plan = _without_paths(Plan.load(folder), uploads)
    stem = "-".join(file_name(part) for part in (plan.summary["name"], kept_as) if part is not None)
    with tempfile.TemporaryDirectory() as scratch:
        written = plan.save(Path(scratch, stem), formats=() if kind in _PAGES else kind, crs=crs)
        summary = json.loads((written / SUMMARY).read_text(encoding="utf-8"))
        warnings = summary.get("export_warnings", [])
        names = [_PAGES[kind]] if kind in _PAGES else FILE_NAMES[kind] or summary["files"]
        if len(names) == 1:
            return f"{stem}-{names[0]}", (written / names[0]).read_bytes(), warnings
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.write(written / name, f"{stem}/{name}")
        return f"{stem}-{kind}.zip", packed.getvalue(), warnings


def comparison_page(folders: Mapping[str, Path]) -> str:
    """Return the page that compares some plans."""
    return str(compare(dict(folders)).map().get_root().render())


def _without_paths(plan: Plan, uploads: Path) -> Plan:
    """A download is mailed on, and where the server keeps the dropped files is of no use to anyone."""
    settings = plan.summary["settings"]
    paths = {use.source: Path(use.source) for use in uses_of(settings)}
    names = {source: path.name for source, path in paths.items() if path.is_relative_to(uploads)}
    summary = plan.summary | {"settings": with_sources_replaced(settings, names)}
    return replace(plan, summary=summary, _project_folders=())
