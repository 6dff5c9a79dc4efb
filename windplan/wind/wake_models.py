"""The table of wake models that `wind.wake_model` chooses from. Each is PyWake's, and imports it when it is built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# The growth of a wake with the ambient turbulence, as in PyWake's Niayifar_PorteAgel_2016.
GROWTH_PER_TURBULENCE, LEAST_GROWTH = 0.3837, 0.003678


@dataclass(frozen=True)
class Recipe:
    """One wake model, and what the code round it has to know of it."""

    title: str
    build: Callable[[Any, Any, float], Any]
    """From PyWake's site and turbines, and the ambient turbulence."""
    exponent: int
    """1 where deficits add linearly, and 2 for a root sum of squares."""
    uses_turbulence: bool = True
    needs_hub_height: bool = False
    needs_h5py: bool = False
    spreads_sectors: bool = True
    """Whether the wind blows from all over each sector, or only from its middle."""
    fixed_thrust: float | None = None


def _bastankhah(site: Any, turbines: Any, turbulence: float) -> Any:
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014

    return Bastankhah_PorteAgel_2014(site, turbines, k=GROWTH_PER_TURBULENCE * turbulence + LEAST_GROWTH)


def _niayifar(site: Any, turbines: Any, _turbulence: float) -> Any:
    from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016

    return Niayifar_PorteAgel_2016(site, turbines)


def _jensen(site: Any, turbines: Any, _turbulence: float) -> Any:
    from py_wake.literature.noj import Jensen_1983

    return Jensen_1983(site, turbines)


def _turbopark(site: Any, turbines: Any, _turbulence: float) -> Any:
    from py_wake.literature.turbopark import Nygaard_2022

    return Nygaard_2022(site, turbines)


def _iea37(site: Any, turbines: Any, _turbulence: float) -> Any:
    from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind

    return PropagateDownwind(site, turbines, IEA37SimpleBastankhahGaussianDeficit(), superpositionModel=SquaredSum())


WAKE_MODELS = {
    "bastankhah": Recipe("Bastankhah and Porté-Agel (2014)", _bastankhah, exponent=1),
    "niayifar": Recipe("Niayifar and Porté-Agel (2016)", _niayifar, exponent=1, needs_h5py=True),
    "jensen": Recipe("Jensen (1983)", _jensen, exponent=2, uses_turbulence=False),
    # Its wakes are mirrored in the ground.
    "turbopark": Recipe("TurbOPark (Nygaard, 2022)", _turbopark, exponent=2, needs_hub_height=True, needs_h5py=True),
    "iea37": Recipe(
        "IEA Wind Task 37's case studies",
        _iea37,
        exponent=2,
        uses_turbulence=False,
        spreads_sectors=False,
        fixed_thrust=8 / 9,
    ),
}
