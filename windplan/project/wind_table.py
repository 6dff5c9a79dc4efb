"""The `[wind]` table of a project file."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from windplan.project.fields import (
    Amount,
    Crs,
    Positive,
    Source,
    SourceOrTiles,
    Table,
)


class WindTable(Table):
    """The wind and the turbine, for yields and wakes."""

    rose: Source
    turbine: Source
    speed: SourceOrTiles | None = None
    crs: Crs | None = None
    height_m: Positive | None = None
    shear: Annotated[Amount, Field(lt=1)] | None = None
    hub_height_m: Positive | None = None
    rotor_diameter_m: Positive | None = None
    turbulence: Annotated[Positive, Field(lt=1)] | None = None
    other_losses_pct: Annotated[Amount, Field(lt=100)] = 0.0
    wakes: bool = True

    @model_validator(mode="after")
    def _whole_profile(self) -> Self:
        if (self.height_m is None) != (self.shear is None):
            raise ValueError("needs both height_m and shear, or neither if the speeds are those at the hub")
        return self
