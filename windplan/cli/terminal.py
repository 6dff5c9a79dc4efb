"""What the commands show in the terminal: results on standard output, progress and warnings on standard error."""

from __future__ import annotations

import logging
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windplan.pipeline.warm_up import compiling_ahead
from windplan.results.headline import WORKS, headline, proof
from windplan.wording import COMPILING, COST_LABELS, counted, listing, money

if TYPE_CHECKING:
    from windplan.pipeline.plan import Plan

# In a log file, a step is worth a line only once the work has lasted this long since the last line.
_QUIET_S = 2.0


def printable(text: str) -> str:
    """Return users' text with its control characters spelt out, so that it cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


class _Steps(logging.Handler):
    """Show the current step: on one live line in a terminal, and as a line now and then anywhere else."""

    def __init__(self, live: Callable[[str], None] | None) -> None:
        super().__init__(logging.INFO)
        self._live, self._shown_at, self.has_compiled = live, time.monotonic(), False

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())

    def show(self, step: str) -> None:
        if self._live:
            self._live(printable(step))
        elif time.monotonic() - self._shown_at > _QUIET_S:
            self._shown_at = time.monotonic()
            print(printable(step), file=sys.stderr)

    def compiling(self) -> None:
        if self._live:
            self._live(COMPILING)
        elif not self.has_compiled:
            print(COMPILING, file=sys.stderr)
        self.has_compiled = True


@contextmanager
def progress(*, plans: bool = False, feeders: bool = False) -> Iterator[Callable[[str], None]]:
    """Show the steps that windplan and pcst log, and numba's compilation. Yield a function that shows one more.

    With `plans`, a second core helps to compile what planning needs, and with `feeders` their search too.
    """
    from numba.core import event

    class Compilation(event.Listener):
        def on_start(self, event: object) -> None:
            if plans and not steps.has_compiled:
                stack.enter_context(compiling_ahead(feeders=feeders))
            steps.compiling()

        def on_end(self, event: object) -> None:
            pass

    with ExitStack() as stack:
        steps = _Steps(stack.enter_context(_live_line()) if sys.stderr.isatty() else None)
        stack.enter_context(event.install_listener("numba:compile", Compilation()))
        for logger in map(logging.getLogger, ("windplan", "pcst")):
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, steps)
            logger.setLevel(logging.INFO)
            logger.addHandler(steps)
        yield steps.show


@contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("Starting", total=None)
        yield lambda step: line.update(task, description=step)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def print_plan(plan: Plan, folder: Path | None) -> None:
    """Print a plan's warnings, its main figures and its faults."""
    print_warnings(plan.summary["warnings"])
    print(printable(plan.summary["name"]))
    faults = plan.summary["faults"]
    _print_rows((line.label, f"{line.text} ({line.remark})" if line.remark else line.text) for line in headline(plan))
    if sentence := proof(plan.summary):
        print(f"  {printable(sentence)}")
    print()
    _print_rows([*_network(plan), ("Faults", str(len(faults) or "none"))])
    if folder:
        _print_rows([("Report", report_paths(folder)), ("Map", str(folder / "map.html"))])
    for fault in faults:
        print(f"Fault: {printable(fault)}")


def report_paths(folder: Path) -> str:
    """Name the report in each form that the folder holds."""
    return " and ".join(str(path) for name in ("report.html", "report.pdf") if (path := folder / name).exists())


def _print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"  {label:<19}{printable(text)}")


def _length(whole_m: float, standing_m: float | None) -> str:
    if standing_m is None:
        return f"{whole_m / 1000:,.2f} km"
    return f"{max(whole_m - standing_m, 0) / 1000:,.2f} km new, beside {standing_m / 1000:,.2f} km standing"


def _feeder_count(feeders: list[dict[str, Any]]) -> str:
    rings = sorted({feeder["ring"] for feeder in feeders if feeder.get("ring")}, key=lambda ring: int(ring[1:]))
    if not rings:
        return str(len(feeders))
    return f"{len(feeders)} in {counted(len(rings), 'ring')} ({listing(rings, most=3)})"


def _network(plan: Plan) -> Iterator[tuple[str, str]]:
    summary = plan.summary
    currency = summary["currency"]
    statuses = plan.sites["status"].value_counts().drop("built", errors="ignore")
    if len(statuses):
        yield "Not built", ", ".join(f"{count:,} {status}" for status, count in statuses.items())
    standing = summary.get("existing", {})
    yield "Cable", _length(summary["cable_length_m"], standing.get("cable_length_m"))
    if feeders := summary.get("feeders"):
        rise = max(feeder["voltage_rise_pct"] for feeder in feeders)
        count = _feeder_count(feeders)
        yield "Feeders", f"{count}, of {summary['catalogue']} cables; voltage rises by {rise:.2f}% at most"
        yield "Trench", _length(summary["trench_length_m"], standing.get("trench_length_m"))
    if len(summary["ground"]) > 1:
        for part in summary["ground"]:
            kind = {"open": "open ground", "slope": "slopes"}.get(part["kind"]) or part["layer"]
            yield "", f"{part['length_m'] / 1000:,.2f} km on {kind}: {money(part['cost'], currency)}"
    for part in summary["crossings"]:
        yield "", f"{counted(part['count'], 'crossing')} of {part['layer']}: {money(part['cost'], currency)}"
    if "cable_crossings" in summary:
        yield "Cable crossings", str(summary["cable_crossings"] or "none")
    if "road_length_m" in summary:
        bends = counted(len(summary["sharp_bends"]), "sharp bend")
        new_km = summary["new_road_length_m"] / 1000
        yield "Road", f"{summary['road_length_m'] / 1000:,.2f} km, of which {new_km:,.2f} km is new, with {bends}"
    if summary["settings"]["substations"].get("choose") or "within" in summary["settings"]["substations"]:
        for name, point in zip(plan.substations["id"], plan.substations.geometry, strict=True):
            yield "Substation", f"{name}, at {point.y:.5f}, {point.x:.5f}"
    if summary.get("export_length_m"):
        yield "Export line", f"{summary['export_length_m'] / 1000:,.2f} km"
    for kind, cost in summary["costs"].items():
        if kind in WORKS:
            yield COST_LABELS[kind], money(cost, currency)
        elif kind != "penalty":
            yield COST_LABELS[kind], f"{money(cost, currency)} over the farm's life"
    yield "Engine", f"{summary['engine']}, {summary['seconds']:.1f} s"
