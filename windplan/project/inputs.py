"""The files and frames that a project reads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from windplan.project.fields import Source, SourceOrTiles, Table
from windplan.project.project import Project
from windplan.project.validation import table_in

# A key names an input if its type has one of these validators, so a new key needs no entry in any list.
_VALIDATORS = [get_args(kind)[1] for kind in (Source, SourceOrTiles)]


def sources_of(table: Table) -> Iterator[Any]:
    """Yield each path, as it was typed, and each layer in memory that some settings name."""
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, Table):
                yield from sources_of(item)
            elif item is not None and is_source_field(field):
                yield item


def path_of(source: str, folder: Path) -> Path:
    """Return where a path in the settings of a project in some folder leads."""
    return folder / os.path.expanduser(source.replace("\\", "/"))  # noqa: PTH111 (pathlib's raises for an unknown user)


def sources_with_scenarios(project: Project) -> list[Any]:
    """Return the sources of a project and of all its scenarios."""
    variants = [project, *map(project.scenario, project.settings.scenarios)]
    return [source for variant in variants for source in sources_of(variant.settings)]


def input_paths(project: Project) -> tuple[Path, ...]:
    """Return the files and folders that a project or any of its scenarios reads."""
    sources = [source for source in sources_with_scenarios(project) if isinstance(source, str)]
    return tuple(path_of(source, project.folder) for source in dict.fromkeys(sources))


def source_keys(kind: type[BaseModel]) -> set[str]:
    """Return the last parts of the keys that may hold a path. A layer's table may be just its path."""
    keys = set()
    for key, field in kind.model_fields.items():
        if table := table_in(field.annotation):
            keys |= {key, *source_keys(table)}
        elif is_source_field(field):
            keys.add(key)
    return keys


def is_source_field(field: FieldInfo) -> bool:
    """Tell whether a key holds a path, or several."""
    return any(map(_is_source, (field.annotation, *field.metadata)))


def _is_source(annotation: Any) -> bool:
    return any(annotation is each for each in _VALIDATORS) or any(map(_is_source, get_args(annotation)))
