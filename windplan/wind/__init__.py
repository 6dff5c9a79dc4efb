"""The wind at the sites, the turbine, and what follows from them: yields and wakes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from windplan.farm.points import Points
    from windplan.project import Project


@dataclass(frozen=True, eq=False)
class Wind:
    warnings: tuple[str, ...] = ()


def read_wind(project: Project, sites: Points) -> Wind | None:
    if project.settings.wind is not None:
        raise NotImplementedError
    return None
