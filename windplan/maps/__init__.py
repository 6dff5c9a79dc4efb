"""Plans as self-contained folium maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    import folium

    from windplan.results.figures import Figure
    from windplan.results.tables import PlanTables

__all__ = ["comparison_map", "plan_map"]


def plan_map(plan: PlanTables, *, basemap: str | None = None) -> folium.Map:
    """Return a plan as a map that needs no network.

    `basemap` is "none", "topographic", "satellite", an xyzservices name or a URL template. Without it the plan's
    setting `map.basemap` holds, and without that "none".
    """
    from windplan.maps.content import basemaps_content, centre_of, layers_content, plan_content, proof_content
    from windplan.maps.diagram import diagram_svg
    from windplan.maps.ground import ground_content, overlay_content
    from windplan.maps.page import OfflineMap, View

    lon, lat = centre_of(plan)
    content = {
        "basemaps": basemaps_content(plan, basemap),
        "layers": layers_content(plan.layers, lon),
        "overlays": [overlay_content(overlay, lon) for overlay in plan.overlays],
        "ground": ground_content(plan.summary),
        "plan": plan_content(plan, lon),
        "proof": proof_content(plan),
        "diagram": diagram_svg(plan) if "feeders" in plan.summary else None,
    }
    page = OfflineMap(lat, lon, title=plan.summary.get("name") or "Wind farm plan")
    page.add_child(View("showPlan", content))
    return page


def comparison_map(
    plans: Mapping[str, PlanTables], figures: Sequence[Figure], *, basemap: str | None = None
) -> folium.Map:
    """Return a page that shows any two of the plans, side by side or as a difference, above the figures of all.

    `basemap` is as in `plan_map`; without it the first plan's setting holds.
    """
    from windplan.maps.comparison import ASSETS, comparison_content
    from windplan.maps.content import basemaps_content, centre_of
    from windplan.maps.page import OfflineMap, View

    first = next(iter(plans.values()))
    lon, lat = centre_of(first)
    content = {"basemaps": basemaps_content(first, basemap), **comparison_content(plans, figures, lon)}
    page = OfflineMap(lat, lon, title=content["title"])
    page.add_child(View("showComparison", content, assets=ASSETS))
    return page
