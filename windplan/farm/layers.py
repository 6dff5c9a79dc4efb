"""Read every layer that a project names."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from pcst.compiled import FloatArray
from windplan.farm.downloads import Download, boxes_around
from windplan.farm.existing import ExistingLayers, read_existing
from windplan.farm.fleet import least_overhang_m
from windplan.farm.frame import WGS84, LocalFrame
from windplan.farm.lattice_sites import lattice_sites
from windplan.farm.neighbours import read_neighbours
from windplan.farm.points import Points, frame_for, read_points, warn_of_sites_on_substations
from windplan.farm.receptors import NoiseLayers, read_noise_layers
from windplan.farm.what_ifs import with_added, with_moves
from windplan.farm.works import WorksLayers, first_place_in, points_and_lines
from windplan.geometry import delaunay_edges, lengths
from windplan.project import Project
from windplan.project.idle_keys import no_effect
from windplan.project.layer_tables import LayerTable, PlaceTable, ZoneTable
from windplan.project.settings import Settings
from windplan.projections import unwrapped
from windplan.reading import Layer, read_layer
from windplan.reading.format_keys import idle_key_remarks
from windplan.reading.layer import Shape
from windplan.reading.location import parse_crs, placed
from windplan.reading.osm import OsmReader, Role, is_osm
from windplan.reading.osm_files import Box
from windplan.reading.rasters import RasterSource, is_raster, raster_source
from windplan.wind import Wind

log = logging.getLogger(__name__)

LEAST_MARGIN_M = 2000.0
# The margin is tried this many times as wide, in turn, while sites are cut off.
WIDENINGS = (4.0, 16.0)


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
    wind: Wind | None = None
    parcels: Layer | None = None
    noise: NoiseLayers | None = None
    works: WorksLayers = field(default_factory=WorksLayers)
    site_area: Layer | None = None
    existing: ExistingLayers | None = None
    neighbours: Points | None = None


def read_layers(project: Project) -> ProjectLayers:
    """Read the files of a project."""
    log.info("Reading the layers")
    settings = project.settings
    osm: OsmReader | None = None

    def read(table: LayerTable, key: str, shape: Shape) -> Layer:
        layer = read_layer(table, key, shape, folder=project.folder, crs=settings.crs, osm=osm)
        if osm is None or table.file is not None:
            return layer
        return Download(**vars(layer), boxes=osm.download_boxes, read=partial(_download, (table, key, shape)))

    site_area, inset_m = None, least_overhang_m(project)
    if settings.sites.file is not None:
        sites = read_points(read(settings.sites, "sites", "points"), settings.sites.id, "sites", "T")
    elif settings.sites.within is not None:
        within = settings.sites.model_copy(update={"file": settings.sites.within, "id": None})
        site_area = read(within, "sites", "areas")
        sites = lattice_sites(site_area, settings, inset_m)
    else:
        assert settings.boundary is not None
        sites = lattice_sites(read(settings.boundary, "boundary", "areas"), settings, inset_m)
    grid = settings.substations
    substation_area = None
    if grid.within is not None:
        substation_area = read(grid.model_copy(update={"file": grid.within, "id": None}), "substations", "areas")
        substations = first_place_in(substation_area, sites, grid.id or "S")
    elif grid.file is None:
        substations = read_points(_position(grid, "substations"), None, "substations", grid.id or "S", sites.ids)
    else:
        substations = read_points(read(grid, "substations", "points"), grid.id, "substations", "S", sites.ids)
    sites, substations = _on_one_datum(sites, substations)
    sites = with_added(sites, substations, settings)
    existing = None
    if settings.existing:
        sites, substations, existing = read_existing(project, sites, substations)
    sites = with_moves(sites, settings.sites)
    if settings.sites.file is not None and substation_area is None:
        sites = warn_of_sites_on_substations(sites, substations)
    osm = _osm_reader(project, sites, substations)
    layers = ProjectLayers(
        sites,
        substations,
        read(settings.boundary, "boundary", "areas") if settings.boundary else None,
        tuple(read(table, "corridors", "lines") for table in settings.corridors),
        tuple(read(table, "exclusions", "any") for table in settings.exclusions),
        tuple(
            _zone_raster(table, project) if is_raster(table.file) else read(table, "zones", "areas")
            for table in settings.zones
        ),
        tuple(read(table, "crossings", "lines") for table in settings.crossings),
        raster_source(settings.terrain.elevation, settings.terrain.crs, "terrain", project)
        if settings.terrain
        else None,
        parcels=_parcels(project),
        noise=read_noise_layers(project),
        works=_works(settings, read, substation_area),
        site_area=site_area,
        existing=existing,
        neighbours=read_neighbours(project, sites),
    )
    return _with_crs_warning(layers, settings)


def _parcels(project: Project) -> Layer | None:
    table, crs = project.settings.parcels, project.settings.crs
    return read_layer(table, "parcels", "areas", folder=project.folder, crs=crs) if table else None


def _works(settings: Settings, read: Callable[[LayerTable, str, Shape], Layer], area: Layer | None) -> WorksLayers:
    works = WorksLayers(substation_area=area)
    if roads := settings.roads:
        entrances = points_and_lines(read(roads.entrances, "roads.entrances", "any"), "roads.entrances")
        tracks = tuple(read(table, "roads.existing", "lines") for table in roads.existing)
        works = replace(works, entrances=entrances, tracks=tracks)
    if grid := settings.grid:
        layer = _position(grid, "grid") if grid.file is None else points_and_lines(read(grid, "grid", "any"), "grid")
        works = replace(works, grid=layer)
    return works


def _position(table: PlaceTable, key: str) -> Layer:
    """Return the point at `lat` and `lon`, which are in WGS 84 unless `crs` names other degrees."""
    frame = gpd.GeoDataFrame(geometry=[shapely.Point(table.lon, table.lat)], crs=WGS84, index=[1])
    layer = Layer(key.removesuffix("s"), frame)
    if table.crs and parse_crs(table.crs, layer.name).is_projected:
        return layer.warn(no_effect([f"{key}.crs"], "as lat and lon are degrees, read in WGS 84. Remove it"))
    return placed(layer, table.crs, None, key) if table.crs else layer


def _zone_raster(table: ZoneTable, project: Project) -> RasterSource:
    remarks = tuple(idle_key_remarks(table, "zones", "a raster"))
    return replace(raster_source(table.file, table.crs, "zones", project), remarks=remarks)


def _with_crs_warning(layers: ProjectLayers, settings: Settings) -> ProjectLayers:
    """Warn where the project's `crs` serves no layer, and looks as if it was meant to overrule the sites' own."""
    if not settings.crs or settings.sites.crs or settings.sites.file is None:
        return layers
    own, given = layers.sites.layer.frame.crs, parse_crs(settings.crs, "crs")
    ground = (layers.boundary, *layers.corridors, *layers.exclusions, *layers.zones, *layers.crossings, layers.parcels)
    vectors = [each for each in (layers.sites.layer, layers.substations.layer, *ground) if isinstance(each, Layer)]
    is_used = any(given.equals(each.frame.crs, ignore_axis_order=True) for each in vectors)
    if is_used or own.is_projected != given.is_projected:
        return layers
    layer = layers.sites.layer.warn(
        f"it is read in {own.name}, as it states. The project's crs, {given.name}, serves only for files that state "
        "none. To overrule the file, set crs under [sites]."
    )
    return replace(layers, sites=replace(layers.sites, layer=layer))


def _download(role: Role, boxes: Sequence[Box]) -> Layer:
    return read_layer(*role, folder=Path(), osm=OsmReader([role], Path(), download_boxes=boxes))


def _on_one_datum(sites: Points, substations: Points) -> tuple[Points, Points]:
    """Place the points anew by the farm's datum operations, which only their first places could tell."""
    frame = LocalFrame.around(np.vstack([sites.lonlat, substations.lonlat]))

    def anew(points: Points) -> Points:
        features = points.layer.frame
        lonlat = frame.placement(features.crs).to_lonlat(shapely.get_coordinates(features.geometry.to_numpy()))
        lonlat[:, 0] = unwrapped(lonlat[:, 0], 0, WGS84)
        return replace(points, lonlat=lonlat) if np.isfinite(lonlat).all() else points

    return anew(sites), anew(substations)


