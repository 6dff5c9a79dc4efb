"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import windplan
from windplan.cli import bench, check, compare, example, inspect, plan, serve, solve, sweep
from windplan.errors import WindplanError
from windplan.pipeline.warm_up import collect_less

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_FOR_PLANNERS = (serve.serve, plan.plan, check.check, compare.compare, sweep.sweep, inspect.inspect, example.example)
for command in (*_FOR_PLANNERS, solve.solve, bench.bench):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"windplan {windplan.__version__}")
        raise typer.Exit


@app.callback()
def _windplan(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Choose wind-turbine sites and their cable network together."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and turn windplan's errors into one message and an exit code."""
    collect_less()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="windplan")
    except WindplanError as error:
        from windplan.cli.terminal import printable

        for note in getattr(error, "__notes__", ()):
            print(printable(note), file=sys.stderr)
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_code)
