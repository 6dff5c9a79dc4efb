"""Tables as an Excel workbook that is ready to print. It holds values only, so it reads the same in every program."""

from __future__ import annotations

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from windplan.spreadsheet import is_formula_like

TEXT = "@"
COUNT = "#,##0"

_MOST_CHARACTERS = 32_767
# Excel shows a longer text as ##### in a cell with the format for text.
_MOST_IN_TEXT_FORMAT = 255
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel reads _x0041_ as "A", unless its first character is spelt in the same way.
_ESCAPE_LIKE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_HEADER_ROW = 4
# Widths are in characters, and heights in points.
_LEAST_WIDTH = 9
_MOST_WIDTH = 60
_LEAST_SHEET_WIDTH = 80
_PORTRAIT_WIDTH = 102
_LINE_HEIGHT = 13.5
_MOST_LINES = 12
_INK = "1F3A56"


class Column(NamedTuple):
    """A title, the unit under it, and Excel's format of the cells."""

    title: str
    unit: str = ""
    format: str = TEXT
    is_summed: bool = False


class Figure(NamedTuple):
    """A number with another format than its column's."""

    value: float
    format: str


class Heading(NamedTuple):
    """A row that names the rows under it."""

    text: str


class Sheet(NamedTuple):
    """One table. It gets a row of totals if a column is summed."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    is_list: bool = True
    """Whether its rows are alike, so that a reader may sort and filter them."""


def decimals(places: int) -> str:
    """Return the format of a number with separators of thousands."""
    return f"{COUNT}.{'0' * places}"


def xlsx(sheets: Iterable[Sheet], subject: str) -> tuple[bytes, list[str]]:
    """Return a workbook with `subject` under each sheet's title, and warnings of text that had to change."""
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "windplan"
    book.properties.title = _NOT_IN_XML.sub(" ", subject)[:_MOST_IN_TEXT_FORMAT]
    for style in _styles():
        book.add_named_style(style)
    texts = [subject]
    for sheet in sheets:
        _fill(book.create_sheet(sheet.name), sheet, subject)
        texts += [cell for row in sheet.rows for cell in row if isinstance(cell, str)]
    warnings = []
    if any(len(text.encode("utf-16-le", "replace")) > 2 * _MOST_CHARACTERS for text in texts):
        warnings.append(f"The workbook cuts text at {_MOST_CHARACTERS:,} characters, which is all that a cell holds.")
    if any(map(_NOT_IN_XML.search, texts)):
        warnings.append("The workbook cannot hold the control characters in some names, and shows \ufffd for them.")
    content = io.BytesIO()
    book.save(content)
    return content.getvalue(), warnings


def _styles() -> list[NamedStyle]:
    def font(size: int = 10, **options: Any) -> Font:
        return Font(name="Arial", size=size, **options)

    hairline, rule = Side("thin", color="D5DBE1"), Side("thin", color=_INK)
    return [
        NamedStyle("Plan title", font=font(15, bold=True, color=_INK)),
        NamedStyle("Plan note", font=font(color="555555")),
        NamedStyle("Plan header", font=font(bold=True, color="FFFFFF"), fill=PatternFill("solid", fgColor=_INK)),
        NamedStyle("Plan heading", font=font(bold=True, color=_INK), fill=PatternFill("solid", fgColor="E6ECF2")),
        NamedStyle("Plan cell", font=font(), border=Border(bottom=hairline)),
        NamedStyle("Plan total", font=font(bold=True), border=Border(top=rule, bottom=rule)),
    ]


def _fill(page: Worksheet, sheet: Sheet, subject: str) -> None:
    columns = sheet.columns
    header = [f"{column.title} ({column.unit})" if column.unit else column.title for column in columns]
    rows = [(row, "Plan heading" if isinstance(row, Heading) else "Plan cell") for row in sheet.rows or [["None"]]]
    if any(column.is_summed for column in columns):
        rows.append((_totals(sheet), "Plan total"))
    widths = _widths(header, [row for row, _ in rows], columns)
    for number, width in enumerate(widths, 1):
        page.column_dimensions[get_column_letter(number)].width = width

    _put(page.cell(1, 1), sheet.name, "Plan title", TEXT, wraps=False)
    page.row_dimensions[1].height = 22
    _put_across(page, 2, subject, widths)
    for number, (row, style) in enumerate([(header, "Plan header"), *rows], _HEADER_ROW):
        cells = [*row, *[None] * (len(columns) - len(row))]
        for place, (value, column) in enumerate(zip(cells, columns, strict=True), 1):
            _put(page.cell(number, place), value, style, column.format)
        lines = max(_lines(value, width) for value, width in zip(cells, widths, strict=True))
        page.row_dimensions[number].height = _LINE_HEIGHT * lines + 2
    for number, note in enumerate(sheet.notes, page.max_row + 2):
        _put_across(page, number, note, widths)

    last_column = get_column_letter(len(columns))
    page.freeze_panes = page.cell(_HEADER_ROW + 1, 2 if sheet.is_list else 1)
    if sheet.is_list and sheet.rows:
        page.auto_filter.ref = f"A{_HEADER_ROW}:{last_column}{_HEADER_ROW + len(sheet.rows)}"
    page.sheet_view.showGridLines = False
    page.print_area = f"A1:{last_column}{page.max_row}"
    _set_up_print(page, is_wide=sum(widths) > _PORTRAIT_WIDTH)


