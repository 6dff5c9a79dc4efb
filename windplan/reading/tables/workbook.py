"""Take the cells of one sheet of an Excel workbook."""

from __future__ import annotations

import datetime
import io
import math
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

import openpyxl

from windplan.errors import InputError
from windplan.project.validation import suggest
from windplan.reading.file_sizes import check_size
from windplan.reading.numbers import Stored
from windplan.reading.tables.grid import (
    HEAD_ROWS,
    MOST_COLUMNS,
    MOST_TABLE_BYTES,
    UNSAVED_FORMULA,
    Grid,
    Request,
    Row,
    check_extent,
    is_data,
    same_title,
    titled_header,
)
from windplan.reading.tables.sheet import untitled_pairs
from windplan.wording import listing

_EXCEL_ROWS = 1_048_576


def read_workbook(data: bytes, request: Request) -> Grid:
    """Read the sheet that `layer` names, or else the only visible one with coordinates."""
    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(f"{request.name}, unpacked,", unpacked, 3 * MOST_TABLE_BYTES)
            sheet = _choose(_sheets(data, values=True), request)
            request.notes.append(f'Sheet "{sheet.title}".')
            # The streaming reader tells neither hidden rows nor formulas, so the sheet's XML is searched for them.
            xml = archive.read(sheet._worksheet_path)
            rows = _rows(sheet, request)
            if re.search(rb"<(\w{1,9}:)?f[ >]", xml):
                formulas = next(other for other in _sheets(data, values=False) if other.title == sheet.title)
                rows = _rows(sheet, request, formulas=formulas)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise request.error(f"it cannot be read as a workbook ({error}). Save it again as .xlsx or .csv.") from None
    tags = re.findall(rb'<row [^<>]{0,300}hidden="(?:1|true)"[^<>]{0,300}>', xml)
    hidden = {int(match[1]) for tag in tags if (match := re.search(rb' r="(\d{1,9})"', tag))}
    if used := [row.number for row in rows if row.number in hidden and is_data(row)]:
        request.warnings.append(
            f"hidden rows are read too ({listing(used)}). To leave them out, delete them or use `where`."
        )
    return Grid(rows)


def _sheets(data: bytes, *, values: bool) -> list[Any]:
    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False).worksheets
    for sheet in sheets:
        # Some programs state a wrong extent, which would cut rows off.
        sheet.reset_dimensions()
    return sheets


def _choose(sheets: list[Any], request: Request) -> Any:
    if (wanted := request.table.layer) is not None:
        for sheet in sheets:
            if same_title(sheet.title, wanted):
                return sheet
        raise request.error(f'there is no sheet "{wanted}". {suggest(wanted, [s.title for s in sheets], "sheets")}')
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = [(sheet, _rows(sheet, request, last=3 * HEAD_ROWS)) for sheet in visible]
    filled = [(sheet, rows) for sheet, rows in heads if any(map(is_data, rows))] or [each for each in heads if each[1]]
    fitting = [each for each in filled if titled_header(each[1], request) is not None] or filled or heads[:1]
    if len(fitting) > 1:
        names = listing([f'"{sheet.title}"' for sheet, _ in fitting], 20)
        raise request.error(f"the sheets {names} could each be meant. Choose one with `layer` under [{request.key}].")
    chosen = fitting[0][0]
    others = [sheet for sheet in sheets if sheet is not chosen]
    if unread := [f'"{sheet.title}"' for sheet in others if _has_positions(sheet, request)]:
        request.warnings.append(
            f'only the sheet "{chosen.title}" is read, though there seem to be positions in {listing(unread)} too. '
            f"Name the one that is meant with `layer` under [{request.key}]."
        )
    return chosen


def _has_positions(sheet: Any, request: Request) -> bool:
    rows = _rows(sheet, request, last=3 * HEAD_ROWS)
    return any(map(is_data, rows)) and (titled_header(rows, request) is not None or bool(untitled_pairs(rows)))


def _rows(sheet: Any, request: Request, *, last: int = _EXCEL_ROWS, formulas: Any = None) -> list[Row]:
    rows, width = [], 0
    sources = formulas.iter_rows(values_only=True) if formulas else None
    for number, found in enumerate(islice(sheet.iter_rows(), last), start=1):
        cells = [_text(cell) for cell in found[:MOST_COLUMNS]]
        for at, source in enumerate(next(sources)[:MOST_COLUMNS] if sources else ()):
            # A formula that was never worked out must not pass for an empty cell.
            if source is not None and found[at].value is None and found[at].data_type == "n":
                cells[at] = UNSAVED_FORMULA
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
            width = max(width, len(cells))
            check_extent(len(rows), width, request)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    if isinstance(value, int | float) and math.isfinite(value):
        if value != int(value):
            return Stored(value)
        # The format 000 shows 7 as 007, which is how such an id was typed.
        padded = re.fullmatch("0{2,20}", cell.number_format or "")
        return Stored(f"{int(value):0{len(padded[0]) if padded else 1}d}")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).strip()
