"""Layers from OpenStreetMap's servers, which are downloaded again when the farm's area outgrows them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import Transformer

from windplan.errors import InputError
from windplan.farm.frame import WGS84, LocalFrame
from windplan.reading.layer import Layer
from windplan.reading.osm_files import Box


@dataclass(frozen=True, eq=False, kw_only=True)
class Download(Layer):
    """A layer that is complete only within `boxes`. `read` gives the same layer for other boxes."""

    boxes: Sequence[Box]
    read: Callable[[Sequence[Box]], Layer]

    def covering(self, frame: LocalFrame, area: shapely.Geometry) -> Layer:
        """Return the layer with all that a file would have in an area."""
        needed = boxes_around(frame, area)
        known = shapely.union_all(shapely.box(*np.array(self.boxes).T))
        if shapely.covers(known, shapely.box(*np.array(needed).T)).all():
            return self
        try:
            return self.read(needed)
        except InputError as error:
            return self.warn(f"it is known only near the sites, and routes may stray farther. {error}")


def boxes_around(frame: LocalFrame, area: shapely.Geometry) -> list[Box]:
    """Return an area's box in degrees, in two parts if it spans the date line.

    It is rounded outwards, so that a site moved by a few metres seldom costs a new download.
    """
    bounds = np.array(Transformer.from_crs(frame.crs, WGS84, always_xy=True).transform_bounds(*area.bounds)) * 100
    west, south, east, north = (np.r_[np.floor(bounds[:2]), np.ceil(bounds[2:])] / 100).tolist()
    return [(west, south, east, north)] if west < east else [(west, south, 180, north), (-180, south, east, north)]
