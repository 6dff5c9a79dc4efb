"""`windplan sweep`."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windplan.cli.notices import notices
from windplan.cli.options import (
    Assignments,
    Crs,
    Engine,
    Seed,
    TimeLimit,
    changes_from,
    naming_crs_flag,
    output_folder,
    split_assignment,
)
from windplan.errors import InputError
from windplan.wording import money_digits

if TYPE_CHECKING:
    import pandas as pd

# A quote opens text only where a TOML value can start, so that an apostrophe in a file's name does not.
_TOKEN = re.compile(r"""(?<![^\s,=\[{])(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
# Only the one that the plot shows is printed.
_MEASURES = ("objective", "net_value")
_PRINTED = {
    "cost_factor": ("Cost factor", "{:.3f}"),
    "sites_built": ("Turbines", "{:,.0f}"),
    "capacity_mw": ("MW", "{:,.1f}"),
    "cable_length_m": ("Cable (m)", "{:,.0f}"),
    "noise.spare_db": ("Noise to spare (dB)", "{:.2f}"),
    "objective": ("Objective", "{:,.0f}"),
    "net_value": ("Net value", "{:,.0f}"),
    "gap_pct_of_spend": ("Gap (% of spend)", "{:.2f}"),
}


def sweep(
    project_file: Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.")],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2,...", help="Plan with each of these values. Several keys make a grid."),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Draws of penalties and costs at each grid point.")] = 0,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Local processes.  [default: one per core]")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    crs: Crs = None,
    engine: Engine = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder.  [default: maps/<name>-sweep]")
    ] = None,
) -> None:
    """Plan many cases, and show how value, sites and routes change."""
    from windplan.cli.terminal import print_warnings, printable, progress
    from windplan.project import Project
    from windplan.project.idle_keys import unread_key_warnings

    grid = _grid(vary or [])
    if not grid and not samples:
        raise InputError("there is nothing to sweep. Give --vary KEY=V1,V2,..., --samples N, or both.")
    changes = changes_from(assignments, engine=engine, seed=seed, time_limit_s=time_limit)
    project = Project.load(project_file, ({"crs": crs} if crs else {}) | changes)
    print_warnings(unread_key_warnings(changes, read=["uncertainty"] if samples else []))
    folder = output_folder(out, project.settings.name, "sweep")
    try:
        with progress(plans=True):
            from windplan import sweeping

            with notices(), naming_crs_flag():
                found = sweeping.sweep(
                    project, vary=grid, samples=samples, jobs=jobs, scheduler=scheduler, folder=folder
                )
    except KeyboardInterrupt:
        print("Stopped. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    keys = [*grid, *(["sample"] if samples else [])]
    _print_notes(found.table, keys)
    print(printable(project.settings.name))
    _print_table(found.table, keys, found._measure)
    for label, name in (("Table", "table.csv"), ("Plot", "plot.png"), ("Map", "map.html")):
        print(f"  {label:<7}{printable(str(folder / name))}")


def _grid(flags: list[str]) -> dict[str, list[Any]]:
    from windplan.project.changes import parse_value

    grid = {}
    for key, text in (split_assignment(flag, "--vary") for flag in flags):
        if key in grid:
            raise InputError(f"--vary names {key} twice. Give all its values in one list.")
        values = split_values(text)
        if not all(values):
            raise InputError(f'--vary "{key}={text}" has an empty value. Write it as in {key}=V1,V2.')
        grid[key] = [parse_value(value) for value in values]
    return grid


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth = max(0, depth + (token in ("[", "{")) - (token in ("]", "}")))
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    if depth:
        raise InputError(f'--vary: a bracket in "{text}" is not closed. Close it, or put the value in quotes.')
    return [value.strip() for value in values]


def _print_notes(table: pd.DataFrame, keys: list[str]) -> None:
    """Print each distinct warning and failure once, with the cases that it holds for."""
    from windplan.cli.terminal import printable

    for column, word in (("warnings", "warning"), ("error", "failed")):
        for message, rows in table.groupby(column, sort=False):
            first = ", ".join(f"{key}={_value(rows[key].iloc[0])}" for key in keys)
            cases = first if len(rows) == 1 else f"{first} and {len(rows) - 1} more"
            print(printable(f"{word}: {cases}: {message}"), file=sys.stderr)


def _print_table(table: pd.DataFrame, keys: list[str], measure: str) -> None:
    from windplan.cli.terminal import printable

    columns = [[key, *map(_value, table[key])] for key in keys]
    for name, (title, style) in _PRINTED.items():
        if name in table and (name not in _MEASURES or name == measure):
            if name == measure:
                style = f"{{:,.{money_digits(table[name])}f}}"
            gaps = zip(table[name], table[name].isna(), strict=True)
            columns.append([title, *("-" if is_gap else style.format(value) for value, is_gap in gaps)])
    columns.append(["", *("failed" if failed else "" for failed in table["error"].notna())])
    columns = [list(map(printable, column)) for column in columns]
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        print("  " + "  ".join(map(str.rjust, row, widths)).rstrip())


def _value(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return text.lower() if text in ("True", "False") else text
