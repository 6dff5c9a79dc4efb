"""The coordinate systems that a table states: in a column, in its titles or before its eastings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import ProjError

from pcst.compiled import FloatArray
from windplan.projections import converted, placement_of
from windplan.reading.layer import title_words
from windplan.reading.tables.datums import DATUM_TITLE, has_other_ellipsoid, row_datums, usual_datum
from windplan.reading.tables.grid import Request

CRS_TITLE = re.compile(
    "(crs|epsg|srs|srid)(code|id)?|codigoepsg|codeepsg|coordinatesystem|koordinatensystem|projection"
)
ZONE_TITLE = re.compile("(utm)?(zone|zona|huso|fuso|fuseau)(utm|wert)?")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_MOST_SYSTEMS = 20


@lru_cache(maxsize=256)
def given_crs(text: str | None) -> CRS | None:
    """Return the CRS of a setting. A wrong one is reported where it is applied."""
    try:
        return CRS(text) if text else None
    except ProjError:
        return None


def is_projected(text: str | None) -> bool:
    """Tell whether a setting names a projected CRS."""
    crs = given_crs(text)
    return crs is not None and crs.is_projected


def stated_crs(text: str) -> CRS | None:
    """Return the CRS that a file's text names exactly. PROJ would match names loosely, and open files it is told to."""
    if code := re.fullmatch(r"(?:.{0,80}EPSG\W{0,3})?(\d{4,6})\)?", text, re.I):
        crs = given_crs(f"EPSG:{code[1]}")
    elif usual := usual_datum(text):
        crs = usual
    elif re.search(r"grids|init *=|file|\0", text, re.I) or len(text) > 5000 or not text.isprintable():
        return None
    else:
        crs = given_crs(text)
        if crs and not re.match(r"\+proj=|[A-Z]+\[|\w+:\w+$", text) and title_words(crs.name) != title_words(text):
            return None
    return crs if crs and (crs.is_projected or crs.is_geographic) else None


def place(
    xy: FloatArray, columns: dict[str, list[str]], caption: str, zones: list[str], request: Request
) -> tuple[FloatArray, CRS | None]:
    """Return projected coordinates in one system, and that system where the file settles it.

    `caption` is the title of the eastings, and `zones` what was typed before each of them.
    """
    own, given = given_crs(request.table.crs), given_crs(request.table.crs or request.fallback_crs)
    systems = _stated(columns, caption, request, projected=True)
    known = own or (systems[0] if systems else given)
    xy = _in_units(xy, caption, known, request)
    xy, prefixes = _without_prefix(xy, known, request)
    if not systems or any(prefixes):
        datums = row_datums(caption, _column(columns, DATUM_TITLE), len(xy), request)
        typed = zones if any(zones) else _zones(columns, caption, known, len(xy))
        systems = _utm_systems(prefixes if any(prefixes) else typed, xy[:, 1], known, datums, request) or systems
        if known and known.is_projected:
            _check_datums(datums, known, request)
    if not systems:
        return xy, None
    return _in_one_system(xy, systems, own, request)


def _check_datums(datums: list[CRS], known: CRS, request: Request) -> None:
    """Warn of a stated datum that is not that of the CRS."""
    for datum in {each.srs: each for each in datums}.values():
        if has_other_ellipsoid(datum, known):
            request.warnings.append(
                f"it states the datum {datum.name}, but is read in {known.name}. If that is wrong, set crs."
            )


def _in_one_system(xy: FloatArray, systems: list[CRS], own: CRS | None, request: Request) -> tuple[FloatArray, CRS]:
    """Move rows that each have a system into the layer's own, or else into that of the first."""
    distinct = {crs.srs: crs for crs in systems}
    if len(distinct) == 1:
        if own and not own.equals(systems[0], ignore_axis_order=True):
            request.warnings.append(
                f"it states {systems[0].name}, but is read in {own.name} as {request.key}.crs says."
            )
        return xy, systems[0]
    target, xy = own or systems[0], xy.copy()
    for text, crs in distinct.items():
        rows = np.array([each.srs == text for each in systems])
        try:
            if crs.datum != target.datum and (doubt := placement_of(crs, xy[rows]).doubt):
                request.warnings.append(f"for some rows, {doubt} Give their positions in {target.name}.")
            xy[rows] = converted(xy[rows], crs, target)
        except ProjError:
            raise request.error(f"{crs.name} cannot be turned into {target.name}. Give all rows in one CRS.") from None
    request.notes.append(f"The rows are in {len(distinct)} coordinate systems, and are moved into {target.name}.")
    return xy, target


