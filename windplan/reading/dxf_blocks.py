"""Open a drawing's blocks, to any depth, and place what they hold."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import compress, groupby
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from windplan.errors import InputError
from windplan.project.layer_tables import LayerTable
from windplan.reading.dxf_data import own_cells
from windplan.reading.dxf_entities import attribute_text, geometries, unescaped
from windplan.reading.features import Feature
from windplan.reading.file_sizes import check_counts
from windplan.reading.layer import Shape

_LABELS = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "VIEWPORT"}
# A block is the symbol of one site if the points, circles and blocks in it lie this near its insertion point, and a
# group of sites if some lie farther than turbines stand apart. In between it is a symbol, with a warning.
_SYMBOL_M = 50.0
_GROUP_M = 250.0
# A block of lines alone that reaches this far is a map or a frame, and no symbol.
_MAP_M = 2000.0
_DEGREE_M = 111_000.0
_MOST_DEPTH = 50


class Remark(NamedTuple):
    """Something on a CAD layer that is doubtful or not read. The subject is a kind of entity, or a block's name."""

    layer: str
    kind: Literal["unread", "reference", "map", "group", "mixed group", "wide symbol"]
    subject: str


@dataclass
class Drawn:
    """What some entities come to."""

    features: list[Feature] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    vertices: int = 0


class _Run(NamedTuple):
    """The geometries of neighbouring entities of one kind on one layer, in the coordinates of their block."""

    layer: str
    kind: str
    shapes: np.ndarray
    unread: int
    cells: dict[str, str]


class Opener:
    """Reads entities for one shape. The entities of a block are flattened once, however often it is inserted.

    `layers` are the CAD layers that will be kept, in lower case, or none for all.
    """

    def __init__(self, name: str, table: LayerTable, shape: Shape, layers: set[str]) -> None:
        self._name = name
        self._shape = shape
        self._layers = layers
        wanted = {column.casefold(): values for column, values in table.where.items()}
        self._wanted_blocks = {str(value) for value in wanted.get("block", ())}
        self._wants_inserts = "INSERT" in wanted.get("entity", ())
        self._contents: dict[str, list[Any]] = {}
        self._inserts: dict[str, int] = {}

    def draw(self, space: Any) -> Drawn:
        """Return all that a model space draws."""
        check_counts(self._name, features=self._count_inserts(space, ()))
        return self._draw(space, None, {})

    def _count_inserts(self, block: Any, within: tuple[str, ...]) -> int:
        """Count the inserts that a block comes to, before any is made: a few nested arrays can hold billions."""
        if block is None:
            return 0
        if block.name in within or len(within) > _MOST_DEPTH:
            raise InputError(f'{self._name}: its block "{block.name}" holds itself. Audit the drawing in CAD.')
        if block.name not in self._inserts:
            self._inserts[block.name] = sum(
                max(each.mcount, 1) * (1 + self._count_inserts(each.block(), (*within, block.name)))
                for each in block.query("INSERT")
            )
        return self._inserts[block.name]

    def _parts(self, block: Any) -> list[Any]:
        """Return a block's visible inserts, and the runs of other entities between them."""
        if block.name in self._contents:
            return self._contents[block.name]
        parts: list[Any] = []
        visible = (each for each in block if each.dxftype() not in _LABELS and not _attribute(each, "invisible", 0))
        for (layer, kind, cells), group in groupby(visible, _likeness):
            if kind == "INSERT":
                parts += group
                continue
            found = []
            for entity in group:
                with self._reading(entity):
                    found.append(geometries(entity, self._shape))
            shapes = np.array([shape for each in found for shape in each], dtype=object)
            parts.append(_Run(unescaped(layer), kind, shapes, unread=found.count([]), cells=cells))
        self._contents[block.name] = parts
        return parts

    @contextmanager
    def _reading(self, entity: Any) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # ezdxf lets errors of many kinds through on damaged files.
            raise InputError(f"{self._name}: its {entity} cannot be read: {error!s:.120}. Export it again.") from None

    def _draw(self, block: Any, matrix: Any, outer: dict[str, str]) -> Drawn:
        """Return a block's entities where `matrix` puts them. `outer` holds the cells of its insert."""
        drawn = Drawn()
        for part in self._parts(block):
            if isinstance(part, _Run):
                self._add_run(drawn, part, matrix, outer)
                continue
            with self._reading(part):
                cells = _insert_cells(part, outer)
                for insert in _copies(part):
                    self._add_insert(drawn, insert, matrix, cells)
        return drawn

    def _add_run(self, drawn: Drawn, run: _Run, matrix: Any, outer: dict[str, str]) -> None:
        layer = _layer_within(run.layer, outer)
        # The thousands of trees in a survey need not be drawn for the sake of its roads.
        if outer and self._shape != "points" and self._layers and layer.casefold() not in self._layers:
            return
        cells = outer | run.cells | {"layer": layer, "entity": run.kind}
        drawn.remarks += [Remark(layer, "unread", run.kind)] * run.unread
        self._extend(drawn, [Feature(cells, each) for each in _moved(run.shapes, matrix)])

    def _extend(self, drawn: Drawn, features: list[Feature]) -> None:
        drawn.features += features
        drawn.vertices += int(shapely.get_num_coordinates(_shapes(features)).sum())
        check_counts(self._name, features=len(drawn.features), vertices=drawn.vertices)

    def _add_insert(self, drawn: Drawn, insert: Any, matrix: Any, cells: dict[str, str]) -> None:
        block = insert.block()
        if block is not None and (block.block.is_xref or block.block.is_xref_overlay):
            drawn.remarks.append(Remark(cells["layer"], "reference", cells["block"]))
            return
        origin = _moved(shapely.Point(insert.ocs().to_wcs(insert.dxf.insert).xyz), matrix)
        inner_matrix = insert.matrix44() if matrix is None else insert.matrix44() @ matrix
        is_blank = block is None or not self._parts(block)
        inner = Drawn() if is_blank else self._draw(block, inner_matrix, cells)
        if self._shape == "points":
            verdict = self._verdict(inner.features, origin, cells["block"])
            is_point = verdict in ("symbol", "wide symbol")
            if verdict != "symbol":
                drawn.remarks.append(Remark(cells["layer"], verdict, cells["block"]))
        elif self._shape == "any" and self._wants_inserts:
            is_point = not any(each.cells["entity"] == "INSERT" for each in inner.features)
        else:
            is_point = self._shape == "any" and is_blank
        if is_point:
            drawn.features.append(Feature(cells, origin))
        else:
            self._extend(drawn, _clipped(inner.features, insert, inner_matrix))
            drawn.remarks += inner.remarks

    def _verdict(
        self, inside: list[Feature], origin: shapely.Point, name: str
    ) -> Literal["symbol", "wide symbol", "group", "mixed group", "map"]:
        """Tell whether a block is the symbol of one site, by what it holds."""
        if name in self._wanted_blocks:
            return "symbol"
        if any(each.cells["block"] in self._wanted_blocks for each in inside):
            return "group"
        shapes = _shapes(inside)
        is_mark = shapely.get_dimensions(shapes) == 0
        offsets = shapely.get_coordinates(shapes[is_mark] if is_mark.any() else shapes) - (origin.x, origin.y)
        reach = np.hypot(*offsets.T).max(initial=0)
        if not is_mark.any():
            return "map" if reach > _MAP_M else "symbol"
        is_in_degrees = max(abs(origin.x), abs(origin.y)) <= 180 and bool(origin.x % 1 or origin.y % 1)
        reach_m = reach * _DEGREE_M if is_in_degrees else reach
        if reach_m <= _GROUP_M:
            return "symbol" if reach_m <= _SYMBOL_M else "wide symbol"
        kinds = {(each.cells["entity"], each.cells["block"]) for each in compress(inside, is_mark)}
        return "group" if len(kinds) == 1 else "mixed group"


