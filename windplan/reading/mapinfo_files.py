"""Read MapInfo's native tables (TAB) and its interchange format (MIF), but no table that is made of others."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from pyproj import CRS

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.gdal_files import read_gdal, rows_where
from windplan.reading.layer import Layer
from windplan.reading.shapefiles import decoded_columns
from windplan.reading.staging import beside, head, stage

TAB_SIGNATURE = rb"(?i)(\xef\xbb\xbf)?\s*!table\s"
MIF_SIGNATURE = rb"(?is)(\xef\xbb\xbf)?\s*version\s+\d+\s.*?\bcolumns\s+\d"
_HEADERS = {".tab": ".tab", ".dat": ".tab", ".map": ".tab", ".id": ".tab", ".mif": ".mif", ".mid": ".mif"}
_CHARSET = re.compile(rb'(?i)(charset\s+)"?([\w-]+)"?')
_CODE_PAGES = {"latin1": 1252, "latin2": 1250, "cyrillic": 1251, "greek": 1253, "turkish": 1254, "hebrew": 1255}
_CODE_PAGES |= {"arabic": 1256, "balticrim": 1257, "japanese": 932, "simpchinese": 936, "korean": 949}
_CODE_PAGES |= {"tradchinese": 950}


def mapinfo_header(path: Path) -> Path | None:
    """Return the .tab or .mif of the MapInfo table that a file is part of, if it is part of one."""
    suffix = _HEADERS.get(path.suffix.lower())
    header = beside(path, suffix) if suffix else None
    signature = TAB_SIGNATURE if suffix == ".tab" else MIF_SIGNATURE
    return header if header and re.match(signature, head(header)) else None


def read_mapinfo(path: Path, name: str, table: LayerTable, scratch: Path) -> Layer:
    """Return a table's features, without its labels."""
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    charset = match[2].decode() if (match := _CHARSET.search(data[:4096])) else ""
    # As Neutral, text keeps its bytes. Without "<", the file cannot pass for one of GDAL's XML formats.
    neutral = _CHARSET.sub(rb'\1"Neutral"', data).replace(b"<", b"_")
    if re.match(TAB_SIGNATURE, data):
        staged = _stage_tab(path, neutral, scratch)
    else:
        staged = scratch / "data.mif"
        staged.write_bytes(neutral)
        if not re.search(rb"(?im)^\s*columns\s+0\s", data):
            stage(_part(path, ".mid"), scratch / "data.mid")
    layer = read_gdal(staged, None, name, table, encoding="ISO-8859-1")
    # GDAL stops without a word where a MIF ends.
    if (rows := scratch / "data.mid").exists() and _row_count(rows.read_bytes()) > len(layer.frame):
        raise InputError(
            f"{name} has fewer shapes than its .mid has rows, so it is cut short. Copy or export it again."
        )
    if (crs := layer.frame.crs) is not None and (code := crs.to_epsg(min_confidence=90)):
        layer.frame.set_crs(CRS(code), inplace=True, allow_override=True)
    # GDAL gives a label as a point, which would be a site.
    is_label = rows_where(staged, "OGR_STYLE LIKE 'LABEL%'")
    if np.any(is_label):
        layer = layer.subset(~is_label).note("Its labels are left out.")
    return decoded_columns(layer, table.encoding, _encoding(charset))


def _row_count(mid: bytes) -> int:
    """Count the rows of a .mid, in which quoted text may run over several lines."""
    return sum(bool(line.strip(b" \t\x1a\0")) for line in re.sub(rb'"[^"]*"', b"text", mid).splitlines())


def _stage_tab(path: Path, header: bytes, scratch: Path) -> Path:
    kind = re.search(rb'(?im)^\s*type\s+"?(native|linked|dbf)\b', header)
    if not kind or re.search(rb'(?i)create\s+view|open\s+table|isseamless"\s*=\s*"true', header):
        raise InputError(
            f"{path.name} is a MapInfo view, seamless table, raster or link to another file, which is not followed. "
            "Save a copy as a native TAB, or export it as MIF."
        )
    rows = ".dbf" if kind[1].lower() == b"dbf" else ".dat"
    for suffix in (rows, ".map", ".id"):
        stage(_part(path, suffix), scratch / f"data{suffix}")
    staged = scratch / "data.tab"
    staged.write_bytes(re.sub(rb"(?i)\s+index\s+\d+", b"", header))  # The index file is not staged.
    return staged


def _part(path: Path, suffix: str) -> Path:
    if (part := beside(path, suffix)) is None:
        raise InputError(f"{path.name} is a MapInfo table that lacks {path.stem}{suffix}. Put that file beside it.")
    return part


def _encoding(charset: str) -> str | None:
    name = charset.lower()
    if page := _CODE_PAGES.get(name.removeprefix("windows")):
        return f"cp{page}"
    if match := re.fullmatch(r"codepage(437|85[0257]|86[013459]|1250|1251)", name):
        return f"cp{match[1]}"
    return f"iso8859-{match[1]}" if (match := re.fullmatch(r"iso8859_([1-9])", name)) else None
