"""Candidate sites for a project that has none: a hexagonal lattice over some ground, and along its edges.

The lattice is fixed to the Earth, and each point is named like a square of a map: letters for its column, and a number
for its row. So a name means the same place whatever happens to the layers, as long as the step stays.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError, NoPlanError
from windplan.farm.features import localise
from windplan.farm.frame import REACH_M, LocalFrame, to_wgs84
from windplan.farm.points import MOST_SITES, Points, read_points
from windplan.geometry import segments_of
from windplan.project.settings import Settings
from windplan.reading import Layer

USUAL_STEP_M = 500.0
USUAL_MOST_SITES = 1500
_ROW_SHARE = np.sqrt(3) / 2
# I and O are left out, as they read like digits.
_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_COLUMNS = len(_LETTERS) ** 2
_ROWS = 1000
# Sites on an edge stand this far inside it, and this share of a step from any other.
_INSIDE_EDGE_M = 0.2
_LEAST_APART = 0.25
_ARC_PIECES = 16


def lattice_sites(ground: Layer, settings: Settings, inset_m: float = 0.0) -> Points:
    """Return sites over a layer's polygons and at least so far inside them, from north to south."""
    if ground.frame.empty:
        fault = f"{ground.name} holds no polygons to put sites in. Check the file, and `where`."
        raise InputError(" ".join([fault, *ground.warnings]))
    corners = shapely.get_coordinates(ground.frame.geometry.to_numpy())
    middle = LocalFrame.around(to_wgs84(corners, ground.frame.crs))
    frame = LocalFrame(float(round(middle.lon)), float(round(middle.lat)))
    features = localise(ground, frame, shapely.Point(0, 0).buffer(REACH_M), "boundary")
    area = shapely.union_all(features.shapes)
    step_m = settings.sites.lattice_m or _step_m(area.area, settings.limits.min_spacing_m)
    if inset_m:
        area = drawn_in(area, inset_m + _INSIDE_EDGE_M)
        if area.is_empty:
            raise NoPlanError(
                f"no rotor of {2 * inset_m:g} m fits inside {ground.name}. Widen it, or unset sites.rotor_inside."
            )
    west, south, east, north = area.bounds
    boxed = (east - west) * (north - south) / (_ROW_SHARE * step_m**2)
    if area.area / (_ROW_SHARE * step_m**2) > MOST_SITES or not boxed <= 200 * MOST_SITES:
        cure = "Raise sites.lattice_m"
        if settings.limits.min_spacing_m and not settings.sites.lattice_m:
            cure = "Set a larger sites.lattice_m, or check that limits.min_spacing_m is in metres"
        raise InputError(f"{ground.name} would hold over {MOST_SITES:,} sites at {step_m:g} m. {cure}.")

    row_m = _ROW_SHARE * step_m
    rows, columns = np.mgrid[
        math.ceil(north / row_m) + 1 : math.floor(south / row_m) - 2 : -1,
        math.floor(west / step_m) - 2 : math.ceil(east / step_m) + 2,
    ].reshape(2, -1)
    xy = np.column_stack([step_m * (columns + rows % 2 / 2), row_m * rows])
    shapely.prepare(area)
    kept = np.flatnonzero(shapely.contains_xy(area, xy))
    # Without a spacing, or if all are built, the step is all that keeps turbines apart.
    if settings.limits.min_spacing_m and settings.has_optional_sites:
        pulled, edge_xy = _pulled_to_the_edge(area, xy, kept, step_m)
        xy[pulled] = edge_xy
        kept = np.union1d(kept, pulled)
    # Even a small plot gets a site, under the name of the nearest point, if that keeps the step from all others.
    parts = shapely.get_parts(area)
    has_site = np.isin(np.arange(len(parts)), shapely.STRtree(shapely.points(xy[kept])).query(parts, "intersects")[0])
    for inside in shapely.get_coordinates(
        shapely.point_on_surface(sorted(parts[~has_site], key=lambda part: -part.area))
    ):
        apart_m = np.hypot(*(xy - inside).T)
        if apart_m[kept].min(initial=np.inf) >= step_m:
            xy[apart_m.argmin()] = inside
            kept = np.union1d(kept, [apart_m.argmin()])
    own = frame.placement(ground.frame.crs).from_lonlat(frame.to_lonlat(xy[kept]))
    names = [_name(column, row) for column, row in zip(columns[kept].tolist(), rows[kept].tolist(), strict=True)]
    sites = gpd.GeoDataFrame(
        {"id": names}, geometry=shapely.points(own), crs=ground.frame.crs, index=range(1, len(kept) + 1)
    )
    layer = Layer(f"the lattice in {ground.name}", sites, features.layer.warnings)
    table = settings.sites
    if (table.require or table.forbid or table.move) and settings.limits.min_spacing_m and not table.lattice_m:
        layer = layer.warn(
            "its names will mean other places if the area or limits.min_spacing_m changes its step. "
            f"To keep the sites that you named, set sites.lattice_m = {step_m!r}."
        )
    # Where a lattice is so long that names come round again, the later ones get a number, which needs no warning.
    return replace(read_points(layer, "id", "sites", "C"), layer=layer, lattice_m=step_m)


