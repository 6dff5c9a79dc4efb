"""A DXF drawing, in the coordinates and the units of a projected CRS."""

from __future__ import annotations

import io
import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from windplan.errors import InputError
from windplan.exports.columns import records
from windplan.exports.crs import crs_title
from windplan.exports.groups import Group, feature_groups
from windplan.reading.dxf_data import APPLICATION, extended_data
from windplan.results.standing import stands

if TYPE_CHECKING:
    from ezdxf.document import Drawing
    from geopandas import GeoDataFrame


Place = tuple[int, int]
"""A position, rounded to the height of a label."""


class Units(NamedTuple):
    """A unit of length, with its number in the header variable $INSUNITS."""

    name: str
    code: int
    metres: float


_UNITS = (Units("metres", 6, 1.0), Units("feet", 2, 0.3048), Units("US survey feet", 21, 1200 / 3937))
_UNITLESS = 0
_TEXT_HEIGHT_M = 30.0
_CIRCLE_WITH_CROSS = 34
_BOTTOM_LEFT = 7
_BOTTOM_CENTRE = 8
_TIE_LINETYPE = "NORMALLY_OPEN"
_CABLE_LABELS = "CABLE_LABELS"
_CARRIED_COLUMNS = ("from", "to", "feeder", "cable", "turbines", "circuits", "length_m", "existing")
_OWN_COLUMNS = {"roads": ("kind", "length_m", "cost", "max_grade_pct"), "contours": ("level_dba",)}


def drawing_units(crs: CRS) -> Units:
    """Return the units of a CRS, or refuse it if they are angles."""
    axis = crs.axis_info[0]
    if not crs.is_projected:
        raise InputError(
            f"DXF needs a projected CRS, and the unit of {crs_title(crs)} is the {axis.unit_name}. "
            "Choose another export CRS, such as the farm's UTM zone."
        )
    own = Units(axis.unit_name, _UNITLESS, axis.unit_conversion_factor)
    return next((units for units in _UNITS if math.isclose(own.metres, units.metres, rel_tol=1e-8)), own)


def dxf(frames: Mapping[str, GeoDataFrame], name: str, crs: CRS) -> str:
    """Return a drawing of frames that are in `crs`, with a layer for each group of features."""
    from ezdxf.filemanagement import new

    units = drawing_units(crs)
    height = _TEXT_HEIGHT_M / units.metres
    drawing = new("R2010", units=units.code)
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _CIRCLE_WITH_CROSS, height
    drawing.header.custom_vars.append("CRS", _inert(crs_title(crs)))
    drawing.layers.add("LABELS")
    drawing.layers.add("NOTES")
    drawing.appids.add(APPLICATION)
    labels_at: Counter[Place] = Counter()
    for group in feature_groups(frames):
        _draw(drawing, group, height, labels_at)

    xy = np.vstack([shapely.get_coordinates(features.geometry) for features in frames.values()])
    low, high = xy.min(axis=0), xy.max(axis=0)
    for line, note in enumerate((name, f"CRS: {crs_title(crs)}", f"Units: {units.name}")):
        _write(drawing, "NOTES", note, (low[0], low[1] - (4 + 2 * line) * height), height)
    drawing.set_modelspace_vport(float((high - low).max() + 20 * height), ((low + high) / 2).tolist())
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue()


def _draw(drawing: Drawing, group: Group, height: float, labels_at: Counter[Place]) -> None:
    layer, space = group.name.upper().replace(" ", "_"), drawing.modelspace()
    entry = drawing.layers.add(layer, true_color=int(group.rgb, 16))
    if group.name == "ties":
        dash, gap = height, height / 2
        drawing.linetypes.add(_TIE_LINETYPE, [dash + gap, dash, -gap], description="Normally open")
        entry.dxf.linetype = _TIE_LINETYPE
    carried = _OWN_COLUMNS.get(group.name, _CARRIED_COLUMNS)
    for cells, shape in zip(records(group.features), group.features.geometry, strict=True):
        xy = shapely.get_coordinates(shape).tolist()
        if shape.geom_type != "Point":
            line = space.add_lwpolyline(xy, format="xy", dxfattribs={"layer": layer})
            line.set_xdata(APPLICATION, extended_data({title: cells.get(title) for title in carried}))
            _label_cable(drawing, shape, cells, height / 2, labels_at)
            continue
        space.add_point(xy[0], dxfattribs={"layer": layer})
        labels = "LABELS" if group.name in ("turbines", "substations") else f"{layer}_LABELS"
        if labels not in drawing.layers:
            drawing.layers.add(labels, true_color=int(group.rgb, 16))
        level = f": {cells['level_dba']:.1f} dB(A)" if group.name == "receptors" and cells["level_dba"] else ""
        _write(drawing, labels, f"{cells['id']}{level}", (shape.x + height, shape.y + height), height)


def _label_cable(
    drawing: Drawing, line: shapely.Geometry, cells: Mapping[str, Any], height: float, labels_at: Counter[Place]
) -> None:
    """Write a cable's feeder and size along its longest straight, the right way up. Labels in one trench stack."""
    text = ": ".join(str(cells[title]) for title in ("feeder", "cable") if cells.get(title))
    if not text:
        return
    if stands(cells):
        text += ", existing"
    if _CABLE_LABELS not in drawing.layers:
        drawing.layers.add(_CABLE_LABELS)
    xy = shapely.get_coordinates(line)
    steps = np.diff(xy, axis=0)
    longest = np.hypot(*steps.T).argmax()
    angle = (math.atan2(steps[longest, 1], steps[longest, 0]) + math.pi / 2) % math.pi - math.pi / 2
    middle = xy[longest] + steps[longest] / 2
    place = round(middle[0] / height), round(middle[1] / height)
    above = middle + np.array([-math.sin(angle), math.cos(angle)]) * height * (0.5 + 1.5 * labels_at[place])
    labels_at[place] += 1
    placing = {"insert": above.tolist(), "rotation": math.degrees(angle), "attachment_point": _BOTTOM_CENTRE}
    drawing.modelspace().add_mtext(_inert(text), dxfattribs={"layer": _CABLE_LABELS, "char_height": height, **placing})


def _write(drawing: Drawing, layer: str, text: str, at: tuple[float, float], height: float) -> None:
    placing = {"layer": layer, "insert": at, "char_height": height, "attachment_point": _BOTTOM_LEFT}
    drawing.modelspace().add_mtext(_inert(text), dxfattribs=placing)


def _inert(text: str) -> str:
    """Return one line of MTEXT in which no control code is left."""
    line = re.sub("[\x00-\x1f\x7f\x85\u2028\u2029]", " ", text)
    # "^ " is DXF's own caret. Readers disagree on how to escape %%d, %<field>% and \U+00B0, so a space breaks them.
    line = re.sub(r"\^|%(?=[%<])|\\(?=[UuMm]\+)", r"\g<0> ", line)
    line = re.sub(r"[\\{}]", r"\\\g<0>", line)
    # GDAL reads text by the header's code page even where DXF prescribes UTF-8, but knows \U+ in MTEXT.
    return re.sub("[\x80-\uffff]", lambda match: f"\\U+{ord(match[0]):04X}", line)
