"""Read `[wind]` into each site's wind and yield."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm.points import Points, frame_for
from windplan.farm.rasters import load_raster
from windplan.project import Project
from windplan.project.wind_table import WindTable
from windplan.reading.rasters import raster_source
from windplan.wind.files import TEXT_SUFFIXES, YAML_SUFFIXES, File
from windplan.wind.resource import Wind, require_py_wake
from windplan.wind.rose import MEAN_SPEED_RANGE_MS, Rose, read_rose
from windplan.wind.turbine import Turbine, read_turbine

HOURS_PER_YEAR = 8760
USUAL_TURBULENCE = 0.1
LOWEST_USUAL_CUT_OUT_MS = 18.0


def read_wind(project: Project, sites: Points) -> Wind | None:
    """Read the files of `[wind]`, if the project has that table."""
    table = project.settings.wind
    if table is None:
        return None
    if table.wakes:
        require_py_wake()
    rose_file = File.read(table.rose, "wind.rose", project.folder, (*TEXT_SUFFIXES, *YAML_SUFFIXES))
    turbine_file = File.read(table.turbine, "wind.turbine", project.folder, (*TEXT_SUFFIXES, *YAML_SUFFIXES, ".wtg"))
    rose, turbine = read_rose(rose_file), read_turbine(turbine_file, table)
    turbulence = table.turbulence or rose.turbulence or USUAL_TURBULENCE
    if turbulence >= 1:
        raise rose_file.error(f"its turbulence_intensity is {turbulence:g}. Give a share, such as 0.1 for 10%.")

    to_hub, warnings = _to_hub(table, rose, turbine, rose_file.name)
    speed_up = np.full(len(sites), to_hub)
    if table.speed is not None:
        speed_up *= _mean_speeds_ms(project, table, sites) / rose.mean_speed_ms
    if (last_ms := turbine.power_mw.speeds_ms[-1]) < LOWEST_USUAL_CUT_OUT_MS:
        warnings.append(f"{turbine_file.name}: its curve ends at {last_ms:g} m/s, so stronger wind yields nothing.")
    shares = rose.shares.sum(axis=0)
    mean_mw = np.array([turbine.power_mw.at(rose.speeds_ms * factor) @ shares for factor in speed_up])
    energy_mwh = mean_mw * HOURS_PER_YEAR * (1 - table.other_losses_pct / 100)
    return Wind(rose, turbine, turbulence, speed_up, energy_mwh, (*turbine.warnings, *warnings))


def _to_hub(table: WindTable, rose: Rose, turbine: Turbine, rose_name: str) -> tuple[float, list[str]]:
    """Return the factor, by the power law, from the speeds given to those at the hub, and any warning."""
    height_m, shear = table.height_m, table.shear
    if height_m is None and table.speed is None:
        height_m, shear = rose.height_m, rose.shear
    if height_m is None or height_m == turbine.hub_height_m:
        return 1.0, []
    if shear is None or shear >= 1:
        return 1.0, [f"{rose_name}: its wind at {height_m:g} m is taken for the hub's. Set wind.height_m and shear."]
    if not turbine.hub_height_m:
        raise InputError(f"the wind at {height_m:g} m cannot be carried to a hub of no height. Set wind.hub_height_m.")
    return (turbine.hub_height_m / height_m) ** shear, []


def _mean_speeds_ms(project: Project, table: WindTable, sites: Points) -> FloatArray:
    source = raster_source(table.speed, table.crs, "wind.speed", project)
    frame = frame_for(sites, replace(sites, ids=sites.ids[:1], lonlat=sites.lonlat[:1]))
    xy = frame.to_local(sites.lonlat)
    area = shapely.multipoints(xy).envelope.buffer(500)
    raster = load_raster(replace(source, key="wind"), frame, area, xy, smooth=True)
    # Some rasters mark a gap with 0 or -9999 and do not say so.
    raster = replace(raster, values=np.where(raster.values > 0, raster.values, np.nan))
    speeds_ms = raster.at(xy, smooth=True)
    speeds_ms = np.where(np.isnan(speeds_ms), raster.at(xy), speeds_ms)
    if len(missed := np.flatnonzero(np.isnan(speeds_ms))):
        raise InputError(
            f"{source.name} has no wind speed at {sites.named(missed.tolist())}. "
            "Give a raster that covers every site, check its CRS, or leave those sites out."
        )
    if (wrong := (speeds_ms < MEAN_SPEED_RANGE_MS[0]) | (speeds_ms > MEAN_SPEED_RANGE_MS[1])).any():
        first = int(wrong.argmax())
        raise InputError(
            f"{source.name} reads {speeds_ms[first]:.4g} at {sites.named([first])}. Give mean wind speeds in m/s."
        )
    return speeds_ms
