"""Hold the coordinate system that a table's captions and notes name against the one that it is read in.

Such text is prose, and may as well say what the positions were converted from. So it gives a warning, and no CRS.
"""

from __future__ import annotations

import re

from pyproj import CRS

from windplan.reading.tables.datums import datums_within, has_other_ellipsoid
from windplan.reading.tables.grid import HEAD_ROWS, Request, Row, is_data
from windplan.reading.tables.systems import given_crs

_CODE = re.compile(r"EPSG(?:\W{0,2}code)?[\W_]{0,4}(\d{4,6})", re.I)
_ZONE = re.compile(r"UTM[\W_]{0,3}(?:zon[ea][\W_]{0,2})?(\d\d?)(?!\d)", re.I)


def check_captions(rows: list[Row], stated: CRS | None, request: Request) -> None:
    """Warn of the first of some rows that names only other systems. `stated` is the CRS that the columns settle."""
    crs = given_crs(request.table.crs) or stated or given_crs(request.fallback_crs)
    if crs is None:
        return
    for row in [row for row in rows if not is_data(row)][:HEAD_ROWS]:
        if other := _other_system(" ".join(row.cells)[:1000], crs):
            request.warnings.append(
                f"row {row.number} names {other}, but the positions are read in {crs.name}. If that is wrong, set crs "
                f'under [{request.key}], or give each row its own in a column "crs".'
            )
            return


def _other_system(text: str, crs: CRS) -> str | None:
    named = [each for code in _CODE.findall(text) if (each := given_crs(f"EPSG:{code}")) and not each.is_vertical]
    # Beside degrees, a grid or a zone is that of other columns, and says no more than its datum.
    if crs.is_projected and (grids := [each for each in named if each.is_projected]):
        return None if any(_is_same_grid(each, crs) for each in grids) else _with_code(grids[0])
    zones = [int(zone) for zone in _ZONE.findall(text)]
    if crs.utm_zone and zones and int(crs.utm_zone[:-1]) not in zones:
        return f"UTM zone {zones[0]}"
    datums = [each.geodetic_crs for each in named if each.geodetic_crs] or datums_within(text)
    if datums and all(has_other_ellipsoid(each, crs) for each in datums):
        return f"the datum {datums[0].name}" if crs.is_projected else _with_code(datums[0])
    return None


def _is_same_grid(one: CRS, other: CRS) -> bool:
    if one.utm_zone and one.utm_zone == other.utm_zone:
        return not has_other_ellipsoid(one, other)
    return one.to_2d().equals(other.to_2d(), ignore_axis_order=True)


def _with_code(crs: CRS) -> str:
    return f"{crs.name} ({crs.to_string():.20})"
