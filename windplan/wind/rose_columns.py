"""Roses in columns of text: Weibull sectors, sector means, or bins as FLORIS and foxes write them."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from pcst.compiled import FloatArray
from windplan.wind.columns import FOREIGN_DIRECTION, OF_WIND, SPEED_TITLES, SPEED_UNIT, Columns, has_title, plain
from windplan.wind.files import File
from windplan.wind.rose import (
    MEAN_SPEED_RANGE_MS,
    Rose,
    are_sectors,
    binned_rose,
    check_extent,
    rose_of_records,
    weibull_rose,
)
from windplan.wind.series import FASTEST_MS, has_wind_titles, is_series, mean_turbulence, read_series

_DIRECTION = (
    "((wind)?directions?|wd)(deg|degrees)?",
    f"(dir|winddir|(sector)?(centre|center|middle|angle)|({FOREIGN_DIRECTION}){OF_WIND})(deg)?",
)
_SECTOR = "(sectors?|sektor|setor|secteur)(deg|no|nr|number)?"
_COUNT = "counts?|hours|samples|records|occurrences"
_FREQUENCY = (
    "frequency(pct)?|freq|f|probability|sectorprobability",
    "freqval|freqtable|frequencies|weights?|prob|share|percent|(sector|relative)freq(uency)?|freq(uency)?(percent|pct)",
    _COUNT,
    "hae?ufigkeit|fre[cq]uencia|frequence",
)
_SCALE = (f"(weibull)?a(parameter)?{SPEED_UNIT}", f"(weibull)?(scale|c)(parameter|factor)?a?{SPEED_UNIT}")
_SHAPE = ("(weibull)?k(parameter)?", "(weibull)?shape(parameter|factor)?k?")
_MEAN = f"((mean|average|avg)((wind)?speed|ws|u|v)?|((wind)?speed|ws|u|v)(mean|avg)){SPEED_UNIT}"
_TOTAL = "all|total|sum|mean|average|omni(directional)?|allsectors|gesamt|summe|mittel"
_COMPASS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")
# WAsP and windPRO name twelve sectors of 30° by the nearest points.
_TWELVE_POINTS = tuple(point for point in _COMPASS if len(point) != 2)
_RAYLEIGH_K = 2.0
_MOST_NUMBERED_SECTORS = 72


def read_rose_columns(file: File, height_m: float | None) -> Rose:
    """Read a rose, or a time series. Of a mast's heights, the nearest to `height_m` is taken."""
    columns = Columns(file, _is_header)
    if columns.find(*_FREQUENCY) is None and is_series(columns):
        return read_series(columns, height_m)
    direction_at = columns.need("direction", *_DIRECTION, _SECTOR)
    frequency_at = columns.need("frequency", *_FREQUENCY)
    columns.drop_rows(direction_at, _TOTAL)
    if direction_at:
        columns.drop_rows(0, _TOTAL)
    directions_deg = _sector_middles_deg(columns, direction_at)
    frequency = columns.amounts(frequency_at)
    if not frequency.any():
        raise file.error("its frequencies add up to 0. Give shares that add up to 1, or percent to 100.")
    if has_title([columns.titles[frequency_at]], _COUNT):
        frequency = frequency / frequency.sum()
    rose = _rose(columns, directions_deg, frequency, is_states=plain(columns.titles[frequency_at]) == "weight")
    return replace(rose, turbulence=mean_turbulence(columns, frequency))


def _is_header(titles: list[str]) -> bool:
    return has_wind_titles(titles) or (has_title(titles, *_DIRECTION, _SECTOR) and has_title(titles, *_FREQUENCY))


