"""Noise as rows of the limits, and what is said of a home that is over its limit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.model.limits import SLACK, Row
from windplan.model.noise import Noise
from windplan.wording import listing

NOISE_KEY = "noise.limit_dba"
# Linear programs ignore smaller coefficients, which are 90 dB under the limit.
_LEAST_SHARE = 1e-9
_POINTS_AT_ONCE = 500
# Rows are first compared at about so many sites, which tells most pairs apart.
_SAMPLED_SITES = 24


@dataclass(frozen=True, eq=False)
class NoiseRow(Row):
    """The sites' shares of the sound energy that one point allows."""

    noise: Noise = field(kw_only=True)
    point: int = field(kw_only=True)

    @property
    def setting(self) -> str:
        return self.key

    def against(self, total: float) -> str:
        noise, point = self.noise, self.point
        level = _level_over_limit(noise, point, total + 1 - noise.room[point])
        return f'Too loud at "{noise.id_of(point)}": with it, the level there would be {level}.'


def noise_rows(noise: Noise) -> list[NoiseRow]:
    """Return a row for each point, but for those that any choice of sites keeps if it keeps the others."""
    points, shares = [], []
    for start in range(0, len(noise.room), _POINTS_AT_ONCE):
        some = np.arange(start, min(start + _POINTS_AT_ONCE, len(noise.room)))
        weights = noise.shares_of(noise.sites.sources, some)
        weights[weights < _LEAST_SHARE] = 0.0
        can_bind = weights.sum(axis=1) > noise.room[some]
        points.append(some[can_bind])
        shares.append(weights[can_bind])
    point, weights = np.concatenate(points), np.vstack(shares)
    room = noise.room[point]
    return [
        NoiseRow(NOISE_KEY, float(room[row]), weights[row].copy(), "of its sound", noise=noise, point=int(point[row]))
        for row in _not_implied(weights, room)
    ]


def _not_implied(weights: FloatArray, room: FloatArray) -> IntArray:
    """Return the rows that no other implies, tightest first.

    A row is implied by one in which every site takes at least as much of the room, as is a home by one in front of it.
    """
    if len(room) and room.min() < SLACK:
        return np.flatnonzero(room < SLACK)
    # With the slack, as that is what a row admits.
    taken = weights / (room + SLACK)[:, None]
    sample = taken[:, :: 1 + taken.shape[1] // _SAMPLED_SITES].copy()
    kept = []
    left = np.argsort(-taken.sum(axis=1), kind="stable")
    while len(left):
        row, left = left[0], left[1:]
        kept.append(row)
        is_implied = (sample[left] <= sample[row]).all(axis=1)
        is_implied[is_implied] = (taken[left[is_implied]] <= taken[row]).all(axis=1)
        left = left[~is_implied]
    return np.array(kept, np.int64)


def too_loud_points(noise: Noise, built: BoolArray) -> Iterator[tuple[int, str]]:
    """Yield the loudest point of each receptor that is over its limit, worst first, and its level in words."""
    used = noise.used_by(built)
    points = noise.receptors.loudest_points(used)
    points = points[used[points] > 1 + SLACK]
    for point in points[np.argsort(-used[points], kind="stable")].tolist():
        yield point, _level_over_limit(noise, point, used[point])


def loudest_turbines(noise: Noise, point: int, built: BoolArray) -> str:
    """Name the built sites and the neighbours that are heard at a point, loudest first, with their levels."""
    heard = []
    for turbines, chosen, title in (
        (noise.sites, np.flatnonzero(built), ""),
        (noise.neighbours, np.arange(len(noise.neighbours.ids)), "the neighbour "),
    ):
        (shares,) = noise.shares_of(turbines.sources.only(chosen), np.array([point]))
        heard += [(share, f'{title}"{turbines.ids[each]}"') for share, each in zip(shares, chosen, strict=True)]
    heard.sort(key=lambda each: -each[0])
    return listing([f"{name} ({noise.level_dba(point, share):.1f})" for share, name in heard])


def _level_over_limit(noise: Noise, point: int, share: float) -> str:
    """Round up, so that a level just over its limit does not read as equal to it."""
    level_dba, limit_dba = noise.level_dba(point, share), noise.limit_dba[point]
    level = f"{level_dba:.1f}"
    if level_dba - (limit_dba - noise.margin_db) < 0.1:
        level = f"{np.ceil(100 * level_dba) / 100:.2f}"
    margin = f" less a margin of {noise.margin_db:g} dB" if noise.margin_db else ""
    return f"{level} dB(A), over its limit of {limit_dba:g}{margin} ({NOISE_KEY})"
