"""Overpass queries for all that an extract of the same ground would give."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from windplan.reading.osm_files import Box
from windplan.reading.osm_tags import Sought

_DEGREE_M = 111_320.0
_STRIP_LENGTH_DEG = 1.0
_STRIP_WIDTH_DEG = 0.0001


def queries(tags: Sought, boxes: Sequence[Box], *, enclosing: bool, most_m2: float) -> Iterator[str]:
    """Yield one query, without its settings, for each part of the boxes of at most `most_m2`.

    A server selects what has a node or an edge in a box, so an area round the whole box needs `enclosing`. `is_in`
    finds the closed ways round a point, but only those relations that have a name. The others are found by their
    outline, which must cross a thin strip that leads away from the box.
    """
    filters = [f"[{key!r}]" for key, values in tags.items() if values is True]
    filters += [f"[{key!r}={value!r}]" for key, values in tags.items() if values is not True for value in values]
    for box in boxes:
        for number, part in enumerate(_parts(box, math.sqrt(most_m2))):
            start = ""
            places = [(kind, _poly(part)) for kind in ("node", "way", "relation")]
            if enclosing and number == 0:
                west, south, east, north = box
                lon, lat = (west + east) / 2, (south + north) / 2
                strip = _poly((lon, north, lon + _STRIP_WIDTH_DEG, min(north + _STRIP_LENGTH_DEG, 90)))
                start = f"is_in({lat:.6f},{lon:.6f})->.a;"
                places += product(("way", "relation"), ("(pivot.a)", strip))
            selection = "".join(f"{kind}{tag}{place};" for tag in filters for kind, place in places)
            yield f"{start}({selection});(._;>;);out;"


def _parts(box: Box, side_m: float) -> Iterator[Box]:
    west, south, east, north = box
    width_m = (east - west) * _DEGREE_M * math.cos(math.radians((south + north) / 2))
    lons = np.linspace(west, east, math.ceil(width_m / side_m) + 1)
    lats = np.linspace(south, north, math.ceil((north - south) * _DEGREE_M / side_m) + 1)
    for (left, right), (bottom, top) in product(pairwise(lons), pairwise(lats)):
        yield left, bottom, right, top


def _poly(box: Box) -> str:
    west, south, east, north = box
    corners = [(south, west), (north, west), (north, east), (south, east), (south, west)]
    return "(poly:'" + " ".join(f"{lat:.6f} {lon:.6f}" for lat, lon in corners) + "')"
