"""The runs of a design as features that point towards the substation."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import FloatArray, IntArray
from windplan.farm import Farm
from windplan.farm.frame import WGS84, distances_m
from windplan.model.evaluator import Evaluation


def cable_features(farm: Farm, evaluation: Evaluation) -> gpd.GeoDataFrame:
    """Return one feature for each run and tie, in the order of the evaluation's `radial`."""
    runs, radial = evaluation.layout.runs, evaluation.radial
    lines = runs.lines()[radial.edge]
    lines = np.where(runs.ends[radial.edge, 0] == radial.start, lines, shapely.reverse(lines))
    lines = _lines_in_wgs84(farm, lines, np.column_stack([radial.start, radial.end]))
    columns = {
        "from": evaluation.names[radial.start],
        "to": evaluation.names[radial.end],
        "length_m": geodesic_lengths_m(lines).round(2),
        "cost": evaluation.run_cost,
        "turbines": radial.carried(np.append(np.zeros(runs.substations, np.int64), evaluation.built)),
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def _lines_in_wgs84(farm: Farm, lines: np.ndarray, ends: IntArray) -> np.ndarray:
    """Return lines that end exactly on the terminals among their `ends`."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    lonlat = farm.frame.to_lonlat(xy)
    tips = np.column_stack([np.flatnonzero(np.diff(owner, prepend=-1)), np.flatnonzero(np.diff(owner, append=-1))])
    at_terminal = ends < len(farm.terminal_xy)
    lonlat[tips[at_terminal]] = np.vstack([farm.substations.lonlat, farm.sites.lonlat]).round(7)[ends[at_terminal]]
    return shapely.linestrings(lonlat, indices=owner) if len(lines) else lines


def geodesic_lengths_m(lines: np.ndarray) -> FloatArray:
    """Return the lengths over the ellipsoid of lines in WGS84."""
    lonlat, owner = shapely.get_coordinates(lines, return_index=True)
    steps_m = distances_m(lonlat[1:], lonlat[:-1]) * (owner[1:] == owner[:-1])
    return np.bincount(owner[1:], steps_m, minlength=len(lines)).astype(np.float64)
