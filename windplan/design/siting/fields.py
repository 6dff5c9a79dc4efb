"""Values that vary over the ground, held on a square grid and read between its points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from pcst.compiled import BoolArray, FloatArray, merged_step

_LEAST_STEP_M = 10.0


class Field(NamedTuple):
    """`values` are by row from the south, column from the west, and channel."""

    west_m: float
    south_m: float
    step_m: float
    values: FloatArray


class Grid(NamedTuple):
    """The points of a field. Only those near some area are asked for their values."""

    west_m: float
    south_m: float
    step_m: float
    is_near: BoolArray

    @classmethod
    def over(cls, area: shapely.Geometry, most_points: int) -> Grid:
        """Return a grid with about so many points near an area."""
        west, south, east, north = area.bounds
        # A thin or scattered area must not make the whole grid too large.
        covered_m2 = max(area.area, (east - west) * (north - south) / 8)
        step_m = max(_LEAST_STEP_M, math.sqrt(covered_m2 / most_points))
        shape = int((north - south) / step_m) + 2, int((east - west) / step_m) + 2
        whole = cls(west, south, step_m, np.ones(shape, np.bool_))
        reach = area.simplify(step_m / 4).buffer(2 * step_m, quad_segs=2)
        return whole._replace(is_near=shapely.contains_xy(reach, whole.xy).reshape(shape))

    @property
    def xy(self) -> FloatArray:
        return np.asarray((self.west_m, self.south_m) + self.step_m * np.argwhere(self.is_near)[:, ::-1])

    def field(self, values: FloatArray) -> Field:
        """Return the field of some values by point and channel. A point with NaN takes those of the nearest without."""
        row = np.full(self.is_near.shape, -1)
        row[self.is_near] = np.where(np.isnan(values).any(axis=1), -1, np.arange(len(values)))
        nearest = ndimage.distance_transform_edt(row < 0, return_distances=False, return_indices=True)
        return Field(self.west_m, self.south_m, self.step_m, np.ascontiguousarray(values[row[tuple(nearest)]], float))


def uniform(values: FloatArray) -> Field:
    """Return a field with the same channels everywhere."""
    return Field(0.0, 0.0, 1.0, np.tile(np.asarray(values, float), (1, 1, 1)))


@merged_step
def read(field: Field, x: float, y: float, channels: FloatArray) -> None:
    """Fill `channels` with a field's values at a place."""
    rows, columns, count = field.values.shape
    across = min(max((x - field.west_m) / field.step_m, 0.0), columns - 1.0)
    up = min(max((y - field.south_m) / field.step_m, 0.0), rows - 1.0)
    west, south = int(across), int(up)
    east, north = min(west + 1, columns - 1), min(south + 1, rows - 1)
    across -= west
    up -= south
    for channel in range(count):
        lower = (1 - across) * field.values[south, west, channel] + across * field.values[south, east, channel]
        upper = (1 - across) * field.values[north, west, channel] + across * field.values[north, east, channel]
        channels[channel] = (1 - up) * lower + up * upper
