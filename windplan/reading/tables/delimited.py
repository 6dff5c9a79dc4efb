"""Split CSV, TSV and other text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from windplan.errors import InputError
from windplan.reading.tables.grid import (
    HEAD_ROWS,
    MOST_COLUMNS,
    MOST_TABLE_BYTES,
    Grid,
    Request,
    Row,
    check_extent,
    is_data,
    titled_header,
)
from windplan.reading.text import FEW_BYTES, decode

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", "  ": "runs of spaces", " ": "spaces"}
_BLANKS = " \t\r\n\xa0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff\x1a"
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: [(\[][^\s()\[\]]{1,12}[)\]])?)')


def read_delimited(data: bytes, request: Request) -> Grid:
    """Decode a text file, find its separator and split it."""
    decoded = decode(data, request.table.encoding, request.name)
    encoding = decoded.encoding
    text = decoded.text.rstrip("\0")
    if text.count("\0") > FEW_BYTES:
        raise request.error("this is not a text file, or it is damaged. Save it again as CSV in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    nulls = [text.count("\n", 0, match.start()) + 1 for match in re.finditer("\0", text)]
    text = text.replace("\0", "\ufffd")
    if spoiled := sorted({*decoded.spoiled_lines, *nulls}):
        request.warnings.append(decoded._replace(spoiled_lines=spoiled).remark("row"))
    if stated := re.match(r'"?sep=([^\w\n"])"?[,;\t ]*\n', text, re.I):
        text, separator = text[stated.end() - 1 :], stated[1]
    else:
        separator = _find_separator(text, request)
    request.notes.append(f"Text in {encoding}, separated by {_SEPARATORS.get(separator, separator)}.")
    if not encoding.startswith("utf") and encoding not in ("cp1252", request.table.encoding):
        request.warnings.append(f"its encoding is taken to be {encoding}. If names look wrong, set `encoding`.")
    rows: list[Row] = []
    width = 0
    for row in _rows(text, separator, request):
        rows.append(row)
        width = max(width, len(row.cells))
        check_extent(len(rows), width, request)
    return Grid(rows, separator)


def _find_separator(text: str, request: Request) -> str:
    """Prefer a separator that yields a header, then the one that yields most rows with numbers."""
    scores = {}
    for order, separator in enumerate(_SEPARATORS):
        rows: list[Row] = []
        # The rows before a fault still count, and the fault is reported once the separator is chosen.
        with suppress(InputError):
            rows.extend(islice(_rows(text[:1_000_000], separator, request), HEAD_ROWS))
        header = titled_header(rows, request)
        width = 0 if header is None else len(rows[header].cells)
        data = [row for row in rows[header or 0 :] if is_data(row)]
        if separator.startswith(" "):
            is_even = len({len(row.cells) for row in data} | ({width} - {0})) == 1
            # Any caption splits at spaces, so only rows that match it make it a header.
            scores[separator] = (
                width > 1 and is_even and bool(data),
                len(data) - (not is_even) / 2,
                -order if width else -2.5,
            )
        else:
            scores[separator] = (width > 1, len(data), -order)
    return max(scores, key=scores.__getitem__)


def _rows(text: str, separator: str, request: Request) -> Iterator[Row]:
    records = _spaced(text, separator) if separator.startswith(" ") else _quoted(text, separator, request)
    for number, record in records:
        # Excel takes ="007" for text, and some programs write it to keep the zeros.
        cells = [cell.strip(_BLANKS) for cell in record[: MOST_COLUMNS + 1]]
        cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
        if any(cells):
            yield Row(number, cells)


def _spaced(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(io.StringIO(text), start=1):
        line = re.sub(r"^# +", "#", line.strip())
        if separator == " ":
            yield number, [match[2] or match[1] for match in islice(_WORD.finditer(line), MOST_COLUMNS + 1)]
        else:
            yield number, re.split(r"\s{2,}|\t", line, maxsplit=MOST_COLUMNS)


def _quoted(text: str, separator: str, request: Request) -> Iterator[tuple[int, list[str]]]:
    # The module's own limit is below the size of an ordinary polygon in WKT.
    csv.field_size_limit(max(csv.field_size_limit(), MOST_TABLE_BYTES))
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text):
            taken.append(line)
            yield line

    number = 1
    try:
        for record in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(taken) > 1:
                _check_quotes(taken, separator, len(record))
            yield number, record
            number += len(taken)
            taken.clear()
    except csv.Error:
        raise request.error(
            f'row {number} opens a quote (") that runs on into the next rows. Close or remove it.'
        ) from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """Tell a cell with line breaks from a stray quote, which would swallow rows."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    split = (line.strip().split(separator, MOST_COLUMNS) for line in lines[:HEAD_ROWS])
    if sum(len(cells) >= width and is_data(Row(0, cells)) for cells in split) > 1:
        raise csv.Error
