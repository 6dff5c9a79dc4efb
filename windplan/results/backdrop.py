"""The input layers as they are shown behind a plan: clipped, and simplified to what a screen can show."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.farm.features import Features, localise
from windplan.farm.frame import WGS84
from windplan.farm.names import LayerNames, layer_names, line_kinds
from windplan.farm.rasters import Raster
from windplan.ground.factors import zone_factors
from windplan.project.settings import Settings
from windplan.results.tables import Overlay
from windplan.wording import short_name

_EXCLUSION_ROLES = {"both": "exclusion", "sites": "setback", "cables": "no_cables"}
CANDIDATE = "substation_site"
"""The role of a place where a substation could stand."""
NEIGHBOUR = "neighbour"
"""The role of another farm's turbine."""
_MOST_NAMED_FEATURES = 300
_MOST_VERTICES = 40_000


class _Shown(NamedTuple):
    """Some features under one name. Those that are `dissolved` are one shape, with no edges where they overlap."""

    name: str
    role: str
    features: Features
    factor: float = np.nan
    dissolved: bool = False


def backdrop_features(farm: Farm, settings: Settings) -> gpd.GeoDataFrame:
    """Return `Plan.layers`."""
    names = layer_names(farm, settings)
    layers = [*_unpriced(farm, settings, names), *_priced(farm, settings, names), *_works(farm, settings, names)]
    layers += _of_noise(farm, settings)
    rows = [(layer.name, layer.role, label, shape, layer.factor) for layer in layers for label, shape in _shapes(layer)]
    rows += _candidates(farm, settings, names)
    rows += _neighbours(farm, settings)
    frame = gpd.GeoDataFrame(rows, columns=["layer", "role", "label", "geometry", "factor"], geometry="geometry")
    frame = frame[["layer", "role", "label", "factor", "geometry"]].astype({"factor": float})
    return frame.set_geometry(farm.frame.shapes_to_lonlat(frame.geometry.to_numpy()), crs=WGS84)


def without_candidates(layers: gpd.GeoDataFrame, ids: Iterable[str]) -> gpd.GeoDataFrame:
    """Return `Plan.layers` without some of the places for a substation, such as those that are built."""
    return layers[~((layers["role"] == CANDIDATE) & layers["label"].isin(list(ids)))].reset_index(drop=True)


def credits_of(farm: Farm) -> list[str]:
    """Return the credits that the layers' licences ask for."""
    return ["© OpenStreetMap contributors"] * any(features.layer.is_osm for features in farm.features)


def _unpriced(farm: Farm, settings: Settings, names: LayerNames) -> Iterator[_Shown]:
    if farm.boundary:
        yield _Shown(names.boundary, "boundary", farm.boundary)
    if farm.site_area:
        yield _Shown(names.site_area, "site_area", localise(farm.site_area, farm.frame, farm.area, "sites"))
    for name, exclusion, table in zip(names.exclusions, farm.exclusions, settings.exclusions, strict=True):
        is_setback = table.buffer_m != 0 or exclusion.applies_to == "sites"
        yield _Shown(name, _EXCLUSION_ROLES[exclusion.applies_to], exclusion.features, dissolved=is_setback)
    for name, corridor in zip(names.corridors, farm.corridors, strict=True):
        yield _Shown(name, "corridor", corridor)


def _priced(farm: Farm, settings: Settings, names: LayerNames) -> Iterator[_Shown]:
    for name, zone, table in zip(names.zones, farm.zones, settings.zones, strict=True):
        if isinstance(zone, Features):
            yield from _by_price(name, "zone", zone, zone_factors(zone, table))
    for by_kind, crossing, rule in zip(names.crossings, farm.crossings, settings.crossings, strict=True):
        costs = crossing.layer.amounts(rule.cost, "crossings.cost")
        kinds = line_kinds(crossing)
        for kind, name in by_kind.items():
            yield from _by_price(name, "crossing", crossing.subset(kinds == kind), costs[kinds == kind])


def _works(farm: Farm, settings: Settings, names: LayerNames) -> Iterator[_Shown]:
    works = farm.works
    if works.substation_area:
        yield _Shown(names.substations, "substation_area", works.substation_area)
    if works.grid:
        yield _Shown(names.grid, "grid", works.grid)
    if works.entrances and settings.roads:
        for name, track, table in zip(names.tracks, works.tracks, settings.roads.existing, strict=True):
            prices = track.layer.amounts(table.cost_per_m, "roads.existing.cost_per_m")
            yield from _by_price(name, "track", track, prices)
        yield _Shown(names.entrances, "entrance", works.entrances)


