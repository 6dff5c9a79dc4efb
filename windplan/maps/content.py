"""What a page shows of a plan and of its input layers, as values that JSON can hold."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from windplan.maps.basemaps import basemap_choices
from windplan.maps.diagram import FEEDER_COLOURS
from windplan.maps.lanes import in_lanes
from windplan.maps.packing import pack_geometry, unwrapped
from windplan.results.headline import NOISE_CAVEAT, headline, proof, workings
from windplan.results.standing import EXISTING, new_only, standing
from windplan.results.tables import cable_lines
from windplan.results.work_items import bend_features, roadless_ids, work_items

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from windplan.results.tables import PlanTables

# The settings stay out: they hold the planner's file paths, and the page is mailed on.
_FIGURES = (
    "existing",
    "name", "currency", "engine", "costs", "sites_built", "cable_length_m", "warnings", "ground", "crossings",
    "catalogue", "feeders", "trench_length_m", "losses_mwh_per_year", "cable_crossings",
)  # fmt: skip
_SITE_FIELDS = ("id", "status", "reason", "penalty", "power_mw", "connection_cost", "energy_mwh", "wake_loss_mwh")
_CABLE_FIELDS = ("from", "to", "length_m", "cost", "turbines")
_CIRCUIT_FIELDS = (
    "feeder", "cable", "load_mw", "capacity_mw", "cable_cost", "current_a", "loss_kw", "voltage_rise_pct", "lanes",
    "backup_mw",
)  # fmt: skip
_ROAD_FIELDS = ("kind", "length_m", "cost", "max_grade_pct", "sharp_bends")
_RECEPTOR_FIELDS = ("id", "level_dba", "limit_dba", "spare_db", "neighbours_dba", "loudest")
_CROSSING_FIELDS = ("kind", "layer", "name", "angle_deg", "cost")


def centre_of(plan: PlanTables) -> tuple[float, float]:
    """Return the longitude and latitude of the middle of the sites and substations."""
    lon, lat = shapely.get_coordinates([*plan.substations.geometry, *plan.sites.geometry]).T
    lon = unwrapped(lon, lon[0])
    return float(lon.min() + lon.max()) / 2, float(lat.min() + lat.max()) / 2


def basemaps_content(plan: PlanTables, basemap: str | None) -> dict[str, Any]:
    """Return the basemaps on offer. The page opens with `basemap`, or else with the plan's own."""
    if basemap is None:
        basemap = plan.summary.get("settings", {}).get("map", {}).get("basemap", "none")
    return basemap_choices(basemap)


def plan_content(plan: PlanTables, centre_lon: float) -> dict[str, Any]:
    """Return one layout. It holds no input layers, so that several layouts can share them."""
    return {
        "summary": {key: _plain(plan.summary.get(key)) for key in _FIGURES},
        "sites": feature_table(plan.sites, _SITE_FIELDS, centre_lon),
        **_network_content(plan, centre_lon),
        **_works_content(plan, centre_lon),
        **_noise_content(plan, centre_lon),
        "substations": feature_table(plan.substations, ("id", "turbines", "cost"), centre_lon),
        "faults": _faults(plan.summary, centre_lon),
        "crossings": _crossings(plan.summary, centre_lon),
        "headline": [line._asdict() for line in headline(plan)],
        **_point_settings(plan.summary.get("settings") or {}),
    }


def proof_content(plan: PlanTables) -> dict[str, Any]:
    """Return how much better a plan could be, and the sum that tells."""
    return {"sentence": proof(plan.summary), "workings": [line._asdict() for line in workings(plan.summary)]}


