"""The tables of a project file that name a layer."""

from __future__ import annotations

from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from windplan.project.fields import (
    Amount,
    AmountOrColumn,
    Column,
    Count,
    Crs,
    FlagOrColumn,
    Ids,
    LatLon,
    Name,
    Number,
    OneOrMore,
    Positive,
    Source,
    SourceOrTiles,
    Table,
    is_in_memory,
    text_keys,
)


def _allow_path_in_schema(schema: dict[str, Any]) -> None:
    if set(schema.get("required", ())) <= {"file"}:
        schema["type"] = ["object", "string"]


class LayerTable(Table):
    """A table that names a layer."""

    model_config = ConfigDict(json_schema_extra=_allow_path_in_schema)

    file: Source
    name: Name | None = None
    layer: str | None = None
    crs: Crs | None = None
    encoding: str | None = None
    swap_xy: bool = False
    where: dict[str, Annotated[list[Any], OneOrMore, WithJsonSchema({})]] = {}
    x: str | int | None = None
    y: str | int | None = None
    wkt: str | int | None = None
    decimal: Literal[".", ","] | None = None
    skip_unplaced: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_source(cls, value: Any) -> Any:
        return as_table(value)


READING_KEYS = tuple(name for name in LayerTable.model_fields if name not in ("file", "name"))
"""The keys that say how a layer's file is read."""


def as_table(value: Any) -> Any:
    """Expand the short form of a layer table, which is its file alone."""
    return {"file": value} if isinstance(value, str | PathLike) or is_in_memory(value) else value


class PointsTable(LayerTable):
    """A layer of named points, which may be a table."""

    id: Column | None = None


WHAT_IF_KEYS = ("require", "forbid", "move", "add")
"""The keys of [sites] that name single sites."""


class SitesTable(PointsTable):
    """The candidate turbine sites: a layer of points or, without `file`, a lattice."""

    file: Source | None = None
    within: Source | None = None
    lattice_m: Positive | None = None
    refine: bool = True
    rotor_inside: bool = False
    penalty: AmountOrColumn | None = None
    required: FlagOrColumn = False
    power_mw: AmountOrColumn | None = None
    energy_mwh: AmountOrColumn | None = None
    turbine: Name | None = None
    hub_height_m: AmountOrColumn | None = None
    require: Ids = []
    forbid: Ids = []
    move: Annotated[dict[str, LatLon], BeforeValidator(text_keys)] = {}
    add: Annotated[dict[Name, LatLon], BeforeValidator(text_keys)] = {}

    @property
    def placed_by_hand(self) -> list[str]:
        """The ids of the sites whose places the project states."""
        return [*self.move, *self.add]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and (self.within is not None or self.lattice_m):
            raise ValueError("takes either file, or within and lattice_m for sites to be generated")
        if both := [name for name in self.require if name in self.forbid]:
            raise ValueError(f'has "{both[0]}" in both require and forbid. Take it out of one')
        return self


class PlaceTable(LayerTable):
    """A layer, or one position."""

    file: Source | None = None
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.lat is None) != (self.lon is None) or (self.file is None) == (self.lat is None):
            raise ValueError("needs either file, or both lat and lon")
        return self


class SubstationsTable(PlaceTable):
    """The substations: a layer of points, one position, or an area to place them in."""

    id: Column | None = None
    within: Source | None = None
    choose: Count | None = None
    cost: AmountOrColumn = 0.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = (self.file is not None) + (self.lat is not None) + (self.within is not None)
        if (self.lat is None) != (self.lon is None) or sources != 1:
            raise ValueError("needs either file, or both lat and lon, or within")
        if self.file is None and isinstance(self.cost, str):
            raise ValueError("has no file with a column for cost. Give a number")
        return self


class ParcelsTable(LayerTable):
    """Parcels of land, for a list of what the plan puts on each."""

    id: Column | None = None


class ExistingTable(LayerTable):
    """What stands already: an earlier plan's folder, or a layer of cables."""

    file: Source | None = None
    plan: Source | None = None
    cable: str = "cable"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.plan is None):
            raise ValueError("needs either plan, the folder of an earlier plan, or file, a layer of cables")
        if self.plan is not None and not isinstance(self.plan, str):
            raise ValueError("needs plan as the path of a folder. Give a layer of cables as file")
        if self.plan is not None and (idle := self.keys_given([*READING_KEYS, "cable"])):
            raise ValueError(f"takes {idle[0]} only with file, as a plan is read as it was written. Remove it")
        return self


class GroundTable(LayerTable):
    """A layer that may also be downloaded from OpenStreetMap."""

    file: Source | None = None
    osm: bool = False

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.osm == (self.file is not None):
            raise ValueError("needs either file, or osm = true")
        return self


class CorridorTable(GroundTable):
    """Lines with their own price per metre."""

    factor: AmountOrColumn | None = None


class ZoneTable(GroundTable):
    """Polygons or a raster that make digging dearer or cheaper."""

    file: SourceOrTiles | None = None
    factor: AmountOrColumn | None = None
    by: str | None = None
    factors: Annotated[dict[str, Amount], BeforeValidator(text_keys)] | None = None
    other_factor: Amount | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.factor is not None and (self.by or self.factors is not None):
            raise ValueError("takes either factor, or by with factors")
        if self.factors is None and (self.by or self.other_factor is not None):
            raise ValueError("needs factors, a table of each class's factor")
        return self


class CrossingTable(GroundTable):
    """Lines that cost a lump sum each time a trench crosses them, and that it keeps away from otherwise."""

    cost: AmountOrColumn
    setback_m: Annotated[Amount, Field(le=1000)] = 5.0
    min_angle_deg: Annotated[Amount, Field(le=90)] = 45.0

    soft_defaults = ("setback_m", "min_angle_deg")


class TerrainTable(Table):
    """The elevation model, and what slopes cost."""

    elevation: Annotated[list[Source], OneOrMore, Field(min_length=1), WithJsonSchema({"type": ["string", "array"]})]
    name: Name | None = None
    crs: Crs | None = None
    slope_factors: list[tuple[Amount, Amount]] = []
    max_slope_pct: Positive | None = None

    @model_validator(mode="after")
    def _rising(self) -> Self:
        slopes = [slope for slope, _ in self.slope_factors]
        if slopes != sorted(set(slopes)):
            raise ValueError("needs slope_factors as [percent, factor] pairs, in rising order of slope")
        return self


class ExclusionTable(GroundTable):
    """Ground that turbines, cables or both stay out of."""

    buffer_m: AmountOrColumn = 0.0
    applies_to: Literal["both", "sites", "cables"] = "both"
    outline: bool | None = None

    @model_validator(mode="after")
    def _outline_has_width(self) -> Self:
        if self.outline and self.buffer_m == 0:
            raise ValueError("needs buffer_m with outline = true, as a line alone excludes no ground")
        return self
