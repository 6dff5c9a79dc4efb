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


def with_standing_roads(farm: Farm, roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a plan's roads, and then those of the plan before it."""
    return _with_standing(farm, roads, farm.standing_roads, {"kind": "existing", "sharp_bends": 0})


def with_standing_export(farm: Farm, export: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a plan's export lines, and then those of the plan before it."""
    starts = shapely.get_point(farm.standing_export, 0)
    nearest = shapely.distance(starts[:, None], shapely.points(farm.terminal_xy[: len(farm.substations)])).argmin(
        axis=1
    )
    return _with_standing(farm, export, farm.standing_export, {"from": np.array(farm.substations.ids, object)[nearest]})


def _with_standing(farm: Farm, new: gpd.GeoDataFrame, lines: np.ndarray, columns: dict[str, Any]) -> gpd.GeoDataFrame:
    whole = new
    if len(lines):
        lines = farm.frame.shapes_to_lonlat(lines)
        columns = columns | {"length_m": geodesic_lengths_m(lines).round(2), "cost": 0.0}
        old = gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84).reindex(columns=new.columns)
        whole = pd.concat([new, old], ignore_index=True) if len(new) else old
    return with_existing_column(whole, np.arange(len(whole)) >= len(new))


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


def road_connection_costs(basis: WorksBasis, priced: PricedWorks) -> FloatArray:
    """Return about what a road to each site would cost from a plan's roads, or from an entrance."""
    road_map = basis.road_map
    lines = shapely.segmentize(np.array([stretch.line for stretch in priced.stretches], object), _SAMPLE_M)
    starts = np.append(road_map.entrances, road_map.nearest_points(shapely.get_coordinates(lines)))
    costs = shortest_paths(road_map.graph, starts).distance
    return np.array([costs[points].min(initial=np.inf) for points in road_map.points_serving(basis.farm.site_xy)])
