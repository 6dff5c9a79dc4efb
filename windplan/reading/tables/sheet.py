"""Find a table's titles, the columns with its positions and the rows that are features."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from windplan.project.validation import suggest
from windplan.reading.numbers import is_number, readings
from windplan.reading.tables.grid import (
    HEAD_ROWS,
    WKT,
    Grid,
    Request,
    Row,
    is_coordinate,
    is_data,
    same_title,
    titled_header,
)
from windplan.reading.tables.side_by_side import stack_blocks
from windplan.reading.tables.systems import is_projected
from windplan.reading.tables.titles import Columns, coordinate_columns
from windplan.wording import listing, unique_name

_TOTAL = re.compile(
    r"(grand |sub-?)?(total(e?s)?|totais|totaux|sum|summe|suma|soma|somme|gesamt\w*|insgesamt|average|mean"
    r"|mittelwert|promedio|m[eé]dia|moyenne)\b(\D{0,30}|:? \(.*\)|:? \d+ \D+)",
    re.I,
)
_COMMENT = re.compile(r"#(?!\d+$|N/A|REF!|VALUE!|NAME\?)|//|%")
_LIKE_ID = re.compile(r"[^\s:]{0,12} ?\d{1,4}\w?|[A-Z]{1,2}")


@dataclass(frozen=True)
class Sheet:
    """Rows of one width under unique titles."""

    titles: list[str]
    rows: list[Row]
    has_header: bool

    def cells(self, column: int) -> list[str]:
        """Return one column."""
        return [row.cells[column] for row in self.rows]

    def quoted(self, columns: Columns) -> str:
        """Name the columns of a position for a message."""
        return "/".join(f'"{self.titles[at]}"' for at in dict.fromkeys((columns.x, columns.y)))

    def find(self, setting: str, request: Request) -> int:
        """Return the column that a setting names, by its title or its number from 1."""
        name = str(request.setting(setting))
        if name in self.titles:
            return self.titles.index(name)
        for at, title in enumerate(self.titles):
            if same_title(name, title):
                return at
        number = re.fullmatch(r"(?:field_)?([0-9]{1,4})", name)
        if number and 1 <= int(number[1]) <= len(self.titles):
            return int(number[1]) - 1
        hint = suggest(name, self.titles, "columns")
        raise request.error(f'there is no column "{name}", which {request.key}.{setting} names. {hint}')


def arrange(grid: Grid, request: Request) -> tuple[Sheet, Columns]:
    """Return a table's features and the columns that place them."""
    if not grid.rows:
        raise request.error("it is empty. Check that it is the right file.")
    header, start = _header(grid.rows, request)
    body = grid.rows[start:]
    width = max(len(cells) for cells in [header or [], *(row.cells for row in body)])
    rows = [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in body]
    sheet = Sheet(_titles(header or [], width), rows, header is not None)
    columns = _named(sheet, request)
    if columns is None and header and (stacked := stack_blocks(header, rows, request)):
        sheet = Sheet(_titles(stacked.titles, len(stacked.titles)), stacked.rows, has_header=True)
        # The last rows of a spaced table may end after a whole block.
        body = [row for row in body if len(row.cells) >= len(header) or len(row.cells) % len(stacked.titles)]
    columns = columns or _titled(sheet, request) or _guessed(sheet, request)
    _refuse_second_table(sheet, columns, request)
    sheet = replace(sheet, rows=_features(sheet, columns, request))
    if grid.separator is not None:
        kept = {row.number for row in sheet.rows}
        placed = [row for row in body if row.number in kept]
        _check_widths(placed, header, grid.separator, request)
    return sheet, columns


def _header(rows: list[Row], request: Request) -> tuple[list[str] | None, int]:
    """Return the titles, if there are any, and the position of the first row below them."""
    at = titled_header(rows, request)
    if at is None:
        first = next((at for at, row in enumerate(rows[:HEAD_ROWS]) if is_data(row) and not _is_comment(row)), 1)
        width = sum(map(bool, rows[min(first, len(rows) - 1)].cells))
        above = [
            at
            for at in range(first)
            if sum(map(bool, rows[at].cells)) > max(1, width / 2) and not _is_comment(rows[at])
        ]
        if not above or any(map(is_coordinate, rows[above[0]].cells)):
            request.notes.append("No header: the columns are called field_1, field_2 and so on.")
            return None, 0
        at = above[0]
    titles = list(rows[at].cells)
    titles[0] = re.sub(r"^(#|//)\s*(?=\w)", "", titles[0])
    if at and sum(map(bool, rows[at - 1].cells)) > 1:
        # In a header of two rows, a title that spans both is in the upper one.
        upper = rows[at - 1].cells
        titles = [title or "".join(upper[column : column + 1]) for column, title in enumerate(titles)] + upper[
            len(titles) :
        ]
    request.notes.append(f"The header is row {rows[at].number}.")
    if lost := [row.number for row in rows[:at] if is_data(row)]:
        request.warnings.append(f"rows above the header are left out ({listing(lost)}).")
    return titles, at + 1


