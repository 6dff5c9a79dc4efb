"""Read `[existing]`: the cables that stand, and which of a project's sites and substations they make stand."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.features import localise
from windplan.farm.frame import REACH_M, WGS84, LocalFrame, distances_m
from windplan.farm.points import SAME_POSITION_M, Points, read_points, unique_ids
from windplan.geometry import EXACT_M, PASSING_M
from windplan.project import Project
from windplan.project.inputs import path_of
from windplan.reading import Layer, read_layer
from windplan.reading.layer import as_text
from windplan.wording import listing

# A point of the project is one of the earlier plan's if it is this near,
_SAME_TURBINE_M = 15.0
# or this near and has its id.
_SAME_ID_M = 50.0
_OWN_COLUMNS = {"from", "to", "turbines"}


@dataclass(frozen=True, eq=False)
class ExistingLayers:
    """The lines that stand, each whole and in its own CRS."""

    cables: Layer
    sizes: np.ndarray
    """The name of each line's cable, or empty text."""
    roads: Layer | None = None
    export: Layer | None = None


@dataclass(frozen=True, eq=False)
class Existing:
    """The same in local metres. The arrays are by line, but for `roads` and `export`."""

    layer: Layer
    lines: np.ndarray
    sizes: np.ndarray
    is_tie: BoolArray | None
    end_names: np.ndarray | None
    """The two ids that windplan wrote with a line. Ends with the same one meet."""
    roads: np.ndarray
    export: np.ndarray


class Extended(NamedTuple):
    """A project's points with those that stand, and the lines between these."""

    sites: Points
    substations: Points
    layers: ExistingLayers


def read_existing(project: Project, sites: Points, substations: Points) -> Extended:
    """Read what stands. Points that an earlier plan has, and the project has not, come after the project's own."""
    table = project.settings.existing
    assert table is not None
    if table.plan is None:
        extended = _from_lines(project, sites, substations)
    else:
        extended = _from_plan(
            path_of(table.plan, project.folder),
            sites,
            None if project.settings.substations.within is not None else substations,
        )
    standing = {extended.sites.ids[site] for site in np.flatnonzero(extended.sites.stands)}
    for key in ("forbid", "move"):
        if names := [name for name in getattr(project.settings.sites, key) if name in standing]:
            raise InputError(
                f'sites.{key} names "{names[0]}", which stands already ({extended.layers.cables.name}). Take it out.'
            )
    return extended


def localised_existing(layers: ExistingLayers, frame: LocalFrame) -> Existing:
    """Return what stands in a farm's frame. Nothing is clipped."""
    table = layers.cables.frame
    lines = _local(layers.cables, frame)
    roads, export = (_local(each, frame) if each else np.empty(0, object) for each in (layers.roads, layers.export))
    if not set(table.columns) >= _OWN_COLUMNS:
        return Existing(layers.cables, lines, layers.sizes, None, None, roads, export)
    names = np.column_stack([as_text(table["from"]), as_text(table["to"])])
    return Existing(layers.cables, lines, layers.sizes, as_text(table["turbines"]) == "0", names, roads, export)


def tips_of(lines: np.ndarray) -> FloatArray:
    """Return the first and the last point of each line, line after line."""
    return shapely.get_coordinates(np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]).ravel())


def _local(layer: Layer, frame: LocalFrame) -> np.ndarray:
    if layer.frame.empty:
        return np.empty(0, object)
    shapes = localise(layer, frame, shapely.Point(0, 0).buffer(REACH_M), "existing").shapes
    if len(shapes) != len(layer.frame):
        raise InputError(f"{layer.name} has lines far from the sites. Check that it is this farm's, and its CRS.")
    return shapes


def _from_lines(project: Project, sites: Points, substations: Points) -> Extended:
    """A point stands if a line would serve it in a drawing."""
    settings, table = project.settings, project.settings.existing
    assert table is not None
    layer = read_layer(table, "existing", "lines", folder=project.folder, crs=settings.crs)
    layer = replace(layer, frame=layer.frame.explode(index_parts=False))
    if layer.frame.empty:
        fault = f"{layer.name} holds no cables. Check the file, and `layer` and `where` under [existing]."
        raise InputError(" ".join([fault, *layer.warnings]))
    sizes = np.full(len(layer.frame), "", object)
    has_usual_column = any(str(title).casefold() == "cable" for title in layer.frame.columns)
    if table.cable and (table.cable != "cable" or has_usual_column):
        sizes = as_text(layer.column(table.cable, "existing.cable"))

    lonlat = np.vstack([substations.lonlat, sites.lonlat])
    frame = LocalFrame.around(lonlat)
    xy, lines = frame.to_local(lonlat), _local(layer, frame)
    apart_m, nearest = KDTree(xy).query(tips_of(lines))
    is_own = set(layer.frame.columns) >= _OWN_COLUMNS
    snap_m = settings.layouts.snap_m
    snaps = apart_m <= max(snap_m, EXACT_M)
    if is_own:
        # A junction may lie beside a site that was not built.
        names = np.column_stack([as_text(layer.frame["from"]), as_text(layer.frame["to"])]).ravel()
        snaps &= ~pd.Series(names).str.fullmatch(r"J\d+").to_numpy(bool) | (apart_m <= EXACT_M)
    stands = np.isin(np.arange(len(xy)), nearest[snaps])
    if not is_own:
        passing_m = min(PASSING_M, snap_m) if (apart_m[snaps] <= EXACT_M).all() else snap_m
        stands[shapely.STRtree(lines).query(shapely.points(xy), "dwithin", passing_m)[0]] = True
    count = len(substations)
    return Extended(sites.marked(stands[count:]), substations.marked(stands[:count]), ExistingLayers(layer, sizes))


