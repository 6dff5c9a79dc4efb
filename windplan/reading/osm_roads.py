"""What a trench beside each class of OpenStreetMap road costs, where the project sets no factor."""

from __future__ import annotations

import numpy as np

from pcst.compiled import FloatArray
from windplan.reading.layer import Layer, as_text

USUAL_FACTOR = 0.6
MOTORWAYS = ("motorway", "motorway_link")

# Planning assumptions. A track gives access and a soft verge; the busier a road, the more of that saving goes on
# traffic control, other services and making good.
ROAD_FACTORS = {
    "track": 0.6,
    "service": 0.7,
    "unclassified": 0.7,
    "road": 0.7,
    "tertiary": 0.8,
    "tertiary_link": 0.8,
    "secondary": 0.9,
    "secondary_link": 0.9,
    "residential": 0.9,
    "living_street": 0.9,
    "primary": 1.0,
    "primary_link": 1.0,
}
# These are corridors only where `where` names them: too narrow for a trencher, or too busy.
_NAMED_ROAD_FACTORS = {
    **dict.fromkeys(("path", "footway", "cycleway", "bridleway"), 0.9),
    **dict.fromkeys(("trunk", "trunk_link", "pedestrian", "steps"), 1.2),
}


def default_factors(layer: Layer) -> FloatArray:
    """Return each corridor's factor: by road class in an OpenStreetMap layer, and otherwise the usual one."""
    if not layer.is_osm or "highway" not in layer.frame:
        return np.full(len(layer.frame), USUAL_FACTOR)
    factors = ROAD_FACTORS | _NAMED_ROAD_FACTORS
    return np.array([factors.get(road, USUAL_FACTOR) for road in as_text(layer.frame["highway"])], dtype=float)
