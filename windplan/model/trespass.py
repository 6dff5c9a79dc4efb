"""Find where runs lie on ground that is closed to them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.farm.farm import ON_EDGE_M
from windplan.geometry import segments_of
from windplan.ground import Ground, Obstacles, segment_costs
from windplan.ground.banks import NO_BANKS
from windplan.model.basis import Basis
from windplan.model.crossing_lines import line_breaches
from windplan.model.layout import Layout
from windplan.routing.candidates import SPUR_CHOICE_M

# A cable may graze closed ground by this much: routes hug its edge, and files round them.
_ROUNDING_M = 0.08
_LEAST_TRESPASS_M = 0.5
# Routes turn at the very corners of steep pixels, so this much at each bend is left out, and a tenth of a metre aside.
_CORNER_M = 0.5
_ASIDE_SHARE = 0.2
_DETOUR_CLEARANCES = 2


class Trespass(NamedTuple):
    """A run, what it does wrong, and where."""

    run: int
    words: str
    xy: FloatArray
    rule: str
    is_waived: bool = False


def find_trespasses(basis: Basis, layout: Layout, built: BoolArray) -> Iterator[Trespass]:
    """Yield each run's trespasses on the exclusions, the boundary, steep ground, setbacks and open ground."""
    runs = layout.runs
    # The cost model tells in no time whether there is anything to look for.
    if np.isinf(segment_costs(basis.ground._replace(banks=NO_BANKS), runs.segments())).any():
        yield from on_closed_ground(basis, basis.survey.obstacles, runs.lines())
        if basis.farm.max_slope_pct:
            yield from on_steep_ground(basis.opened_ground(layout.on_corridor_m, even_if_steep=False), runs.lines())
    yield from itertools.starmap(Trespass, line_breaches(basis, layout))
    if basis.open_ground is None and len(runs.ends):
        yield from _off_the_corridors(basis, layout, built)


def middle_of(line: shapely.LineString) -> FloatArray:
    return shapely.get_coordinates(line.interpolate(0.5, normalized=True))[0]


def on_closed_ground(basis: Basis, obstacles: Obstacles, lines: np.ndarray) -> Iterator[Trespass]:
    """Yield where some lines enter an exclusion or leave the boundary."""
    tree = shapely.STRtree(lines)
    closed = []
    for exclusion, table in zip(basis.farm.exclusions, basis.settings.exclusions, strict=True):
        if exclusion.applies_to != "sites":
            shapes = exclusion.features.shapes
            near = shapes[np.unique(tree.query(shapes, "dwithin", 2 * _ROUNDING_M)[0])]
            name = table.name or exclusion.features.layer.name
            closed.append((f"enters the exclusion {name}", shapely.union_all(near)))
    gateways = shapely.multipoints(obstacles.gateways)
    for words, whole in [*closed, ("leaves the boundary", obstacles.outside)]:
        area = whole.buffer(-_ROUNDING_M)
        shapely.prepare(area)
        for run in np.flatnonzero(shapely.intersects(area, lines)).tolist():
            pieces = shapely.get_parts(shapely.line_merge(lines[run].intersection(area)))
            if whole is obstacles.outside:
                pieces = pieces[~shapely.dwithin(pieces, gateways, ON_EDGE_M)]
            length_m = shapely.length(pieces).sum()
            if length_m > _LEAST_TRESPASS_M:
                rule = "boundary" if whole is obstacles.outside else "exclusions"
                yield Trespass(run, f"{words} for {length_m:,.0f} m", middle_of(pieces[0]), rule)


def on_steep_ground(ground: Ground, lines: np.ndarray) -> Iterator[Trespass]:
    """Yield where some lines cross what a cost model closes, which is only steep ground."""
    segments, line = segments_of(lines)
    span = segments[:, 2:] - segments[:, :2]
    inset = span * np.minimum(_CORNER_M / np.maximum(np.hypot(*span.T), 1e-9), 0.5)[:, None]
    aside = inset[:, ::-1] * (_ASIDE_SHARE, -_ASIDE_SHARE)
    trials = [segments + np.hstack([inset + side * aside, -inset + side * aside]) for side in (-1, 0, 1)]
    steep = np.flatnonzero(np.isinf(np.min([segment_costs(ground, trial) for trial in trials], axis=0)))
    runs, first = np.unique(line[steep], return_index=True)
    for run, segment in zip(runs.tolist(), segments[steep[first]], strict=True):
        yield Trespass(
            run,
            "crosses ground over terrain.max_slope_pct",
            segment.reshape(2, 2).mean(axis=0),
            "terrain.max_slope_pct",
        )


def _off_the_corridors(basis: Basis, layout: Layout, built: BoolArray) -> Iterator[Trespass]:
    """Off the corridors, a run may only bridge a gap, go round a turbine, or be the spur from a terminal."""
    farm, candidates = basis.farm, basis.survey.candidates
    corridors = np.concatenate([np.empty(0, object), *(corridor.shapes for corridor in farm.corridors)])
    ways = np.concatenate([corridors, shapely.linestrings(candidates.xy[candidates.pairs].reshape(-1, 2, 2))])
    terminals = shapely.points(farm.terminal_xy)
    reach_m = np.zeros(len(terminals))
    if len(corridors):
        nearest = corridors[shapely.STRtree(corridors).nearest(terminals)]
        reach_m = shapely.distance(terminals, nearest) + SPUR_CHOICE_M
    round_turbines = shapely.multipoints(farm.site_xy[built]).buffer(_DETOUR_CLEARANCES * basis.clearance_m)
    tree = shapely.STRtree(ways)
    tolerance_m = layout.on_corridor_m + _ROUNDING_M
    longest_m = basis.settings.routing.bridge_gaps_m + _LEAST_TRESPASS_M
    for run, line in enumerate(layout.runs.lines()):
        near = ways[tree.query(line, "dwithin", tolerance_m)]
        off = line.difference(shapely.union_all(shapely.buffer(near, tolerance_m, quad_segs=2))) if len(near) else line
        pieces = shapely.get_parts(shapely.line_merge(off))
        ends = [end for end in layout.runs.ends[run] if end < len(terminals)]
        for piece in pieces[shapely.length(pieces) > longest_m]:
            is_spur = (shapely.hausdorff_distance(terminals[ends], piece) <= reach_m[ends]).any()
            if not (is_spur or round_turbines.contains(piece)):
                words = f"leaves the corridors for {piece.length:,.0f} m, though routing.open_ground is false"
                yield Trespass(run, words, middle_of(piece), "routing.open_ground")
