"""Make a layer of a table's cells."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from windplan.reading.file_sizes import check_counts
from windplan.reading.layer import Layer
from windplan.reading.numbers import AmbiguousNumberError, is_number, marks_shown, read_numbers
from windplan.reading.tables.agreement import check_other_positions
from windplan.reading.tables.captions import check_captions
from windplan.reading.tables.grid import Grid, Request, Row, same_title
from windplan.reading.tables.positions import read_positions
from windplan.reading.tables.sheet import Sheet, arrange
from windplan.reading.tables.titles import Columns
from windplan.wording import unique_name

# Leading zeros, a plus and long runs of digits mark codes and telephone numbers.
_PLAIN_NUMBER = re.compile(r"(?!-?0\d|\+|\d{16})[-\u2212\d.,'\u2019\s]+([eE][-+]\d+)?")


def to_layer(grid: Grid, request: Request) -> Layer:
    """Return the features of a table, with their ids as typed and their other columns as numbers or text."""
    sheet, columns = arrange(grid, request)
    geometry, crs = read_positions(sheet, columns, request)
    check_other_positions(sheet, columns, geometry, crs, request)
    check_captions(_captions(grid, sheet), crs, request)
    check_counts(request.name, vertices=int(shapely.get_num_coordinates(geometry).sum()))
    index = pd.Index([row.number for row in sheet.rows], dtype=int)
    texts = _texts(sheet, columns, request)
    frame = GeoDataFrame(
        {title: pd.Series(cells, index, dtype=object) for title, cells in texts.items()},
        index=index,
        geometry=GeoSeries(geometry, index, crs=crs),
    )
    layer = Layer(request.name, frame, tuple(f"{request.name}: {warning}" for warning in request.warnings))
    ids = {request.setting("id"), layer.name_column()}
    # Degrees pasted from a map keep their points in a table that otherwise has decimal commas.
    pasted = (
        {sheet.titles[columns.x], sheet.titles[columns.y]}
        if columns.is_geographic and grid.separator in (";", None)
        else set()
    )
    decimal = request.setting("decimal") or _decimal(texts, ids, pasted, grid.separator)
    if decimal == ",":
        request.notes.append("The decimal mark is a comma.")
    for title, cells in texts.items():
        if title not in ids and (values := _numbers(cells, decimal)) is not None:
            frame[title] = values
    return replace(layer, notes=tuple(request.notes), decimal=decimal, unread=request.unread)


def _captions(grid: Grid, sheet: Sheet) -> list[Row]:
    """Return the rows that are neither features nor titles."""
    features = {row.number for row in sheet.rows}
    others = [row for row in grid.rows if row.number not in features]
    return [row for row in others if sum(map(same_title, row.cells, sheet.titles)) < 2]


def _texts(sheet: Sheet, columns: Columns, request: Request) -> dict[str, list[str]]:
    """Return the columns by title. That of the ids takes the name that `id` calls it by."""
    titles = [unique_name(title, sheet.titles) if title == "geometry" else title for title in sheet.titles]
    if request.setting("id") not in (None, "geometry"):
        titles[sheet.find("id", request)] = str(request.setting("id"))
    elif not sheet.has_header and min(columns.x, columns.y) > 0:
        names = sheet.cells(0)
        if len(set(names)) > len(names) / 2:
            titles[0] = "id"
            request.notes.append('The first column holds the ids, and is called "id".')
    return {
        title: cells
        for at, title in enumerate(titles)
        if not (columns.is_wkt and at == columns.x) and (any(cells := sheet.cells(at)) or title != f"field_{at + 1}")
    }


def _decimal(texts: dict[str, list[str]], ids: set[str | None], pasted: set[str], separator: str | None) -> str | None:
    """Return the decimal mark that the table's columns of numbers agree on."""
    shown: set[str] = set()
    for title, cells in texts.items():
        distinct = set(cells) - {""}
        if title not in ids and all(map(is_number, distinct)):
            shown |= marks_shown(distinct) - ({"."} if title in pasted else set())
    if (
        not shown
        and separator == ","
        and not any("," in cell and is_number(cell) for cells in texts.values() for cell in cells)
    ):
        return "."
    return shown.pop() if len(shown) == 1 else None


def _numbers(cells: list[str], decimal: str | None) -> np.ndarray | None:
    """Return a column as numbers if it plainly holds nothing else."""
    filled = [cell for cell in cells if cell]
    if not filled or not all(_PLAIN_NUMBER.fullmatch(cell) for cell in filled):
        return None
    try:
        values = read_numbers(cells, decimal)
    except AmbiguousNumberError:
        return None
    if np.isfinite(values).sum() < len(filled):
        return None
    is_whole = len(filled) == len(cells) and not (values % 1).any() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values
