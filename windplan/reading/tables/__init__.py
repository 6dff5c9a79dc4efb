"""Read layers from tables: delimited text, Excel workbooks and windIO."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from windplan.errors import InputError
from windplan.project.fields import table_bytes
from windplan.project.layer_tables import LayerTable
from windplan.reading.file_sizes import check_size
from windplan.reading.format_keys import idle_key_remarks
from windplan.reading.layer import Layer
from windplan.reading.tables.delimited import read_delimited
from windplan.reading.tables.features import to_layer
from windplan.reading.tables.grid import MOST_TABLE_BYTES, Request

_OTHER_SPREADSHEETS = {".xls", ".xlsb", ".ods", ".numbers"}
TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".xyz", ".prn", ".xlsx", ".xlsm", ".yaml", ".yml", *_OTHER_SPREADSHEETS}
)


def read_table(path: Path, table: LayerTable, key: str, crs: str | None) -> Layer:
    """Read a table. The frame has a CRS only where the file settles it; `crs` is the project's fallback."""
    request, suffix = Request(path.name, table, key, crs), path.suffix.lower()
    try:
        check_size(path.name, path.stat().st_size, MOST_TABLE_BYTES)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}. Close it in other programs.") from None
    if suffix in _OTHER_SPREADSHEETS or data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is a kind of spreadsheet that windplan does not read, or has a password. "
            "Open it and save it as .xlsx or .csv, with no password."
        )
    if suffix in (".yaml", ".yml"):
        request.warnings.extend(idle_key_remarks(table, key, "a windIO file"))
        from windplan.reading.tables.windio import read_windio

        return read_windio(path, request)
    if data.startswith(b"PK\x03\x04"):
        from windplan.reading.tables.workbook import read_workbook

        request.warnings.extend(idle_key_remarks(table, key, "a workbook"))
        return to_layer(read_workbook(data, request), request)
    request.warnings.extend(idle_key_remarks(table, key, "a table of text"))
    return to_layer(read_delimited(data, request), request)


def read_data_frame(frame: pd.DataFrame, table: LayerTable, key: str, crs: str | None) -> Layer:
    """Read a DataFrame with columns of positions, by the rules for a file of them."""
    request = Request(f"the DataFrame of {key}", table, key, crs)
    request.warnings.extend(idle_key_remarks(table, key, "a table of text"))
    return to_layer(read_delimited(table_bytes(frame), request), request)
