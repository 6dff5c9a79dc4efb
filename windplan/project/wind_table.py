"""The `[wind]` table of a project file."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from windplan.project.fields import (
    Amount,
    AmountOrColumn,
    Column,
    Crs,
    Name,
    OneOrMore,
    Positive,
    Source,
    SourceOrTiles,
    Table,
)
from windplan.project.layer_tables import PointsTable


class NeighboursTable(PointsTable):
    """Turbines of other farms. They cast wakes, and are no part of the plan."""

    turbine: Name | None = None
    hub_height_m: AmountOrColumn | None = None


class TypeTable(Table):
    """A further type of turbine, which sites and neighbours choose by its name."""

    name: Name
    file: Source
    mode: Column | None = None
    hub_height_m: Positive | None = None
    rotor_diameter_m: Positive | None = None


class WindTable(Table):
    """The wind and the turbine, for yields and wakes."""

    rose: Source
    turbine: Source
    speed: SourceOrTiles | None = None
    crs: Crs | None = None
    height_m: Positive | None = None
    shear: Annotated[Amount, Field(lt=1)] | None = None
    roughness_m: Amount | None = None
    mode: Column | None = None
    hub_height_m: Positive | None = None
    rotor_diameter_m: Positive | None = None
    turbulence: Annotated[Positive, Field(lt=1)] | None = None
    other_losses_pct: Annotated[Amount, Field(lt=100)] = 0.0
    wakes: bool = True
    wake_model: Literal["bastankhah", "niayifar", "jensen", "turbopark", "iea37"] = "bastankhah"
    neighbours: NeighboursTable | None = None
    types: Annotated[list[TypeTable], OneOrMore] = []

    @model_validator(mode="after")
    def _distinct_types(self) -> Self:
        names = [entry.name.casefold() for entry in self.types]
        if twice := [entry.name for entry in self.types if names.count(entry.name.casefold()) > 1]:
            raise ValueError(f'has two types called "{twice[0]}". Rename one')
        return self
