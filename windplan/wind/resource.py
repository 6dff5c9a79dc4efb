"""The wind at each site, and the turbine that stands in it."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.wind.rose import Rose
from windplan.wind.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Wind:
    """Numbers alone, so that it can be sent to another machine."""

    rose: Rose
    turbine: Turbine
    turbulence: float
    speed_up: FloatArray
    """Each site's speeds at the hub, over those of the rose."""
    energy_mwh: FloatArray
    """Each site's yield in a year, before wakes."""
    warnings: tuple[str, ...] = ()


def require_py_wake() -> None:
    """Say how to install PyWake where it is missing. It is slow to import, so it is only looked for."""
    if find_spec("py_wake") is None:
        raise InputError(
            'wakes need PyWake. Install it, from a clone of windplan, with: pip install ".[wake]" '
            "Or set wakes = false under [wind], to plan without them."
        )
