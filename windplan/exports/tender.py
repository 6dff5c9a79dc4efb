"""A plan as the sheets of the workbook read it, and the columns that they share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from windplan.exports.crs import crs_title
from windplan.exports.schedule import Order, orders
from windplan.exports.xlsx import COUNT, Column, decimals
from windplan.farm.frame import LocalFrame
from windplan.project.tender_table import TenderTable
from windplan.project.validation import validate
from windplan.results.headline import WORKS
from windplan.results.standing import new_only
from windplan.wording import money_digits

_DEGREES = "0.0000000"
TWO_PLACES = decimals(2)


@dataclass(frozen=True)
class Tender:
    """A plan in WGS84, and the CRS in which its places are also given."""

    frames: Mapping[str, GeoDataFrame]
    summary: Mapping[str, Any]
    crs: CRS
    middle: LocalFrame

    @cached_property
    def allowances(self) -> TenderTable:
        return validate(TenderTable, self.summary.get("settings", {}).get("tender", {}), "tender")

    @cached_property
    def orders(self) -> list[Order]:
        return orders(self.frames, self.allowances)

    @property
    def needed(self) -> list[Order]:
        return [order for order in self.orders if order.is_needed]

    @cached_property
    def dug(self) -> GeoDataFrame:
        """Without a catalogue each run is its own trench."""
        return new_only(self.frames.get("trenches", self.frames["cables"]))

    @property
    def has_catalogue(self) -> bool:
        return "feeders" in self.summary

    @property
    def currency(self) -> str:
        return self.summary.get("currency") or "currency not stated"

    @property
    def works(self) -> dict[str, float]:
        """The costs that are paid to build, by kind."""
        return {kind: cost for kind, cost in self.summary["costs"].items() if kind in WORKS}

    @property
    def money_decimals(self) -> int:
        return 2 + money_digits(self.works.values())

    def money_column(self, title: str, *, is_summed: bool = True) -> Column:
        return Column(title, self.summary.get("currency") or "", decimals(self.money_decimals), is_summed)

    def grid_columns(self, prefix: str = "") -> list[Column]:
        unit = self.crs.axis_info[0].unit_name.replace("metre", "m")
        number_format = "0.00" if self.crs.is_projected else _DEGREES
        return [Column(f"{prefix}{axis}", unit, number_format) for axis in "XY"]

    def place_columns(self) -> list[Column]:
        return [Column("Latitude", "WGS84", _DEGREES), Column("Longitude", "WGS84", _DEGREES), *self.grid_columns()]

    def on_grid(self, lon: float, lat: float) -> list[float]:
        xy = self.middle.placement(self.crs).from_lonlat(np.array([[lon, lat]]))[0]
        return [round(float(value), 3 if self.crs.is_projected else 8) for value in xy]

    def place(self, lon: float, lat: float) -> list[float]:
        """Return the cells under `place_columns`."""
        return [lat, lon, *self.on_grid(lon, lat)]

    @property
    def grid_note(self) -> str:
        return f"X and Y are in {crs_title(self.crs)}."

    def parcel_of(self, kind: str) -> dict[str, str | None]:
        """Return the parcel of each of the "turbines" or "substations"."""
        return {name: parcel["id"] for parcel in self.summary.get("parcels", ()) for name in parcel[kind]}


def metres_column(title: str) -> Column:
    return Column(title, "m", TWO_PLACES, is_summed=True)


def count_column(title: str, *, is_summed: bool = True) -> Column:
    return Column(title, "", COUNT, is_summed)


def tips_of(line: shapely.Geometry) -> list[tuple[float, float]]:
    return [(lon, lat) for lon, lat in shapely.get_coordinates(line)[[0, -1]].round(7).tolist()]
