"""The shape of the ground that a turbine keeps free of others: a circle, or an ellipse along the prevailing wind."""

from __future__ import annotations

import math

import numpy as np

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.project.settings import LimitsTable

# Sectors narrower than this are added up with those beside them, so that no chance peak decides.
_SECTOR_DEG = 30.0


def prevailing_deg(table: LimitsTable, farm: Farm) -> float | None:
    """Return the bearing of the ellipse, if there is one. The rose's is where the wind most often comes from."""
    if table.min_spacing_along_m is None:
        return None
    if table.prevailing_deg is not None:
        return table.prevailing_deg
    assert farm.wind is not None, "the settings refuse an ellipse with neither"
    rose = farm.wind.rose
    apart_deg = np.abs((rose.directions_deg[:, None] - rose.directions_deg + 180) % 360 - 180)
    often = (1 - apart_deg / _SECTOR_DEG).clip(0) @ rose.shares.sum(axis=1)
    return float(rose.directions_deg[often.round(12).argmax()])


def stretch_of(across_m: float, along_m: float, bearing_deg: float) -> FloatArray:
    """Return the matrix that makes an ellipse, with its axis `along_m` on a bearing, a circle of radius `across_m`."""
    axis = np.array([math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))])
    return np.eye(2) + (across_m / along_m - 1) * np.outer(axis, axis)
