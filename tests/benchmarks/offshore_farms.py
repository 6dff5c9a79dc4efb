"""The offshore reference farms as projects in which no cables cross."""

import geopandas as gpd
import numpy as np
import pandas as pd
from processes import DATA

import windplan

# The instances' coordinates are taken as true metres.
PLANE = "+proj=tmerc +lat_0=0 +lon_0=0 +k=1 +datum=WGS84"
AT_TURBINES = {"trench_cost_per_m": 0, "branch_at": "turbines", "clearance_m": 0}
NO_CROSSINGS = {"cable_crossings": "forbid", "share_trenches": False}


def cable_routing(case):
    files = DATA / "cable_routing" / f"data_{case.instance:02}"
    x, y, kind = np.loadtxt(files.with_suffix(".turb")).T
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(x - x.mean(), y - y.mean()), crs=PLANE)
    rows = np.loadtxt(files.with_suffix(".cbl"))
    feeders = {} if pd.isna(case.max_feeders) else {"max_feeders": int(case.max_feeders)}
    return windplan.Project(
        sites={"file": points[kind > 0], "power_mw": 1},
        substations=points[kind < 0],
        routing=AT_TURBINES,
        electrical=NO_CROSSINGS | feeders,
        cables=[{"name": f"{load:g}", "capacity_mw": load, "cost_per_m": price} for load, price, _ in rows],
    )


def offshore(farm, capacity, topology):
    folder = DATA / "offshore" / farm
    return windplan.Project(
        sites={"file": folder / "turbines.geojson", "power_mw": 1},
        substations=folder / "substations.geojson",
        boundary=folder / "boundary.geojson",
        exclusions=[{"file": file, "applies_to": "cables"} for file in folder.glob("obstacles.geojson")],
        routing=AT_TURBINES,
        electrical=NO_CROSSINGS | {"topology": topology} | ({"ring_backup": 0.5} if topology == "rings" else {}),
        cables=[{"name": "array", "capacity_mw": capacity, "cost_per_m": 100}],
    )


def as_built(case):
    changes = {"electrical.cable_crossings": "forbid", "electrical.topology": case.topology}
    if case.topology == "rings":
        # The project's cable carries the largest string, which is half a ring.
        changes["electrical.ring_backup"] = 0.5
    return windplan.Project.load(DATA / "as_built" / case.farm / "project.toml", changes)
