"""Save the work as an ordinary project file. This is all that ever writes to the planner's own folders."""

from __future__ import annotations

import filecmp
import shutil
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path

import tomlkit
from pydantic import BaseModel

from windplan.errors import InputError
from windplan.project.changes import UNSET, apply_changes, scenario_changes
from windplan.project.layer_tables import as_table
from windplan.project.project import of_tables
from windplan.project.settings import Settings
from windplan.project.validation import table_in
from windplan.server.files import parts_of, stamp_of, stamp_of_file
from windplan.server.store import Store
from windplan.server.tables import Outline, Tables, are_alike, uses_of, with_sources_replaced
from windplan.server.work import Work
from windplan.wording import file_name, listing


def save(store: Store, name: str | None, scenario: str | None) -> str:
    """Write the project file, or a new one beside it if `name` is another, and return what to tell the planner.

    The present settings become a `scenario` of the file's own, or else take their place. Kept layouts are scenarios.
    """
    work = store.work
    path = _target(work, name)
    present = work.step.tables
    if not work.step.is_complete:
        raise InputError("The project is not complete yet, so it cannot be saved. The page keeps your work meanwhile.")
    saved = work.saved_tables
    base = saved if scenario is not None and saved else present
    scenarios, left_out = _scenarios(work, base, scenario)
    variants = [base, *(apply_changes(base, scenario_changes(changes)) for changes in scenarios.values())]
    dropped = [use.source for each in variants for use in uses_of(each) if _is_dropped(use.source, store)]
    copies = _places_for(list(dict.fromkeys(dropped)), path.with_name(f"{path.stem}-layers"))
    sources = {source: copy.relative_to(path.parent).as_posix() for source, copy in copies.items()}
    tables = with_sources_replaced(
        base | ({"scenarios": work.scenarios | scenarios} if work.scenarios or scenarios else {}), sources
    )
    renaming = _renaming(work, base, path)
    tables = _renamed(tables, renaming)
    # All is checked before the first file is written.
    of_tables(with_sources_replaced(tables, {new: old for old, new in sources.items()}), work.folder, "")
    _copy(copies)
    of_tables(tables, work.folder, work.text).save(path)

    is_another_file = path != work.project_file
    theirs = work.scenarios.keys() - work.own_scenarios
    work.read(path)
    _follow_the_file(work, sources, renaming)
    # A scenario that the planner wrote stays theirs, though the page has updated it.
    work.own_scenarios = sorted({*work.own_scenarios, *(scenarios.keys() - theirs)})
    work.step.scenario = scenario if present != base else None
    work.saved_state = work.state
    return _report(path, work.step.scenario, left_out, is_another_file=is_another_file)


def _target(work: Work, name: str | None) -> Path:
    own = work.project_file
    if name is not None and not (own and name in (own.name, own.stem)):
        path = work.folder / f"{file_name(name.removesuffix('.toml'))}.toml"
        if path != own:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path.name} is there already, and is not overwritten. Choose another name.")
            return path
    if own is None:
        raise InputError("The project has no file yet. Give it a name.")
    if work.is_changed_outside:
        raise InputError(
            f"{own.name} has been changed outside this page, so it is not overwritten. "
            "Save under another name, or read it again."
        )
    return own


def _renaming(work: Work, base: Tables, path: Path) -> dict[str | None, str]:
    """Return the project's new name by its old one, if it has none but that of its file.

    A copy that kept the old name would be planned into the original's folder.
    """
    name = base.get("name")
    is_of_the_file = work.project_file and name == work.project_file.stem and "name" not in tomlkit.parse(work.text)
    return {name: path.stem} if name != path.stem and (name is None or is_of_the_file) else {}


def _renamed(tables: Tables, renaming: Mapping[str | None, str]) -> Tables:
    name = tables.get("name")
    if not isinstance(name, str | None) or name not in renaming:
        return tables
    return {"name": renaming[name]} | apply_changes(tables, {"name": None})


