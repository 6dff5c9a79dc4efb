"""`windplan compare`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windplan.cli.notices import notices
from windplan.cli.options import (
    Assignments,
    Crs,
    Forbid,
    Move,
    Require,
    Seed,
    TimeLimit,
    changes_from,
    naming_crs_flag,
    output_folder,
    with_what_ifs,
)
from windplan.errors import InputError
from windplan.wording import listing, money_digits

if TYPE_CHECKING:
    from windplan.comparing.comparison import Comparison

_MOST_FAULTS_SHOWN = 10


def compare(
    sources: Annotated[list[Path], typer.Argument(metavar="PROJECT.toml|PLAN_DIR...", help="What to compare.")],
    engines: Annotated[str | None, typer.Option(metavar="A,B,...", help="Plan each project with these.")] = None,
    scenarios: Annotated[str | None, typer.Option(metavar="A,B,...", help="Plan only these of its scenarios.")] = None,
    layout: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A drawn cable network to price.")] = None,
    roads: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="The access roads of each --layout.")] = None,
    require: Require = None,
    forbid: Forbid = None,
    move: Move = None,
    crs: Crs = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The output.  [default: maps/<name>-compare]")] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="pdf", help="Also write the report as a PDF.")
    ] = None,
) -> None:
    """Compare engines, scenarios, saved plans and drawn layouts on one page."""
    from pcst.interruption import is_requested, stopping_gently
    from windplan.cli.terminal import printable, progress
    from windplan.project import Project

    changes = ({"crs": crs} if crs else {}) | changes_from(assignments, seed=seed, time_limit_s=time_limit)
    opened = [
        source
        if source.is_dir()
        else with_what_ifs(Project.load(source, changes), require=require, forbid=forbid, move=move)
        for source in sources
    ]
    projects = [source for source in opened if isinstance(source, Project)]
    if (changes or require or forbid or move) and not projects:
        raise InputError("saved plans cannot be changed by flags such as --set or --forbid. Give a project file.")
    drawings: list[Any] = list(layout or ())
    if roads:
        if len(roads) != len(drawings):
            raise InputError(
                "each --roads belongs to the --layout in the same place. Give as many of one as of the other."
            )
        drawings = [{"file": cables, "roads": own} for cables, own in zip(drawings, roads, strict=True)]
    has_cables = any(project.settings.has_cables for project in projects)
    with progress(plans=True, feeders=has_cables) as show, notices(), naming_crs_flag():
        from windplan.comparing import gathering
        from windplan.comparing.comparison import FILES, comparison_request

        files = [*FILES, *comparison_request(formats or ()).file_names]
        name = projects[0].settings.name if projects else sources[0].resolve().name
        inputs = gathering.inputs_of(sources, projects, drawings)
        folder = output_folder(out, name, "comparison", files=files, inputs=inputs)
        with stopping_gently(), _saying_that_nothing_was_kept():
            result = gathering.compare(
                *opened,
                engines=_engines(engines),
                scenarios=None if scenarios is None else _names(scenarios),
                layouts=drawings,
            )
            is_stopped = is_requested()
            show("Drawing the maps")
            result.save(folder, formats=formats or ())
    _print(result, folder)
    if is_stopped:
        kept = listing([f'"{name}"' for name in result.plans], len(result.plans))
        print(printable(f"Stopped. Kept in {folder}: {kept}."), file=sys.stderr)


@contextmanager
def _saying_that_nothing_was_kept() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. Nothing was kept, and the output folder is as it was.", file=sys.stderr)
        raise


def _engines(text: str | None) -> list[str]:
    from windplan.project.settings import SolverTable
    from windplan.project.validation import validate

    return [validate(SolverTable, {"engine": name}, "--engines").engine for name in _names(text)]


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _print(comparison: Comparison, folder: Path) -> None:
    from windplan.cli.terminal import print_warnings, printable, report_paths
    from windplan.results.figures import figures_of, star_note

    plans = comparison.plans
    print_warnings(dict.fromkeys(warning for plan in plans.values() for warning in plan.summary.get("warnings", [])))
    print_warnings(f"{name} has no plan: {cause}" for name, cause in comparison.failures.items())
    currency = next(iter(plans.values())).summary.get("currency", "")
    digits = money_digits(plan.summary["costs"]["network"] for plan in plans.values())
    # For each unit: its name, its size and the decimals shown.
    units = {
        "money": (currency, 1, digits),
        "m": ("km", 1000, 2),
        "count": ("", 1, 0),
        "MW": ("MW", 1, 1),
        "s": ("s", 1, 1),
    }
    rows = [["", *(f"{name}  " for name in plans)]]
    figures = [figure for figure in figures_of(plans) if figure.section in ("headline", "network")]
    worth = next((key for key in ("net_value", "npv") if any(figure.key == key for figure in figures)), "cost_to_build")
    for figure in figures:
        unit, size, decimals = units.get(figure.unit, (figure.unit, 1, 0 if "MWh a" in figure.unit else 2))
        cells = ["-" if value is None else f"{value / size:,.{decimals}f}" for value in figure.values]
        marked = [cell + (" *" if place in figure.best else "  ") for place, cell in enumerate(cells)]
        rows.append([f"{figure.label} ({unit})" if unit else figure.label, *marked])
        first, *others = figure.values
        if figure.key == worth and others and first is not None:
            differences = ["-  " if value is None else f"{value - first:+,.{digits}f}  " for value in others]
            rows.append(["  against the first", "", *differences])
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *(cell.rjust(width + 1) for cell, width in zip(cells, widths[1:], strict=True)))
    print(printable(f"* {star_note(plans)}"))
    for name, plan in plans.items():
        faults = plan.summary.get("faults", [])
        for fault in faults[:_MOST_FAULTS_SHOWN]:
            print(printable(f"Fault in {name}: {fault}"))
        if faults[_MOST_FAULTS_SHOWN:]:
            print(printable(f"{name} has {len(faults) - _MOST_FAULTS_SHOWN} more faults, which the page lists."))
    print(f"Report: {printable(report_paths(folder))}")
    print(f"Map: {printable(str(folder / 'map.html'))}")