def place_degrees(
    xy: FloatArray, columns: dict[str, list[str]], caption: str, request: Request
) -> tuple[FloatArray, CRS]:
    """Return degrees in one system, and that system: the one stated, else the project's if in degrees, else WGS 84."""
    systems = _stated(columns, caption, request, projected=False)
    systems = systems or row_datums(caption, _column(columns, DATUM_TITLE), len(xy), request)
    if not systems:
        given = given_crs(request.fallback_crs)
        return xy, given if given and given.is_geographic else CRS(4326)
    own = given_crs(request.table.crs)
    return _in_one_system(xy, systems, own if own and own.is_geographic else None, request)


def _column(columns: dict[str, list[str]], pattern: re.Pattern[str]) -> list[str]:
    """Return the column with such a title. A value that is given once holds for every row."""
    cells = next((cells for title, cells in columns.items() if pattern.fullmatch("".join(title_words(title)))), [])
    values = set(cells) - {""}
    return [values.pop()] * len(cells) if len(values) == 1 else cells if values else []


def _stated(columns: dict[str, list[str]], caption: str, request: Request, *, projected: bool) -> list[CRS]:
    """Return each row's CRS, or none. One of the other kind belongs to other columns."""
    cells = _column(columns, CRS_TITLE)
    if code := re.search(r"EPSG[\W_]{0,2}(\d{4,6})", caption, re.I):
        cells = [code[1]] * len(next(iter(columns.values())))
    if len(set(cells)) > _MOST_SYSTEMS:
        raise request.error("its CRS column has another value in many rows. Give them all the same CRS.")
    found = {cell: stated_crs(cell) if cell else None for cell in dict.fromkeys(cells)}
    fitting = {cell: crs for cell, crs in found.items() if crs and crs.is_projected == projected}
    if len(fitting) == len(found):
        return [fitting[cell] for cell in cells]
    odd = next(cell for cell in found if cell not in fitting)
    if fitting or (projected and len(found) > 1):
        raise request.error(
            f'its CRS column holds "{odd[:80]}", which does not fit the other rows. Write it as in EPSG:32721.'
        )
    if found[odd] is None:
        request.warnings.append(f'"{odd[:80]}" is not a known CRS, and is ignored.')
    return []


def _in_units(xy: FloatArray, caption: str, crs: CRS | None, request: Request) -> FloatArray:
    words = set(title_words(caption))
    if crs is None or not crs.is_projected:
        return xy
    unit = crs.axis_info[0]
    in_feet = abs(unit.unit_conversion_factor - 0.3048) < 0.001
    if "km" in words:
        request.notes.append("The coordinates are in kilometres.")
        return xy * 1000 / unit.unit_conversion_factor
    if words & ({"m", "metres", "meters"} if in_feet else {"ft", "feet", "ftus"}):
        raise request.error(
            f'"{caption}" is not in the unit of {crs.name} ({unit.unit_name}). Give the crs that has its unit.'
        )
    return xy


def _utm_zone(crs: CRS | None) -> tuple[int, bool] | None:
    """Return the zone of a UTM system whose eastings have no prefix, and whether it is southern."""
    zone = re.fullmatch(r"(\d+)([NS])", (crs.utm_zone or "") if crs else "")
    return (int(zone[1]), zone[2] == "S") if zone else None


