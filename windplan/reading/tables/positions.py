"""Turn the cells that hold positions into geometry."""

from __future__ import annotations

import re

import numpy as np
import shapely
from pyproj import CRS

from pcst.compiled import FloatArray
from windplan.errors import InputError
from windplan.reading.layer import title_words
from windplan.reading.numbers import AmbiguousNumberError, decimal_cure, is_number, marks_shown, read_numbers
from windplan.reading.tables.angles import LOST_SIGN, hemisphere, read_angle, split_pair
from windplan.reading.tables.datums import DATUM_TITLE
from windplan.reading.tables.grid import UNSAVED_FORMULA, WKT, Request
from windplan.reading.tables.sheet import Sheet
from windplan.reading.tables.systems import CRS_TITLE, is_projected, place, place_degrees, stated_crs
from windplan.reading.tables.titles import Columns, axes_named, part_of_angle

_METRES = re.compile(r"(?:(\d\d? ?[C-X]) +)?(?:[EN] ?)?([-\d][\d.,' ]{4,30}?) ?m? ?[EN]?")
_O_IS_WEST = {"longitud", "latitud", "nombre", "nome", "nom", "coordenadas", "coordonnees", "eolienne"}
_O_IS_EAST = {"lange", "laenge", "langengrad", "laengengrad", "breite", "breitengrad", "koordinaten"}


def read_positions(sheet: Sheet, columns: Columns, request: Request) -> tuple[np.ndarray, CRS | None]:
    """Return each row's geometry, None where it has none, and the CRS where the table settles it."""
    table = {title: sheet.cells(at) for at, title in enumerate(sheet.titles)}
    caption = sheet.titles[columns.x]
    if columns.is_wkt:
        request.notes.append(f'Geometry is WKT in "{caption}".')
        return _shapes(sheet, columns.x, table, request)
    xy, zones, has_angles = _coordinates(sheet, columns, request)
    table, zones = _as_if_placed(xy, table, zones)
    says_degrees = columns.is_geographic or axes_named(caption)[:1] in (["lon"], ["lat"])
    known = np.abs(xy[np.isfinite(xy).all(axis=1)])
    crs: CRS | None
    if (
        has_angles
        or (says_degrees and (not known.size or np.median(known) <= 360))
        or _look_like_degrees(xy, caption, request)
    ):
        xy, crs = place_degrees(xy, table, caption, request)
    else:
        if says_degrees:
            request.warnings.append(f'"{caption}" holds values too large for degrees, which are read as projected.')
        xy, crs = place(xy, table, caption, zones, request)
    points = np.full(len(xy), None, dtype=object)
    placed = np.isfinite(xy).all(axis=1)
    points[placed] = shapely.points(xy[placed])
    return points, crs


