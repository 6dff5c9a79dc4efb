"""Read turbine positions from a windIO wind farm."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import shapely
import yaml
from geopandas import GeoDataFrame

from windplan.project.validation import suggest
from windplan.reading.file_sizes import check_size
from windplan.reading.layer import Layer
from windplan.reading.tables.grid import Request, check_extent
from windplan.reading.tables.systems import stated_crs
from windplan.reading.text import decode_text
from windplan.wording import listing

MOST_YAML_BYTES = 5_000_000
_MOST_FARMS = 1000
_MOST_DEPTH = 50


@dataclass(frozen=True)
class _Layout:
    farm: str
    xy: list[tuple[float, float]]
    ids: list[str]
    types: list[str]
    crs: str


def read_windio(data: bytes, request: Request) -> Layer:
    """Read the turbines of every farm in a file, or the substations where those are asked for."""
    check_size(request.name, len(data), MOST_YAML_BYTES)
    document = load_yaml(decode_text(data, request.table.encoding, request.name)[0], request)
    if isinstance(document, dict):
        document = document.get("wind_farm", document)
    layouts: list[_Layout] = []
    for farm in _listed(document)[: _MOST_FARMS + 1]:
        for part in _parts(farm, request):
            layouts.append(_layout(part, _text(farm.get("name")), request))
            check_extent(sum(len(layout.xy) for layout in layouts), 1, request)
    if not layouts or max(len(layouts), len(_listed(document))) > _MOST_FARMS:
        what = "electrical_substations" if request.key == "substations" else "layouts"
        raise request.error(
            f"it is no windIO wind farm with coordinates under {what}, or holds over {_MOST_FARMS:,} farms. "
            "!include is not followed, so name the file that holds the coordinates."
        )
    texts = {layout.crs for layout in layouts}
    if len(texts) > 1:
        raise request.error("its farms state different coordinate systems. Give them all in one.")
    crs = stated_crs(layouts[0].crs) if layouts[0].crs else None
    if layouts[0].crs and crs is None and not request.table.crs:
        raise request.error(f'"{layouts[0].crs[:80]}" is not a CRS that windplan takes. Set crs under [{request.key}].')
    columns = {
        "id": [name for layout in layouts for name in layout.ids],
        "farm": [layout.farm for layout in layouts for _ in layout.xy],
        "turbine_type": [name for layout in layouts for name in layout.types],
    }
    points = shapely.points([xy for layout in layouts for xy in layout.xy])
    frame = GeoDataFrame({title: cells for title, cells in columns.items() if any(cells)}, geometry=points, crs=crs)
    note = f"windIO, with {listing([len(layout.xy) for layout in layouts])} positions."
    return Layer(request.name, frame.set_axis(range(1, len(frame) + 1)), notes=(note,))


def load_yaml(text: str, request: Request) -> Any:
    """Load YAML as plain text, lists and tables: no tag is acted on, and an alias is shared rather than copied."""
    text = text.rstrip("\x1a\0")
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _MOST_DEPTH:
                raise yaml.YAMLError("it is nested too deeply")
        return yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" in line {mark.line + 1}" if mark else ""
        raise request.error(f"it is not valid YAML{where}: {getattr(error, 'problem', error)}. Correct it.") from None


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _text(value: Any) -> str:
    return value.strip() if isinstance(value, str) else ""


def _parts(farm: Any, request: Request) -> list[Any]:
    """Return a farm's substations or its one layout. Its layouts are alternatives, which `layer` chooses among."""
    if not isinstance(farm, dict):
        raise request.error("it is no windIO wind farm. !include is not followed, so name the file with the layouts.")
    if request.key == "substations":
        found = _listed(farm.get("electrical_substations"))[:100]
        return [each.get("electrical_substation", each) if isinstance(each, dict) else each for each in found]
    layouts = farm.get("layouts", farm if "coordinates" in farm else None)
    if not isinstance(layouts, dict) or "coordinates" in layouts:
        layouts = {str(number): layout for number, layout in enumerate(_listed(layouts), start=1)}
    if (wanted := request.table.layer) is not None:
        if wanted not in layouts:
            raise request.error(f'there is no layout "{wanted}". {suggest(wanted, layouts, "layouts")}')
        return [layouts[wanted]]
    if len(layouts) > 1:
        names = listing([f'"{name}"' for name in layouts], 10)
        raise request.error(f"a farm has the layouts {names}. Choose one with `layer` under [{request.key}].")
    return list(layouts.values())


def _layout(part: Any, farm: str, request: Request) -> _Layout:
    coordinates = part.get("coordinates") if isinstance(part, dict) else None
    if not isinstance(coordinates, dict):
        raise request.error("a layout has no coordinates. !include is not followed, so name the file that holds them.")
    x, y = ([_number(value, axis, request) for value in _listed(coordinates.get(axis))] for axis in "xy")
    ids, types = (
        [_text(value) for value in _listed(part.get(key))] for key in ("turbine_identifiers", "turbine_types")
    )
    if not x or len(x) != len(y) or len(ids) not in (0, len(x)):
        raise request.error(
            f"a layout has {len(x)} x, {len(y)} y and {len(ids)} identifiers. Give each turbine one of each."
        )
    blank = [""] * len(x)
    return _Layout(
        farm,
        list(zip(x, y, strict=True)),
        ids or blank,
        types if len(types) == len(x) else blank,
        _text(coordinates.get("crs")),
    )


def _number(value: Any, axis: str, request: Request) -> float:
    try:
        number = float(_text(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise request.error(f'{axis} holds "{_text(value)[:40]}", which is no number. Write it as in 650.5.')
    return number