def _totals(sheet: Sheet) -> list[Any]:
    sums = [
        round(math.fsum(row[place] or 0 for row in sheet.rows), 9) if column.is_summed else None
        for place, column in enumerate(sheet.columns)
    ]
    return ["Total", *sums[1:]]


def _set_up_print(page: Worksheet, *, is_wide: bool) -> None:
    page.print_title_rows = f"1:{_HEADER_ROW}"
    page.page_setup.orientation = "landscape" if is_wide else "portrait"
    page.page_setup.paperSize = page.PAPERSIZE_A4
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToHeight = 0
    page.page_margins.left = page.page_margins.right = 0.5
    page.page_margins.top = 0.6
    page.oddFooter.left.text = "&A"
    page.oddFooter.right.text = "Page &P of &N"


def _put(cell: Any, value: Any, style: str, number_format: str, *, wraps: bool = True) -> None:
    cell.style = style
    side = "left" if number_format == TEXT else "right"
    indent = 1 if wraps and side == "left" else 0
    cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=wraps, indent=indent)
    if isinstance(value, Figure):
        value, number_format = value
    if not isinstance(value, str):
        cell.value = value
        cell.number_format = number_format
        return
    cell.value = _storable(value)
    # openpyxl takes "=A1" for a formula and "#N/A" for an error. The format and the prefix keep it text when edited.
    cell.data_type = "s"
    cell.number_format = TEXT if len(value) <= _MOST_IN_TEXT_FORMAT else "General"
    if is_formula_like(value):
        cell.quotePrefix = True


def _put_across(page: Worksheet, row: int, text: str, widths: Sequence[float]) -> None:
    _put(page.cell(row, 1), text, "Plan note", TEXT)
    page.cell(row, 1).alignment = Alignment(vertical="top", wrap_text=True)
    page.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(widths))
    page.row_dimensions[row].height = _LINE_HEIGHT * _lines(text, sum(widths)) + 2


def _storable(text: str) -> str:
    # Excel counts in UTF-16, where a rare character takes two places.
    units = _ESCAPE_LIKE.sub("_x005F_", _NOT_IN_XML.sub("\ufffd", text)).encode("utf-16-le")
    if len(units) <= 2 * _MOST_CHARACTERS:
        return units.decode("utf-16-le")
    return units[: 2 * (_MOST_CHARACTERS - 1)].decode("utf-16-le", "ignore") + "…"


def _widths(header: Sequence[str], rows: Sequence[Sequence[Any]], columns: Sequence[Column]) -> list[float]:
    """Return widths that show each number whole, and each title in lines of whole words beside its filter button."""
    widths = []
    for place, (title, column) in enumerate(zip(header, columns, strict=True)):
        longest = max((_length(row[place], column.format) for row in rows if place < len(row)), default=0)
        needed = max(_LEAST_WIDTH, longest + 3, *(len(word) + 4 for word in title.split()))
        widths.append(float(min(needed, _MOST_WIDTH)))
    spare = max(0.0, _LEAST_SHEET_WIDTH - sum(widths)) / len(widths)
    return [width + spare for width in widths]


def _length(value: Any, number_format: str) -> int:
    if isinstance(value, Figure):
        value, number_format = value
    if value is None or isinstance(value, str):
        return len(value or "")
    return len(f"{value:,.{len(number_format.partition('.')[2])}f}")


def _lines(value: Any, width: float) -> int:
    """Return how many lines a cell wraps to. Excel does not work that out for merged cells, nor do all readers."""
    if not isinstance(value, str):
        return 1
    paragraphs = value[: _MOST_LINES * math.ceil(width)].split("\n")
    return min(_MOST_LINES, sum(len(textwrap.wrap(each, int(width) - 2)) or 1 for each in paragraphs))
