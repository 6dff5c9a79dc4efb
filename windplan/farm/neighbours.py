"""The turbines of other farms, which `wind.neighbours` names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from windplan.errors import InputError
from windplan.farm.frame import LocalFrame, distances_m
from windplan.farm.points import Points, read_points
from windplan.project import Project
from windplan.reading import read_layer

KEY = "wind.neighbours"
# No wake model here is meant for more, so a national register of turbines can be given as it is.
REACH_M = 50_000.0
# Nearer than this to a site of the planner's own, a neighbour is most likely that same turbine.
_SAME_TURBINE_M = 15.0


def read_neighbours(project: Project, sites: Points) -> Points | None:
    """Read the neighbours that are within reach of the sites, if the project has any."""
    settings = project.settings
    if settings.wind is None or (table := settings.wind.neighbours) is None:
        return None
    layer = read_layer(table, KEY, "points", folder=project.folder, crs=settings.crs)
    if layer.frame.empty:
        raise InputError(f"{layer.name} holds no turbines. Check the file, and `layer` and `where` under [{KEY}].")
    points = read_points(layer, table.id, KEY, "N")
    frame = LocalFrame.around(sites.lonlat)
    middle = np.array([frame.lon, frame.lat])
    from_middle_m = distances_m(points.lonlat, middle)
    near = np.flatnonzero(from_middle_m <= REACH_M + distances_m(sites.lonlat, middle).max())
    if not len(near):
        raise InputError(
            f"{layer.name}: its nearest turbine is {from_middle_m.min() / 1000:,.0f} km from the sites. "
            f"Check its CRS, or remove {KEY}."
        )
    if far := len(points) - len(near):
        points = points.subset(near.tolist())
        warning = f"{far:,} of its turbines are over {REACH_M / 1000:g} km from the sites, and are left out."
        points = replace(points, layer=points.layer.warn(warning))
    if settings.sites.file is not None:
        _refuse_own_sites(points, sites, frame)
    return points


def _refuse_own_sites(neighbours: Points, sites: Points, frame: LocalFrame) -> None:
    apart_m, nearest = KDTree(frame.to_local(sites.lonlat)).query(frame.to_local(neighbours.lonlat))
    if len(same := np.flatnonzero(apart_m < _SAME_TURBINE_M)):
        raise InputError(
            f"{neighbours.layer.name}: {neighbours.named(same[:1])} stands on the site {sites.named(nearest[same[:1]])}"
            f", so it would count twice. Remove one of them, or choose the neighbours with `where` under [{KEY}]."
        )
