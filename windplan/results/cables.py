"""The runs of a design as features that point towards the substation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, islice

import geopandas as gpd
import numpy as np
import shapely

from pcst.compiled import BoolArray, FloatArray, IntArray
from windplan.farm import Farm
from windplan.farm.frame import WGS84, distances_m
from windplan.routing.graph import RouteGraph
from windplan.routing.radial import Radial


def cable_features(farm: Farm, runs: RouteGraph, radial: Radial, built: BoolArray) -> gpd.GeoDataFrame:
    """Return one feature for each run, in the order of `radial`."""
    edge, start, end, names = radial.edge, radial.start, radial.end, node_names(farm, runs)
    served = radial.carried(np.append(np.zeros(len(farm.substations), np.int64), built))
    lines = runs.lines()[edge]
    lines = np.where(runs.ends[edge, 0] == start, lines, shapely.reverse(lines))
    lines = lines_in_wgs84(farm, lines, np.column_stack([start, end]))
    columns = {
        "from": names[start],
        "to": names[end],
        "length_m": geodesic_lengths_m(lines).round(2),
        "cost": runs.cost[edge].round(2),
        "turbines": served,
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=WGS84)


def node_names(farm: Farm, runs: RouteGraph) -> np.ndarray:
    """Return the id of each node. Junctions are numbered outward from the substations."""
    radial = Radial.of(runs, len(farm.substations))
    order = radial.start[radial.is_fed]
    junctions = np.append(order, np.setdiff1d(np.arange(len(runs.xy)), order))
    junctions = junctions[junctions >= runs.terminals]
    names = np.array([*farm.terminal_ids, *[""] * len(junctions)], dtype=object)
    names[junctions] = junction_ids(len(junctions), farm.terminal_ids)
    return names


def junction_ids(number: int, taken: Sequence[str]) -> list[str]:
    """Return J1, J2, ..., passing over the ids of sites and substations."""
    used = set(taken)
    return list(islice((name for name in (f"J{n}" for n in count(1)) if name not in used), number))


def lines_in_wgs84(farm: Farm, lines: np.ndarray, ends: IntArray) -> np.ndarray:
    """Return lines without the points that lie on a straight, ending exactly on the terminals among their `ends`."""
    xy, owner = shapely.get_coordinates(shapely.simplify(lines, 0.002, preserve_topology=False), return_index=True)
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
