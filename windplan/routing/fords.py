"""The banks of crossing lines, at their setback, and the fords: links that go squarely from one bank to the other."""

from __future__ import annotations

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.geometry import segments_of
from windplan.ground.banks import Banks
from windplan.ground.crossings import merged
from windplan.routing.tracks import Tracks, cut_segments, nearest_on, spaced_ports

# Where lines run side by side their bands are one. A ford looks for its edge this many setbacks away, at most.
_WIDEST_IN_SETBACKS = 20


def band_of(farm: Farm, banks: Banks) -> Geometry:
    """Return the ground between the banks of all lines that have a rule."""
    bands = [
        shapely.buffer(merged(crossing.shapes), bank_m, cap_style="square", join_style="mitre", mitre_limit=1.5)
        for crossing, bank_m in zip(farm.crossings, banks.bank_m, strict=True)
        if bank_m
    ]
    return shapely.union_all(np.concatenate([np.empty(0, object), *bands]))


def bank_tracks(
    edges: Tracks, band: Geometry, banks: Banks, free: Geometry, terminal_xy: FloatArray, corridor_ports: FloatArray
) -> tuple[Tracks, FloatArray]:
    """Return the `edges` of the ground outside a band with a port at each end of a ford, and the fords.

    A terminal or a corridor's port in the band gets half a ford to each bank. `free` is the ground with the band.
    """
    pieces = shapely.linestrings(banks.xy.reshape(-1, 2, 2))
    tree = shapely.STRtree(pieces)
    shores = segments_of(shapely.get_rings(shapely.get_parts(band)))[0]
    longest_m = _WIDEST_IN_SETBACKS * banks.widest_m

    places = _ford_places(shapely.line_merge(shapely.multilinestrings(pieces)), free, terminal_xy)
    crossed = tree.nearest(shapely.points(places))
    places = _off_the_vertices(places, banks.xy[crossed], banks.bank_m[banks.layer[crossed]])
    shapely.prepare(band)
    stranded = np.vstack([terminal_xy, corridor_ports])
    stranded = stranded[shapely.contains_xy(band, stranded)]

    starts = np.vstack([places, stranded])
    beside = banks.xy[np.append(crossed, tree.nearest(shapely.points(stranded)))]
    span = beside[:, 2:] - beside[:, :2]
    across = span[:, ::-1] * (-1, 1) / np.hypot(*span.T)[:, None]
    left, right = (_first_hits(starts, side * across, shores, longest_m) for side in (1, -1))
    count = len(places)
    fords = np.vstack(
        [np.hstack([left, right])[:count], np.hstack([starts, left])[count:], np.hstack([starts, right])[count:]]
    )
    fords = fords[np.isfinite(fords).all(axis=1)]
    landings = np.vstack([left, right])
    landings = landings[shapely.contains_xy(free, landings)]
    return Tracks(cut_segments(edges.segments, landings).segments, np.vstack([edges.ports, landings])), fords


def _ford_places(lines: Geometry, free: Geometry, terminal_xy: FloatArray) -> FloatArray:
    """Return points on the lines: spaced like ports, opposite each terminal, and amid each stretch on free ground."""
    stretches = shapely.get_parts(shapely.intersection(lines, free))
    stretches = stretches[shapely.length(stretches) > 0]
    if not len(stretches):
        return np.empty((0, 2))
    middles = shapely.get_coordinates(shapely.line_interpolate_point(stretches, 0.5, normalized=True))
    return np.vstack([spaced_ports(stretches, terminal_xy), nearest_on(stretches, terminal_xy), middles])


def _off_the_vertices(places: FloatArray, segments: FloatArray, room_m: FloatArray) -> FloatArray:
    """Slide each place along its segment, away from the ends, where a line has no one direction."""
    span = segments[:, 2:] - segments[:, :2]
    length_m = np.hypot(*span.T)
    least = np.minimum(2 * room_m / length_m, 0.5)
    share = np.clip(np.hypot(*(places - segments[:, :2]).T) / length_m, least, 1 - least)
    return segments[:, :2] + share[:, None] * span


def _first_hits(starts: FloatArray, directions: FloatArray, segments: FloatArray, longest_m: float) -> FloatArray:
    """Return where each ray first meets one of some segments, or not a number."""
    rays = shapely.linestrings(np.stack([starts, starts + longest_m * directions], axis=1))
    ray, hit = shapely.STRtree(shapely.linestrings(segments.reshape(-1, 2, 2))).query(rays, "intersects")
    normal = (segments[hit, 2:] - segments[hit, :2])[:, ::-1] * (-1, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        along_m = ((segments[hit, :2] - starts[ray]) * normal).sum(axis=1) / (directions[ray] * normal).sum(axis=1)
    first_m = np.full(len(starts), np.nan)
    np.fmin.at(first_m, ray, along_m)
    return starts + first_m[:, None] * directions
