"""The `[wind]` table of a project file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from windplan.project.fields import (
    Amount,
    Column,
    Crs,
    Positive,
    Source,
    SourceOrTiles,
    Table,
)
from windplan.project.layer_tables import PointsTable


class NeighboursTable(PointsTable):
    """Turbines of other farms. They cast wakes, and are no part of the plan."""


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
    neighbours: NeighboursTable | None = None
