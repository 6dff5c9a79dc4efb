"""The ground behind a plan: the pictures of rasters, and the input layers under their names."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from geopandas import GeoDataFrame

from windplan.maps.diagram_sheet import cut
from windplan.reports.map_key import Entry
from windplan.reports.map_view import View
from windplan.reports.picture import RULE, WHITE, Image, Mark, Style
from windplan.results.backdrop import CANDIDATE, NEIGHBOUR
from windplan.results.overlays import FACTOR_CLASSES, FactorClass
from windplan.results.tables import Overlay, PlanTables

Drawn = tuple[list[Mark], Entry]

GRID_COLOUR = "#8e1b5b"

# From the bottom of the map to the top, with what each role means. Layers of one role take its colours in turn.
_ROLES = {
    "setback": ("no turbines", Style(width=0.6, opacity=0.13, dash=(3, 2)), ("#c08a1e", "#b5654a", "#8c8a2e")),
    "no_cables": ("no cables", Style(width=0.6, opacity=0.18), ("#9a7bb0", "#6f79b8", "#b8739b")),
    "exclusion": ("no turbines or cables", Style(width=0.6, opacity=0.28), ("#5c9c80", "#7f93a8", "#9aa65c")),
    "boundary": ("boundary", Style(width=0.9, opacity=0, dash=(6, 2.5, 1, 2.5)), ("#5f6b76",)),
    "site_area": ("area for sites", Style(width=0.8, opacity=0, dash=(1.5, 1.5)), ("#4f7fb0",)),
    "substation_area": ("area for a substation", Style(width=0.8, opacity=0.15, dash=(3, 1.5)), ("#b08c00",)),
    "corridor": ("corridor", Style(width=0.8, opacity=0), ("#b09b78", "#8d8d8d", "#c79a92")),
    "crossing": ("to be crossed", Style(width=0.8, opacity=0, dash=(4, 2)), ("#3aa6a6", "#8a6f9e", "#8a7a55")),
    "track": ("may be upgraded", Style(width=0.8, opacity=0, dash=(2.5, 2)), ("#7d6a48", "#a07850", "#6b6b4a")),
    "grid": ("grid", Style(width=0.9, opacity=0), (GRID_COLOUR,)),
    "entrance": ("entrance", Style(width=1.6, opacity=0), ("#1d6b3a",)),
    "homes": ("homes", Style(width=0.5, opacity=0.13), ("#6a3d9a",)),
    "neighbour": ("turbine of another farm", Style(width=0.8, opacity=0), ("#9c8fb0",)),
    CANDIDATE: ("substation not chosen", Style(width=0.8, opacity=0), ("#8a6d00",)),
    NEIGHBOUR: ("", Style(width=0.8, opacity=0), ("#5b4a8a",)),
}
# The roles whose points are symbols, which lie above the plan's lines.
_SYMBOLS = {
    "grid": Entry("", Style(WHITE, 0.6, GRID_COLOUR), "dot", 3.4),
    "entrance": Entry("", Style(WHITE, 0.6, "#1d6b3a"), "square", 3.0),
    "neighbour": Entry("", Style(WHITE, 0.6, "#9c8fb0"), "dot", 2.9),
    CANDIDATE: Entry("", Style("#8a6d00", 1.0, WHITE), "square", 3.0),
    NEIGHBOUR: Entry("", Style("#5b4a8a", 1.0, "#d9d2ee"), "dot", 2.6),
}
_OTHER_ROLE = ("", Style(width=0.7, opacity=0, dash=(2, 2)), ("#7d8791",))
_LONGEST_NAME = 32


def ground(plan: PlanTables, view: View) -> Iterator[Drawn]:
    """Yield the marks of each layer that is in view, with its entry in the legend."""
    for overlay in plan.overlays:
        yield from _overlay(overlay, view)
    if plan.layers.empty:
        return
    roles = plan.layers["role"]
    yield from _zones(plan.layers[roles == "zone"], view)
    for role in dict.fromkeys([*_ROLES, *roles[roles != "zone"]]):
        meaning, style, colours = _ROLES.get(role, _OTHER_ROLE)
        for number, name in enumerate(plan.layers["layer"][roles == role].unique()):
            colour = colours[number % len(colours)]
            look = style._replace(stroke=colour, fill=colour if style.opacity else None)
            shapes = plan.layers.geometry.to_numpy()[(roles == role) & (plan.layers["layer"] == name)]
            if role in _SYMBOLS:
                shapes = shapely.get_parts(shapes)
                shapes = shapes[shapely.get_dimensions(shapes) > 0]
            is_point = shapely.get_dimensions(shapes) == 0
            shapes[is_point] = shapely.buffer(shapes[is_point], math.degrees(1.5 / view.points_per_radian))
            if marks := view.shape(shapes, look):
                yield [*marks], Entry(_title(name, meaning), look, "area" if style.opacity else "line")


def layer_symbols(plan: PlanTables, view: View) -> Iterator[Drawn]:
    """Yield the entrances, the grid's points, the substations not chosen and the neighbours that are in view."""
    for role, symbol in _SYMBOLS.items():
        for name, rows in plan.layers[plan.layers["role"] == role].groupby("layer", sort=False):
            parts = shapely.get_parts(rows.geometry.to_numpy())
            xy = view.points(parts[shapely.get_dimensions(parts) == 0])
            if len(xy := xy[view.holds(xy)]):
                yield [symbol.at(xy)], symbol._replace(title=_title(name, _ROLES[role][0]))


def _title(name: str, meaning: str) -> str:
    name = cut(str(name), _LONGEST_NAME)
    return f"{name} ({meaning})" if meaning and meaning != name.lower() else name


def _zones(zones: GeoDataFrame, view: View) -> Iterator[Drawn]:
    if zones.empty:
        return
    factors = zones["factor"].astype(float).fillna(math.inf).to_numpy()
    classes = np.searchsorted([each.most for each in FACTOR_CLASSES], factors)
    for name, index in sorted(set(zip(zones["layer"], classes.tolist(), strict=True))):
        chosen = (zones["layer"] == name).to_numpy() & (classes == index)
        least, most = factors[chosen].min(), factors[chosen].max()
        meaning = f"digging costs {least:g} times" if least == most else f"digging costs {least:g} to {most:g} times"
        style = _fill(FACTOR_CLASSES[index])
        if style.opacity and (marks := view.shape(zones.geometry.to_numpy()[chosen], style)):
            yield [*marks], Entry(_title(name, meaning if math.isfinite(most) else "closed"), style, "area")


def _fill(factor_class: FactorClass) -> Style:
    *rgb, alpha = factor_class.rgba
    return Style(fill="#" + bytes(rgb).hex(), opacity=round(alpha / 255, 2))


def _overlay(overlay: Overlay, view: View) -> Iterator[Drawn]:
    west, south, east, north = overlay.bounds
    (left, top), (right, bottom) = view.place([(west, north), (east, south)]).tolist()
    marks: list[Mark] = [Image(overlay.png, (left, top, right, bottom))]
    if overlay.role == "hillshade":
        yield marks, Entry(_title(overlay.layer, "relief"), Style(RULE, 0.4, "#dcdee0"), "area")
    elif overlay.role == "steep":
        yield marks, Entry(_title(overlay.layer, "too steep"), _fill(FACTOR_CLASSES[-1]), "area")
    else:
        yield marks, Entry(_title(overlay.layer, "cheaper to dig"), _fill(FACTOR_CLASSES[0]), "area")
        yield [], Entry(_title(overlay.layer, "dearer to dig"), _fill(FACTOR_CLASSES[4]), "area")
