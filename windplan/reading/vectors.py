"""Choose among the layers of a vector file, archive or folder."""

from __future__ import annotations

import re
import sqlite3
import struct
import zipfile
import zlib
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from pyproj.exceptions import ProjError

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.project.validation import suggest
from windplan.projections import converted
from windplan.reading import file_sizes
from windplan.reading.contents import FORMATS, Contents, Entry, ViewError
from windplan.reading.layer import Layer, Shape
from windplan.reading.roles import DIMENSIONS, ShapeError, fitted, sought_shape
from windplan.wording import listing

_DAMAGE = (
    *(OSError, ValueError, LookupError, RuntimeError, EOFError, ArithmeticError, struct.error, sqlite3.Error),
    *(zipfile.BadZipFile, zlib.error, shapely.errors.ShapelyError, ProjError),
)


class Chosen(NamedTuple):
    """A layer, the kind of groups that its features are in, and the name of the one that is still to be picked."""

    layer: Layer
    group: str | None = None
    inner: str | None = None


def read_vector(path: Path, table: LayerTable, key: str, shape: Shape) -> Chosen:
    """Return the layer that a table names, or else the only one that fits its role."""
    with TemporaryDirectory(prefix="windplan-", ignore_cleanup_errors=True) as scratch:
        try:
            drawn_as: Shape = "points" if key == "inspect" else sought_shape(table, key, shape)
            entries = Contents(path.name, table, key, drawn_as, Path(scratch)).entries(path)
            preferred = _preferred(entries, table, key, shape)
            chosen = _chosen(_named_apart(preferred), path.name, table, key, shape)
            others = {entry.name for entry in entries} - {entry.name for entry in preferred}
            if not others or table.layer is not None:
                return chosen
            names = listing([f'"{name}"' for name in sorted(others)])
            return chosen._replace(layer=chosen.layer.warn(f"it also holds {names}, which `layer` can choose."))
        except InputError:
            raise
        except _DAMAGE as error:
            cause = re.sub(re.escape(scratch) + r"[^\s'\"]*", path.name, str(error)).split(";")[0].rstrip(". ")
            raise InputError(f"{path.name} cannot be read: {cause:.200}. Save it again as a GeoPackage.") from None


def layers_in(path: Path) -> list[str]:
    """Return the names that `layer` can choose in a file. There are none if it is of another kind, or damaged."""
    with TemporaryDirectory(prefix="windplan-", ignore_cleanup_errors=True) as scratch:
        try:
            entries = Contents(path.name, LayerTable(file=path), "inspect", "points", Path(scratch)).entries(path)
        except (InputError, *_DAMAGE):
            return []
    return [entry.name for entry in _named_apart(entries)]


def _preferred(entries: list[Entry], table: LayerTable, key: str, shape: Shape) -> list[Entry]:
    """Return the layers in the commoner formats if they settle the choice, and otherwise all."""
    common = [entry for entry in entries if not entry.is_exchange]
    if len(common) in (0, len(entries)) or (key == "inspect" and table.layer is None):
        return entries
    if table.layer is None:
        return common if len(_fitting(common, sought_shape(table, key, shape))) == 1 else entries
    if _called(common, table.layer) or _called(_named_apart(common), table.layer):
        return common
    return common if len(common) == 1 and common[0].group and not _called(entries, table.layer) else entries


def _called(entries: list[Entry], name: str) -> list[Entry]:
    """Return the layers with a name, or failing that with it as their file's, in any letter case."""
    return [entry for entry in entries if entry.name == name] or [
        entry
        for entry in entries
        if name.casefold() in (each.casefold() for each in (entry.name, entry.place, PurePath(entry.place).name))
    ]


def _named_apart(entries: list[Entry]) -> list[Entry]:
    counts = Counter(entry.name for entry in entries)
    return [entry if counts[entry.name] == 1 else replace(entry, name=_long_name(entry)) for entry in entries]


def _long_name(entry: Entry) -> str:
    return entry.place if PurePath(entry.place).stem == entry.name else f"{entry.place}/{entry.name}"


def _chosen(entries: list[Entry], name: str, table: LayerTable, key: str, shape: Shape) -> Chosen:
    if not entries:
        raise InputError(f"{name} holds no layer. Name {FORMATS}; unpack a table or a nested archive first.")
    if len(entries) == 1 and (table.layer is None or entries[0].group):
        return Chosen(entries[0].read(), entries[0].group, table.layer)
    if table.layer is not None:
        named = _called(entries, table.layer)
        if len(named) != 1:
            names = [entry.name for entry in entries]
            raise InputError(f'{name} has no layer "{table.layer}". {suggest(table.layer, names, "layers")}')
        return Chosen(named[0].read().note(f'Its layer "{named[0].name}" is read.'), named[0].group)
    if key == "inspect":
        return Chosen(_together(entries))
    fitting = _fitting(entries, sought_shape(table, key, shape))
    if len(fitting) != 1:
        kind = "features" if shape == "any" else shape
        names = [f'"{entry.name}"' for entry in fitting or entries]
        raise (InputError if fitting else ShapeError)(
            f"{name} holds {len(entries)} layers, {len(fitting) or 'none'} of them with {kind}. "
            f"Choose one with `layer` under [{key}]: {listing(names, 30)}."
        )
    note = f'Of its {len(entries)} layers, "{fitting[0].name}" is read: no other has the geometry that [{key}] needs.'
    return Chosen(fitting[0].read().note(note), fitting[0].group)


def _fitting(entries: list[Entry], shape: Shape) -> list[Entry]:
    """Return the layers with a shape. Closed lines count as areas where no layer has true ones."""

    def holds(entry: Entry, *, trusting: bool) -> bool:
        if trusting and (dimension := entry.dimension()) is not None:
            return shape == "any" or dimension == DIMENSIONS[shape]
        try:
            return fitted(entry.read(), shape)
        except ViewError:
            return False

    found = [entry for entry in entries if holds(entry, trusting=True)]
    return found if found or shape != "areas" else [entry for entry in entries if holds(entry, trusting=False)]


def _together(entries: list[Entry]) -> Layer:
    """Return all layers as one, in the CRS of the first."""
    layers, remarks = {}, []
    for entry in entries:
        try:
            layers[entry.name] = entry.read()
        except ViewError as error:
            remarks.append(str(error))
        file_sizes.check_counts(entry.place, features=sum(len(layer.frame) for layer in layers.values()))
    filled = {name: layer for name, layer in layers.items() if len(layer.frame)} or layers
    first = next(iter(filled.values()), None) or entries[0].read()
    crs = next((layer.frame.crs for layer in filled.values() if layer.frame.crs), None)
    frames = []
    for name, layer in filled.items():
        remarks += layer.warnings
        if crs and not layer.frame.crs:
            remarks.append(f'{first.name}: its layer "{name}" states no CRS, and is left out. Choose it with `layer`.')
        else:
            frames.append((_in_crs(layer.frame, crs) if crs else layer.frame).assign(layer=name))
    frame = pd.concat([each.astype(dict.fromkeys(each.columns.drop("geometry"), object)) for each in frames])
    whole = replace(first, frame=frame.set_axis(range(1, len(frame) + 1)), warnings=tuple(remarks))
    return whole.note(f"It holds {len(entries)} layers: {listing([entry.name for entry in entries], 30)}.")


def _in_crs(frame: GeoDataFrame, crs: CRS) -> GeoDataFrame:
    shapes = shapely.transform(frame.geometry.to_numpy(), partial(converted, source=frame.crs, target=crs))
    return frame.set_geometry(shapes).set_crs(crs, allow_override=True)
