"""Lay out every straight stretch that the route graph may use. No price enters here, so scenarios share the result."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from pcst.cores import side_by_side
from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.geometry import components, delaunay_edges, segments_of, unique_pairs
from windplan.ground import Ground, Obstacles, segment_costs
from windplan.project.settings import RoutingTable
from windplan.routing.fords import band_of, bank_tracks
from windplan.routing.lattice import lay_lattice, ties_to_lattice
from windplan.routing.links import cone_links
from windplan.routing.steiner_points import natural_links, steiner_points
from windplan.routing.tracks import (
    border_ports,
    bridges,
    cut_at_ports,
    nearest_on,
    node_corridors,
    obstacle_tracks,
    spaced_ports,
    split_by_level,
)

PORT_CONES, TERMINAL_CONES, BRANCH_CONES = 12, 24, 6
# With corridors only, a site also gets a spur to a separate network that is little farther than the nearest one.
SPUR_CHOICE_M = 250.0
# How far along a corridor from its hidden nearest point a spur's foot is tried.
_BESIDE_M = np.geomspace(2, 1000, 28)
_SAME_POINT_M = 0.001


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points, of which the farm's terminals come first, and the pairs that a straight trench may join."""

    xy: FloatArray
    pairs: IntArray
    lattice: IntArray = field(default_factory=lambda: np.arange(0))
    """The points of the fine lattice, most of which the route graph drops."""
    hubs: IntArray = field(default_factory=lambda: np.arange(0))
    """The terminals and ports."""


def lay_candidates(
    farm: Farm, obstacles: Obstacles, ground: Ground, routing: RoutingTable, *, may_fork: bool
) -> Candidates:
    """Return the corridors and, where it is allowed, the links over open ground. `ground` only tells what is closed."""
    lines, spans = split_by_level(farm.corridors)
    if not routing.open_ground:
        return _corridors_only(farm, obstacles, ground, lines, spans, routing.bridge_gaps_m)
    terminal_xy = farm.terminal_xy
    lines = node_corridors(lines, farm.area)
    gaps = bridges(lines, spans, routing.bridge_gaps_m)
    ports = np.vstack([spaced_ports(lines, terminal_xy), nearest_on(lines, terminal_xy), gaps[:, 2:]])
    corridors = cut_at_ports(lines, ports)
    band = band_of(farm, ground.banks)
    free = obstacles.free if band.is_empty else obstacles.free.difference(band)
    edges = obstacle_tracks(free)
    fords = np.empty((0, 4))
    if not band.is_empty:
        edges, fords = bank_tracks(edges, band, ground.banks, obstacles.free, terminal_xy, corridors.ports)
    entrances = nearest_on(shapely.get_parts(free), obstacles.gateways)

    # Branch points are not laid for sites that can hold no turbine.
    usable = np.setdiff1d(np.arange(len(terminal_xy)), len(farm.substations) + np.array(farm.ruled_out, int))
    branch_xy, spokes = steiner_points(terminal_xy[usable]) if may_fork else _NO_BRANCHES
    branches = len(terminal_xy) + np.arange(len(branch_xy))
    xy, tracks, port_nodes = _number(
        np.vstack([terminal_xy, branch_xy]),
        np.vstack([corridors.segments, gaps, spans, edges.segments, fords]),
        np.vstack([corridors.ports, edges.ports, entrances, _border_ports(farm, ground.banks.bank_m)]),
    )
    tracks = _tied_to_terminals(xy, tracks, len(terminal_xy), len(fords))
    hubs = np.concatenate([usable, port_nodes])

    def in_cones(sources: IntArray, targets: IntArray, cones: int, nearest: int) -> IntArray:
        return cone_links(ground.for_another_thread(), xy, sources, targets, cones, nearest=nearest)

    pairs = [tracks, np.concatenate([usable, branches])[spokes]]
    pairs += side_by_side(
        [
            lambda: hubs[delaunay_edges(xy[hubs])],
            lambda: in_cones(port_nodes, hubs, PORT_CONES, nearest=300),
            lambda: in_cones(usable, hubs, TERMINAL_CONES, nearest=400 if len(port_nodes) else 16),
            lambda: in_cones(branches, port_nodes, BRANCH_CONES, nearest=12),
            lambda: in_cones(usable, usable, PORT_CONES, nearest=16),
            lambda: usable[natural_links(xy[usable])],
        ]
    )
    lattice = len(xy) + np.arange(0)
    if farm.rasters:
        lattice_xy, links = lay_lattice(min(farm.rasters, key=lambda raster: raster.pixel_m), xy[usable], farm.area)
        lattice, xy = len(xy) + np.arange(len(lattice_xy)), np.vstack([xy, lattice_xy])
        pairs += [lattice[links], ties_to_lattice(xy, hubs, lattice)]
    return _through_narrows(Candidates(xy, unique_pairs(np.vstack(pairs)), lattice, hubs), usable, free, ground)


