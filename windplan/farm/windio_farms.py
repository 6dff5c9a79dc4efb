"""Where a windIO system and a project differ in meaning, and what the planner is told of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from windplan.farm.features import localise
from windplan.farm.frame import REACH_M
from windplan.farm.layers import ProjectLayers
from windplan.farm.points import frame_for
from windplan.project import Project
from windplan.project.toml_file import is_yaml
from windplan.project.windio_system import open_system, why_no_yields


def as_windio_means(project: Project, layers: ProjectLayers) -> ProjectLayers:
    """Return the layers of a project whose sites may come from windIO, with warnings on what it leaves unused."""
    settings = project.settings
    if not is_yaml(settings.sites.file):
        return layers
    warnings = list(_unused_parts(project))
    if settings.boundary and settings.boundary.file == settings.sites.file and (parcels := _parcels_used(layers)) > 1:
        # In windIO a boundary holds the turbines alone. Here it holds the cables too, and would leave no plan.
        warnings.append(
            f"its turbines stand in {parcels} separate parcels, which cables have to join, so its boundary is not used."
        )
        layers = replace(layers, boundary=None)
    layer = layers.sites.layer.warn(*warnings)
    return replace(layers, sites=replace(layers.sites, layer=layer))


def _parcels_used(layers: ProjectLayers) -> int:
    assert layers.boundary is not None
    frame = frame_for(layers.sites, layers.substations)
    shapes = localise(layers.boundary, frame, shapely.Point(0, 0).buffer(REACH_M), "boundary").shapes
    parcels = shapely.STRtree(shapely.get_parts(shapely.union_all(shapes)))
    _, nearest = parcels.query_nearest(shapely.points(frame.to_local(layers.sites.lonlat)))
    return len(np.unique(nearest))


def _unused_parts(project: Project) -> Iterator[str]:
    if project.windio_file is None:
        return
    wind = project.settings.wind
    if wind is None and (cause := why_no_yields(open_system(project.windio_file))):
        yield (
            f"{cause}, so it is planned without yields. "
            "For yields from one rose and one type, set wind.rose, wind.turbine and wind.wakes = false."
        )
    if wind is not None and not wind.wakes:
        yield (
            "its yields are before wakes, as windIO has no price to weigh them by. "
            "For wakes, set wind.wakes = true, sites.required = true and finance.price_per_mwh."
        )
