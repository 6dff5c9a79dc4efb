"""The sound at a project's receptors, as shares of what each allows. Sound energy adds up, and so do the shares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm import Farm
from windplan.farm.receptors import Receptors
from windplan.model.sound_sources import Turbines, neighbour_turbines, site_turbines
from windplan.noise.air import absorption_db_per_m
from windplan.noise.bands import energy_of, level_of
from windplan.noise.propagation import Conditions, Places, Sources, energies, total_energy
from windplan.project.noise_table import LOUDEST_DBA
from windplan.project.settings import Settings

_USUAL_LIMIT_DBA = (20.0, 70.0)
_HIGHEST_USUAL_RECEPTOR_M = 50.0


@dataclass(frozen=True, eq=False)
class Noise:
    """Its arrays are by listening point: one for a receptor that is a point, and several for an area."""

    receptors: Receptors
    listeners: Places
    limit_dba: FloatArray
    margin_db: float
    conditions: Conditions
    sites: Turbines
    neighbours: Turbines

    @property
    def receptor_xy(self) -> FloatArray:
        return self.listeners.xy

    @cached_property
    def allowed_energy(self) -> FloatArray:
        return energy_of(self.limit_dba - self.margin_db)

    @cached_property
    def room(self) -> FloatArray:
        """The share that the neighbours leave. It is negative where they alone are too loud."""
        return 1 - total_energy(self.neighbours.sources, self.listeners, self.conditions) / self.allowed_energy

    def shares_at(self, xy: FloatArray, receptors: IntArray | BoolArray | None = None) -> FloatArray:
        """Return by receptor and place the share that a turbine there would use, if it is like the first site's.

        Generated sites all have the same turbine.
        """
        like = self.sites.sources.only(np.zeros(len(xy), np.int64))
        hubs = Places(xy, self.receptors.ground_m(xy), like.hubs.height_m)
        return self.shares_of(Sources(hubs, like.bands_dba), receptors)

    def shares_of(self, sources: Sources, receptors: IntArray | BoolArray | None = None) -> FloatArray:
        """Return by receptor and source the share that it uses."""
        chosen = slice(None) if receptors is None else receptors
        shares = energies(sources, self.listeners.only(chosen), self.conditions)
        shares /= self.allowed_energy[chosen, None]
        return shares

    def used_by(self, built: BoolArray) -> FloatArray:
        """Return the share that some sites and the neighbours use together."""
        own = total_energy(self.sites.sources.only(built), self.listeners, self.conditions)
        return own / self.allowed_energy + 1 - self.room

    def level_dba(self, point: int, share: float) -> float:
        return float(level_of(share * self.allowed_energy[point]))

    def id_of(self, point: int) -> str:
        return self.receptors.ids[self.receptors.owner[point]]

    @property
    def warnings(self) -> Iterator[str]:
        yield from self.sites.warnings
        yield from self.neighbours.warnings
        least, most = _USUAL_LIMIT_DBA
        if self.limit_dba.min() < least:
            yield f"noise.limit_dba is only {self.limit_dba.min():g}. Is it in dB(A), such as 40, and not in pascals?"
        if self.limit_dba.min() > most:
            yield f"noise.limit_dba is {self.limit_dba.min():g}. Is it the level at a home, and not a sound power?"
        if (highest_m := self.listeners.height_m.max()) > _HIGHEST_USUAL_RECEPTOR_M:
            yield f"noise.receptor_height_m is {highest_m:g}. Is it in metres above the ground, and not above the sea?"


def noise_of(farm: Farm, settings: Settings) -> Noise | None:
    """Return the noise of a farm's sites, if the project has `[noise]`. It reads no file."""
    table, receptors = settings.noise, farm.receptors
    if table is None or receptors is None:
        return None
    limit_dba = receptors.layer.amounts(table.limit_dba, "noise.limit_dba")
    if limit_dba.max() > LOUDEST_DBA:
        raise InputError(
            f'noise.limit_dba is {limit_dba.max():g} for "{receptors.ids[limit_dba.argmax()]}". '
            f"Give a level of at most {LOUDEST_DBA:g} dB(A), such as 40."
        )
    height_m = receptors.layer.amounts(table.receptor_height_m, "noise.receptor_height_m")
    sites = site_turbines(farm, table)
    return Noise(
        receptors=receptors,
        listeners=Places(receptors.xy, receptors.ground_m(receptors.xy), height_m[receptors.owner]),
        limit_dba=limit_dba[receptors.owner],
        margin_db=table.margin_db,
        conditions=Conditions(absorption_db_per_m(table.temperature_c, table.humidity_pct), table.ground),
        sites=sites,
        neighbours=neighbour_turbines(farm, table, sites.sources, settings.wind.neighbours if settings.wind else None),
    )
