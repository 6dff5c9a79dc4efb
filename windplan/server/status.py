"""All that the page shows beside the map's own content, as values that JSON can hold."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from windplan.project.settings import Settings
from windplan.server import forms
from windplan.server.desk import Desk
from windplan.server.edits import NEW_TABLES, what_ifs
from windplan.server.files import changed_files, file_stamps_of
from windplan.server.labels import TITLES
from windplan.server.roles import ROLES, role_of
from windplan.server.tables import Outline, Section, Tables, Use, lacking, located, sections_of, uses_of
from windplan.server.work import File, Step, StoredPlan

# The page makes no sweeps, and reads no drawn layouts.
_NOT_ON_THE_PAGE = ("uncertainty", "layouts", "layouts.roads")
# The words in a message that ask for a key of reading.
_ASKING = {
    "crs": r"\bcrs\b",
    "layer": r"`layer`|\blayer =|\.layer\b|as layer\b",
    "x": r"\bx and y\b|\bx =",
    "y": r"\bx and y\b|\by =",
}
_TABLE_WITH_NO_PLACES = (
    "A table with no known columns of coordinates. If it is a wind rose or a power curve, give it that role. "
    "Otherwise name the columns."
)
_REWORDINGS = {
    r"^the project: ": "",
    r"(Give it) under \[+[a-z.]+\]+, as in crs = ": r"\1 in the file's field CRS, as in ",
    r" under \[inspect\]|(?<= )inspect\.(?=[a-z_]+)": "",
    r"\bAdd (finance\.\w+)": r"Add Money under Settings, with \1",
}


def status_of(desk: Desk) -> dict[str, Any]:
    work, tables, plan = desk.work, desk.work.step.tables, desk.plan
    found = desk.findings.of_project() or {}
    errors = dict.fromkeys(filter(None, [found.get("error"), desk.runs.failure]))
    faults = [*work.step.faults, *(located(text, tables) for text in errors)]
    warnings = [located(text, tables) for text in found.get("warnings", ())]
    uses = uses_of(tables)
    step = work.step
    on_disk = file_stamps_of(*(Outline(kept.tables, work.folder) for kept in work.kept.values()))
    return {
        "revision": desk.revision,
        "edition": desk.edition,
        "name": str(tables.get("name", "")),
        "file": work.project_file and work.project_file.name,
        "folder": str(work.folder),
        "scenario": step.scenario,
        "isSaved": work.state == work.saved_state,
        "isChangedOutside": work.is_changed_outside,
        "differsFromFile": bool(work.saved_toml) and work.saved_tables != tables,
        "undo": step.label if len(work.steps) > 1 else None,
        "redo": work.undone[-1].label if work.undone else None,
        "files": [_file(desk, key, file, uses) for key, file in work.files.items()],
        "forms": _forms(tables),
        "addable": {key: TITLES[key] for key in NEW_TABLES if key == "cables" or key not in tables},
        "lacking": lacking(tables),
        "canPlan": desk.can_plan,
        "faults": [{"key": key, "text": _for_the_page(text)} for key, text in faults],
        "warnings": [warning._asdict() for warning in warnings if warning.key],
        "whatIfs": what_ifs(tables),
        "substation": _typed_substation(tables),
        "inputs": found if "points" in found else None,
        "isReading": desk.can_plan and not found,
        "progress": desk.runs.progress,
        "plan": step.plan and {"id": step.plan.id, "isCurrent": plan is not None, "isFinal": step.plan.is_final},
        "change": _change(step, plan),
        "kept": [_kept(desk, name, plan, on_disk) for name in work.kept],
        "scenarios": list(work.scenarios),
    }


def _change(step: Step, plan: StoredPlan | None) -> dict[str, Any] | None:
    """Return the plan that the present one is compared with, and all that has happened between them."""
    before = step.before
    if plan is None or before is None or before.id == plan.id:
        return None
    on_disk = [f"{name} has changed on disk" for name in changed_files(before, plan.file_stamps)]
    return {"before": before.id, "isFromFinal": before.is_final, "labels": [*step.changes, *on_disk]}


def _kept(desk: Desk, name: str, present: StoredPlan | None, on_disk: dict[str, str]) -> dict[str, Any]:
    kept = desk.work.kept[name]
    assert kept.plan is not None
    return {
        "name": name,
        "isShown": present is not None and present.id == kept.plan.id,
        "isFinal": kept.plan.is_final,
        "hasPresentSettings": kept.tables == desk.work.step.tables,
        "changedFiles": changed_files(kept.plan, on_disk),
    }


def _file(desk: Desk, key: str, file: File, uses: list[Use]) -> dict[str, Any]:
    found = desk.findings.of_file(file)
    fields = forms.filled(forms.reading_fields(), file.reading_keys)
    if found and "error" in found:
        for field in fields:
            field["is_common"] = bool(re.search(_ASKING.get(field["name"], "$^"), found["error"]))
        found = found | {"error": _for_the_page(found["error"])}
        if "no coordinate columns" in found["error"]:
            found = {"kind": _TABLE_WITH_NO_PLACES}
    return {
        "id": key,
        "name": Path(file.source).name,
        "found": found,
        "fields": fields,
        "uses": [
            {"key": use.key, "table": use.section.key, "role": role_of(use)}
            for use in uses
            if use.source == file.source
        ],
    }


def _forms(tables: Tables) -> list[dict[str, Any]]:
    order = list(TITLES)
    sections = sorted(sections_of(tables), key=lambda section: order.index(section.family))
    return [
        forms.form_of(section) | {"isRemovable": _is_removable(section, tables)}
        for section in sections
        # To set any key of [electrical] turns the catalogue on, so that table is added on purpose.
        if section.family not in _NOT_ON_THE_PAGE and (section.key != "electrical" or "electrical" in tables)
    ]


def _is_removable(section: Section, tables: Tables) -> bool:
    field = Settings.model_fields.get(section.key)
    return section.key == "electrical" or (bool(section.key) and (field is None or field.default is None))


def _typed_substation(tables: Tables) -> list[Any] | None:
    table = tables.get("substations")
    place = [table.get("lat"), table.get("lon")] if isinstance(table, dict) else [None]
    return place if all(isinstance(degrees, int | float) and abs(degrees) <= 180 for degrees in place) else None


def _for_the_page(message: str) -> str:
    """Reword a message that speaks of the project file, where the page has a field, a role or a button."""
    for key, role in ROLES.items():
        for missing in (key, key.removesuffix(".file")):
            message = message.replace(f"{missing} is missing. Add it.", f'Drop a file, and give it the role "{role}".')
    for pattern, words in _REWORDINGS.items():
        message = re.sub(pattern, words, message)
    return message
