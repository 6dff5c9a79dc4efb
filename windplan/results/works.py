"""A plan's roads, export lines and grid connection as features and figures."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pcst.compiled import FloatArray
from pcst.paths import shortest_paths
from windplan.farm import Farm
from windplan.farm.frame import WGS84
from windplan.model.works import PricedWorks, WorksBasis
from windplan.results.cables import geodesic_lengths_m
from windplan.results.existing import with_existing_column
from windplan.results.standing import new_only
from windplan.wording import listing
from windplan.works.entrances import closed_entrances

_SAMPLE_M = 30.0


def road_features(farm: Farm, priced: PricedWorks) -> gpd.GeoDataFrame:
    """Return one feature for each stretch of road."""
    stretches = priced.stretches
    lines = farm.frame.shapes_to_lonlat(np.array([stretch.line for stretch in stretches], object))
    columns = {
        "kind": np.array(["new" if stretch.is_new else "existing" for stretch in stretches], object),
        "length_m": geodesic_lengths_m(lines).round(2),
        "cost": np.array([stretch.cost for stretch in stretches], float),
        "max_grade_pct": np.array([stretch.max_grade_pct for stretch in stretches], float).round(1),
        "sharp_bends": np.array([len(stretch.bends) for stretch in stretches], np.int64),
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def export_features(farm: Farm, priced: PricedWorks) -> gpd.GeoDataFrame:
    """Return one feature for each export line. A substation right at the grid has none."""
    has_line = shapely.length(np.array(priced.works.exports, object)) > 0
    lines = farm.frame.shapes_to_lonlat(np.array(priced.works.exports, object)[has_line])
    columns = {
        "from": np.array(farm.substations.ids, object)[has_line],
        "length_m": geodesic_lengths_m(lines).round(2),
        "cost": priced.export_costs[has_line],
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def with_standing_roads(farm: Farm, roads: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
    """Return a plan's roads, and then those of the plan before it. Later phases need them, if not this one."""
    columns = {"kind": "existing", "length_m": 0.0, "cost": 0.0, "max_grade_pct": np.nan, "sharp_bends": 0}
    return _with_standing(farm, roads, farm.standing_roads, columns)


def with_standing_export(farm: Farm, export: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
    """Return a plan's export lines, and then those of the plan before it."""
    starts = shapely.get_point(farm.standing_export, 0)
    apart_m = shapely.distance(starts[:, None], shapely.points(farm.terminal_xy[: len(farm.substations)]))
    columns = {"from": np.array(farm.substations.ids, object)[apart_m.argmin(axis=1)], "length_m": 0.0, "cost": 0.0}
    return _with_standing(farm, export, farm.standing_export, columns)


def _with_standing(
    farm: Farm, new: gpd.GeoDataFrame | None, lines: np.ndarray, columns: dict[str, Any]
) -> gpd.GeoDataFrame | None:
    frames = [] if new is None else [with_existing_column(new, np.zeros(len(new), np.bool_))]
    if len(lines):
        lines = farm.frame.shapes_to_lonlat(lines)
        columns = columns | {"length_m": geodesic_lengths_m(lines).round(2), "existing": True}
        frames = [*filter(len, frames), gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)]
    return pd.concat(frames, ignore_index=True) if frames else None


def works_figures(
    basis: WorksBasis, priced: PricedWorks, roads: gpd.GeoDataFrame | None, export: gpd.GeoDataFrame | None
) -> dict[str, Any]:
    """Return the keys that works add to the summary."""
    settings, decimals = basis.settings, basis.settings.money_decimals
    figures: dict[str, Any] = {}
    if roads is not None and settings.roads:
        bends = [bend for stretch in priced.stretches for bend in stretch.bends]
        lonlat = basis.farm.frame.to_lonlat(np.array([bend.xy for bend in bends]).reshape(-1, 2)).tolist()
        bend_cost = settings.roads.cost_of_a_bend
        is_new = roads["kind"] == "new"
        figures["road_length_m"] = round(float(roads["length_m"].sum()), 2)
        figures["new_road_length_m"] = round(float(roads["length_m"][is_new].sum()), 2)
        figures["roads_costs"] = {
            "new": round(float(roads["cost"][is_new].sum()) - len(bends) * bend_cost, decimals),
            "upgraded": round(float(roads["cost"][~is_new].sum()), decimals),
            "bends": round(len(bends) * bend_cost, decimals),
        }
        figures["sharp_bends"] = [
            {"lon": lon, "lat": lat, "turn_deg": round(abs(float(bend.turn_deg)), 1), "cost": bend_cost}
            for bend, (lon, lat) in zip(bends, lonlat, strict=True)
        ]
    if settings.has_grid_costs:
        figures["grid_costs"] = {
            "substations": round(float(priced.substation_costs.sum()), decimals),
            "export": round(float(priced.export_costs.sum()), decimals),
        }
    if export is not None:
        figures["export_length_m"] = round(float(export["length_m"].sum()), 2)
    return figures


def works_warnings(basis: WorksBasis, substations: gpd.GeoDataFrame) -> list[str]:
    """Name the gates that are of no use, and the substations that are paid for and serve nothing."""
    warnings = []
    if basis.settings.roads:
        warnings += [text[0].upper() + text[1:] for text in closed_entrances(basis.road_map).texts]
    idle = new_only(substations).query("turbines == 0")["id"]
    if len(idle) and substations["turbines"].any() and basis.settings.substations.choose is None:
        names = listing([f'"{name}"' for name in idle])
        warnings.append(
            f"No turbine is connected to {names}, but every substation is built and paid for. "
            "Set substations.choose to build only those that pay."
        )
    return warnings


def road_connection_costs(basis: WorksBasis, priced: PricedWorks) -> FloatArray:
    """Return about what a road to each site would cost from a plan's roads, or from an entrance."""
    road_map = basis.road_map
    lines = shapely.segmentize(np.array([stretch.line for stretch in priced.stretches], object), _SAMPLE_M)
    starts = np.append(road_map.entrances, road_map.nearest_points(shapely.get_coordinates(lines)))
    costs = shortest_paths(road_map.graph, starts).distance
    return np.array([costs[points].min(initial=np.inf) for points in road_map.points_serving(basis.farm.site_xy)])
