"""The content of a plan's report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from windplan.maps.content import centre_of
from windplan.maps.diagram_sheet import cut
from windplan.reports.assumptions import assumption_blocks, assumptions
from windplan.reports.diagram_picture import diagram_blocks
from windplan.reports.document import Block, Bullets, Heading, Report, Text, Tiles
from windplan.reports.map_picture import map_blocks
from windplan.reports.map_view import View
from windplan.reports.noise import noise_blocks
from windplan.reports.omissions import not_modelled
from windplan.reports.tables import cost_blocks, feeder_blocks, unbuilt_blocks
from windplan.reports.works_tables import grid_blocks, road_blocks
from windplan.results.headline import headline, proof, workings
from windplan.results.tables import PlanTables
from windplan.wording import counted

LONGEST_TITLE = 120
_MAP_HEIGHT = 370.0
"""So that the figures, the map and its legend share the first page of Letter."""
_MOST_LISTED = 100


def plan_report(plan: PlanTables) -> Report:
    summary = plan.summary
    overview, details = map_blocks(plan, View.of([plan], _MAP_HEIGHT))
    blocks = [
        Tiles(headline(plan)),
        *_verdict(plan),
        *overview,
        *listed("Faults", summary.get("faults", [])),
        *listed("Warnings", summary.get("warnings", [])),
        *listed("Changes made to read the drawing", summary.get("snapping", [])),
        *cost_blocks(plan),
        *noise_blocks(plan),
        *road_blocks(plan),
        *grid_blocks(plan),
        *feeder_blocks(summary),
        *diagram_blocks(plan),
        *details,
        *unbuilt_blocks(plan),
        Heading("Assumptions"),
        *assumption_blocks(assumptions(summary)),
        Heading("Not modelled", 3),
        Bullets(list(not_modelled(summary))),
        *_workings(plan),
        *credit_blocks([plan]),
    ]
    subtitle = "Check of a drawn layout" if "snapping" in summary else "Wind farm layout and cable network"
    return Report(cut(summary.get("name") or "Wind farm plan", LONGEST_TITLE), subtitle, blocks, centre_of(plan))


def _verdict(plan: PlanTables) -> Iterator[Block]:
    summary = plan.summary
    if faults := summary.get("faults"):
        yield Text(f"This layout has {counted(len(faults), 'fault')}, and cannot be built as it is drawn.", "alert")
    warnings = summary.get("warnings")
    exception = ", unless a warning says otherwise" if warnings else ""
    sentences = [f"The layout keeps every rule of the project{exception}." if faults == [] else None, proof(summary)]
    if warnings:
        sentences.append(f"See the {counted(len(warnings), 'warning').removeprefix('1 ')} after the map.")
    if any(sentences):
        yield Text(" ".join(filter(None, sentences)))


def listed(title: str, items: Sequence[str]) -> Iterator[Block]:
    """Yield a list under its heading, unless it is empty."""
    if items:
        yield Heading(title)
        yield Bullets(items[:_MOST_LISTED])
    if rest := items[_MOST_LISTED:]:
        yield Text(f"summary.json lists {len(rest):,} more.", "small")


def _workings(plan: PlanTables) -> Iterator[Block]:
    yield Heading("How the layout was judged", 3)
    yield Text(
        "windplan minimises the objective: the costs, and the value forgone at the sites that are not built. "
        "No plan on the routes that it considered has an objective under the lower bound.",
        "small",
    )
    yield Text(" · ".join(f"{line.label} {line.text}" for line in workings(plan.summary)), "small")


def credit_blocks(plans: Iterable[PlanTables]) -> Iterator[Block]:
    credited = dict.fromkeys(credit for plan in plans for credit in plan.summary.get("credits") or ())
    yield Text(f"Credits: {' · '.join([*credited, 'made with windplan'])}", "small")
