"""Lines that cost a lump sum to cross, drawn so that a trench on or beside one does not cross it again and again."""

from __future__ import annotations

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.farm.features import Features
from windplan.geometry import segments_of

# Each line is moved this far to its left, so that all that lies on it, give or take rounding, is on one side.
ASIDE_M = 0.03
# And by this odd amount, so that no point of a drawing is exactly on it.
_ODD_SHIFT_M = np.array([1.37e-4, 0.71e-4] * 2)


def crossing_segments(crossing: Features, costs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the segments of a layer, without duplicates, and what crossing each costs."""
    parts = [(_set_aside(merged(crossing.shapes[costs == cost])), cost) for cost in np.unique(costs[costs > 0])]
    segments = np.vstack([np.empty((0, 4)), *(part for part, _ in parts)]) + _ODD_SHIFT_M
    return segments, np.concatenate([np.empty(0), *(np.full(len(part), cost) for part, cost in parts)])


def merged(lines: np.ndarray) -> np.ndarray:
    """Return lines without duplicates, each running from one junction or end to the next."""
    return shapely.get_parts(shapely.line_merge(shapely.union_all(lines))) if len(lines) else lines


def _set_aside(lines: np.ndarray) -> FloatArray:
    """Move each segment sideways and close the gaps. Ends stay tied to where they were, so junctions stay sealed."""
    segments, line = segments_of(lines)
    span = segments[:, 2:] - segments[:, :2]
    left = span[:, ::-1] * (-1, 1) / np.hypot(*span.T)[:, None]
    follows = np.append(line[1:] == line[:-1], False)[: len(line)]
    leads = np.roll(follows, 1)
    # A vertex moves along its bisector, by a mitre that is cut short at sharp bends.
    onward = np.where(follows[:, None], np.roll(left, -1, axis=0), left)
    end = segments[:, 2:] + ASIDE_M * (left + onward) / np.maximum(1 + (left * onward).sum(axis=1), 0.2)[:, None]
    begin = np.where(leads[:, None], np.roll(end, 1, axis=0), segments[:, :2] + ASIDE_M * left)
    ties = np.hstack([segments[:, :2], begin])[~leads], np.hstack([end, segments[:, 2:]])[~follows]
    moved = np.vstack([np.hstack([begin, end]), *ties])
    return moved[(moved[:, :2] != moved[:, 2:]).any(axis=1)]