def _tied_to_terminals(xy: FloatArray, tracks: IntArray, terminals: int, fords: int) -> IntArray:
    """Have those of the last tracks, the fords, that begin at a terminal's place begin at the terminal itself."""
    tracks = tracks.copy()
    begins = tracks[len(tracks) - fords :, 0]
    apart_m, terminal = KDTree(xy[:terminals]).query(xy[begins])
    begins[:] = np.where(apart_m < _SAME_POINT_M, terminal, begins)
    return tracks


def _border_ports(farm: Farm, bank_m: FloatArray) -> FloatArray:
    """Return the ports of the zones, and of the crossings that have no banks to keep to."""
    zones = [zone.shapes for zone in farm.zones if isinstance(zone, Features)]
    crossings = [crossing.shapes for crossing, width_m in zip(farm.crossings, bank_m, strict=True) if not width_m]
    zone_shapes, lines = (np.concatenate([np.empty(0, object), *shapes]) for shapes in (zones, crossings))
    # A little outside each zone, so that a link along the edge of a dear one is not in it.
    zone_shapes = shapely.buffer(zone_shapes, 0.05, join_style="mitre", mitre_limit=2)
    ports = border_ports(zone_shapes, lines, farm.terminal_xy)
    return ports[shapely.contains_xy(farm.area, ports)]


_NO_BRANCHES = (np.empty((0, 2)), np.empty((0, 2), np.int64))


def _number(fixed_xy: FloatArray, segments: FloatArray, ports: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
    """Number the distinct ends and ports after `fixed_xy`. Return all points, the segments as pairs, and the ports."""
    loose = np.vstack([segments.reshape(-1, 2), ports]).round(3)
    distinct, number = np.unique(loose[:, 0] + 1j * loose[:, 1], return_inverse=True)
    number += len(fixed_xy)
    xy = np.vstack([fixed_xy, np.column_stack([distinct.real, distinct.imag])])
    return xy, number[: 2 * len(segments)].reshape(-1, 2), np.unique(number[2 * len(segments) :])


def _through_narrows(candidates: Candidates, terminals: IntArray, free: shapely.Geometry, ground: Ground) -> Candidates:
    """Triangulate any piece of free ground whose terminals the links have left apart, so that none is cut off."""
    xy, pairs = candidates.xy, candidates.pairs
    pairs = pairs[np.isfinite(segment_costs(ground, xy[pairs]))]
    part = components(len(xy), pairs)
    for piece in shapely.get_parts(free) if np.ptp(part[terminals]) else ():
        held = terminals[shapely.dwithin(piece, shapely.points(xy[terminals]), 0.05)]
        if len(set(part[held])) > 1:
            triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(piece))
            around = triangles[shapely.STRtree(triangles).nearest(shapely.points(xy[held]))]
            corners = shapely.get_coordinates(around).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
            sides = segments_of(shapely.get_exterior_ring(triangles))[0]
            xy, added, _ = _number(xy, np.vstack([np.hstack([corners, corners]), sides]), np.empty((0, 2)))
            added[: len(corners), 0] = np.repeat(held, 3)
            pairs = unique_pairs(np.vstack([pairs, added]))
    return replace(candidates, xy=xy, pairs=pairs)


