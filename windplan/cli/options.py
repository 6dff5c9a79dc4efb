"""Options that several commands share, and the project that they describe."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windplan.errors import InputError

if TYPE_CHECKING:
    from windplan.project import Project

Engine = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The engine: auto (the default), exact, gw, rn or ra; solve also has mip."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of every random choice.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="The most seconds that it may take.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the project file, such as sites.penalty=900000."),
]
Require = Annotated[list[str] | None, typer.Option(metavar="ID,...", help="Build these sites, whatever they cost.")]
Forbid = Annotated[list[str] | None, typer.Option(metavar="ID,...", help="Leave these sites out.")]
Move = Annotated[list[str] | None, typer.Option(metavar="ID=LAT,LON", help="Move a site.")]
Crs = Annotated[str | None, typer.Option("--crs", metavar="CRS", help="The CRS of files that state none.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder.  [default: maps/<name>]")]

_SUFFIXES = {"plan": "", "comparison": "-compare", "sweep": "-sweep"}
_POSITION = re.compile(r"\s*([-+]?\d+\.?\d*)\s*[,; ]\s*([-+]?\d+\.?\d*)\s*")


@contextmanager
def naming_crs_flag() -> Iterator[None]:
    """Add to the error about a file with no CRS that a flag gives one."""
    try:
        yield
    except InputError as error:
        from windplan.reading.location import MissingCrsError

        if isinstance(error, MissingCrsError):
            raise InputError(f"{error} Or give it with --crs.") from None
        raise


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    """Return the key and the value of KEY=VALUE."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'{flag} "{text}" has no key and "=". Write it as in {flag} routing.trench_cost_per_m=120.')
    return key.strip(), value.strip()


def changes_from(assignments: list[str] | None, **solver: Any) -> dict[str, Any]:
    """Return the changes to a project that `--set` and the flags for its `[solver]` table ask for."""
    from windplan.project.changes import parse_value
    from windplan.project.settings import SolverTable
    from windplan.project.validation import validate

    pairs = [split_assignment(text, "--set") for text in assignments or []]
    changes = {key: parse_value(value) for key, value in pairs}
    flags = {key: value for key, value in solver.items() if value is not None}
    validate(SolverTable, flags, "the command line")
    return changes | {f"solver.{key}": value for key, value in flags.items()}


def with_what_ifs(
    project: Project, *, require: list[str] | None, forbid: list[str] | None, move: list[str] | None
) -> Project:
    """Return a project with the sites of some flags added to those that it requires, forbids and moves.

    They hold in its scenarios too, although a scenario's list replaces the project's.
    """
    from windplan.project.changes import with_ids_added

    flagged = {"require": _ids(require), "forbid": _ids(forbid)}
    if both := [name for name in flagged["require"] if name in flagged["forbid"]]:
        raise InputError(f'"{both[0]}" is given to both --require and --forbid. Take it out of one.')
    for key, ids in flagged.items():
        if not ids:
            continue
        settings = project.settings
        changes: dict[str, Any] = {f"sites.{key}": [*dict.fromkeys([*getattr(settings.sites, key), *ids])]}
        if settings.scenarios:
            changes["scenarios"] = {
                name: with_ids_added(scenario, f"sites.{key}", ids) for name, scenario in settings.scenarios.items()
            }
        project = project.replace(changes)
    for text in move or ():
        name, _, place = text.rpartition("=")
        position = _POSITION.fullmatch(place)
        if not name.strip() or position is None:
            raise InputError(f'--move "{text}" is no id and position. Write it as in --move T03=-34.21,-55.1.')
        project = project.replace({f"sites.move.{name.strip()}": [float(position[1]), float(position[2])]})
    return project


def _ids(texts: list[str] | None) -> list[str]:
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()]


def project_from(
    file: Path | None, layers: dict[str, Any], added: dict[str, list[Path]], changes: dict[str, Any]
) -> Project:
    """Return the project of a file, of flags, or of both: `layers` replace the file's, and `added` join them."""
    from windplan.project import Project
    from windplan.project.changes import apply_changes
    from windplan.project.layer_tables import READING_KEYS
    from windplan.project.toml_file import NoProjectFileError, read_tables

    if file is None and not (layers["sites"] and layers["substations"]):
        raise InputError("there is nothing to plan. Give a project file, or both --sites and --substation.")
    try:
        tables: dict[str, Any] = read_tables(file) if file else {"name": Path(layers["sites"]).stem}
    except NoProjectFileError as error:
        raise InputError(f"{error} With no project file, give it with --sites and add --substation.") from None

    def located(path: str | Path) -> str:
        return str(Path(path).absolute() if file else path)

    flags: dict[str, Any] = {}
    for key, value in layers.items():
        position = _POSITION.fullmatch(value) if key == "substations" and value else None
        if position:
            flags[key] = {"lat": float(position[1]), "lon": float(position[2])}
        elif value and key == "sites":
            # The keys on values stay; those on how to read the former file go with it.
            flags |= {f"sites.{name}": None for name in (*READING_KEYS, "within", "lattice_m") if name != "decimal"}
            flags["sites.file"] = located(value)
        elif value:
            flags[key] = {"file": located(value)}
    for key, paths in added.items():
        had = tables.get(key, [])
        flags[key] = [*(had if isinstance(had, list) else [had]), *({"file": located(path)} for path in paths)]
    return Project.load(file, flags | changes) if file else Project(**apply_changes(tables, flags | changes))


def output_folder(
    out: Path | None, name: str, kind: str = "plan", *, files: Collection[str] = (), inputs: Collection[Path] = ()
) -> Path:
    """Return where the output goes, once it is seen that `files` can go there and displace none of the `inputs`."""
    from windplan.output import check_folder
    from windplan.wording import file_name

    folder = out or Path("maps") / (file_name(name) + _SUFFIXES[kind])
    check_folder(folder, files, kind=kind, inputs=inputs)
    return folder
