"""Bring lines and areas into the local frame, cut to the area that can matter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import Transformer
from shapely import Geometry

from pcst.compiled import BoolArray, IntArray
from windplan.errors import InputError
from windplan.farm.frame import LocalFrame, distances_m, to_wgs84, transformed
from windplan.reading.layer import Layer, as_text

FAR_APART_M = 300_000.0


@dataclass(frozen=True, eq=False)
class Features:
    """Shapes in local metres, with one feature of `layer` for each."""

    layer: Layer
    shapes: np.ndarray

    def labels(self) -> np.ndarray:
        """Return each shape's name, or empty text."""
        column = self.layer.name_column()
        return as_text(self.layer.frame[column]) if column else np.full(len(self.shapes), "", dtype=object)

    def subset(self, keep: BoolArray | IntArray) -> Features:
        return Features(self.layer.subset(keep), self.shapes[keep])


def localise(layer: Layer, frame: LocalFrame, area: Geometry, key: str) -> Features:
    """Return the parts of a layer in the box around `area`, valid and in local metres."""
    to_local = Transformer.from_crs(layer.frame.crs, frame.crs, always_xy=True)
    near = _near(layer, to_local, area)
    if len(near) and not near.any():
        _refuse_far_away(layer, frame, key)
    layer = layer.subset(near)
    shapes = shapely.transform(layer.frame.geometry.to_numpy(), lambda xy: transformed(to_local, xy).round(3))
    lost = ~np.isfinite(shapely.length(shapes) + shapely.bounds(shapes).sum(axis=1))
    if lost.any():
        raise InputError(
            f"{layer.name}: {layer.describe(int(lost.argmax()))} has coordinates that are no numbers, or that lie "
            "far across the Earth. Correct it, or clip the layer to the region."
        )
    return _clipped(_repaired(Features(layer, shapes)), shapely.envelope(area))


def _near(layer: Layer, to_local: Transformer, area: Geometry) -> BoolArray:
    """Compare boxes in the layer's own CRS, so that a national file is never projected whole."""
    left, bottom, right, top = area.bounds
    west, south, east, north = to_local.transform_bounds(left, bottom, right, top, direction="INVERSE")
    low_x, low_y, high_x, high_y = shapely.bounds(layer.frame.geometry.to_numpy()).reshape(-1, 4).T
    if layer.frame.crs.is_geographic:
        east += 360 * (east < west)
        across = np.any([(high_x + turn >= west) & (low_x + turn <= east) for turn in (-360, 0, 360)], axis=0)
    else:
        across = (high_x >= west) & (low_x <= east)
    return np.asarray(across & (high_y >= south) & (low_y <= north))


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