def _of_noise(farm: Farm, settings: Settings) -> Iterator[_Shown]:
    """Yield the receptors that are more than points, and the neighbours that only `[noise]` names."""
    if farm.receptors is None or settings.noise is None:
        return
    if len((outlines := farm.receptors.outlines).shapes):
        yield _Shown(settings.noise.receptors.name or short_name(outlines.layer.name), "homes", outlines)
    if (neighbours := farm.receptors.neighbours) and settings.noise.neighbours:
        features = Features(neighbours.layer, shapely.points(farm.frame.to_local(neighbours.lonlat)))
        yield _Shown(settings.noise.neighbours.name or short_name(neighbours.layer.name), "neighbour", features)


def _candidates(
    farm: Farm, settings: Settings, names: LayerNames
) -> Iterator[tuple[str, str, str, shapely.Geometry, float]]:
    """Yield a row for each of the substations that a plan chooses among, under its id and with its cost."""
    if settings.substations.choose and not farm.works.substation_area:
        places = farm.substations
        costs = places.layer.amounts(settings.substations.cost, "substations.cost")
        for name, xy, cost in zip(places.ids, farm.terminal_xy, costs, strict=False):
            yield names.substations, CANDIDATE, name, shapely.Point(xy), cost


def _neighbours(farm: Farm, settings: Settings) -> Iterator[tuple[str, str, str, shapely.Geometry, float]]:
    """Yield a row for each turbine of another farm, also beyond the clipped area, as its wake comes from there."""
    if farm.neighbours and settings.wind and settings.wind.neighbours:
        name = settings.wind.neighbours.name or "Neighbouring turbines"
        for label, xy in zip(farm.neighbours.ids, farm.frame.to_local(farm.neighbours.lonlat), strict=True):
            yield name, NEIGHBOUR, label, shapely.Point(xy), np.nan


def _by_price(name: str, role: str, features: Features, prices: FloatArray) -> Iterator[_Shown]:
    for price in np.unique(prices[~np.isnan(prices)]):
        yield _Shown(name, role, features.subset(prices == price), price)


def backdrop_overlays(farm: Farm, settings: Settings) -> tuple[Overlay, ...]:
    """Return `Plan.overlays`."""
    if not farm.rasters:
        return ()
    from windplan.results.overlays import hillshade_overlay, zone_overlay

    outline = farm.frame.to_lonlat(shapely.get_coordinates(farm.area))
    outline[:, 0] = farm.frame.lon + (outline[:, 0] - farm.frame.lon + 180) % 360 - 180
    (west, south), (east, north) = outline.min(axis=0).tolist(), outline.max(axis=0).tolist()

    def picture(
        draw: Callable[..., Overlay], name: str, raster: Raster, *, smooth: bool = False, **options: str
    ) -> Overlay:
        def sample(lonlat: FloatArray) -> FloatArray:
            return raster.at(farm.frame.to_local(lonlat), smooth=smooth)

        return draw(name, sample, (west, south, east, north), pixel_m=raster.pixel_m, **options)

    names = layer_names(farm, settings)
    overlays = [picture(hillshade_overlay, names.terrain, farm.elevation, smooth=True)] if farm.elevation else []
    for name, zone, table in zip(names.zones, farm.zones, settings.zones, strict=True):
        if isinstance(zone, Raster):
            overlays.append(picture(zone_overlay, name, replace(zone, values=zone_factors(zone, table))))
    if farm.slope and farm.max_slope_pct and (steep := farm.slope.values > farm.max_slope_pct).any():
        overlays.append(
            picture(
                zone_overlay, names.terrain, replace(farm.slope, values=np.where(steep, np.inf, np.nan)), role="steep"
            )
        )
    return tuple(overlays)


def _shapes(layer: _Shown) -> Iterator[tuple[str, shapely.Geometry]]:
    """Yield the shapes to draw, each after its label."""
    features = layer.features
    is_area = bool((shapely.get_dimensions(features.shapes) == 2).any())
    for tolerance_m in (1.0, 3.0, 8.0):
        shapes = shapely.simplify(features.shapes, tolerance_m, preserve_topology=is_area)
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
    if len(shapes) <= (1 if layer.dissolved else _MOST_NAMED_FEATURES):
        yield from zip(features.labels(), shapes, strict=True)
    elif (shapely.get_dimensions(shapes) == 0).any() and not is_area:
        yield "", shapely.GeometryCollection(list(shapes))
    else:
        yield "", shapely.union_all(shapes) if is_area else shapely.multilinestrings(np.asarray(shapes))
