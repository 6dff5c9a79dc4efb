"""A WAsP resource grid as it is exported: a folder of Surfer grids, one for each sector, height and quantity."""

from __future__ import annotations

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray, IntArray
from windplan.wind.files import File
from windplan.wind.rose import Rose, RoseGrid, sector_middles, weibull_rose

_QUANTITIES = ("Sector frequency", "Weibull-A", "Weibull-k")
_NAME = re.compile(
    rf"(?P<area>.*?)\s*Sector (?P<sector>\d+)\s+Height (?P<height>\d+(?:[.,]\d+)?) ?m\s+"
    rf"(?P<quantity>{'|'.join(_QUANTITIES)})\.grd",
    re.IGNORECASE,
)
# Surfer marks a node with no value by 1.70141e38.
_BLANK = 1e38
_BINARY_HEAD = struct.Struct("<4s2h6d")


class _Surface(NamedTuple):
    """The values of a Surfer grid, in rows from south to north."""

    extent: tuple[float, ...]
    """Its columns and rows, and its least and greatest x and y."""
    values: FloatArray


def read_wasp_grids(folder: File) -> RoseGrid:
    """Read the frequency and Weibull's A and k of every sector and height. Other grids are not needed."""
    paths = _named_grids(folder)
    heights_m = sorted({height_m for _, height_m, _ in paths})
    sectors = max(sector for _, _, sector in paths)
    surfaces = []
    for quantity in _QUANTITIES:
        for sector in range(1, sectors + 1):
            for height_m in heights_m:
                if (path := paths.get((quantity.lower(), height_m, sector))) is None:
                    raise folder.error(f'it has no "{quantity}" for sector {sector} at {height_m:g} m. Export it too.')
                surfaces.append(_read_surface(File(path, folder.key)))
                if surfaces[-1].extent != surfaces[0].extent:
                    raise folder.error(f'"{path.name}" covers other points than the rest. Export them together.')
    columns, rows, west, east, south, north = surfaces[0].extent
    x, y = np.meshgrid(np.linspace(west, east, int(columns)), np.linspace(south, north, int(rows)))
    values = np.array([surface.values for surface in surfaces]).reshape(len(_QUANTITIES), sectors, -1)
    frequency, scale_ms, shape = values.transpose(0, 2, 1)
    kept = np.flatnonzero(np.isfinite(values).all(axis=(0, 1)))
    xy = np.tile(np.column_stack([x.ravel(), y.ravel()]), (len(heights_m), 1))[kept]
    if len(np.unique(xy, axis=0)) < 2:
        raise folder.error("its grids are blank. Calculate the resource grid in WAsP, and export it again.")
    record_heights_m = np.repeat(heights_m, x.size)[kept]

    def weibulls_at(records: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        return frequency[kept[records]], scale_ms[kept[records]], shape[kept[records]]

    def rose_at(record: int) -> Rose:
        rose = weibull_rose(folder, sector_middles(sectors), *(each[0] for each in weibulls_at(np.array([record]))))
        return replace(rose, height_m=float(record_heights_m[record]))

    return RoseGrid(xy, record_heights_m, rose_at, weibulls_at)


def _named_grids(folder: File) -> dict[tuple[str, float, int], Path]:
    """Return the files by quantity, height and sector, which only their names tell."""
    try:
        named = [(match, path) for path in sorted(folder.path.iterdir()) if (match := _NAME.fullmatch(path.name))]
    except OSError as error:
        raise folder.error(f"it cannot be read: {error.strerror}. Check {folder.key}.") from None
    if not named:
        raise folder.error(
            'it holds no WAsP grids with names like "Hill   Sector 1   Height 100m   Weibull-A.grd". Export '
            "Weibull-A, Weibull-k and the sector frequency of every sector, and keep the files' names."
        )
    if len(areas := sorted({match["area"] for match, _ in named})) > 1:
        raise folder.error(f'it holds the grids of both "{areas[0]}" and "{areas[1]}". Give each its own folder.')
    return {
        (match["quantity"].lower(), float(match["height"].replace(",", ".")), int(match["sector"])): path
        for match, path in named
    }


def _read_surface(file: File) -> _Surface:
    """Read Surfer's text format, DSAA, or the binary one of Surfer 6, DSBB."""
    data = file.data()
    fault = file.error("it is not a whole Surfer grid, as text or in Surfer 6's binary form. Export it again.")
    try:
        if data.startswith(b"DSAA"):
            numbers = np.array(data[4:].replace(b",", b".").rstrip(b"\x1a\0").split(), np.float64)
            extent, values = tuple(numbers[:6].tolist()), numbers[8:]
        elif data.startswith(b"DSBB"):
            extent = _BINARY_HEAD.unpack_from(data)[1:7]
            values = np.frombuffer(data, "<f4", offset=_BINARY_HEAD.size).astype(np.float64)
        else:
            raise fault
    except (ValueError, struct.error):
        raise fault from None
    if not len(values) or not np.isfinite(extent).all() or len(values) != int(extent[0]) * int(extent[1]):
        raise fault
    if min(extent[:2]) < 1:
        raise fault
    return _Surface(extent, np.where(values < _BLANK, values, np.nan))
