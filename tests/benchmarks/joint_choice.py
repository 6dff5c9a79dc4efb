"""What it gains to choose sites and cables together, and to search feeders.

    python tests/benchmarks/joint_choice.py

The usual practice takes the sites of highest value that keep the limits, and then has windplan cable those as well as
it can. Yields, prices and limits are synthetic, except for Poland's wind raster.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
from processes import DATA, EXAMPLE, print_table
from py_wake.examples.data import example_data_path
from scipy.spatial import KDTree

import windplan
from windplan.farm.values import site_values
from windplan.pipeline.planner import Planner

POLAND, AACHEN = DATA / "onshore" / "poland", DATA / "onshore" / "aachen"
FINANCE = {"price_per_mwh": 60, "capex_per_mw": 1_400_000, "opex_per_mw_year": 40_000}
ELECTRICAL = {"junction_cost": 15_000, "derating": [1, 0.79, 0.67, 0.61], "loss_price_per_mwh": 60}


def poland():
    wind = {
        "rose": str(EXAMPLE.parents[1] / "tests" / "benchmarks" / "synthetic_rose.csv"),
        "speed": "OnShoreDemoPL_140.tif",
    }
    return windplan.Project.load(
        POLAND / "project.toml",
        {
            "sites": {"within": "buildable_area_net.shp"},
            "wind": wind | {"turbine": Path(example_data_path, "Vestas V112-3.0 MW.wtg")},
            "finance": FINANCE,
            "limits": {"min_spacing_m": 450, "max_mw": 37},
        },
    )


def aachen():
    sites = gpd.read_file(AACHEN / "turbinePlacements.shp")[["geometry"]]
    x, y = sites.to_crs(25832).get_coordinates().to_numpy().T
    sites["aep"] = 11_500 + 900 * np.sin(x / 3100) * np.cos(y / 4300) + np.random.default_rng(0).normal(0, 150, len(x))
    changes = {"sites": {"file": sites, "energy_mwh": "aep", "power_mw": 4}, "finance": FINANCE}
    return windplan.Project.load(AACHEN / "project.toml", changes | {"limits": {"min_spacing_m": 1200, "max_mw": 200}})


def usual_practice(project):
    """Return the plan that builds just the best sites, taken in order of value."""
    survey, limits = Planner().survey(project), project.settings.limits
    farm = survey.farm
    values, tree = site_values(farm.sites, farm.wind, project.settings), KDTree(farm.site_xy)
    chosen, is_free = [], survey.reachable & (values.penalty > 0)
    for site in np.argsort(-values.penalty, kind="stable"):
        fits = values.power_mw[[*chosen, site]].sum() <= (limits.max_mw or np.inf) + 1e-6
        if is_free[site] and fits and len(chosen) < (limits.max_turbines or np.inf):
            chosen.append(site)
            is_free[tree.query_ball_point(farm.site_xy[site], 0.9995 * (limits.min_spacing_m or 0))] = False
    sites = farm.sites.layer.frame.iloc[chosen]
    keys = {"sites.file": sites, "sites.within": None, "sites.required": True, "sites.lattice_m": None}
    return windplan.plan(project.replace(keys), time_limit=60).summary


rows = []
for name, project in {
    "Poland": poland(),
    "Aachen": aachen(),
    "Example": windplan.Project.load(EXAMPLE, {"roads": None, "grid": None}),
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