def _titles(header: list[str], width: int) -> list[str]:
    titles: dict[str, None] = {}
    for at, title in enumerate(header + [""] * (width - len(header))):
        titles[unique_name(" ".join(title.split()) or f"field_{at + 1}", titles)] = None
    return list(titles)


def _named(sheet: Sheet, request: Request) -> Columns | None:
    given = [name for name in ("x", "y", "wkt") if request.setting(name) is not None]
    if given == ["wkt"]:
        return Columns(sheet.find("wkt", request), sheet.find("wkt", request), is_wkt=True)
    if given == ["x", "y"]:
        return Columns(sheet.find("x", request), sheet.find("y", request))
    if given:
        raise request.error(f"[{request.key}] gives {listing(given)}. Give both x and y, or wkt alone.")
    return None


def candidates(sheet: Sheet) -> list[Columns]:
    """Return the columns whose titles, or whose WKT, say that they hold positions."""
    head = sheet.rows[: 10 * HEAD_ROWS]
    shapes = [at for at in range(len(sheet.titles)) if any(WKT.match(row.cells[at]) for row in head[:20])]
    found = [each for each in coordinate_columns(sheet.titles) if not each.is_wkt and each.x not in shapes]
    # Beside lines or areas, x and y can only be their centres.
    return found + [Columns(at, at, is_wkt=True, doubt=4 if _holds_points(head, at) else -1) for at in shapes]


def _titled(sheet: Sheet, request: Request) -> Columns | None:
    """Choose among the columns that hold positions. Whether the others agree is checked once they are read."""
    head = sheet.rows[: 10 * HEAD_ROWS]
    wants_metres = is_projected(request.table.crs)

    def rank(columns: Columns) -> tuple[bool, int, int, bool]:
        filled = sum(_has_position(row, columns) for row in head)
        is_second = columns.is_geographic == wants_metres
        if columns.is_geographic and is_projected(request.fallback_crs) and _is_rounded(head, columns):
            return not filled, columns.doubt + 1, -filled, True
        return not filled, columns.doubt, -filled, is_second

    ranked = sorted(candidates(sheet), key=rank)
    if not ranked:
        return None
    best = ranked[0]
    if not best.is_geographic or best.doubt:
        # Nothing tells which of two such pairs is meant, or is in the CRS, however many rows each one fills.
        alike = [each for each in ranked if rank(each)[:2] == rank(best)[:2]]
        alike = [each for each in alike if each.is_geographic == best.is_geographic]
        if len({tuple((row.cells[each.x], row.cells[each.y]) for row in head) for each in alike}) > 1:
            raise request.error(
                f"positions may be in {listing([sheet.quoted(each) for each in alike])}. "
                f"Name the columns with x and y, or wkt, under [{request.key}]."
            )
    if len(ranked) > 1 and best.is_geographic and _is_rounded(head, best):
        request.warnings.append(
            f"{sheet.quoted(best)} are rounded to 10 m or worse. To use other columns, name x, y and crs."
        )
    return best


def _refuse_second_table(sheet: Sheet, columns: Columns, request: Request) -> None:
    """Refuse a later header with the coordinates elsewhere, as the rows below it would be misread or lost."""
    placed = [row.number for row in sheet.rows if is_data(row)]
    for row in sheet.rows:
        if not placed or not placed[0] < row.number < placed[-1] or is_data(row) or _is_comment(row):
            continue
        pairs = [each for each in coordinate_columns(row.cells) if each.doubt == 0]
        is_repeat = all(same_title(row.cells[at], sheet.titles[at]) for at in (columns.x, columns.y))
        if pairs and not is_repeat:
            raise request.error(
                f"row {row.number} begins a second table, with other columns. Put each table in a file of its own."
            )


def _holds_points(rows: list[Row], column: int) -> bool:
    return all("POINT" in row.cells[column][:30].upper() for row in rows if WKT.match(row.cells[column]))


def _is_rounded(rows: list[Row], columns: Columns) -> bool:
    cells = [row.cells[at] for row in rows if _has_position(row, columns) for at in (columns.x, columns.y)]
    return all(re.fullmatch(r"-?\d{1,3}([.,]\d{0,4})?", cell) for cell in cells)


def _guessed(sheet: Sheet, request: Request) -> Columns:
    """With no header, take the first two neighbouring columns that look like metres or like degrees."""
    pairs = untitled_pairs(sheet.rows)
    if sheet.has_header or not pairs:
        raise request.error(
            f"no coordinate columns were found among {listing([title[:30] for title in sheet.titles], 12)}. "
            f"Call them lon and lat, or x and y, or name them under [{request.key}] as in x = 2 and y = 3."
        )
    at = pairs[0].x
    if len(pairs) > 1:
        request.warnings.append(
            f"columns {at + 1} and {at + 2} are taken as the position. If they are not, set x and y."
        )
    return pairs[0]


