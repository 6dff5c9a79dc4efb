"""Load a project's layers into one checked farm."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import BoolArray, FloatArray
from windplan.errors import InputError
from windplan.farm.existing import Existing, localised_existing
from windplan.farm.features import Features, localise
from windplan.farm.frame import LocalFrame
from windplan.farm.lattice_sites import drawn_in, without_sites
from windplan.farm.layers import LEAST_MARGIN_M, ProjectLayers, farm_area, read_layers
from windplan.farm.parcels import Parcels, load_parcels
from windplan.farm.points import Points, frame_for
from windplan.farm.rasters import Raster, load_raster, slope_of
from windplan.farm.receptors import Receptors, load_receptors
from windplan.farm.what_ifs import among, named_sites
from windplan.farm.windio_farms import as_windio_means
from windplan.farm.works import WorksFeatures, clipped_works, places_to_reach
from windplan.farm.yields import read_wind
from windplan.project import Project
from windplan.project.layer_tables import ExclusionTable
from windplan.project.settings import Settings
from windplan.reading import Layer
from windplan.wind import Wind

log = logging.getLogger(__name__)

# How far a point may lie beyond an edge and still count as on it: surveyed sites often stand on their boundary.
ON_EDGE_M = 0.03
# The lattice is laid in a frame of its own, in which a long edge bends a little differently.
_ON_AREA_M = 0.5
# Buffers up to these are likelier setbacks in kilometres. A cable may well keep just a metre from a pipe.
_KILOMETRE_LIKE_M = {"sites": 5.0, "both": 2.0, "cables": 0.0}


@dataclass(frozen=True, eq=False)
class Exclusion:
    """The shapes of one exclusion layer, with their buffer."""

    features: Features
    applies_to: str


@dataclass(frozen=True, eq=False)
class Farm:
    """All the geometry of a project. It holds no price, so scenarios that differ in prices share one.

    Substations and sites together are its terminals, numbered in that order.
    """

    frame: LocalFrame
    sites: Points
    substations: Points
    area: Geometry
    boundary: Features | None
    corridors: tuple[Features, ...]
    exclusions: tuple[Exclusion, ...]
    zones: tuple[Features | Raster, ...]
    crossings: tuple[Features, ...]
    elevation: Raster | None
    max_slope_pct: float | None
    wind: Wind | None
    forbidden: frozenset[int]
    """The sites that the project leaves out by name."""
    layers_beyond: tuple[str, ...]
    """The names of the layers that matter to cables and go on beyond `area`."""
    works: WorksFeatures
    parcels: Parcels | None = None
    receptors: Receptors | None = None
    site_area: Layer | None = None
    """The ground of `sites.within`, whole and in its own CRS."""
    existing: Existing | None = None
    keeps_rotors_inside: bool = False
    neighbours: Points | None = None
    """The turbines of other farms."""

    @property
    def standing_sites(self) -> BoolArray:
        """For each site, whether its turbine stands already."""
        return self.sites.stands

    @property
    def standing_substations(self) -> tuple[str, ...]:
        """The ids of the substations that stand already."""
        return tuple(name for name, stands in zip(self.substations.ids, self.substations.stands, strict=True) if stands)

    @property
    def standing_roads(self) -> np.ndarray:
        """The lines of an earlier plan's access roads."""
        return self.existing.roads if self.existing else np.empty(0, object)

    @property
    def standing_export(self) -> np.ndarray:
        """An earlier plan's export lines."""
        return self.existing.export if self.existing else np.empty(0, object)

    @property
    def terminal_stands(self) -> BoolArray:
        return np.append(self.substations.stands, self.standing_sites)

    @property
    def is_live(self) -> BoolArray:
        """For each terminal, whether new cables may lead to it: a substation, or a turbine that stands."""
        return np.append(np.ones(len(self.substations), np.bool_), self.standing_sites)

    @cached_property
    def slope(self) -> Raster | None:
        return None if self.elevation is None else slope_of(self.elevation)

    @property
    def rasters(self) -> list[Raster]:
        return [layer for layer in (*self.zones, self.elevation) if isinstance(layer, Raster)]

    @property
    def features(self) -> list[Features]:
        """Every layer of lines or areas."""
        layers = [self.boundary, *self.corridors, *(rule.features for rule in self.exclusions), *self.zones]
        return [layer for layer in (*layers, *self.crossings, *self.works.features) if isinstance(layer, Features)]

    @property
    def is_uniform(self) -> bool:
        """Whether a metre costs the same wherever it may be dug."""
        return not (self.corridors or self.zones or self.crossings or self.elevation)

    @cached_property
    def terminal_xy(self) -> FloatArray:
        return self.frame.to_local(np.vstack([self.substations.lonlat, self.sites.lonlat]))

    @property
    def terminal_ids(self) -> tuple[str, ...]:
        return self.substations.ids + self.sites.ids

    @property
    def site_xy(self) -> FloatArray:
        return self.terminal_xy[len(self.substations) :]

    @property
    def margin_m(self) -> float:
        """How far from the sites and substations the layers were clipped."""
        return float(self.area.exterior.distance(shapely.multipoints(self.terminal_xy)))

    @cached_property
    def lease(self) -> Geometry | None:
        """The ground inside the boundary."""
        return None if self.boundary is None else shapely.union_all(self.boundary.shapes)

    @cached_property
    def _plot(self) -> Geometry:
        """The ground inside both `sites.within` and the boundary, of which the project has one at least."""
        areas = [] if self.lease is None else [self.lease]
        if self.site_area:
            areas.append(shapely.union_all(localise(self.site_area, self.frame, self.area, "sites").shapes))
        return shapely.intersection_all(areas)

    @cached_property
    def ground_for_sites(self) -> Geometry:
        """Where the tower of a generated site may stand, but for exclusions and slopes."""
        if self.keeps_rotors_inside and self.wind:
            return drawn_in(self._plot, (self.wind.turbine.diameter_m or 0.0) / 2)
        return self._plot

    @cached_property
    def excluded(self) -> dict[int, str]:
        """Why no turbine may stand at a site, for each such site."""
        return self._why_excluded(None, [None] * len(self.exclusions))

    def excluded_by_name(self, settings: Settings) -> dict[int, str]:
        """Return `excluded`, with the names that some settings give the layers in place of their files."""
        boundary_name = settings.boundary.name if settings.boundary else None
        names = [table.name for table in settings.exclusions]
        return self._why_excluded(boundary_name, names) if boundary_name or any(names) else self.excluded

    def _why_excluded(self, boundary_name: str | None, exclusion_names: list[str | None]) -> dict[int, str]:
        points = shapely.points(self.site_xy)
        reasons: dict[int, str] = {}
        if self.slope and self.max_slope_pct:
            slopes = self.slope.at(self.site_xy)
            for site in np.flatnonzero(slopes > self.max_slope_pct).tolist():
                reasons[site] = f"on a slope of {slopes[site]:.0f}%, over terrain.max_slope_pct"
        if self.keeps_rotors_inside and self.wind:
            is_inside = shapely.intersects(self._plot, points)
            over_m = self.wind.diameters_m(self.wind.sites) / 2 - shapely.distance(self._plot.boundary, points)
            for site in np.flatnonzero(is_inside & (over_m > ON_EDGE_M)).tolist():
                reasons[site] = f"where its rotor would overhang the edge by {over_m[site]:,.1f} m (sites.rotor_inside)"
        if self.site_area:
            shapely.prepare(self._plot)
            outside = np.flatnonzero(~shapely.dwithin(self._plot, points, _ON_AREA_M))
            reasons |= dict.fromkeys(outside.tolist(), f"outside {self.site_area.name} (sites.within)")
        if self.boundary is not None:
            shapely.prepare(self.lease)
            outside = np.flatnonzero(~shapely.dwithin(self.lease, points, ON_EDGE_M / 2))
            reasons |= dict.fromkeys(
                outside.tolist(), f"outside the boundary {boundary_name or self.boundary.layer.name}"
            )
        for exclusion, name in zip(self.exclusions, exclusion_names, strict=True):
            if exclusion.applies_to != "cables":
                reasons = inside(exclusion.features, points, name) | reasons
        stands = self.standing_sites
        return {site: reason for site, reason in reasons.items() if not stands[site]}

    @cached_property
    def ruled_out(self) -> list[int]:
        """The sites that are excluded or forbidden."""
        return sorted(self.forbidden | self.excluded.keys())

    @property
    def warnings(self) -> tuple[str, ...]:
        layers = [self.sites.layer, self.substations.layer, *(features.layer for features in self.features)]
        notes = [*(layer.warnings for layer in layers), *(raster.warnings for raster in self.rasters)]
        notes += [self.receptors.warnings] if self.receptors else []
        notes += [self.existing.layer.warnings] if self.existing else []
        notes += [self.neighbours.layer.warnings] if self.neighbours else []
        notes += [self.wind.warnings] if self.wind else []
        notes += [self.parcels.features.layer.warnings] if self.parcels else []
        return tuple(dict.fromkeys(warning for warnings in notes for warning in warnings))


