"""Currents, losses and voltages at full output, by a backward and forward sweep over the radial network."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.model.cabling import Cabling
from windplan.routing.radial import Radial

_SWEEPS = 8


class Flow(NamedTuple):
    """By run. The rise is that of its far end over the substation, which is at nominal voltage."""

    current_a: FloatArray
    loss_kw: FloatArray
    voltage_rise_pct: FloatArray


def load_flow(radial: Radial, power_mw: FloatArray, ohms: np.ndarray, rules: Cabling) -> Flow:
    """Return the flow for the power of each terminal and the impedance of each run. Cable capacitance is left out."""
    apparent_mva = power_mw * complex(1, math.tan(math.acos(rules.power_factor)))
    voltage_kv = np.full(radial.nodes, complex(rules.voltage_kv))
    for _ in range(_SWEEPS):
        # With line voltages, this is the phase current times the square root of 3.
        current_ka = radial.carried(np.conj(apparent_mva / voltage_kv[: len(power_mw)]))
        voltage_kv = rules.voltage_kv + radial.accumulated(current_ka * ohms)
    rise_pct = 100 * (np.abs(voltage_kv[radial.start]) / rules.voltage_kv - 1) * radial.is_fed
    return Flow(1000 * np.abs(current_ka) / math.sqrt(3), 1000 * np.abs(current_ka) ** 2 * ohms.real, rise_pct)
