"""A uniform grid over straight segments, so that a kernel finds the few that lie near a point or a line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray, step
from windplan.geometry import ranges


class Grid(NamedTuple):
    """The segments of cell c are `segment[start[c]:start[c + 1]]`, in rising order. Cells are numbered row by row."""

    west: float
    south: float
    cell_m: float
    columns: int
    rows: int
    start: IntArray
    segment: IntArray


def build_grid(segments: FloatArray, bounds: tuple[float, float, float, float], padding_m: float) -> Grid:
    """File segments, given as rows of x0, y0, x1, y1, in a grid of about two cells for each.

    A segment is filed in every cell that it passes within `padding_m`.
    """
    west, south, east, north = bounds
    cell_m = max(10 * padding_m, np.sqrt((east - west) * (north - south) / (2 * len(segments) + 16)))
    # An odd offset keeps cell centres off the lines of drawings in round numbers.
    west, south = west - cell_m / np.pi, south - cell_m / np.e
    columns, rows = int((east - west) / cell_m) + 1, int((north - south) / cell_m) + 1

    # Pieces shorter than a cell touch at most the four cells of their box's corners.
    begin, span = segments[:, :2] - (west, south), segments[:, 2:] - segments[:, :2]
    counts = (np.abs(span).max(axis=1, initial=0) / (cell_m - 2 * padding_m)).astype(np.int64) + 1
    owner = np.repeat(np.arange(len(segments)), counts)
    stride = span[owner] / counts[owner, None]
    middle = begin[owner] + stride * (ranges(np.zeros_like(counts), counts)[:, None] + 0.5)
    half = np.abs(stride) / 2 + padding_m
    sides = [((middle + sign * half) / cell_m).astype(np.int64).clip(0, (columns - 1, rows - 1)) for sign in (-1, 1)]
    keys = np.sort(np.concatenate([(y[:, 1] * columns + x[:, 0]) << 32 | owner for x in sides for y in sides]))
    keys = keys[np.diff(keys, prepend=-1) != 0]
    start = np.concatenate([[0], np.bincount(keys >> 32, minlength=columns * rows).cumsum()])
    return Grid(float(west), float(south), float(cell_m), columns, rows, start, keys & 0xFFFFFFFF)


@step
def column_at(grid: Grid, x: float) -> int:
    column = int((x - grid.west) / grid.cell_m)
    return 0 if column < 0 else column if column < grid.columns else grid.columns - 1


@step
def row_at(grid: Grid, y: float) -> int:
    row = int((y - grid.south) / grid.cell_m)
    return 0 if row < 0 else row if row < grid.rows else grid.rows - 1


@step
def entries_between(grid: Grid, row: int, x0: float, x1: float) -> tuple[int, int]:
    """Return the range of `grid.segment` that holds a row's cells between two eastings, in either order."""
    if x1 < x0:
        x0, x1 = x1, x0
    first_cell = row * grid.columns
    return grid.start[first_cell + column_at(grid, x0)], grid.start[first_cell + column_at(grid, x1) + 1]


@step
def entries_along(
    grid: Grid, row: int, first_row: int, last_row: int, ax: float, ay: float, ux: float, uy: float, length_m: float
) -> tuple[int, int]:
    """Return the range of `grid.segment` that a line from a, in the direction u, passes in one of its rows."""
    south_m = grid.south + row * grid.cell_m - ay
    north_m = south_m + grid.cell_m
    enters_m, leaves_m = (south_m, north_m) if last_row >= first_row else (north_m, south_m)
    begin = 0.0 if row == first_row else enters_m / uy
    end = length_m if row == last_row else leaves_m / uy
    return entries_between(grid, row, ax + ux * begin, ax + ux * end)


@step
def distance_to(xy: FloatArray, segment: int, x: float, y: float) -> tuple[float, float]:
    """Return how far a point is from a segment, and at what share of its length the segment is nearest."""
    px, py = x - xy[segment, 0], y - xy[segment, 1]
    dx, dy = xy[segment, 2] - xy[segment, 0], xy[segment, 3] - xy[segment, 1]
    share = (px * dx + py * dy) / (dx * dx + dy * dy)
    share = 0.0 if share < 0 else share if share < 1 else 1.0
    return math.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2), share
