"""Every cable that is laid, with its ends and the length to order."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from geopandas import GeoDataFrame

from windplan.exports.columns import records
from windplan.project.tender_table import TenderTable
from windplan.results.standing import stands

IS_TIE = "normally_open"


class Order(NamedTuple):
    """One length of three-phase cable."""

    circuit: dict[str, Any]
    ends: tuple[str, str]
    """What it ends in: "turbine", "substation" or "junction"."""
    route_m: float
    slack_m: float
    tails_m: float

    @property
    def is_needed(self) -> bool:
        """A cable that lies there already is listed, but not ordered."""
        return not stands(self.circuit)

    @property
    def order_m(self) -> int:
        return math.ceil(round(self.route_m + self.slack_m + self.tails_m, 2))

    @property
    def terminations(self) -> int:
        return len(self.ends) - self.junction_ends

    @property
    def junction_ends(self) -> int:
        return self.ends.count("junction")


def is_tie(circuit: Mapping[str, Any]) -> bool:
    """Tell the normally open link of a ring from a run."""
    return bool(circuit.get(IS_TIE))


def circuits(frames: Mapping[str, GeoDataFrame]) -> list[dict[str, Any]]:
    """Return the runs and ties feeder by feeder, each outward from its substation and then its tie."""
    laid = records(frames["cables"])
    if "ties" in frames:
        laid = [*(run | {IS_TIE: False} for run in laid), *(tie | {IS_TIE: True} for tie in records(frames["ties"]))]
    return sorted(laid, key=lambda run: int(run["feeder"][1:]) if run.get("feeder") else math.inf)


def orders(frames: Mapping[str, GeoDataFrame], allowances: TenderTable) -> list[Order]:
    """Return what to order for each circuit."""
    kinds = dict.fromkeys(turbines_of(frames)["id"], "turbine")
    kinds |= dict.fromkeys(frames["substations"]["id"], "substation")
    tail_m = {
        "turbine": allowances.turbine_tail_m,
        "substation": allowances.substation_tail_m,
        "junction": allowances.junction_tail_m,
    }
    found = []
    for circuit in circuits(frames):
        ends = kinds.get(circuit["from"], "junction"), kinds.get(circuit["to"], "junction")
        route_m = circuit["length_m"] or 0.0
        slack_m = round(route_m * allowances.slack_pct / 100, 2)
        found.append(Order(circuit, ends, route_m, slack_m, tails_m=sum(tail_m[end] for end in ends)))
    return found


def turbines_of(frames: Mapping[str, GeoDataFrame]) -> GeoDataFrame:
    return frames["sites"][frames["sites"]["status"] == "built"]


def bays(frames: Mapping[str, GeoDataFrame]) -> list[dict[str, Any]]:
    """Return the circuits that end in a substation."""
    substations = set(frames["substations"]["id"])
    return [circuit for circuit in circuits(frames) if circuit["to"] in substations]
