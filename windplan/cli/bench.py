"""`windplan bench`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from windplan.cli.options import TimeLimit
from windplan.cli.solve import AlphaRule, AsPublished, Relaxation, Root, Seed, Threads
from windplan.errors import InputError

if TYPE_CHECKING:
    from windplan.instances.runs import Job, Run


def bench(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE_OR_DIR...", help="STP files, or folders of them.")],
    engines: Annotated[str | None, typer.Option(metavar="A,B", help="The engines, such as gw,rn,ra.")] = None,
    reference: Annotated[Path | None, typer.Option(metavar="CSV", help="Known objectives, for the gaps.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Write a row for each file and engine.")] = None,
    root: Root = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="How many files to solve at once.")] = 1,
    threads: Threads = None,
    as_published: AsPublished = False,
    relaxation: Relaxation = None,
    alpha_rule: AlphaRule = None,
) -> None:
    """Run engines on many STP files, and tabulate their gaps and times."""
    from windplan.cli.terminal import progress
    from windplan.instances import files, runs
    from windplan.instances.solving import given
    from windplan.instances.sources import stp_files
    from windplan.spreadsheet import csv_text

    options = given(seed=seed, time_limit=time_limit, threads=threads)
    options |= given(as_published=as_published, relaxation=relaxation, alpha_rule=alpha_rule)
    settings = runs.Settings(_engines(engines, options), options, root)
    found = stp_files(paths)
    files.check_outputs([csv], [*found, reference])
    work = _jobs(found, reference)
    with progress():
        runs.warm_up(settings)
    with _counter(len(work)) as done:
        results = runs.run_all(work, settings, jobs, done)
    _print_results(results)
    if csv:
        files.write_files({csv: files.text_writer(csv_text([runs.Run._fields, *results]))})
    if any(run.error for run in results):
        raise typer.Exit(InputError.exit_code)


def _engines(text: str | None, options: dict[str, Any]) -> tuple[str, ...]:
    from windplan.instances.solving import chosen_engine, options_for

    names = [None] if text is None else [name.strip() for name in text.split(",")]
    engines = tuple(dict.fromkeys(map(chosen_engine, names)))
    for option in options:
        if not any(option in options_for(engine, options) for engine in engines):
            flag = "--" + option.replace("_", "-")
            raise InputError(f"{flag} applies to none of the engines chosen. Drop it, or add ra to --engines.")
    return engines


def _jobs(files: list[Path], reference: Path | None) -> list[Job]:
    from windplan.cli.terminal import print_warnings
    from windplan.instances.references import read_references
    from windplan.instances.runs import Job
    from windplan.instances.sources import instance_name
    from windplan.wording import listing

    references = read_references(reference) if reference else {}
    jobs = [Job(file, references.get(instance_name(file))) for file in files]
    if reference and (unlisted := [instance_name(job.path) for job in jobs if job.reference is None]):
        print_warnings([f"{reference} has no row for {listing(unlisted)}, so it gives them no gap and no root."])
    return jobs


@contextmanager
def _counter(total: int) -> Iterator[Callable[[Job], None]]:
    """Yield a function to call as each file is done: it moves a bar in a terminal, and prints a line elsewhere."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    from windplan.cli.terminal import printable

    if not sys.stderr.isatty():
        numbers = count(1)
        yield lambda job: print(f"{next(numbers)}/{total} {printable(str(job.path))}", file=sys.stderr)
        return
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda job: bar.update(task, advance=1, description=printable(job.path.name))


def _print_results(runs: list[Run]) -> None:
    from windplan.cli.terminal import print_warnings, printable
    from windplan.instances.table import aligned, group_table, run_warnings

    print_warnings(run_warnings(runs))
    print(aligned([[printable(cell) for cell in row] for row in group_table(runs)]), flush=True)
    for error in dict.fromkeys(run.error for run in runs if run.error):
        print(f"error: {printable(error)}", file=sys.stderr)
