"""The cases of a sweep: each point of the grid, and each sample at it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from windplan.errors import InputError
from windplan.geojson import json_text
from windplan.project import Project
from windplan.project.project import plain_settings
from windplan.sweeping.samples import cost_factor, with_costs_times


@dataclass(frozen=True, eq=False)
class Case:
    """One plan to make. Where its values are not valid, it has their error in place of a project."""

    values: dict[str, Any]
    sample: int | None
    project: Project | InputError
    cost_factor: float | None = None

    def columns(self) -> dict[str, Any]:
        """Return what tells the case from the others in the table."""
        drawn = {} if self.sample is None else {"sample": self.sample, "cost_factor": self.cost_factor}
        return {key: _cell(value) for key, value in self.values.items()} | drawn


def checked_grid(project: Project, vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    """Return each key's values as a list, once it is seen that the project can have the key."""
    grid = {}
    for key, values in vary.items():
        _refuse_unknown(project, key)
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key} is to vary over {values!r:.60}, which is not a list. Give a list of values.")
        grid[key] = [value.item() if isinstance(value, np.generic) else value for value in values]
        if not grid[key]:
            raise InputError(f"{key} has no values to vary over. Give at least one.")
    return grid


def cases_of(project: Project, grid: Mapping[str, list[Any]], samples: int) -> Iterator[Case]:
    """Yield the cases in the table's order: the last key changes fastest, and the sample faster still."""
    for point in product(*grid.values()):
        values = dict(zip(grid, point, strict=True))
        for sample in range(1, samples + 1) if samples else [None]:
            yield _case(project, values, sample)


def _case(project: Project, values: dict[str, Any], sample: int | None) -> Case:
    try:
        project = project.replace(values)
        if sample is None:
            return Case(values, None, project)
        factor = cost_factor(project.settings, sample)
        return Case(values, sample, with_costs_times(project, factor), factor)
    except InputError as error:
        return Case(values, sample, error)


def _refuse_unknown(project: Project, key: str) -> None:
    """Set the key to an arbitrary value, and heed only the faults that no value would cure."""
    try:
        project.replace({key: 0})
    except InputError as error:
        if "unknown key" in str(error) or "cannot be set" in str(error):
            raise


def _cell(value: Any) -> Any:
    plain = "not set" if value is None else plain_settings(value)
    return json_text(plain) if isinstance(plain, list | dict) else plain