def _from_plan(folder: Path, sites: Points, substations: Points | None) -> Extended:
    """A project that only gives an area for its substations has none of its own yet."""
    name = folder.resolve().name
    try:
        written = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig")).get("files") or ()
        cables, old_sites, old_substations = (_features(folder, kind) for kind in ("cables", "sites", "substations"))
        if cables.empty:
            raise InputError(f"existing.plan: {name} builds nothing, so nothing stands. Remove [existing].")
        turbines = old_sites[old_sites["status"] == "built"]
        if "ties.geojson" in written and len(ties := _features(folder, "ties")):
            cables = pd.concat([cables, ties.assign(turbines=0)], ignore_index=True)
        roads, export = (
            Layer(name, _features(folder, kind)) if f"{kind}.geojson" in written else None
            for kind in ("roads", "export")
        )
        cables = cables[[*(title for title in ("cable",) if title in cables), "from", "to", "turbines", "geometry"]]
        cables.index = pd.RangeIndex(1, len(cables) + 1)
        if distances_m(shapely.get_coordinates(turbines.geometry), sites.lonlat[0]).min() > REACH_M:
            raise InputError(f"existing.plan: {name} lies far from the sites. Give an earlier plan of this farm.")
        if substations is None:
            substations = read_points(
                Layer(name, old_substations[["id", "geometry"]]), "id", "substations", "S", sites.ids
            )
        substations = _with_earlier(substations, old_substations, name, taken=sites.ids)
        sites = _with_earlier(sites, turbines, name, taken=substations.ids)
    except InputError:
        raise
    except OSError as error:
        missing = Path(error.filename or "").name
        raise InputError(
            f"existing.plan: {folder} is no plan folder: cannot read {missing} ({error.strerror}). Check the path."
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"existing.plan: {folder} is not as windplan wrote it ({error!r:.80}). Plan it again."
        ) from None
    sizes = as_text(cables["cable"]) if "cable" in cables else np.full(len(cables), "", object)
    return Extended(sites, substations, ExistingLayers(Layer(name, cables), sizes, roads, export))


def _features(folder: Path, kind: str) -> gpd.GeoDataFrame:
    features = json.loads((folder / f"{kind}.geojson").read_text(encoding="utf-8-sig"))["features"]
    return gpd.GeoDataFrame.from_features(features, crs=WGS84) if features else gpd.GeoDataFrame(geometry=[], crs=WGS84)


def _with_earlier(points: Points, earlier: gpd.GeoDataFrame, plan: str, *, taken: tuple[str, ...]) -> Points:
    """Return some points with an earlier plan's. One in both keeps its own id, and stands where it was built."""
    ids, lonlat = as_text(earlier["id"]), shapely.get_coordinates(earlier.geometry)
    frame = LocalFrame.around(points.lonlat)
    place = _matches(points, frame.to_local(points.lonlat), ids, frame.to_local(lonlat))
    added = np.flatnonzero(place < 0)
    place[added] = len(points) + np.arange(len(added))

    used = {*points.ids, *taken}
    added_ids = unique_ids([f"{name}-old" if name in used else name for name in ids[added]], "", used)
    own = points.layer.frame
    columns = {points.id_column: added_ids} if points.id_column else {}
    rows = gpd.GeoDataFrame(
        columns | {own.geometry.name: shapely.points(frame.placement(own.crs).from_lonlat(lonlat[added]))},
        geometry=own.geometry.name,
        crs=own.crs,
        index=own.index.max() + 1 + np.arange(len(added)),
    )
    layer = replace(points.layer, frame=pd.concat([own, rows])) if len(added) else points.layer
    if renamed := [f'"{old}" as "{new}"' for old, new in zip(ids[added], added_ids, strict=True) if old != new]:
        layer = layer.warn(f"it has ids that {plan} has at other places. What stands is listed {listing(renamed)}.")

    all_lonlat = np.vstack([points.lonlat, lonlat[added]])
    if len(moved := place[distances_m(all_lonlat[place], lonlat) > SAME_POSITION_M]):
        layer = layer.warn(f"{plan} has {points.named(moved)} a little to one side. That place is used.")
    all_lonlat[place] = lonlat
    extended = replace(points, layer=layer, ids=points.ids + added_ids, lonlat=all_lonlat)
    extended = extended.marked(np.isin(np.arange(len(extended)), place))
    assert extended.standing is not None
    extended.standing["is_added"][place[added]] = True
    for title in ("power_mw", "energy_mwh"):
        if title in earlier:
            extended.standing[title][place] = earlier[title].to_numpy(float, na_value=np.nan)
    return extended


def _matches(points: Points, xy: FloatArray, old_ids: np.ndarray, old_xy: FloatArray) -> IntArray:
    """Return for each old point which of some points it is, or -1. The nearest pairs are made first."""
    match = np.full(len(old_xy), -1)
    pairs = KDTree(old_xy).sparse_distance_matrix(KDTree(xy), _SAME_ID_M, output_type="ndarray")
    matched = set()
    for old, point, apart_m in np.sort(pairs, order="v").tolist():
        is_same = apart_m <= _SAME_TURBINE_M or points.ids[point] == old_ids[old]
        if is_same and match[old] < 0 and point not in matched:
            match[old] = point
            matched.add(point)
    return match
