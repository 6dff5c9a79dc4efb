"""The tables and keys of a project file, with their defaults and their ranges."""

from __future__ import annotations

from numbers import Real
from os import PathLike
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema, model_validator

# Far above any real amount, and low enough that sums of amounts keep their cents.
LARGEST_AMOUNT = 1e14


def is_in_memory(source: object) -> bool:
    """Tell a GeoDataFrame, GeoSeries or graph from a path, without importing their libraries."""
    return hasattr(source, "geometry") or hasattr(source, "adjacency")


def _source(value: Any) -> Any:
    if is_in_memory(value):
        return value
    if isinstance(value, str | PathLike) and str(value).strip() and "\0" not in str(value):
        return str(value).replace("\\", "/")
    raise ValueError("must be the path of a file, in quotes")


def _source_or_tiles(value: Any) -> Any:
    return [_source(tile) for tile in value] if isinstance(value, list | tuple) and value else _source(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number, without quotes")
    if not abs(cast(float, value)) <= LARGEST_AMOUNT:
        raise ValueError(f"must be a finite number, at most {LARGEST_AMOUNT:g}")
    return float(value)


def _amount_or_column(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if _number(value) < 0:
        raise ValueError("must not be negative")
    return float(value)


def _flag_or_column(value: Any) -> bool | str:
    if isinstance(value, bool | str):
        return value
    raise ValueError("must be true, false or the name of a column")


def _crs_text(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"EPSG:{value}"
    return value.to_wkt() if hasattr(value, "to_wkt") else value


def _text_keys(value: Any) -> Any:
    return {str(key): item for key, item in value.items()} if isinstance(value, dict) else value


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


Source = Annotated[Any, PlainValidator(_source), WithJsonSchema({"type": "string"})]
SourceOrTiles = Annotated[
    Any, PlainValidator(_source_or_tiles), WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}})
]
Number = Annotated[float, BeforeValidator(_number)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
AmountOrColumn = Annotated[
    float | str, PlainValidator(_amount_or_column), WithJsonSchema({"type": ["number", "string"], "minimum": 0})
]
FlagOrColumn = Annotated[bool | str, PlainValidator(_flag_or_column), WithJsonSchema({"type": ["boolean", "string"]})]
Crs = Annotated[str, BeforeValidator(_crs_text), WithJsonSchema({"type": ["string", "integer"]})]
OneOrMore = BeforeValidator(_as_list)
Engine = Literal["auto", "exact", "gw", "rn", "ra"]


class Table(BaseModel):
    """A table of the project file."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class LayerTable(Table):
    """A table that names a layer."""

    file: Source
    layer: str | None = None
    crs: Crs | None = None
    encoding: str | None = None
    swap_xy: bool = False
    where: dict[str, Annotated[list[Any], OneOrMore, WithJsonSchema({})]] = {}

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_source(cls, value: Any) -> Any:
        return as_table(value)


def as_table(value: Any) -> Any:
    """Expand the short form of a layer table, which is its file alone."""
    return {"file": value} if isinstance(value, str | PathLike) or is_in_memory(value) else value


class PointsTable(LayerTable):
    """A layer of named points, which may be a table."""

    id: str | None = None
    x: str | int | None = None
    y: str | int | None = None
    wkt: str | int | None = None
    decimal: Literal[".", ","] | None = None


class SitesTable(PointsTable):
    """The candidate turbine sites."""

    penalty: AmountOrColumn | None = None
    required: FlagOrColumn = False
    power_mw: AmountOrColumn | None = None


class SubstationsTable(PointsTable):
    """The substations: a layer of points, or one position."""

    file: Source | None = None
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = (self.file is not None, self.lat is not None, self.lon is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("needs either file, or both lat and lon")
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
    factors: Annotated[dict[str, Amount], BeforeValidator(_text_keys)] | None = None
    other_factor: Amount | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.factor is not None and (self.by or self.factors is not None):
            raise ValueError("takes either factor, or by with factors")
        if self.factors is None and (self.by or self.other_factor is not None):
            raise ValueError("needs factors, a table of each class's factor")
        return self


class CrossingTable(GroundTable):
    """Lines that cost a lump sum each time a trench crosses them."""

    cost: AmountOrColumn


class TerrainTable(Table):
    """The elevation model, and what slopes cost."""

    elevation: Annotated[list[Source], OneOrMore, Field(min_length=1), WithJsonSchema({"type": ["string", "array"]})]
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


class RoutingTable(Table):
    """Where a trench may go, and its base price."""

    trench_cost_per_m: Positive = 100.0
    open_ground: bool = True
    branch_at: Literal["anywhere", "turbines"] = "anywhere"
    bridge_gaps_m: Annotated[Amount, Field(le=1000)] = 15.0


class SolverTable(Table):
    """The engine and its effort."""

    engine: Engine = "auto"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    time_limit_s: Positive = 30.0


class UncertaintyTable(Table):
    """What `sweep --samples` draws."""

    penalty_pct: Annotated[Amount, Field(le=200)] = 20.0
    cost_pct: Annotated[Amount, Field(le=200)] = 20.0


class LayoutsTable(Table):
    """How drawn layouts are read."""

    snap_m: Annotated[Amount, Field(le=1000)] = 30.0


class MapTable(Table):
    """How the map looks."""

    basemap: str = "none"


class Settings(Table):
    """A windplan project file."""

    name: str = "farm"
    currency: str = ""
    crs: Crs | None = None
    sites: SitesTable
    substations: SubstationsTable
    boundary: LayerTable | None = None
    corridors: Annotated[list[CorridorTable], OneOrMore] = []
    exclusions: Annotated[list[ExclusionTable], OneOrMore] = []
    zones: Annotated[list[ZoneTable], OneOrMore] = []
    crossings: Annotated[list[CrossingTable], OneOrMore] = []
    terrain: TerrainTable | None = None
    routing: RoutingTable = RoutingTable()
    solver: SolverTable = SolverTable()
    map: MapTable = MapTable()
    layouts: LayoutsTable = LayoutsTable()
    uncertainty: UncertaintyTable = UncertaintyTable()
    scenarios: dict[str, dict[str, Any]] = {}
