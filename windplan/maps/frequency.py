"""The map of how often a sweep chose each site and route."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import folium
    from geopandas import GeoDataFrame

    from windplan.results.tables import Overlay


class Frequencies(NamedTuple):
    """Features in WGS84. Sites and lines have `chosen`, a number of cases, and `frequency`, their share.

    So have the substations, if the plans choose theirs.
    """

    sites: GeoDataFrame
    routes: GeoDataFrame
    substations: GeoDataFrame
    layers: GeoDataFrame
    overlays: tuple[Overlay, ...] = ()
    credits: tuple[str, ...] = ()
    roads: GeoDataFrame | None = None
    export: GeoDataFrame | None = None


def frequency_map(features: Frequencies, summary: Mapping[str, Any], basemap: str) -> folium.Map:
    """Return the frequencies as a map that needs no network."""
    from windplan.maps.basemaps import basemap_choices
    from windplan.maps.content import feature_table, layers_content
    from windplan.maps.ground import ground_content, overlay_content
    from windplan.maps.page import OfflineMap, View

    lon, lat = [*features.substations.geometry, *features.sites.geometry][0].coords[0]
    content = {
        "basemaps": basemap_choices(basemap),
        "summary": dict(summary),
        "layers": layers_content(features.layers, lon),
        "overlays": [overlay_content(overlay, lon) for overlay in features.overlays],
        "ground": ground_content({**summary, "credits": features.credits}),
        "sites": feature_table(features.sites, ("id", "chosen", "frequency"), lon),
        "routes": feature_table(features.routes, ("chosen", "frequency"), lon),
        "substations": feature_table(features.substations, ("id", "chosen", "frequency"), lon),
    }
    for key, lines in (("roads", features.roads), ("exportLines", features.export)):
        if lines is not None:
            content[key] = feature_table(lines, ("chosen", "frequency"), lon)
    page = OfflineMap(lat, lon, title=summary["name"] or "Wind farm sweep")
    page.add_child(View("showFrequencies", content, assets=("frequency.js",)))
    return page
