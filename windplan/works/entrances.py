"""Say which entrances no road can begin at, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from windplan.works.grades import heights_at
from windplan.works.road_ground import SPARE_M, RoadGround
from windplan.works.road_map import RoadMap


class ClosedEntrances(NamedTuple):
    """Sentences on the gates that are of no use or, if no entrance is of any, on the one nearest the farm."""

    texts: list[str]
    are_all: bool


def closed_entrances(road_map: RoadMap) -> ClosedEntrances:
    ground = road_map.ground
    entrances = ground.farm.works.entrances
    assert entrances is not None
    is_entrance = np.isin(road_map.pairs, road_map.entrances)
    leaving = is_entrance.sum(axis=1) == 1
    open_points = shapely.points(road_map.xy[np.unique(road_map.pairs[leaving][is_entrance[leaving]])])
    is_closed = np.ones(len(entrances.shapes), np.bool_)
    is_closed[shapely.STRtree(open_points).query(entrances.shapes, "dwithin", SPARE_M)[0]] = False

    farm = shapely.multipoints(ground.farm.terminal_xy)
    named = np.flatnonzero(is_closed & (shapely.get_dimensions(entrances.shapes) == 0)).tolist()
    if not len(open_points):
        named = [int(shapely.distance(entrances.shapes, farm).argmin())]
    texts = []
    for each in named:
        place = shapely.get_point(shapely.shortest_line(entrances.shapes[each], farm), 0)
        layer = entrances.layer
        texts.append(f"no road can begin at {layer.describe(each)} of {layer.name}, as {_cause(ground, place)}.")
    return ClosedEntrances(texts, not len(open_points))


def _cause(ground: RoadGround, place: shapely.Point) -> str:
    farm = ground.farm
    for exclusion in farm.exclusions:
        if exclusion.applies_to != "sites" and shapely.intersects(exclusion.features.shapes, place).any():
            name = exclusion.features.layer.name
            return f'it lies in the exclusion {name}. Move it or, for a setback of turbines, set applies_to = "sites"'
    if farm.elevation and np.isnan(heights_at(farm.elevation, shapely.get_coordinates(place))).all():
        return f"{farm.elevation.name} has no heights there. Move it, or give heights that cover it"
    for crossing, table in zip(farm.crossings, ground.settings.crossings, strict=True):
        if shapely.dwithin(crossing.shapes, place, table.setback_m + SPARE_M).any():
            return f"it lies within the setback of {crossing.layer.name}. Move it, or lower crossings.setback_m"
    if farm.elevation:
        grade_pct = ground.table.max_grade_pct
        return f"every way from it is steeper than roads.max_grade_pct, {grade_pct:g}%. Move it, or raise the limit"
    return "the exclusions or the boundary close every way from it. Move it"
