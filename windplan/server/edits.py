"""The changes that the page can ask for. None takes a path: a file is named by the id that the server gave it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from windplan.errors import InputError
from windplan.project.changes import apply_changes, dotted
from windplan.project.fields import LatLon, id_list
from windplan.project.layer_tables import WHAT_IF_KEYS, as_table
from windplan.project.project import tables_of
from windplan.server import forms
from windplan.server.files import changed_files, file_stamps_of, write_drawn
from windplan.server.labels import TITLES
from windplan.server.roles import ROLES, role_of, with_role, without_table, without_use
from windplan.server.store import Store
from windplan.server.tables import Outline, Tables, next_key, section_at, uses_of, with_sources_replaced
from windplan.server.work import File, Step, new_id
from windplan.wording import listing

# The tables that need no file, and what each starts with. One with no key could not be saved as a scenario.
NEW_TABLES: dict[str, dict[str, Any]] = {
    "electrical": {"voltage_kv": 33},
    "finance": {"years": 25},
    "cables": {},
    "grid": {},
}
_DECIMALS = 7
_MOST_CORNERS = 10_000


class Change(NamedTuple):
    """New tables, and what the planner did in a few words."""

    tables: Tables
    label: str
    unlisted: str | None = None
    """The id of a file that leaves the list."""


class Edit(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def applied(self, tables: Tables, store: Store) -> Change:
        raise NotImplementedError


class SetKey(Edit):
    do: Literal["set"]
    key: str
    text: str

    def applied(self, tables: Tables, store: Store) -> Change:
        home, _, name = self.key.rpartition(".")
        section = section_at(tables, home)
        field = forms.fields_of(section).get(name) if section else None
        if field is None:
            raise InputError(f"{self.key:.80} cannot be set on the page.")
        value = forms.value_of(self.text, field)
        label = f"Clear {self.key}" if value is None else f"Set {self.key} to {self.text.strip():.40}"
        return Change(apply_changes(tables, {self.key: value}), label)


class AddTable(Edit):
    do: Literal["add_table"]
    key: str

    def applied(self, tables: Tables, store: Store) -> Change:
        if self.key not in NEW_TABLES:
            raise InputError(f"[{self.key:.80}] cannot be added on the page.")
        key = self.key
        if key == "cables":
            key = next_key(tables, key)
        return Change(apply_changes(tables, {key: NEW_TABLES[self.key]}), f"Add {TITLES[self.key].lower()}")


class RemoveTable(Edit):
    do: Literal["remove_table"]
    key: str

    def applied(self, tables: Tables, store: Store) -> Change:
        section = section_at(tables, self.key)
        if section is None or not section.key:
            raise InputError(f"There is no [{self.key:.80}] to remove.")
        return Change(without_table(tables, self.key), f"Remove {TITLES[section.family].lower()}")


class _OfFile(Edit):
    file: str

    def listed(self, store: Store) -> File:
        if self.file not in store.work.files:
            raise InputError("That file is not among the project's.")
        return store.work.files[self.file]


class GiveRole(_OfFile):
    do: Literal["give_role"]
    role: str

    def applied(self, tables: Tables, store: Store) -> Change:
        file = self.listed(store)
        tables = with_role(tables, self.role, file.source, file.reading_keys)
        return Change(tables, f"Use {Path(file.source).name} as {ROLES[self.role].lower()}")


class TakeRole(_OfFile):
    do: Literal["take_role"]
    key: str

    def applied(self, tables: Tables, store: Store) -> Change:
        source = self.listed(store).source
        for use in uses_of(tables):
            if (use.key, use.source) == (self.key, source):
                return Change(without_use(tables, use), f"Drop {Path(source).name} as {role_of(use).lower()}")
        raise InputError("The file does not have that role.")


class RemoveFile(_OfFile):
    do: Literal["remove_file"]

    def applied(self, tables: Tables, store: Store) -> Change:
        source = self.listed(store).source
        while use := next((use for use in uses_of(tables) if use.source == source), None):
            tables = without_use(tables, use)
        return Change(tables, f"Remove {Path(source).name}", unlisted=self.file)


class ReplaceFile(_OfFile):
    """Give a file all the roles of another, with their keys."""

    do: Literal["replace_file"]
    by: str

    def applied(self, tables: Tables, store: Store) -> Change:
        old, new = self.listed(store), _OfFile(file=self.by).listed(store)
        if old is new:
            raise InputError("A file cannot replace itself.")
        tables = with_sources_replaced(tables, {old.source: new.source})
        return Change(tables, f"Replace {Path(old.source).name}", unlisted=self.file)


class SetReadingKey(_OfFile):
    """Say how a file is read, in all its roles. The layer and the rows are only for the next role that it is given."""

    do: Literal["set_reading_key"]
    key: str
    text: str

    def applied(self, tables: Tables, store: Store) -> Change:
        file, field = self.listed(store), forms.reading_fields().get(self.key)
        if field is None:
            raise InputError(f"{self.key:.80} says nothing of how a file is read.")
        value = forms.value_of(self.text, field)
        sections = [use.section for use in uses_of(tables) if use.source == file.source]
        sections = [section for section in sections if self.key in section.kind.model_fields]
        if self.key in forms.KEYS_OF_A_USE:
            sections = []
        file.reading_keys = {
            key: item for key, item in (file.reading_keys | {self.key: value}).items() if item is not None
        }
        changes = {section.key_of(self.key): value for section in sections}
        return Change(apply_changes(tables, changes), f"Set {self.key} of {Path(file.source).name}")


class _OfSite(Edit):
    site: str


class SetStatus(_OfSite):
    do: Literal["require", "forbid", "free"]

    def applied(self, tables: Tables, store: Store) -> Change:
        sites = what_ifs(tables)
        for key in ("require", "forbid"):
            sites[key] = [name for name in sites[key] if name != self.site]
        if self.do != "free":
            sites[self.do].append(self.site)
        label = f"Leave {self.site} to the search" if self.do == "free" else f"{self.do.capitalize()} {self.site}"
        return Change(_with_what_ifs(tables, sites), label)


class MoveSite(_OfSite):
    do: Literal["move"]
    place: LatLon

    def applied(self, tables: Tables, store: Store) -> Change:
        sites = what_ifs(tables)
        sites["add" if self.site in sites["add"] else "move"][self.site] = _rounded(self.place)
        return Change(_with_what_ifs(tables, sites), f"Move {self.site}")


class PutBack(_OfSite):
    """Take a moved site back to its place, or an added one away."""

    do: Literal["put_back"]

    def applied(self, tables: Tables, store: Store) -> Change:
        sites = what_ifs(tables)
        sites["move"].pop(self.site, None)
        if sites["add"].pop(self.site, None) is None:
            return Change(_with_what_ifs(tables, sites), f"Put {self.site} back")
        for key in ("require", "forbid"):
            sites[key] = [name for name in sites[key] if name != self.site]
        return Change(_with_what_ifs(tables, sites), f"Remove {self.site}")


class AddSite(_OfSite):
    do: Literal["add"]
    place: LatLon

    def applied(self, tables: Tables, store: Store) -> Change:
        sites = what_ifs(tables)
        if self.site in sites["add"]:
            raise InputError(f'"{self.site}" has been added already.')
        sites["add"][self.site] = _rounded(self.place)
        sites["require"].append(self.site)
        return Change(_with_what_ifs(tables, sites), f"Add {self.site}")


class ClearChoices(Edit):
    """Drop all that one key says of single sites, as when their names have changed."""

    do: Literal["clear"]
    key: Literal["sites.require", "sites.forbid", "sites.move", "sites.add"]

    def applied(self, tables: Tables, store: Store) -> Change:
        return Change(apply_changes(tables, {self.key: None}), f"Clear {self.key}")


class Station(BaseModel):
    id: str | None = None
    place: LatLon
    cost: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None


class PlaceSubstations(Edit):
    """Have just these substations. Each keeps its name, and its cost if that came from a column."""

    do: Literal["place_substations"]
    substations: Annotated[list[Station], Field(min_length=1)]

    def applied(self, tables: Tables, store: Store) -> Change:
        table = as_table(tables.get("substations", {}))
        has_column = isinstance(table.get("cost"), str)
        if has_column and any(station.cost is None for station in self.substations):
            raise InputError("A new substation has no row for substations.cost. Give that as a number first.")
        first, *others = self.substations
        # Only a file can hold several substations, or the name that one had in another file.
        if others or (first.id and "file" in table):
            features = [
                ({"type": "Point", "coordinates": _rounded(each.place)[::-1]}, {"id": each.id, "cost": each.cost})
                for each in self.substations
            ]
            tables = with_role(tables, "substations.file", write_drawn(store, "substations", features), {})
            changes: dict[str, Any] = {"id": "id"} | ({"cost": "cost"} if has_column else {})
        else:
            lat, lon = _rounded(first.place)
            changes = {"lat": lat, "lon": lon} | ({"cost": first.cost} if has_column else {})
        return Change(apply_changes(tables, dotted(changes, "substations.")), "Place the substation")


class DrawExclusion(Edit):
    do: Literal["draw_exclusion"]
    corners: Annotated[list[LatLon], Field(min_length=3, max_length=_MOST_CORNERS)]

    def applied(self, tables: Tables, store: Store) -> Change:
        import shapely

        ring = [_rounded(corner)[::-1] for corner in (*self.corners, self.corners[0])]
        if not shapely.Polygon(ring).is_valid:
            raise InputError("The outline crosses itself, or holds no ground. Draw it again, corner after corner.")
        taken = {Path(file.source).stem for file in store.work.files.values()}
        name = next(each for number in range(len(taken) + 1) if (each := f"drawn-exclusion-{number + 1}") not in taken)
        source = write_drawn(store, name, [({"type": "Polygon", "coordinates": [ring]}, {})])
        return Change(with_role(tables, "exclusions.file", source, {}), "Draw an exclusion")


class OpenScenario(Edit):
    """Go on from one of the file's scenarios or, with no name, from the file's own settings."""

    do: Literal["open_scenario"]
    name: str | None

    def applied(self, tables: Tables, store: Store) -> Change:
        work = store.work
        if self.name is not None and self.name not in work.scenarios:
            raise InputError(f'The project file has no scenario "{self.name:.80}".')
        return Change(work.tables_of_scenario(self.name), f"Open {self.name or 'the project'}")


class OpenKept(Edit):
    do: Literal["open_kept"]
    name: str

    def applied(self, tables: Tables, store: Store) -> Change:
        kept = kept_step(store, self.name)
        on_disk = file_stamps_of(Outline(kept.tables, store.work.folder))
        if kept.plan and (changed := changed_files(kept.plan, on_disk)):
            return Change(kept.tables, f"Plan {self.name} again, with the new {listing(changed)}")
        return Change(kept.tables, f"Open {self.name}")


class OpenExample(Edit):
    do: Literal["open_example"]

    def applied(self, tables: Tables, store: Store) -> Change:
        from windplan.example import copy_example
        from windplan.project import Project

        if store.work.project_file is not None:
            raise InputError("A project is open. Start windplan serve with no file to try the example.")
        path = copy_example(store.uploads / new_id())
        tables = tables_of(Project.load(path))
        store.work.text = path.read_text(encoding="utf-8")
        sources = {use.source: (path.parent / use.source).resolve().as_posix() for use in uses_of(tables)}
        return Change(with_sources_replaced(tables, sources), "Open the example")


AnyEdit = Annotated[
    SetKey | AddTable | RemoveTable | GiveRole | TakeRole | RemoveFile | SetReadingKey | SetStatus | MoveSite | PutBack
    | AddSite | ClearChoices | ReplaceFile
    | PlaceSubstations | DrawExclusion | OpenScenario | OpenKept | OpenExample,
    Field(discriminator="do"),
]  # fmt: skip


def kept_step(store: Store, name: str) -> Step:
    if name not in store.work.kept:
        raise InputError(f'No layout is kept as "{name:.80}".')
    return store.work.kept[name]


def what_ifs(tables: Tables) -> dict[str, Any]:
    """Return the ids that are required and forbidden, and the places of those that are moved and added."""
    sites = as_table(tables.get("sites", {}))
    ids = {key: [str(name) for name in id_list(sites.get(key, []))] for key in ("require", "forbid")}
    return ids | {key: dict(sites.get(key, {})) for key in ("move", "add")}


def _with_what_ifs(tables: Tables, sites: dict[str, Any]) -> Tables:
    before = what_ifs(tables)
    return apply_changes(
        tables, {f"sites.{key}": sites[key] or None for key in WHAT_IF_KEYS if sites[key] != before[key]}
    )


def _rounded(place: tuple[float, float]) -> list[float]:
    return [round(degrees, _DECIMALS) for degrees in place]
