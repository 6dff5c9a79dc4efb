"""What an OpenStreetMap XML file says and pyosmium passes over: a server's remark, deletions, positions on ways."""

from __future__ import annotations

import bz2
import gzip
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NoReturn
from xml.parsers import expat

from windplan.reading.osm_replies import cut_short

# Most files have none of these, and a search for them is many times quicker than parsing.
_SIGNS = (rb"<remark", rb"action\s*=\s*.delete", rb"visible\s*=\s*.false", rb"<nd [^>]*lat", rb"<center ")
_BLOCK_BYTES = 1 << 22
_OVERLAP_BYTES = 200


@dataclass
class Extras:
    """`deleted` holds pairs such as ("w", 7), and `positions` the nodes that only the ways give.

    `is_folded` tells a reply to `out center`, or to `out geom` with relations, which pyosmium refuses.
    """

    deleted: set[tuple[str, int]] = field(default_factory=set)
    positions: dict[int, tuple[float, float]] = field(default_factory=dict)
    is_folded: bool = False


def read_extras(path: Path) -> Extras:
    """Return a file's extras, or refuse it if it is a reply that the server cut short."""
    extras = Extras()
    if not _has_signs(path):
        return extras
    parser = expat.ParserCreate()
    remarks: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        parser.CharacterDataHandler = None
        if tag == "remark":
            remarks.append("")
            parser.CharacterDataHandler = remarks.append
        elif tag == "center" or (tag == "nd" and "ref" not in attributes) or (tag == "member" and "lat" in attributes):
            extras.is_folded = True
        elif tag == "nd" and {"ref", "lon", "lat"} <= attributes.keys():
            extras.positions[int(attributes["ref"])] = float(attributes["lon"]), float(attributes["lat"])
        elif tag in ("node", "way", "relation") and "id" in attributes:
            is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            (extras.deleted.add if is_deleted else extras.deleted.discard)((tag[0], int(attributes["id"])))

    def refuse_entity(*_: object) -> NoReturn:
        raise ValueError("it declares XML entities")

    parser.StartElementHandler = start
    parser.EntityDeclHandler = refuse_entity
    with opened(path) as file:
        parser.ParseFile(file)
    if remarks:
        raise cut_short(path.name, "".join(remarks))
    return extras


def _has_signs(path: Path) -> bool:
    text = b""
    with opened(path) as file:
        while block := file.read(_BLOCK_BYTES):
            text = text[-_OVERLAP_BYTES:] + block
            if any(re.search(sign, text) for sign in _SIGNS):
                return True
    return False


def opened(path: Path) -> IO[bytes]:
    """Open a file, packed or not."""
    openers: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
    return openers.get(path.suffix.lower(), open)(path, "rb")