def farm_area(xy: FloatArray, widening: float) -> shapely.Geometry:
    """Return the ground that can matter around the sites and substations.

    However cheap a corridor is, a detour to it does not pay beyond half the length of the link that it replaces.
    """
    pairs = delaunay_edges(xy)
    # Older releases of scipy's graph routines take only 32-bit indices.
    spans = coo_array((lengths(xy, pairs), pairs.T.astype(np.int32)), shape=(len(xy), len(xy)))
    margin_m = max(LEAST_MARGIN_M, minimum_spanning_tree(spans).max() / 2)
    return shapely.multipoints(xy).convex_hull.buffer(margin_m * widening, quad_segs=4)


def _osm_reader(project: Project, sites: Points, substations: Points) -> OsmReader | None:
    settings = project.settings
    shapes: dict[str, Shape] = {"corridors": "lines", "exclusions": "any", "zones": "areas", "crossings": "lines"}
    roles: list[Role] = [(table, key, shape) for key, shape in shapes.items() for table in getattr(settings, key)]
    if settings.boundary:
        roles.append((settings.boundary, "boundary", "areas"))
    if settings.roads:
        roles.append((settings.roads.entrances, "roads.entrances", "any"))
        roles += [(table, "roads.existing", "lines") for table in settings.roads.existing]
    if settings.grid:
        roles.append((settings.grid, "grid", "any"))
    roles = [role for role in roles if is_osm(role[0])]
    if not roles:
        return None
    frame = frame_for(sites, substations)
    xy = frame.to_local(np.vstack([substations.lonlat, sites.lonlat]))
    buffers_m = [table.buffer_m for table in settings.exclusions if is_osm(table)]
    reach_m = max((each for each in buffers_m if not isinstance(each, str)), default=0.0)
    near, far = (boxes_around(frame, farm_area(xy, widening).buffer(reach_m)) for widening in (1.0, max(WIDENINGS)))
    return OsmReader(roles, project.folder, file_boxes=far, download_boxes=near)
