"""Wind roses, and how one is made of Weibull sectors, of bins or of records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.wind.files import File

FEWEST_SECTORS, MOST_SECTORS, MOST_SPEEDS = 4, 720, 1000
MEAN_SPEED_RANGE_MS = (1.0, 25.0)
_WEIBULL_EDGES_MS = np.linspace(0, 60, 601)
WEIBULL_SPEEDS_MS = (_WEIBULL_EDGES_MS[1:] + _WEIBULL_EDGES_MS[:-1]) / 2
SHAPE_RANGE, _MOST_SCALE_MS = (0.5, 6.0), 30.0
_STEPS_PER_MS = 10
_RECORD_SECTORS = 36
# Frequencies come as shares, percent, per mille or hours of a year.
_WHOLES = np.array([1.0, 100.0, 1000.0, 8760.0])
# Within this of the whole they were rounded. Down to the least share, calms were left out.
_ROUNDING, _LEAST_SHARE = 0.02, 0.8


@dataclass(frozen=True, eq=False)
class Rose:
    """How often the wind blows from each of some equal sectors, at each of some speeds."""

    directions_deg: FloatArray
    """The middles of the sectors, rising, clockwise from north."""
    speeds_ms: FloatArray
    shares: FloatArray
    """By sector and speed. They add up to 1."""
    turbulence: float | None = None
    height_m: float | None = None
    shear: FloatArray | None = None
    """The exponent of the power law in each sector."""
    shape: FloatArray | None = None
    """Weibull's k in each sector, if the speeds follow one."""

    @property
    def mean_speed_ms(self) -> float:
        return float(self.shares.sum(axis=0) @ self.speeds_ms)

    @cached_property
    def within_sectors(self) -> FloatArray:
        """By sector, the shares of its own time. One with no wind has the speeds of the whole rose."""
        shares = np.where(self.shares.any(axis=1, keepdims=True), self.shares, self.shares.sum(axis=0))
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    @cached_property
    def sector_means_ms(self) -> FloatArray:
        """They are above 0 even in a sector of calms, so that speeds can be told as a factor on them."""
        return np.asarray((self.within_sectors @ self.speeds_ms).clip(1e-6))

    def scaled(self, factors: FloatArray) -> Rose:
        """Return the rose with each sector's speeds times its own factor."""
        sectors = np.repeat(np.arange(len(factors)), len(self.speeds_ms))
        speeds_ms = np.outer(factors, self.speeds_ms).ravel()
        steps_ms, shares = _on_steps(sectors, speeds_ms, self.shares.ravel(), len(factors))
        return replace(self, speeds_ms=steps_ms, shares=shares)


@dataclass(frozen=True, eq=False)
class RoseGrid:
    """A record for each of several points and heights. Only those asked for are read, as there may be millions."""

    xy: FloatArray
    heights_m: FloatArray
    """0 where the file states none."""
    rose_at: Callable[[int], Rose]
    weibulls_at: Callable[[IntArray], tuple[FloatArray, FloatArray, FloatArray]] | None = None
    """A quicker way to many records: the frequency and Weibull's A and k, by record and sector."""

    def record_at(self, xy: FloatArray, height_m: float | None) -> int:
        """Return the record of a point that is nearest to a height, or else its highest."""
        records = np.flatnonzero((self.xy == xy).all(axis=1))
        heights_m = self.heights_m[records]
        return int(records[np.abs(heights_m - height_m).argmin() if height_m else heights_m.argmax()])


def weibull_rose(
    file: File, directions_deg: FloatArray, frequency: FloatArray, scale_ms: FloatArray, shape: FloatArray
) -> Rose:
    """Return the rose of sectors with Weibull's A and k."""
    check_extent(file, directions_deg, _WEIBULL_EDGES_MS)
    blows = frequency > 0
    if (wrong := blows & ~_is_weibull(scale_ms, shape)).any():
        at = int(wrong.argmax())
        raise file.error(
            f"the sector at {directions_deg[at]:g}° has A = {scale_ms[at]:g} and k = {shape[at]:g}. "
            "Give A in m/s, up to 30, and k from 0.5 to 6."
        )
    scale_ms = np.where(blows, scale_ms, 1.0)
    shape = np.where(blows, shape, 1.0)
    return binned_rose(file, directions_deg, WEIBULL_SPEEDS_MS, frequency[:, None] * weibull_shares(scale_ms, shape))


def weibull_shares(scale_ms: FloatArray, shape: FloatArray) -> FloatArray:
    """Return for each A and k the share of the time in each bin of WEIBULL_SPEEDS_MS."""
    within = -np.diff(np.exp(-((_WEIBULL_EDGES_MS / scale_ms[:, None]) ** shape[:, None])))
    return np.asarray(within / within.sum(axis=1, keepdims=True))


def sound_weibulls(
    frequency: FloatArray, scale_ms: FloatArray, shape: FloatArray
) -> tuple[BoolArray, FloatArray, FloatArray, FloatArray]:
    """Mark the records that `weibull_rose` accepts, and return their frequencies as shares, and their A and k."""
    total, blows = frequency.sum(axis=1), frequency > 0
    shares = total[:, None] / _WHOLES
    share = shares[np.arange(len(total)), np.abs(shares - 1).argmin(axis=1)]
    is_sound = (share >= _LEAST_SHARE) & (share <= 1 + _ROUNDING)
    is_sound &= ((frequency == 0) | (blows & _is_weibull(scale_ms, shape))).all(axis=1)
    own = frequency[is_sound] / total[is_sound, None]
    # A sector with no wind may have any A and k. It gets the record's own means, as they are interpolated too.
    scale_ms, shape = (
        np.where(blows[is_sound], values, (own * values).sum(axis=1, keepdims=True))
        for values in (scale_ms[is_sound], shape[is_sound])
    )
    return is_sound, own * np.where(share >= 1 - _ROUNDING, 1.0, share)[is_sound, None], scale_ms, shape