def untitled_pairs(rows: list[Row]) -> list[Columns]:
    """Return the neighbouring columns whose cells both look like metres, or both like degrees."""
    data = [row.cells for row in rows[:HEAD_ROWS] if is_data(row)]
    kinds = [_kind(list(cells)) for cells in zip_longest(*data, fillvalue="")]
    return [
        Columns(at, at + 1, is_geographic=one == "degrees")
        for at, (one, other) in enumerate(pairwise(kinds))
        if one and one == other
    ]


def _kind(cells: list[str]) -> str | None:
    cells = [cell for cell in cells if is_coordinate(cell)]
    if not cells:
        return None
    if not any(map(is_number, cells)):
        return "degrees"
    sizes = sorted(min(abs(value) for value in readings(cell) if value == value) for cell in cells if is_number(cell))
    if sizes[len(sizes) // 2] >= 10_000:
        return "metres"
    return "degrees" if sizes[-1] <= 360 and any(re.search(r"[.,]\d{3}", cell) for cell in cells) else None


def _has_position(row: Row, columns: Columns) -> bool:
    if columns.x == columns.y:
        return is_coordinate(row.cells[columns.x]) or bool(re.match(r"\W{0,2}\d+[,; ]+-?\d", row.cells[columns.x]))
    return any(re.search(r"\d", row.cells[at]) for at in (columns.x, columns.y))


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.cells[0]))


def _features(sheet: Sheet, columns: Columns, request: Request) -> list[Row]:
    """Leave out comments, units, repeated headers and totals. A site with no position stays, to be refused."""
    placed = [row for row in sheet.rows if _has_position(row, columns)]
    firsts = Counter(next(filter(None, row.cells)) for row in placed)
    hash_is_id = bool(placed) and all(map(_is_comment, placed))
    kept = []
    harmless: list[int] = []
    doubtful: list[int] = []
    for row in sheet.rows:
        filled = [cell for cell in row.cells if cell]
        has_position = _has_position(row, columns)
        is_first, is_last = (
            (not placed or row.number < placed[0].number),
            (not placed or row.number >= placed[-1].number),
        )
        is_unlabelled_sum = is_last and not row.cells[0] and min(columns.x, columns.y) > 0
        # With a position, only the bare word marks a total: "Media Luna" is a site.
        is_labelled_sum = is_last and firsts[filled[0]] == 1 and " " not in filled[0].lower().removeprefix("grand ")
        is_caption = is_first and not sheet.has_header
        if _is_comment(row) and not (hash_is_id and has_position):
            (doubtful if is_data(row) else harmless).append(row.number)
        elif _TOTAL.fullmatch(filled[0]) and (not has_position or is_labelled_sum):
            (doubtful if has_position else harmless).append(row.number)
        elif same_title(row.cells[columns.x], sheet.titles[columns.x]) or (is_first and _is_units(row, columns)):
            harmless.append(row.number)
        elif _is_remark(row, columns) or (not has_position and (is_unlabelled_sum or is_caption)):
            doubtful.append(row.number)
        else:
            kept.append(row)
    if harmless:
        request.notes.append(f"Rows of comments, titles, units or totals are left out: {listing(harmless)}.")
    if doubtful:
        request.warnings.append(f"rows that look like remarks or totals are left out: {listing(doubtful)}.")
    return kept


def _is_units(row: Row, columns: Columns) -> bool:
    unit = r"[(\[]? ?(m|met(er|re|ro)s?|[°º] ?[NE]?|deg\w*|grad\w*|graus|dd|-+|=+|:?-+:?) ?[)\]]?"
    return all(re.fullmatch(unit, row.cells[at][:50], re.I) for at in (columns.x, columns.y))


def _is_remark(row: Row, columns: Columns) -> bool:
    """Tell a label or a sentence, which its commas may have split, from a site's cells."""
    filled = [cell for cell in row.cells if cell]
    if is_coordinate(filled[0]) or (
        len(filled) > 1 and all(re.search(r"\d", row.cells[at]) for at in (columns.x, columns.y))
    ):
        return False
    if len(filled) == 1:
        return not _LIKE_ID.fullmatch(filled[0]) and not (columns.x == columns.y and _has_position(row, columns))
    return ":" in filled[0] or (len(filled[0].split()) > 3 and not any(map(is_number, filled)))


def _check_widths(rows: list[Row], header: list[str] | None, separator: str, request: Request) -> None:
    """Refuse a row whose cells have slipped sideways, as they do after a separator that is not quoted."""
    if not rows:
        return
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    width = len(header) if header else usual
    for row in rows:
        if any(row.cells[width:]) or (separator.startswith(" ") and len(row.cells) != width):
            raise request.error(
                f"row {row.number} has {len(row.cells)} cells, and {'the header has' if header else 'the others have'} "
                f'{width}. Put quotes around each value that holds "{separator[0]}", or save the table as .xlsx.'
            )
