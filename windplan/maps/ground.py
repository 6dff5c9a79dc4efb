"""What a page shows of the ground: pictures of rasters, the colours of cost factors, and credits."""

from __future__ import annotations

import math
from base64 import b64encode
from typing import TYPE_CHECKING, Any

from windplan.maps.packing import unwrapped
from windplan.results.overlays import FACTOR_CLASSES

if TYPE_CHECKING:
    from collections.abc import Mapping

    from windplan.results.tables import Overlay


def overlay_content(overlay: Overlay, centre_lon: float) -> dict[str, Any]:
    """Return a picture, on the farm's side of the antimeridian."""
    west, south, east, north = overlay.bounds
    middle, half = float(unwrapped((west + east) / 2, centre_lon)), (east - west) / 2
    return {
        "layer": overlay.layer,
        "role": overlay.role,
        "picture": "data:image/png;base64," + b64encode(overlay.png).decode(),
        "corners": [[south, middle - half], [north, middle + half]],
    }


def ground_content(*summaries: Mapping[str, Any]) -> dict[str, Any]:
    """Return what the input layers of all a page's layouts share."""
    credited = [credit for summary in summaries for credit in summary.get("credits") or ()]
    return {
        "currency": summaries[0].get("currency") or "",
        "credits": list(dict.fromkeys(credited)),
        "factors": [
            {"most": most if math.isfinite(most) else None, "label": label, "fill": "#" + bytes(rgba).hex()}
            for most, label, rgba in FACTOR_CLASSES
        ],
    }
