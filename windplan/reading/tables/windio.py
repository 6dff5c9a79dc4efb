"""Read a layer from a windIO file: the part of it that the layer's role asks for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from geopandas import GeoDataFrame
from pyproj import CRS

from windplan.errors import InputError
from windplan.project.yaml_nodes import Node, load_yaml
from windplan.reading.layer import Layer
from windplan.reading.tables.grid import Request
from windplan.reading.tables.systems import stated_crs
from windplan.reading.tables.windio_cables import USUAL_NUMBERING, cables
from windplan.reading.tables.windio_parts import Part, boundaries, exclusions, farm_crs, substations, turbines
from windplan.reading.text import decode_text

_PARTS: dict[str, Callable[[Node, Request], Part]] = {
    "turbines": turbines,
    "substations": substations,
    "boundaries": boundaries,
    "exclusions": exclusions,
    "cables": cables,
}
_PART_OF_ROLE = {
    "substations": "substations",
    "boundary": "boundaries",
    "zones": "boundaries",
    "exclusions": "exclusions",
    "layouts": "cables",
    "corridors": "cables",
    "crossings": "cables",
}


def open_yaml(path: Path, encoding: str | None = None) -> Node:
    """Open a YAML file in whatever encoding it was saved."""
    return load_yaml(path, lambda data, name: decode_text(data, encoding, name)[0])


def read_windio(path: Path, request: Request) -> Layer:
    """Read the part that `layer` names, or else that of the role. Any other `layer` chooses among the layouts."""
    system = open_yaml(path, request.table.encoding)
    if request.table.layer in _PARTS:
        name = request.table.layer
        request = replace(request, table=request.table.model_copy(update={"layer": None}))
    else:
        name = _usual_part(system, request)
    if name == "cables":
        part = cables(system, request, is_numbered_as_usual=path.read_bytes().startswith(USUAL_NUMBERING.encode()))
    else:
        part = _PARTS[name](system, request)
    if request.key == "sites" and request.setting("within") is None:
        _warn_of_unread_site(system, request)
    columns = {title: cells for title, cells in part.columns.items() if any(cells)}
    frame = GeoDataFrame(columns, geometry=list(part.shapes), crs=_crs(system, part, request))
    return Layer(
        request.name,
        frame.set_axis(range(1, len(frame) + 1)),
        warnings=tuple(f"{request.name}: {warning}" for warning in request.warnings),
        notes=(f"windIO: its {name} are read, {len(frame)} in all.",),
    )


def _usual_part(system: Node, request: Request) -> str:
    if request.key == "exclusions" and request.setting("buffer_m") and "exclusions" not in system.within("site"):
        # A neighbouring farm, to be kept at a distance.
        return "turbines"
    if request.key == "inspect" and "boundaries" in system.within("site") and "wind_farm" not in system:
        return "boundaries"
    if request.setting("within") is not None:
        return "boundaries"
    return _PART_OF_ROLE.get(request.key, "turbines")


def _warn_of_unread_site(system: Node, request: Request) -> None:
    """A project takes the areas of the file that holds its sites, so say where they cannot be reached."""
    try:
        site = system.within("site")
        site.within("boundaries")
        site.within("exclusions")
    except InputError as error:
        request.warnings.append(f"its boundary and exclusions are not used. {error}")


def _crs(system: Node, part: Part, request: Request) -> CRS | None:
    """Return the CRS that a part states, or else that of the turbines: all of a system is in one."""
    texts = part.crs_texts - {""} or farm_crs(system)
    found = [stated_crs(text) for text in sorted(texts)]
    if request.table.crs and None in found:
        return None
    if None in found:
        text = sorted(texts)[found.index(None)]
        raise request.error(f'"{text[:80]}" is not a CRS that windplan takes. Set crs under [{request.key}].')
    if any(crs != found[0] for crs in found):
        raise request.error("its parts state different coordinate systems. Give them all in one.")
    return found[0] if found else None
