"""The rules that access roads, substations and export lines can break."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from pcst.compiled import BoolArray, IntArray
from windplan.farm import Farm
from windplan.geometry import components
from windplan.model.basis import Basis
from windplan.model.clearance import MARGIN_M
from windplan.model.faults import Fault
from windplan.model.trespass import on_closed_ground, on_steep_ground
from windplan.model.works import PricedWorks, Stretch
from windplan.project.works_tables import RoadsTable
from windplan.works.road_ground import REACH_M, SPARE_M, RoadGround

# Heights between pixels are a guess, so a grade is a fault only once it is this much over the limit.
_GRADE_TOLERANCE = 1.04
_MOST_GAPS = 5
_NO_HEIGHTS = "The roads' grade is not checked, as there are no heights. Add them as terrain.elevation."


def works_faults(basis: Basis, priced: PricedWorks, built: BoolArray) -> Iterator[Fault]:
    """Yield the faults of some works beside the turbines that are built. A waived one is only a warning."""
    assert basis.works is not None
    if basis.settings.roads:
        ground = basis.works.road_ground
        yield from _unserved(basis.farm, ground, priced, built)
        lines = np.array([stretch.line for stretch in priced.stretches], object)
        yield from _too_near("road", lines, basis.farm, built, ground.clearance_m)
        yield from _trespasses(basis, ground, priced.stretches)
        yield from _too_steep(basis.farm, ground, priced.stretches)
    if built.any():
        yield from _grid_faults(basis, priced, built)


def _unserved(farm: Farm, ground: RoadGround, priced: PricedWorks, built: BoolArray) -> Iterator[Fault]:
    shapes = np.concatenate([ground.entrances, np.array([stretch.line for stretch in priced.stretches], object)])
    gap_m = max(SPARE_M, priced.works.same_line_m)
    part = components(len(shapes), shapely.STRtree(shapes).query(shapes, "dwithin", gap_m).T)
    open_roads = shapely.STRtree(shapes[np.isin(part, part[: len(ground.entrances)])])
    yield from _loose_roads(farm, shapes, part, len(ground.entrances))
    needs_road = np.append(np.full(len(farm.substations), built.any()), built) & ~farm.terminal_stands
    is_near = np.zeros(len(needs_road), np.bool_)
    is_near[open_roads.query(shapely.points(farm.terminal_xy), "dwithin", REACH_M)[0]] = True
    terminals = np.flatnonzero(needs_road)
    for terminal, yard in zip(terminals, ground.yards(farm.terminal_xy[terminals]), strict=True):
        name = farm.terminal_ids[terminal]
        if not is_near[terminal]:
            text = f'No road leads from an entrance to within {REACH_M:g} m of "{name}".'
        elif yard is not None and not len(open_roads.query(yard, "dwithin", SPARE_M)):
            text = f'A line of crossings or an exclusion lies between "{name}" and the road that is near it.'
        else:
            continue
        yield Fault(text, farm.terminal_xy[terminal], "roads.entrances")


def _loose_roads(farm: Farm, shapes: np.ndarray, part: IntArray, entrances: int) -> Iterator[Fault]:
    """Point to the gap between each group of roads and those that lead from an entrance."""
    is_open = np.isin(part, part[:entrances])
    for loose in np.unique(part[~is_open])[:_MOST_GAPS]:
        gap = shapely.shortest_line(
            *(shapely.GeometryCollection(list(shapes[own])) for own in (part == loose, is_open))
        )
        xy = shapely.get_coordinates(gap)[0]
        text = f"A road is priced, but leads to no entrance: there is a gap of {gap.length:,.0f} m, {_near(farm, xy)}."
        yield Fault(text, xy, "roads.entrances", is_waived=True)


def _too_near(what: str, lines: np.ndarray, farm: Farm, built: BoolArray, clearance_m: float) -> Iterator[Fault]:
    sites = np.flatnonzero(built)
    if clearance_m <= MARGIN_M or not len(lines):
        return
    (tower, _), apart_m = shapely.STRtree(lines).query_nearest(
        shapely.points(farm.site_xy[sites]), clearance_m - MARGIN_M, return_distance=True, all_matches=False
    )
    for site, distance_m in zip(sites[tower], apart_m, strict=True):
        key = "routing.clearance_m"
        text = f'The {what} passes {distance_m:.1f} m from the turbine "{farm.sites.ids[site]}", within {key}.'
        yield Fault(text, farm.site_xy[site], key)


def _trespasses(basis: Basis, ground: RoadGround, stretches: list[Stretch]) -> Iterator[Fault]:
    farm = basis.farm
    lines = np.array([stretch.line for stretch in stretches], object)
    found = list(on_closed_ground(basis, ground.obstacles, lines))
    if farm.max_slope_pct:
        found += on_steep_ground(ground.ground_with_only_slopes_closed, lines)
    for trespass in found:
        if stretches[trespass.run].is_new or trespass.rule == "exclusions":
            yield Fault(f"The road {_near(farm, trespass.xy)} {trespass.words}.", trespass.xy, trespass.rule)


def _too_steep(farm: Farm, ground: RoadGround, stretches: list[Stretch]) -> Iterator[Fault]:
    key = "roads.max_grade_pct"
    if ground.most_grade_pct is None:
        if any(stretch.is_new for stretch in stretches):
            yield Fault(_NO_HEIGHTS, farm.terminal_xy[0], key, is_waived=True)
        return
    for stretch in stretches:
        xy = stretch.steepest_xy
        if stretch.is_new and np.isnan(stretch.max_grade_pct):
            text = f"The new road {_near(farm, xy)} has no heights, so its grade is not checked."
            yield Fault(text, xy, key, is_waived=True)
        elif stretch.is_new and stretch.max_grade_pct > _GRADE_TOLERANCE * ground.most_grade_pct:
            yield Fault(f"The new road {_near(farm, xy)} climbs at {stretch.max_grade_pct:.1f}%, over {key}.", xy, key)
    yield from _steep_tracks(farm, ground.table, [stretch for stretch in stretches if not stretch.is_new])


def _steep_tracks(farm: Farm, table: RoadsTable, tracks: list[Stretch]) -> Iterator[Fault]:
    """Tracks with no limit of their own get one warning if they are steeper than a new road may be."""
    key = "roads.max_track_grade_pct"
    most_pct = table.max_track_grade_pct or table.max_grade_pct
    steep = [track for track in tracks if track.max_grade_pct > _GRADE_TOLERANCE * most_pct]
    for track in sorted(steep, key=lambda track: -track.max_grade_pct):
        xy = track.steepest_xy
        text = f"A track that is upgraded climbs at {track.max_grade_pct:.1f}%, {_near(farm, xy)}"
        if table.max_track_grade_pct is None:
            advice = f"roads.max_grade_pct holds only for new roads: set {key} to keep off such tracks."
            yield Fault(f"{text}. {advice}", xy, key, is_waived=True)
            return
        yield Fault(f"{text}, over {key}.", xy, key)


def _grid_faults(basis: Basis, priced: PricedWorks, built: BoolArray) -> Iterator[Fault]:
    farm, most = basis.farm, basis.settings.substations.choose
    if most and len(farm.substations) > most and not farm.substations.stands.all():
        text = f"It has {len(farm.substations)} substations, over substations.choose."
        yield Fault(text, farm.terminal_xy[0], "substations.choose")
    new = np.flatnonzero(~farm.substations.stands).tolist()
    places = [(farm.substations.ids[each], farm.terminal_xy[each], priced.works.exports[each]) for each in new]
    if farm.works.substation_area:
        area = shapely.STRtree(farm.works.substation_area.shapes)
        for name, xy, _ in places:
            if not len(area.query(shapely.Point(xy), "dwithin", SPARE_M)):
                yield Fault(f'The substation "{name}" lies outside substations.within.', xy, "substations.within")
    if farm.works.grid is None:
        return
    grid = shapely.STRtree(farm.works.grid.shapes)
    gap_m = max(SPARE_M, priced.works.same_line_m)
    for name, xy, line in places:
        # A substation right at the grid has a line of no length, which is near nothing.
        reach = line if line is None or line.length else shapely.Point(line.coords[0])
        if not (shapely.dwithin(reach, shapely.Point(xy), gap_m) and len(grid.query(reach, "dwithin", 2 * gap_m))):
            yield Fault(f'No export line leads from "{name}" to the grid.', xy, "grid")
    lines = np.array([line for line in priced.works.exports if line is not None], object)
    yield from _too_near("export line", lines, farm, built, basis.clearance_m)
    for trespass in on_closed_ground(basis, basis.survey.obstacles, lines):
        if trespass.rule == "exclusions":
            yield Fault(f"The export line {trespass.words}.", trespass.xy, trespass.rule)


def _near(farm: Farm, xy: np.ndarray) -> str:
    apart_m = np.hypot(*(farm.terminal_xy - xy).T)
    return f'{apart_m.min():,.0f} m from "{farm.terminal_ids[apart_m.argmin()]}"'
