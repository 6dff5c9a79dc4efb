"""What the comparison page shows, as values that JSON can hold."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from windplan.maps.content import layers_content, plan_content
from windplan.maps.ground import ground_content, overlay_content
from windplan.results.figures import star_note

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from geopandas import GeoDataFrame

    from windplan.results.figures import Figure
    from windplan.results.tables import PlanTables

ASSETS = ("comparison.html", "comparison.css", "overlap.js", "difference.js", "figures.js", "comparison.js")


def comparison_content(plans: Mapping[str, PlanTables], figures: Sequence[Figure], centre_lon: float) -> dict[str, Any]:
    """Return the layouts and their figures. Each input layer is held once, and layouts name theirs by index."""
    indices: dict[str, int] = {}
    layouts = []
    for name, plan in plans.items():
        pictures = [json.dumps(overlay_content(overlay, centre_lon)) for overlay in plan.overlays]
        own = [indices.setdefault(layer, len(indices)) for layer in pictures + _layers_as_json(plan.layers, centre_lon)]
        layouts.append({"name": name, "layers": own, **plan_content(plan, centre_lon)})
    farms = {plan.summary.get("name") for plan in plans.values()}
    return {
        "title": (farms.pop() if len(farms) == 1 else None) or "Wind farm layouts",
        "layers": [json.loads(layer) for layer in indices],
        "ground": ground_content(*(plan.summary for plan in plans.values())),
        "layouts": layouts,
        "figures": [figure._asdict() for figure in figures if figure.section != "hidden"],
        "starNote": star_note(plans),
    }


def _layers_as_json(layers: GeoDataFrame, centre_lon: float) -> list[str]:
    if layers.empty:
        return []
    groups = layers.groupby(["layer", "role"], sort=False, dropna=False)
    return [json.dumps(layers_content(shapes, centre_lon)) for _, shapes in groups]
