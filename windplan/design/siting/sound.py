"""The fast model of the sound at homes, and its correction by the full one."""

from __future__ import annotations

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.design.siting.annealing import BREACH_ALLOWED, SPARE
from windplan.design.siting.fields import Grid, uniform
from windplan.design.siting.problem import Sound
from windplan.model.basis import Basis
from windplan.model.noise import Noise
from windplan.model.noise_limits import NoiseRow

_POINTS = 3_000


def sound_of(basis: Basis, polygon: shapely.Geometry, stays: BoolArray) -> Sound:
    """Return the sound at the points that can bind on the lattice, beside that of the turbines that stay."""
    points = np.array([row.point for row in basis.limits.rows if isinstance(row, NoiseRow)], np.int64)
    if basis.noise is None or not len(points):
        return Sound(points, np.empty((0, 2)), uniform(np.empty(0)), np.empty(0))
    return _heard_at(basis.noise, polygon, points, 1 - basis.noise.used_by(stays)[points] - SPARE)


def corrected(sound: Sound, noise: Noise, polygon: shapely.Geometry, stays: BoolArray, xy: FloatArray) -> Sound | None:
    """Return a model with less room wherever some turbines are too loud by the full one, or None if nowhere."""
    room = 1 - noise.used_by(stays)
    excess = noise.shares_at(xy).sum(axis=1) - room + BREACH_ALLOWED / 2
    if (excess <= 0).all():
        return None
    room -= SPARE
    room[sound.points] = sound.room - np.where(excess > 0, 2 * excess + SPARE, 0.0)[sound.points]
    points = np.union1d(sound.points, np.flatnonzero(excess > 0))
    return _heard_at(noise, polygon, points, room[points])


def _heard_at(noise: Noise, polygon: shapely.Geometry, points: IntArray, room: FloatArray) -> Sound:
    grid, xy = Grid.over(polygon, _POINTS), noise.receptor_xy[points]
    apart_m2 = ((grid.xy[:, None] - xy) ** 2).sum(axis=2) + 1
    return Sound(points, xy, grid.field(noise.shares_at(grid.xy, points).T * apart_m2), room)
