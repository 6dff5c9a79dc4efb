"""Where no cable may run: in the exclusions, and outside the boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from windplan.farm.farm import ON_EDGE_M, Farm

# Routes that round an obstacle keep this far from it, so that they stay outside when coordinates are rounded.
CLEARANCE_M = 0.02


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Closed ground. It is drawn back by `ON_EDGE_M`, so that a track or a site on its very edge is not in it."""

    excluded: Geometry
    outside: Geometry
    free: Geometry
    """The ground that is left, less the clearance."""
    gateways: FloatArray
    """The substations outside the boundary, which are reached in a straight line."""
    crosses_steep_ground: bool = False
    ignores_line_rules: bool = False
    """Whether the setbacks and angles of crossings close no ground."""


NO_OBSTACLES = Obstacles(
    excluded=shapely.Polygon(),
    outside=shapely.Polygon(),
    free=shapely.Polygon(),
    gateways=np.empty((0, 2)),
    crosses_steep_ground=True,
    ignores_line_rules=True,
)


def find_obstacles(farm: Farm, *, inside: Geometry | None = None) -> Obstacles:
    """Merge the farm's exclusions and boundary into the ground that is closed to cables.

    An area to stay `inside` takes the place of the boundary.
    """
    barred = [shape for rule in farm.exclusions if rule.applies_to != "sites" for shape in rule.features.shapes]
    # Merged first: drawing back two exclusions that touch would open a slit between them.
    closed = shapely.disjoint_subset_union_all(barred) if barred else shapely.Polygon()
    free, outside, gateways = farm.area, shapely.Polygon(), np.empty((0, 2))
    if farm.lease is not None:
        substations = farm.terminal_xy[: len(farm.substations)]
        lease = _with_approaches(farm.lease, shapely.points(substations), closed) if inside is None else inside
        outside = farm.area.envelope.buffer(1.0).difference(_offset(lease, ON_EDGE_M))
        free = free.intersection(_offset(lease, -CLEARANCE_M))
        gateways = substations[shapely.intersects_xy(outside, substations)]
    free = free.difference(_offset(closed, CLEARANCE_M))
    return Obstacles(_offset(closed, -ON_EDGE_M), outside, free, gateways)


def _offset(area: Geometry, distance_m: float) -> Geometry:
    # Parts are offset one by one, which is several times faster; only those that then overlap need merging.
    parts = shapely.buffer(shapely.get_parts(area), distance_m, join_style="mitre", mitre_limit=3)
    return shapely.disjoint_subset_union_all(parts) if not area.is_empty else area


def _with_approaches(lease: Geometry, substations: np.ndarray, closed: Geometry) -> Geometry:
    """Widen the lease where an exclusion bars the direct way from a substation outside, to leave a way round."""
    parts = shapely.get_parts(closed)
    for way in shapely.shortest_line(substations, lease):
        in_the_way = parts[shapely.intersects(parts, way)]
        if way.length > ON_EDGE_M and len(in_the_way):
            around = shapely.GeometryCollection([way, *in_the_way]).convex_hull.buffer(10 + way.length / 2)
            lease = lease.union(around)
    return lease
