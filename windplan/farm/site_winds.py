"""Find each site on a raster of mean speeds, or on a grid of roses."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.points import Points, frame_for
from windplan.farm.rasters import load_raster
from windplan.project import Project
from windplan.project.wind_table import WindTable
from windplan.projections import converted
from windplan.reading.location import parse_crs
from windplan.reading.rasters import raster_source
from windplan.wind.files import File
from windplan.wind.rose import MEAN_SPEED_RANGE_MS, RoseGrid

OFF_GRID = -1
_SPACING_SAMPLES = 1000


def mean_speeds_ms(project: Project, table: WindTable, sites: Points) -> tuple[str, FloatArray]:
    """Return the name of the raster `wind.speed`, and its value at each site: NaN where it has none."""
    source = raster_source(table.speed, table.crs, "wind.speed", project)
    frame = frame_for(sites, replace(sites, ids=sites.ids[:1], lonlat=sites.lonlat[:1]))
    xy = frame.to_local(sites.lonlat)
    area = shapely.multipoints(xy).envelope.buffer(500)
    raster = load_raster(replace(source, key="wind"), frame, area, xy, smooth=True)
    # Some rasters mark a gap with 0 or -9999 and do not say so.
    raster = replace(raster, values=np.where(raster.values > 0, raster.values, np.nan))
    speeds_ms = raster.at(xy, smooth=True)
    speeds_ms = np.where(np.isnan(speeds_ms), raster.at(xy), speeds_ms)
    if (wrong := (speeds_ms < MEAN_SPEED_RANGE_MS[0]) | (speeds_ms > MEAN_SPEED_RANGE_MS[1])).any():
        first = int(wrong.argmax())
        raise InputError(
            f"{source.name} reads {speeds_ms[first]:.4g} at {sites.named([first])}. Give mean wind speeds in m/s."
        )
    return source.name, speeds_ms


def grid_points(file: File, grid: RoseGrid, project: Project, table: WindTable, sites: Points) -> IntArray:
    """Return the point of a grid that is nearest to each site, or OFF_GRID beyond one spacing of its points."""
    tree = KDTree(grid.xy)
    spacing = _spacing(tree, grid.xy)
    systems = _likely_systems(project, table, sites)
    own = sites.layer.frame
    for crs in systems:
        xy = converted(shapely.get_coordinates(own.geometry.to_numpy()), own.crs, crs)
        apart, nearest = tree.query(np.nan_to_num(xy, posinf=1e30, neginf=-1e30))
        if (apart <= spacing).any():
            file.warn(
                f"each site has the wind of the nearest of its {len(grid.xy):,} points, read in {crs.name}. "
                "Wakes take the rose in the middle of the farm, scaled to each site's mean speed."
            )
            return np.where(apart <= spacing, nearest, OFF_GRID)
    if table.crs:
        return np.full(len(sites), OFF_GRID)
    middle = int(tree.query(grid.xy.mean(axis=0))[1])
    x, y = grid.xy[middle]
    file.warn(
        f"none of the sites lies on its {len(grid.xy):,} points when they are read in {systems[0].name}, so its middle "
        f"one, at {x:.0f}, {y:.0f}, serves for all. Set wind.crs to the CRS of its coordinates."
    )
    return np.full(len(sites), middle)


def _spacing(tree: KDTree, xy: FloatArray) -> float:
    """Return the usual distance between neighbouring points: of a full grid with oblong cells, the longer side."""
    axes = [np.unique(values) for values in xy.T]
    if len(axes[0]) * len(axes[1]) == len(xy):
        return max(float(np.median(np.diff(axis))) for axis in axes if len(axis) > 1)
    sample = xy[:: 1 + len(xy) // _SPACING_SAMPLES]
    return float(np.median(tree.query(sample, k=2)[0][:, 1]))


def _likely_systems(project: Project, table: WindTable, sites: Points) -> list[CRS]:
    """A resource file states no CRS. It is the one given for it, or else the project's or the sites'."""
    if table.crs:
        return [parse_crs(table.crs, "wind.crs")]
    fallback = [parse_crs(project.settings.crs, "crs")] if project.settings.crs else []
    return [*fallback, sites.layer.frame.crs]
