"""Time series of wind speed and direction, from a mast, a lidar or a weather model."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pcst.compiled import FloatArray
from windplan.reading.layer import title_words
from windplan.wind.columns import FOREIGN_DIRECTION, FOREIGN_SPEED, SPEED_UNIT, Columns, has_title, ms_per_unit
from windplan.wind.files import File
from windplan.wind.rose import Rose, rose_of_records

# Loggers mark a gap with 99.9, 999 or the like.
FASTEST_MS = 75.0
_SPEED_WORD = re.compile(
    rf"(mean|avg)?(wind)?(speeds?|spd|ws|wspd)(mean|avg|uid)?|anem(ometer)?|vel(ocity)?|{FOREIGN_SPEED}"
)
_DIRECTION_WORD = re.compile(rf"(mean|avg)?(wind)?(directions?|dir|wd|wdir)(mean|avg|uid)?|vane|{FOREIGN_DIRECTION}")
# The wind towards the east and the north, as reanalyses name it: u100, U50M or 100m_u_component_of_wind.
_COMPONENT = r"{0}(\d+m?)?{1}|(\d+m?(etre)?)?{0}(wind)?component(ofwind)?{1}"
# Vortex calls the speed M, for its modulus.
_SHORT_SPEED = rf"(m|v|ff?)\d*m?{SPEED_UNIT}"
_SHORT_DIRECTION = r"dd?\d*m?(deg)?"
_STATISTIC = re.compile(
    r".*(std|stdev|stddev|sd|max|min|gust)|dev(iation)?|sigma|(max|min)imum|status|flag|vertical|ti"
    r"|maxim[ao]l?e?|minim[ao]l?e?|standardabweichung|stabw|desviacion|desvio|ecart"
)
_TIME = r".*(time|date|yyyy|datum|zeit|fecha).*|data|hora|year|yr|hour|ts"
_TURBULENCE = "ti|turbulenceintensit(y|ies)"
_FEWEST_UNTIMED_RECORDS = 100
_SHORTEST_YEAR_DAYS = 350
_FOOT_M = 0.3048
# A run of one speed that is this long, and this share of all records, is a frozen or dead anemometer and no calm.
_FEWEST_STUCK_RECORDS = 72
_LEAST_STUCK_SHARE = 0.005


class _Sensor(NamedTuple):
    at: int
    height_m: float | None


class _Records(NamedTuple):
    directions_deg: FloatArray
    speeds_ms: FloatArray
    height_m: float | None


def has_wind_titles(titles: list[str]) -> bool:
    """Tell whether some titles name a speed and a direction, or the wind's two components."""
    return _has_speed_and_direction(titles) or bool(_components(titles))


def _has_speed_and_direction(titles: list[str]) -> bool:
    anemometers = _sensors(titles, _SPEED_WORD, _SHORT_SPEED)
    # Beside a u, a v is no speed.
    northward = _components(titles).values()
    return bool(set(anemometers) - set(northward) and _sensors(titles, _DIRECTION_WORD, _SHORT_DIRECTION))


def is_series(columns: Columns) -> bool:
    """Tell records from a rose whose column of frequencies has a title that is not known."""
    titles = [title for title in columns.titles if title]
    is_bare = len(titles) == 2 and len(columns) >= _FEWEST_UNTIMED_RECORDS
    return has_wind_titles(titles) and (has_title(titles, _TIME) or is_bare)


def read_series(columns: Columns, height_m: float | None) -> Rose:
    """Return the rose at the height nearest to `height_m`, or else at the top of the mast."""
    read = _from_speed_and_direction if _has_speed_and_direction(columns.titles) else _from_components
    records = read(columns, height_m)
    rose = rose_of_series(columns.file, records.directions_deg, records.speeds_ms)
    time_at = next((at for at, title in enumerate(columns.titles) if has_title([title], _TIME)), None)
    if time_at is not None:
        warn_if_short(columns.file, columns.cells(time_at))
    stated = re.search(r"(?:^|hub.?|\s\s|[,;\t])height\s*[=:]\s*(\d+\.?\d*)", columns.preamble, re.I | re.M)
    stated_m = float(stated[1]) if stated else None
    turbulence = mean_turbulence(columns, np.ones(len(columns)))
    return replace(rose, height_m=records.height_m or stated_m or None, turbulence=turbulence)


def _from_speed_and_direction(columns: Columns, height_m: float | None) -> _Records:
    anemometers = _sensors(columns.titles, _SPEED_WORD, _SHORT_SPEED)
    vanes = _sensors(columns.titles, _DIRECTION_WORD, _SHORT_DIRECTION)
    speed = _nearest(anemometers, height_m)
    direction = _nearest(vanes, speed.height_m or height_m)
    if len(anemometers) > 1 or len(vanes) > 1:
        _tell_choice(columns, speed, direction)
    return _Records(columns.readings(direction.at), _speeds_ms(columns, speed), speed.height_m)


def _from_components(columns: Columns, height_m: float | None) -> _Records:
    pairs = _components(columns.titles)
    east = _nearest(list(pairs), height_m)
    if len(pairs) > 1:
        _tell_choice(columns, east, pairs[east])
    east_ms, north_ms = _speeds_ms(columns, east), _speeds_ms(columns, pairs[east])
    # The components say where the wind goes, and a direction where it comes from.
    return _Records(np.degrees(np.arctan2(-east_ms, -north_ms)) % 360, np.hypot(east_ms, north_ms), east.height_m)


def _speeds_ms(columns: Columns, sensor: _Sensor) -> FloatArray:
    return columns.readings(sensor.at) * ms_per_unit(columns.titles[sensor.at])