def _is_weibull(scale_ms: FloatArray, shape: FloatArray) -> BoolArray:
    return (scale_ms > 0) & (scale_ms <= _MOST_SCALE_MS) & (shape >= SHAPE_RANGE[0]) & (shape <= SHAPE_RANGE[1])


def binned_rose(file: File, directions_deg: FloatArray, speeds_ms: FloatArray, table: FloatArray) -> Rose:
    """Return the rose of frequencies by direction and speed."""
    check_extent(file, directions_deg, speeds_ms)
    if table.min() < 0 or speeds_ms.min() < 0:
        raise file.error("it has a negative frequency or speed. Enter numbers of 0 or more.")
    directions_deg, table = _north_once(directions_deg, table)
    check_extent(file, directions_deg, speeds_ms)
    order = np.argsort(directions_deg % 360)
    middles_deg = directions_deg[order] % 360
    if not are_sectors(directions_deg):
        raise file.error(
            f"its {len(middles_deg)} directions are not {360 / len(middles_deg):g}° apart. Give the middle of every "
            "sector once, in degrees, even of those with no wind."
        )
    total = float(table.sum())
    share = _share_of_whole(total)
    if not _LEAST_SHARE <= share <= 1 + _ROUNDING:
        raise file.error(f"its frequencies add up to {total:g}. Give shares that add up to 1, or percent to 100.")
    shares = table[order] / total
    if share >= 1 - _ROUNDING:
        return Rose(middles_deg, speeds_ms, shares)
    file.warn(
        f"its frequencies add up to {total:.4g}. The other {1 - share:.1%} of the time is taken as calm, with no "
        "yield. If it is a gap in the record, scale them up."
    )
    calm = (1 - share) * shares.sum(axis=1)
    return Rose(middles_deg, np.append(0.0, speeds_ms), np.column_stack([calm, share * shares]))


def rose_of_records(directions_deg: FloatArray, speeds_ms: FloatArray, weights: FloatArray) -> Rose:
    """Return the rose of single observations."""
    width_deg = 360 / _RECORD_SECTORS
    sectors = np.floor(directions_deg / width_deg + 0.5).astype(np.int64) % _RECORD_SECTORS
    steps_ms, shares = _on_steps(sectors, speeds_ms, weights / weights.sum(), _RECORD_SECTORS)
    return Rose(sector_middles(_RECORD_SECTORS), steps_ms, shares)


def sector_middles(count: int) -> FloatArray:
    """Return the directions of equal sectors, the first of which is north."""
    return np.linspace(0.0, 360.0, count, endpoint=False)


def are_sectors(directions_deg: FloatArray) -> bool:
    """Tell whether some directions are the middles of equal sectors."""
    apart_deg = np.diff(np.sort(directions_deg % 360))
    return bool(np.abs(directions_deg).max() <= 360 and np.allclose(apart_deg, 360 / len(directions_deg), rtol=0.05))


def check_extent(file: File, directions_deg: FloatArray, speeds_ms: FloatArray) -> None:
    """Refuse a rose that is too coarse or too large. North may be there twice."""
    if not FEWEST_SECTORS <= len(directions_deg) <= MOST_SECTORS + 1 or len(speeds_ms) > MOST_SPEEDS:
        raise file.error(
            f"a rose needs {FEWEST_SECTORS} to {MOST_SECTORS} directions and at most {MOST_SPEEDS:,} speeds. "
            "Bin the wind into equal sectors, and give those with no wind too."
        )


def _north_once(directions_deg: FloatArray, table: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Join 0° and 360°. They are two halves of a sector, or a copy that closes a plot: the total tells which."""
    first, last = int(directions_deg.argmin()), int(directions_deg.argmax())
    if directions_deg[last] - directions_deg[first] != 360:
        return directions_deg, table
    off_as_halves = abs(_share_of_whole(table.sum()) - 1)
    off_as_copy = abs(_share_of_whole(table.sum() - table[last].sum()) - 1)
    joined = table.copy()
    if not (np.allclose(table[first], table[last]) and off_as_copy < off_as_halves):
        joined[first] += table[last]
    return np.delete(directions_deg, last), np.delete(joined, last, axis=0)


def _share_of_whole(total: float) -> float:
    shares = total / _WHOLES
    return float(shares[np.abs(shares - 1).argmin()])


def _on_steps(
    sectors: IntArray, speeds_ms: FloatArray, weights: FloatArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """Split each weight between the two steps of speed beside it, which keeps the mean of any linear power curve."""
    places = speeds_ms * _STEPS_PER_MS
    below = np.floor(places).astype(np.int64)
    shares = np.zeros((count, below.max() + 2))
    np.add.at(shares, (sectors, below), weights * (below + 1 - places))
    np.add.at(shares, (sectors, below + 1), weights * (places - below))
    used = np.flatnonzero(shares.any(axis=0))
    return used / _STEPS_PER_MS, shares[:, used]
