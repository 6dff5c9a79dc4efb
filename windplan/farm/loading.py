"""Load a project's layers into one checked farm."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.farm.existing import localised_existing
from windplan.farm.farm import Exclusion, Farm
from windplan.farm.features import Features, localise
from windplan.farm.frame import LocalFrame
from windplan.farm.lattice_sites import without_sites
from windplan.farm.layers import LEAST_MARGIN_M, ProjectLayers, farm_area, read_layers
from windplan.farm.parcels import load_parcels
from windplan.farm.points import frame_for, warn_of_sites_on_substations
from windplan.farm.rasters import Raster, load_raster
from windplan.farm.receptors import Receptors, load_receptors
from windplan.farm.what_ifs import among, named_sites, with_added, with_moves
from windplan.farm.windio_farms import as_windio_means
from windplan.farm.works import clipped_works, places_to_reach
from windplan.farm.yields import read_wind
from windplan.project import Project
from windplan.project.layer_tables import ExclusionTable
from windplan.project.settings import Settings
from windplan.reading import Layer

log = logging.getLogger(__name__)
# Buffers up to these are likelier setbacks in kilometres. A cable may well keep just a metre from a pipe.
_KILOMETRE_LIKE_M = {"sites": 5.0, "both": 2.0, "cables": 0.0}


def read_project(project: Project) -> ProjectLayers:
    """Read all that a project names, and drop the generated sites that have no wind or may have no turbine."""
    layers = as_windio_means(project, read_layers(project))
    if project.settings.sites.file is None:
        is_named = named_sites(layers.sites, project.settings.sites)
        excluded = [site for site in load_farm(layers, project.settings).excluded if not is_named[site]]
        layers = replace(layers, sites=without_sites(layers.sites, excluded))
    sites, wind = read_wind(project, layers.sites, layers.neighbours)
    return replace(layers, sites=sites, wind=wind)


def stretched(farm: Farm, project: Project, widening: float, including: FloatArray) -> Farm:
    """Return a project's farm clipped anew, to hold some more points. Sites that have moved stay where they are."""
    wider = load_farm(read_project(project), project.settings, widening=widening, including=including)
    return replace(wider, sites=farm.sites, wind=farm.wind)


def with_what_ifs(layers: ProjectLayers, project: Project) -> ProjectLayers:
    """Return what `read_project` would, from the layers of a project's files as they are with no what-ifs or wind."""
    settings = project.settings
    sites = with_moves(with_added(layers.sites, layers.substations, settings), settings.sites)
    sites, wind = read_wind(project, warn_of_sites_on_substations(sites, layers.substations), layers.neighbours)
    return replace(layers, sites=sites, wind=wind)


def with_sites_of(farm: Farm, layers: ProjectLayers, settings: Settings) -> Farm | None:
    """Return a farm with the sites of some layers that are otherwise its own, unless one lies beyond its area."""
    site_xy = farm.frame.to_local(layers.sites.lonlat)
    if not shapely.contains_xy(farm.area, site_xy).all():
        return None
    return replace(
        farm,
        sites=layers.sites,
        wind=layers.wind,
        forbidden=_forbidden(layers, settings),
        receptors=_receptors(layers, settings, farm.frame, site_xy),
    )


