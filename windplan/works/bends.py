"""The bends of a road that are too sharp for a long load, and so need widening."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import FloatArray
from pcst.graph import build_graph
from pcst.paths import shortest_paths

# To turn by more within this length takes a radius under 45 m, the least that hauliers ask for.
SHARP_DEG = 65.0
_WITHIN_M = 50.0
# Any junction has room for a square turn. One that leads back the way the load came has not.
HAIRPIN_DEG = 120.0


class Bend(NamedTuple):
    xy: FloatArray
    turn_deg: float


def turns_deg(before_xy: FloatArray, at_xy: FloatArray, after_xy: FloatArray) -> FloatArray:
    """Return by how much a road turns at each of some points, positive to the left."""
    return np.angle(((after_xy - at_xy) @ (1, 1j)) * np.conj((at_xy - before_xy) @ (1, 1j)), deg=True)


def sharp_bends(xy: FloatArray) -> list[Bend]:
    """Return the sharp bends of a road with some points. Corners that turn the same way and close together are one."""
    turns = turns_deg(xy[:-2], xy[1:-1], xy[2:])
    along_m = np.hypot(*np.diff(xy, axis=0).T).cumsum()[:-1]
    bends: list[Bend] = []
    counted_to = 0
    for first in range(len(turns)):
        totals = turns[first : along_m.searchsorted(along_m[first] + _WITHIN_M, "right")].cumsum()
        last = int(np.abs(totals).argmax())
        if abs(totals[last]) <= SHARP_DEG:
            continue
        if first < counted_to and totals[last] * bends[-1].turn_deg > 0:
            bends[-1] = bends[-1]._replace(turn_deg=bends[-1].turn_deg + turns[counted_to : first + last + 1].sum())
        else:
            corner = first + int(np.abs(turns[first : first + last + 1]).argmax())
            bends.append(Bend(xy[1 + corner], float(totals[last])))
        counted_to = max(counted_to, first + last + 1)
    return bends


def hairpins_at_forks(lines: np.ndarray, entrances: np.ndarray, gap_m: float) -> list[tuple[int, int, Bend]]:
    """Return where the drive from an entrance turns back from one line into another, with the numbers of the two."""
    if not len(lines):
        return []
    tips = shapely.get_coordinates(np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]).ravel())
    places, node = np.unique(tips.round(1) @ (1, 1j), return_inverse=True)
    ends, length_m = node.reshape(-1, 2), shapely.length(lines)
    starts = node[shapely.STRtree(entrances).query(shapely.points(tips), "dwithin", gap_m)[0]]
    paths = shortest_paths(build_graph(len(places), ends, length_m), np.unique(starts))
    reach_m = np.minimum(length_m, _WITHIN_M / 2)
    inward = [shapely.line_interpolate_point(lines, along_m) for along_m in (reach_m, length_m - reach_m)]
    inward_xy = np.stack([shapely.get_coordinates(points) for points in inward], axis=1)
    degree = np.bincount(node)

    hairpins = []
    for line, side in np.ndindex(len(lines), 2):
        fork, far_end = ends[line, side], ends[line, 1 - side]
        before = paths.edge[fork]
        is_a_stub = degree[far_end] == 1 and length_m[line] < _WITHIN_M
        if before < 0 or paths.edge[far_end] != line or is_a_stub:
            continue
        xy = tips[2 * line + side]
        turn_deg = float(turns_deg(inward_xy[before, int(ends[before, 1] == fork)], xy, inward_xy[line, side]))
        if abs(turn_deg) > HAIRPIN_DEG:
            hairpins.append((int(before), line, Bend(xy, turn_deg)))
    return hairpins
