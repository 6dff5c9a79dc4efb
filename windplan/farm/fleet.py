"""The types of turbine that a project names, and which of them stands at each place, on how high a tower."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError
from windplan.farm.points import Points
from windplan.project import Project
from windplan.project.wind_table import TypeTable, WindTable
from windplan.reading.layer import as_text
from windplan.wind.doubts import HIGHEST_HUB_M, turbine_doubts
from windplan.wind.files import File
from windplan.wind.turbine import Turbine
from windplan.wind.turbine_files import TURBINE_SUFFIXES, read_turbine
from windplan.wording import listing


class Towers(NamedTuple):
    """By point, the number of its type and the height of its hub: NaN where nothing gives one."""

    kind: IntArray
    height_m: FloatArray
    warnings: tuple[str, ...]


def read_types(project: Project, table: WindTable) -> tuple[tuple[Turbine, ...], list[str]]:
    """Return `wind.turbine` and then `[[wind.types]]`, and the warnings on them."""
    file = File.find(table.turbine, "wind.turbine", project.folder, TURBINE_SUFFIXES)
    sources = [(file.path.stem, file, table)]
    for number, entry in enumerate(table.types):
        file = File.find(entry.file, f"wind.types.{number}.file", project.folder, TURBINE_SUFFIXES)
        sources.append((entry.name, file, _as_only_type(table, entry)))
    types, warnings = [], []
    for name, file, own in sources:
        try:
            types.append(replace(read_turbine(file, own), name=name))
        except InputError as error:
            if own is table:
                raise
            raise InputError(f'{error} The keys of the type "{name}" are under its own [[wind.types]].') from None
        warnings += [*file.warnings, *turbine_doubts(file.name, types[-1])]
    return tuple(types), warnings


def _as_only_type(table: WindTable, entry: TypeTable) -> WindTable:
    return table.model_copy(update=entry.model_dump(include={"mode", "hub_height_m", "rotor_diameter_m"}))


def towers_of(
    points: Points, types: tuple[Turbine, ...], key: str, turbine: str | None, hub_height_m: float | str | None
) -> Towers:
    """Return what stands at some points, by the keys `turbine` and `hub_height_m` of the table `key`."""
    layer = points.layer
    kind = np.zeros(len(points), np.int64) if turbine is None else _kinds(points, types, key, turbine)
    height_m = np.array([each.hub_height_m or np.nan for each in types])[kind]
    if hub_height_m is None:
        return Towers(kind, height_m, ())
    own_m = layer.amounts(hub_height_m, f"{key}.hub_height_m", needed=np.zeros(len(points), np.bool_))
    is_empty = np.isnan(own_m)
    height_m = np.where(is_empty, height_m, own_m)
    refuse_missing_heights(points, height_m, key)
    radius_m = np.array([(each.diameter_m or 0.0) / 2 for each in types])[kind]
    if len(low := np.flatnonzero(own_m <= radius_m)):
        raise InputError(
            f"{layer.name}: the hub of {points.named(low[:1])} is {own_m[low[0]]:g} m high, so its blades would hit "
            f"the ground. Give {key}.hub_height_m in metres above the ground."
        )
    warnings = []
    if len(empty := np.flatnonzero(is_empty)):
        warnings.append(f'"{hub_height_m}" is empty for {points.named(empty)}, so the hub height is that of the type.')
    if len(high := np.flatnonzero(own_m > HIGHEST_HUB_M)):
        warnings.append(f"the hub of {points.named(high)} is over {HIGHEST_HUB_M:g} m high. Is it above the ground?")
    return Towers(kind, height_m, tuple(f"{layer.name}: {warning}" for warning in warnings))


def refuse_missing_heights(points: Points, height_m: FloatArray, key: str) -> None:
    """Name the points whose hub has no height."""
    if len(missing := np.flatnonzero(np.isnan(height_m))):
        raise InputError(
            f"{points.layer.name}: there is no hub height for {points.named(missing)}. Give it by {key}.hub_height_m, "
            "or as hub_height_m of the turbine's type, under [wind] or [[wind.types]]."
        )


def _kinds(points: Points, types: tuple[Turbine, ...], key: str, setting: str) -> IntArray:
    """`setting` is the name of one type for all, or of a column of such names. An empty cell is `wind.turbine`."""
    numbers = {"": 0} | {each.name.casefold(): number for number, each in enumerate(types)}
    if setting.casefold() in numbers and setting not in points.layer.frame.columns:
        return np.full(len(points), numbers[setting.casefold()])
    known = listing([f'"{each.name}"' for each in types])
    try:
        names = as_text(points.layer.column(setting, f"{key}.turbine"))
    except InputError as error:
        raise InputError(f"{error} Or name one of the types: {known}.") from None
    if unknown := [name for name in names if name.casefold() not in numbers]:
        where = points.named(np.flatnonzero(names == unknown[0]))
        raise InputError(
            f'{points.layer.name}: the turbine type "{unknown[0]}" of {where} is unknown. The types are {known}. '
            "Correct it, or add it as [[wind.types]]."
        )
    return np.array([numbers[name.casefold()] for name in names], np.int64)
