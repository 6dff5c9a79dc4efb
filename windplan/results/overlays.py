"""Rasters as small, light pictures to lie under a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from io import BytesIO
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from windplan.results.tables import Overlay

Bounds = tuple[float, float, float, float]
Sampler = Callable[[NDArray[np.float64]], ArrayLike]
"""From rows of longitude and latitude to a value for each, NaN where there is none."""


class FactorClass(NamedTuple):
    """How ground is coloured whose factor is at most `most`, and above that of the class before."""

    most: float
    label: str
    rgba: tuple[int, int, int, int]


# Teal against amber stays apart for colour-blind readers. The page colours polygons by this table too.
FACTOR_CLASSES = (
    FactorClass(0.7, "≤0.7", (20, 150, 140, 84)),
    FactorClass(0.999, "<1", (70, 185, 170, 52)),
    FactorClass(1.001, "1", (255, 255, 255, 0)),
    FactorClass(1.5, "≤1.5", (240, 200, 80, 56)),
    FactorClass(2.0, "≤2", (236, 160, 55, 72)),
    FactorClass(4.0, "≤4", (222, 110, 50, 80)),
    FactorClass(float(np.finfo(float).max), ">4", (185, 50, 50, 92)),
    FactorClass(math.inf, "closed", (74, 58, 92, 140)),
)

_EARTH_RADIUS_M = 6_378_137.0
# At five bits a pixel, even pure noise stays under 300 kB.
_MOST_PIXELS = 400_000
_SIDE_PIXELS = (16, 2048)
_STEPS = 15
_EDGE_SHARE = 0.05
_SHADOW, _LIGHT = (52, 62, 76, 84), (255, 255, 255, 190)
# Relief is stretched to the full range of shades, but a plain must not look like hills.
_LEAST_FULL_SLOPE = 0.1


def hillshade_overlay(name: str, sample: Sampler, bounds: Bounds, *, pixel_m: float = 0.0) -> Overlay:
    """Return elevations in metres as relief lit from the north-west. Level ground is clear.

    `bounds` are west, south, east and north in degrees, and `pixel_m` is the size of the raster's own pixels.
    """
    bounds = _eastward(bounds)
    elevation_m, steps_m = _sample_grid(sample, bounds, pixel_m)
    rise_south, rise_east = np.gradient(np.where(np.isfinite(elevation_m), elevation_m, np.nan), *steps_m)
    facing = (rise_south + rise_east) / math.sqrt(2)
    known = np.isfinite(facing) & np.isfinite(elevation_m)
    full_slope = max(np.percentile(np.abs(facing[known]), 97) if known.any() else 0, _LEAST_FULL_SLOPE)
    light = np.tanh(np.where(known, facing, 0) / full_slope) * _fade(known)
    steps = np.rint(light * _STEPS)
    return Overlay(name, "hillshade", _png(steps > 0, np.abs(steps), [_SHADOW, _LIGHT]), bounds)


def zone_overlay(name: str, sample: Sampler, bounds: Bounds, *, role: str = "zone", pixel_m: float = 0.0) -> Overlay:
    """Return cost factors in the colours of `FACTOR_CLASSES`. An infinite factor is closed ground.

    `role` is "zone", or "steep" for ground over the slope limit. The rest is as in `hillshade_overlay`.
    """
    bounds = _eastward(bounds)
    factors, _ = _sample_grid(sample, bounds, pixel_m)
    classes = np.searchsorted([each.most for each in FACTOR_CLASSES], np.where(np.isnan(factors), 1, factors))
    # Only the frame fades: a strip of dear ground one pixel wide must still show.
    steps = np.rint(_fade(np.ones(factors.shape, dtype=bool)) * _STEPS)
    return Overlay(name, role, _png(classes, steps, [each.rgba for each in FACTOR_CLASSES]), bounds)


def _eastward(bounds: Bounds) -> Bounds:
    west, south, east, north = map(float, bounds)
    return west, south, east + 360 * (east < west), north


def _sample_grid(sample: Sampler, bounds: Bounds, pixel_m: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the values at the centres of Web Mercator pixels, north first, and a pixel's height and width."""
    west, south, east, north = np.radians(bounds)
    top, bottom = np.arcsinh(np.tan([north, south]))
    size_m = np.array([top - bottom, east - west]) * _EARTH_RADIUS_M * math.cos((north + south) / 2)
    step_m = max(pixel_m, math.sqrt(size_m.prod() / _MOST_PIXELS))
    rows, columns = np.clip(size_m // step_m, *_SIDE_PIXELS).astype(int)
    lon = np.degrees(west + (np.arange(columns) + 0.5) / columns * (east - west))
    lat = np.degrees(np.arctan(np.sinh(top - (np.arange(rows) + 0.5) / rows * (top - bottom))))
    lonlat = np.column_stack([np.tile((lon + 180) % 360 - 180, rows), np.repeat(lat, columns)])
    return np.asarray(sample(lonlat), dtype=float).reshape(rows, columns), size_m / (rows, columns)


def _fade(known: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return a weight that falls from 1 to 0 towards the frame and towards what is not known."""
    from PIL import Image, ImageFilter

    reach = max(1, round(_EDGE_SHARE * min(known.shape)))
    mask = Image.fromarray(np.pad(known, reach).astype(np.uint8) * 255)
    share = np.asarray(mask.filter(ImageFilter.BoxBlur(reach)))[reach:-reach, reach:-reach] / 255
    return np.asarray(np.clip(2 * share - 1, 0, 1) * known)


def _png(colour: ArrayLike, steps: ArrayLike, colours: list[tuple[int, int, int, int]]) -> bytes:
    """Return a palette picture: each pixel has one of `colours`, at so many `steps` of that colour's opacity."""
    from PIL import Image

    palette = [(*rgb, alpha * step // _STEPS) for *rgb, alpha in colours for step in range(_STEPS + 1)]
    picture = Image.fromarray((np.asarray(colour) * (_STEPS + 1) + np.asarray(steps)).astype(np.uint8))
    picture.putpalette([channel for entry in palette for channel in entry], "RGBA")
    picture.save(file := BytesIO(), "PNG")
    return file.getvalue()
