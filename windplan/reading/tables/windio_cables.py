"""The collection array of a windIO wind farm, as straight lines."""

from __future__ import annotations

import numpy as np
import shapely

from pcst.compiled import FloatArray
from windplan.project.yaml_nodes import Node
from windplan.reading.tables.grid import Request
from windplan.reading.tables.windio_parts import Part, chosen_layout, farms, substation_positions

USUAL_NUMBERING = "# Edges number the turbines from 0, and the substations up to -1."
"""A first line by which a file settles what the schema leaves open."""


def cables(system: Node, request: Request, *, is_numbered_as_usual: bool = False) -> Part:
    """Return a line for each edge of every farm, with the name of its type in the column `cable`."""
    part = Part()
    for farm in farms(system):
        array = farm["electrical_collection_array"]
        layout = chosen_layout(farm, request)
        if not array["edges"] or layout is None:
            continue
        edges = [[cell.text for cell in edge.listed()[:4]] for edge in array["edges"].listed()]
        if any(len(edge) not in (2, 3) for edge in edges):
            raise array.error("an edge of electrical_collection_array is malformed. Write each as [from, to, cable].")
        turbine_xy = part.positions(layout["coordinates"])
        ids = [name.text for name in layout["turbine_identifiers"].listed()]
        numberings = _numberings(turbine_xy, substation_positions(farm, part), ids)
        if is_numbered_as_usual:
            numberings = dict([next(iter(numberings.items()))])
        lines = _lines(array, [edge[:2] for edge in edges], numberings, request)
        part.add(list(lines), request, cable=_type_names(array, ["".join(edge[2:]) for edge in edges]))
    if not part.shapes:
        raise request.error("it has no edges under electrical_collection_array. Name the wind farm that has them.")
    return part


def _numberings(turbine_xy: FloatArray, substation_xy: FloatArray, ids: list[str]) -> dict[str, dict[str, FloatArray]]:
    """Return the ways in which tools number the nodes, since windIO's schema does not say. The usual one is first."""

    def counted(xy: FloatArray, first: int) -> dict[str, FloatArray]:
        return {str(number): position for number, position in enumerate(xy, start=first)}

    turbines = counted(turbine_xy, 0)
    up_to_minus_one = counted(substation_xy, -len(substation_xy))
    down_from_minus_one = counted(substation_xy[::-1], -len(substation_xy))
    return {
        "turbines from 0, and the last substation as -1": turbines | up_to_minus_one,
        "turbines from 0, and the first substation as -1": turbines | down_from_minus_one,
        "turbines from 0, and then the substations": counted(np.vstack([turbine_xy, substation_xy]), 0),
        "substations from 0, and then the turbines": counted(np.vstack([substation_xy, turbine_xy]), 0),
        "turbines by their identifiers": dict(zip(ids, turbine_xy, strict=False)) | up_to_minus_one,
    }


def _lines(
    array: Node, ends: list[list[str]], numberings: dict[str, dict[str, FloatArray]], request: Request
) -> np.ndarray:
    """Return the edges under the numbering that has all their nodes. Of several, take the one with the least cable."""
    nodes = {node for pair in ends for node in pair}
    fitting = {
        name: shapely.linestrings([[places[start], places[end]] for start, end in ends])
        for name, places in numberings.items()
        if nodes <= places.keys()
    }
    if not fitting:
        unknown = min(nodes - next(iter(numberings.values())).keys())
        raise array.error(
            f'an edge ends at "{unknown[:40]}", which is no turbine or substation. '
            "Number the turbines from 0, and the substations up to -1."
        )
    name = min(fitting, key=lambda each: shapely.length(fitting[each]).sum())
    if not all(shapely.equals_exact(lines, fitting[name]).all() for lines in fitting.values()):
        request.warnings.append(f"its edges can be read in several ways. The shortest is taken: {name}.")
    return fitting[name]


def _type_names(array: Node, types: list[str]) -> list[str]:
    """Return the edges' types, which are either entries of `cable_type` or places in that list."""
    names = [name.text for name in array["cables"]["cable_type"].listed()]
    used = set(types) - {""}
    if not names or used <= set(names):
        return types
    by_place = {str(place): name for place, name in enumerate(names)}
    if unknown := used - by_place.keys():
        raise array.error(f'an edge has the cable "{min(unknown)[:40]}", which cable_type lacks. Add it there.')
    return [by_place.get(place, "") for place in types]
