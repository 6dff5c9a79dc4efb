"""Join the changes that were made on the page with those that were made in the project file meanwhile."""

from __future__ import annotations

from typing import NamedTuple

from windplan.server.tables import Tables


class Merged(NamedTuple):
    tables: Tables
    clashes: list[str]
    """The dotted keys that both have changed, and differently. They have the file's value."""


def merged(base: Tables, *, on_page: Tables, in_file: Tables) -> Merged:
    """Return `base` with the changes of both. A list counts as one value."""
    tables: Tables = {}
    clashes: list[str] = []
    for key in in_file | on_page:
        old, ours, theirs = base.get(key), on_page.get(key), in_file.get(key)
        if theirs == old:
            value = ours
        elif ours in (old, theirs):
            value = theirs
        elif isinstance(ours, dict) and isinstance(theirs, dict) and isinstance(old, dict | None):
            value, inner = merged(old or {}, on_page=ours, in_file=theirs)
            clashes += [f"{key}.{name}" for name in inner]
        else:
            value = theirs
            clashes.append(key)
        if value is not None:
            tables[key] = value
    return Merged(tables, clashes)
