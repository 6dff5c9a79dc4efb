"""The local metric CRS in which all geometry is done."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod

from pcst.compiled import FloatArray
from windplan.projections import Placement, placement_at, placement_of, to_degrees, transformed, unwrapped

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")

# A transverse Mercator stretches lengths by x^2 / 2R^2, which reaches 0.1% at 285 km from its meridian.
REACH_M = 280_000.0


@dataclass(frozen=True)
class LocalFrame:
    """A transverse Mercator with true scale through the farm's centre, so no zone edge or date line matters."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: FloatArray) -> LocalFrame:
        """Return the frame at the middle of some points. It is rounded, so that their last digits do not move it."""
        east = (lonlat[:, 0] - lonlat[0, 0] + 180) % 360 - 180
        lon = (lonlat[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        return cls(round(float(lon), 2), round(float(lonlat[:, 1].min() + lonlat[:, 1].max()) / 2, 2))

    @cached_property
    def crs(self) -> CRS:
        return CRS(f"+proj=tmerc +lat_0={self.lat} +lon_0={self.lon} +k=1 +datum=WGS84 +units=m +no_defs")

    def placement(self, crs: CRS) -> Placement:
        """Return the one operation by which all of this farm's layers in a CRS are read, and its exports written."""
        return placement_at(crs, self.lon, self.lat)

    def to_crs(self, xy: FloatArray, crs: CRS) -> FloatArray:
        """Return local points in another CRS. Longitudes run on across the date line."""
        own = self.placement(crs).from_lonlat(self.to_exact_lonlat(np.vstack([[0.0, 0.0], xy])))
        if crs.is_geographic:
            own[:, 0] = unwrapped(own[:, 0], own[0, 0], crs)
        return own[1:]

    def from_crs(self, xy: FloatArray, crs: CRS) -> FloatArray:
        """Return points of another CRS in local metres, to the millimetre."""
        return self.to_local(self.placement(crs).to_lonlat(xy))

    def to_local(self, lonlat: FloatArray) -> FloatArray:
        """Return metres east and north of the centre, to the millimetre."""
        return transformed(to_degrees(self.crs), lonlat, "INVERSE").round(3)

    def to_lonlat(self, xy: FloatArray) -> FloatArray:
        """Return longitudes and latitudes, to the 7 decimals of the output files."""
        return self.to_exact_lonlat(xy).round(7)

    def to_exact_lonlat(self, xy: FloatArray) -> FloatArray:
        return transformed(to_degrees(self.crs), xy)

    def shapes_to_lonlat(self, shapes: Any) -> Any:
        return shapely.transform(shapes, self.to_lonlat)


def to_wgs84(xy: FloatArray, crs: CRS) -> FloatArray:
    """Return longitudes and latitudes of points given easting first, all by one datum operation."""
    return placement_of(crs, xy).to_lonlat(xy)


def distances_m(lonlat: FloatArray, origin: FloatArray) -> FloatArray:
    """Return the distances over the ellipsoid from points to one origin, or to one origin each."""
    origins = np.broadcast_to(origin, lonlat.shape)
    return np.array(GEOD.inv(*lonlat.T.tolist(), *origins.T.tolist())[2])
