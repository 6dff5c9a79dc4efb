"""What a plan puts on each parcel of land. Everything counts once, so the parcels add up to the plan's totals."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pcst.compiled import FloatArray, IntArray
from windplan.farm.frame import LocalFrame
from windplan.farm.parcels import Parcels
from windplan.geometry import segments_of
from windplan.wording import listing

# Files round their coordinates, so a trench along an edge strays this far to either side of it.
_ON_EDGE_M = 0.03
# A shorter piece only touches a corner, and stays with the piece before it.
_LEAST_PIECE_M = 0.1


def parcel_figures(
    parcels: Parcels,
    frame: LocalFrame,
    *,
    turbines: GeoDataFrame,
    substations: GeoDataFrame,
    trenches: GeoDataFrame,
    cables: GeoDataFrame,
    roads: GeoDataFrame | None = None,
    export: GeoDataFrame | None = None,
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return an entry for each parcel in use, then one with no id for what lies on none; and warnings of overlaps.

    What lies on several parcels, on their shared edge or where they overlap, counts to the first in the file.
    """

    def local(features: GeoDataFrame) -> np.ndarray:
        return np.asarray(shapely.transform(features.geometry.to_numpy(), frame.to_local))

    given = {"trench_length_m": trenches, "cable_length_m": cables, "road_length_m": roads, "export_length_m": export}
    measured = {key: lines for key, lines in given.items() if lines is not None}
    works = np.concatenate([local(features) for features in (turbines, substations, *measured.values())])
    is_near = np.zeros(len(parcels.ids), bool)
    is_near[shapely.STRtree(parcels.features.shapes).query(works, "dwithin", _ON_EDGE_M)[1]] = True
    tree, ids = shapely.STRtree(parcels.features.shapes[is_near]), parcels.ids[is_near]

    # The place after the last polygon stands for no parcel.
    names = [*ids, None]
    entries: dict[str | None, dict[str, Any]] = {
        name: {"id": name, "turbines": [], "substations": [], **dict.fromkeys(measured, 0.0)} for name in names
    }
    for key, points in (("turbines", turbines), ("substations", substations)):
        for point_id, polygon in zip(points["id"], _polygons_at(local(points), tree), strict=True):
            entries[names[polygon]][key].append(point_id)
    for key, lines in measured.items():
        lengths_m = _lengths_by_polygon(local(lines), lines["length_m"].to_numpy(float), tree)
        for name, length_m in zip(names, lengths_m.tolist(), strict=True):
            entries[name][key] = round(entries[name][key] + length_m, 2)
    used = [entry for name, entry in entries.items() if name is None or _is_used(entry)]
    return used, _overlap_warnings(parcels.features.layer.name, tree, ids)


def _is_used(entry: dict[str, Any]) -> bool:
    return any(value for key, value in entry.items() if key != "id")


def _polygons_at(points: np.ndarray, tree: shapely.STRtree) -> IntArray:
    """Return the first polygon that holds each point, or the number of polygons where none does."""
    first = np.full(len(points), len(tree.geometries))
    np.minimum.at(first, *tree.query(points, "dwithin", _ON_EDGE_M))
    return first


def _lengths_by_polygon(lines: np.ndarray, lengths_m: FloatArray, tree: shapely.STRtree) -> FloatArray:
    """Share out the stated lengths of lines: cut them at every edge, and see where the middle of each piece lies."""
    if not len(lines):
        return np.zeros(len(tree.geometries) + 1)
    xy, line = segments_of(lines)
    segments = shapely.linestrings(xy.reshape(-1, 2, 2))
    pieces = [
        (segment, begin_m, end_m)
        for segment, stops_m in enumerate(_stops_m(segments, tree.geometries))
        for begin_m, end_m in pairwise(stops_m)
    ]
    segment, begin_m, end_m = map(np.array, zip(*pieces, strict=True))
    middles = shapely.line_interpolate_point(segments[segment], (begin_m + end_m) / 2)
    scale = lengths_m / np.maximum(shapely.length(lines), 1e-9)
    piece_m = (end_m - begin_m) * scale[line[segment]]
    return np.bincount(_polygons_at(middles, tree), piece_m, minlength=len(tree.geometries) + 1).astype(np.float64)


def _stops_m(segments: np.ndarray, polygons: np.ndarray) -> list[list[float]]:
    """Return for each segment, from end to end, how far along it crosses an edge or passes a corner."""
    stops_m = [[0.0] for _ in segments]
    lengths_m = shapely.length(segments)
    if len(polygons):
        edges = shapely.linestrings(segments_of(shapely.get_rings(polygons))[0].reshape(-1, 2, 2))
        segment, edge = shapely.STRtree(edges).query(segments, "dwithin", _ON_EDGE_M)
        marks = np.concatenate([shapely.intersection(segments[segment], edges[edge]), edges[edge]])
        xy, mark = shapely.get_coordinates(marks, return_index=True)
        points, cut = shapely.points(xy), np.tile(segment, 2)[mark]
        is_on = shapely.dwithin(segments[cut], points, _ON_EDGE_M)
        along_m = shapely.line_locate_point(segments[cut[is_on]], points[is_on])
        for number, at_m in sorted(zip(cut[is_on].tolist(), along_m.tolist(), strict=True)):
            if stops_m[number][-1] + _LEAST_PIECE_M <= at_m <= lengths_m[number] - _LEAST_PIECE_M:
                stops_m[number].append(at_m)
    return [[*stops, length_m] for stops, length_m in zip(stops_m, lengths_m.tolist(), strict=True)]


def _overlap_warnings(name: str, tree: shapely.STRtree, ids: np.ndarray) -> list[str]:
    """Name the parcels that the plan touches and that overlap by more than the rounding of their edges."""
    polygons = tree.geometries
    first, second = tree.query(polygons, "intersects")
    is_pair = (first < second) & (ids[first] != ids[second])
    first, second = first[is_pair], second[is_pair]
    is_wide = ~shapely.is_empty(shapely.buffer(shapely.intersection(polygons[first], polygons[second]), -_ON_EDGE_M))
    pairs = [f'"{ids[one]}" with "{ids[other]}"' for one, other in zip(first[is_wide], second[is_wide], strict=True)]
    if not pairs:
        return []
    return [
        f"{name}: some parcels overlap: {listing(list(dict.fromkeys(pairs)))}. What lies on both counts once, "
        "to the first in the file."
    ]
