"""Read a shapefile whose parts may be missing, and whose stated encoding may be wrong."""

from __future__ import annotations

import codecs
import re
import struct
from dataclasses import replace
from pathlib import Path

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.file_sizes import check_counts
from windplan.reading.gdal_files import read_gdal
from windplan.reading.layer import Layer
from windplan.reading.staging import beside, head, prj_crs, stage
from windplan.reading.text import decode_text

# The code pages that byte 29 of a .dbf stands for. The value for "this computer's own" says nothing.
_CODE_PAGES = {1: 437, 2: 850, 3: 1252, 19: 932, 38: 866, 77: 936, 78: 949, 79: 950, 100: 852, 101: 866}
_CODE_PAGES |= {200: 1250, 201: 1251, 202: 1254, 203: 1253, 204: 1257}


def shapefile_dimension(path: Path) -> int | None:
    """Return 0, 1 or 2 for a shapefile of points, lines or areas that is not empty."""
    start = head(path, 101)
    return {1: 0, 8: 0, 3: 1, 5: 2}.get(start[32] % 10) if len(start) > 100 and start[32] < 30 else None


def read_shapefile(path: Path, name: str, table: LayerTable, scratch: Path) -> Layer:
    """Return a shapefile's features."""
    staged, dbf = stage(path, scratch / "data.shp"), beside(path, ".dbf")
    if path.stat().st_size < 2 * int.from_bytes(head(path, 28)[24:]):
        raise InputError(f"{name} is cut short. Copy or export it again.")
    index = scratch / "data.shx"
    if (shx := beside(path, ".shx")) and shx.stat().st_size >= 100:
        stage(shx, index)
    else:
        index.write_bytes(_index(path, name))
    count = (index.stat().st_size - 100) // 8
    check_counts(name, features=count)
    if dbf:
        rows = int.from_bytes(head(stage(dbf, scratch / "data.dbf"), 8)[4:], "little")
        if rows != count:
            raise InputError(f"{name} has {count} shapes, but {dbf.name} has {rows} rows. Export the layer again.")
    # Latin-1 keeps every byte, so that the encoding can be chosen after seeing the text.
    layer = read_gdal(staged, None, name, table, encoding="ISO-8859-1")
    layer.frame.set_crs(None if table.crs else prj_crs(path), inplace=True, allow_override=True)
    if dbf is None:
        return layer.warn(f"{path.stem}.dbf is missing, so it has no names or other columns.")
    return decoded_columns(layer, table.encoding, _stated_encoding(dbf))


def _index(path: Path, name: str) -> bytes:
    """Return the .shx that belongs to a .shp: each record's offset and length, in words of two bytes."""
    records: list[bytes] = []
    with path.open("rb") as file:
        header, offset = file.read(100), 50
        while offset < int.from_bytes(header[24:28]):
            file.seek(2 * offset + 4)
            length = int.from_bytes(file.read(4))
            records.append(struct.pack(">II", offset, length))
            check_counts(name, features=len(records))
            offset += 4 + length
    return header[:24] + struct.pack(">I", 50 + 4 * len(records)) + header[28:] + b"".join(records)


def _stated_encoding(dbf: Path) -> str | None:
    cpg = beside(dbf, ".cpg")
    text = head(cpg, 40).decode("ascii", errors="ignore").strip() if cpg else ""
    text = text or str(_CODE_PAGES.get(int.from_bytes(head(dbf, 30)[29:]), ""))
    text = re.sub(r"^(?:ANSI |OEM )?(\d{3,5})$", r"cp\1", re.sub(r"^8859-?", "iso8859-", text))
    try:
        b"a".decode(text)
    except (LookupError, ValueError):
        return None
    # Files that claim Latin-1 are written in its Windows superset.
    return "cp1252" if (encoding := codecs.lookup(text).name) == "iso8859-1" else encoding


def decoded_columns(layer: Layer, chosen: str | None, stated: str | None) -> Layer:
    """Decode titles and cells that were read as Latin-1, by the encoding that a setting or else the file gives."""
    frame = layer.frame.copy()
    columns = [title for title in frame.columns if frame[title].dtype.kind == "O" and title != frame.geometry.name]
    texts = dict.fromkeys([*frame.columns, *(cell for title in columns for cell in frame[title].dropna().unique())])
    raw = {text: text.encode("latin-1") for text in texts if isinstance(text, str) and not text.isascii()}
    if not raw:
        return layer
    joined = b"\n".join(raw.values())
    if not chosen and _is_utf8(list(raw.values())):
        encoding = "utf-8"
    elif not chosen and stated and _decodes(joined, stated):
        encoding = stated
    else:
        text, encoding = decode_text(joined, chosen, layer.name)
        if not chosen:
            layer = layer.warn(
                f'it does not state its true encoding, and {encoding} is assumed. If "{text.splitlines()[0]:.40}" '
                'looks wrong, give another, as in encoding = "cp1250".'
            )
    words = {text: data.decode(encoding, errors="ignore") for text, data in raw.items()}
    for title in columns:
        frame[title] = frame[title].map(lambda cell: words.get(cell, cell))
    return replace(layer, frame=frame.rename(columns=words)).note(f"Its text is read as {encoding}.")


def _is_utf8(cells: list[bytes]) -> bool:
    """Allow for a last character that a field's width cut in two. Other encodings hardly ever pass as UTF-8."""
    try:
        return not all([codecs.getincrementaldecoder("utf-8")().decode(cell).isascii() for cell in cells])  # noqa: C419
    except UnicodeDecodeError:
        return False


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