def _as_if_placed(
    xy: FloatArray, table: dict[str, list[str]], zones: list[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Give the rows with no position the cells of one that has: their lack of a zone, datum or CRS is no fault."""
    placed = np.isfinite(xy).all(axis=1)
    if placed.all():
        return table, zones
    rows = np.where(placed, np.arange(len(xy)), placed.argmax()).tolist()
    filled = {title: [cells[row] for row in rows] for title, cells in table.items()}
    # A value that is given once holds for all, even if its own row has no position.
    return {title: cells if any(cells) else table[title] for title, cells in filled.items()}, [zones[n] for n in rows]


def _look_like_degrees(xy: FloatArray, caption: str, request: Request) -> bool:
    """Tell degrees under plain titles. As metres they would be a farm a few steps wide, beside the origin."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not xy.size or request.table.crs or {"m", "km", "ft"} & set(title_words(caption)):
        return False
    is_compact = np.ptp(xy[:, 1]) < 3 and min(np.ptp(xy[:, 0]), np.ptp(xy[:, 0] % 360)) < 5
    if not (np.abs(xy).max() <= 180 and is_compact and (xy % 1).any() and np.abs(xy).max(axis=1).min() > 3):
        return False
    request.notes.append("The coordinates are small enough to be degrees, and are read as longitude and latitude.")
    return True


def _wrong(sheet: Sheet, position: int, column: int, fault: str, request: Request) -> InputError:
    return request.error(f'in row {sheet.rows[position].number}, "{sheet.titles[column]}" {fault}')


def _leave_unread(sheet: Sheet, position: int, column: int, cell: str, request: Request) -> None:
    """Note a cell that is no coordinate. Its row is refused or left out later, if `where` keeps it."""
    if cell == UNSAVED_FORMULA:
        raise _wrong(sheet, position, column, f"is {cell}.", request)
    request.unread.setdefault(sheet.rows[position].number, (sheet.titles[column], cell))


def coordinate_cells(sheet: Sheet, columns: Columns, request: Request) -> list[list[str]]:
    """Return the texts of the first and of the second coordinate of each row."""
    if columns.x == columns.y:
        return _split(sheet, columns.x, request)
    return [_without_lost_sign(_joined(sheet, at)) for at in (columns.x, columns.y)]


def _without_lost_sign(cells: list[str]) -> list[str]:
    """Take a lost degree sign off numbers that all have it. On one number alone it may be a lost digit."""
    matches = [re.fullmatch(rf"([-+]?[\d.,]+) ?{LOST_SIGN}", cell) for cell in cells]
    if any(re.search(r"\d", cell) and not match for cell, match in zip(cells, matches, strict=True)):
        return cells
    return [match[1] if match else cell for cell, match in zip(cells, matches, strict=True)]


def _coordinates(sheet: Sheet, columns: Columns, request: Request) -> tuple[FloatArray, list[str], bool]:
    """Return x and y, the zone typed before each easting, and whether any cell is written as an angle."""
    is_one = columns.x == columns.y
    cells = coordinate_cells(sheet, columns, request)
    zones = [match[1] or "" if (match := _METRES.fullmatch(cell)) else "" for cell in cells[0]]
    cells = [[_bare(cell) for cell in column] for column in cells]
    shown = marks_shown(cells[0] + cells[1])
    decimal = request.setting("decimal") or (shown.pop() if len(shown) == 1 else None)
    # 50.797 is no fifty thousand where it is said to be degrees, nor under plain titles with no projected CRS.
    may_be_metres = not columns.is_geographic and is_projected(request.table.crs or request.fallback_crs)
    is_small = not may_be_metres and not any(len(re.findall(r"[.,]", cell)) > 1 for cell in cells[0] + cells[1])
    is_small &= columns.is_geographic or not any(re.match(r"-?([2-9]\d\d|\d{4})", cell) for cell in cells[0] + cells[1])
    (x, x_sides), (y, y_sides) = (
        _axis(sheet, at, column, decimal, 360 if is_small else np.inf, request)
        for at, column in zip((columns.x, columns.y), cells, strict=True)
    )
    xy = np.column_stack([x, y])
    if _is_reversed(sheet, columns, xy, (x_sides, y_sides), request):
        xy, columns = xy[:, ::-1], Columns(columns.y, columns.x)
    x_title, y_title = sheet.titles[columns.x], sheet.titles[columns.y]
    request.notes.append(
        f'Both coordinates are in "{x_title}".' if is_one else f'x (east) is "{x_title}", and y (north) is "{y_title}".'
    )
    return xy, zones, bool(x_sides or y_sides)


def _bare(cell: str) -> str:
    """Strip the likes of "32U 500000 m E" to the number."""
    match = None if is_number(cell) or read_angle(cell) else _METRES.fullmatch(cell)
    return match[2] if match else cell


def _split(sheet: Sheet, column: int, request: Request) -> list[list[str]]:
    pairs = []
    for position, cell in enumerate(sheet.cells(column)):
        pair = split_pair(cell) if cell else ("", "")
        if pair is None:
            _leave_unread(sheet, position, column, cell, request)
        pairs.append(pair or ("", ""))
    return [[pair[side] for pair in pairs] for side in (0, 1)]


def _joined(sheet: Sheet, column: int) -> list[str]:
    """Return a column, with the minutes, seconds and hemisphere that the next columns hold."""
    cells = sheet.cells(column)
    if axes_named(sheet.titles[column]) not in (["lon"], ["lat"]):
        return cells
    for at in range(column + 1, min(column + 4, len(sheet.titles))):
        more, part = sheet.cells(at), part_of_angle(sheet.titles[at])
        is_side = any(more) and all(hemisphere(cell) for cell in more if cell)
        is_side &= part == "hemisphere" or "".join(title_words(sheet.titles[at])) in (
            "ns",
            "ew",
            "eo",
            "we",
            f"field{at + 1}",
        )
        if not is_side and part not in ("minutes", "seconds"):
            break
        cells = [
            f"{cell} {extra or ('' if is_side else 0)}".strip() if cell else ""
            for cell, extra in zip(cells, more, strict=True)
        ]
    return cells


def _axis(
    sheet: Sheet, column: int, cells: list[str], decimal: str | None, largest: float, request: Request
) -> tuple[FloatArray, set[str]]:
    """Return one coordinate of each row, and the hemispheres of its angles, "" for an angle that names none."""
    try:
        values = read_numbers(cells, decimal, largest=largest)
    except AmbiguousNumberError as error:
        raise _wrong(sheet, error.position, column, f"{error}. {decimal_cure(request.key)}", request) from None
    title, sides = sheet.titles[column], set()
    named = (
        {hemisphere(word) for word in title_words(title)} - {""} if axes_named(title) in (["lon"], ["lat"]) else set()
    )
    # In "d m s" the last letter stands for seconds.
    titled = named.pop() if len(named) == 1 and "m" not in title_words(title) else ""
    titled = titled if titled in ("NS" if axes_named(title) == ["lat"] else "EWO") else ""
    for position, cell in enumerate(cells):
        side = ""
        if np.isnan(values[position]) and cell:
            angle = read_angle(cell)
            if angle is None or (angle[0] < 0 and angle[1] in ("N", "E")):
                _leave_unread(sheet, position, column, cell, request)
                continue
            values[position], side = angle
            sides.add(side)
        side = side or titled
        if side == "O" and values[position] > 0:
            side = _meaning_of_o(sheet, position, column, request)
        if side in ("S", "W"):
            values[position] = -abs(values[position])
    return values, sides


def _meaning_of_o(sheet: Sheet, position: int, column: int, request: Request) -> str:
    words = {word for title in sheet.titles[:20] for word in title_words(title)}
    if bool(words & _O_IS_WEST) == bool(words & _O_IS_EAST):
        fault = "has an O, which may be Oeste or Ouest (west), or Ost (east). Replace it with W or E."
        raise _wrong(sheet, position, column, fault, request)
    note = f"O is read as {'west' if words & _O_IS_WEST else 'east'}, by the language of the titles."
    if note not in request.notes:
        request.notes.append(note)
    return "W" if words & _O_IS_WEST else "E"


def _is_reversed(
    sheet: Sheet, columns: Columns, xy: FloatArray, sides: tuple[set[str], set[str]], request: Request
) -> bool:
    """Tell whether the first of the two coordinates is the northern one."""
    north, east = {"N", "S"}, {"E", "W", "O"}
    forward, backward = sides[0] & east or sides[1] & north, sides[0] & north or sides[1] & east
    if forward and backward:
        raise request.error("its hemisphere letters put latitudes and longitudes in the same column. Correct them.")
    if forward or backward:
        return bool(backward)
    axes, sizes = axes_named(sheet.titles[columns.x]), np.nan_to_num(np.abs(xy)).max(axis=0, initial=0)
    if columns.x == columns.y and len(axes) == 2:
        return axes[0] in ("lat", "y")
    if columns.x != columns.y and (sheet.has_header or request.setting("x") is not None):
        return False
    if sizes.max() > 360:
        if sizes[0] > 1e6 > sizes[1]:
            request.warnings.append("the first coordinate is read as the easting. If it is the northing, set x and y.")
        return False
    if sizes.max() > 90 or not sizes.any():
        return bool(sizes[1] > 90)
    if columns.x == columns.y:
        request.warnings.append(
            f'"{sheet.titles[columns.x]}" is read as latitude, longitude. If it is not, call it "lon, lat".'
        )
        return True
    raise request.error(
        f"with no header, column {columns.x + 1} or {columns.y + 1} may be the latitude. Give x (longitude) "
        f"and y (latitude) under [{request.key}], as in x = {columns.y + 1} and y = {columns.x + 1}."
    )


def _shapes(sheet: Sheet, column: int, table: dict[str, list[str]], request: Request) -> tuple[np.ndarray, CRS | None]:
    shapes, codes = np.full(len(sheet.rows), None, dtype=object), set()
    for position, cell in enumerate(sheet.cells(column)):
        if not cell or cell.upper().endswith("EMPTY"):
            continue
        # GEOS follows nested collections on the stack, with no limit.
        match = WKT.match(cell) if cell.upper().count("COLLECTION") < 50 else None
        try:
            with np.errstate(all="ignore"):
                shapes[position] = shapely.from_wkt(cell.split(";", 1)[-1], on_invalid="ignore") if match else None
        except NotImplementedError:
            match = None
        if not match or shapes[position] is None:
            _leave_unread(sheet, position, column, cell, request)
            continue
        codes.add(match[1])
    if len(codes) > 1:
        raise request.error("its geometries have different SRIDs. Give them all in one CRS.")
    shapes, caption = shapely.force_2d(shapes), sheet.titles[column]
    if code := next(iter(codes), None):
        return shapes, stated_crs(code)
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    stated = {
        title: [cells[owner] for owner in owners]
        for title, cells in table.items()
        if title == caption or any(kind.fullmatch("".join(title_words(title))) for kind in (CRS_TITLE, DATUM_TITLE))
    }
    crs: CRS | None
    if _look_like_degrees(xy, caption, request):
        xy, crs = place_degrees(xy, stated, caption, request)
    else:
        xy, crs = place(xy, stated, caption, [], request)
    return shapely.set_coordinates(shapes, xy), crs
