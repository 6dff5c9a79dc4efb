"""Read a layer from a file or from memory, as features with a known CRS."""

from windplan.reading.layer import Layer
from windplan.reading.sources import read_layer

__all__ = ["Layer", "read_layer"]
