"""Look-ups in the PROJ database, remembered: each takes longer than planning a small farm."""

from functools import lru_cache

from pyproj import CRS, Transformer


def to_degrees(crs: CRS) -> Transformer:
    """Return the transformer from a CRS, easting first, to WGS84 longitude and latitude."""
    return _to_degrees(crs.srs)


def crs_text(crs: CRS) -> str:
    """Return a CRS's code if it has one, and else its definition."""
    return _crs_text(crs.srs)


@lru_cache(64)
def _to_degrees(definition: str) -> Transformer:
    return Transformer.from_crs(definition, 4326, always_xy=True)


@lru_cache(64)
def _crs_text(definition: str) -> str:
    return CRS(definition).to_string()
