"""Small synthetic farms, drawn in true metres."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely

import windplan
from tests.shared import ROOT

CRS = "+proj=tmerc +lat_0=-34.2 +lon_0=-55.1 +k=1 +datum=WGS84 +units=m"


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS)


def points(xy, **columns):
    return layer(shapely.points(np.array(xy, dtype=float)), **columns)


def lines(*paths, **columns):
    return layer([shapely.LineString(path) for path in paths], **columns)


def boxes(*bounds, **columns):
    return layer([shapely.box(*box) for box in bounds], **columns)


def farm(sites, substations=((0, 0),), penalty=None, power_mw=None, **tables):
    """Return a project at 100 per metre. A list of penalties or powers becomes a column."""
    table, columns = {}, {}
    for key, value in (("penalty", penalty), ("power_mw", power_mw)):
        if isinstance(value, list | np.ndarray):
            table[key], columns[key] = key, value
        elif value is not None:
            table[key] = value
    return windplan.Project(
        sites={"file": points(sites, **columns), **table}, substations=points(substations), **tables
    )


def in_metres(features):
    return features.to_crs(CRS).geometry


def network_cost(project, **options):
    return windplan.plan(project, **options).summary["costs"]["network"]


def write_project(folder, text="", sites=((1000, 0), (1000, 800)), **columns):
    """Write a shapefile of sites and a project file that ends with `text`, and return its path."""
    points(sites, **columns).to_file(folder / "sites.shp")
    path = folder / "farm.toml"
    path.write_text(f'[substations]\nlat = -34.2\nlon = -55.1\n[sites]\nfile = "sites.shp"\n{text}\n', encoding="utf-8")
    return path


def write_raster(path, values, pixel_m=20, west=-1000, north=2000, *, crs=CRS, south_up=False, **profile):
    """Write rows that run from north to south as a GeoTIFF, and return its path as text."""
    transform = rasterio.Affine(pixel_m, 0, west, 0, -pixel_m, north)
    if south_up:
        values, transform = values[::-1], rasterio.Affine(pixel_m, 0, west, 0, pixel_m, north - pixel_m * len(values))
    rows, columns = values.shape
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype, **profile) as file:
        file.write(values, 1)
    return str(path)


WITHOUT_WORKS = {"roads": None, "grid": None, "substations": {"lat": -34.15671, "lon": -55.0357355}}


def example_without_works():
    """Return the example with its first substation and no roads, which plans in a fraction of the time."""
    return windplan.Project.load(ROOT / "sites" / "farm.toml").replace(WITHOUT_WORKS)
