"""What a benchmark's runs come to: a table by group, and its warnings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from windplan.instances.runs import Run
from windplan.wording import listing


def group_table(runs: Sequence[Run]) -> list[list[str]]:
    """Return a heading, a row for each group and engine, and with several groups a row for each engine in all."""
    groups: dict[tuple[str, str], list[Run]] = defaultdict(list)
    engines: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in runs:
        groups[run.group, run.engine].append(run)
        engines["All", run.engine].append(run)
    parts = sorted(groups.items(), key=lambda item: item[0][0].casefold())
    parts += engines.items() if len(groups) > len(engines) else ()
    rows = [{"Group": group, "Engine": engine, **_figures(part)} for (group, engine), part in parts]
    hidden = set() if any(run.error for run in runs) else {"Failed"}
    if all(run.gap_pct is None for run in runs):
        hidden |= {"Compared", "Mean gap", "Worst gap"}
    heading = [name for name in rows[0] if name not in hidden]
    return [heading, *([row[name] for name in heading] for row in rows)]


def _figures(runs: Sequence[Run]) -> dict[str, str]:
    gaps = _known(run.gap_pct for run in runs)
    bound_gaps, seconds = _known(run.bound_gap_pct for run in runs), _known(run.seconds for run in runs)
    return {
        "Solved": str(len(seconds)),
        "Failed": str(len(runs) - len(seconds)),
        "Proven": str(sum(run.proven_optimal or 0 for run in runs)),
        "Compared": str(len(gaps)),
        "Mean gap": f"{fmean(gaps):z.2f}%" if gaps else "-",
        "Worst gap": f"{max(gaps):z.2f}%" if gaps else "-",
        "Over bound": f"{fmean(bound_gaps):z.2f}%" if bound_gaps else "-",
        "Mean s": f"{fmean(seconds):.4f}" if seconds else "-",
    }


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as columns of text: the two of names to the left, and figures to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pattern = "  ".join(f"{{:{'<' if index < 2 else '>'}{width}}}" for index, width in enumerate(widths))
    return "\n".join(pattern.format(*row) for row in rows)


def run_warnings(runs: Iterable[Run]) -> list[str]:
    """Return each warning once, after the instances that it is about."""
    instances: dict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        if run.warning:
            instances[run.warning][run.instance] = None
    return [f"{listing(list(names))}: {warning}" for warning, names in instances.items()]
