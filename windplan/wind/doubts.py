"""Warnings on wind that can be read, but is likely not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from windplan.project.wind_table import WindTable
from windplan.wind.resource import Wind
from windplan.wind.turbine import Turbine
from windplan.wind.wake_models import WAKE_MODELS

_USUAL_MEAN_MS = (3.0, 13.0)
_USUAL_TURBULENCE = (0.02, 0.35)
_USUAL_W_PER_M2 = (120.0, 750.0)
_LOWEST_CUT_OUT_MS, _USUAL_CUT_OUT_MS, _HIGHEST_CUT_OUT_MS = 18.0, 25.0, 40.0
HIGHEST_HUB_M, _HIGHEST_MAST_M = 220.0, 300.0
_MOST_SHEAR = 0.6
_LEAST_LOSSES_PCT = 0.5


def turbine_doubts(name: str, turbine: Turbine) -> Iterator[str]:
    """Point out a curve that ends early, and sizes that look like another unit."""
    speeds_ms, power_mw = turbine.power_mw
    last_ms = speeds_ms[-1]
    # A measured curve ends at the mean speed of its last full bin, and a maker's at a round cut-out.
    is_measured = power_mw[-1] > 0 and last_ms < _USUAL_CUT_OUT_MS and last_ms % 0.5 != 0
    if last_ms < _LOWEST_CUT_OUT_MS or is_measured:
        yield f"{name}: its curve ends at {last_ms:g} m/s, so stronger wind yields nothing. Extend it to the cut-out."
    if (running_ms := speeds_ms[power_mw > 0][-1]) > _HIGHEST_CUT_OUT_MS:
        yield f"{name}: it still runs at {running_ms:g} m/s. Are its speeds in km/h, knots or mph?"
    if turbine.diameter_m:
        w_per_m2 = turbine.rated_mw * 4e6 / np.pi / turbine.diameter_m**2
        if not _USUAL_W_PER_M2[0] <= w_per_m2 <= _USUAL_W_PER_M2[1]:
            yield f"A rotor of {turbine.diameter_m:g} m is unusual for {turbine.rated_mw:g} MW. Is it the diameter?"
    if turbine.hub_height_m and not (turbine.diameter_m or 0.0) / 2 < turbine.hub_height_m <= HIGHEST_HUB_M:
        yield f"A hub height of {turbine.hub_height_m:g} m is unusual for {name}. Is it in metres above the ground?"


def wind_doubts(name: str, wind: Wind, table: WindTable) -> Iterator[str]:
    """Point out a climate that few wind farms have."""
    mean_ms = wind.sites.inflow.overall_mean_ms.mean()
    height_m = table.height_m or wind.rose.height_m
    turbulence = wind.turbulence
    if mean_ms > _USUAL_MEAN_MS[1]:
        yield f"{name}: the mean wind at the hub is {mean_ms:.1f} m/s, which is rare. Is it in km/h, knots or mph?"
    if mean_ms < _USUAL_MEAN_MS[0]:
        yield f"{name}: the mean wind at the hub is only {mean_ms:.1f} m/s. Check its unit and its height."
    if height_m and height_m > _HIGHEST_MAST_M:
        yield f"{name}: its wind is given at {height_m:g} m. Is that in feet, or above the sea? Set wind.height_m."
    has_profile = table.height_m or (wind.rose.height_m and table.speed is None)
    if np.ptp(wind.sites.height_m) > 0 and not has_profile:
        yield f"{name}: hubs of all heights have the same wind. Set wind.height_m and wind.shear to carry it to each."
    if table.wakes and not _USUAL_TURBULENCE[0] <= turbulence <= _USUAL_TURBULENCE[1]:
        yield f"A turbulence of {turbulence:g} is {turbulence:.1%}, which is unusual. It is a share: 0.1 for 10%."


def setting_doubts(
    table: WindTable, turbine: Turbine, *, has_own_yield: bool, has_rotors_inside: bool
) -> Iterator[str]:
    """Point out keys in a likely wrong unit, and those that another key has switched off.

    The latter are not refused, since a scenario may switch them on.
    """
    if 0 < table.other_losses_pct < _LEAST_LOSSES_PCT:
        yield f"wind.other_losses_pct is only {table.other_losses_pct:g}%. It is in percent: 10 for a tenth."
    if table.shear is not None and table.shear > _MOST_SHEAR:
        yield f"wind.shear is {table.shear:g}, which is unusual. It is the power law's exponent, often 0.1 to 0.3."
    if table.turbulence is not None and not table.wakes:
        yield "wind.turbulence has no effect while wind.wakes is false."
    if table.turbulence is not None and table.wakes and not WAKE_MODELS[table.wake_model].uses_turbulence:
        yield f'wind.turbulence has no effect on wind.wake_model = "{table.wake_model}".'
    if table.keys_given(["wake_model"]) and not table.wakes:
        yield "wind.wake_model has no effect while wind.wakes is false."
    if table.rotor_diameter_m is not None and not (table.wakes or turbine.is_from_cp or has_rotors_inside):
        yield "wind.rotor_diameter_m has no effect while wind.wakes is false."
    if has_own_yield and table.other_losses_pct:
        yield "wind.other_losses_pct is not taken from sites.energy_mwh. Take it off that yield yourself."
    if has_own_yield and not table.wakes:
        yield "wind.rose has no effect beside sites.energy_mwh while wind.wakes is false."
