"""Candidate branch points on open ground: those of the shortest networks over three or four neighbouring points."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from pcst.compiled import FloatArray, IntArray
from windplan.geometry import delaunay_edges, delaunay_triangles

Complex = NDArray[np.complex128]

_SIXTY_DEGREES = np.exp(1j * np.pi / 3)
_LEAST_SAVING = 1e-3
# Which points are neighbours depends on which sites are built. Of so few, all count as neighbours.
FEW_POINTS = 12
# Of more points than this, only three are joined at a time. The networks over four would make the graph half as large
# again, and the polish finds nearly all that they save.
MANY_POINTS = 8_000


def steiner_points(xy: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return branch points, and their links to each other and to the points of `xy`, after which they are numbered."""
    z = xy[:, 0] + 1j * xy[:, 1]
    triangles = delaunay_triangles(xy)
    triangles = triangles[(triangles < len(xy)).all(axis=1)]
    with np.errstate(invalid="ignore", divide="ignore"):
        triples, centres = _three_way(z, _all_triangles(z) if len(z) <= FEW_POINTS else triangles)
        quads, first, second = _four_way(z, _quadrilaterals(triangles if len(z) <= MANY_POINTS else triangles[:0]))
    own = len(z) + np.arange(len(centres))
    one = len(z) + len(centres) + np.arange(len(quads))
    two = one + len(quads)
    links = [(own, corner) for corner in triples.T] + [(one, two), *zip((one, one, two, two), quads.T, strict=True)]
    points = np.concatenate([centres, first, second])
    return np.column_stack([points.real, points.imag]), np.vstack([np.column_stack(link) for link in links])


def natural_links(xy: FloatArray) -> IntArray:
    """Return the pairs of points that are neighbours or, of a few points, every pair."""
    return np.column_stack(np.triu_indices(len(xy), 1)) if len(xy) <= FEW_POINTS else delaunay_edges(xy)


def _all_triangles(z: Complex) -> IntArray:
    """Return every three points, anticlockwise."""
    triangles = np.array(list(combinations(range(len(z)), 3)), np.int64).reshape(-1, 3)
    a, b, c = z[triangles].T
    turns_left = ((b - a).conj() * (c - a)).imag > 0
    return np.where(turns_left[:, None], triangles, triangles[:, ::-1])


def _apex(a: Complex, b: Complex) -> Complex:
    """Return the tip of the equilateral triangle to the right of a-b."""
    return b + (a - b) * _SIXTY_DEGREES


def _fermat(a: Complex, b: Complex, c: Complex) -> Complex:
    """Return where the line from the apex on a-b to c meets the apex's circle again (Torricelli). a, b, c turn left."""
    apex = _apex(a, b)
    direction = (c - apex) / abs(c - apex)
    return apex + direction * 2 * (((a + b + apex) / 3 - apex) * direction.conj()).real


def _three_way(z: Complex, triangles: IntArray) -> tuple[IntArray, Complex]:
    a, b, c = z[triangles].T
    centre = _fermat(a, b, c)
    sides = np.abs([a - b, b - c, c - a])
    spanning = sides.sum(axis=0) - sides.max(axis=0, initial=0)
    pays = abs(centre - a) + abs(centre - b) + abs(centre - c) < spanning * (1 - _LEAST_SAVING)
    return triangles[pays], centre[pays]


def _quadrilaterals(triangles: IntArray) -> IntArray:
    """Return the corners of each two triangles that share a side, anticlockwise, once for each way to pair them."""
    sides = triangles[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)
    keys = sides[:, :2].min(axis=1) << 32 | sides[:, :2].max(axis=1)
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    left, right = sides[order[shared]], sides[order[shared + 1]]
    quads = np.column_stack([left[:, 0], right[:, 2], left[:, 1], left[:, 2]])
    return np.vstack([quads, np.roll(quads, 1, axis=1)])


def _four_way(z: Complex, quads: IntArray) -> tuple[IntArray, Complex, Complex]:
    """Join a with b and c with d by Melzak's construction, valid where the parts add up to the apexes' distance."""
    a, b, c, d = z[quads].T
    first, second = _fermat(a, b, _apex(c, d)), _fermat(c, d, _apex(a, b))
    length = abs(first - a) + abs(first - b) + abs(first - second) + abs(second - c) + abs(second - d)
    sides = np.abs([a - b, b - c, c - d, d - a])
    spanning = sides.sum(axis=0) - sides.max(axis=0, initial=0)
    pays = (length < abs(_apex(a, b) - _apex(c, d)) * (1 + 1e-9)) & (length < spanning * (1 - _LEAST_SAVING))
    return quads[pays], first[pays], second[pays]
