"""A plan as a windIO wind farm: turbines, substations, and straight cables between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
import yaml
from geopandas import GeoDataFrame
from pyproj import CRS

from pcst.compiled import FloatArray
from windplan.exports.crs import crs_title, utm_zone
from windplan.exports.schedule import circuits, is_tie, turbines_of
from windplan.farm.frame import LocalFrame, distances_m
from windplan.project.indicative import indicative_areas_mm2, indicative_cables
from windplan.project.settings import CableTable, ElectricalTable
from windplan.project.validation import validate
from windplan.reading.tables.systems import stated_crs
from windplan.reading.tables.windio_cables import USUAL_NUMBERING
from windplan.results.standing import standing
from windplan.wording import counted

# A run that is longer than the straight line by no more than this has no bend worth a word.
_STRAIGHT_M = 0.1
_HEADER = f"""{USUAL_NUMBERING}
# A windIO wind farm (schema plant/wind_farm), written by windplan. It names no type of turbine.
# Cables are straight. Their capacity is in amperes, before derating. Their cost is for a metre, without the trench.
"""


class _Text(str):
    """Text that is always quoted: YAML 1.1 and 1.2 disagree on whether 08 or 1e3 is a number."""


class _Dumper(yaml.SafeDumper):
    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> yaml.SequenceNode:
        """Write a list of plain values, such as an edge, on one line."""
        return super().represent_sequence(tag, sequence, not any(isinstance(each, list | dict) for each in sequence))


_Dumper.add_representer(_Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"'))


def windio(frames: Mapping[str, GeoDataFrame], summary: Mapping[str, Any], crs: CRS) -> tuple[str, list[str]]:
    """Return the YAML of a plan whose frames are in WGS84, and warnings of what it loses."""
    turbines, substations = turbines_of(frames), frames["substations"]
    lonlat = np.vstack([shapely.get_coordinates(points.geometry) for points in (turbines, substations)])
    warnings = []
    if not (crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1 and stated_crs(crs.to_string())):
        asked, crs = crs, utm_zone(lonlat)
        warnings.append(f"The windIO file is in {crs_title(crs)}, as {crs_title(asked)} is no plain grid in metres.")
    xy = LocalFrame.around(lonlat).placement(crs).from_lonlat(lonlat).round(3)

    def coordinates(points: FloatArray) -> dict[str, Any]:
        return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist(), "crs": _Text(crs.to_string())}

    # Counted from the end, the substations have their places in `xy` too.
    numbers = {name: number for number, name in enumerate(turbines["id"])}
    numbers |= {name: number for number, name in enumerate(substations["id"], -len(substations))}
    laid = circuits(frames)
    edges = _edges(laid, numbers)
    cables = _cables(summary)
    farm = {
        "name": _Text(summary.get("name") or "Plan"),
        "layouts": [
            {"coordinates": coordinates(xy[: len(turbines)]), "turbine_identifiers": list(map(_Text, turbines["id"]))}
        ],
        "electrical_substations": [
            {"electrical_substation": {"coordinates": coordinates(point[None])}} for point in xy[len(turbines) :]
        ],
        "electrical_collection_array": {"edges": edges, "cables": cables},
    }
    if edges:
        straight_m = distances_m(lonlat[[edge[0] for edge in edges]], lonlat[[edge[1] for edge in edges]]).sum()
        warnings += _route_warnings(laid, numbers, float(straight_m))
        warnings += _cable_warnings(cables, summary.get("currency") or "")
    warnings += _works_warnings(frames)
    text = yaml.dump(farm, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=120)
    return _HEADER + text, warnings


def _edges(laid: list[dict[str, Any]], numbers: Mapping[str, int]) -> list[list[Any]]:
    """Return the circuits between turbines and substations, with each junction moved into one of them."""
    node = _with_junctions(laid, numbers)
    edges = []
    for run in laid:
        start, end = node.get(run["from"]), node.get(run["to"])
        if start is not None and end is not None and start != end:
            edges.append([start, end, _Text(run["cable"])] if run.get("cable") else [start, end])
    return edges


def _with_junctions(laid: list[dict[str, Any]], numbers: Mapping[str, int]) -> dict[str, int]:
    """Give each junction the number of a turbine next to it, by shrinking the shortest runs to nothing.

    Every other run of a tree then still serves the same turbines, so its size stays right. A junction moves into a
    substation only where it reaches no turbine, as that would split a feeder.
    """
    node = dict(numbers)
    runs = sorted((run for run in laid if not is_tie(run)), key=lambda run: run["length_m"] or 0)
    while loose := [run for run in runs if (run["from"] in node) != (run["to"] in node)]:
        steps = [(run["from"], run["to"]) if run["from"] in node else (run["to"], run["from"]) for run in loose]
        known, junction = next((step for step in steps if node[step[0]] >= 0), steps[0])
        node[junction] = node[known]
        runs = [run for run in runs if run["from"] not in node or run["to"] not in node]
    return node


def _cables(summary: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the catalogue. Only the indicative cables have a known cross-section."""
    settings = summary.get("settings", {})
    rules = validate(ElectricalTable, settings.get("electrical", {}), "electrical")
    cables = [validate(CableTable, cable, "cables") for cable in settings.get("cables", ())]
    areas_mm2: list[int | None] = [None] * len(cables)
    if summary.get("catalogue") == "indicative":
        cables, areas_mm2 = indicative_cables(rules.voltage_kv), [*indicative_areas_mm2()]
    mw_per_amp = 3**0.5 * rules.voltage_kv * rules.power_factor / 1000
    return {
        "cable_type": [_Text(cable.name) for cable in cables],
        "cross_section": areas_mm2,
        "capacity": [cable.ampacity_a or round((cable.capacity_mw or 0) / mw_per_amp, 2) for cable in cables],
        "cost": [round(cable.cost_per_m * rules.cable_cost_factor, 9) for cable in cables],
    }


