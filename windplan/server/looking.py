"""Jobs that show files and projects before there is a plan."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from windplan.errors import InputError
from windplan.farm.frame import WGS84, to_wgs84
from windplan.farm.loading import load_farm, read_project
from windplan.farm.points import Points
from windplan.farm.values import site_values, unit_warnings
from windplan.inspection import inspect_shapes
from windplan.maps.content import feature_table
from windplan.model.works import WorksBasis
from windplan.project.project import plain_settings
from windplan.reading.vectors import layers_in
from windplan.results.backdrop import backdrop_features, backdrop_overlays, credits_of, without_candidates
from windplan.server.tables import Outline
from windplan.server.views import backdrop_content, write_view

# A file is shown only to be recognised, so of a large one a sample will do.
_MOST_SHAPES = 5_000
_DETAIL = 1 / 4_000


def wake() -> None:
    """Do nothing but have this module imported, which takes a while."""


def look_at_file(path: Path, crs: str | None, reading_keys: dict[str, Any], views: Path) -> dict[str, Any]:
    """Return what `inspect` finds in a file, or its "error". Of several "layers" none is read until one is chosen."""
    layers = layers_in(path)
    choice = {"layers": layers} if len(layers) > 1 else {}
    if choice and "layer" not in reading_keys:
        return choice
    try:
        return choice | _with_view(path, crs, reading_keys, views)
    except InputError as error:
        return choice | {"error": str(error)}


def _with_view(path: Path, crs: str | None, reading_keys: dict[str, Any], views: Path) -> dict[str, Any]:
    found, shapes = inspect_shapes(path, crs, reading_keys)
    found.pop("points", None)
    if "lon" not in found:
        return found
    own = shapes.to_numpy()[:: 1 + len(shapes) // _MOST_SHAPES]
    west, south, east, north = shapes.total_bounds
    own = shapely.simplify(own, _DETAIL * max(east - west, north - south))
    own = shapely.transform(own, lambda xy: to_wgs84(xy, shapes.crs))
    drawn = gpd.GeoDataFrame(geometry=own[np.isfinite(shapely.bounds(own)).all(axis=1)], crs=WGS84)
    return found | {"view": write_view(views, feature_table(drawn, (), found["lon"]))}


def look_at_project(outline: Outline, views: Path) -> dict[str, Any]:
    """Return the ids of the views of a project's layers and of its sites and substations, with its warnings.

    "lattice_m" is the step of generated sites, if the project leaves that to windplan.
    """
    project = outline.project()
    settings = project.settings
    farm = load_farm(read_project(project), settings)
    values = site_values(farm.sites, farm.wind, settings)
    lon = round(farm.frame.lon)
    layers = without_candidates(backdrop_features(farm, settings), farm.substations.ids)
    summary = {"currency": settings.currency, "credits": credits_of(farm), "settings": plain_settings(settings)}

    excluded = farm.excluded_by_name(settings)
    sites = _frame(farm.sites).assign(reason=[excluded.get(site) for site in range(len(farm.sites))])
    substations = _frame(farm.substations).assign(cost=WorksBasis(farm, settings).substation_costs(farm.substations))
    points = {
        "sites": feature_table(sites, ("id", "reason"), lon),
        "substations": feature_table(substations, ("id", "cost"), lon),
        "sitesAreGenerated": settings.sites.file is None,
    }
    return {
        "backdrop": write_view(views, backdrop_content(layers, backdrop_overlays(farm, settings), summary, lon)),
        "points": write_view(views, points),
        "lattice_m": None if settings.sites.lattice_m else farm.sites.lattice_m,
        "warnings": list(dict.fromkeys([*farm.warnings, *unit_warnings(values, settings)])),
    }


def _frame(points: Points) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({"id": points.ids}, geometry=shapely.points(points.lonlat), crs=WGS84)
