"""The tables of a project file for the works beside the cables: access roads and the export line."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from windplan.project.fields import Amount, AmountOrColumn, OneOrMore, Positive, Table
from windplan.project.layer_tables import GroundTable, PlaceTable

# Unless it has a price of its own, a sharp bend costs as much as this much new road.
_BEND_AS_ROAD_M = 100


class TrackTable(GroundTable):
    """Lines that can be upgraded to access roads."""

    cost_per_m: AmountOrColumn = 50.0


class RoadsTable(Table):
    """Access roads from the entrances to every turbine and substation."""

    entrances: GroundTable
    cost_per_m: Positive = 150.0
    max_grade_pct: Annotated[Positive, Field(le=100)] = 10.0
    max_track_grade_pct: Annotated[Positive, Field(le=100)] | None = None
    bend_cost: Amount | None = None
    trench_factor: Annotated[Positive, Field(le=1)] = 0.6
    existing: Annotated[list[TrackTable], OneOrMore] = []

    soft_defaults = ("max_grade_pct",)

    @property
    def cost_of_a_bend(self) -> float:
        return _BEND_AS_ROAD_M * self.cost_per_m if self.bend_cost is None else self.bend_cost


class GridTable(PlaceTable):
    """Where the export line ends: one position, or a layer of points or lines."""

    cost_per_m: Positive = 400.0
