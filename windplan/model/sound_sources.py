"""The turbines of a project and of its neighbours as sources of sound: where their hubs are, and how loud."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.fleet import refuse_missing_heights, towers_of
from windplan.farm.points import SAME_POSITION_M, Points
from windplan.noise.bands import energy_of, level_of, reference_bands_dba
from windplan.noise.propagation import Places, Sources
from windplan.project.noise_table import LOUDEST_DBA, NoiseTable
from windplan.project.wind_table import NeighboursTable
from windplan.reading.layer import as_text

_USUAL_POWER_DBA = (80.0, 120.0)
_USUAL_HUB_M = (10.0, 300.0)


class Turbines(NamedTuple):
    """Sources, their ids, and what was assumed or is doubted about them."""

    sources: Sources
    ids: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def site_turbines(farm: Farm, table: NoiseTable) -> Turbines:
    """Return the turbine that each site would have."""
    hub_m = _site_hubs_m(farm, table)
    bands_dba = _bands_dba(farm.sites, table.sound_power_dba, "noise.sound_power_dba")
    doubts = [*_power_doubts(bands_dba, "noise.sound_power_dba"), *_hub_doubts(hub_m, "noise.hub_height_m")]
    if farm.wind and np.ptp(farm.wind.sites.kind) and not isinstance(table.sound_power_dba, str):
        doubts.append("The sites' types of turbine all have one noise.sound_power_dba. If they differ, give a column.")
    return Turbines(Sources(_hubs(farm, farm.site_xy, hub_m), bands_dba), farm.sites.ids, tuple(doubts))


def _site_hubs_m(farm: Farm, table: NoiseTable) -> FloatArray:
    if table.hub_height_m is not None:
        return _amounts(farm.sites, table.hub_height_m, "noise.hub_height_m")
    if farm.wind is None or np.isnan(hub_m := farm.wind.sites.height_m).all():
        lacking = ", and [wind] gives none" if farm.wind else ""
        raise InputError(f"noise.hub_height_m is missing{lacking}. Add it: the sound comes from the hubs.")
    if (hub_m == hub_m[0]).all():
        return np.full(len(farm.sites), hub_m[0])
    refuse_missing_heights(farm.sites, hub_m, "sites")
    return hub_m


def neighbour_turbines(farm: Farm, table: NoiseTable, own: Sources, of_wind: NeighboursTable | None) -> Turbines:
    """Return the turbines of other farms. Where the project does not describe them, they are like its own."""
    assert farm.receptors is not None
    points = farm.receptors.neighbours or farm.neighbours
    if points is None:
        return Turbines(own.only(np.empty(0, np.int64)), ())
    xy = farm.frame.to_local(points.lonlat)
    warnings = list(_counted_twice(farm, points, xy))

    key = "noise.neighbour_sound_power_dba"
    if table.neighbour_sound_power_dba is not None:
        bands_dba = _bands_dba(points, table.neighbour_sound_power_dba, key)
        warnings += _power_doubts(bands_dba, key)
    else:
        bands_dba = _like_own(own.bands_dba, points, key)
        total_dba = level_of(energy_of(bands_dba[0]).sum())
        warnings.append(
            f"The neighbours are taken to be as loud as the farm's turbines, {total_dba:.1f} dB(A). Set {key}."
        )

    key = "noise.neighbour_hub_height_m"
    if table.neighbour_hub_height_m is not None:
        hub_m = _amounts(points, table.neighbour_hub_height_m, key)
        warnings += _hub_doubts(hub_m, key)
    elif points is farm.neighbours and farm.wind and of_wind and (of_wind.turbine or of_wind.hub_height_m):
        hub_m = towers_of(points, farm.wind.types, "wind.neighbours", of_wind.turbine, of_wind.hub_height_m).height_m
        refuse_missing_heights(points, hub_m, "wind.neighbours")
    else:
        hub_m = _like_own(own.hubs.height_m, points, key)
    return Turbines(Sources(_hubs(farm, xy, hub_m), bands_dba), points.ids, tuple(warnings))


def _hubs(farm: Farm, xy: FloatArray, hub_m: FloatArray) -> Places:
    assert farm.receptors is not None
    return Places(xy, farm.receptors.ground_m(xy), hub_m)


def _like_own(values: FloatArray, neighbours: Points, key: str) -> FloatArray:
    if (values != values[0]).any():
        raise InputError(
            f"{key} is missing, and the sites differ, so {neighbours.layer.name} cannot take after them. Add it."
        )
    return np.repeat(values[:1], len(neighbours), axis=0)


def _amounts(points: Points, setting: float | str, key: str) -> FloatArray:
    """Return a number above 0 for each turbine."""
    if not isinstance(setting, str):
        if setting == 0:
            raise InputError(f"{key} is 0. Give a number above that.")
        return np.full(len(points), setting)
    is_empty = as_text(points.layer.column(setting, key)) == ""
    values = points.layer.amounts(setting, key, needed=~is_empty)
    if len(lacking := np.flatnonzero(~(values > 0))):
        cure = "Enter it for every turbine"
        if points.standing is not None and points.standing["is_added"][lacking].any():
            cure = "Add the turbines that stand to the file, each with its value"
        raise InputError(f'{points.layer.name}: "{setting}" ({key}) is empty or 0 for {points.named(lacking)}. {cure}.')
    return values


def _bands_dba(points: Points, setting: float | str | list[float], key: str) -> FloatArray:
    if isinstance(setting, list):
        return np.tile(setting, (len(points), 1))
    total_dba = _amounts(points, setting, key)
    if total_dba.max() > LOUDEST_DBA:
        raise InputError(
            f'{points.layer.name}: "{setting}" ({key}) is {total_dba.max():g} for '
            f"{points.named([int(total_dba.argmax())])}. Give the sound power in dB(A), such as 105."
        )
    return reference_bands_dba(total_dba)


def _power_doubts(bands_dba: FloatArray, key: str) -> Iterator[str]:
    total_dba = level_of(energy_of(bands_dba).sum(axis=1))
    if total_dba.min() < _USUAL_POWER_DBA[0]:
        yield (
            f"{key} is only {total_dba.min():.4g}. Is it the turbine's sound power in dB(A), such as 105, and not a "
            "level at some distance, or in watts or pascals?"
        )
    elif total_dba.max() > _USUAL_POWER_DBA[1]:
        yield f"{key} comes to {total_dba.max():.4g}. Is it in dB(A), and for one turbine?"
    elif bands_dba[0].argmax() == 0:
        yield f"No band of {key} is louder than that of 63 Hz. Are they A-weighted?"


def _hub_doubts(hub_m: FloatArray, key: str) -> Iterator[str]:
    if len(odd := hub_m[(hub_m < _USUAL_HUB_M[0]) | (hub_m > _USUAL_HUB_M[1])]):
        yield f"{key} is {odd[0]:g}. Is it in metres above the ground?"


def _counted_twice(farm: Farm, neighbours: Points, xy: FloatArray) -> Iterator[str]:
    standing_xy = farm.site_xy[farm.standing_sites]
    apart_m = np.linalg.norm(xy[:, None] - standing_xy, axis=2).min(axis=1, initial=np.inf)
    if len(twice := np.flatnonzero(apart_m < SAME_POSITION_M)):
        yield (
            f"{neighbours.layer.name}: [existing] has {neighbours.named(twice)} too, so that sound counts twice. "
            "Take what stands out of the neighbours."
        )