def _corridors_only(
    farm: Farm, obstacles: Obstacles, ground: Ground, lines: np.ndarray, spans: FloatArray, gap_m: float
) -> Candidates:
    """Return the corridors, with the shortest open spur from each terminal."""
    lines = node_corridors(lines, farm.area)
    closed = shapely.union(obstacles.excluded, obstacles.outside)
    shapely.prepare(closed)
    cut = shapely.intersects(closed, lines)
    pieces = shapely.get_parts(shapely.intersection(lines[cut], obstacles.free))
    lines = np.concatenate([lines[~cut], pieces[shapely.length(pieces) > 0]])
    gaps = bridges(lines, spans, gap_m)
    owner, feet = _spurs(farm.terminal_xy, lines, gap_m, ground)
    corridors = cut_at_ports(lines, np.vstack([feet, gaps[:, 2:]]))
    segments = np.vstack([np.hstack([feet, feet]), corridors.segments, gaps, spans])
    xy, pairs, _ = _number(farm.terminal_xy, segments, np.empty((0, 2)))
    pairs[: len(owner), 0] = owner
    return Candidates(xy, unique_pairs(pairs))


def _spurs(terminal_xy: FloatArray, lines: np.ndarray, gap_m: float, ground: Ground) -> tuple[IntArray, FloatArray]:
    """Return the terminal of each spur, and its foot on a corridor."""
    if not len(lines):
        return np.empty(0, np.int64), np.empty((0, 2))
    tree = shapely.STRtree(lines)
    network = components(len(lines), tree.query(lines, predicate="dwithin", distance=gap_m).T)
    owners, feet = [], []
    for terminal, point in enumerate(shapely.points(terminal_xy)):
        reach_m = 3 * point.distance(lines[tree.nearest(point)]) + 8 * SPUR_CHOICE_M
        near = tree.query(point, predicate="dwithin", distance=reach_m)
        options, line = _possible_feet(point, lines[near], ground)
        in_sight = _is_in_sight(point, options, ground)
        length_m = np.where(in_sight, np.hypot(*(options - terminal_xy[terminal]).T), np.inf)
        order = np.argsort(length_m, kind="stable")
        best = order[np.unique(network[near[line]][order], return_index=True)[1]]
        best = best[in_sight[best] & (length_m[best] <= length_m.min() + SPUR_CHOICE_M)]
        owners.append(np.full(len(best), terminal))
        feet.append(options[best])
    return np.concatenate(owners), np.vstack(feet)


def _possible_feet(point: shapely.Point, lines: np.ndarray, ground: Ground) -> tuple[FloatArray, IntArray]:
    """Return where a spur might reach each line, and the line.

    That is its nearest point. Where an exclusion or a setback hides it, one beside it or a vertex may be in sight.
    """
    nearest = shapely.get_coordinates(shapely.shortest_line(point, lines))[1::2]
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    apart_m = shapely.distance(point, lines)
    hidden = np.flatnonzero((apart_m <= apart_m.min() + SPUR_CHOICE_M) & ~_is_in_sight(point, nearest, ground))
    along_m = shapely.line_locate_point(lines[hidden], point)[:, None] + np.append(_BESIDE_M, -_BESIDE_M)
    beside = shapely.get_coordinates(shapely.line_interpolate_point(lines[hidden, None], along_m.clip(0)))
    owners = np.concatenate([np.arange(len(lines)), line, np.repeat(hidden, along_m.shape[1])])
    return np.vstack([nearest, vertices, beside]), owners


def _is_in_sight(point: shapely.Point, xy: FloatArray, ground: Ground) -> BoolArray:
    return np.isfinite(segment_costs(ground, np.hstack([np.tile(point.coords[0], (len(xy), 1)), xy])))