def _rose(columns: Columns, directions_deg: FloatArray, frequency: FloatArray, *, is_states: bool) -> Rose:
    file = columns.file
    if (scale_at := columns.find(*_SCALE)) is not None:
        shape = columns.amounts(columns.need("weibull_k", *_SHAPE))
        return weibull_rose(file, directions_deg, frequency, columns.speeds_ms(scale_at), shape)
    speed_at = columns.find(*SPEED_TITLES, _MEAN)
    if speed_at is None:
        raise file.error('a rose needs the columns "weibull_a" and "weibull_k", or else "speed". Add them.')
    speeds_ms = columns.speeds_ms(speed_at)
    middles_deg, sector = np.unique(directions_deg, return_inverse=True)
    steps_ms, step = np.unique(speeds_ms, return_inverse=True)
    has_repeats = len(set(zip(sector, step, strict=True))) < len(frequency)
    if is_states and (has_repeats or not are_sectors(np.unique(directions_deg % 360))):
        return _weighted_states(file, directions_deg, speeds_ms, frequency)
    # One speed for all sectors is the constant wind of the IEA 37 case studies.
    are_means = len(steps_ms) > 1 or has_title([columns.titles[speed_at]], _MEAN) or columns.find(*_SHAPE) is not None
    if len(middles_deg) == len(frequency) and are_means and speeds_ms.max() <= MEAN_SPEED_RANGE_MS[1]:
        return _sector_means(columns, directions_deg, frequency, speeds_ms)
    check_extent(file, middles_deg, steps_ms)
    if has_repeats:
        raise file.error("two rows have the same direction and speed. Remove one.")
    table = np.zeros((len(middles_deg), len(steps_ms)))
    table[sector, step] = frequency
    return binned_rose(file, middles_deg, steps_ms, table)


def _weighted_states(file: File, directions_deg: FloatArray, speeds_ms: FloatArray, weights: FloatArray) -> Rose:
    """foxes' states need not lie on a grid of directions and speeds."""
    if speeds_ms.max() > FASTEST_MS:
        raise file.error(f"it has a speed of {speeds_ms.max():g}. Give speeds in m/s, and remove the gaps.")
    if np.abs(directions_deg).max() > 360:
        raise file.error(f"it has a direction of {directions_deg.max():g}. Give degrees, and remove the gaps.")
    if not math.isclose(weights.sum(), 1, abs_tol=0.02):
        file.warn(f"its weights add up to {weights.sum():.4g}, and are scaled to 1.")
    return rose_of_records(directions_deg, speeds_ms, weights)


def _sector_means(columns: Columns, directions_deg: FloatArray, frequency: FloatArray, means_ms: FloatArray) -> Rose:
    if (shape_at := columns.find(*_SHAPE)) is None:
        shape = np.full(len(means_ms), _RAYLEIGH_K)
        columns.file.warn(
            "it has one speed for each sector, which is taken as the mean of a Rayleigh distribution (Weibull k = 2). "
            'Add a column "weibull_k" for another shape.'
        )
    else:
        shape = columns.amounts(shape_at)
    # The mean of a Weibull distribution is A times Gamma(1 + 1/k).
    mean_over_scale = np.array([math.gamma(1 + 1 / k) for k in shape.clip(0.5)])
    return weibull_rose(columns.file, directions_deg, frequency, means_ms / mean_over_scale, shape)


def _sector_middles_deg(columns: Columns, at: int) -> FloatArray:
    """Return each row's direction. Sectors may also be numbered from 0 or 1, as WAsP's are from north."""
    values = _directions_deg(columns, at)
    distinct = np.unique(values)
    is_numbered = distinct[0] in (0, 1) and (np.diff(distinct) == 1).all() and len(distinct) <= _MOST_NUMBERED_SECTORS
    if not (is_numbered and has_title([columns.titles[at]], _SECTOR)):
        return values
    columns.file.warn(
        f"its sectors are numbered, and {distinct[0]:g} is taken as the one round north, with the others clockwise. "
        'If that is wrong, add a column "direction" in degrees.'
    )
    return np.asarray((values - distinct[0]) * 360 / len(distinct))


def _directions_deg(columns: Columns, at: int) -> FloatArray:
    """Return directions given in degrees, as points of the compass, or as ranges such as 345-15."""
    directions_deg = columns.readings(at)
    cells = columns.cells(at)
    compass = _TWELVE_POINTS if {cell.lower() for cell in cells} == set(_TWELVE_POINTS) else _COMPASS
    for row in np.flatnonzero(np.isnan(directions_deg)).tolist():
        cell = cells[row].lower().replace("°", "").replace(",", ".")
        if cell in compass:
            directions_deg[row] = compass.index(cell) * 360 / len(compass)
        elif found := re.fullmatch(r"(\d{1,3}(?:\.\d+)?)(?: ?[-\u2013] ?(\d{1,3}(?:\.\d+)?))?", cell):
            start, end = float(found[1]), float(found[2] or found[1])
            directions_deg[row] = start + (end - start) % 360 / 2
            if directions_deg[row] > 360:
                directions_deg[row] -= 360
        else:
            raise columns.error(at, row, f'is "{cells[row][:40]}". Enter a direction in degrees.')
    return directions_deg
