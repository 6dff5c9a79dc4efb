"""The columns that a line of windplan's own DXF carries as extended data: one string "title=value" for each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from windplan.reading.dxf_entities import unescaped

APPLICATION = "WINDPLAN"
_STRING = 1000
# A string holds 255 bytes, and a character takes up to four. A longer value goes on under the same title.
_MOST_CHARACTERS = 56
_UNSAFE = re.compile("[%^\\\\\x00-\x1f\x7f\x85\u2028\u2029]")


def extended_data(cells: Mapping[str, object]) -> list[tuple[int, str]]:
    """Return the tags for some cells. What DXF would take for a control code is spelt as in a URL."""
    tags = []
    for title, value in cells.items():
        text = _UNSAFE.sub(lambda match: quote(match[0]), "" if value is None else str(value))
        starts = range(0, len(text), _MOST_CHARACTERS)
        tags += [(_STRING, f"{title}={text[start : start + _MOST_CHARACTERS]}") for start in starts]
    return tags


def own_cells(entity: Any) -> dict[str, str]:
    """Return the cells that windplan gave an entity, if any."""
    texts: dict[str, str] = {}
    for code, value in entity.get_xdata(APPLICATION) if entity.has_xdata(APPLICATION) else ():
        if code == _STRING:
            title, _, text = unescaped(value).partition("=")
            texts[title] = texts.get(title, "") + text
    return {title: unquote(text) for title, text in texts.items()}
