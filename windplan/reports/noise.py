"""A plan's noise in the report: its table, and its marks on the map."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from windplan.maps.diagram_sheet import cut
from windplan.reports.document import Block, Column, Heading, Row, Table, Text
from windplan.reports.map_ground import Drawn
from windplan.reports.map_key import Entry
from windplan.reports.map_names import Names
from windplan.reports.map_view import View
from windplan.reports.picture import WHITE, Label, Style
from windplan.results.headline import NOISE_CAVEAT
from windplan.results.tables import PlanTables
from windplan.wording import counted

_MOST_LISTED = 12
_LONGEST_NAME = 30
_COLOUR = "#6a3d9a"
_HOME = Entry("Home", Style(WHITE, 0.3, _COLOUR), "square", 1.5)
_LOUD_HOME = Entry("Home over its limit", Style(WHITE, 0.3, "#c62828"), "square", 2.0)
# From the quietest contour to the loudest. They differ in pattern too, for print in grey.
_CONTOUR_DASHES = ((1, 2), (), (4, 2), (5, 1.5, 1, 1.5), (2, 1), (8, 2), (1, 4))


def noise_blocks(plan: PlanTables) -> Iterator[Block]:
    if plan.receptors is None:
        return
    receptors = plan.receptors
    margin_db = ((plan.summary.get("settings") or {}).get("noise") or {}).get("margin_db")
    over = int((receptors["spare_db"] < 0).sum())
    verdict = f"exceeded at {counted(over, 'home')} of {len(receptors):,}" if over else "kept at every home"
    margin = f", with a margin of {margin_db:g} dB" if margin_db else ""
    yield Heading("Noise")
    yield Text(f"The limit is {verdict}{margin}. {NOISE_CAVEAT}")
    listed = receptors.dropna(subset="level_dba").nsmallest(_MOST_LISTED, "spare_db")
    if listed.empty:
        return
    titles = {"level_dba": "Level, dB(A)", "limit_dba": "Limit, dB(A)", "spare_db": "To spare, dB"}
    if "neighbours_dba" in receptors:
        titles["neighbours_dba"] = "Neighbours alone"
    columns = [Column("Home", 1.2), Column("Loudest turbine", 1.2)]
    columns += [Column(title, 1, is_number=True) for title in titles.values()]
    rows = [
        Row([*(_name(home[key]) for key in ("id", "loudest")), *(f"{home[key]:.2f}" for key in titles)])
        for home in listed.to_dict("records")
    ]
    yield Table(columns, rows)
    if len(receptors) > len(listed):
        yield Text(f"These have the least to spare. receptors.geojson lists all {len(receptors):,}.", "small")


def _name(value: object) -> str:
    return cut(value, _LONGEST_NAME) if isinstance(value, str) else ""


def noise_marks(plan: PlanTables, view: View) -> Iterator[Drawn]:
    """Yield the contours and the homes that are in view."""
    if plan.contours is not None:
        for (level, lines), dash in zip(plan.contours.groupby("level_dba"), _CONTOUR_DASHES, strict=False):
            entry = Entry(f"{level:g} dB(A)", Style(_COLOUR, 0.6, dash=dash))
            if shapes := view.shape(lines.geometry, entry.style):
                yield [*shapes], entry
    if plan.receptors is not None:
        xy = view.points(plan.receptors.geometry)
        is_over = (plan.receptors["spare_db"] < 0).to_numpy()
        for entry, chosen in ((_HOME, ~is_over), (_LOUD_HOME, is_over)):
            if len(shown := xy[chosen & view.holds(xy)]):
                yield [entry.at(shown)], entry


def name_homes(plan: PlanTables, view: View, names: Names) -> None:
    """Give the homes of the table their names and levels on the map, where there is room."""
    if plan.receptors is None:
        return
    listed = plan.receptors.dropna(subset="level_dba").nsmallest(_MOST_LISTED, "spare_db")
    xy = view.points(listed.geometry)
    for x, y in xy.tolist():
        names.reserve((x - _HOME.radius, y - _HOME.radius, x + _HOME.radius, y + _HOME.radius))
    for place in np.flatnonzero(view.holds(xy)):
        text = f"{_name(listed['id'].iloc[place])}: {listed['level_dba'].iloc[place]:.1f}"
        x, y = xy[place].tolist()
        names.add(Label(text, x, y, 5.5, _COLOUR, has_halo=True), _HOME.radius)
