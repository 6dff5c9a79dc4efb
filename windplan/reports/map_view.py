"""The part of the ground that a map shows, and where things fall on it."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pcst.compiled import FloatArray
from windplan.maps.packing import unwrapped
from windplan.reports.picture import WIDTH, Box, Shape, Style
from windplan.results.backdrop import NEIGHBOUR
from windplan.results.tables import PlanTables

_EARTH_RADIUS_M = 6_371_000.0
_MARGIN = 30.0
_LEAST_HEIGHT = 220.0
_LEAST_SPAN_M = 600.0
_MOST_BEYOND = 0.25
"""How far beyond the farm a line may widen the view, as a share of its extent."""
_TIGHT_DB = 1.0
"""A home with no more than this to spare shapes the plan, and belongs on its map."""
_FINEST = 0.15
"""Detail under so many points does not show in print."""
_BLEED = 6.0


class View(NamedTuple):
    """A window on Web Mercator, in which the pictures of rasters are rectangles and north is up."""

    lon: float
    """Longitudes are taken near this one, so that a farm on the antimeridian stays in one piece."""
    middle: FloatArray
    points_per_radian: float
    height: float

    @classmethod
    def of(cls, plans: Collection[PlanTables], most_height: float) -> View:
        """Return the closest view that holds the sites, substations and cables of all the plans.

        It holds their roads, export lines and neighbours too, unless those are far away, and the loudest homes.
        """
        frames = [frame for plan in plans for frame in (plan.substations, plan.sites, plan.cables)]
        lonlat = np.vstack([shapely.get_coordinates(frame.geometry.to_numpy()) for frame in frames])
        lon, lat = lonlat[0]
        xy = _mercator(lonlat, lon)
        room = _MOST_BEYOND * np.ptp(xy, axis=0)
        low, high = xy.min(axis=0) - room, xy.max(axis=0) + room
        for lines in (lines for plan in plans for lines in (plan.roads, plan.export) if lines is not None):
            works_xy = _mercator(shapely.get_coordinates(lines.geometry.to_numpy()), lon)
            if ((low <= works_xy) & (works_xy <= high)).all():
                xy = np.vstack([xy, works_xy])
        for homes in (plan.receptors for plan in plans if plan.receptors is not None):
            homes_xy = _mercator(shapely.get_coordinates(homes.geometry[homes["spare_db"] <= _TIGHT_DB]), lon)
            xy = np.vstack([xy, homes_xy[(np.abs(homes_xy - (low + high) / 2) <= (high - low).max()).all(axis=1)]])
        # Paper cannot be panned, so neighbours are shown up to the farm's own length away.
        length = np.ptp(xy, axis=0).max()
        low, high = xy.min(axis=0) - length, xy.max(axis=0) + length
        for layers in (plan.layers for plan in plans if not plan.layers.empty):
            others = layers.geometry[layers["role"] == NEIGHBOUR].to_numpy()
            others_xy = _mercator(shapely.get_coordinates(others), lon)
            xy = np.vstack([xy, others_xy[((low <= others_xy) & (others_xy <= high)).all(axis=1)]])
        least_span = _LEAST_SPAN_M / _EARTH_RADIUS_M / math.cos(math.radians(lat))
        across, down = np.maximum(np.ptp(xy, axis=0), least_span)
        scale = min((WIDTH - 2 * _MARGIN) / across, (most_height - 2 * _MARGIN) / down)
        height = max(_LEAST_HEIGHT, down * scale + 2 * _MARGIN)
        return cls(lon, (xy.min(axis=0) + xy.max(axis=0)) / 2, scale, height)

    @property
    def box(self) -> Box:
        return 0.0, 0.0, WIDTH, self.height

    @property
    def metres_per_point(self) -> float:
        return _EARTH_RADIUS_M / math.cosh(self.middle[1]) / self.points_per_radian

    def closer(self, xy: FloatArray, zoom: float) -> View:
        """Return the view round a point of this one, so many times as large."""
        middle = self.middle + (xy - (WIDTH / 2, self.height / 2)) / self.points_per_radian
        return self._replace(middle=middle, points_per_radian=self.points_per_radian * zoom)

    def place(self, lonlat: ArrayLike) -> FloatArray:
        offsets = (_mercator(lonlat, self.lon) - self.middle) * self.points_per_radian
        return offsets + np.array([WIDTH / 2, self.height / 2])

    def points(self, geometries: ArrayLike) -> FloatArray:
        return self.place(shapely.get_coordinates(np.asarray(geometries)))

    def holds(self, xy: FloatArray) -> np.ndarray:
        return np.asarray(((xy >= 0) & (xy <= (WIDTH, self.height))).all(axis=1))

    def shape(self, geometries: ArrayLike, style: Style) -> list[Shape]:
        """Return the areas and the lines among some geometries, as far as they are in view."""
        parts = shapely.get_parts(shapely.get_parts(shapely.transform(np.asarray(geometries), self.place)))
        window = shapely.box(-_BLEED, -_BLEED, WIDTH + _BLEED, self.height + _BLEED)
        parts = parts[shapely.intersects(shapely.envelope(parts), window)]
        parts = shapely.simplify(parts, _FINEST)
        dimensions = shapely.get_dimensions(parts)
        shapes = []
        if len(areas := parts[dimensions == 2]):
            # Dissolved, as areas that overlap would cancel each other.
            whole = shapely.union_all(shapely.buffer(shapely.make_valid(areas), 0)).intersection(window)
            shapes.append(Shape(_vertices(shapely.get_rings(shapely.get_parts(whole))), style, is_closed=True))
        if len(lines := parts[dimensions == 1]):
            lines = shapely.get_parts(shapely.clip_by_rect(lines, *window.bounds))
            shapes.append(Shape(_vertices(lines), style._replace(fill=None)))
        return [shape for shape in shapes if shape.parts]


def _mercator(lonlat: ArrayLike, centre_lon: float) -> FloatArray:
    lon, lat = np.asarray(lonlat, dtype=float).reshape(-1, 2).T
    return np.column_stack([np.radians(unwrapped(lon, centre_lon)), -np.arcsinh(np.tan(np.radians(lat)))])


def _vertices(lines: np.ndarray) -> list[FloatArray]:
    parts = np.split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines))[:-1])
    return [part for part in parts if len(part) > 1]
