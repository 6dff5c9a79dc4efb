"""Find the rings that are drawn as several lines, as after CAD's EXPLODE, or as one line that just fails to close."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, IntArray

# A gap of this share of a line's length is a slip of the hand. A share holds in degrees as in metres.
_GAP_SHARE = 1e-3
_LOOSE = -1


class Ring(NamedTuple):
    """A closed line, and the positions of the lines that it is made of, in rising order."""

    line: shapely.LineString
    pieces: list[int]


def loose_rings(parts: np.ndarray, among: BoolArray) -> list[Ring]:
    """Return the rings that open lines make end to end. Lines that branch, as roads do, make none."""
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    positions = np.flatnonzero(among & is_line & ~shapely.is_closed(parts))
    if not len(positions):
        return []
    lines = parts[positions]
    partners = _partners(lines)
    unseen = (partners.reshape(-1, 2) != _LOOSE).all(axis=1)
    rings = []
    for first in np.flatnonzero(unseen).tolist():
        entries = []
        end = 2 * first
        while unseen[end // 2]:
            unseen[end // 2] = False
            entries.append(end)
            end = int(partners[end ^ 1])
        if entries and end == entries[0]:
            paths = [shapely.get_coordinates(lines[entry // 2])[:: -1 if entry % 2 else 1] for entry in entries]
            line = shapely.remove_repeated_points(shapely.LineString(np.vstack([*paths, paths[0][:1]])))
            if shapely.get_num_points(line) > 3 and shapely.Polygon(line.coords).area:
                rings.append(Ring(line, sorted(int(positions[entry // 2]) for entry in entries)))
    return rings


def _partners(lines: np.ndarray) -> IntArray:
    """Return for each end the only other one that it meets. Line i starts at end 2i, and stops at end 2i + 1."""
    ends = shapely.get_coordinates(np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]))
    own = np.arange(len(ends))
    apart, nearest = KDTree(ends).query(ends, k=3)
    # Where two ends coincide, either may come first.
    other = np.where(nearest[:, 0] == own, nearest[:, 1], nearest[:, 0])
    lengths = np.repeat(shapely.length(lines), 2)
    is_near = apart[:, 1] <= _GAP_SHARE * np.maximum(lengths, lengths[other])
    is_alone = apart[:, 2] > _GAP_SHARE * np.minimum(lengths, lengths[other])
    meets = is_near & is_alone
    return np.where(meets & meets[other] & (other[other] == own), other, _LOOSE)
