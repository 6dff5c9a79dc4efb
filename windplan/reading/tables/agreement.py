"""Hold the positions that were read against those in a table's other columns."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Geod
from pyproj.exceptions import ProjError

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.projections import to_degrees
from windplan.reading.layer import title_words
from windplan.reading.tables.grid import Request
from windplan.reading.tables.positions import coordinate_cells, read_positions
from windplan.reading.tables.sheet import Sheet, candidates, untitled_pairs
from windplan.reading.tables.systems import ZONE_TITLE, given_crs, is_projected
from windplan.reading.tables.titles import Columns

# Beside rounding, two records of one position may differ by this much: whole seconds, or another datum shift.
_SAME_PLACE_M = 30.0
_DEGREE_M = 111_000.0
# Over a farm, any map projection keeps shapes to this share of their size.
_DISTORTION = 0.02
_FARM_WIDTH_M = 100_000.0
# Smaller numbers are no coordinates in a national grid, but local ones or something else.
_LEAST_GRID_M = 10_000.0
_QUALIFIED = (2, 3)  # the doubt of titles such as "x_old" and "substation_lat", which say that they hold something else
_GEOD = Geod(ellps="WGS84")


class _Reading(NamedTuple):
    """Each row's position by some columns, NaN where it has none. `crs` is None unless file or layer states it."""

    columns: Columns
    xy: FloatArray
    crs: CRS | None
    rounding_m: float

    @property
    def is_degrees(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def swapped(self) -> _Reading:
        return self._replace(xy=self.xy[:, ::-1])


def check_other_positions(
    sheet: Sheet, columns: Columns, geometry: np.ndarray, crs: CRS | None, request: Request
) -> None:
    """Refuse a second set of positions that contradicts the first, and warn of any other that is not used."""
    is_named = request.table.x is not None or request.table.wkt is not None
    if is_named or not sheet.has_header or (shapely.get_dimensions(geometry) > 0).any():
        return
    titled = candidates(sheet)
    taken = {at for each in titled for at in (each.x, each.y)}
    untitled = [each for each in untitled_pairs(sheet.rows) if not {each.x, each.y} & taken]
    others = [each for each in titled if (each.x, each.y) != (columns.x, columns.y)]
    if not others and not untitled:
        return
    used = _reading(sheet, columns, geometry, crs, request)
    if request.table.swap_xy:
        used = used.swapped()
    for each in others:
        other = _read_aside(sheet, each, request)
        # "Länge" and "Breite" are also a length and a width.
        if other and (each.doubt != 1 or not each.is_geographic or _is_nearby(used, other)):
            _compare(sheet, used, other, request)
    for each in untitled:
        other = _read_aside(sheet, each, request)
        if other and _is_nearby(used, other) and not _are_same(used, other, request):
            _warn_unused(sheet, used, other, request)


def _reading(sheet: Sheet, columns: Columns, geometry: np.ndarray, crs: CRS | None, request: Request) -> _Reading:
    xy = np.column_stack([shapely.get_x(geometry), shapely.get_y(geometry)])
    is_degrees = crs is not None and crs.is_geographic
    if request.table.crs and is_projected(request.table.crs) != is_degrees:
        crs = given_crs(request.table.crs) or crs
    if not is_degrees:
        return _Reading(columns, xy, crs, 0.0)
    if columns.is_wkt:
        cells = [number for cell in sheet.cells(columns.x) for number in re.findall(r"\d+\.\d+", cell)]
    else:
        cells = [cell for axis in coordinate_cells(sheet, columns, _aside(request)) for cell in axis]
    step = min(map(_last_digit_degrees, cells), default=0.0)
    return _Reading(columns, xy, crs, step * _DEGREE_M / np.sqrt(2))


def _last_digit_degrees(cell: str) -> float:
    """Return what the last digit of an angle is worth."""
    decimals = re.findall(r"\d+(?:[.,](\d+))?", cell)
    return 10.0 ** -len(decimals[-1]) / 60 ** (len(decimals[:3]) - 1) if decimals else 1.0


def _aside(request: Request) -> Request:
    """Return a request whose remarks are not kept."""
    return replace(request, notes=[], warnings=[], unread={})


def _read_aside(sheet: Sheet, columns: Columns, request: Request) -> _Reading | None:
    """Read other columns as positions, if that is what they hold."""
    try:
        geometry, crs = read_positions(sheet, columns, _aside(request))
    except InputError:
        return None
    reading = _reading(sheet, columns, geometry, crs, request)
    # Registers write 0, 0 for a position that they lack.
    reading.xy[~reading.xy.any(axis=1)] = np.nan
    sizes = np.abs(reading.xy[np.isfinite(reading.xy).all(axis=1)])
    return reading if sizes.size and (reading.is_degrees or np.median(sizes) >= _LEAST_GRID_M) else None


def _compare(sheet: Sheet, used: _Reading, other: _Reading, request: Request) -> None:
    if _are_same(used, other, request):
        request.notes.append(f"{sheet.quoted(other.columns)} give the same positions.")
        return
    apart_m = _apart_m(used, other, request)
    is_off = apart_m > _tolerance_m(used, other)
    # The project's CRS is only a guess for columns that are not used, unless it fits some of their rows.
    is_sure = (used.crs is not None or is_projected(request.fallback_crs)) and other.crs is not None
    is_sure |= bool((apart_m <= _tolerance_m(used, other)).any())
    if not is_sure:
        apart_m = _misfit_m(sheet, used, other)
        is_off = apart_m > 0
    may_be_else = other.columns.doubt in _QUALIFIED
    if is_off.any() and not may_be_else:
        raise _disagreement(sheet, used, other, np.where(is_off, apart_m, 0), request)
    if may_be_else or used.is_degrees == other.is_degrees or not _both_placed(used, other).any():
        _warn_unused(sheet, used, other, request)
    else:
        request.notes.append(f"{sheet.quoted(other.columns)} are not used, as their CRS is not known.")


def _both_placed(used: _Reading, other: _Reading) -> np.ndarray:
    return np.asarray(np.isfinite(used.xy + other.xy).all(axis=1))


def _tolerance_m(used: _Reading, other: _Reading) -> float:
    return _SAME_PLACE_M + used.rounding_m + other.rounding_m


def _are_same(used: _Reading, other: _Reading, request: Request) -> bool:
    both = _both_placed(used, other)
    readings = [other]
    # The order within one cell is a guess.
    if request.table.swap_xy or (other.columns.x == other.columns.y and not other.columns.is_wkt):
        readings.append(other.swapped())
    tolerance_m = _tolerance_m(used, other)
    return bool(both.any()) and any((_apart_m(used, each, request)[both] <= tolerance_m).all() for each in readings)


def _apart_m(used: _Reading, other: _Reading, request: Request) -> FloatArray:
    """Return how far apart each row's two positions are, or NaN where that cannot be told."""
    if not (used.is_degrees or other.is_degrees) and (used.crs is None or other.crs is None):
        return np.hypot(*(used.xy - other.xy).T)
    fallback = given_crs(request.fallback_crs) if is_projected(request.fallback_crs) else None
    first, second = used.crs or fallback, other.crs or fallback
    if first is None or second is None:
        return np.full(len(used.xy), np.nan)
    trials = [(first, second)]
    # Degrees beside a grid are often on that grid's datum, and do not say so.
    if used.is_degrees and not other.is_degrees:
        trials.append((second.geodetic_crs or first, second))
    elif other.is_degrees and not used.is_degrees:
        trials.append((first, first.geodetic_crs or second))
    apart_m = []
    for one, another in trials:
        try:
            starts = to_degrees(one).transform(*used.xy.T.tolist())
            ends = to_degrees(another).transform(*other.xy.T.tolist())
        except ProjError:
            return np.full(len(used.xy), np.nan)
        apart_m.append(np.nan_to_num(_GEOD.inv(*starts, *ends)[2], nan=np.inf))
    return np.where(_both_placed(used, other), np.min(apart_m, axis=0), np.nan)


def _misfit_m(sheet: Sheet, used: _Reading, other: _Reading) -> FloatArray:
    """Compare two layouts in unknown systems by their shapes. Return the misfit of the worst row, if it has one.

    As complex numbers, a shift, turn and scaling of z is a + b z. Exchanged axes mirror it into its conjugate.
    """
    misfit_m = np.zeros(len(used.xy))
    rows = np.flatnonzero(_both_placed(used, other))
    if len(rows) < 3 or any(ZONE_TITLE.fullmatch("".join(title_words(title))) for title in sheet.titles):
        return misfit_m
    target, source = _centred_m(used, rows), _centred_m(other, rows)
    width_m = 2 * np.abs(target).max()
    if width_m > _FARM_WIDTH_M or not source.any():
        return misfit_m
    fits = [np.abs(target - z * np.vdot(z, target) / np.vdot(z, z)) for z in (source, source.conj())]
    errors_m = min(fits, key=np.max)
    if errors_m.max() > _tolerance_m(used, other) + _DISTORTION * width_m:
        misfit_m[rows[errors_m.argmax()]] = errors_m.max()
    return misfit_m


def _centred_m(reading: _Reading, rows: np.ndarray) -> np.ndarray:
    x, y = reading.xy[rows].T
    if reading.is_degrees:
        x = ((x - x[0] + 180) % 360 - 180) * np.cos(np.radians(y.mean())) * _DEGREE_M
        y = y * _DEGREE_M
    return x - x.mean() + 1j * (y - y.mean())


def _is_nearby(used: _Reading, other: _Reading) -> bool:
    """Tell whether columns with no telling titles hold numbers like the positions, in either order."""
    if used.is_degrees != other.is_degrees or np.isnan(used.xy).any(axis=1).all():
        return False
    middle, others = np.nanmedian(used.xy, axis=0), np.nanmedian(other.xy, axis=0)
    reach = _FARM_WIDTH_M / _DEGREE_M if used.is_degrees else _FARM_WIDTH_M
    return any(np.abs(middle - each).max() < reach for each in (others, others[::-1]))


def _choice(sheet: Sheet, columns: Columns) -> str:
    if columns.is_wkt:
        return f'wkt = "{sheet.titles[columns.x]}"'
    return f'x = "{sheet.titles[columns.x]}" and y = "{sheet.titles[columns.y]}"'


def _warn_unused(sheet: Sheet, used: _Reading, other: _Reading, request: Request) -> None:
    request.warnings.append(
        f"{sheet.quoted(other.columns)} seem to hold other positions, which are not used. "
        f"To confirm those that are, set {_choice(sheet, used.columns)} under [{request.key}]."
    )


def _disagreement(sheet: Sheet, used: _Reading, other: _Reading, apart_m: FloatArray, request: Request) -> InputError:
    worst = int(apart_m.argmax())
    where = f"in row {sheet.rows[worst].number}"
    if (count := np.count_nonzero(apart_m)) > 1:
        where = f"in {count:,} rows, worst {where}"
    if any(_are_same(*pair, request) for pair in ((used.swapped(), other), (used, other.swapped()))):
        where = "in their order"
        how = "one is the other with its two coordinates swapped"
    elif np.isfinite(apart_m[worst]):
        how = f"they are {apart_m[worst]:,.0f} m apart"
    else:
        how = "one lies nowhere on Earth"
    return request.error(
        f"the positions in {sheet.quoted(used.columns)} and in {sheet.quoted(other.columns)} disagree {where}: {how}. "
        f"Choose under [{request.key}]: either {_choice(sheet, used.columns)}, or {_choice(sheet, other.columns)}."
    )
