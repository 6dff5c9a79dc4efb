"""Read `[wind]` into each site's wind, turbine and yield."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.fleet import Towers, read_types, refuse_missing_heights, towers_of
from windplan.farm.frame import LocalFrame
from windplan.farm.lattice_sites import without_sites
from windplan.farm.neighbours import KEY as NEIGHBOURS
from windplan.farm.points import Points
from windplan.farm.site_winds import COVER_CURE, WindFiles, WindMap, no_wind_at_all
from windplan.farm.what_ifs import named_sites
from windplan.project import Project
from windplan.project.wind_table import WindTable
from windplan.wind.doubts import setting_doubts, wind_doubts
from windplan.wind.inflow import Inflow
from windplan.wind.resource import Hubs, Usual, Wind, require_py_wake
from windplan.wind.turbine import Turbine
from windplan.wind.wake_models import WAKE_MODELS

USUAL_TURBULENCE = 0.1
# The full model's time grows with the square of all the turbines.
MOST_WAKE_NEIGHBOURS = 300
_NO_TOWERS = Towers(np.empty(0, np.int64), np.empty(0), ())


def read_wind(project: Project, sites: Points, neighbours: Points | None = None) -> tuple[Points, Wind | None]:
    """Read the files of `[wind]`, if the project has that table. Return the sites that have wind, and that wind."""
    settings = project.settings
    table = settings.wind
    if table is None:
        return sites, None
    if table.wakes:
        require_py_wake()
        if WAKE_MODELS[table.wake_model].needs_h5py and find_spec("h5py") is None:
            raise InputError(f'wind.wake_model = "{table.wake_model}" needs h5py. Install it with: pip install h5py')
    types, type_warnings = read_types(project, table)
    own, others = _towers(project, table, types, sites, neighbours)
    usual_kind = int(np.bincount(own.kind).argmax())
    usual_m = float(np.nan_to_num(np.quantile(own.height_m[own.kind == usual_kind], 0.5, method="lower"))) or None
    files = WindFiles(project, table, sites, usual_m)
    rose, usual_map = files.rose, files.at_height(usual_m)

    for name, wind_map in _coverage(files, usual_map):
        sites, kept = _sites_with_wind(project, sites, name, wind_map(sites.lonlat)[1])
        own = own._replace(kind=own.kind[kept], height_m=own.height_m[kept])
    hubs = Hubs(sites.lonlat, own.kind, own.height_m, _inflow(files, sites.lonlat, own.height_m))
    casting = hubs.subset(np.empty(0, np.int64))
    if neighbours and table.wakes:
        casting = _neighbours_hubs(files, usual_map, sites, neighbours, others)

    turbulence = table.turbulence or rose.turbulence or USUAL_TURBULENCE
    if table.wakes and not 0 < turbulence < 1:
        raise files.file.error(f"its turbulence intensity is {turbulence:g}. Give a share, such as 0.1 for 10%.")
    wind = Wind.of(
        hubs,
        rose=rose,
        types=types,
        usual=Usual(usual_kind, usual_m, usual_map),
        neighbours=casting,
        turbulence=turbulence,
        wake_model=table.wake_model,
        other_losses_pct=table.other_losses_pct,
    )
    warnings = (
        *type_warnings,
        *own.warnings,
        *others.warnings,
        *files.file.warnings,
        *wind_doubts(files.file.name, wind, table),
        *setting_doubts(
            table,
            types[0],
            has_own_yield=settings.sites.energy_mwh is not None,
            has_rotors_inside=settings.sites.rotor_inside,
        ),
        *_idle_types(project, table),
        *_neighbours_left_out(table, neighbours),
    )
    return sites, replace(wind, warnings=tuple(dict.fromkeys(warnings)))


def _towers(
    project: Project, table: WindTable, types: tuple[Turbine, ...], sites: Points, neighbours: Points | None
) -> tuple[Towers, Towers]:
    """Return the turbines of the sites and of the neighbours. Either all that meet have a hub height, or none."""
    own_table = project.settings.sites
    own, others = towers_of(sites, types, "sites", own_table.turbine, own_table.hub_height_m), _NO_TOWERS
    if neighbours and table.neighbours and table.wakes:
        others = towers_of(neighbours, types, NEIGHBOURS, table.neighbours.turbine, table.neighbours.hub_height_m)
    kind, height_m = np.append(own.kind, others.kind), np.append(own.height_m, others.height_m)
    if np.isfinite(height_m).any() or (table.wakes and np.ptp(kind)):
        refuse_missing_heights(sites, own.height_m, "sites")
        if neighbours:
            refuse_missing_heights(neighbours, others.height_m, NEIGHBOURS)
    elif table.wakes and WAKE_MODELS[table.wake_model].needs_hub_height:
        raise InputError(f'wind.wake_model = "{table.wake_model}" needs the height of the hubs. Set wind.hub_height_m.')
    return own, others


def _coverage(files: WindFiles, wind_map: WindMap) -> Iterator[tuple[str, WindMap]]:
    """Yield the name of each file that may miss a site, with the wind as far as that file goes."""
    yield files.file.name, replace(wind_map, raster=None)
    if files.raster is not None:
        yield files.raster.name, wind_map


def _sites_with_wind(project: Project, sites: Points, name: str, has_wind: BoolArray) -> tuple[Points, IntArray]:
    """Drop the generated sites that a raster or a grid misses. The planner's own sites have to be on it."""
    missed = np.flatnonzero(~has_wind).tolist()
    if len(missed) == len(sites):
        raise no_wind_at_all(name)
    is_own = named_sites(sites, project.settings.sites) | (project.settings.sites.file is not None)
    if own := [site for site in missed if is_own[site]]:
        raise InputError(f"{name} has no wind speed at {sites.named(own)}. {COVER_CURE}, or leave those sites out.")
    if missed:
        warning = (
            f"{name} has no wind speed at {len(missed):,} of the {len(sites):,} generated sites, which are left out."
        )
        sites = without_sites(sites, missed)
        sites = replace(sites, layer=replace(sites.layer, warnings=(*sites.layer.warnings, warning)))
    return sites, np.flatnonzero(has_wind)


