"""Rasters as the farm sees them: on their own pixels, reached from local metres through a smooth map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from windplan.farm.frame import LocalFrame
from windplan.projections import unwrapped
from windplan.reading.rasters import RasterSource, read_window

# A cubic follows any map projection to millimetres across a farm. Its terms are x^i y^j, with x and y in this unit.
POWERS = np.array([(i, j) for i in range(4) for j in range(4 - i)])
UNIT_M = 10_000.0


@dataclass(frozen=True, eq=False)
class Raster:
    """Values by row and column, NaN where there are none. A pixel reaches from its own numbers to the next."""

    name: str
    values: np.ndarray
    to_pixel: FloatArray
    """The coefficients of column and row over `POWERS`."""
    warnings: tuple[str, ...] = ()

    def pixels(self, xy: FloatArray) -> FloatArray:
        """Return the column and row of points."""
        return _terms(xy) @ self.to_pixel

    def jacobian(self, xy: FloatArray) -> FloatArray:
        """Return at each point the pixels per metre: [:, 0] eastward and [:, 1] northward."""
        return np.stack([self.pixels(xy + step) - self.pixels(xy) for step in np.eye(2)], axis=1)

    def places(self, pixels: FloatArray) -> FloatArray:
        """Return the points at columns and rows, by Newton's method with the Jacobian of the centre."""
        xy, metres_per_pixel = np.zeros_like(pixels), np.linalg.inv(self.jacobian(np.zeros((1, 2)))[0])
        for _ in range(5):
            xy += (pixels - self.pixels(xy)) @ metres_per_pixel
        return xy

    @cached_property
    def pixel_m(self) -> float:
        return float(abs(np.linalg.det(self.jacobian(np.zeros((1, 2)))[0])) ** -0.5)

    def at(self, xy: FloatArray, *, smooth: bool = False) -> FloatArray:
        """Return the value of the pixel under each point or, with `smooth`, the bilinear one."""
        from scipy import ndimage

        places = self.pixels(xy)[:, ::-1].T
        places = places - 0.5 if smooth else np.floor(places)
        return ndimage.map_coordinates(self.values, places, np.float64, order=int(smooth), cval=np.nan)


def _terms(xy: FloatArray) -> FloatArray:
    x, y = (np.vander(axis / UNIT_M, 4, increasing=True) for axis in xy.T)
    return x[:, POWERS[:, 0]] * y[:, POWERS[:, 1]]


def load_raster(
    source: RasterSource, frame: LocalFrame, area: Geometry, terminal_xy: FloatArray, *, smooth: bool
) -> Raster:
    """Read a raster over the box of `area`, and warn where it does not cover the farm."""
    west, south, east, north = area.bounds
    control = np.mgrid[west:east:12j, south:north:12j].reshape(2, -1).T
    window = read_window(source, control, frame.crs, smooth=smooth, centre=(frame.lon, frame.lat))
    own = frame.to_crs(control, window.crs)
    if window.crs.is_geographic:
        own[:, 0] = unwrapped(own[:, 0], window.transform.c, window.crs)
    pixels = np.column_stack([own, np.ones(len(own))]) @ np.array((~window.transform)[:6]).reshape(2, 3).T
    raster = Raster(source.name, window.values, np.linalg.lstsq(_terms(control), pixels)[0])

    warnings = list(window.warnings)
    if window.thinning > 1:
        warnings.append(f"{source.name}: it is very fine for so large a farm, and is read at {raster.pixel_m:.0f} m.")
    hull = shapely.multipoints(terminal_xy).convex_hull.buffer(raster.pixel_m / 2)
    west, south, east, north = hull.bounds
    probes = np.mgrid[west:east:150j, south:north:150j].reshape(2, -1).T
    probes = np.vstack([probes[shapely.contains_xy(hull, probes)], terminal_xy])
    missing = float(np.isnan(raster.at(probes)).mean())
    taken_as = "flat for cables, and closed to new roads" if source.key == "terrain" else "open ground"
    if missing:
        share = "all" if missing == 1 else f"{max(missing, 0.01):.0%}"
        warnings.append(f"{source.name}: it has no data for {share} of the farm, which is taken as {taken_as}.")
    return replace(raster, warnings=tuple(warnings))


def slope_of(elevation: Raster) -> Raster:
    """Return the ground's slope in percent, by central differences; one-sided ones beside missing data."""
    rows, columns = elevation.values.shape
    middles = elevation.places(np.column_stack([np.full(rows, columns / 2), np.arange(rows) + 0.5]))
    per_m = elevation.jacobian(middles).astype(np.float32)[..., None]
    along_row, along_column = _difference(elevation.values), _difference(elevation.values.T).T
    east, north = (along_row * per_m[:, way, 0] + along_column * per_m[:, way, 1] for way in range(2))
    return replace(elevation, values=100 * np.hypot(east, north))


def _difference(values: np.ndarray) -> np.ndarray:
    steps = np.diff(values, prepend=np.float32(np.nan), append=np.float32(np.nan))
    before, after = steps[:, :-1], steps[:, 1:]
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