def load_farm(
    layers: ProjectLayers, settings: Settings, *, widening: float = 1.0, including: FloatArray | None = None
) -> Farm:
    """Check and clip a project's layers. `widening` multiplies the margin that is kept around the sites.

    The area is stretched to hold the points `including`.
    """
    log.info("Clipping the layers")
    frame = frame_for(layers.sites, layers.substations)
    xy = frame.to_local(np.vstack([layers.substations.lonlat, layers.sites.lonlat]))
    area = farm_area(xy, widening)
    including = np.vstack([places_to_reach(layers.works, frame, xy), *([] if including is None else [including])])
    if len(including):
        area = area.union(shapely.multipoints(including).convex_hull.buffer(LEAST_MARGIN_M)).convex_hull
    boundary = localise(layers.boundary, frame, area, "boundary") if layers.boundary else None
    if boundary and not len(boundary.shapes):
        raise InputError(
            f"{boundary.layer.name}: the boundary lies nowhere near the sites. Check the file and its CRS."
        )
    corridors = tuple(localise(layer, frame, area, "corridors") for layer in layers.corridors)
    exclusions = []
    for layer, table in zip(layers.exclusions, settings.exclusions, strict=True):
        reach_m = layer.amounts(table.buffer_m, "exclusions.buffer_m").max(initial=0)
        exclusions.append(_buffered(localise(layer, frame, area.buffer(reach_m), "exclusions"), table))
    zones = tuple(
        localise(zone, frame, area, "zones")
        if isinstance(zone, Layer)
        else load_raster(zone, frame, area, xy, smooth=False)
        for zone in layers.zones
    )
    crossings = tuple(localise(layer, frame, area, "crossings") for layer in layers.crossings)
    elevation = load_raster(layers.elevation, frame, area, xy, smooth=True) if layers.elevation else None
    barring = [
        (layer, exclusion.features)
        for layer, exclusion in zip(layers.exclusions, exclusions, strict=True)
        if exclusion.applies_to != "sites"
    ]
    whole = (layers.boundary, *layers.corridors, *layers.zones, *layers.crossings, layers.elevation)
    clipped = (boundary, *corridors, *zones, *crossings, elevation)
    parcels = None
    if layers.parcels and settings.parcels:
        parcels = load_parcels(layers.parcels, settings.parcels.id, frame, area)
    return Farm(
        frame=frame,
        sites=layers.sites,
        substations=layers.substations,
        area=area,
        boundary=boundary,
        corridors=corridors,
        exclusions=tuple(exclusions),
        zones=zones,
        crossings=crossings,
        elevation=elevation,
        max_slope_pct=settings.terrain.max_slope_pct if settings.terrain else None,
        wind=layers.wind,
        forbidden=_forbidden(layers, settings),
        layers_beyond=tuple(dict.fromkeys(_going_beyond(area, [*zip(whole, clipped, strict=True), *barring]))),
        works=clipped_works(layers.works, frame, area),
        parcels=parcels,
        receptors=_receptors(layers, settings, frame, xy[len(layers.substations) :]),
        site_area=layers.site_area,
        keeps_rotors_inside=settings.sites.rotor_inside,
        existing=localised_existing(layers.existing, frame) if layers.existing else None,
        neighbours=layers.neighbours,
    )


def _forbidden(layers: ProjectLayers, settings: Settings) -> frozenset[int]:
    return frozenset(np.flatnonzero(among(layers.sites, settings.sites.forbid)).tolist())


def _receptors(layers: ProjectLayers, settings: Settings, frame: LocalFrame, site_xy: FloatArray) -> Receptors | None:
    if not (layers.noise and settings.noise):
        return None
    return load_receptors(layers.noise, settings.noise.receptors.id, layers.elevation, frame, site_xy)


def _going_beyond(area: Geometry, layers: Iterable[tuple[Any, Features | Raster | None]]) -> Iterator[str]:
    """Name the layers, each given whole and clipped, that do not lie wholly in an area."""
    shapely.prepare(area)
    for whole, clipped in layers:
        if isinstance(clipped, Raster):
            yield clipped.name
        elif clipped is not None:
            is_all_there = shapely.get_num_geometries(whole.frame.geometry.to_numpy()).sum() == len(clipped.shapes)
            # Of OpenStreetMap, only what lies round the farm is read at all.
            if whole.is_osm or not (is_all_there and shapely.contains_properly(area, clipped.shapes).all()):
                yield clipped.layer.name


def _buffered(features: Features, table: ExclusionTable) -> Exclusion:
    buffers_m = features.layer.amounts(table.buffer_m, "exclusions.buffer_m")
    flat = (shapely.get_dimensions(features.shapes) < 2) & (buffers_m == 0)
    if flat.any():
        raise InputError(
            f"{features.layer.name}: {features.layer.describe(int(flat.argmax()))} is a point or a line, which "
            "excludes no ground. Give buffer_m under [[exclusions]]."
        )
    layer = features.layer
    if 0 < (widest_m := buffers_m.max(initial=0)) <= _KILOMETRE_LIKE_M[table.applies_to]:
        layer = layer.warn(f"exclusions.buffer_m is only {widest_m:g} m. Is it in metres, and not in kilometres?")
    shapes = features.shapes.copy()
    grown = buffers_m > 0
    # Arcs are drawn as chords. This much more keeps every chord at the full distance.
    quad_segs = 24
    shapes[grown] = shapely.buffer(shapes[grown], buffers_m[grown] / np.cos(np.pi / quad_segs / 4), quad_segs=quad_segs)
    return Exclusion(Features(layer, shapes), table.applies_to)
