"""What a plan with a cable catalogue shows beside the rest: feeders, cable sizes, trenches and the load flow."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.farm.frame import WGS84
from windplan.model.catalogue import catalogue_of
from windplan.model.load_flow import load_flow
from windplan.model.sizing import Sizing
from windplan.project.settings import Settings
from windplan.results.cables import geodesic_lengths_m
from windplan.routing.radial import Radial


def with_electrical_columns(
    cables: gpd.GeoDataFrame, farm: Farm, radial: Radial, sizing: Sizing, power_mw: FloatArray, settings: Settings
) -> gpd.GeoDataFrame:
    """Return the cables with their true costs, feeders, sizes and flows. `power_mw` is what each site feeds in."""
    catalogue = catalogue_of(settings)
    ohms = catalogue.ohm_per_m[sizing.cable] * sizing.length_m
    flow = load_flow(radial, np.append(np.zeros(len(farm.substations)), power_mw), ohms, settings.electrical)
    feeder = radial.accumulated(_feeder_numbers(cables, radial, farm))[radial.start] * radial.is_fed
    columns = {
        "cost": sizing.cost.round(2),
        "feeder": np.array([f"F{number}" if number else None for number in feeder.tolist()], object),
        "cable": np.array(catalogue.names, object)[sizing.cable],
        "load_mw": sizing.load_mw.round(6),
        "capacity_mw": sizing.capacity_mw.round(6),
        "cable_cost": sizing.cable_cost.round(2),
        "current_a": flow.current_a.round(2),
        "loss_kw": flow.loss_kw.round(4),
        "voltage_rise_pct": flow.voltage_rise_pct.round(4),
    }
    table = cables.assign(**columns)
    return table[[*table.columns.drop("geometry"), "geometry"]]


def _feeder_numbers(cables: gpd.GeoDataFrame, radial: Radial, farm: Farm) -> np.ndarray:
    """Number the runs that end at a substation, clockwise from north round each, and give the others 0."""
    heads = np.flatnonzero(radial.is_fed & (radial.end < len(farm.substations)))
    starts = farm.frame.to_local(np.array([line.coords[0] for line in cables.geometry.iloc[heads]]).reshape(-1, 2))
    bearing = np.arctan2(*(starts - farm.terminal_xy[radial.end[heads]]).T) % (2 * np.pi)
    numbers = np.zeros(len(radial.edge), np.int64)
    numbers[heads[np.lexsort((bearing, radial.end[heads]))]] = 1 + np.arange(len(heads))
    return numbers


def trench_features(farm: Farm, sizing: Sizing) -> gpd.GeoDataFrame:
    """Return a feature for each stretch that is dug once. Trenches side by side have the same line."""
    lines, stretch = sizing.trenches.stretches()
    # Runs that share a stretch share all of it, so any of its pieces tells its circuits.
    piece = np.unique(stretch, return_index=True)[1]
    circuits, count = sizing.circuits[piece], sizing.side_by_side[piece]
    each = np.repeat(np.arange(len(lines)), count)
    place = np.arange(len(each)) - (count.cumsum() - count)[each]
    lines = farm.frame.shapes_to_lonlat(lines)[each]
    columns = {
        "length_m": geodesic_lengths_m(lines).round(2),
        "cost": np.bincount(stretch, sizing.piece_cost)[each].round(2),
        "circuits": (circuits[each] + count[each] - 1 - place) // count[each],
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def electrical_figures(
    cables: gpd.GeoDataFrame, sizing: Sizing, settings: Settings
) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the summary's electrical figures, and the cost of the losses if they have a price."""
    catalogue, lost_mwh = catalogue_of(settings), float(sizing.lost_mwh.sum())
    feeders = [
        {
            "id": name,
            "substation": runs["to"].iloc[0],
            "turbines": int(runs["turbines"].max()),
            "load_mw": float(runs["load_mw"].max()),
            "length_m": round(float(runs["length_m"].sum()), 2),
            "loss_kw": round(float(runs["loss_kw"].sum()), 2),
            "voltage_rise_pct": float(runs["voltage_rise_pct"].max()),
        }
        for name, runs in cables.groupby("feeder", sort=False)
    ]
    parts = {"trenches": sizing.trench_cost, "cables": sizing.cable_cost, "junctions": sizing.junction_cost}
    figures = {
        "catalogue": "own" if settings.cables else "indicative",
        "network_costs": {name: round(float(costs.sum()), 2) for name, costs in parts.items()},
        "feeders": sorted(feeders, key=lambda feeder: int(feeder["id"][1:])),
        "losses_mwh_per_year": round(lost_mwh, 2),
    }
    value = catalogue.loss_value_per_mwh
    return figures, {} if value is None else {"losses": round(lost_mwh * value, 2)}
