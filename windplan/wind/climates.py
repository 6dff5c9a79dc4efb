"""Read `wind.rose` in any of its formats, and carry its wind to the hub."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.project.wind_table import WindTable
from windplan.reading.staging import existing_path
from windplan.wind.files import TEXT_SUFFIXES, YAML_SUFFIXES, File
from windplan.wind.rose import MEAN_SPEED_RANGE_MS, Rose, RoseGrid
from windplan.wind.rose_columns import read_rose_columns
from windplan.wind.wasp import read_lib, read_resource, read_tab
from windplan.wind.wasp_grids import read_wasp_grids
from windplan.wind.windio_resource import read_windio_resource

ROSE_SUFFIXES = (*TEXT_SUFFIXES, *YAML_SUFFIXES, ".tab", ".lib", ".wrg", ".rsf")


def find_climate(table: WindTable, folder: Path) -> File:
    """Return the file that `wind.rose` names, or its folder of WAsP grids."""
    if isinstance(table.rose, str) and Path(table.rose).suffix.lower() not in ROSE_SUFFIXES:
        path = existing_path(table.rose, "wind.rose", folder).resolve()
        if path.is_dir():
            return File(path, "wind.rose")
        if path.suffix.lower() == ".grd":
            raise InputError(f"{path.name} is only one of a resource's grids. Name their folder in wind.rose.")
    return File.find(table.rose, "wind.rose", folder, ROSE_SUFFIXES)


def read_climate(file: File, table: WindTable, hub_height_m: float | None) -> Rose | RoseGrid:
    """Read the wind at one place or at many."""
    if file.suffix == ".lib":
        return read_lib(file, table, hub_height_m)
    if table.roughness_m is not None:
        raise InputError(f"wind.roughness_m chooses among the climates of a .lib file, not {file.name}. Remove it.")
    height_m = table.height_m or hub_height_m
    if file.path.is_dir():
        return read_wasp_grids(file)
    if file.suffix == ".tab":
        return read_tab(file)
    if file.suffix in (".wrg", ".rsf"):
        return read_resource(file, height_m)
    if file.suffix in YAML_SUFFIXES:
        return read_windio_resource(file, height_m)
    return read_rose_columns(file, height_m)


def at_hub(file: File, rose: Rose, table: WindTable, hub_height_m: float | None) -> tuple[Rose, float]:
    """Return a rose, and the factor by the power law from its speeds to those at the hub."""
    factors = factors_to_hub(file, rose, table, hub_height_m)
    return (rose.scaled(factors), 1.0) if np.ptp(factors) else (rose, float(factors[0]))


def factors_to_hub(file: File, rose: Rose, table: WindTable, hub_height_m: float | None) -> FloatArray:
    """Return the power law's factor from a rose's speeds to those at the hub: one for all, or one for each sector."""
    if not MEAN_SPEED_RANGE_MS[0] <= rose.mean_speed_ms <= MEAN_SPEED_RANGE_MS[1]:
        raise file.error(f"its mean speed is {rose.mean_speed_ms:.1f}, which no site has. Give speeds in m/s.")
    height_m = _height_m(file, rose, table)
    if height_m is None or height_m == hub_height_m:
        return np.ones(1)
    shear = rose.shear if table.shear is None else np.array([table.shear])
    if shear is None or not (np.abs(shear) < 1).all():
        missing = "wind.shear" if hub_height_m else "wind.hub_height_m and wind.shear"
        if table.height_m:
            raise InputError(f"the wind at {height_m:g} m cannot be carried to the hub yet. Set {missing}.")
        file.warn(f"its wind at {height_m:g} m is taken for the hub's. Set {missing} to carry it there.")
        return np.ones(1)
    if not hub_height_m:
        raise InputError(f"the wind at {height_m:g} m cannot be carried to a hub of no height. Set wind.hub_height_m.")
    return np.asarray((hub_height_m / height_m) ** shear)


def _height_m(file: File, rose: Rose, table: WindTable) -> float | None:
    """Return the height of the speeds: of the raster if there is one, and else of the rose."""
    stated_m = rose.height_m if table.speed is None else None
    if table.height_m:
        if stated_m and stated_m != table.height_m:
            file.warn(f"it states a height of {stated_m:g} m, which wind.height_m replaces with {table.height_m:g} m.")
        return table.height_m
    if stated_m is None and table.shear is not None:
        raise InputError("wind.shear needs the height at which the speeds are given. Set wind.height_m, or remove it.")
    if stated_m is None and table.hub_height_m and file.suffix != ".lib":
        file.warn(
            "the speeds are taken for the hub's, so wind.hub_height_m does not change the yield. "
            "Set wind.height_m to their height, with wind.shear if that is another."
        )
    return stated_m
