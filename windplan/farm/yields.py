"""Read `[wind]` into each site's wind and yield."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.lattice_sites import without_sites
from windplan.farm.points import Points
from windplan.farm.site_winds import OFF_GRID, grid_points, mean_speeds_ms
from windplan.farm.what_ifs import named_sites
from windplan.project import Project
from windplan.project.wind_table import WindTable
from windplan.wind.climates import ROSE_SUFFIXES, at_hub, read_climate
from windplan.wind.doubts import setting_doubts, turbine_doubts, wind_doubts
from windplan.wind.files import File
from windplan.wind.resource import Wind, require_py_wake
from windplan.wind.rose import Rose, RoseGrid
from windplan.wind.turbine import Turbine
from windplan.wind.turbine_files import TURBINE_SUFFIXES, read_turbine

HOURS_PER_YEAR = 8760
USUAL_TURBULENCE = 0.1


def read_wind(project: Project, sites: Points) -> tuple[Points, Wind | None]:
    """Read the files of `[wind]`, if the project has that table. Return the sites that have wind, and that wind."""
    table = project.settings.wind
    if table is None:
        return sites, None
    if table.wakes:
        require_py_wake()
    rose_file = File.find(table.rose, "wind.rose", project.folder, ROSE_SUFFIXES)
    turbine_file = File.find(table.turbine, "wind.turbine", project.folder, TURBINE_SUFFIXES)
    turbine = read_turbine(turbine_file, table)
    climate = read_climate(rose_file, table, turbine.hub_height_m)

    points = np.zeros(len(sites), dtype=np.int64)
    if isinstance(climate, RoseGrid):
        points = grid_points(rose_file, climate, project, table, sites)
        sites, kept = _sites_with_wind(project, sites, rose_file.name, points != OFF_GRID)
        points = points[kept]
    elif table.crs and table.speed is None:
        rose_file.warn("wind.crs has no effect without wind.speed or a grid of roses. Remove it.")
    raster_ms = None
    if table.speed is not None:
        name, raster_ms = mean_speeds_ms(project, table, sites)
        sites, kept = _sites_with_wind(project, sites, name, ~np.isnan(raster_ms))
        points, raster_ms = points[kept], raster_ms[kept]

    middle = int(np.abs(sites.lonlat - sites.lonlat.mean(axis=0)).sum(axis=1).argmin())
    wind = _site_winds(rose_file, climate, turbine, table, points=points, raster_ms=raster_ms, middle=middle)
    warnings = (
        *turbine_file.warnings,
        *rose_file.warnings,
        *turbine_doubts(turbine_file.name, turbine),
        *wind_doubts(rose_file.name, wind, table),
        *setting_doubts(table, turbine, has_own_yield=project.settings.sites.energy_mwh is not None),
    )
    return sites, replace(wind, warnings=warnings)


def _sites_with_wind(project: Project, sites: Points, name: str, has_wind: BoolArray) -> tuple[Points, IntArray]:
    """Drop the generated sites that a raster or a grid misses. The planner's own sites have to be on it."""
    missed = np.flatnonzero(~has_wind).tolist()
    cure = "Give a file that covers every site, or its CRS in wind.crs"
    if len(missed) == len(sites):
        raise InputError(f"{name} has no wind speed at any of the sites. {cure}.")
    is_own = named_sites(sites, project.settings.sites) | (project.settings.sites.file is not None)
    if own := [site for site in missed if is_own[site]]:
        raise InputError(f"{name} has no wind speed at {sites.named(own)}. {cure}, or leave those sites out.")
    if missed:
        warning = (
            f"{name} has no wind speed at {len(missed):,} of the {len(sites):,} generated sites, which are left out."
        )
        sites = without_sites(sites, missed)
        sites = replace(sites, layer=replace(sites.layer, warnings=(*sites.layer.warnings, warning)))
    return sites, np.flatnonzero(has_wind)


def _site_winds(
    file: File,
    climate: Rose | RoseGrid,
    turbine: Turbine,
    table: WindTable,
    *,
    points: IntArray,
    raster_ms: FloatArray | None,
    middle: int,
) -> Wind:
    """Give each site the yield of the rose at its point. The rose of the site `middle` stands for all in wakes."""
    mean_ms = np.empty(len(points))
    mean_mw = np.empty(len(points))
    for point in np.unique(points).tolist():
        given = climate.rose_at(point) if isinstance(climate, RoseGrid) else climate
        rose, to_hub = at_hub(file, given, table, turbine.hub_height_m)
        here = np.flatnonzero(points == point)
        factors = np.full(len(here), to_hub)
        if raster_ms is not None:
            factors *= raster_ms[here] / given.mean_speed_ms
        shares = rose.shares.sum(axis=0)
        mean_mw[here] = [turbine.power_mw.at(rose.speeds_ms * factor) @ shares for factor in factors]
        mean_ms[here] = rose.mean_speed_ms * factors
        if point == points[middle]:
            farm_rose, farm_sites, farm_factors = rose, here, factors
    speed_up = mean_ms / farm_rose.mean_speed_ms
    # Exactly, so that no rounding moves a bin at the cut-out beyond it.
    speed_up[farm_sites] = farm_factors
    turbulence = table.turbulence or farm_rose.turbulence or USUAL_TURBULENCE
    if table.wakes and not 0 < turbulence < 1:
        raise file.error(f"its turbulence intensity is {turbulence:g}. Give a share, such as 0.1 for 10%.")
    energy_mwh = mean_mw.clip(0) * HOURS_PER_YEAR * (1 - table.other_losses_pct / 100)
    return Wind(farm_rose, turbine, turbulence, speed_up, energy_mwh)
