"""Synthetic plans, built directly so that the map's tests need no solver."""

import math

import geopandas as gpd
import numpy as np
import shapely

from windplan.pipeline.plan import Plan

STEP_DEG = 0.01


def frame(columns, shapes, lon):
    """Return shapes given in grid steps as a WGS84 frame whose origin is at this longitude."""

    def place(steps):
        return np.column_stack([(lon + steps[:, 0] * STEP_DEG + 180) % 360 - 180, -17 + steps[:, 1] * STEP_DEG])

    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(shapes, dtype=object), place), crs=4326)


def grid_plan(statuses=("built", "built", "built", "rejected", "excluded", "unreachable"), *, width=3, lon=30.0):
    """Return sites on a grid east of a substation at (0, 0). The built ones come first and are strung by row."""
    spots = [(index % width + 1, index // width) for index in range(len(statuses))]
    names = [f"T{index + 1}" for index in range(len(statuses))]
    built = statuses.count("built")
    sites = {
        "id": names,
        "status": list(statuses),
        "reason": ["" if status == "built" else f"It is {status}." for status in statuses],
        "penalty": 500_000.0,
        "power_mw": 4.0,
        "connection_cost": [612_345.0 if status == "rejected" else math.nan for status in statuses],
    }
    runs, lines = [], []
    for index, (x, y) in enumerate(spots[:built]):
        parent = index - 1 if x > 1 else index - width
        served = built - index if x == 1 else min(width * (y + 1), built) - index
        runs.append((names[index], names[parent] if index else "S1", 1000.0, 100_000.0, served))
        lines.append(shapely.LineString([(x, y), spots[parent] if index else (0, 0)]))
    cables = dict(zip(["from", "to", "length_m", "cost", "turbines"], zip(*runs, strict=True), strict=False))
    layers = {"layer": ["lease", "reserve", "roads"], "role": ["boundary", "exclusion", "corridor"], "label": None}
    ground = [
        shapely.box(-0.4, -0.5, width + 0.4, spots[-1][1] + 0.5),
        shapely.box(1.5, 0.55, 2.5, 1.45).difference(shapely.box(1.6, 0.6, 1.9, 0.9)),
        shapely.MultiLineString([[(0, -0.3), (width, -0.3)], [(0.3, -0.3), (0.3, 1)]]),
    ]
    return Plan(
        cables=frame(cables, lines, lon),
        sites=frame(sites, shapely.points(spots), lon),
        substations=frame({"id": ["S1"], "turbines": [built]}, [shapely.Point(0, 0)], lon),
        summary=summary(built, len(statuses)),
        layers=frame(layers, ground, lon),
    )


def summary(built, total):
    costs = {"network": 100_000.0 * built, "penalty": 500_000.0 * (total - built)}
    objective = sum(costs.values())
    return {
        "name": "Grid (synthetic)",
        "currency": "USD",
        "engine": "gw",
        "objective": objective,
        "costs": costs,
        "net_value": 400_000.0 * built,
        "lower_bound": 0.975 * objective,
        "gap": 0.025 * objective,
        "gap_pct": 2.5,
        "proven_optimal": False,
        "sites_built": built,
        "sites_total": total,
        "capacity_mw": 4.0 * built,
        "cable_length_m": 1000.0 * built,
        "warnings": [],
        "settings": {"sites": {"file": "private-folder/sites.shp"}},
    }
