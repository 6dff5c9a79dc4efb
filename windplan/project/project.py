"""A project: checked settings, and the folder that their paths start from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from windplan.errors import InputError
from windplan.project.changes import apply_changes, dotted, scenario_changes
from windplan.project.fields import Table, is_in_memory
from windplan.project.settings import Settings
from windplan.project.toml_file import is_yaml, read_tables, toml_text
from windplan.project.validation import refuse_unknown_key, suggest, validate


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Project:
    """What to plan. The keywords are the tables of a project file (docs/project-file.md), as dicts.

    Wherever a table takes `file`, it also takes a (Geo)DataFrame, and a table with no other key can be just that:

        Project(sites={"file": sites, "penalty": "value"}, substations={"lat": -34.2, "lon": -55.1}, corridors=[roads])
    """

    settings: Settings
    folder: Path
    windio_file: Path | None
    """The windIO system that it was loaded from, if it was."""
    _tables: Mapping[str, Any]
    _origin: str
    _text: str = ""
    """That of its file, if it has one, for the comments and the order."""

    def __init__(self, **tables: Any) -> None:
        self._fill(tables, Path.cwd(), "project", None)

    @classmethod
    def load(cls, path: str | Path, changes: Mapping[str, Any] | None = None) -> Project:
        """Read a project file or a windIO system, with `changes` as for `replace`."""
        path = Path(path)
        tables = apply_changes({"name": path.stem, **read_tables(path)}, changes or {})
        windio_file = path.absolute() if is_yaml(path) else None
        project = cls.__new__(cls)._fill(tables, path.absolute().parent, path.name, windio_file)
        vars(project)["_text"] = "" if windio_file else toml_text(path)
        return project

    def save(self, path: str | Path) -> Path:
        """Write the project as a project file, with the comments of the one that it came from, and return its path.

        Its paths then lead from the new place. Layers that are only in memory go into a folder beside it.
        """
        from windplan.project.saving import save_project

        return save_project(self, Path(path))

    def replace(self, changes: Mapping[str, Any]) -> Project:
        """Return a copy with some keys changed, such as `{"routing.trench_cost_per_m": 160}`. None removes a key."""
        return self._with(apply_changes(self._tables, changes), self._origin)

    def scenario(self, name: str) -> Project:
        """Return the project with the changes of one of its `[scenarios]`."""
        if name not in self.settings.scenarios:
            known = suggest(name, self.settings.scenarios, "scenarios")
            raise InputError(f'{self._origin} has no scenario "{name}". {known}')
        origin, changes = f'{self._origin}, scenario "{name}"', scenario_changes(self.settings.scenarios[name])
        for key in changes.keys() - dotted(self.settings.scenarios[name]).keys():
            refuse_unknown_key(key, origin)
        return self._with(apply_changes(self._tables, {"scenarios": None} | changes), origin)

    def _with(self, tables: Mapping[str, Any], origin: str) -> Project:
        project = Project.__new__(Project)._fill(tables, self.folder, origin, self.windio_file)
        vars(project)["_text"] = self._text
        return project

    def _fill(self, tables: Mapping[str, Any], folder: Path, origin: str, windio_file: Path | None) -> Project:
        settings = validate(Settings, tables, origin)
        # A system's own tables name its areas already, and a change may have removed them on purpose.
        if is_yaml(settings.sites.file) and (windio_file is None or folder / str(settings.sites.file) != windio_file):
            from windplan.project.windio_system import with_site_areas

            settings = validate(Settings, with_site_areas(tables, settings, folder), origin)
        vars(self).update(settings=settings, folder=folder, windio_file=windio_file, _tables=tables, _origin=origin)
        for name in self.settings.scenarios:
            self.scenario(name)
        return self

    def __repr__(self) -> str:
        return f"<Project {self.settings.name!r}>"


def of_tables(tables: Mapping[str, Any], folder: Path, text: str) -> Project:
    """Return the project of some tables whose paths start from a folder. It is saved with the comments of `text`."""
    project = Project.__new__(Project)._fill(tables, folder, "the project", None)
    vars(project)["_text"] = text
    return project


def tables_of(project: Project) -> dict[str, Any]:
    """Return a project's tables as they were given."""
    return dict(project._tables)


def restored(settings: Mapping[str, Any], folder: Path) -> Project:
    """Return the project of some `plain_settings`, whose paths start from a folder."""
    # These settings name a windIO system's areas already.
    file = settings["sites"].get("file")
    tables = {key: value for key, value in settings.items() if key != "scenarios"}
    return Project.__new__(Project)._fill(
        tables, folder, "the plan's settings", folder / file if is_yaml(file) else None
    )


def plain_settings(value: Any) -> Any:
    """Return settings as JSON values, without the keys that are not set."""
    if is_in_memory(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, Settings) and not value.has_cables:
        # That table would turn the catalogue on.
        value = dict(value) | {"electrical": None}
    if isinstance(value, Table):
        value = {key: item for key, item in value if not value.is_left_to_default(key)}
    if isinstance(value, Mapping):
        return {str(key): plain_settings(item) for key, item in dict(value).items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain_settings(item) for item in value]
    return value if isinstance(value, str | int | float) else str(value)
