"""Sites and substations as features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray
from windplan.farm.frame import WGS84
from windplan.farm.points import Points
from windplan.model.barred import barred_sites
from windplan.model.basis import Basis


def site_features(
    basis: Basis,
    built: BoolArray,
    connection_cost: FloatArray,
    reasons: Mapping[int, str],
    further: Mapping[str, FloatArray],
) -> gpd.GeoDataFrame:
    """Return every candidate site with its status, followed by the planner's own columns."""
    sites, values, settings = basis.farm.sites, basis.values, basis.settings
    status, reason = np.full(len(sites), "built", dtype=object), np.full(len(sites), None, dtype=object)
    rejected = basis.survey.reachable & ~basis.on_standing_line & ~built
    status[rejected] = "rejected"
    reason[list(reasons)] = list(reasons.values())
    for site, verdict in barred_sites(basis).items():
        if not built[site]:
            status[site], reason[site] = verdict
    towers = _tower_columns(basis)
    columns = {
        "id": sites.ids,
        "status": status,
        "reason": reason,
        "penalty": np.where(values.required, np.nan, values.penalty),
        "power_mw": values.power_mw,
        "connection_cost": np.where(rejected, connection_cost.round(settings.money_decimals), np.nan),
        **towers,
        **further,
    }
    if basis.standing:
        columns["existing"] = basis.farm.standing_sites
    copied = {"id": sites.id_column, "penalty": settings.sites.penalty, "power_mw": settings.sites.power_mw}
    copied["energy_mwh"] = settings.sites.energy_mwh if "energy_mwh" in further else None
    copied |= {title: getattr(settings.sites, title) for title in towers}
    return _features(sites, columns | _own_columns(sites, columns, copied))


def _tower_columns(basis: Basis) -> dict[str, Any]:
    """Return each site's type of turbine and hub height, where the project sets either for the sites."""
    wind = basis.farm.wind
    if wind is None or not basis.settings.sites.keys_given(("turbine", "hub_height_m")):
        return {}
    return {"turbine": [wind.types[kind].name for kind in wind.sites.kind], "hub_height_m": wind.sites.height_m}


def substation_features(substations: Points, cables: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the substations with the number of turbines that each takes in."""
    turbines = cables.groupby("to")["turbines"].sum().reindex(list(substations.ids), fill_value=0)
    return _features(substations, {"id": substations.ids, "turbines": turbines.to_numpy(np.int64)})


def _own_columns(points: Points, ours: Mapping[str, Any], copied: Mapping[str, Any]) -> dict[str, Any]:
    """Return a layer's columns. One with the title of ours gets "input_" before it, unless ours is its copy."""
    frame = points.layer.frame
    taken = {"geometry", *ours}
    own = {}
    for title in frame.columns.drop(frame.geometry.name):
        if copied.get(title) == title:
            continue
        name = str(title)
        # Without regard to case, as GeoPackage and shapefile columns are.
        while name.casefold() in taken:
            name = f"input_{name}"
        taken.add(name.casefold())
        own[name] = frame[title].array
    return own


def _features(points: Points, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(dict(columns), geometry=shapely.points(points.lonlat.round(7)), crs=WGS84)
