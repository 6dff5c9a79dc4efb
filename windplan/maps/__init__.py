"""Plans as self-contained folium maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import folium

    from windplan.plans.plan import Plan

__all__ = ["plan_map"]


def plan_map(plan: Plan, *, basemap: str | None = None) -> folium.Map:
    """Return a plan as a map that needs no network.

    `basemap` is "none", "topographic", "satellite", an xyzservices name or a URL template. Without it the plan's
    setting `map.basemap` holds, and without that "none".
    """
    from windplan.maps.basemaps import basemap_choices
    from windplan.maps.content import centre_of, layers_content, plan_content
    from windplan.maps.page import OfflineMap, View

    if basemap is None:
        basemap = plan.summary.get("settings", {}).get("map", {}).get("basemap", "none")
    lon, lat = centre_of(plan)
    content = {
        "basemaps": basemap_choices(basemap),
        "layers": layers_content(plan.layers, lon),
        "plan": plan_content(plan, lon),
    }
    page = OfflineMap(lat, lon, title=plan.summary.get("name") or "Wind farm plan")
    page.add_child(View("showPlan", content))
    return page