def drawn_in(area: shapely.Geometry, inset_m: float) -> shapely.Geometry:
    """Return the ground that is at least so far inside an area. Arcs are drawn as chords, which needs a little more."""
    return area.buffer(-inset_m / math.cos(math.pi / _ARC_PIECES / 4), quad_segs=_ARC_PIECES)


def _pulled_to_the_edge(
    area: shapely.Geometry, xy: FloatArray, inside: IntArray, step_m: float
) -> tuple[IntArray, FloatArray]:
    """Return the points just outside an area, and their places on its edge. None comes very near another site."""
    inner = area.buffer(-_INSIDE_EDGE_M, join_style="mitre")
    edges = shapely.STRtree(
        shapely.linestrings(segments_of(shapely.get_rings(shapely.get_parts(inner)))[0].reshape(-1, 2, 2))
    )
    near = np.setdiff1d(np.flatnonzero(shapely.contains_xy(area.simplify(step_m / 10).buffer(step_m), xy)), inside)
    (point, edge), apart_m = edges.query_nearest(shapely.points(xy[near]), return_distance=True, all_matches=False)
    nearest_first = np.argsort(apart_m, kind="stable")
    near, edge = near[point[nearest_first]], edge[nearest_first]
    edge_xy = shapely.get_coordinates(shapely.shortest_line(edges.geometries[edge], shapely.points(xy[near])))[::2]
    places = np.vstack([xy[inside], edge_xy])
    is_kept = np.ones(len(places), np.bool_)
    for first, second in sorted(KDTree(places).query_pairs(_LEAST_APART * step_m)):
        is_kept[second] &= ~is_kept[first]
    return near[is_kept[len(inside) :]], edge_xy[is_kept[len(inside) :]]


def is_lattice_name(name: str) -> bool:
    return re.fullmatch(rf"[{_LETTERS}]{{2}}\d+(-\d+)?", name) is not None


def _name(column: int, row: int) -> str:
    """Return a name such as "KD417". Columns count from west to east, and rows from north to south."""
    first, second = divmod((column + _COLUMNS // 2) % _COLUMNS, len(_LETTERS))
    return f"{_LETTERS[first]}{_LETTERS[second]}{(_ROWS // 2 - row) % _ROWS}"


def _step_m(area_m2: float, spacing_m: float | None) -> float:
    """Return a whole fraction of the spacing, so that turbines can stand at exactly that, and as fine as is quick."""
    if not spacing_m:
        return USUAL_STEP_M
    fine_enough = (spacing_m / parts for parts in (4, 3, 2))
    return next((step for step in fine_enough if area_m2 / (_ROW_SHARE * step**2) <= USUAL_MOST_SITES), spacing_m)


def without_sites(sites: Points, excluded: Collection[int]) -> Points:
    """Return generated sites without some of them."""
    if len(excluded) == len(sites):
        raise NoPlanError(
            f"every site of {sites.layer.name} is excluded or too steep. Ease those rules, or lower sites.lattice_m."
        )
    return sites.subset(np.setdiff1d(np.arange(len(sites)), list(excluded)).tolist())