def _without_prefix(xy: FloatArray, crs: CRS | None, request: Request) -> tuple[FloatArray, list[str]]:
    """Take the zone off eastings such as 32500000, where the CRS is a UTM zone that has none."""
    zone, prefixes = _utm_zone(crs), np.nan_to_num(xy[:, 0]) // 1e6
    has = (prefixes >= 10) & (prefixes <= 60)
    if not zone or not has.any():
        return xy, []
    if np.abs(prefixes[has] - zone[0]).min() > 0 or np.abs(prefixes[has] - zone[0]).max() > 1:
        odd = prefixes[has][np.abs(prefixes[has] - zone[0]).argmax()]
        raise request.error(
            f"its eastings begin with zone {odd:.0f}, but the CRS is of zone {zone[0]}. Give the right crs."
        )
    request.notes.append("The zone's number is taken off the eastings.")
    bare = np.column_stack([xy[:, 0] - has * prefixes * 1e6, xy[:, 1]])
    return bare, [str(int(prefix)) for prefix in np.where(has, prefixes, zone[0])]


def _zones(columns: dict[str, list[str]], caption: str, crs: CRS | None, count: int) -> list[str]:
    """Return each row's UTM zone as typed, or none. A column called "zone" may also be one of planning zones."""
    cells, zone = _column(columns, ZONE_TITLE), _utm_zone(crs)
    if cells and all(cell.isascii() and cell.isdigit() and len(cell) < 3 for cell in cells):
        return cells if zone and all(abs(int(cell) - zone[0]) <= 1 for cell in cells) and str(zone[0]) in cells else []
    titled = re.search(r"UTM[ _]?(?:zone ?)?(\d\d? ?[NS])(?![a-z])", caption, re.I)
    return cells or ([titled[1]] * count if titled else [])


def _utm_systems(
    zones: Sequence[str], northings: FloatArray, known: CRS | None, datums: list[CRS], request: Request
) -> list[CRS]:
    """Return each row's UTM system, or none where the zones are no UTM zones or leave the hemisphere open."""
    if not zones or np.isnan(northings).all() or (known and known.is_projected and not _utm_zone(known)):
        return []
    systems: dict[tuple[str, str], CRS] = {}
    named = {datum.srs: datum for datum in datums}
    rows = list(zip(zones, [datum.srs for datum in datums] or [""] * len(zones), strict=True))
    usual, northing = _utm_zone(known), float(np.nanmedian(northings))
    for row in set(rows):
        text, datum = row
        match = re.fullmatch(r"(?:UTM ?)?(\d\d?) ?([A-Z]?|NORTE|NORTH|SOUTH|SUR|SUL)", text.upper(), re.ASCII)
        south = _is_south(match[2][:1], northing, usual) if match else None
        if not match or south is None or not 1 <= int(match[1]) <= 60:
            if len(set(zones)) > 1 and (systems or any(re.fullmatch(r"\d\d ?[C-X]", zone) for zone in zones)):
                request.warnings.append(f'the zone "{text[:20]}" is not understood, so all rows are read in one CRS.')
            return []
        number = int(match[1])
        base = (known.geodetic_crs if known and usual else named.get(datum)) or CRS(4326)
        if known and usual == (number, south):
            systems[row] = known
        elif base.to_epsg() == 4326:
            systems[row] = CRS(32600 + 100 * south + number)
        else:
            side = "S" if south else "N"
            name = f"{base.name} / UTM zone {number}{side}"
            systems[row] = CRS(ProjectedCRS(UTMConversion(str(number), side), name, geodetic_crs=base).to_wkt())
    if len(set(zones)) > 3:
        return []
    if not usual and not datums:
        request.warnings.append("it gives a UTM zone but no datum, so WGS 84 is taken. If that is wrong, set crs.")
    return [systems[row] for row in rows]


def _is_south(letter: str, northing: float, usual: tuple[int, bool] | None) -> bool | None:
    """Read the letter after a zone. S is the southern hemisphere, but also the band from 32 to 40 degrees north."""
    if not letter or (letter == "S" and 3.5e6 < northing < 4.45e6):
        return usual[1] if usual else None
    if letter in "NS":
        return letter == "S"
    if letter not in _BANDS:
        return None
    south = letter < "N"
    latitude = (northing - 1e7 * south) / 111_000
    return south if abs(latitude - (8 * _BANDS.index(letter) - 76)) < (9 if letter == "X" else 5) else None
