"""The `[tender]` table of a project file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from windplan.project.fields import Amount, Table

_Tail = Annotated[Amount, Field(le=1000)]


class TenderTable(Table):
    """How much more cable is ordered than its route is long. It changes no plan and no cost."""

    slack_pct: Annotated[Amount, Field(le=100)] = 3.0
    turbine_tail_m: _Tail = 15.0
    substation_tail_m: _Tail = 25.0
    junction_tail_m: _Tail = 3.0
