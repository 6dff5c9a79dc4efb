"""The input layers as they are shown behind a plan: clipped, and simplified to what a screen can show."""

from __future__ import annotations

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import shapely

from windplan.farm import Farm
from windplan.farm.features import Features
from windplan.farm.frame import WGS84

_EXCLUSION_ROLES = {"both": "exclusion", "sites": "setback", "cables": "no_cables"}
_MOST_NAMED_FEATURES = 300
_MOST_VERTICES = 40_000


def backdrop_features(farm: Farm) -> gpd.GeoDataFrame:
    """Return `Plan.layers`."""
    rows = [row for role, features in _roles(farm) for row in _rows(role, features)]
    frame = gpd.GeoDataFrame(rows, columns=["layer", "role", "label", "geometry"], geometry="geometry")
    return frame.set_geometry(farm.frame.shapes_to_lonlat(frame.geometry.to_numpy()), crs=WGS84)


def _roles(farm: Farm) -> Iterator[tuple[str, Features]]:
    if farm.boundary:
        yield "boundary", farm.boundary
    yield from ((_EXCLUSION_ROLES[exclusion.applies_to], exclusion.features) for exclusion in farm.exclusions)
    yield from (("corridor", corridor) for corridor in farm.corridors)


def _rows(role: str, features: Features) -> Iterator[tuple[str, str, str, shapely.Geometry]]:
    is_area = bool((shapely.get_dimensions(features.shapes) == 2).any())
    for tolerance_m in (1.0, 3.0, 8.0):
        shapes = shapely.simplify(features.shapes, tolerance_m, preserve_topology=is_area)
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
    name = features.layer.name.rsplit(".", 1)[0]
    if len(shapes) <= _MOST_NAMED_FEATURES:
        yield from ((name, role, label, shape) for label, shape in zip(features.labels(), shapes, strict=True))
    else:
        yield name, role, "", shapely.union_all(shapes) if is_area else shapely.multilinestrings(np.asarray(shapes))
