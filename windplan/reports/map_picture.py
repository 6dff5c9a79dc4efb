"""The map of a plan, with closer sheets where its turbines' names do not all fit."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.maps.diagram import FEEDER_COLOURS
from windplan.maps.diagram_sheet import cut
from windplan.reports.document import Block, Heading, Plate, Text
from windplan.reports.map_ground import GRID_COLOUR, Drawn, ground, layer_symbols
from windplan.reports.map_key import Entry, legend, north_arrow, scale_bar
from windplan.reports.map_names import Names
from windplan.reports.map_view import View
from windplan.reports.noise import name_homes, noise_marks
from windplan.reports.picture import INK, MUTED, RULE, WHITE, WIDTH, Label, Mark, Picture, Shape, Style, rectangle
from windplan.reports.tables import MOST_UNBUILT_LISTED
from windplan.results.standing import standing
from windplan.results.tables import PlanTables
from windplan.results.work_items import EXPORT_LINE, ROAD_KINDS, bend_features, roadless_ids, roads_of_kind
from windplan.wording import counted

LINES = {
    "export": Entry(EXPORT_LINE, Style(GRID_COLOUR, 1.6, dash=(7, 3))),
    "ties": Entry("Tie, normally open", Style(INK, 1.1, dash=(3.5, 2.5))),
}
"""The lines beside the cables, by the attribute of a plan that holds their frame."""

_CABLE = Entry("Cable", Style("#1466ab", 1.5))
_EXISTING_CABLE = Entry("Existing cable", Style("#8f99a3", 1.5))
# Bands, wider than a shared trench on their centre lines.
_ROADS = {
    "standing": Entry(ROAD_KINDS["standing"], Style("#d5d9dd", 5.6)),
    "existing": Entry(ROAD_KINDS["existing"], Style("#d9c9a8", 5.6)),
    "new": Entry(ROAD_KINDS["new"], Style("#77685a", 5.6)),
}
_ROAD_EDGE = Style("#5c4e3c", 6.5)
_BEND = Entry("Sharp bend", Style(INK, 0.6, "#ffb000"), "dot", 2.4)
_EXISTING_TURBINE = Entry("Existing turbine", Style("#7d8791", 1.0, "#c6ccd2"), "dot", 2.9)
_ON_ROAD_WIDTH = 2.7
"""Of the white line that sets a cable off from the road under it."""
_IDLE = Entry("Cable on no feeder", Style("#6b7680", 1.2, dash=(2, 2.5)))
_SHARED = Entry("Shared trench", Style("#9aa5b0", 4.2))
_TURBINE = Entry("Turbine", Style(INK, 1.0, WHITE), "dot", 2.9)
_SUBSTATION = Entry("Substation", Style(INK, 1.0, "#ffd23f"), "square", 4.0)
_FAULT = Entry("Fault", Style("#c62828", 1.3), "dot", 5.5)
_UNBUILT = {
    "rejected": Entry("Site not chosen", Style(fill="#8793a0"), "dot", 1.8),
    "excluded": Entry("Site excluded", Style(fill="#b0705e"), "square", 1.5),
    "unreachable": Entry("Site out of reach", Style("#8a4fa0", 0.8), "square", 1.6),
    "roadless": Entry("Site that no road reaches", Style("#7a4a12", 1.1), "square", 1.9),
}
_PAPER = Style(fill="#fdfcf8")
_LONGEST_NAME = 20
_MOST_NAMED = 600
"""With more turbines in view, names would hide the network."""
_CROWD = 80
"""With more of them than this, symbols shrink."""
_MOST_FEEDERS_IN_LEGEND = 14
_ZOOMS = (2, 3)
_SHEET_OVERLAP = 1.2


class _Sheet(NamedTuple):
    marks: list[Mark]
    names: Names
    entries: list[Entry]
    unnamed: set[int]
    """The places, among the plan's turbines, of those that are not named here."""

    def picture(self, title: str, view: View) -> Picture:
        return Picture(title, [*self.marks, *self.names.labels], view.box)


def map_blocks(plan: PlanTables, view: View, *, with_details: bool = True) -> tuple[list[Block], list[Block]]:
    """Return the map with its legend, and the closer sheets that it needs."""
    sheet = _draw(plan, view)
    details: list[Block] = []
    unnamed = sheet.unnamed
    if with_details and unnamed and plan.summary["sites_built"] <= _MOST_NAMED * _ZOOMS[-1]:
        for letter, (middle, zoom, closer) in zip(ascii_uppercase, _details(plan, view, unnamed), strict=False):
            unnamed = unnamed & closer.unnamed
            _add_frame(sheet, letter, middle, np.array([WIDTH, view.height]) / zoom / 2)
            title = f"Sheet {letter}, at {zoom:g} times the scale of the map"
            details += [Heading(title, 3), Plate([closer.picture(title, view)])]
    blocks: list[Block] = [Plate([sheet.picture("Map of the layout", view), legend(sheet.entries)])]
    if details:
        blocks.append(Text('The lettered frames are the sheets under "The map in detail".', "small"))
    if unnamed:
        blocks.append(Text(f"There is no room to name {counted(len(unnamed), 'turbine')}. See map.html.", "small"))
    return blocks, [Heading("The map in detail"), *details] if details else []


