"""The wind over a farm: one rose or a grid of them, and a raster of mean speeds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray
from windplan.errors import InputError
from windplan.farm.frame import LocalFrame
from windplan.farm.points import Points, frame_for
from windplan.farm.rasters import Raster, load_raster
from windplan.project import Project
from windplan.project.wind_table import WindTable
from windplan.reading.location import parse_crs
from windplan.reading.rasters import raster_source
from windplan.wind.climates import at_hub, find_climate, read_climate
from windplan.wind.grids import HubGrid, Records, read_records
from windplan.wind.inflow import Inflow
from windplan.wind.interpolation import usual_spacing
from windplan.wind.rose import MEAN_SPEED_RANGE_MS, Rose, RoseGrid
from windplan.wind.wasp import read_lib

# The wind is kept this far round the sites, for places that are tried later.
MARGIN_M = 1000.0
COVER_CURE = "Give a file that covers every site, or its CRS in wind.crs"


@dataclass(frozen=True, eq=False)
class HubRose:
    """The wind at one hub height, where it is the same all over the farm."""

    rose: Rose
    factor: float
    given_ms: float
    """The mean speed before shear carried it to the hub."""

    def at(self, xy: FloatArray) -> tuple[Inflow, FloatArray]:
        return Inflow.of_rose(self.rose, self.factor, len(xy)), np.full(len(xy), self.given_ms)


@dataclass(frozen=True, eq=False)
class WindMap:
    """The wind at one hub height, anywhere on or near the farm. It is all in memory."""

    frame: LocalFrame
    climate: HubRose | HubGrid
    crs: CRS | None
    """That of a grid."""
    raster: Raster | None

    def __call__(self, lonlat: FloatArray) -> tuple[Inflow, BoolArray]:
        """Return the wind at some places, and whether it is known at each."""
        xy = lonlat if self.crs is None else self.frame.placement(self.crs).from_lonlat(lonlat)
        inflow, given_ms = self.climate.at(xy)
        has_wind = np.isfinite(given_ms)
        if self.raster is None:
            return inflow, has_wind
        speeds_ms = _speeds_ms(self.raster, self.frame.to_local(lonlat))
        has_wind &= (speeds_ms >= MEAN_SPEED_RANGE_MS[0]) & (speeds_ms <= MEAN_SPEED_RANGE_MS[1])
        return replace(inflow, level=np.where(has_wind, speeds_ms / given_ms, 1.0)), has_wind


class WindFiles:
    """The files of `[wind]` that give the wind, read round some sites."""

    def __init__(self, project: Project, table: WindTable, sites: Points, hub_height_m: float | None) -> None:
        self.file = find_climate(table, project.folder)
        self._table, self._hub_height_m = table, hub_height_m
        self._frame = frame_for(sites, replace(sites, ids=sites.ids[:1], lonlat=sites.lonlat[:1]))
        self._crs: CRS | None = None
        self._climate: Rose | Records
        climate = read_climate(self.file, table, hub_height_m)
        if isinstance(climate, RoseGrid):
            self._read_grid(climate, _likely_systems(project, table, sites), sites)
        else:
            self._climate = self._given = climate
            if table.crs and table.speed is None:
                self.file.warn("wind.crs has no effect without wind.speed or a grid of roses. Remove it.")
        self.raster = None if table.speed is None else _speed_raster(project, table, sites, self._frame)

    @property
    def rose(self) -> Rose:
        """The wind in the middle of the farm, by which that of each site is told."""
        return at_hub(self.file, self._given, self._table, self._hub_height_m)[0] if self._crs is None else self._given

    def at_height(self, hub_height_m: float | None, lonlat: FloatArray | None = None) -> WindMap:
        """Return the wind at one hub height: anywhere, or only for some places."""
        climate: HubRose | HubGrid
        if isinstance(self._climate, Records):
            assert self._crs is not None
            xy = None if lonlat is None else self._frame.placement(self._crs).from_lonlat(lonlat)
            climate = self._climate.at_hub(self.file, self._table, hub_height_m, xy)
        else:
            given = self._climate
            if self.file.suffix == ".lib" and hub_height_m != self._hub_height_m:
                given = read_lib(self.file, self._table, hub_height_m)
            climate = HubRose(*at_hub(self.file, given, self._table, hub_height_m), given.mean_speed_ms)
        return WindMap(self._frame, climate, self._crs, self.raster)

    def _read_grid(self, grid: RoseGrid, systems: list[CRS], sites: Points) -> None:
        """Read the records round the sites, in the first CRS in which any site lies on them."""
        points = np.unique(grid.xy, axis=0)
        tree, spacing = KDTree(points), usual_spacing(points)
        height_m = self._table.height_m or self._hub_height_m
        for crs in systems:
            xy = self._frame.placement(crs).from_lonlat(sites.lonlat)
            apart, nearest = tree.query(np.nan_to_num(xy, posinf=1e30, neginf=-1e30))
            if (apart <= spacing).any():
                break
        else:
            if self._table.crs:
                raise no_wind_at_all(self.file.name)
            x, y = middle = points[tree.query(points.mean(axis=0))[1]]
            self.file.warn(
                f"none of the sites lies on its {len(points):,} points when they are read in {systems[0].name}, so its "
                f"middle one, at {x:.0f}, {y:.0f}, serves for all. Set wind.crs to the CRS of its coordinates."
            )
            self._climate = self._given = grid.rose_at(grid.record_at(middle, height_m))
            return
        hull = shapely.multipoints(self._frame.to_local(sites.lonlat)).convex_hull.buffer(MARGIN_M, quad_segs=4)
        corners = self._frame.to_crs(shapely.get_coordinates(hull), crs)
        area = shapely.multipoints(corners).convex_hull.buffer(2 * spacing)
        records = read_records(grid, shapely.contains_xy(area, *grid.xy.T), spacing)
        is_on = apart <= spacing
        if records is None or not records.mesh.blend(xy[is_on]).is_covered.any():
            # Reading one of the records says what is wrong with them.
            grid.rose_at(grid.record_at(points[nearest[is_on.argmax()]], height_m))
            raise no_wind_at_all(self.file.name)
        if records.gaps:
            self.file.warn(f"{records.gaps:,} of its records near the sites hold no valid wind, and are left out.")
        self.file.warn(f"each site's wind is interpolated between its {len(points):,} points, read in {crs.name}.")
        self._crs, self._climate = crs, records
        self._given = grid.rose_at(records.nearest(np.median(xy[is_on], axis=0), height_m))


def no_wind_at_all(name: str) -> InputError:
    return InputError(f"{name} has no wind speed at any of the sites. {COVER_CURE}.")


def _speed_raster(project: Project, table: WindTable, sites: Points, frame: LocalFrame) -> Raster:
    source = raster_source(table.speed, table.crs, "wind.speed", project)
    xy = frame.to_local(sites.lonlat)
    area = shapely.multipoints(xy).envelope.buffer(MARGIN_M)
    raster = load_raster(replace(source, key="wind"), frame, area, xy, smooth=True)
    # Some rasters mark a gap with 0 or -9999 and do not say so.
    raster = replace(raster, values=np.where(raster.values > 0, raster.values, np.nan))
    speeds_ms = _speeds_ms(raster, xy)
    if (wrong := (speeds_ms < MEAN_SPEED_RANGE_MS[0]) | (speeds_ms > MEAN_SPEED_RANGE_MS[1])).any():
        first = int(wrong.argmax())
        raise InputError(
            f"{source.name} reads {speeds_ms[first]:.4g} at {sites.named([first])}. Give mean wind speeds in m/s."
        )
    return raster


def _speeds_ms(raster: Raster, xy: FloatArray) -> FloatArray:
    speeds_ms = raster.at(xy, smooth=True)
    return np.where(np.isnan(speeds_ms), raster.at(xy), speeds_ms)


def _likely_systems(project: Project, table: WindTable, sites: Points) -> list[CRS]:
    """A resource file states no CRS. It is the one given for it, or else the project's or the sites'."""
    if table.crs:
        return [parse_crs(table.crs, "wind.crs")]
    fallback = [parse_crs(project.settings.crs, "crs")] if project.settings.crs else []
    return [*fallback, sites.layer.frame.crs]
