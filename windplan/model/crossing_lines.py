"""Rivers, roads and railways in a finished layout: where it crosses them, and where it breaks their rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Geometry
from shapely.ops import substring

from pcst.compiled import FloatArray, IntArray
from windplan.farm.features import Features
from windplan.farm.names import layer_names, line_kinds
from windplan.geometry import segments_of
from windplan.ground import segment_costs
from windplan.ground.banks import NOTHING_WAIVED, STEEPEST_DEG, TOUCH_M, LineRule, line_rules
from windplan.ground.crossings import crossing_segments
from windplan.model.basis import Basis
from windplan.model.layout import Layout
from windplan.reading.layer import as_text
from windplan.routing.graph import RouteGraph
from windplan.wording import short_name

# Files round their coordinates, so a run may miss a rule by this much.
_ROUNDING_M = 0.05
_ROUNDING_DEG = 0.3
_LEAST_BREACH_M = 0.5
# Over this distance each way, a run's direction tells how it crosses.
_SIGHT_M = 1.0
_OSM_CLASSES = ("waterway", "railway", "highway")


class Breach(NamedTuple):
    """A run, what it does wrong and where, the key of the rule, and whether that is a default which gave way there."""

    run: int
    words: str
    xy: FloatArray
    key: str
    is_waived: bool


class _Finding(NamedTuple):
    key: str
    words: str
    place: Geometry


def line_breaches(basis: Basis, layout: Layout) -> Iterator[Breach]:
    """Yield each place where, off corridors, a run is too near a crossing line or crosses it too flatly."""
    farm, runs, banks = basis.farm, layout.runs, basis.ground.banks
    if not len(banks.xy):
        return
    # The cost model is stricter, and tells in no time which runs need a look.
    strict = basis.ground._replace(banks=banks._replace(waived=NOTHING_WAIVED))
    suspects = np.unique(runs.edge_of_segment[np.isinf(segment_costs(strict, runs.segments()))])
    if not len(suspects):
        return
    lines = runs.lines()
    tolerance_m = layout.on_corridor_m + TOUCH_M
    corridors = [corridor.shapes for corridor in farm.corridors]
    exempt = np.concatenate([shapely.points(banks.terminal_xy), *corridors])
    exempt_tree = shapely.STRtree(exempt)
    waived = shapely.MultiLineString(basis.survey.waived.reshape(-1, 2, 2).tolist())
    for crossing, table, rule in zip(farm.crossings, basis.settings.crossings, line_rules(basis.settings), strict=True):
        tree = shapely.STRtree(crossing.shapes)
        for run in suspects.tolist() if any(rule) else ():
            near = crossing.subset(tree.query(lines[run], "dwithin", max(rule.setback_m - _ROUNDING_M, 0.0)))
            if not len(near.shapes):
                continue
            ways = exempt[exempt_tree.query(lines[run], "dwithin", tolerance_m)]
            excused = shapely.union_all(shapely.buffer(ways, tolerance_m, quad_segs=4))
            for key, words, place in _findings(lines[run], near, rule, excused, table.name):
                is_waived = table.is_left_to_default(key) and waived.buffer(2 * rule.bank_m + tolerance_m).covers(place)
                middle = place.interpolate(0.5, normalized=True) if place.length else place
                yield Breach(run, words, shapely.get_coordinates(middle)[0], f"crossings.{key}", is_waived)


def _findings(
    line: shapely.LineString, near: Features, rule: LineRule, excused: Geometry, layer_name: str | None
) -> Iterator[_Finding]:
    """Yield what one run does wrong at one layer's lines, but on the `excused` ground."""
    segments, feature = segments_of(near.shapes)
    _, crossed, xy, angle_deg = _meetings(segments_of(line)[0], segments)
    points = shapely.points(xy)
    is_flat = angle_deg < min(rule.min_angle_deg, STEEPEST_DEG) - _ROUNDING_DEG
    flat = [
        i
        for i in np.flatnonzero(is_flat & ~shapely.intersects(excused, points))
        if _is_flat_throughout(line, points[i], segments, rule.min_angle_deg)
    ]
    for i in flat:
        words = f"crosses {_title(near, feature[crossed[i]], layer_name)} at {np.floor(angle_deg[i] + 0.05):.0f}°"
        yield _Finding("min_angle_deg", f"{words}, under crossings.min_angle_deg = {rule.min_angle_deg:g}", points[i])
    if rule.setback_m <= _ROUNDING_M:
        return
    band = shapely.union_all(shapely.buffer(near.shapes, rule.setback_m - _ROUNDING_M))
    stretches = shapely.get_parts(shapely.line_merge(line.intersection(band).difference(excused)))
    for stretch in stretches[shapely.length(stretches) > _LEAST_BREACH_M]:
        # A crossing that is too flat stays too long by its nature, and has been named.
        if any(stretch.dwithin(points[i], _ROUNDING_M) and _is_straight(stretch) for i in flat):
            continue
        worst = _beyond_reach(stretch, points, rule, excused)
        if worst is not None:
            title = _title(near, int(shapely.distance(near.shapes, worst.centroid).argmin()), layer_name)
            words = f"stays {stretch.length:,.0f} m within crossings.setback_m = {rule.setback_m:g} of {title}"
            yield _Finding("setback_m", words, worst)


def _is_straight(stretch: shapely.LineString) -> bool:
    return len(stretch.simplify(_ROUNDING_M).coords) == 2


