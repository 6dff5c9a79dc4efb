"""The part of a grid of roses that lies on a farm, and its wind at any hub."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gamma

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.project.wind_table import WindTable
from windplan.wind.climates import factors_to_hub
from windplan.wind.files import File
from windplan.wind.inflow import Inflow
from windplan.wind.interpolation import Mesh
from windplan.wind.rose import Rose, RoseGrid, sound_weibulls


@dataclass(frozen=True, eq=False)
class HubGrid:
    """The wind at one hub height, at some or all of the points of a mesh."""

    mesh: Mesh
    points: IntArray
    """Those that it holds, rising."""
    inflow: Inflow
    given_ms: FloatArray
    """Each point's mean speed before shear carried it to the hub."""

    def at(self, xy: FloatArray) -> tuple[Inflow, FloatArray]:
        """Return the wind at some places, and their `given_ms`: NaN off the mesh."""
        blend, nodes = self.mesh.blend(xy), self.inflow
        blend = blend._replace(
            points=np.searchsorted(self.points, blend.points), nearest=np.searchsorted(self.points, blend.nearest)
        )
        inflow = replace(
            nodes,
            frequency=blend.of(nodes.frequency),
            mean_ms=blend.of(nodes.mean_ms),
            level=np.ones(len(xy)),
            shape=None if nodes.shape is None else blend.of(nodes.shape),
            pattern=nodes.pattern[blend.nearest],
        )
        return inflow, np.where(blend.is_covered, blend.of(self.given_ms), np.nan)


@dataclass(frozen=True, eq=False)
class Records:
    """Records of a grid that hold wind, in the order of their points and then of their heights."""

    numbers: IntArray
    """Each record's number in the grid."""
    heights_m: FloatArray
    firsts: IntArray
    """By point of the mesh, its lowest record."""
    mesh: Mesh
    inflow: Inflow
    gaps: int
    """How many more were wanted, and hold no wind."""

    def at_hub(self, file: File, table: WindTable, hub_height_m: float | None, xy: FloatArray | None) -> HubGrid:
        """Return the wind that is linear between a point's heights. Beyond them, shear carries it on.

        With `xy`, it serves only for those places, which is far quicker.
        """
        points = np.arange(len(self.firsts))
        if xy is not None:
            blend = self.mesh.blend(xy)
            points = np.union1d(blend.points, blend.nearest)
        below, above, share = self._around(table.height_m or hub_height_m or np.inf)
        below, above, share = below[points], above[points], share[points]

        def between(values: FloatArray) -> FloatArray:
            return np.asarray(values[below] + share[:, None] * (values[above] - values[below]))

        given = replace(
            self.inflow.subset(np.where(share > 0.5, above, below)),
            frequency=between(self.inflow.frequency),
            mean_ms=between(self.inflow.mean_ms),
            shape=None if self.inflow.shape is None else between(self.inflow.shape),
        )
        read_at_m = between(self.heights_m[:, None])[:, 0].round(6)
        factors = np.ones_like(given.mean_ms)
        cases, case = np.unique(np.column_stack([given.pattern, read_at_m]), axis=0, return_inverse=True)
        for number, (pattern, height_m) in enumerate(cases.tolist()):
            rose = replace(given.roses[int(pattern)], height_m=height_m or None)
            factors[case.ravel() == number] = factors_to_hub(file, rose, table, hub_height_m)
        return HubGrid(self.mesh, points, replace(given, mean_ms=given.mean_ms * factors), given.overall_mean_ms)

    def nearest(self, xy: FloatArray, height_m: float | None) -> int:
        """Return the number in the grid of the record that is nearest to a place and a height."""
        below, above, share = self._around(height_m or np.inf)
        return int(self.numbers[np.where(share > 0.5, above, below)[self.mesh.blend(xy[None]).nearest[0]]])

    def _around(self, height_m: float) -> tuple[IntArray, IntArray, FloatArray]:
        """Return by point the records below and above a height, and its share of the way between them."""
        lasts = np.append(self.firsts[1:], len(self.numbers)) - 1
        first_over = self.firsts + np.add.reduceat((self.heights_m <= height_m).astype(np.int64), self.firsts)
        below, above = np.maximum(first_over - 1, self.firsts), np.minimum(first_over, lasts)
        rise_m = self.heights_m[above] - self.heights_m[below]
        share = np.divide(height_m - self.heights_m[below], rise_m, out=np.zeros(len(below)), where=rise_m > 0)
        return below, above, share


def read_records(grid: RoseGrid, wanted: BoolArray, spacing: float) -> Records | None:
    """Read some records of a grid, if any of them holds wind. The others are gaps."""
    numbers = np.flatnonzero(wanted)
    places = np.column_stack([grid.xy[numbers], grid.heights_m[numbers]])
    numbers = numbers[np.unique(places, axis=0, return_index=True)[1]]
    if not len(numbers):
        return None
    found = _from_roses(grid, numbers) if grid.weibulls_at is None else _from_weibulls(grid, numbers)
    if found is None:
        return None
    gaps = len(numbers) - len(found[0])
    numbers, inflow = found
    xy, firsts = np.unique(grid.xy[numbers], axis=0, return_index=True)
    return Records(numbers, grid.heights_m[numbers], firsts, Mesh(xy, spacing), inflow, gaps)


def _from_weibulls(grid: RoseGrid, numbers: IntArray) -> tuple[IntArray, Inflow] | None:
    assert grid.weibulls_at is not None
    is_sound, frequency, scale_ms, shape = sound_weibulls(*grid.weibulls_at(numbers))
    if not is_sound.any():
        return None
    numbers, rose = numbers[is_sound], grid.rose_at(int(numbers[is_sound.argmax()]))
    inflow = replace(Inflow.of_rose(rose, 1.0, len(numbers)), frequency=frequency)
    return numbers, replace(inflow, mean_ms=scale_ms * gamma(1 + 1 / shape), shape=shape)


def _from_roses(grid: RoseGrid, numbers: IntArray) -> tuple[IntArray, Inflow] | None:
    roses: dict[int, Rose] = {}
    for number in numbers.tolist():
        with suppress(InputError):
            roses[number] = grid.rose_at(number)
    if not roses:
        return None
    inflow = Inflow.joined([Inflow.of_rose(rose, 1.0, 1) for rose in roses.values()])
    shapes = [rose.shape for rose in roses.values() if rose.shape is not None]
    return np.array(list(roses)), replace(inflow, shape=np.array(shapes) if len(shapes) == len(roses) else None)
