"""Read every layer that a project names."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import geopandas as gpd
import shapely

from windplan.farm.frame import WGS84
from windplan.farm.points import Points, read_points
from windplan.project import Project
from windplan.project.settings import LayerTable
from windplan.reading import Layer, read_layer
from windplan.reading.layer import Shape
from windplan.reading.rasters import RasterSource, is_raster, raster_source

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class ProjectLayers:
    """A project's layers, each whole and in its own CRS."""

    sites: Points
    substations: Points
    boundary: Layer | None
    corridors: tuple[Layer, ...]
    exclusions: tuple[Layer, ...]
    zones: tuple[Layer | RasterSource, ...]
    crossings: tuple[Layer, ...]
    elevation: RasterSource | None


def read_layers(project: Project) -> ProjectLayers:
    """Read the files of a project."""
    log.info("Reading the layers")
    settings = project.settings

    def read(table: LayerTable, key: str, shape: Shape) -> Layer:
        return read_layer(table, key, shape, folder=project.folder, crs=settings.crs)

    sites = read_points(read(settings.sites, "sites", "points"), settings.sites.id, "sites", "T")
    grid = settings.substations
    if grid.file is None:
        position = gpd.GeoDataFrame(geometry=[shapely.Point(grid.lon, grid.lat)], crs=WGS84, index=[1])
        substations = read_points(Layer("substation", position), None, "substations", grid.id or "S", sites.ids)
    else:
        substations = read_points(read(grid, "substations", "points"), grid.id, "substations", "S", sites.ids)
    return ProjectLayers(
        sites,
        substations,
        read(settings.boundary, "boundary", "areas") if settings.boundary else None,
        tuple(read(table, "corridors", "lines") for table in settings.corridors),
        tuple(read(table, "exclusions", "any") for table in settings.exclusions),
        tuple(
            raster_source(table.file, table.crs, "zones", project) if is_raster(table.file) else read(table, "zones", "areas")
            for table in settings.zones
        ),
        tuple(read(table, "crossings", "lines") for table in settings.crossings),
        raster_source(settings.terrain.elevation, settings.terrain.crs, "terrain", project) if settings.terrain else None,
    )
