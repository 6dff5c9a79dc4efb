"""The layers of the works beside the cables: entrances, tracks, the grid, and the area for a substation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import geopandas as gpd
import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm.features import Features, localise
from windplan.farm.frame import REACH_M, WGS84, LocalFrame, distances_m
from windplan.farm.points import SAME_POSITION_M, Points, read_points, unique_ids
from windplan.reading import Layer

# An entrance farther than this from every site is not this farm's, and so is an area for its substation.
_NEAR_M = 20_000.0
_FARTHEST_GRID_M = 200_000.0


@dataclass(frozen=True, eq=False)
class WorksLayers:
    """Each whole, and in its own CRS."""

    entrances: Layer | None = None
    tracks: tuple[Layer, ...] = ()
    grid: Layer | None = None
    substation_area: Layer | None = None


@dataclass(frozen=True, eq=False)
class WorksFeatures:
    """The same, clipped and in local metres."""

    entrances: Features | None = None
    tracks: tuple[Features, ...] = ()
    grid: Features | None = None
    substation_area: Features | None = None

    @property
    def features(self) -> list[Features]:
        return [each for each in (self.entrances, *self.tracks, self.grid, self.substation_area) if each]


def places_to_reach(layers: WorksLayers, frame: LocalFrame, terminal_xy: FloatArray) -> FloatArray:
    """Return the points that the farm's area has to hold for the works. Refuse a layer with nothing near enough."""
    farm = shapely.multipoints(terminal_xy).convex_hull
    places = [np.empty((0, 2))]
    if layers.entrances:
        shapes = _near(layers.entrances, frame, farm, _NEAR_M, "roads.entrances", "no entrance")
        places += [_nearest(shapes, farm), shapely.get_coordinates(shapes[shapely.get_dimensions(shapes) == 0])]
    if layers.grid:
        places.append(_nearest(_near(layers.grid, frame, farm, _FARTHEST_GRID_M, "grid", "no point or line"), farm))
    if layers.substation_area:
        shapes = _near(layers.substation_area, frame, farm, _NEAR_M, "substations", "no area")
        places.append(shapely.get_coordinates(shapely.intersection(shapes, farm.buffer(_NEAR_M))))
    return np.vstack(places)


def clipped_works(layers: WorksLayers, frame: LocalFrame, area: Geometry) -> WorksFeatures:
    def clipped(layer: Layer | None, key: str) -> Features | None:
        return None if layer is None else localise(layer, frame, area, key)

    return WorksFeatures(
        entrances=clipped(layers.entrances, "roads.entrances"),
        tracks=tuple(localise(layer, frame, area, "roads.existing") for layer in layers.tracks),
        grid=clipped(layers.grid, "grid"),
        substation_area=clipped(layers.substation_area, "substations"),
    )


def first_place_in(area: Layer, sites: Points, prefix: str) -> Points:
    """Return a substation in an area, near the sites. It stands in for the one whose place is yet to be found."""
    frame = LocalFrame.around(sites.lonlat)
    site_xy = frame.to_local(sites.lonlat)
    shapes = _near(area, frame, shapely.multipoints(site_xy).convex_hull, _NEAR_M, "substations", "no area")
    return substations_at(frame.to_lonlat(_nearest(shapes, shapely.Point(site_xy.mean(axis=0)))), sites, prefix)


def substations_at(lonlat: FloatArray, sites: Points, prefix: str) -> Points:
    """Return substations at some places, numbered after a prefix."""
    frame = gpd.GeoDataFrame(geometry=shapely.points(lonlat), crs=WGS84, index=range(1, len(lonlat) + 1))
    return read_points(Layer("substation", frame), None, "substations", prefix, sites.ids)


def beside_standing(known: Points, sites: Points, lonlat: FloatArray, ids: Sequence[str], prefix: str) -> Points:
    """Return the known substations that stand, and then those at some other places. An empty id is numbered."""
    old = known.subset(np.flatnonzero(known.stands).tolist())
    is_new = np.array([distances_m(old.lonlat, each).min(initial=np.inf) > SAME_POSITION_M for each in lonlat], bool)
    names = unique_ids([*old.ids, *compress(ids, is_new)], prefix, sites.ids)
    points = replace(substations_at(np.vstack([old.lonlat, lonlat[is_new]]), sites, prefix), ids=names)
    return points.marked(np.arange(len(points)) < len(old))


def points_and_lines(layer: Layer, key: str) -> Layer:
    """Refuse areas where a place or a line is meant."""
    is_area = shapely.get_dimensions(layer.frame.geometry.to_numpy()) == 2
    if is_area.all() and len(is_area):
        raise InputError(f"{layer.name} holds only areas, but {key} takes points or lines. Give a layer of those.")
    return layer if not is_area.any() else layer.subset(~is_area).warn("its areas are left out.")


def _near(layer: Layer, frame: LocalFrame, farm: Geometry, within_m: float, key: str, nothing: str) -> np.ndarray:
    shapes = localise(layer, frame, farm.buffer(min(within_m, REACH_M)), key).shapes
    shapes = shapes[shapely.dwithin(shapes, farm, within_m)]
    if not len(shapes):
        raise InputError(
            f"{layer.name} has {nothing} within {within_m / 1000:g} km of the farm. "
            f"Check that it is the right file for {key}, and its CRS and `where`."
        )
    return shapes


def _nearest(shapes: np.ndarray, target: Geometry) -> FloatArray:
    shape = shapes[shapely.distance(shapes, target).argmin()]
    return shapely.get_coordinates(shapely.shortest_line(shape, target))[:1]
