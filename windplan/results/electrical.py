"""What a plan with a cable catalogue shows beside the rest: feeders, cable sizes, trenches and the load flow."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np

from windplan.farm import Farm
from windplan.farm.frame import WGS84
from windplan.model.basis import Basis
from windplan.model.evaluator import Evaluation
from windplan.model.rings import tied_heads
from windplan.model.sizing import Sizing
from windplan.project.settings import Settings
from windplan.results.cables import geodesic_lengths_m
from windplan.routing.radial import Radial


def with_electrical_columns(cables: gpd.GeoDataFrame, basis: Basis, evaluation: Evaluation) -> gpd.GeoDataFrame:
    """Return the cables with their feeders, sizes and flows."""
    farm, radial, sizing = basis.farm, evaluation.radial, evaluation.sizing
    assert basis.cabling is not None and sizing is not None
    catalogue = basis.cabling.catalogue
    flow = sizing.flow
    feeder = radial.accumulated(_feeder_numbers(cables, radial, farm))[radial.start] * (radial.is_fed | radial.is_tie)
    columns = {
        "feeder": np.array([f"F{number}" if number else None for number in feeder.tolist()], object),
        "cable": np.array(catalogue.names, object)[sizing.cable],
        "load_mw": sizing.load_mw.round(6),
        "capacity_mw": sizing.capacity_mw.round(6),
        "cable_cost": sizing.cable_cost.round(basis.settings.money_decimals),
        "current_a": flow.current_a.round(2),
        "loss_kw": flow.loss_kw.round(4),
        "voltage_rise_pct": flow.voltage_rise_pct.round(4),
    }
    if basis.cabling.has_rings:
        columns["backup_mw"] = sizing.backup_mw.round(6)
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


def tie_features(cables: gpd.GeoDataFrame, radial: Radial) -> gpd.GeoDataFrame:
    """Return the ties among the runs, with the columns that mean something for a link that is open."""
    columns = [
        "from",
        "to",
        "length_m",
        "cost",
        "feeder",
        "cable",
        "backup_mw",
        "capacity_mw",
        "cable_cost",
        *(["existing"] if "existing" in cables else []),
        "geometry",
    ]
    return cables.loc[radial.is_tie, columns].reset_index(drop=True)


def trench_features(farm: Farm, sizing: Sizing, new_pieces: int, decimals: int) -> gpd.GeoDataFrame:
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
        "cost": np.bincount(stretch, sizing.piece_cost)[each].round(decimals),
        "circuits": (circuits[each] + count[each] - 1 - place) // count[each],
    }
    if farm.existing:
        columns["existing"] = piece[each] >= new_pieces
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def electrical_figures(cables: gpd.GeoDataFrame, radial: Radial, sizing: Sizing, settings: Settings) -> dict[str, Any]:
    """Return the summary's electrical figures. `cables` include the ties."""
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
        for name, runs in cables[~radial.is_tie].groupby("feeder", sort=False)
    ]
    feeders.sort(key=lambda feeder: int(feeder["id"][1:]))
    rings = sorted(sorted(int(name[1:]) for name in cables["feeder"].iloc[heads]) for _, heads in tied_heads(radial))
    for number, members in enumerate(rings, 1):
        for member in members:
            feeders[member - 1]["ring"] = f"R{number}"
    parts = {"trenches": sizing.trench_cost, "cables": sizing.cable_cost, "junctions": sizing.junction_cost}
    if settings.electrical.feeder_cost:
        parts["bays"] = sizing.bay_cost
    return {
        "catalogue": "own" if settings.cables else "indicative",
        "network_costs": {name: round(float(costs.sum()), settings.money_decimals) for name, costs in parts.items()},
        "feeders": feeders,
        "losses_mwh_per_year": round(float(sizing.lost_mwh.sum()), 2),
    }
