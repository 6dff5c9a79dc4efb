"""Lines of equal sound level."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely
from contourpy import contour_generator

from pcst.compiled import FloatArray

_FINEST_STEP_M = 25.0
# Straightening a line by this share of a step is far inside the grid's own error.
_DETAIL = 0.02


def contours(
    level_at: Callable[[FloatArray], FloatArray], bounds: Sequence[float], levels_dba: Sequence[float], points: int
) -> Iterator[tuple[float, shapely.LineString]]:
    """Yield each line with its level, from a grid of about so many points over west, south, east and north."""
    west, south, east, north = bounds
    step_m = max(_FINEST_STEP_M, ((east - west) * (north - south) / points) ** 0.5)
    x, y = np.meshgrid(np.arange(west, east + step_m, step_m), np.arange(south, north + step_m, step_m))
    grid_dba = level_at(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    tracer = contour_generator(x, y, grid_dba, line_type="Separate")
    for level in sorted(levels_dba):
        for line in tracer.lines(level):
            yield level, shapely.LineString(line).simplify(_DETAIL * step_m)
