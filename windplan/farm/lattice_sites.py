"""Candidate sites for a project that has none: a hexagonal lattice over some ground."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from windplan.errors import InputError, NoPlanError
from windplan.farm.features import localise
from windplan.farm.frame import REACH_M, LocalFrame, to_wgs84
from windplan.farm.points import MOST_SITES, Points, read_points
from windplan.project.settings import Settings
from windplan.reading import Layer

USUAL_STEP_M = 500.0
USUAL_MOST_SITES = 1500
_ROW_SHARE = np.sqrt(3) / 2


def lattice_sites(ground: Layer, settings: Settings) -> Points:
    """Return sites over a layer's polygons, from north to south."""
    if ground.frame.empty:
        fault = f"{ground.name} holds no polygons to put sites in. Check the file, and `where`."
        raise InputError(" ".join([fault, *ground.warnings]))
    corners = shapely.get_coordinates(ground.frame.geometry.to_numpy())
    frame = LocalFrame.around(to_wgs84(corners, ground.frame.crs))
    features = localise(ground, frame, shapely.Point(0, 0).buffer(REACH_M), "boundary")
    area = shapely.union_all(features.shapes)
    step_m = settings.sites.lattice_m or _step_m(area.area, settings.limits.min_spacing_m)
    west, south, east, north = area.bounds
    boxed = (east - west) * (north - south) / (_ROW_SHARE * step_m**2)
    if area.area / (_ROW_SHARE * step_m**2) > MOST_SITES or not boxed <= 200 * MOST_SITES:
        cure = "Raise sites.lattice_m"
        if settings.limits.min_spacing_m and not settings.sites.lattice_m:
            cure = "Set a larger sites.lattice_m, or check that limits.min_spacing_m is in metres"
        raise InputError(f"{ground.name} would hold over {MOST_SITES:,} sites at {step_m:g} m. {cure}.")

    # The lattice goes through a point of the ground, so that even a small plot gets a site.
    x0, y0 = area.point_on_surface().coords[0]
    rows, columns = np.mgrid[
        np.ceil((north - y0) / (_ROW_SHARE * step_m)) : np.floor((south - y0) / (_ROW_SHARE * step_m)) : -1,
        np.floor((west - x0) / step_m) - 1 : np.ceil((east - x0) / step_m) + 1,
    ]
    xy = np.column_stack([(x0 + step_m * (columns + rows % 2 / 2)).ravel(), (y0 + _ROW_SHARE * step_m * rows).ravel()])
    shapely.prepare(area)
    own = frame.placement(ground.frame.crs).from_lonlat(frame.to_lonlat(xy[shapely.contains_xy(area, xy)]))
    sites = gpd.GeoDataFrame(geometry=shapely.points(own), crs=ground.frame.crs)
    return _numbered(Layer(f"the lattice in {ground.name}", sites, features.layer.warnings))


def _step_m(area_m2: float, spacing_m: float | None) -> float:
    """Return a whole fraction of the spacing, so that turbines can stand at exactly that, and as fine as is quick."""
    if not spacing_m:
        return USUAL_STEP_M
    fine_enough = (spacing_m / parts for parts in (4, 3, 2))
    return next((step for step in fine_enough if area_m2 / (_ROW_SHARE * step**2) <= USUAL_MOST_SITES), spacing_m)


def without_sites(sites: Points, excluded: Collection[int]) -> Points:
    """Return generated sites without some of them, numbered anew."""
    if len(excluded) == len(sites):
        raise NoPlanError(
            f"every site of {sites.layer.name} is excluded or too steep. Ease those rules, or lower sites.lattice_m."
        )
    return _numbered(sites.layer.subset(np.setdiff1d(np.arange(len(sites)), list(excluded))))


def _numbered(layer: Layer) -> Points:
    return read_points(replace(layer, frame=layer.frame.set_axis(range(1, len(layer.frame) + 1))), None, "sites", "C")
