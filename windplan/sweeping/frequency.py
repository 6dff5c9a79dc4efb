"""How often each site, substation and stretch of route was chosen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.farm import Farm
from windplan.farm.frame import WGS84, LocalFrame, distances_m
from windplan.farm.points import Points

# Junctions shift a little with every price, so cables this close together count as one route.
SAME_ROUTE_M = 15.0
_STRETCH_M = 60.0

Place = tuple[str, float, float]


def site_frequencies(farms: Sequence[Farm], built: Sequence[list[int]]) -> gpd.GeoDataFrame:
    """Return each site of any case, with the number and the share of the cases that build it."""
    places = {farm: _places(farm.sites) for farm in dict.fromkeys(farms)}
    counts = Counter({place: 0 for farm in places for place in places[farm]})
    counts.update(places[farm][site] for farm, sites in zip(farms, built, strict=True) for site in sites)
    chosen = np.array(list(counts.values()))
    return _points(list(counts), chosen=chosen, frequency=chosen / len(farms))


def substations_of(farms: Sequence[Farm]) -> gpd.GeoDataFrame:
    """Return each substation of any case."""
    return _points(list({place: None for farm in dict.fromkeys(farms) for place in _places(farm.substations)}))


def substation_frequencies(farms: Sequence[Farm], built: Sequence[Sequence[Place]]) -> gpd.GeoDataFrame:
    """Return each candidate and each place that was found in an area, with how many of the cases build there."""
    # In an area, a farm's own substation only stands in for the one that is yet to be placed.
    listed = [farm for farm in dict.fromkeys(farms) if not farm.works.substation_area]
    counts = {place: 0 for farm in listed for place in _places(farm.substations)}
    for places in built:
        for place in {_same_place(place, list(counts)): None for place in places}:
            counts[place] = counts.get(place, 0) + 1
    chosen = np.array(list(counts.values()))
    return _points(list(counts), chosen=chosen, frequency=chosen / len(farms))


def _same_place(place: Place, known: Sequence[Place]) -> Place:
    """Return the nearest of the known places if that is as good as the same, and else the place itself."""
    name, lon, lat = place
    if not known or (name, lon, lat) in known:
        return name, lon, lat
    apart_m = distances_m(np.array([other[1:] for other in known]), np.array([lon, lat]))
    return known[int(apart_m.argmin())] if apart_m.min() <= SAME_ROUTE_M else (name, lon, lat)


def route_frequencies(networks: Sequence[shapely.Geometry], frame: LocalFrame) -> gpd.GeoDataFrame:
    """Return lines, each with the number and the share of the networks that run along it.

    The networks are cut into short stretches. A stretch lies along a network if its ends and its middle are all near.
    """
    repeats = Counter(networks)
    cut = {network: _stretches(network, frame) for network in repeats}
    routes = np.empty((0, 2, 2))
    for stretches in cut.values():
        routes = np.concatenate([routes, stretches[~_along(stretches, routes)]])
    chosen = np.zeros(len(routes), np.int64)
    for network, stretches in cut.items():
        chosen += repeats[network] * _along(routes, stretches)
    rows = [(count, line) for count in np.unique(chosen) for line in _joined(routes[chosen == count])]
    counts = np.array([count for count, _ in rows], np.int64)
    lines = frame.shapes_to_lonlat(np.array([line for _, line in rows], dtype=object))
    return gpd.GeoDataFrame({"chosen": counts, "frequency": counts / len(networks)}, geometry=lines, crs=WGS84)


def _places(points: Points) -> list[Place]:
    return [(name, lon, lat) for name, (lon, lat) in zip(points.ids, points.lonlat.round(7).tolist(), strict=True)]


def _points(places: Sequence[Place], **columns: np.ndarray) -> gpd.GeoDataFrame:
    ids = [name for name, _, _ in places]
    lonlat = np.array([place[1:] for place in places], float).reshape(-1, 2)
    return gpd.GeoDataFrame({"id": ids, **columns}, geometry=shapely.points(lonlat), crs=WGS84)


def _stretches(network: shapely.Geometry, frame: LocalFrame) -> FloatArray:
    runs = shapely.transform(shapely.get_parts(network), frame.to_local)
    # The run of a turbine that stands on its substation has no length, and GEOS cannot divide it.
    lines = shapely.segmentize(runs[shapely.length(runs) > 0], _STRETCH_M)
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[owner[:-1] == owner[1:]]


def _along(stretches: FloatArray, network: FloatArray) -> BoolArray:
    tree = shapely.STRtree(shapely.linestrings(network))
    near = np.arange(len(stretches))
    for xy in (stretches.mean(axis=1), stretches[:, 0], stretches[:, 1]):
        near = near[np.unique(tree.query(shapely.points(xy[near]), "dwithin", SAME_ROUTE_M)[0])]
    return np.isin(np.arange(len(stretches)), near)


def _joined(stretches: FloatArray) -> np.ndarray:
    merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(stretches)))
    return shapely.simplify(shapely.get_parts(merged), 0.05)
