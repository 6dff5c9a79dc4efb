"""Wind roses, from CSV and windIO."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pcst.compiled import FloatArray
from windplan.wind.files import SPEED_TITLES, YAML_SUFFIXES, Columns, File, entry

FEWEST_SECTORS, MOST_SECTORS, MOST_SPEEDS = 4, 720, 1000
MEAN_SPEED_RANGE_MS = (1.0, 25.0)
_WEIBULL_EDGES_MS = np.linspace(0, 60, 601)
_DIRECTION_TITLES = ("direction", "winddirection", "wd", "directiondeg", "winddirectiondeg", "wddeg")
_FREQUENCY_TITLES = ("frequency", "frequencypct", "freq", "f", "probability", "sectorprobability")
_SCALE_TITLES = ("weibull_a", "weibulla", "a", "weibullams", "ams")


@dataclass(frozen=True, eq=False)
class Rose:
    """How often the wind blows from each of some equal sectors, at each of some speeds."""

    directions_deg: FloatArray
    """The middles of the sectors, rising, clockwise from north."""
    speeds_ms: FloatArray
    shares: FloatArray
    """By sector and speed. They add up to 1."""
    turbulence: float | None = None
    height_m: float | None = None
    shear: float | None = None

    @property
    def mean_speed_ms(self) -> float:
        return float(self.shares.sum(axis=0) @ self.speeds_ms)


def read_rose(file: File) -> Rose:
    """Read a rose of Weibull sectors, or of directions and speeds."""
    rose = _from_windio(file) if file.suffix in YAML_SUFFIXES else _from_columns(Columns(file))
    if not MEAN_SPEED_RANGE_MS[0] <= rose.mean_speed_ms <= MEAN_SPEED_RANGE_MS[1]:
        raise file.error(f"its mean speed is {rose.mean_speed_ms:.1f}, which no site has. Give speeds in m/s.")
    return rose


def _from_columns(columns: Columns) -> Rose:
    file, directions, frequency = columns.file, columns.need(_DIRECTION_TITLES), columns.need(_FREQUENCY_TITLES)
    scale, speeds = columns.find(_SCALE_TITLES), columns.find(SPEED_TITLES)
    if scale is not None:
        return _weibull(file, directions, frequency, scale, columns.need(("weibull_k", "weibullk", "k")))
    if speeds is None:
        raise file.error('a rose needs the columns "weibull_a" and "weibull_k", or else "speed". Add them.')
    directions, sector = np.unique(directions, return_inverse=True)
    speeds, step = np.unique(speeds, return_inverse=True)
    _check_extent(file, directions, speeds)
    if len(set(zip(sector, step, strict=True))) < len(frequency):
        raise file.error("two rows have the same direction and speed. Remove one.")
    table = np.zeros((len(directions), len(speeds)))
    table[sector, step] = frequency
    return _rose(file, directions, speeds, table)


def _from_windio(file: File) -> Rose:
    resource = file.document()
    for key in ("site", "energy_resource", "wind_resource"):
        resource = entry(resource, key) or resource
    directions = file.numbers(entry(resource, "wind_direction"), "wind_direction", 1)

    def by_sector(key: str) -> FloatArray:
        return _variable(file, resource, key, {"wind_direction": len(directions)})[:, 0]

    if entry(resource, "weibull_a") is not None:
        rose = _weibull(file, directions, *map(by_sector, ("sector_probability", "weibull_a", "weibull_k")))
    else:
        speeds = file.numbers(entry(resource, "wind_speed"), "wind_speed", 1)
        _check_extent(file, directions, speeds)
        table = _variable(file, resource, "probability", {"wind_direction": len(directions), "wind_speed": len(speeds)})
        # Beside the sectors' own probabilities, each row is the distribution of speeds within its sector.
        if entry(resource, "sector_probability") is not None and np.allclose(table.sum(axis=1), 1, atol=0.02):
            table = table * by_sector("sector_probability")[:, None]
        rose = _rose(file, directions, speeds, table)
    turbulence, shear = entry(resource, "turbulence_intensity"), entry(resource, "shear")
    return replace(
        rose,
        turbulence=file.number(turbulence, "data") if isinstance(entry(turbulence, "data"), str) else None,
        height_m=file.number(resource, "reference_height") or file.number(shear, "h_ref"),
        shear=file.number(shear, "alpha"),
    )


def _variable(file: File, resource: Any, key: str, sizes: dict[str, int]) -> FloatArray:
    """Return a windIO variable with a row for each direction."""
    if entry(resource, key) is None:
        raise file.error(f"it has no {key}. Give a rose, not a time series; !include is not followed.")
    dims = entry(resource, key, "dims")
    dims = dims if isinstance(dims, list) else []
    if dims not in (list(sizes), list(sizes)[::-1], ["wind_direction"]):
        raise file.error(f"{key} must have the dims [{', '.join(sizes)}]. Give a rose for one place and height.")
    data = file.numbers(entry(resource, key, "data"), key, len(dims))
    data = data[:, None] if len(dims) == 1 else data if dims[0] == "wind_direction" else data.T
    if data.shape != (sizes["wind_direction"], sizes.get("wind_speed", 1)):
        raise file.error(f"{key} has {data.size} values. Give one for each {' and '.join(sizes)}.")
    return data


def _weibull(file: File, directions: FloatArray, frequency: FloatArray, scale: FloatArray, shape: FloatArray) -> Rose:
    _check_extent(file, directions, _WEIBULL_EDGES_MS)
    blows = frequency > 0
    if (wrong := blows & ((scale <= 0) | (scale > 30) | (shape < 0.5) | (shape > 6))).any():
        at = int(wrong.argmax())
        raise file.error(
            f"the sector at {directions[at]:g}° has A = {scale[at]:g} and k = {shape[at]:g}. "
            "Give A in m/s, up to 30, and k from 0.5 to 6."
        )
    scale, shape = np.where(blows, scale, 1.0), np.where(blows, shape, 1.0)
    within = -np.diff(np.exp(-((_WEIBULL_EDGES_MS / scale[:, None]) ** shape[:, None])))
    table = frequency[:, None] * within / within.sum(axis=1, keepdims=True)
    return _rose(file, directions, (_WEIBULL_EDGES_MS[1:] + _WEIBULL_EDGES_MS[:-1]) / 2, table)


def _check_extent(file: File, directions: FloatArray, speeds: FloatArray) -> None:
    if not FEWEST_SECTORS <= len(directions) <= MOST_SECTORS or len(speeds) > MOST_SPEEDS:
        raise file.error(
            f"a rose needs {FEWEST_SECTORS} to {MOST_SECTORS} directions and at most {MOST_SPEEDS:,} speeds. "
            "Bin the wind into equal sectors, and give those with no wind too."
        )


def _rose(file: File, directions: FloatArray, speeds: FloatArray, table: FloatArray) -> Rose:
    order = np.argsort(directions % 360)
    middles, width = directions[order] % 360, 360 / len(directions)
    if directions.max() > 360 or not np.allclose(np.diff(middles), width, rtol=0.05):
        raise file.error(
            f"its {len(directions)} directions are not {width:g}° apart. Give the middle of every sector once, "
            "in degrees, even of those with no wind."
        )
    total = float(table.sum())
    if not any(abs(total / whole - 1) <= 0.02 for whole in (1, 100)):
        raise file.error(f"its frequencies add up to {total:g}. Give shares that add up to 1, or percent to 100.")
    return Rose(middles, speeds, table[order] / total)
