"""The sound of a plan as features: each receptor's level, and the contours."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from pcst.compiled import BoolArray, FloatArray
from windplan.farm.frame import WGS84, LocalFrame
from windplan.model.limits import SLACK
from windplan.model.noise import Noise
from windplan.noise.bands import level_of
from windplan.noise.contours import contours
from windplan.noise.propagation import Places, energies, total_energy

_USUAL_CONTOURS_DBA = (35.0, 40.0, 45.0, 50.0)
_MOST_LIMIT_CONTOURS = 3
_AROUND_TURBINES_M = 3000.0
# The contours' grid has as many points as make this many pairs with the turbines, within a range.
_GRID_PAIRS = 2_000_000
_GRID_POINTS = (10_000, 40_000)


def receptor_features(noise: Noise, built: BoolArray, frame: LocalFrame) -> GeoDataFrame:
    """Return each receptor at its loudest point. Where nothing is heard, the levels are NaN."""
    used = noise.used_by(built)
    points = noise.receptors.loudest_points(used)
    allowed = noise.allowed_energy[points]
    # A home that is over its limit by less than the rounding must still read as over it.
    spare_db = np.where(used[points] > 1 + SLACK, np.minimum(-_decibels(used[points]), -0.01), -_decibels(used[points]))
    loudest = [None] * len(points)
    if built.any():
        heard = energies(noise.sites.sources.only(built), noise.listeners.only(points), noise.conditions)
        loudest = np.array(noise.sites.ids, object)[built][heard.argmax(axis=1)].tolist()
    columns = {
        "id": noise.receptors.ids,
        "level_dba": _decibels(used[points] * allowed),
        "limit_dba": noise.limit_dba[points],
        "spare_db": spare_db + 0.0,
        "loudest": loudest,
    }
    if noise.neighbours.ids:
        columns["neighbours_dba"] = _decibels((1 - noise.room[points]) * allowed)
    return GeoDataFrame(columns, geometry=shapely.points(frame.to_lonlat(noise.receptor_xy[points])), crs=WGS84)


def contour_features(noise: Noise, built: BoolArray, frame: LocalFrame) -> GeoDataFrame:
    """Return the contours round the built turbines, with the neighbours' sound, at the usual height of a receptor."""
    own, others = noise.sites.sources.only(built), noise.neighbours.sources
    height_m = np.median(noise.listeners.height_m)

    def level_at(xy: FloatArray) -> FloatArray:
        places = Places(xy, noise.receptors.ground_m(xy), np.full(len(xy), height_m))
        return level_of(total_energy(own, places, noise.conditions) + total_energy(others, places, noise.conditions))

    found = []
    if built.any():
        limits_dba = set((noise.limit_dba - noise.margin_db).round(2).tolist())
        levels_dba = {*_USUAL_CONTOURS_DBA, *(limits_dba if len(limits_dba) <= _MOST_LIMIT_CONTOURS else ())}
        farm = shapely.multipoints(own.hubs.xy).envelope
        is_near = shapely.dwithin(farm, shapely.points(others.hubs.xy), 2 * _AROUND_TURBINES_M)
        hubs = shapely.multipoints(np.vstack([own.hubs.xy, others.hubs.xy[is_near]]))
        bounds = hubs.envelope.buffer(_AROUND_TURBINES_M).bounds
        points = int(np.clip(_GRID_PAIRS / (built.sum() + len(others.bands_dba)), *_GRID_POINTS))
        found = list(contours(level_at, bounds, list(levels_dba), points))
    lines = frame.shapes_to_lonlat(np.array([line for _, line in found], object))
    return GeoDataFrame({"level_dba": np.array([level for level, _ in found], float)}, geometry=lines, crs=WGS84)


def noise_figures(receptors: GeoDataFrame) -> dict[str, Any]:
    """Return how many receptors there are, and how the one with the least to spare fares."""
    figures = {"receptors": len(receptors), "receptors_over": int((receptors["spare_db"] < 0).sum())}
    if receptors["spare_db"].isna().all():
        return figures
    tightest = receptors.loc[receptors["spare_db"].idxmin()]
    levels = {f"tightest_{key}": float(tightest[key]) for key in ("level_dba", "limit_dba")}
    return {**figures, "spare_db": float(tightest["spare_db"]), "tightest": tightest["id"], **levels}


def _decibels(energy: FloatArray) -> FloatArray:
    return level_of(np.where(energy > 0, energy, np.nan)).round(2)
