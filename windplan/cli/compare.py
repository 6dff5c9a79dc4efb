"""`windplan compare`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from windplan.cli.notices import notices
from windplan.cli.options import Assignments, Crs, Seed, TimeLimit, changes_from, naming_crs_flag, output_folder
from windplan.errors import InputError
from windplan.wording import money_digits

if TYPE_CHECKING:
    from windplan.comparing.comparison import Comparison

_MOST_FAULTS_SHOWN = 10


def compare(
    sources: Annotated[list[Path], typer.Argument(metavar="PROJECT.toml|PLAN_DIR...", help="What to compare.")],
    engines: Annotated[str | None, typer.Option(metavar="A,B,...", help="Plan each project with these.")] = None,
    scenarios: Annotated[str | None, typer.Option(metavar="A,B,...", help="Plan only these of its scenarios.")] = None,
    layout: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="A drawn cable network to price.")] = None,
    crs: Crs = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    assignments: Assignments = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The output.  [default: maps/<name>-compare]")] = None,
) -> None:
    """Compare engines, scenarios, saved plans and drawn layouts on one page."""
    from windplan.cli.terminal import progress
    from windplan.project import Project

    changes = ({"crs": crs} if crs else {}) | changes_from(assignments, seed=seed, time_limit_s=time_limit)
    opened = [source if source.is_dir() else Project.load(source, changes) for source in sources]
    projects = [source for source in opened if isinstance(source, Project)]
    if changes and not projects:
        raise InputError("saved plans cannot be changed by --set, --crs, --seed or --time-limit. Give a project file.")
    has_cables = any(project.settings.has_cables for project in projects)
    with progress(plans=True, feeders=has_cables) as show, notices(), naming_crs_flag():
        from windplan.comparing import gathering
        from windplan.comparing.comparison import FILES

        name = projects[0].settings.name if projects else sources[0].resolve().name
        inputs = gathering.inputs_of(sources, projects, layout or ())
        folder = output_folder(out, name, "comparison", files=FILES, inputs=inputs)
        result = gathering.compare(
            *opened,
            engines=_names(engines),
            scenarios=None if scenarios is None else _names(scenarios),
            layouts=layout or (),
        )
        show("Drawing the maps")
        result.save(folder)
    _print(result, folder)


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _print(comparison: Comparison, folder: Path) -> None:
    from windplan.cli.terminal import print_warnings, printable
    from windplan.results.figures import figures_of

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
    for figure in figures_of(plans):
        unit, size, decimals = units.get(figure.unit, (figure.unit, 1, 0 if "MWh a" in figure.unit else 2))
        cells = ["-" if value is None else f"{value / size:,.{decimals}f}" for value in figure.values]
        marked = [cell + (" *" if place in figure.best else "  ") for place, cell in enumerate(cells)]
        rows.append([f"{figure.label} ({unit})" if unit else figure.label, *marked])
        if figure.key == "net_value" and len(plans) > 1:
            differences = comparison.table["net_value_difference"].iloc[1:]
            rows.append(["  against the first", "", *(f"{difference:+,.{digits}f}  " for difference in differences)])
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        print(label.ljust(widths[0]), *(cell.rjust(width + 1) for cell, width in zip(cells, widths[1:], strict=True)))
    print("* the best")
    for name, plan in plans.items():
        faults = plan.summary.get("faults", [])
        for fault in faults[:_MOST_FAULTS_SHOWN]:
            print(printable(f"Fault in {name}: {fault}"))
        if faults[_MOST_FAULTS_SHOWN:]:
            print(printable(f"{name} has {len(faults) - _MOST_FAULTS_SHOWN} more faults, which the page lists."))
    print(f"Map: {printable(str(folder / 'map.html'))}")