def _is_flat_throughout(line: shapely.LineString, point: shapely.Point, segments: FloatArray, least_deg: float) -> bool:
    """Tell whether a run meets no segment steeply enough at a point. At a line's vertex, rounding picks the segment."""
    along_m = line.project(point)
    ends = shapely.get_coordinates(line.interpolate([max(along_m - _SIGHT_M, 0.0), along_m + _SIGHT_M]))
    there = segments[shapely.dwithin(shapely.linestrings(segments.reshape(-1, 2, 2)), point, _ROUNDING_M)]
    angle_deg = _angles_deg(ends[1:] - ends[:1], _spans(there))
    return bool(angle_deg.max() < min(least_deg, STEEPEST_DEG) - _ROUNDING_DEG)


def _beyond_reach(
    stretch: shapely.LineString, crossings: np.ndarray, rule: LineRule, excused: Geometry
) -> Geometry | None:
    """Return the longest part of a stretch in the band that no crossing and no `excused` ground accounts for."""
    crossings_m = shapely.line_locate_point(stretch, crossings[shapely.dwithin(stretch, crossings, _ROUNDING_M)])
    reaches = [(along_m - rule.reach_m, along_m + rule.reach_m) for along_m in crossings_m]
    for along_m in (0.0, stretch.length):
        if excused.dwithin(stretch.interpolate(along_m), _ROUNDING_M):
            reaches.append((along_m - rule.leaving_m, along_m + rule.leaving_m))
    gaps = []
    reached_m = 0.0
    for begin_m, end_m in [*sorted(reaches), (stretch.length, stretch.length)]:
        gaps.append((reached_m, begin_m))
        reached_m = max(reached_m, end_m)
    begin_m, end_m = max(gaps, key=lambda gap: gap[1] - gap[0])
    return substring(stretch, begin_m, end_m) if end_m - begin_m > _LEAST_BREACH_M else None


def line_crossings(basis: Basis, trenches: RouteGraph) -> list[dict[str, Any]]:
    """Return each crossing of a line that the trenches pay for, with its kind and place."""
    return segment_crossings(basis, trenches.segments())


def segment_crossings(basis: Basis, dug: FloatArray) -> list[dict[str, Any]]:
    """Return the crossings of some segments. One given twice, for trenches side by side, crosses twice."""
    farm = basis.farm
    found = []
    layers = layer_names(farm, basis.settings).crossings
    for crossing, table, layer in zip(farm.crossings, basis.settings.crossings, layers, strict=True):
        costs = crossing.layer.amounts(table.cost, "crossings.cost")
        priced, cost = crossing_segments(crossing, costs)
        trench, crossed, xy, _ = _meetings(dug, priced)
        segments, feature = segments_of(crossing.shapes)
        pieces = shapely.linestrings(segments.reshape(-1, 2, 2))
        names = _names(crossing)
        kinds = line_kinds(crossing)
        for i, (lon, lat) in enumerate(farm.frame.to_lonlat(xy).tolist()):
            # The priced lines are merged and set aside, so the feature is sought anew. At a junction, a trench along
            # one line crosses the other.
            apart_m = shapely.distance(pieces, shapely.Point(xy[i]))
            apart_m[costs[feature] != cost[crossed[i]]] = np.inf
            there = np.flatnonzero(apart_m <= apart_m.min() + TOUCH_M)
            angle_deg = _angles_deg(_spans(dug[trench[i : i + 1]]), _spans(segments[there]))
            line = feature[there[angle_deg.argmax()]]
            found.append(
                {
                    "kind": "line",
                    "layer": layer[kinds[line]],
                    "name": names[line] or None,
                    "angle_deg": round(float(angle_deg.max()), 1),
                    "cost": round(float(cost[crossed[i]]), basis.settings.money_decimals),
                    "lon": lon,
                    "lat": lat,
                }
            )
    return found


def _meetings(trenches: FloatArray, segments: FloatArray) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Return the trench, the segment, the place and the angle of each crossing. One at a vertex counts once."""
    as_lines = [shapely.linestrings(xy.reshape(-1, 2, 2)) for xy in (trenches, segments)]
    trench, segment = shapely.STRtree(as_lines[1]).query(as_lines[0], "dwithin", _ROUNDING_M)
    begin, span = trenches[trench, :2], _spans(trenches[trench])
    p, q = segments[segment, :2] - begin, segments[segment, 2:] - begin
    p_off, q_off = _cross(span, p), _cross(span, q)
    begin_off, end_off = _cross(q - p, -p), _cross(q - p, span - p)
    meets = ((p_off > 0) != (q_off > 0)) & ((begin_off > 0) != (end_off > 0))
    share = begin_off[meets] / (begin_off - end_off)[meets]
    xy = begin[meets] + share[:, None] * span[meets]
    return trench[meets], segment[meets], xy, _angles_deg(span[meets], (q - p)[meets])


def _spans(segments: FloatArray) -> FloatArray:
    return segments[:, 2:] - segments[:, :2]


def _cross(first: FloatArray, second: FloatArray) -> FloatArray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _angles_deg(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.degrees(np.arctan2(np.abs(_cross(first, second)), np.abs((first * second).sum(axis=1))))


def _names(crossing: Features) -> np.ndarray:
    """Return each line's label, else its class in OpenStreetMap, else empty text."""
    names, frame = crossing.labels(), crossing.layer.frame
    for column in _OSM_CLASSES:
        if column in frame:
            names = np.where(names == "", as_text(frame[column]), names)
    return names


def _title(crossing: Features, feature: int, layer_name: str | None) -> str:
    name, layer = _names(crossing)[feature], layer_name or short_name(crossing.layer.name)
    return f'"{name}" in {layer}' if name else layer
