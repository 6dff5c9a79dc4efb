"""The unit that a raster declares for its heights or wind speeds."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from pyproj import CRS

from windplan.errors import InputError

_METRES = {
    r"m|met(er|re)s?|m ?(a ?m? ?s ?l|msl)": 1.0,
    r"ft|f(oo|ee)t|int(ernationa)?l f(oo|ee)t": 0.3048,
    r"us (survey )?(ft|f(oo|ee)t)|(ft|f(oo|ee)t) ?us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
    r"fathoms?": 1.8288,
}
_METRES_PER_SECOND = {
    r"m ?s( ?1)?|mps|m sec|met(er|re)s? (per )?sec(ond)?": 1.0,
    r"km ?h( ?1)?|kph|kilomet(er|re)s? (per )?hour": 1 / 3.6,
    r"kn|kts?|knots?": 1852 / 3600,
    r"mph|mi h|miles? (per )?hour": 0.44704,
    r"ft ?s( ?1)?|f(oo|ee)t (per )?sec(ond)?": 0.3048,
    r"cm ?s( ?1)?": 0.01,
}
# The two feet differ by less, and no slope by that.
_SAME_UNIT = 1e-4


def speed_factor(tile: Any) -> tuple[float, str]:
    """Return the metres per second in a unit of a tile's values, and any doubt about that."""
    unit = _band_unit(tile)
    factor = _factor(unit, _METRES_PER_SECOND)
    if unit and not factor:
        return 1.0, f'its unit "{unit:.40}" is not known, and is taken for m/s.'
    return factor or 1.0, ""


def height_factor(tile: Any, name: str, crs: CRS, *, is_given: bool) -> tuple[float, str]:
    """Return the metres in a unit of a tile's values, and any doubt about that. A `crs` that `is_given` overrules."""
    if (by_crs := _vertical_factor(crs)) and is_given:
        return by_crs, ""
    if tile.crs and not by_crs:
        by_crs = _vertical_factor(CRS(tile.crs.to_wkt()))
    unit = _band_unit(tile) or _z_units(tile)
    by_band = _factor(unit, _METRES)
    if by_crs and by_band and not math.isclose(abs(by_crs), by_band, rel_tol=_SAME_UNIT):
        raise InputError(f'{name} has its heights in "{unit}", but its CRS says otherwise. {_cure(crs)}')
    if factor := by_crs or by_band:
        return factor, ""
    if unit:
        return 1.0, f'its unit "{unit:.40}" is not known, and is taken for metres. {_cure(crs)}'
    if crs.is_projected and not math.isclose(crs.axis_info[0].unit_conversion_factor, 1, rel_tol=_SAME_UNIT):
        grid_unit = crs.axis_info[0].unit_name
        return (
            1.0,
            f"its heights state no unit and are taken for metres, unlike its grid ({grid_unit}). {_cure(crs)}",
        )
    return 1.0, ""


def _cure(crs: CRS) -> str:
    code = crs.to_2d().to_epsg()
    if code is None:
        return 'Give its crs under [terrain] as a PROJ string that ends in "+vunits=m" or "+vunits=ft".'
    return f'Under [terrain], set crs = "EPSG:{code}+5714" for metres or crs = "EPSG:{code}+8050" for feet.'


def _vertical_factor(crs: CRS) -> float | None:
    """Return the metres in a unit of the third axis, negative for depths."""
    signs = {"up": 1, "down": -1}
    axes = [axis for axis in crs.axis_info if axis.direction in signs]
    return signs[axes[0].direction] * axes[0].unit_conversion_factor if axes else None


def _band_unit(tile: Any) -> str:
    """Return the band's unit, or the tag that a conversion from netCDF or GRIB leaves."""
    tags = {key.lower(): value for key, value in (tile.tags() | tile.tags(1)).items()}
    return str(tile.units[0] or tags.get("units") or tags.get("unit") or tags.get("grib_unit") or "").strip()


def _z_units(tile: Any) -> str:
    """Return the unit of heights in an ArcInfo .prj file, where "NO" stands for none."""
    texts = [Path(file).read_text(encoding="latin-1") for file in tile.files if file.lower().endswith(".prj")]
    stated = re.search(r"^\s*zunits\s+(?!no\b)(\S+)", "\n".join(texts), re.IGNORECASE | re.MULTILINE)
    return stated[1] if stated else ""


def _factor(unit: str, factors: dict[str, float]) -> float | None:
    words = " ".join(re.findall(r"[a-z]+|\d+", unit.lower()))
    return next((factor for pattern, factor in factors.items() if re.fullmatch(pattern, words)), None)
