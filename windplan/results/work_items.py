"""A plan's roads and grid connection, item by item, in the words that the map, the report and the bills share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from windplan.farm.frame import WGS84
from windplan.project.works_tables import RoadsTable
from windplan.results.headline import WORKS
from windplan.results.standing import new_only, stands
from windplan.wording import COST_LABELS

ROAD_KINDS = {"new": "New road", "existing": "Upgraded track", "standing": "Existing road"}
"""By `road_kind`."""
EXPORT_LINE = "Export line"
PART_LABELS = {
    "new": "New roads",
    "upgraded": "Upgraded tracks",
    "bends": "Sharp bends",
    "substations": "Substations",
    "export": EXPORT_LINE,
}
"""By the keys of the summary's `roads_costs` and `grid_costs`."""

_NO_ROAD = "No road can reach it"


class Item(NamedTuple):
    """A row of a bill."""

    item: str
    quantity: float | None
    unit: str | None
    cost: float | None = None


def work_items(summary: Mapping[str, Any], substations: GeoDataFrame) -> Iterator[Item]:
    """Yield the items whose costs add up to `costs.roads` and `costs.grid`."""
    for kind in WORKS:
        if kind != "network" and kind in summary["costs"] and f"{kind}_costs" not in summary:
            yield Item(COST_LABELS.get(kind, kind), 1, "sum", summary["costs"][kind])
    if roads := summary.get("roads_costs"):
        new_m = float(summary["new_road_length_m"])
        yield Item(PART_LABELS["new"], new_m, "m", roads["new"])
        yield Item(PART_LABELS["upgraded"], round(summary["road_length_m"] - new_m, 2), "m", roads["upgraded"])
        yield Item(PART_LABELS["bends"], len(summary["sharp_bends"]), "each", float(roads["bends"]))
    if grid := summary.get("grid_costs"):
        yield Item(
            PART_LABELS["substations"],
            len(new_only(substations)) if summary["sites_built"] else 0,
            "each",
            grid["substations"],
        )
        if "export_length_m" in summary:
            yield Item(EXPORT_LINE, float(summary["export_length_m"]), "m", grid["export"])


def road_kind(road: Mapping[str, Any]) -> str:
    """Return a road's `kind`, but tell an earlier plan's road from a track that is upgraded."""
    return "standing" if stands(road) else str(road["kind"])


def roads_of_kind(roads: GeoDataFrame, kind: str) -> GeoDataFrame:
    return roads[np.array([road_kind(road) == kind for road in roads.to_dict("records")], bool)]


def bend_features(summary: Mapping[str, Any]) -> GeoDataFrame:
    """Return the sharp bends as points, numbered alike wherever they are shown."""
    bends = summary.get("sharp_bends", ())
    columns = {
        "id": np.array([f"SB{number}" for number in range(1, len(bends) + 1)], object),
        **{key: np.array([bend[key] for bend in bends], float) for key in ("turn_deg", "cost")},
    }
    lonlat = np.array([(bend["lon"], bend["lat"]) for bend in bends], float).reshape(-1, 2)
    return GeoDataFrame(columns, geometry=shapely.points(lonlat), crs=WGS84)


def bend_price(roads: Mapping[str, Any]) -> float:
    """Return what a sharp bend costs under the `[roads]` of a summary's settings."""
    return RoadsTable.model_construct(cost_per_m=roads["cost_per_m"], bend_cost=roads.get("bend_cost")).cost_of_a_bend


def roadless_ids(sites: GeoDataFrame) -> list[str]:
    """Return the sites that a cable could reach, but no road."""
    return [name for name, reason in zip(sites["id"], sites["reason"], strict=True) if str(reason).startswith(_NO_ROAD)]
