"""The points and the areas of a windIO system."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import Geod

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.project.validation import suggest
from windplan.project.windio_system import farm_layouts
from windplan.project.yaml_nodes import Node
from windplan.reading.tables.grid import Request, check_extent
from windplan.reading.tables.systems import stated_crs
from windplan.wording import listing

_MOST_FARMS = 1000
# How far a circle's chords lie inside it: so little that a turbine on the circle still counts as on the edge.
_CHORD_DEPTH_M = 0.01
_LARGEST_RADIUS_M = 1e6


@dataclass
class Part:
    """Shapes with their columns, and each CRS that their coordinates state."""

    shapes: list[shapely.Geometry] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    crs_texts: set[str] = field(default_factory=set)

    def add(self, shapes: list[shapely.Geometry], request: Request, **columns: list[str]) -> None:
        """Add features, with a cell of every column for each."""
        self.shapes += shapes
        check_extent(len(self.shapes), 1, request)
        for title, cells in columns.items():
            self.columns.setdefault(title, []).extend(cells)

    def positions(self, coordinates: Node) -> FloatArray:
        """Return the x and y of a table of coordinates, and keep its CRS."""
        x, y = coordinates["x"].numbers(1), coordinates["y"].numbers(1)
        if len(x) != len(y):
            raise coordinates.error(f"{coordinates.key} has {len(x)} x and {len(y)} y. Give each point one of each.")
        self.crs_texts.add(coordinates["crs"].text)
        return np.column_stack([x, y])


def farms(system: Node) -> list[Node]:
    """Return the wind farms of a system, or the file itself if it is one."""
    found = system.within("wind_farm").listed()
    if len(found) > _MOST_FARMS:
        raise system.error(f"it holds over {_MOST_FARMS:,} farms. Keep only those to be planned.")
    return found


def farm_crs(system: Node) -> set[str]:
    """Return each CRS that the turbines' coordinates state, as far as they can be reached."""
    try:
        layouts = [layout for farm in farms(system) for layout in farm_layouts(farm).values()]
        return {layout["coordinates"]["crs"].text for layout in layouts} - {""}
    except InputError:
        return set()


def turbines(system: Node, request: Request) -> Part:
    """Return the turbines of every farm."""
    part = Part()
    for farm in farms(system):
        if (layout := chosen_layout(farm, request)) is None:
            continue
        xy = part.positions(layout["coordinates"])
        ids = [name.text for name in layout["turbine_identifiers"].listed()]
        types = [name.text for name in layout["turbine_types"].listed()]
        if len(ids) not in (0, len(xy)):
            raise layout.error(f"a layout has {len(xy)} positions and {len(ids)} identifiers. Give each turbine one.")
        blank = [""] * len(xy)
        part.add(
            list(shapely.points(xy)),
            request,
            id=ids or blank,
            farm=[farm["name"].text] * len(xy),
            turbine_type=types if len(types) == len(xy) else blank,
        )
    if not part.shapes:
        raise request.error("it is no windIO wind farm with coordinates under layouts. Name the file that has them.")
    return part


def chosen_layout(farm: Node, request: Request) -> Node | None:
    """Return a farm's one layout. Its layouts are alternatives, which `layer` chooses among."""
    layouts = farm_layouts(farm)
    if (wanted := request.table.layer) is not None:
        if wanted not in layouts:
            raise request.error(f'there is no layout "{wanted}". {suggest(wanted, layouts, "layouts")}')
        return layouts[wanted]
    if len(layouts) > 1:
        names = listing([f'"{name}"' for name in layouts], 10)
        raise request.error(f"a farm has the layouts {names}. Choose one with `layer` under [{request.key}].")
    return next(iter(layouts.values()), None)


def substations(system: Node, request: Request) -> Part:
    """Return the substations of every farm."""
    part = Part()
    for farm in farms(system):
        xy = substation_positions(farm, part)
        part.add(list(shapely.points(xy)), request, farm=[farm["name"].text] * len(xy))
    if not part.shapes:
        raise request.error(
            "it has no electrical_substations. Add them, or give substations.lat and substations.lon instead."
        )
    return part


def substation_positions(farm: Node, part: Part) -> FloatArray:
    """Return the x and y of a farm's substations, in the file's order."""
    listed = [each.within("electrical_substation") for each in farm["electrical_substations"].listed()]
    if len(listed) > _MOST_FARMS:
        raise farm.error(f"a farm has over {_MOST_FARMS:,} substations. Keep only those to be planned.")
    return np.vstack([np.empty((0, 2)), *(part.positions(each["coordinates"]) for each in listed)])


def boundaries(system: Node, request: Request) -> Part:
    """Return the ground of the site."""
    return _areas(system, "boundaries", request)


def exclusions(system: Node, request: Request) -> Part:
    """Return the ground that the site leaves out."""
    return _areas(system, "exclusions", request)


def _areas(system: Node, key: str, request: Request) -> Part:
    part = Part()
    for areas in system.within("site")[key].listed():
        if unknown := [name for name in areas.names() if name in ("polygon", "circles")]:
            raise areas.error(f'{key} has "{unknown[0]}", which windIO does not know. Write polygons or circle.')
        for polygon in areas["polygons"].listed():
            xy = part.positions(polygon.within("coordinates"))
            if len(np.unique(xy, axis=0)) < 3:
                raise polygon.error(f"a polygon of {key} has fewer than 3 corners. Complete it, or remove it.")
            part.add([shapely.Polygon(xy)], request, name=[polygon["name"].text])
        for circle in areas["circle"].listed():
            part.add([_circle(system, circle, part, request)], request, name=[circle["name"].text])
    if not part.shapes:
        raise request.error(f"it has no polygons or circle under site.{key}. Name the windIO site or system that has.")
    return part


def _circle(system: Node, circle: Node, part: Part, request: Request) -> shapely.Geometry:
    """Return a circle, whose radius is in metres whatever the unit of its centre."""
    x, y = part.positions(circle["center"])[0]
    radius_m = circle["radius"].amount() or 0.0
    if not _CHORD_DEPTH_M < radius_m < _LARGEST_RADIUS_M:
        raise circle.error(f"a circle has a radius of {radius_m:g}. Give it in metres.")
    corners = max(math.ceil(math.pi / math.acos(1 - _CHORD_DEPTH_M / radius_m)), 8)
    bearings = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    texts = [request.table.crs, circle["center"]["crs"].text, *farm_crs(system), request.fallback_crs]
    crs = next((stated_crs(text) for text in texts if text), None)
    if crs and crs.is_geographic:
        centre = np.full(corners, x), np.full(corners, y)
        lon, lat, _ = Geod(ellps="WGS84").fwd(*centre, np.degrees(bearings), np.full(corners, radius_m))
        return shapely.Polygon(np.column_stack([lon, lat]))
    radius = radius_m / crs.axis_info[0].unit_conversion_factor if crs else radius_m
    return shapely.Polygon(np.column_stack([x + radius * np.sin(bearings), y + radius * np.cos(bearings)]))
