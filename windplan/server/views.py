"""What the map draws, as files that workers write and the page fetches. Each is named by its content."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from windplan.maps.basemaps import basemap_choices
from windplan.maps.content import layers_content
from windplan.maps.ground import ground_content, overlay_content
from windplan.results.tables import Overlay
from windplan.server.work import checksum_of, new_id


def write_view(folder: Path, content: Mapping[str, Any]) -> str:
    """Write some content, and return its id."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    view = checksum_of(text)
    staged = folder / new_id()
    staged.write_bytes(text)
    staged.replace(folder / f"{view}.json")
    return view


def backdrop_content(
    layers: GeoDataFrame, overlays: Sequence[Overlay], summary: Mapping[str, Any], centre_lon: float
) -> dict[str, Any]:
    """Return the input layers. `summary` has the currency, the credits and the settings, as a plan's does."""
    return {
        "layers": layers_content(layers, centre_lon),
        "overlays": [overlay_content(overlay, centre_lon) for overlay in overlays],
        "ground": ground_content(summary),
        "basemaps": basemap_choices(summary["settings"]["map"]["basemap"]),
    }
