"""The tables and keys of a project file, with their defaults and their ranges."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WithJsonSchema, model_validator

from windplan.project.fields import (
    Amount,
    AmountOrColumn,
    Count,
    Crs,
    Number,
    OneOrMore,
    Positive,
    Share,
    Table,
)
from windplan.project.layer_tables import (
    CorridorTable,
    CrossingTable,
    ExclusionTable,
    ExistingTable,
    LayerTable,
    ParcelsTable,
    SitesTable,
    SubstationsTable,
    TerrainTable,
    ZoneTable,
)
from windplan.project.noise_table import NoiseTable
from windplan.project.tender_table import TenderTable
from windplan.project.wind_table import WindTable
from windplan.project.works_tables import GridTable, RoadsTable

Engine = Literal["auto", "exact", "gw", "rn", "ra"]
MOST_YEARS = 200
INDICATIVE_VOLTAGES_KV = (33, 66)


class RoutingTable(Table):
    """Where a trench may go, and its base price."""

    trench_cost_per_m: Amount = 100.0
    open_ground: bool = True
    branch_at: Literal["anywhere", "turbines"] = "anywhere"
    bridge_gaps_m: Annotated[Amount, Field(le=1000)] = 15.0
    clearance_m: Annotated[Amount, Field(le=1000)] = 15.0

    soft_defaults = ("clearance_m",)


class CableTable(Table):
    """One kind of three-phase cable."""

    name: str
    capacity_mw: Positive | None = None
    ampacity_a: Positive | None = None
    cost_per_m: Amount
    resistance_ohm_per_km: Amount = 0.0
    reactance_ohm_per_km: Amount = 0.0
    withstand_ka: Positive | None = None

    @model_validator(mode="after")
    def _one_rating(self) -> Self:
        if (self.capacity_mw is None) == (self.ampacity_a is None):
            raise ValueError("needs either capacity_mw or ampacity_a")
        return self


class ElectricalTable(Table):
    """The rules for feeders. With no [[cables]], this table turns on the indicative catalogue."""

    voltage_kv: Annotated[Positive, Field(le=1000)] = 33.0
    power_factor: Share = 1.0
    max_feeders: Count | None = None
    junction_cost: Amount = 0.0
    share_trenches: bool = True
    derating: Annotated[list[Share], Field(min_length=1)] | None = None
    cable_cost_factor: Positive = 1.0
    loss_load_factor: Annotated[Amount, Field(le=1)] = 0.25
    loss_price_per_mwh: Amount | None = None
    loss_discount_rate: Annotated[Amount, Field(lt=1)] | None = None
    topology: Literal["branched", "strings", "rings"] = "branched"
    ring_backup: Share = 1.0
    cable_crossings: Literal["allow", "forbid"] = "allow"
    max_cables_per_turbine: Count | None = None
    feeder_cost: Amount = 0.0
    max_voltage_rise_pct: Annotated[Positive, Field(lt=100)] | None = None
    fault_ka: Positive | None = None
    fault_s: Positive = 1.0

    soft_defaults = ("junction_cost",)

    @model_validator(mode="after")
    def _falling(self) -> Self:
        if self.derating and self.derating != sorted(self.derating, reverse=True):
            raise ValueError("needs derating to fall, or stay, as circuits are added")
        return self


class LimitsTable(Table):
    """Limits on the sites that are built together."""

    min_spacing_m: Amount | None = None
    min_spacing_along_m: Positive | None = None
    prevailing_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    max_turbines: Annotated[int, Field(ge=0, le=10**9)] | None = None
    max_mw: Amount | None = None
    min_mw: Amount | None = None

    @model_validator(mode="after")
    def _both_axes(self) -> Self:
        if self.min_spacing_along_m and not self.min_spacing_m:
            raise ValueError("needs min_spacing_m, the spacing across the wind, with min_spacing_along_m")
        return self


class FinanceTable(Table):
    """Prices from which sites and losses are valued."""

    price_per_mwh: AmountOrColumn | None = None
    capex_per_mw: AmountOrColumn | None = None
    opex_per_mw_year: AmountOrColumn = 0.0
    discount_rate: AmountOrColumn = 0.06
    years: AmountOrColumn = 25.0

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not isinstance(self.discount_rate, str) and self.discount_rate >= 1:
            raise ValueError(f"needs discount_rate as a share, such as 0.06 for 6%, and it is {self.discount_rate:g}")
        if not isinstance(self.years, str) and not 0 < self.years <= MOST_YEARS:
            raise ValueError(f"needs years above 0 and at most {MOST_YEARS}")
        return self


class SolverTable(Table):
    """The engine and its effort."""

    engine: Engine = "auto"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    time_limit_s: Positive = 30.0


class UncertaintyTable(Table):
    """What the samples of a sweep draw."""

    penalty_pct: Annotated[Amount, Field(le=200)] = 20.0
    cost_pct: Annotated[Amount, Field(le=200)] = 20.0


class DrawnRoadsTable(Table):
    """Which lines of a drawing are its roads."""

    layer: str | None = None
    where: dict[str, Annotated[list[Any], OneOrMore, WithJsonSchema({})]] = {}


class LayoutsTable(Table):
    """How drawn layouts are read."""

    snap_m: Annotated[Amount, Field(le=1000)] = 30.0
    cable: str = "cable"
    crs: Crs | None = None
    layer: str | None = None
    where: dict[str, Annotated[list[Any], OneOrMore, WithJsonSchema({})]] = {}
    encoding: str | None = None
    swap_xy: bool = False
    wkt: str | int | None = None
    skip_unplaced: bool | None = None
    roads: DrawnRoadsTable | None = None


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
    parcels: ParcelsTable | None = None
    existing: ExistingTable | None = None
    routing: RoutingTable = RoutingTable()
    roads: RoadsTable | None = None
    grid: GridTable | None = None
    electrical: ElectricalTable = ElectricalTable()
    cables: Annotated[list[CableTable], OneOrMore] = []
    limits: LimitsTable = LimitsTable()
    finance: FinanceTable | None = None
    wind: WindTable | None = None
    noise: NoiseTable | None = None
    solver: SolverTable = SolverTable()
    map: MapTable = MapTable()
    layouts: LayoutsTable = LayoutsTable()
    tender: TenderTable = TenderTable()
    uncertainty: UncertaintyTable = UncertaintyTable()
    scenarios: dict[str, dict[str, Any]] = {}

    @property
    def has_cables(self) -> bool:
        """Whether feeders are designed from a catalogue."""
        return bool(self.cables) or "electrical" in self.model_fields_set

    @property
    def has_grid_costs(self) -> bool:
        """Whether the substations are chosen, or they or their export lines have a price."""
        table = self.substations
        return bool(self.grid or table.cost or table.choose or table.within is not None)

    @property
    def has_optional_sites(self) -> bool:
        """Sites that have no value are all required."""
        has_values = self.sites.penalty is not None or bool(self.finance and self.finance.capex_per_mw is not None)
        return has_values and self.sites.required is not True

    @property
    def has_works(self) -> bool:
        """Whether there is more to design or to pay for than the turbines and their cables."""
        return self.roads is not None or self.has_grid_costs

    @property
    def trenches_may_fork(self) -> bool:
        """Whether a trench may fork away from the turbines: at a junction, or where circuits that share it part."""
        is_shared = self.has_cables and self.electrical.share_trenches and self.routing.trench_cost_per_m > 0
        return is_shared or self.branches_anywhere

    @property
    def branches_anywhere(self) -> bool:
        """Whether cables may branch at a junction, away from the turbines."""
        return self.routing.branch_at == "anywhere" and self.electrical.topology == "branched"

    @property
    def money_decimals(self) -> int:
        """To how many decimals money is given: two, or more in a unit so large that a metre costs less than 1."""
        cheapest_cable = min((cable.cost_per_m for cable in self.cables), default=1.0)
        per_m = self.routing.trench_cost_per_m or cheapest_cable * self.electrical.cable_cost_factor
        return max(2, 2 - math.floor(math.log10(per_m)))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [cable.name for cable in self.cables]
        if len(set(names)) < len(names):
            raise ValueError(f'two [[cables]] are called "{max(names, key=names.count)}". Rename one')
        if self.routing.trench_cost_per_m == 0 and not (
            self.has_cables and all(cable.cost_per_m for cable in self.cables)
        ):
            raise ValueError(
                "routing.trench_cost_per_m is 0, which would make a metre free. Raise it, or price [[cables]]"
            )
        unrated = [cable.name for cable in self.cables if cable.withstand_ka is None]
        if self.electrical.fault_ka and unrated:
            raise ValueError(f'electrical.fault_ka needs withstand_ka for every cable. Add it to "{unrated[0]}"')
        if self.has_cables and not self.cables and self.electrical.voltage_kv not in INDICATIVE_VOLTAGES_KV:
            raise ValueError(
                f"the indicative cables are for 33 or 66 kV, and electrical.voltage_kv is "
                f"{self.electrical.voltage_kv:g}. Set it to one of those, or list your own [[cables]]"
            )
        if self.roads and not self.roads.is_left_to_default("max_grade_pct") and self.terrain is None:
            raise ValueError("roads.max_grade_pct needs heights. Add them as terrain.elevation, or remove the limit")
        if self.roads and self.roads.max_track_grade_pct and self.terrain is None:
            raise ValueError("roads.max_track_grade_pct needs heights. Add them as terrain.elevation, or remove it")
        if self.limits.min_spacing_along_m and self.limits.prevailing_deg is None and self.wind is None:
            raise ValueError("limits.min_spacing_along_m needs a direction. Add limits.prevailing_deg, or [wind]")
        if self.sites.rotor_inside and self.wind is None:
            raise ValueError("sites.rotor_inside needs the size of the rotor. Add [wind], with its turbine")
        if self.sites.rotor_inside and self.sites.within is None and self.boundary is None:
            raise ValueError("sites.rotor_inside needs an area to keep inside. Add [boundary], or remove it")
        needs_power = self.has_cables or self.limits.max_mw is not None or self.limits.min_mw
        if self.sites.file is None and self.sites.within is None and self.boundary is None:
            raise ValueError("sites.file is missing. Add it or, to have sites generated, [boundary] or sites.within")
        if self.existing and self.existing.file is not None and self.sites.file is None:
            raise ValueError("existing.file needs the turbines that stand in sites.file. Add it, or give existing.plan")
        fills_boundary = self.sites.file is None and self.sites.within is None
        if fills_boundary and (choosing := self.sites.keys_given(("layer", "where"))):
            raise ValueError(
                f"sites.{choosing[0]} has no file to choose from, so sites would fill all of the boundary. "
                "Name the file in sites.within, or move the key to [boundary]"
            )
        if self.wind is None and (of_wind := self.sites.keys_given(("turbine", "hub_height_m"))):
            raise ValueError(f"sites.{of_wind[0]} needs [wind], with a rose and a turbine. Add it, or remove the key")
        if needs_power and self.sites.power_mw is None and self.wind is None:
            raise ValueError("sites.power_mw is missing, which cables and limits in MW need. Add it")
        return self