def _likeness(entity: Any) -> tuple[str, str, dict[str, str]]:
    return _attribute(entity, "layer", "0"), entity.dxftype(), own_cells(entity)


def _attribute(entity: Any, name: str, default: Any) -> Any:
    """Return an attribute that the entities of other programs may lack."""
    return entity.dxf.get(name, default) if entity.dxf.is_supported(name) else default


def _shapes(features: list[Feature]) -> np.ndarray:
    return np.array([each.geometry for each in features], dtype=object)


def _layer_within(layer: str, outer: dict[str, str]) -> str:
    """Within a block, layer 0 stands for the layer that the block is inserted on."""
    return outer.get("layer", layer) if layer == "0" else layer


def _copies(insert: Any) -> Iterable[Any]:
    """Return the inserts of an array. A row with no spacing is drawn once, however long it claims to be."""
    if not insert.dxf.row_spacing:
        insert.dxf.row_count = 1
    if not insert.dxf.column_spacing:
        insert.dxf.column_count = 1
    return insert.multi_insert() if insert.mcount > 1 else [insert]


def _insert_cells(insert: Any, outer: dict[str, str]) -> dict[str, str]:
    """Add a block's name and attributes. A dynamic block that was stretched goes by the name of its original."""
    from ezdxf.dynblkhelper import get_dynamic_block_definition

    block = insert.block()
    constants = [] if block is None else [each for each in block.attdefs() if each.is_const]
    values = {unescaped(each.dxf.tag): attribute_text(each) for each in (*constants, *insert.attribs)}
    original = get_dynamic_block_definition(insert)
    name = unescaped(insert.dxf.name if original is None else original.name)
    layer = _layer_within(unescaped(insert.dxf.layer), outer)
    return outer | values | {"layer": layer, "entity": "INSERT", "block": name}


def _moved(geometry: Any, matrix: Any) -> Any:
    if matrix is None:
        return geometry
    rows = np.array(list(matrix.rows()))
    return shapely.transform(geometry, lambda xyz: np.nan_to_num(xyz) @ rows[:3, :3] + rows[3, :3], include_z=True)


def _clipped(features: list[Feature], insert: Any, matrix: Any) -> list[Feature]:
    """Keep what shows through a block's clipping frame (XCLIP), if it has one."""
    from ezdxf.xclip import XClip

    clip = XClip(insert)
    if not (clip.has_clipping_path and clip.is_clipping_enabled):
        return features
    outline = clip.get_block_clipping_path()
    corners = [(vertex.x, vertex.y, 0) for vertex in outline.inner_polygon()]
    frame = shapely.make_valid(_moved(shapely.Polygon(corners), matrix))
    cut = shapely.difference if outline.is_inverted_clip else shapely.intersection
    parts = [Feature(each.cells, cut(shapely.make_valid(each.geometry), frame)) for each in features]
    return [each for each in parts if not shapely.is_empty(each.geometry)]
