"""What it gains to choose sites and cables together, and to search feeders.

    python tests/benchmarks/joint_choice.py

The usual practice places or chooses the turbines for their yield after wakes, within the limits, and then cables them.
windplan takes both of its steps. Yields, prices and limits are synthetic, except for Poland's wind.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
from processes import DATA, EXAMPLE, print_table

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import windplan
from tests.farms import WITHOUT_WORKS
from tests.poland import greenfield

AACHEN = DATA / "onshore" / "aachen"
FINANCE = {"price_per_mwh": 60, "capex_per_mw": 1_400_000, "opex_per_mw_year": 40_000}
ELECTRICAL = {"junction_cost": 15_000, "derating": [1, 0.79, 0.67, 0.61], "loss_price_per_mwh": 60}


def aachen():
    sites = gpd.read_file(AACHEN / "turbinePlacements.shp")[["geometry"]]
    x, y = sites.to_crs(25832).get_coordinates().to_numpy().T
    sites["aep"] = 11_500 + 900 * np.sin(x / 3100) * np.cos(y / 4300) + np.random.default_rng(0).normal(0, 150, len(x))
    changes = {"sites": {"file": sites, "energy_mwh": "aep", "power_mw": 4}, "finance": FINANCE}
    return windplan.Project.load(AACHEN / "project.toml", changes | {"limits": {"min_spacing_m": 1200, "max_mw": 200}})


def usual_practice(project):
    """Return the plan for the turbines that would be best if cables cost next to nothing."""
    free = {"routing.trench_cost_per_m": 0.001, "electrical": None, "crossings": None}
    sites = windplan.plan(project.replace(free), time_limit=60).sites
    is_built = sites["status"] == "built"
    fixed = {"sites.require": sites["id"][is_built], "sites.forbid": sites["id"][~is_built]}
    if project.settings.sites.file is None:
        fixed = {"sites": {"file": sites[is_built][["id", "geometry"]], "required": True}}
    return windplan.plan(project.replace(fixed), time_limit=60).summary


rows = []
for name, project in {
    "Poland": greenfield().replace({"noise": None, "limits.max_mw": 37}),
    "Aachen": aachen(),
    "Example": windplan.Project.load(EXAMPLE, WITHOUT_WORKS),
}.items():
    ours, usual = windplan.plan(project, time_limit=60).summary, usual_practice(project)
    gain = f"{100 * (ours['npv'] / usual['npv'] - 1):+.1f}%"
    figures = [f"{amount:,.0f}" for amount in (usual["npv"], ours["npv"], ours["gap"])]
    rows.append([name, ours["sites_total"], ours["sites_built"], *figures, gain])
print_table(["Farm", "Candidates", "Built", "Net value, usual", "Net value, ours", "Our gap", "Gain"], rows)

changes = {"electrical": ELECTRICAL, "routing.trench_cost_per_m": 60, "sites.penalty": 600_000}
project, rows = windplan.Project.load(AACHEN / "project.toml", changes), []
for engine in ("gw", "auto"):
    summary = windplan.plan(project, engine=engine, time_limit=60).summary
    figures = [f"{summary[key]:,.0f}" for key in ("sites_built", "objective", "net_value", "lower_bound")]
    rows.append([engine, len(summary["feeders"]), *figures])
print_table(["Aachen with a catalogue", "Feeders", "Turbines", "Objective", "Net value", "Bound"], rows)
