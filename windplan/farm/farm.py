"""A farm's layers in local metres, and the sites that they rule out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry

from pcst.compiled import BoolArray, FloatArray
from windplan.farm.existing import Existing
from windplan.farm.features import Features, localise
from windplan.farm.frame import LocalFrame
from windplan.farm.lattice_sites import drawn_in
from windplan.farm.parcels import Parcels
from windplan.farm.points import Points
from windplan.farm.rasters import Raster, slope_of
from windplan.farm.receptors import Receptors
from windplan.farm.works import WorksFeatures
from windplan.project.settings import Settings
from windplan.reading import Layer
from windplan.wind import Wind

# How far a point may lie beyond an edge and still count as on it: surveyed sites often stand on their boundary.
ON_EDGE_M = 0.03
# The lattice is laid in a frame of its own, in which a long edge bends a little differently.
_ON_AREA_M = 0.5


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
