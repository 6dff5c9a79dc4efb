"""Price cables by looking at the ground every metre, with none of windplan's geometry."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from pyproj import Geod, Transformer


def sampled_cost(plan, *, corridors=(), zones=(), zone_rasters=(), crossings=(), dems=(), slope_factors=()):
    """Corridors, zones and crossings are pairs of a GeoDataFrame and prices; zone rasters of a path and factors."""
    origin = plan.substations.geometry[0]
    local = f"+proj=aeqd +lat_0={origin.y} +lon_0={origin.x} +datum=WGS84"
    cables = plan.cables.to_crs(local).geometry
    counts = np.ceil(cables.length).astype(int)
    steps_m = np.repeat((cables.length / counts).to_numpy(), counts)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    points = shapely.line_interpolate_point(np.repeat(cables.to_numpy(), counts), shares, normalized=True)
    lonlat = gpd.GeoSeries(points, crs=local).to_crs(4326).get_coordinates().to_numpy()

    factor = np.full(len(points), np.nan)
    for layer, price in zones:
        shape, point = shapely.STRtree(points).query(layer.to_crs(local).make_valid().to_numpy(), "contains")
        np.fmax.at(factor, point, np.broadcast_to(price, len(layer))[shape])
    for path, factors in zone_rasters:
        factor = np.fmax(factor, [factors.get(value, np.nan) for value in _look_up(path, lonlat, _values)])
    factor = np.nan_to_num(factor, nan=1.0)
    slope = np.full(len(points), np.nan)
    for path in dems:
        slope = np.fmax(slope, _look_up(path, lonlat, _slopes))
    factor *= np.select(
        [slope >= start for start, _ in slope_factors[::-1]] or [False], [f for _, f in slope_factors[::-1]] or [1], 1
    )
    for layer, price in corridors:
        factor[shapely.STRtree(points).query(layer.to_crs(local).geometry.to_numpy(), "dwithin", 0.04)[1]] = price

    lumps = 0.0
    for layer, price in crossings:
        lumps += price * shapely.get_num_coordinates(cables.intersection(layer.to_crs(local).union_all())).sum()
    return 100 * (factor * steps_m).sum() + lumps


def _look_up(path, lonlat, read):
    with rasterio.open(path) as raster:
        x, y = Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True).transform(*lonlat.T)
        rows, columns = np.array(rasterio.transform.rowcol(raster.transform, x, y))
        inside = (rows >= 0) & (rows < raster.height) & (columns >= 0) & (columns < raster.width)
        return np.where(inside, read(raster)[(rows * inside).astype(int), (columns * inside).astype(int)], np.nan)


def _values(raster):
    return raster.read(1, masked=True).astype(float).filled(np.nan)


def _slopes(raster):
    north_m, east_m = raster.res[1], raster.res[0]
    if raster.crs.is_geographic:
        lat = raster.transform.f + raster.transform.e * (np.arange(raster.height) + 0.5)
        geod, zero = Geod(ellps="WGS84"), np.zeros(raster.height)
        east_m = geod.inv(zero, lat, zero + raster.res[0], lat)[2][:, None]
        north_m = geod.inv(zero, lat, zero, lat + raster.res[1])[2][:, None]
    down, across = np.gradient(_values(raster))
    return 100 * np.hypot(down / north_m, across / east_m)
