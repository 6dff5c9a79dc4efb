"""What a raster is, without reading its pixels."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyproj import CRS

from pcst.compiled import FloatArray
from windplan.projections import placement_of
from windplan.reading.location import datum_warning
from windplan.reading.rasters import RasterSource, opened_tile


def describe_raster(source: RasterSource) -> tuple[dict[str, Any], FloatArray, CRS]:
    """Return the first tile's size, its corners, and their CRS."""
    with opened_tile(source.tiles[0], source) as (tile, crs):
        corners = np.array([tile.xy(row, column) for row in (0, tile.height - 1) for column in (0, tile.width - 1)])
        facts = {"pixels": [tile.width, tile.height], "pixel_size": list(tile.res), "unit": crs.axis_info[0].unit_name}
    remarks = (*source.remarks, datum_warning(placement_of(crs, corners), source.key))
    if any(remarks):
        facts["warnings"] = [f"{source.name}: {remark}" for remark in remarks if remark]
    return facts, corners, crs.to_2d()
