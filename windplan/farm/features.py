"""Bring lines and areas into the local frame, cut to the area that can matter."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely import Geometry

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.downloads import Download
from windplan.farm.edges import densified, has_longer_edge, longest_straight_edge
from windplan.farm.frame import LocalFrame, distances_m, to_wgs84
from windplan.projections import full_turn
from windplan.reading.layer import Layer, as_text

FAR_APART_M = 300_000.0
# A cable runs straight over the ground from one vertex to the next, in whatever CRS it is stored.
_CABLE_KEYS = ("layouts", "existing")
# A shape this many times as wide as the farm's area is cut to the region before it is projected.
_VAST = 10
# An edge that spans this share of all longitudes is taken to cross the date line.
_DATE_LINE_JUMP = 0.9


@dataclass(frozen=True, eq=False)
class Features:
    """Shapes in local metres, with one feature of `layer` for each."""

    layer: Layer
    shapes: np.ndarray

    @classmethod
    def of(cls, name: str, shapes: np.ndarray) -> Features:
        """Return shapes that come from no file."""
        return cls(Layer(name, GeoDataFrame(geometry=shapes, index=range(1, len(shapes) + 1))), shapes)

    def labels(self) -> np.ndarray:
        """Return each shape's name, or empty text."""
        column = self.layer.name_column()
        return as_text(self.layer.frame[column]) if column else np.full(len(self.shapes), "", dtype=object)

    def subset(self, keep: BoolArray | IntArray) -> Features:
        return Features(self.layer.subset(keep), self.shapes[keep])


def localise(layer: Layer, frame: LocalFrame, area: Geometry, key: str) -> Features:
    """Return the parts of a layer in the box around `area`, valid and in local metres."""
    if isinstance(layer, Download):
        layer = layer.covering(frame, area)
    crs = layer.frame.crs
    boxes = _own_boxes(frame, area, crs)
    near = _near(layer, boxes)
    if len(near) and not near.any():
        _refuse_far_away(layer, frame, key)
    layer = layer.subset(near)
    own = layer.frame.geometry.to_numpy()
    to_local = partial(frame.from_crs, crs=crs)
    shapes = shapely.transform(own, to_local)
    lost = ~np.isfinite(shapely.length(shapes) + shapely.bounds(shapes).sum(axis=1))
    if lost.any():
        raise InputError(
            f"{layer.name}: {layer.describe(int(lost.argmax()))} has coordinates that are no numbers, or that lie "
            "far across the Earth. Correct it, or clip the layer to the region."
        )
    if len(own) and key not in _CABLE_KEYS:
        length = longest_straight_edge(partial(frame.to_crs, crs=crs), to_local)
        for row in np.flatnonzero(has_longer_edge(own, length)):
            dense = densified(_across_date_line(own[row], crs), length)
            shapes[row] = shapely.transform(_in_region(dense, boxes), to_local)
    return _clipped(_repaired(Features(layer, shapes)), shapely.envelope(area))


def _own_boxes(frame: LocalFrame, area: Geometry, crs: CRS) -> FloatArray:
    """Return the bounds of an area's box in a CRS. In degrees, they are repeated a turn to the west and to the east."""
    west, south, east, north = area.bounds
    own = frame.to_crs(np.mgrid[west:east:21j, south:north:21j].reshape(2, -1).T, crs)
    own = own[np.isfinite(own).all(axis=1)]
    if not len(own):
        return np.empty((0, 4))
    turns = (0, -full_turn(crs), full_turn(crs)) if crs.is_geographic else (0,)
    return np.array([np.r_[own.min(axis=0), own.max(axis=0)] + (turn, 0, turn, 0) for turn in turns])


def _near(layer: Layer, boxes: FloatArray) -> BoolArray:
    """Compare boxes in the layer's own CRS, so that a national file is never projected whole."""
    bounds = shapely.bounds(layer.frame.geometry.to_numpy()).reshape(-1, 1, 4)
    meets = (bounds[..., 2:] >= boxes[:, :2]) & (bounds[..., :2] <= boxes[:, 2:])
    if layer.frame.crs.is_geographic:
        # The bounds of a shape across the date line hold every longitude but its own.
        meets[..., 0] |= bounds[..., 2] - bounds[..., 0] > full_turn(layer.frame.crs) / 2
    return np.asarray(meets.all(axis=2).any(axis=1))


def _across_date_line(shape: Geometry, crs: CRS) -> Geometry:
    """Return a shape with no edge that jumps from 179 to -179 degrees. One from -180 to 180 is meant as it is."""
    if not crs.is_geographic:
        return shape
    xy = shapely.get_coordinates(shape)
    jumps = np.abs(np.diff(xy[:, 0])) / full_turn(crs)
    if not ((jumps > _DATE_LINE_JUMP) & (jumps < 1)).any():
        return shape
    xy[:, 0] = np.unwrap(xy[:, 0], period=full_turn(crs))
    return shapely.set_coordinates(copy(shape), xy)


def _in_region(shape: Geometry, boxes: FloatArray) -> Geometry:
    """Return a shape without the parts that may be out of the local frame's reach."""
    size = boxes[0, 2:] - boxes[0, :2]
    if (np.diff(np.reshape(shape.bounds, (2, 2)), axis=0) < _VAST * size).all():
        return shape
    region = shapely.multipolygons(shapely.box(*(boxes + np.r_[-size, size] / 10).T))
    return shapely.intersection(shapely.make_valid(shape, method="structure", keep_collapsed=True), region)


def _refuse_far_away(layer: Layer, frame: LocalFrame, key: str) -> None:
    xy = shapely.get_coordinates(layer.frame.geometry.to_numpy())
    lonlat = to_wgs84(xy[:: 1 + len(xy) // 5000], layer.frame.crs)
    apart_m = np.nan_to_num(distances_m(lonlat, np.array([frame.lon, frame.lat])), nan=np.inf).min()
    if apart_m > FAR_APART_M:
        place = f"{apart_m / 1000:,.0f} km from the sites" if np.isfinite(apart_m) else "nowhere on Earth"
        raise InputError(
            f"{layer.name} lies {place} when read in {layer.frame.crs.name}. "
            f"Check that it is the right file, or give its crs under [{key}]."
        )


def _repaired(features: Features) -> Features:
    shapes = features.shapes.copy()
    broken = np.flatnonzero((shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes))
    if not len(broken):
        return features
    cause = shapely.is_valid_reason(shapes[broken[0]]).partition("[")[0].lower()
    # A polygon that collapses to a line keeps a sliver of width, so that it still counts.
    mended = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=True)
    shapes[broken] = np.where(shapely.area(mended) > 0, mended, shapely.buffer(mended, 0.1))
    layer = features.layer.warn(f"repaired the invalid polygon in {features.layer.rows(broken)} ({cause}).")
    return Features(layer, shapes)


def _clipped(features: Features, box: Geometry) -> Features:
    shapes = features.shapes.copy()
    shapely.prepare(box)
    cut = ~shapely.contains(box, shapely.envelope(shapes))
    shapes[cut] = shapely.intersection(shapes[cut], box)
    parts, owner = shapely.get_parts(shapes, return_index=True)
    whole = (shapely.get_dimensions(parts) == shapely.get_dimensions(features.shapes)[owner]) & ~shapely.is_empty(parts)
    clipped = Features(features.layer.subset(owner[whole]), parts[whole])
    if whole.any():
        return clipped
    return replace(clipped, layer=clipped.layer.warn("none of it lies near the farm, so it has no effect."))
