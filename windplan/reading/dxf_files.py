"""Read the model space of a DXF drawing as CAD draws it. Nothing that a drawing refers to is loaded."""

from __future__ import annotations

import codecs
import logging
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.dxf_blocks import Drawn, Opener
from windplan.reading.dxf_entities import unescaped
from windplan.reading.features import layer_of
from windplan.reading.layer import Layer, Shape
from windplan.reading.staging import prj_crs
from windplan.wording import listing

_NAME_BLOCK = 'name the block of one site, as in where = { block = "WTG" }'


def read_dxf(path: Path, name: str, table: LayerTable, shape: Shape) -> Layer:
    """Return a drawing's entities, and those in its blocks. Where points are sought, a symbol is one point."""
    drawing, is_in_own_encoding = _drawing(path, name, table.encoding)
    chosen = _chosen_layers(drawing, table)
    drawn = Opener(name, table, shape, chosen).draw(drawing.modelspace())
    layer = layer_of(name, drawn.features, None if table.crs else prj_crs(path))
    if table.encoding and is_in_own_encoding:
        layer = layer.warn("`encoding` has no effect on a binary DXF, or on one that needs repair. Remove it.")
    blocks = "A symbol is one point" if shape == "points" else "Blocks are read as they are drawn"
    layer = layer.note(f"Read as DXF. {blocks}, and labels are left out.")
    return _with_remarks(layer, drawn, _hidden_layers(drawing), chosen)


def _drawing(path: Path, name: str, encoding: str | None) -> tuple[Any, bool]:
    """Return a drawing, and whether `encoding` could not be put in place of its own."""
    import ezdxf
    from ezdxf import recover
    from ezdxf.filemanagement import readfile
    from ezdxf.lldxf.validator import is_binary_dxf_file

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    if encoding:
        try:
            codecs.lookup(encoding)
        except LookupError:
            raise InputError(f'{name}: "{encoding}" is not a known encoding. Write it as in "cp1252".') from None
    try:
        # The strict reader refuses a file that was cut short. The other is for sloppy but whole files.
        try:
            return readfile(path, encoding=encoding), is_binary_dxf_file(str(path))
        except (ezdxf.DXFError, OSError):
            with path.open("rb") as file:
                file.seek(max(0, path.stat().st_size - 64))
                if b"EOF" not in file.read():
                    raise
            drawing = recover.readfile(path)[0]
    except Exception as error:  # ezdxf lets errors of many kinds through on damaged files.
        raise InputError(f"{name} cannot be read as DXF: {error!s:.120}. Export it again.") from None
    own = drawing.output_encoding
    return drawing, codecs.lookup(encoding or own) != codecs.lookup(own)


def _chosen_layers(drawing: Any, table: LayerTable) -> set[str]:
    """Return the CAD layers that a table keeps, in lower case, or none if it may keep any."""
    known = {unescaped(each.dxf.name).casefold() for each in drawing.layers}
    known |= {unescaped(each.dxf.layer).casefold() for each in drawing.modelspace() if each.dxf.is_supported("layer")}
    # `layer` may also name the drawing itself, within a folder.
    named = {str(each).casefold() for each in table.where.get("layer", [table.layer])}
    return named if named <= known else set()


def _hidden_layers(drawing: Any) -> set[str]:
    return {unescaped(each.dxf.name).casefold() for each in drawing.layers if each.is_off() or each.is_frozen()}


def _with_remarks(layer: Layer, drawn: Drawn, hidden: set[str], chosen: set[str]) -> Layer:
    """Say what is doubtful or missing on the CAD layers that the table takes."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for cad_layer, kind, subject in drawn.remarks:
        if not chosen or cad_layer.casefold() in chosen or kind == "reference":
            found[kind][subject] += 1
    names = {kind: listing([f'"{subject}"' for subject in subjects]) for kind, subjects in found.items()}
    if "unread" in found:
        counts = listing([f"{count} {kind}" for kind, count in found["unread"].items()])
        layer = layer.warn(f"some entities are not read: {counts}. If they matter, explode them in CAD.")
    if "reference" in found:
        layer = layer.warn(f"other drawings are not loaded: {names['reference']}. If they matter, bind them in CAD.")
    if "group" in found:
        layer = layer.note(f"These blocks are groups, and what they hold is read: {names['group']}.")
    if "mixed group" in found:
        layer = layer.warn(
            f"each block, point and circle in {names['mixed group']} is a site. If only some are, {_NAME_BLOCK}."
        )
    if "map" in found:
        layer = layer.warn(f"{names['map']}: a block of lines that reach so far is no site. If it is, {_NAME_BLOCK}.")
    if "wide symbol" in found:
        layer = layer.warn(
            f"each {names['wide symbol']} is read as one site, though it holds points, circles or blocks away from its "
            f"insertion point. If those are the sites, {_NAME_BLOCK}, or explode it in CAD."
        )
    used = dict.fromkeys(each.cells["layer"] for each in drawn.features)
    if not chosen and (unseen := [f'"{name}"' for name in used if name.casefold() in hidden]):
        layer = layer.warn(f"layers that are off or frozen are read too: {listing(unseen)}. Choose with `layer`.")
    return layer


def without_rotor_circles(layer: Layer) -> Layer:
    """Drop each circle that is drawn round a point, a block or an earlier circle."""
    is_circle = (layer.frame["entity"] == "CIRCLE").to_numpy()
    order = np.argsort(is_circle, kind="stable")
    points = layer.frame.geometry.to_numpy()[order]
    near = 1e-7 if np.abs(shapely.get_coordinates(points)).max(initial=0) <= 360 else 0.05
    tree = shapely.STRtree(points)
    keep = np.ones(len(order), dtype=bool)
    for position, point in enumerate(points):
        if keep[order[position]]:
            around = tree.query(point, predicate="dwithin", distance=near)
            later = order[around[around > position]]
            keep[later[is_circle[later]]] = False
    return layer if keep.all() else layer.subset(keep).note("Circles round another site are no sites of their own.")
