"""Parse XML that declares no entities, so that it can neither swell nor name other files."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from windplan.errors import InputError
from windplan.reading.text import decode_text

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def parse_xml(data: bytes, name: str, encoding: str | None) -> Element:
    """Return a document's root. Tags lose their prefixes, which Google Earth does not always declare."""
    builder = TreeBuilder()
    stream_xml(
        data,
        name,
        encoding,
        start=lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes),
        end=lambda tag: builder.end(tag.rpartition(":")[2]),
        text=builder.data,
    )
    return builder.close()


def stream_xml(
    data: bytes,
    name: str,
    encoding: str | None,
    *,
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object],
    text: Callable[[str], object],
) -> None:
    """Hand a document's tags and texts to three functions, in their order."""
    declared = match[1].decode() if (match := _DECLARED.match(data)) else "utf"
    document, _ = decode_text(data, encoding or (None if declared.lower().startswith("utf") else declared), name)
    parser = _parser(name)
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    try:
        parser.Parse(document.strip("\ufeff\0 \t\r\n"), True)
    except expat.ExpatError as error:
        raise InputError(f"{name} cannot be read as XML: {error}. Correct it, or export it again.") from None


def refuse_entities(path: Path) -> None:
    """Check the start of a file that another library is to parse. Entities can only be declared before the root."""
    parser, tags = _parser(path.name), []
    parser.StartElementHandler = lambda tag, _: tags.append(tag)
    with path.open("rb") as file:
        while not tags and (block := file.read(1 << 16)):
            parser.Parse(block)


def _parser(name: str) -> expat.XMLParserType:
    def refuse(*_: object) -> NoReturn:
        raise InputError(f"{name} declares XML entities, which are not read. Remove its DOCTYPE, or export it again.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    return parser


def child_text(element: Element, path: str) -> str:
    """Return the trimmed text of a child, or nothing."""
    return (element.findtext(path) or "").strip()
