"""WAsP's wind climates: observed (.tab), generalised (.lib), and resource grids and lists (.wrg, .rsf)."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.errors import InputError
from windplan.project.wind_table import WindTable
from windplan.wind.files import File
from windplan.wind.rose import MOST_SECTORS, Rose, RoseGrid, binned_rose, sector_middles, weibull_rose

# WAsP's roughness class 1: open farmland.
USUAL_ROUGHNESS_M = 0.03
# Where the fields of a resource record end: name, x, y, elevation, height, A, k, power, and the number of sectors.
_FIELD_ENDS = (10, 20, 30, 38, 43, 48, 54, 69, 72)
_X, _Y, _HEIGHT, _SECTORS = 0, 1, 3, 7
# Each sector then has its frequency in 0.1%, A in 0.1 m/s, and k in hundredths.
_SECTOR_WIDTHS = (4, 4, 5)


def read_tab(file: File) -> Rose:
    """Read a table of speed bins by sector. Each bin is named by its upper limit, and counts at its middle."""
    rows = _numbers_below_title(file)
    if len(rows) < 3 or len(rows[0]) < 3 or len(rows[1]) < 3 or not _is_count(rows[1][0]):
        raise _malformed(file, "a title; latitude, longitude and height; and sectors, speed factor and offset")
    height_m = rows[0][2]
    count, speed_factor, offset_deg = int(rows[1][0]), rows[1][1], rows[1][2]
    # Where the bins are counts of records, the sectors' own frequencies are left out, or are 0.
    frequency = np.array(rows[2]) if len(rows[2]) == count else np.zeros(count)
    bins = rows[3:] if len(rows[2]) == count else rows[2:]
    if not bins or any(len(row) != count + 1 for row in bins):
        raise _malformed(file, f"for each speed, its upper limit and {count} frequencies")
    limits_ms = np.append(0.0, [row[0] for row in bins]) * speed_factor
    if (np.diff(limits_ms[1:]) <= 0).any() or limits_ms[-1] <= 0:
        raise _malformed(file, "speeds in rising order, and a speed factor above 0")
    table = np.array([row[1:] for row in bins]).T
    sums = table.sum(axis=1)
    if frequency.any():
        _warn_if_cut_short(file, sums[frequency > 0])
        table = table * (frequency / np.where(sums > 0, sums, 1.0))[:, None]
    elif table.any():
        table = table / table.sum()
    rose = binned_rose(file, (sector_middles(count) + offset_deg) % 360, (limits_ms[1:] + limits_ms[:-1]) / 2, table)
    return replace(rose, height_m=height_m if height_m > 0 else None)


def _warn_if_cut_short(file: File, sums: FloatArray) -> None:
    if not any(np.allclose(sums, whole, rtol=0.02) for whole in (1000, 100, 1)):
        file.warn(
            f"its sectors' bins add up to between {sums.min():.4g} and {sums.max():.4g}, and each is scaled to 1000. "
            "Are rows missing?"
        )


def read_lib(file: File, table: WindTable, hub_height_m: float | None) -> Rose:
    """Read the climate over flat ground of one roughness, linear between the file's heights and roughnesses."""
    rows = _numbers_below_title(file)
    if not rows or len(rows[0]) < 3 or not all(map(_is_count, rows[0][:3])):
        raise _malformed(file, "a title, and then the numbers of roughnesses, heights and sectors")
    classes, levels, sectors = map(int, rows[0][:3])
    # Older files wrap their long lines.
    values = np.array([value for row in rows[1:] for value in row])
    if len(values) != classes + levels + classes * (1 + 2 * levels) * sectors:
        raise _malformed(
            file, f"frequencies, A and k for {classes} roughnesses, {levels} heights and {sectors} sectors"
        )
    roughnesses_m, heights_m, blocks = np.split(values, [classes, classes + levels])
    if (np.diff(roughnesses_m) <= 0).any() or (np.diff(heights_m) <= 0).any():
        raise _malformed(file, "its roughnesses and its heights in rising order")
    height_m = _lib_height_m(file, table, hub_height_m, heights_m)
    block = _between(roughnesses_m, blocks.reshape(classes, -1, sectors), _roughness_m(file, table, roughnesses_m))
    scale_ms = _between(heights_m, block[1::2], height_m)
    shape = _between(heights_m, block[2::2], height_m)
    return replace(weibull_rose(file, sector_middles(sectors), block[0], scale_ms, shape), height_m=height_m)


def _lib_height_m(file: File, table: WindTable, hub_height_m: float | None, heights_m: FloatArray) -> float:
    height_m = table.height_m or hub_height_m
    if height_m is None:
        raise file.error("it has the wind at several heights, and the turbine has none. Set wind.hub_height_m.")
    if table.shear is not None and table.height_m is None:
        raise file.error("it is read at the hub's height, so wind.shear does nothing. Remove it, or set wind.height_m.")
    if not heights_m[0] <= height_m <= heights_m[-1]:
        raise file.error(
            f"it has the wind from {heights_m[0]:g} to {heights_m[-1]:g} m, and not at {height_m:g} m. "
            f"Set wind.height_m = {np.clip(height_m, heights_m[0], heights_m[-1]):g} and wind.shear."
        )
    return height_m