def _point_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return what the project says of its sites and substations. The name of generated sites is that of their area."""
    sites = settings.get("sites") or {}
    return {
        "sitesAreGenerated": bool(sites) and sites.get("file") is None,
        "forbidden": sites.get("forbid") or [],
        "sitesName": None if sites.get("within") else sites.get("name"),
        "substationsName": (settings.get("substations") or {}).get("name"),
    }


def _works_content(plan: PlanTables, centre_lon: float) -> dict[str, Any]:
    tables = {
        "roads": (plan.roads, _ROAD_FIELDS),
        "exportLines": (plan.export, ("from", "length_m", "cost")),
        "bends": (bend_features(plan.summary), ("id", "turn_deg", "cost")),
    }
    return {
        **{
            key: feature_table(frame, fields, centre_lon)
            for key, (frame, fields) in tables.items()
            if frame is not None
        },
        "workItems": [item._asdict() for item in work_items(plan.summary, plan.substations)],
        "roadless": roadless_ids(plan.sites),
    }


def _noise_content(plan: PlanTables, centre_lon: float) -> dict[str, Any]:
    if plan.receptors is None or plan.contours is None:
        return {}
    return {
        "receptors": feature_table(plan.receptors, _RECEPTOR_FIELDS, centre_lon),
        "contours": feature_table(plan.contours, ("level_dba",), centre_lon),
        "noiseCaveat": NOISE_CAVEAT,
    }


def _network_content(plan: PlanTables, centre_lon: float) -> dict[str, Any]:
    if "feeders" not in plan.summary:
        return {"cables": feature_table(plan.cables, _CABLE_FIELDS, centre_lon)}
    places = {feeder["id"]: place for place, feeder in enumerate(plan.summary["feeders"])}
    ties = plan.cables.iloc[:0] if plan.ties is None else plan.ties
    feeders = [*plan.cables.get("feeder", ()), *ties.get("feeder", ())]
    ranks = [places.get(feeder, len(places)) for feeder in feeders]
    lines, lanes = in_lanes(np.array(cable_lines(plan), object), ranks, centre_lon)
    runs = len(plan.cables)
    cables = plan.cables.assign(lanes=lanes[:runs]).set_geometry(lines[:runs], crs=plan.cables.crs)
    ties = ties.assign(lanes=lanes[runs:]).set_geometry(lines[runs:], crs=ties.crs)
    trenches = plan.cables.iloc[:0] if plan.trenches is None else new_only(plan.trenches)
    return {
        "cables": feature_table(cables, _CABLE_FIELDS + _CIRCUIT_FIELDS, centre_lon),
        "electrical": {
            "colours": FEEDER_COLOURS,
            "ties": feature_table(ties, _CABLE_FIELDS + _CIRCUIT_FIELDS, centre_lon),
            "trenches": feature_table(trenches, ("length_m", "cost", "circuits"), centre_lon),
        },
    }


def layers_content(layers: GeoDataFrame, centre_lon: float) -> dict[str, Any]:
    """Return the input layers."""
    return feature_table(layers, ("layer", "role", "label", "factor"), centre_lon)


def _faults(summary: dict[str, Any], centre_lon: float) -> list[dict[str, Any]]:
    """Return what is wrong with a drawn layout: each sentence, with the place it is about if there is one."""
    return [
        {"text": text, "points": [] if point is None else [[point[1], float(unwrapped(point[0], centre_lon))]]}
        for text, point in zip_longest(summary.get("faults", ()), summary.get("fault_points", ()))
    ]


def _crossings(summary: dict[str, Any], centre_lon: float) -> list[dict[str, Any]]:
    """Return where a cable crosses another, or a line such as a river."""
    return [
        {key: _plain(crossing.get(key)) for key in _CROSSING_FIELDS}
        | {"points": [{"lat": crossing["lat"], "lng": float(unwrapped(crossing["lon"], centre_lon))}]}
        for crossing in summary.get("crossing_points", ())
    ]


def feature_table(frame: GeoDataFrame, fields: tuple[str, ...], centre_lon: float) -> dict[str, Any]:
    """Return a frame by column: `fields`, which the page understands, and `extras`, which it shows as text."""
    if standing(frame).any():
        fields = (*fields, EXISTING)
    extras = [name for name in frame.columns if name not in fields and name != frame.geometry.name]
    return {
        "count": len(frame),
        "fields": {name: [_plain(value) for value in frame[name].tolist()] for name in fields if name in frame},
        "extras": [[str(name), [_text(value) for value in frame[name].tolist()]] for name in extras],
        "geometry": pack_geometry(frame.geometry.to_numpy(), centre_lon),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return None if value is pd.NA else value


def _text(value: Any) -> str | None:
    if pd.isna(value) is True:
        return None
    return f"{value:.12g}" if isinstance(value, float) else str(value)
