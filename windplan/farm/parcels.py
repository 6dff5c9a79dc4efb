"""Parcels of land. They are only reported on, and no route or price depends on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely import Geometry

from windplan.farm.features import Features, localise
from windplan.farm.frame import LocalFrame
from windplan.reading.layer import Layer, as_text


@dataclass(frozen=True, eq=False)
class Parcels:
    """Polygons in local metres and in file order. Those with the same id are one parcel."""

    features: Features
    ids: np.ndarray


def load_parcels(layer: Layer, id_column: str | None, frame: LocalFrame, area: Geometry) -> Parcels:
    """Return the parcels round a farm. One with no id goes by its row in the file."""
    id_column = id_column or layer.name_column()
    features = localise(layer, frame, area, "parcels")
    rows = features.layer.frame.index
    typed = [""] * len(rows)
    if id_column and len(layer.frame):
        typed = list(as_text(features.layer.column(id_column, "parcels.id")))
    return Parcels(features, np.array([name or f"row {row}" for name, row in zip(typed, rows, strict=True)], object))