def _scenarios(work: Work, base: Tables, name_of_present: str | None) -> tuple[dict[str, Tables], list[str]]:
    """Return the scenarios to write, and the names of the layouts that no scenario can stand for.

    Those that the page wrote before keep their meaning, though the project under them becomes `base`.
    """
    own = [name for name in work.scenarios if name in work.own_scenarios]
    wanted = {name: work.tables_of_scenario(name) for name in own}
    wanted |= {name: step.tables for name, step in work.kept.items()}
    present = work.step.tables
    if name_of_present is not None and present != base:
        if not name_of_present:
            raise InputError("The scenario needs a name.")
        if name_of_present in work.kept and not are_alike(wanted[name_of_present], present):
            raise InputError(f'Another layout is kept as "{name_of_present}". Choose another name, or remove that one.')
        is_ours = name_of_present == work.step.scenario or (name_of_present in own and name_of_present in work.kept)
        if not is_ours and work.has_other_scenario(name_of_present):
            raise InputError(f'The project file has another scenario "{name_of_present}". Choose another name.')
        wanted[name_of_present] = present
    scenarios, left_out = {}, []
    for name, tables in wanted.items():
        if name in work.scenarios and are_alike(apply_changes(base, scenario_changes(work.scenarios[name])), tables):
            continue
        if name in work.scenarios and name not in (*own, name_of_present):
            raise InputError(
                f'The kept layout "{name}" differs from the project file\'s scenario of that name, which is not '
                "overwritten. Open the layout and keep it under another name, then remove this one."
            )
        changes = _scenario_for(base, tables)
        if are_alike(apply_changes(base, scenario_changes(changes)), tables):
            scenarios[name] = changes
        elif name == name_of_present:
            raise InputError("No scenario can say what you have changed. Save into the project itself.")
        else:
            left_out.append(name)
    return scenarios, left_out


def _scenario_for(base: Tables, other: Tables) -> Tables:
    changes, unset = _difference(base, other, Settings)
    return ({UNSET: unset} if unset else {}) | changes


def _difference(base: Tables, other: Tables, kind: type[BaseModel]) -> tuple[Tables, list[str]]:
    """Return the values that differ in another table, and the keys that it lacks."""
    changes: Tables = {}
    unset: list[str] = []
    for name, field in kind.model_fields.items():
        old, new, inner = base.get(name), other.get(name), table_in(field.annotation)
        if old == new:
            continue
        if new is None:
            unset.append(name)
        elif inner and not isinstance(field.default, list):
            own, gone = _difference(as_table(old or {}), as_table(new), inner)
            changes |= {name: own} if own else {}
            unset += [f"{name}.{key}" for key in gone]
        else:
            changes[name] = new
            # A scenario's places add to the project's.
            if name in ("move", "add") and old and old.keys() - new.keys():
                unset.append(name)
    return changes, unset


def _is_dropped(source: str, store: Store) -> bool:
    return Path(source).resolve().is_relative_to(store.uploads.resolve())


def _places_for(sources: list[str], home: Path) -> dict[str, Path]:
    """Return where each dropped file goes. One whose name is taken by other content gets a folder of its own."""
    places: dict[str, Path] = {}
    coming: dict[Path, Path] = {}

    def folders() -> Iterator[Path]:
        yield home
        yield from (home / str(number) for number in count(2))

    for source in sources:
        parts = parts_of(Path(source))
        for folder in folders():
            place = folder / Path(source).name
            there = {part.name: part for part in parts_of(place)}
            there |= {part.name: coming[folder / part.name] for part in parts if folder / part.name in coming}
            is_same = there.keys() == {part.name for part in parts} and all(
                filecmp.cmp(part, there[part.name], shallow=False) for part in parts
            )
            if is_same or not there:
                places[source] = place
                coming |= {folder / part.name: part for part in parts}
                break
    return places


def _copy(places: Mapping[str, Path]) -> None:
    try:
        for source, place in places.items():
            place.parent.mkdir(parents=True, exist_ok=True)
            for part in parts_of(Path(source)):
                if not place.with_name(part.name).exists():
                    shutil.copyfile(part, place.with_name(part.name))
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written ({error.strerror}). Make room, or allow it.") from None


def _follow_the_file(work: Work, sources: Mapping[str, str], renaming: Mapping[str | None, str]) -> None:
    """From now on read the saved copies of the dropped files, under any new name. Each plan stays its step's."""
    steps = work.every_step
    stamps = {}
    for step in steps if sources or renaming else ():
        tables = _renamed(with_sources_replaced(step.tables, sources), renaming)
        stamps[stamp_of(Outline(step.tables, work.folder))] = stamp_of(Outline(tables, work.folder))
        step.toml = tomlkit.dumps(tables)
    for plan in (plan for step in steps for plan in (step.plan, step.before) if plan):
        plan.stamp = stamps.get(plan.stamp, plan.stamp)
        for source in sources.keys() & plan.file_stamps.keys():
            del plan.file_stamps[source]
            plan.file_stamps[sources[source]] = stamp_of_file(work.folder / sources[source])
    for file in (*work.files.values(), *(file for step in steps for file in step.unlisted.values())):
        file.source = sources.get(file.source, file.source)


def _report(path: Path, scenario: str | None, left_out: list[str], *, is_another_file: bool) -> str:
    command = f'windplan plan "{path.name}"' + (f' --scenario "{scenario}"' if scenario else "")
    report = f"Saved {path}. To plan it there in a terminal: {command}"
    if is_another_file:
        report += f'. To open this work again: windplan serve "{path.name}"'
    if left_out:
        names = listing([f'"{name}"' for name in left_out])
        report += f"\nNot in the file: {names}, as no scenario can say how they differ. The page keeps them."
    return report
