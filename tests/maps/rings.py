"""Synthetic plans with rings and crossings: drawn strings, to which ties are added by hand."""

from dataclasses import replace
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd

from tests.farms import lines, points
from tests.maps.circuits import drawn

CABLES = [
    {"name": "thin", "capacity_mw": 10, "cost_per_m": 20},
    {"name": "thick", "capacity_mw": 40, "cost_per_m": 50},
]
TRENCH_PER_M = 60
BAY_COST = 1000


def ringed(strings, ties, substations=((0, 0),)):
    """Return a plan of strings, each a path from its substation, and of ties, each a path from the end of a string."""
    sites = [site for string in strings for site in string[1:]]
    plan = drawn(sites, strings, cables=CABLES, substations=substations)
    ids = dict(zip([*sites, *substations], [*plan.sites["id"], *plan.substations["id"]], strict=True))
    feeder_of = dict(zip(plan.cables["from"], plan.cables["feeder"], strict=True))
    shapes = lines(*ties).geometry
    table = pd.DataFrame([(ids[tie[0]], ids[tie[-1]]) for tie in ties], columns=["from", "to"])
    is_bay = ~table["to"].isin(feeder_of)
    table["length_m"] = shapes.length.round(2)
    table["cost"] = (50 + TRENCH_PER_M) * table["length_m"] + BAY_COST * is_bay
    table = table.assign(cable="thick", feeder=table["from"].map(feeder_of), backup_mw=32.0, capacity_mw=40.0)
    table["cable_cost"] = 50 * table["length_m"]
    ring_of = {feeder_of.get(end): f"R{row + 1}" for column in ("from", "to") for row, end in enumerate(table[column])}

    summary = plan.summary
    length_m = float(table["length_m"].sum())
    added = float(table["cost"].sum()) + BAY_COST * len(strings)
    (ground,) = summary["ground"]
    summary = summary | {
        "feeders": [feeder | {"ring": ring_of.get(feeder["id"])} for feeder in summary["feeders"]],
        "cable_length_m": summary["cable_length_m"] + length_m,
        "costs": summary["costs"] | {"network": summary["costs"]["network"] + added},
        "ground": [ground | {"cost": ground["cost"] + TRENCH_PER_M * length_m}],
        "network_costs": summary["network_costs"] | {"bays": float(BAY_COST * (len(strings) + is_bay.sum()))},
    }
    cables = plan.cables.assign(backup_mw=plan.cables["load_mw"] + 1.5)
    return replace(plan, cables=cables, summary=summary, ties=gpd.GeoDataFrame(table, geometry=shapes).to_crs(4326))


@cache
def mixed_rings():
    """Every kind of ring: two strings, one string, strings of two substations, and a string to another substation."""
    home, other = (0, 0), (6000, 0)
    strings = [
        [home, (-500, 1000), (-500, 2000)],
        [home, (500, 1000), (500, 2000), (500, 3000)],
        [home, (-2000, 0)],
        [home, (2000, 0)],
        [other, (4000, 0)],
        [home, (1500, -1500), (3000, -1500)],
    ]
    ties = [
        [(-500, 2000), (-500, 3000), (500, 3000)],
        [(-2000, 0), home],
        [(2000, 0), (4000, 0)],
        [(3000, -1500), other],
    ]
    return ringed(strings, ties, substations=(home, other))


def star_of_rings(rings, turbines):
    """Straight strings in all directions, tied in pairs. The last is tied to the first."""
    angles = 2 * np.pi * (np.arange(2 * rings) + 0.5) / max(2 * rings, 3)
    rays = [[(r * np.sin(a), r * np.cos(a)) for r in 2000 + 500 * np.arange(turbines)] for a in angles]
    return ringed([[(0, 0), *ray] for ray in rays], [[rays[k][-1], rays[k - 1][-1]] for k in range(0, 2 * rings, 2)])


def with_crossings(plan, cables=(), rivers=(), name="Brook"):
    """Return a plan that has crossings at these places."""
    kinds = [{"kind": "cable", "layer": None, "name": "T1 to T2 and T5 to S1", "cost": 0}] * len(cables)
    kinds += [{"kind": "line", "layer": "rivers", "name": name, "cost": 7000}] * len(rivers)
    places = points([*cables, *rivers]).to_crs(4326).geometry
    found = [kind | {"angle_deg": 62.4, "lon": at.x, "lat": at.y} for kind, at in zip(kinds, places, strict=True)]
    return replace(plan, summary=plan.summary | {"cable_crossings": len(cables), "crossing_points": found})