def inside(features: Features, points: np.ndarray, name: str | None = None) -> dict[int, str]:
    """Say which exclusion each point lies in, for those that lie in one."""
    shapes, hits = shapely.STRtree(points).query(features.shapes, predicate="intersects")
    labels = features.labels()
    found = {}
    for point in np.unique(hits):
        around = shapes[hits == point]
        if shapely.union_all(features.shapes[around]).boundary.distance(points[point]) > ON_EDGE_M / 2:
            label = labels[around[0]]
            found[int(point)] = f"in the exclusion {name or features.layer.name}" + (f" ({label})" if label else "")
    return found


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
    receptors = None
    if layers.noise and settings.noise:
        site_xy = xy[len(layers.substations) :]
        receptors = load_receptors(layers.noise, settings.noise.receptors.id, layers.elevation, frame, site_xy)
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
        forbidden=frozenset(np.flatnonzero(among(layers.sites, settings.sites.forbid)).tolist()),
        layers_beyond=tuple(dict.fromkeys(_going_beyond(area, [*zip(whole, clipped, strict=True), *barring]))),
        works=clipped_works(layers.works, frame, area),
        parcels=parcels,
        receptors=receptors,
        site_area=layers.site_area,
        keeps_rotors_inside=settings.sites.rotor_inside,
        existing=localised_existing(layers.existing, frame) if layers.existing else None,
        neighbours=layers.neighbours,
    )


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
