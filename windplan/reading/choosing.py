"""Keep the features that the keys `layer` and `where` choose."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pcst.compiled import BoolArray
from windplan.errors import InputError
from windplan.project.validation import suggest
from windplan.reading.kml_files import FOLDER_SEPARATOR
from windplan.reading.layer import Layer, Shape, as_text
from windplan.wording import listing


def _in_folders(layer: Layer, names: Collection[str]) -> BoolArray:
    """Tell the features that lie in one of some KML folders, or in a folder inside it."""
    paths = as_text(layer.frame["folder_path"])
    return np.array([any(each in names for each in (path, *path.split(FOLDER_SEPARATOR))) for path in paths], bool)


def in_group(layer: Layer, group: str, name: str) -> Layer:
    """Apply `layer` to a file whose layers are KML folders, CAD layers or the kinds of GPX."""
    if layer.frame.empty:
        return layer
    if group == "folder":
        keep = _in_folders(layer, [name])
        names = [each for path in dict.fromkeys(layer.frame["folder_path"]) for each in path.split(FOLDER_SEPARATOR)]
    else:
        names = list(as_text(layer.frame["layer"]))
        keep = np.array([each.casefold() == name.casefold() for each in names])
    if not keep.any():
        raise InputError(f'{layer.name} has no layer "{name}". {suggest(name, list(dict.fromkeys(names)), "layers")}')
    return layer.subset(keep)


def from_all_groups(layer: Layer, group: str, key: str, shape: Shape) -> Layer:
    """Say so when a role draws on several folders or CAD layers. A drawing's points are seldom all of one kind."""
    column = "layer" if group == "cad" else "folder"
    counts = Counter(as_text(layer.frame[column])) if len(layer.frame) else Counter()
    if len(counts) < 2:
        return layer
    found = listing([f'"{name}" ({count})' for name, count in counts.items()], 20)
    cure = f"Choose one with `layer` under [{key}], or several with where = {{ {column} = [...] }}."
    if group == "cad" and shape == "points":
        raise InputError(f"{layer.name} has points, blocks or circles on {len(counts)} layers: {found}. {cure}")
    return layer.warn(f"[{key}] takes features from {len(counts)} {column}s: {found}. Are some not meant? {cure}")


def where(layer: Layer, conditions: dict[str, list[Any]], key: str) -> Layer:
    """Keep the features that have a wanted value in each column, and name the values that no feature has."""
    if not conditions or (layer.frame.empty and layer.frame.shape[1] == 1):
        return layer
    keep = np.ones(len(layer.frame), dtype=bool)
    remarks = []
    for column, wanted in conditions.items():
        cells = as_text(layer.column(column, f"{key}.where"))
        matches = np.zeros(len(cells), dtype=bool)
        unmatched = []
        for value in wanted:
            found = _matching(layer, column, cells, value)
            matches |= found
            if not found.any():
                unmatched.append(str(value).lower() if isinstance(value, bool) else f'"{value}"')
        keep &= matches
        present = [f'"{cell}"' for cell, _ in Counter(cells).most_common() if cell]
        there = f'The values of "{column}" are {listing(present, 20)}' if present else f'No feature has a "{column}"'
        if not matches.any():
            remarks.append(f"{key}.where matches nothing. {there}.")
        elif unmatched:
            remarks.append(f"{key}.where finds no feature for {listing(unmatched)}. {there}.")
    if not keep.any() and not remarks:
        remarks.append(f"{key}.where matches nothing: no feature meets all its conditions at once.")
    if not layer.frame.empty:
        layer = layer.warn(*remarks)
    return layer.subset(keep)


def _matching(layer: Layer, column: str, cells: np.ndarray, value: Any) -> BoolArray:
    """Tell the features that have a value. True stands for any value, and false for none."""
    if isinstance(value, bool):
        return np.array([(cell.casefold() not in ("", "false")) == value for cell in cells], dtype=bool)
    (text,) = as_text(pd.Series([value], dtype=object))
    if column == "folder" and "folder_path" in layer.frame:
        return np.asarray((cells == text) | _in_folders(layer, [text]))
    return np.asarray(cells == text)