def _route_warnings(laid: list[dict[str, Any]], numbers: Mapping[str, int], straight_m: float) -> Iterator[str]:
    route_m = sum(run["length_m"] or 0 for run in laid)
    junctions = {run[end] for run in laid for end in ("from", "to")} - numbers.keys()
    if junctions:
        yield f"windIO has no junctions: the cables of {counted(len(junctions), 'junction')} meet at a turbine instead."
    if junctions or abs(route_m - straight_m) > _STRAIGHT_M + 0.01 * len(laid):
        yield (
            f"windIO has no bends: its straight cables are {straight_m:,.0f} m long, and the plan's {route_m:,.0f} m. "
            "They cost another sum, and may cross ground that the plan avoids."
        )
    if ties := sum(is_tie(run) for run in laid):
        yield f"windIO cannot mark a cable as normally open, so it shows closed rings for the {counted(ties, 'tie')}."


def _works_warnings(frames: Mapping[str, GeoDataFrame]) -> Iterator[str]:
    works = {"roads": "access roads", "export": "export line"}
    if lost := [words for name, words in works.items() if len(frames.get(name, ()))]:
        yield f"windIO cannot hold the {' or the '.join(lost)}. Use the GeoPackage or the DXF for the whole plan."
    if standing(frames["cables"]).any() or standing(frames["sites"]).any():
        yield "windIO cannot mark turbines and cables as existing, so it shows them like the new ones."


def _cable_warnings(cables: Mapping[str, list[Any]], currency: str) -> Iterator[str]:
    if None in cables["cross_section"]:
        yield "The windIO file has null for each cable's cross_section, which a project does not state."
    if cables["cost"] and currency.upper() not in ("USD", "US$"):
        yield f"windIO takes the cables' costs for USD, but they are in {currency or 'the currency of the project'}."