def _tell_choice(columns: Columns, first: _Sensor, second: _Sensor) -> None:
    columns.file.warn(f'of its columns, "{columns.titles[first.at]}" and "{columns.titles[second.at]}" are read.')


def mean_turbulence(columns: Columns, weights: FloatArray) -> float | None:
    """Return the mean of a column of turbulence intensities, as FLORIS and foxes have one."""
    if (at := columns.find(_TURBULENCE)) is None:
        return None
    values = columns.readings(at) / (100 if "%" in columns.titles[at] else 1)
    is_given = (values > 0) & (weights > 0)
    return float(np.average(values[is_given], weights=weights[is_given])) if is_given.any() else None


def rose_of_series(file: File, directions_deg: FloatArray, speeds_ms: FloatArray) -> Rose:
    """Return the rose of the records that have both a speed and a direction. Each counts alike."""
    has_speed = (speeds_ms >= 0) & (speeds_ms <= FASTEST_MS)
    has_direction = (directions_deg >= -180) & (directions_deg <= 360)
    # One negative number, such as -99, among directions of up to 360° marks a gap.
    negative = directions_deg[has_direction & (directions_deg < 0)]
    if len(np.unique(negative)) == 1 and directions_deg[has_direction].max() > 180:
        has_direction &= directions_deg >= 0
    # A calm has no direction, and leaving it out would raise the yield.
    is_sound = has_speed & (has_direction | (speeds_ms == 0))
    if not is_sound.any():
        raise file.error("none of its records has both a speed and a direction. Give them in m/s and degrees.")
    if not is_sound.all():
        file.warn(
            f"{(~is_sound).sum():,} of its {len(is_sound):,} records lack a speed or direction, and are left out."
        )
    directions_deg = np.where(has_direction, directions_deg, 0.0)[is_sound]
    if len(directions_deg) >= _FEWEST_UNTIMED_RECORDS and 0 < np.abs(directions_deg).max() <= 2 * np.pi:
        file.warn(f"its directions reach only {directions_deg.max():.2f}°. Are they in radians?")
    _warn_if_stuck(file, speeds_ms[is_sound])
    return rose_of_records(directions_deg, speeds_ms[is_sound], np.ones(len(directions_deg)))


def _warn_if_stuck(file: File, speeds_ms: FloatArray) -> None:
    starts = np.flatnonzero(np.diff(speeds_ms, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(speeds_ms))
    longest = int(lengths.argmax())
    if len(starts) > 1 and lengths[longest] >= max(_FEWEST_STUCK_RECORDS, _LEAST_STUCK_SHARE * len(speeds_ms)):
        file.warn(
            f"{lengths[longest]:,} records in a row have the speed {speeds_ms[starts[longest]]:.3g} m/s, and count as "
            "measured. If the anemometer was frozen or dead, empty those cells."
        )


def warn_if_short(file: File, times: list[str]) -> None:
    """Warn of records that span less than a year, whichever way round their days and months are meant."""
    ends = [times[0], times[-1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        read = [pd.to_datetime(ends, dayfirst=first, errors="coerce", utc=True) for first in (False, True)]
    spans_days = [abs((last - first).days) for first, last in read if pd.notna(first) and pd.notna(last)]
    # A column of years alone says nothing of the months.
    if spans_days and max(spans_days) < _SHORTEST_YEAR_DAYS and len(ends[0]) > len("2020"):
        file.warn(f"its records, from {ends[0]:.30} to {ends[1]:.30}, are taken for a whole year's wind.")


def _sensors(titles: list[str], word: re.Pattern[str], short_title: str) -> list[_Sensor]:
    """Return the columns of a quantity's means, without its extremes and deviations."""
    found = []
    for at, title in enumerate(titles):
        words = title_words(re.sub(r"(?i)\d+[ _-]?min", "", title))
        if any(map(word.fullmatch, words)) and not any(map(_STATISTIC.fullmatch, words)):
            found.append(_Sensor(at, _height_m(title)))
    if found:
        return found
    return [_Sensor(at, _height_m(title)) for at, title in enumerate(titles) if has_title([title], short_title)]


def _components(titles: list[str]) -> dict[_Sensor, _Sensor]:
    """Return the columns of the eastward wind, each with that of the northward wind at its height."""
    east, north = (
        [
            _Sensor(at, _height_m(title))
            for at, title in enumerate(titles)
            if has_title([title], _COMPONENT.format(letter, SPEED_UNIT))
        ]
        for letter in "uv"
    )
    return {one: other for one in east for other in north if one.height_m == other.height_m}


def _height_m(title: str) -> float | None:
    """Return the height in a title such as "Spd 80m", "Ch1_Anem_80.00m_N", "ws_100" or "Speed 262 ft"."""
    title = re.sub(r"(?i)\d+[ _-]?min|ch(annel)?[ _]?\d+", "", title)
    if in_feet := re.search(r"(\d+(?:[.,]\d+)?)[ _]?(?:ft|feet)(?!/s)", title, re.I):
        return round(float(in_feet[1].replace(",", ".")) * _FOOT_M, 1)
    in_metres = re.search(r"(\d+(?:[.,]\d+)?) ?m(?!/|ph|ean| ?s-1)", title, re.I)
    found = in_metres or re.search(r"(\d{2,3}(?:\.\d+)?)", title)
    return float(found[1].replace(",", ".")) if found else None


def _nearest(sensors: list[_Sensor], height_m: float | None) -> _Sensor:
    if height_m is None:
        return max(sensors, key=lambda sensor: sensor.height_m or 0.0)
    return min(sensors, key=lambda sensor: abs((sensor.height_m or np.inf) - height_m))