def _inflow(files: WindFiles, lonlat: FloatArray, height_m: FloatArray) -> Inflow:
    """Return the wind at some hubs, each at its own height."""
    heights_m, level = np.unique(np.nan_to_num(height_m), return_inverse=True)
    parts = []
    for number, each_m in enumerate(heights_m.tolist()):
        places = lonlat[level == number]
        parts.append(files.at_height(each_m or None, places)(places)[0])
    if len(parts) == 1:
        return parts[0]
    return Inflow.joined(parts).subset(np.argsort(np.argsort(level, kind="stable")))


def _neighbours_hubs(files: WindFiles, wind_map: WindMap, sites: Points, neighbours: Points, towers: Towers) -> Hubs:
    """Return the nearest neighbours. One that a grid or a raster misses has the wind above the site nearest to it."""
    frame = LocalFrame.around(sites.lonlat)
    apart_m, nearest = KDTree(frame.to_local(sites.lonlat)).query(frame.to_local(neighbours.lonlat))
    kept = np.sort(np.argsort(apart_m, kind="stable")[:MOST_WAKE_NEIGHBOURS])
    lonlat, height_m = neighbours.lonlat[kept], towers.height_m[kept]
    read_at = np.where(wind_map(lonlat)[1][:, None], lonlat, sites.lonlat[nearest[kept]])
    return Hubs(lonlat, towers.kind[kept], height_m, _inflow(files, read_at, height_m))


def _idle_types(project: Project, table: WindTable) -> Iterator[str]:
    if table.types and project.settings.sites.turbine is None and not (table.neighbours and table.neighbours.turbine):
        yield "[[wind.types]] has no effect without sites.turbine or wind.neighbours.turbine, which choose among them."


def _neighbours_left_out(table: WindTable, neighbours: Points | None) -> Iterator[str]:
    if neighbours and not table.wakes:
        yield "wind.neighbours has no effect on the yields while wind.wakes is false."
    elif neighbours and len(neighbours) > MOST_WAKE_NEIGHBOURS:
        yield (
            f"{neighbours.layer.name}: of its {len(neighbours):,} turbines, only the {MOST_WAKE_NEIGHBOURS} nearest to "
            "the sites cast wakes."
        )
