"""Weights that interpolate between the points at which the wind is given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from pcst.compiled import BoolArray, FloatArray, IntArray

_SPACING_SAMPLES = 1000
# Files give their points to the metre. A place within this share of their spacing is the point itself.
_SAME_POINT_SHARE = 1e-3


class Blend(NamedTuple):
    """By place, a few points and their weights, which add up to 1."""

    points: IntArray
    weights: FloatArray
    nearest: IntArray
    is_covered: BoolArray

    def of(self, values: FloatArray) -> FloatArray:
        """Return at each place the values that are given by point."""
        return np.asarray(np.einsum("pc,pc...->p...", self.weights, values[self.points]))


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points in rows and columns, which may have gaps, or scattered ones. They cover one spacing round them."""

    xy: FloatArray
    spacing: float

    def blend(self, xy: FloatArray) -> Blend:
        """Return bilinear weights in rows and columns, and else linear ones over triangles."""
        xy = np.nan_to_num(xy, nan=1e30, posinf=1e30, neginf=-1e30)
        apart, nearest = self._tree.query(xy)
        points, weights = self._in_triangles(xy) if self._lattice is None else self._in_cells(xy)
        is_alone = (weights.sum(axis=1) < 1e-9) | (apart <= _SAME_POINT_SHARE * self.spacing)
        points[is_alone] = nearest[is_alone, None]
        weights[is_alone] = np.eye(weights.shape[1])[0]
        return Blend(points, weights / weights.sum(axis=1, keepdims=True), nearest, apart <= self.spacing)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy)

    @cached_property
    def _lattice(self) -> tuple[FloatArray, FloatArray, IntArray] | None:
        """The x of the columns, the y of the rows, and the point at each crossing: -1 at a gap."""
        (x, columns), (y, rows) = (np.unique(values, return_inverse=True) for values in self.xy.T)
        if min(len(x), len(y)) < 2 or len(self.xy) < 4 or len(x) * len(y) > 3 * len(self.xy):
            return None
        points = np.full((len(x), len(y)), -1)
        points[columns, rows] = np.arange(len(self.xy))
        return x, y, points

    @cached_property
    def _triangles(self) -> Delaunay | None:
        try:
            return Delaunay(self.xy - self.xy[0])
        except (QhullError, ValueError):
            return None

    def _in_cells(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        assert self._lattice is not None
        x, y, at_crossing = self._lattice
        column, east = _cell_and_share(x, xy[:, 0])
        row, north = _cell_and_share(y, xy[:, 1])
        points = np.column_stack([at_crossing[column + right, row + up] for up in (0, 1) for right in (0, 1)])
        weights = np.column_stack([(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north])
        return points.clip(0), weights * (points >= 0)

    def _in_triangles(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        """Outside the triangles, as along one row of points, the two nearest are joined by a line."""
        points, weights = np.zeros((len(xy), 3), np.int64), np.zeros((len(xy), 3))
        if len(self.xy) > 1:
            points[:, :2] = self._tree.query(xy, k=2)[1]
            start, step = self.xy[points[:, 0]], self.xy[points[:, 1]] - self.xy[points[:, 0]]
            weights[:, 1] = (((xy - start) * step).sum(axis=1) / (step**2).sum(axis=1)).clip(0, 1)
            weights[:, 0] = 1 - weights[:, 1]
        if (triangles := self._triangles) is not None:
            local = xy - self.xy[0]
            found = triangles.find_simplex(local)
            inside = found >= 0
            affine = triangles.transform[found[inside]]
            first_two = np.einsum("pij,pj->pi", affine[:, :2], local[inside] - affine[:, 2])
            points[inside] = triangles.simplices[found[inside]]
            weights[inside] = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
        return points, weights


def _cell_and_share(knots: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    place = np.interp(values, knots, np.arange(len(knots)))
    cell = place.astype(np.int64).clip(0, len(knots) - 2)
    return cell, place - cell


def usual_spacing(xy: FloatArray) -> float:
    """Return the usual distance between neighbouring points: of a full grid with oblong cells, the longer side."""
    axes = [np.unique(values) for values in xy.T]
    if len(axes[0]) * len(axes[1]) == len(xy):
        return max(float(np.median(np.diff(axis))) for axis in axes if len(axis) > 1)
    sample = xy[:: 1 + len(xy) // _SPACING_SAMPLES]
    return float(np.median(KDTree(xy).query(sample, k=2)[0][:, 1]))