def _add_frame(sheet: _Sheet, letter: str, middle: FloatArray, half: FloatArray) -> None:
    """Outline a closer sheet, with its letter at the first place along its top or bottom that has room."""
    (left, top), (right, bottom) = (middle - half).tolist(), (middle + half).tolist()
    sheet.marks.append(rectangle((left, top, right, bottom), Style(MUTED, 0.4)))
    for y, x in product((top + 8, bottom - 8), np.arange(left + 8, right - 8, 8).tolist()):
        if sheet.names.add(Label(letter, x, y, 10, MUTED, is_bold=True, has_halo=True), 0):
            return


def _details(plan: PlanTables, view: View, unnamed: set[int]) -> list[tuple[FloatArray, float, _Sheet]]:
    """Return the parts of the map that hold unnamed turbines, at the least zoom that names them or else the most."""
    xy = view.points(plan.sites.geometry[plan.sites["status"] == "built"])[sorted(unnamed)]
    for zoom in _ZOOMS:
        step = np.array([WIDTH, view.height]) / zoom / _SHEET_OVERLAP
        cells = np.unique((xy - xy.min(axis=0)) // step, axis=0, return_inverse=True)[1].ravel()
        groups = [xy[cells == cell] for cell in range(cells.max() + 1)]
        middles = [(group.min(axis=0) + group.max(axis=0)) / 2 for group in groups]
        sheets = [(middle, float(zoom), _draw(plan, view.closer(middle, zoom))) for middle in middles]
        if not unnamed.intersection(*(sheet.unnamed for _, _, sheet in sheets)):
            break
    needed = []
    for middle, scale, sheet in sheets:
        if unnamed - sheet.unnamed:
            needed.append((middle, scale, sheet))
            unnamed = unnamed & sheet.unnamed
    return needed


def _draw(plan: PlanTables, view: View) -> _Sheet:
    network = list(_network(plan, view))
    behind = [*ground(plan, view), *_unbuilt(plan, view), *noise_marks(plan, view)]
    built = plan.sites[plan.sites["status"] == "built"]
    xy = view.points(built.geometry)
    shown = np.flatnonzero(view.holds(xy))
    turbine = _thinned(_TURBINE, len(shown))
    stations_xy = view.points(plan.substations.geometry)
    bends = bend_features(plan.summary)
    bends_xy = view.points(bends.geometry)
    is_existing = standing(built)[shown]
    points = [
        (turbine, xy[shown[~is_existing]]),
        (_thinned(_EXISTING_TURBINE, len(shown)), xy[shown[is_existing]]),
        (_SUBSTATION, stations_xy),
        (_BEND, bends_xy),
        (_FAULT, view.place(plan.summary.get("fault_points", []))),
    ]
    symbols: list[Drawn] = [([entry.at(where)], entry) for entry, where in points if len(where)]
    symbols += layer_symbols(plan, view)

    names = Names(view.box, _along_lines(plan, view))
    furniture = [scale_bar(view), north_arrow()]
    for _, box in furniture:
        names.reserve(box)
    named = shown if len(shown) <= _MOST_NAMED else shown[:0]
    for radius, where in ((turbine.radius, xy[named]), (_SUBSTATION.radius, stations_xy)):
        for x, y in where.tolist():
            names.reserve((x - radius, y - radius, x + radius, y + radius))
    for name, (x, y) in zip(plan.substations["id"], stations_xy.tolist(), strict=True):
        names.add(Label(cut(name, _LONGEST_NAME), x, y, 7, is_bold=True, has_halo=True), _SUBSTATION.radius)
    size = 6.5 if len(shown) <= _CROWD else 5.5
    unnamed = set(range(len(built)))
    for place, name in zip(named.tolist(), built["id"].iloc[named], strict=True):
        x, y = xy[place].tolist()
        if names.add(Label(cut(name, _LONGEST_NAME), x, y, size, has_halo=True), turbine.radius):
            unnamed.remove(place)
    if len(named):
        _name_feeders(plan, view, names)
        for name, (x, y) in zip(bends["id"], bends_xy.tolist(), strict=True):
            names.add(Label(name, x, y, 5.5, MUTED, has_halo=True), _BEND.radius)
    name_homes(plan, view, names)
    if len(empty := plan.sites[plan.sites["status"] != "built"]) <= MOST_UNBUILT_LISTED:
        for name, (x, y) in zip(empty["id"], view.points(empty.geometry).tolist(), strict=True):
            names.add(Label(cut(name, _LONGEST_NAME), x, y, 5.5, MUTED, has_halo=True), 2)

    marks: list[Mark] = [rectangle(view.box, _PAPER)]
    marks += [mark for own, _ in (*behind, *network, *symbols) for mark in own]
    marks += [*(mark for own, _ in furniture for mark in own), rectangle(view.box, Style(RULE, 1.2))]
    return _Sheet(marks, names, [entry for _, entry in (*symbols, *network, *reversed(behind))], unnamed)


def _thinned(entry: Entry, count: int) -> Entry:
    share = max(0.25, min(1.0, (_CROWD / max(count, 1)) ** 0.25))
    return entry._replace(radius=entry.radius * share, style=entry.style._replace(width=entry.style.width * share))


def _unbuilt(plan: PlanTables, view: View) -> Iterator[Drawn]:
    statuses = plan.sites["status"].mask(plan.sites["id"].isin(roadless_ids(plan.sites)), "roadless")
    for status, entry in _UNBUILT.items():
        xy = view.points(plan.sites.geometry[statuses == status])
        xy = xy[view.holds(xy)]
        if len(xy) > _MOST_NAMED:
            # Print cannot tell apart the sites within a few points of each other.
            xy = xy[np.unique((xy // 6) @ (1, WIDTH), return_index=True)[1]]
        if len(xy):
            entry = _thinned(entry, len(xy))
            yield [entry.at(xy)], entry


def _feeder_colour(name: str) -> str:
    return FEEDER_COLOURS[(int(name[1:]) - 1) % len(FEEDER_COLOURS)]


def _network(plan: PlanTables, view: View) -> Iterator[Drawn]:
    kinds = [(entry, frame.geometry) for name, entry in LINES.items() if (frame := getattr(plan, name)) is not None]
    if plan.trenches is not None and len(plan.trenches):
        kinds.insert(0, (_SHARED, plan.trenches.geometry[plan.trenches["circuits"] > 1]))
    kinds += _cables(plan)
    share = _thinned(_TURBINE, plan.summary["sites_built"]).style.width
    yield from _roads(plan, view, share)
    for entry, lines in kinds:
        style = entry.style._replace(width=entry.style.width * share)
        shapes: list[Shape] = view.shape(lines, style)
        if shapes:
            yield [*shapes], entry._replace(style=style)


def _roads(plan: PlanTables, view: View, share: float) -> Iterator[Drawn]:
    if plan.roads is None:
        return
    marks: list[Mark] = [*view.shape(plan.roads.geometry, _ROAD_EDGE._replace(width=_ROAD_EDGE.width * share))]
    entries = []
    for kind, entry in _ROADS.items():
        style = entry.style._replace(width=entry.style.width * share)
        if shapes := view.shape(roads_of_kind(plan.roads, kind).geometry, style):
            marks += shapes
            entries.append(entry._replace(style=style))
    marks += view.shape(plan.cables.geometry, Style(WHITE, _ON_ROAD_WIDTH * share))
    for number, entry in enumerate(entries):
        yield marks if number == 0 else [], entry


def _cables(plan: PlanTables) -> Iterator[tuple[Entry, np.ndarray]]:
    is_existing = standing(plan.cables)
    yield _EXISTING_CABLE, plan.cables.geometry.to_numpy()[is_existing]
    lines = plan.cables.geometry.to_numpy()[~is_existing]
    if "feeder" not in plan.cables:
        yield _CABLE, lines
        return
    feeders = plan.cables["feeder"].fillna("").to_numpy(dtype=str)[~is_existing]
    names = [feeder["id"] for feeder in plan.summary.get("feeders", ())]
    step = len(names) if len(names) <= _MOST_FEEDERS_IN_LEGEND else len(FEEDER_COLOURS)
    for first in range(step):
        alike = names[first::step]
        title = ", ".join(alike[:4]) + (", …" if alike[4:] else "")
        yield Entry(title, _CABLE.style._replace(stroke=_feeder_colour(alike[0]))), lines[np.isin(feeders, alike)]
    yield _IDLE, lines[feeders == ""]


def _along_lines(plan: PlanTables, view: View) -> FloatArray:
    frames = [frame for frame in (plan.cables, plan.roads, plan.export) if frame is not None]
    lines = shapely.transform(np.concatenate([frame.geometry.to_numpy() for frame in frames]), view.place)
    # The run of a turbine that stands on its substation has no length, and GEOS cannot divide it.
    xy = shapely.get_coordinates(shapely.segmentize(lines[shapely.length(lines) > 0], 1.5))
    return np.asarray(xy[view.holds(xy)])


def _name_feeders(plan: PlanTables, view: View, names: Names) -> None:
    """Name each feeder beside a run far from the substation, where it is least likely to share a trench."""
    if "feeder" not in plan.cables or plan.cables.empty:
        return
    runs = plan.cables.sort_values(["turbines", "length_m"], ascending=[True, False], kind="stable")
    lines = shapely.transform(runs.geometry.to_numpy(), view.place)
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    waiting = {feeder["id"] for feeder in plan.summary.get("feeders", ())}
    for name, (x, y) in zip(runs["feeder"], middles.tolist(), strict=True):
        if name in waiting and names.add(Label(name, x, y, 7.5, _feeder_colour(name), is_bold=True, has_halo=True), 1):
            waiting.remove(name)
