"""Lines that a cable can follow, cut into segments, with the ports at which it can join or leave them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from pcst.compiled import FloatArray, IntArray
from windplan.farm.features import Features
from windplan.geometry import ranges, segments_of
from windplan.ground.crossings import merged
from windplan.reading.layer import as_text

# Ports stand this share of their distance from the nearest site apart, which bounds the error of a join's angle.
SPACING_SHARE = 0.25
LEAST_SPACING_M = 30.0
MOST_SPACING_M = 500.0
MOST_PORTS_ON_CORRIDORS = 12_000
MOST_CORNERS = 4_000
BANK_M = 0.5
_TOLERANCES_M = (0.25, 2.0, 8.0, 32.0, 128.0)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Segments as rows of x0, y0, x1, y1, and points on them. Segments meet only at their ends."""

    segments: FloatArray
    ports: FloatArray


def node_corridors(lines: np.ndarray, area: Geometry) -> np.ndarray:
    """Split lines where they cross, merge duplicates, and join the pieces from junction to junction."""
    shapely.prepare(area)
    return merged(lines[shapely.intersects(area, lines)])


def split_by_level(corridors: Sequence[Features]) -> tuple[np.ndarray, FloatArray]:
    """Return the lines on the ground, and the segments of bridges and tunnels, which meet others only at their ends."""
    lines = np.concatenate([np.empty(0, object), *(corridor.shapes for corridor in corridors)])
    apart = np.concatenate([np.empty(0, bool), *(_is_bridge_or_tunnel(corridor) for corridor in corridors)])
    return lines[~apart], segments_of(lines[apart])[0]


def _is_bridge_or_tunnel(corridor: Features) -> np.ndarray:
    frame, found = corridor.layer.frame, np.zeros(len(corridor.shapes), bool)
    for column in {"bridge", "tunnel"} & set(frame.columns):
        found |= np.array(
            [word.casefold() not in ("", "no", "f", "false", "0", "n") for word in as_text(frame[column])], bool
        )
    return found


def border_ports(zones: np.ndarray, crossings: np.ndarray, terminal_xy: FloatArray) -> FloatArray:
    """Return ports along the edges of zones and on both banks of crossings: where a cheapest route bends."""
    banks = shapely.buffer(merged(crossings), BANK_M, cap_style="square", join_style="mitre", mitre_limit=2)
    rings = shapely.get_rings(shapely.get_parts(np.concatenate([zones, banks])))
    if not len(rings):
        return np.empty((0, 2))
    for tolerance_m in _TOLERANCES_M:
        corners = shapely.get_coordinates(shapely.simplify(rings, tolerance_m))
        if len(corners) <= MOST_CORNERS:
            break
    return np.vstack([corners[:: 1 + len(corners) // (4 * MOST_CORNERS)], spaced_ports(rings, terminal_xy)])


def line_ends(lines: np.ndarray) -> FloatArray:
    """Return all first points, then all last points."""
    return shapely.get_coordinates([*shapely.get_point(lines, 0), *shapely.get_point(lines, -1)])


def bridges(lines: np.ndarray, spans: FloatArray, gap_m: float) -> FloatArray:
    """Return the shortest segments from each loose end to the other lines within `gap_m` of it.

    An end that goes on as one of the `spans` of a bridge or tunnel is not loose.
    """
    ends = line_ends(lines)
    _, place, meeting = np.unique(
        np.vstack([ends, spans.reshape(-1, 2)]) @ (1, 1j), return_inverse=True, return_counts=True
    )
    loose = np.flatnonzero(meeting[place[: len(ends)]] == 1)
    points = shapely.points(ends[loose])
    end, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=gap_m)
    other = line != loose[end] % max(len(lines), 1)
    return shapely.get_coordinates(shapely.shortest_line(points[end[other]], lines[line[other]])).reshape(-1, 4)


def spaced_ports(lines: np.ndarray, terminal_xy: FloatArray) -> FloatArray:
    """Return the ends and sharp bends of corridors, and points between them that are denser near the sites."""
    segments, line = segments_of(shapely.segmentize(lines, 4 * LEAST_SPACING_M))
    begin, span = segments[:, :2], segments[:, 2:] - segments[:, :2]
    near_m = KDTree(terminal_xy).query(begin + span / 2)[0]
    weight = np.hypot(*span.T) / np.clip(SPACING_SHARE * near_m, LEAST_SPACING_M, MOST_SPACING_M)
    thinning = max(1.0, weight.sum() / (MOST_PORTS_ON_CORRIDORS + 2 * len(terminal_xy)))
    weight /= thinning

    totals = np.bincount(line, weight, minlength=len(lines))
    counts = np.maximum(np.round(totals).astype(np.int64) - 1, 0)
    owner = np.repeat(np.arange(len(lines)), counts)
    marks = (totals.cumsum() - totals)[owner] + (totals / (counts + 1))[owner] * ranges(np.ones_like(counts), counts)
    reached = weight.cumsum()
    at = np.searchsorted(reached, marks)
    between = begin[at] + span[at] * (1 - (reached[at] - marks) / weight[at])[:, None]
    bends = shapely.get_coordinates(shapely.simplify(lines, LEAST_SPACING_M * thinning, preserve_topology=False))
    return np.vstack([bends, between])


def obstacle_tracks(free: Geometry) -> Tracks:
    """Return the edges of the free ground, with a port at each corner that a taut cable could bend round."""
    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(free)))
    for tolerance_m in _TOLERANCES_M:
        corners = _right_turns(shapely.simplify(rings, tolerance_m))
        if len(corners) <= MOST_CORNERS:
            break
    return Tracks(segments_of(rings)[0], corners)


def _right_turns(rings: np.ndarray) -> FloatArray:
    segments, ring = segments_of(rings)
    following = np.arange(len(ring)) + 1
    following[np.diff(ring, append=-1) != 0] = np.flatnonzero(np.diff(ring, prepend=-1))
    span = segments[:, 2:] - segments[:, :2]
    return segments[span[:, 0] * span[following, 1] < span[:, 1] * span[following, 0], 2:]


def nearest_on(lines: np.ndarray, xy: FloatArray) -> FloatArray:
    """Return the point on some lines that is nearest to each point of `xy`."""
    if not len(lines):
        return np.empty((0, 2))
    points = shapely.points(xy)
    nearest = lines[shapely.STRtree(lines).nearest(points)]
    return shapely.get_coordinates(shapely.shortest_line(points, nearest))[1::2]


def cut_at_ports(lines: np.ndarray, ports: FloatArray) -> Tracks:
    """Cut lines into segments such that each port, which must lie on one of them, is an end."""
    return cut_segments(segments_of(lines)[0], ports)


def cut_segments(segments: FloatArray, ports: FloatArray) -> Tracks:
    """Cut segments at the ports that lie on them."""
    as_lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    cut: IntArray
    port, cut = shapely.STRtree(as_lines).query(shapely.points(ports), predicate="dwithin", distance=1e-4)
    whole = np.arange(len(segments))
    owner = np.concatenate([whole, cut, whole])
    xy = np.vstack([segments[:, :2], ports[port], segments[:, 2:]])
    order = np.lexsort((np.hypot(*(xy - segments[owner, :2]).T), owner))
    xy, owner = xy[order], owner[order]
    return Tracks(np.hstack([xy[:-1], xy[1:]])[owner[1:] == owner[:-1]], ports)
