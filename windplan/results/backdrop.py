"""The input layers as they are shown behind a plan: clipped, and simplified to what a screen can show."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.farm.frame import WGS84
from windplan.farm.rasters import Raster
from windplan.ground.factors import zone_factors
from windplan.project.settings import Settings
from windplan.results.tables import Overlay
from windplan.wording import short_name

_EXCLUSION_ROLES = {"both": "exclusion", "sites": "setback", "cables": "no_cables"}
_MOST_NAMED_FEATURES = 300
_MOST_VERTICES = 40_000


def backdrop_features(farm: Farm, settings: Settings) -> gpd.GeoDataFrame:
    """Return `Plan.layers`."""
    rows = [(*row, np.nan) for role, features in _roles(farm) for row in _rows(role, features)]
    for role, features, prices in _priced(farm, settings):
        for price in np.unique(prices[~np.isnan(prices)]):
            rows += [(*row, price) for row in _rows(role, features.subset(prices == price))]
    frame = gpd.GeoDataFrame(rows, columns=["layer", "role", "label", "geometry", "factor"], geometry="geometry")
    frame = frame[["layer", "role", "label", "factor", "geometry"]].astype({"factor": float})
    return frame.set_geometry(farm.frame.shapes_to_lonlat(frame.geometry.to_numpy()), crs=WGS84)


def credits_of(farm: Farm) -> list[str]:
    """Return the credits that the layers' licences ask for."""
    return ["© OpenStreetMap contributors"] * any(features.layer.is_osm for features in farm.features)


def _roles(farm: Farm) -> Iterator[tuple[str, Features]]:
    if farm.boundary:
        yield "boundary", farm.boundary
    yield from ((_EXCLUSION_ROLES[exclusion.applies_to], exclusion.features) for exclusion in farm.exclusions)
    yield from (("corridor", corridor) for corridor in farm.corridors)


def _priced(farm: Farm, settings: Settings) -> Iterator[tuple[str, Features, FloatArray]]:
    for zone, table in zip(farm.zones, settings.zones, strict=True):
        if isinstance(zone, Features):
            yield "zone", zone, zone_factors(zone, table)
    for crossing, rule in zip(farm.crossings, settings.crossings, strict=True):
        yield "crossing", crossing, crossing.layer.amounts(rule.cost, "crossings.cost")


def backdrop_overlays(farm: Farm, settings: Settings) -> tuple[Overlay, ...]:
    """Return `Plan.overlays`."""
    if not farm.rasters:
        return ()
    from windplan.results.overlays import hillshade_overlay, zone_overlay

    outline = farm.frame.to_lonlat(shapely.get_coordinates(farm.area))
    outline[:, 0] = farm.frame.lon + (outline[:, 0] - farm.frame.lon + 180) % 360 - 180
    (west, south), (east, north) = outline.min(axis=0).tolist(), outline.max(axis=0).tolist()

    def picture(draw: Callable[..., Overlay], raster: Raster, *, smooth: bool = False, **options: str) -> Overlay:
        def sample(lonlat: FloatArray) -> FloatArray:
            return raster.at(farm.frame.to_local(lonlat), smooth=smooth)

        return draw(short_name(raster.name), sample, (west, south, east, north), pixel_m=raster.pixel_m, **options)

    overlays = [picture(hillshade_overlay, farm.elevation, smooth=True)] if farm.elevation else []
    for zone, table in zip(farm.zones, settings.zones, strict=True):
        if isinstance(zone, Raster):
            overlays.append(picture(zone_overlay, replace(zone, values=zone_factors(zone, table))))
    if farm.slope and farm.max_slope_pct and (steep := farm.slope.values > farm.max_slope_pct).any():
        overlays.append(
            picture(zone_overlay, replace(farm.slope, values=np.where(steep, np.inf, np.nan)), role="steep")
        )
    return tuple(overlays)


def _rows(role: str, features: Features) -> Iterator[tuple[str, str, str, shapely.Geometry]]:
    is_area = bool((shapely.get_dimensions(features.shapes) == 2).any())
    for tolerance_m in (1.0, 3.0, 8.0):
        shapes = shapely.simplify(features.shapes, tolerance_m, preserve_topology=is_area)
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
    name = short_name(features.layer.name)
    if len(shapes) <= _MOST_NAMED_FEATURES:
        yield from ((name, role, label, shape) for label, shape in zip(features.labels(), shapes, strict=True))
    else:
        yield name, role, "", shapely.union_all(shapes) if is_area else shapely.multilinestrings(np.asarray(shapes))