def _roughness_m(file: File, table: WindTable, roughnesses_m: FloatArray) -> float:
    least_m, most_m = roughnesses_m[[0, -1]]
    if table.roughness_m is None:
        usual_m = float(np.clip(USUAL_ROUGHNESS_M, least_m, most_m))
        file.warn(
            f"it is read for flat ground with a roughness length of {usual_m:g} m. Set wind.roughness_m: about 0 for "
            "the sea, 0.03 for open farmland, 0.1 with hedges and 0.4 or more for forest."
        )
        return usual_m
    if not least_m <= table.roughness_m <= most_m:
        raise file.error(f"its roughnesses go from {least_m:g} to {most_m:g} m. Set wind.roughness_m between them.")
    return table.roughness_m


def _between(knots: FloatArray, values: FloatArray, at: float) -> FloatArray:
    """Interpolate along the first axis."""
    weights = np.array([np.interp(at, knots, step) for step in np.eye(len(knots))])
    return np.tensordot(weights, values, axes=1)


def read_resource(file: File, height_m: float | None) -> Rose | RoseGrid:
    """Read Weibull sectors at one or many points. Of a single point's heights, the nearest to `height_m` is taken."""
    lines = [(number, line) for number, line in enumerate(file.lines(), start=1) if line.strip()]
    # A grid begins with its columns, rows, corner and cell size, which its records repeat.
    if lines and len(lines[0][1].split()) == 5:
        del lines[0]
    if not lines:
        raise _malformed(file, "a record for each point")
    heads = np.array([_record(file, *line, with_sectors=False) for line in lines])

    def sectors_at(record: int) -> list[float]:
        return _record(file, *lines[record], with_sectors=True)[_SECTORS + 1 :]

    def weibulls_at(records: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        if np.ptp(heads[records, _SECTORS]):
            raise _malformed(file, "the same number of sectors in every record")
        values = np.array([sectors_at(record) for record in records.tolist()])
        return values[:, 0::3] / 10, values[:, 1::3] / 10, values[:, 2::3] / 100

    def rose_at(record: int) -> Rose:
        frequency, scale_ms, shape = (each[0] for each in weibulls_at(np.array([record])))
        rose = weibull_rose(file, sector_middles(len(shape)), frequency, scale_ms, shape)
        return replace(rose, height_m=float(grid.heights_m[record]) or None)

    grid = RoseGrid(heads[:, [_X, _Y]], heads[:, _HEIGHT].clip(0), rose_at, weibulls_at)
    return grid if np.ptp(grid.xy, axis=0).any() else rose_at(grid.record_at(grid.xy[0], height_m))


def _record(file: File, number: int, line: str, *, with_sectors: bool) -> list[float]:
    """Return the numbers after a record's name. Its fields have fixed widths and may touch, or are spaced freely."""
    line = line.rstrip().replace(",", ".")
    count, rest = divmod(len(line) - _FIELD_ENDS[-1], sum(_SECTOR_WIDTHS))
    if not rest and line[_FIELD_ENDS[-2] : _FIELD_ENDS[-1]].strip() == str(count):
        ends = list(_FIELD_ENDS)
        for width in _SECTOR_WIDTHS * count if with_sectors else ():
            ends.append(ends[-1] + width)
        cells = [line[start:end] for start, end in pairwise(ends)]
    else:
        cells = _spaced_cells(line.split())
        cells = cells if with_sectors else cells[: _SECTORS + 1]
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        values = []
    if not values or not np.isfinite(sum(values)):
        raise _malformed(file, f"in line {number} a name, x, y, elevation, height, A, k, power and all its sectors")
    return values


def _spaced_cells(words: list[str]) -> list[str]:
    """Drop the name, which has any number of words, by finding the count of the sectors that follow."""
    for start in range(min(len(words) - _SECTORS, 6)):
        count, rest = divmod(len(words) - start - _SECTORS - 1, len(_SECTOR_WIDTHS))
        if count and not rest and words[start + _SECTORS] == str(count):
            return words[start:]
    return []


def _numbers_below_title(file: File) -> list[list[float]]:
    lines = file.lines()
    has_points = any("." in line for line in lines[1:])
    rows = []
    for number, line in enumerate(lines[1:], start=2):
        if not has_points and re.search(r"\d[ \t;]+-?\d", line):
            line = line.replace(",", ".")
        # Some programs label a line after its numbers.
        cells = re.split(r"[\s;,]+", re.sub(r"\s[|!#].*", "", line).strip(" \t;,"))
        try:
            row = [float(cell) for cell in cells if cell]
        except ValueError:
            row = [np.nan]
        if not np.isfinite(row).all():
            raise _malformed(file, f"only numbers in line {number}")
        if row:
            rows.append(row)
    return rows


def _is_count(value: float) -> bool:
    return value.is_integer() and 1 <= value <= MOST_SECTORS


def _malformed(file: File, wanted: str) -> InputError:
    return file.error(f"it is not a whole WAsP {file.suffix} file, which has {wanted}. Export it again.")
