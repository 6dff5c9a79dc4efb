"""What it gains to design sites, roads and cables together, and whether the outside checkers pass the plans.

    python tests/benchmarks/roads_together.py

The usual practice chooses the sites and the substation as if they needed no roads, then builds roads to them, and then
lays the cables beside those. windplan takes each of its steps.
"""

import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import rasterio
from processes import print_table
from rasterio.merge import merge

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import windplan
from tests import road_farms
from tests.shared import building_faults, plan_faults
from windplan.farm.layers import read_layers
from windplan.project.inputs import path_of

LIMIT_S = 120


def one_after_another(project, together):
    first = windplan.plan(project.replace({"roads": None}), time_limit=LIMIT_S)
    is_built = (first.sites["status"] == "built") & (together.sites["status"] != "unreachable")
    changes = {"sites.require": first.sites["id"][is_built], "sites.forbid": first.sites["id"][~is_built]}
    if project.settings.substations.choose:
        changes["substations.where"] = {"name": list(first.substations["id"])}
    return windplan.plan(project.replace(changes), time_limit=LIMIT_S).summary


def outside_faults(project, plan, folder):
    gpd.GeoDataFrame(geometry=read_layers(project).works.entrances.frame.geometry).to_file(folder / "gates.gpkg")
    paths = [path_of(tile, project.folder) for tile in project.settings.terrain.elevation]
    merge([rasterio.open(path) for path in paths], dst_path=folder / "dem.tif", dst_kwds={"driver": "GTiff"})
    rules = {"entrances": folder / "gates.gpkg", "dem": folder / "dem.tif"}
    saved = plan.save(folder / "out")
    return [*plan_faults(saved), *building_faults(saved, clearance=project.settings.routing.clearance_m, **rules)]


rows = []
for name in sys.argv[1:] or ("example", "bayreuth", "aachen"):
    project, began = getattr(road_farms, name)(), time.perf_counter()
    plan = windplan.plan(project, time_limit=LIMIT_S)
    seconds, ours = time.perf_counter() - began, plan.summary
    usual = one_after_another(project, plan)
    with tempfile.TemporaryDirectory() as folder:
        faults = outside_faults(project, plan, Path(folder))
    rows.append(
        [
            name.title(),
            f"{usual['sites_built']} and {ours['sites_built']}",
            *(f"{summary['net_value']:,.0f}" for summary in (usual, ours)),
            f"{100 * (ours['net_value'] / usual['net_value'] - 1):+.1f}%",
            f"{ours['road_length_m'] / 1000:.1f} km",
            f"{ours['gap_pct_of_spend']:.1f}",
            f"{seconds:.0f} s",
            "; ".join(faults) or "none",
        ]
    )
print_table(["Farm", "Turbines", "Net value, usual", "Together", "Gain", "Roads", "Gap %", "Time", "Faults"], rows)
