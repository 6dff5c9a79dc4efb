"""What a finished plan consists of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import LineString


class Overlay(NamedTuple):
    """A raster layer as a picture whose rows and columns are even in Web Mercator, as a web map needs them."""

    layer: str
    role: str
    """One of "hillshade", "zone" and "steep"."""
    png: bytes
    bounds: tuple[float, float, float, float]
    """West, south, east and north in degrees. Across the antimeridian, east runs on past 180."""


@dataclass(frozen=True, eq=False, repr=False)
class PlanTables:
    """A plan in WGS84, with the same columns and keys as the files of its folder (docs/outputs.md)."""

    cables: GeoDataFrame
    sites: GeoDataFrame
    substations: GeoDataFrame
    summary: dict[str, Any]
    layers: GeoDataFrame
    """The input layers, clipped and simplified for display: `layer` (a name), `role`, `label` and the geometry."""

    overlays: tuple[Overlay, ...] = ()
    trenches: GeoDataFrame | None = None
    """Only with a cable catalogue."""
    ties: GeoDataFrame | None = None
    """Only with rings: the links that close them, which are normally open."""
    roads: GeoDataFrame | None = None
    """Only with `[roads]`."""
    export: GeoDataFrame | None = None
    """Only with `[grid]`: the export lines."""
    receptors: GeoDataFrame | None = None
    """Only with `[noise]`: each home's level."""
    contours: GeoDataFrame | None = None
    """Only with `[noise]`: lines of equal level."""


def cable_lines(plan: PlanTables) -> list[LineString]:
    """Return the line of every cable that is laid: the runs, and then the ties."""
    ties = () if plan.ties is None else plan.ties.geometry
    return [*plan.cables.geometry, *ties]
