"""The ground to which a generated site may move."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray
from windplan.design.siting.area import Area, area_of
from windplan.model.basis import Basis
from windplan.works.road_map import RoadMap

# Edges are simplified by less than turbines keep off them, which also covers the rounding of the files.
_OFF_EDGES_M = 0.2
_SIMPLIFIED_M = 0.1
# Short cables pull turbines towards the substation, which needs a yard.
_OFF_SUBSTATIONS_M = 50.0
_BEYOND_CLEARANCE_M = 5.0


def free_polygon(basis: Basis) -> shapely.Geometry:
    """Return the area of the sites, where cables can get to, less all that a turbine has to keep off."""
    farm = basis.farm
    pieces = shapely.get_parts(basis.survey.obstacles.free)
    sites = shapely.STRtree(shapely.points(farm.site_xy[basis.survey.reachable]))
    reached = shapely.multipolygons(pieces[np.unique(sites.query(pieces, "dwithin", _OFF_EDGES_M)[0])])
    ground = farm.ground_for_sites.intersection(reached)
    closed = np.concatenate([np.empty(0, object), *_closed(basis, ground)])
    closed = closed[shapely.STRtree(closed).query(ground, "intersects")]
    return ground.difference(shapely.union_all(closed)).buffer(-_OFF_EDGES_M, quad_segs=2).simplify(_SIMPLIFIED_M)


def free_area(
    basis: Basis, polygon: shapely.Geometry, windless_xy: FloatArray, step_m: float, road_map: RoadMap | None
) -> Area:
    """Close a polygon's ground that is steep, cut off, within a step of no wind, or nearest to a barred site."""
    farm, reachable = basis.farm, basis.survey.reachable

    def is_closed_at(grid: FloatArray) -> BoolArray:
        xy = grid.reshape(-1, 2)
        is_closed = ~reachable[KDTree(farm.site_xy).query(xy)[1]]
        is_closed |= np.isfinite(KDTree(windless_xy).query(xy, distance_upper_bound=1.5 * step_m)[0])
        if road_map:
            is_closed |= np.hypot(*(road_map.xy[road_map.nearest_points(xy)] - xy).T) > road_map.step_m
        if farm.slope and farm.max_slope_pct:
            is_gentle = ~(farm.slope.at(xy) > farm.max_slope_pct)
            patch = ndimage.label(is_gentle.reshape(grid.shape[:2]))[0].ravel()
            is_closed |= ~is_gentle | ~np.isin(patch, patch[KDTree(xy).query(farm.site_xy[reachable])[1]])
        return np.asarray(is_closed.reshape(grid.shape[:2]))

    return area_of(polygon, is_closed_at)


def _closed(basis: Basis, ground: shapely.Geometry) -> Iterator[np.ndarray]:
    farm, off_lines_m = basis.farm, basis.clearance_m + _BEYOND_CLEARANCE_M

    def beside(shapes: np.ndarray, width_m: float) -> np.ndarray:
        near = shapes[shapely.STRtree(shapes).query(ground, "dwithin", width_m)]
        near = shapely.clip_by_rect(near, *ground.envelope.buffer(2 * width_m).bounds)
        return np.asarray(shapely.buffer(near, width_m, quad_segs=4))

    for exclusion in farm.exclusions:
        yield exclusion.features.shapes
    if farm.works.substation_area is None:
        substations = shapely.points(farm.terminal_xy[: len(farm.substations)])
        yield beside(substations, max(_OFF_SUBSTATIONS_M, off_lines_m))
    for crossing, table in zip(farm.crossings, basis.settings.crossings, strict=True):
        yield beside(crossing.shapes, table.setback_m + off_lines_m)
    for ways in (*farm.corridors, *farm.works.tracks, farm.works.entrances, farm.works.grid):
        if ways:
            yield beside(ways.shapes, off_lines_m)
    if basis.standing:
        yield beside(np.concatenate([basis.standing.lines, farm.standing_roads, farm.standing_export]), off_lines_m)
