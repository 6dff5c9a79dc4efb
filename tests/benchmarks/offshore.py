"""Design the twelve offshore farms at 5 and 8 turbines a cable, 10 s each, beside OptiWindNet.

    python tests/benchmarks/offshore.py [--peer PYTHON_WITH_OPTIWINDNET] [--only REGEX] [--no-sharing]

`best_m` is OptiWindNet's best recorded length, from its heuristics and two MILP runs. With --peer its genetic search
also runs here, for the same 10 s. It forbids crossings and windplan does not, so ours are counted.
"""

import argparse
import json
import re
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from processes import DATA, print_table

import windplan

SECONDS = 10
PEER = """
import json, sys, numpy as np
from optiwindnet.api import HGSRouter, WindFarmNetwork
farm = json.load(sys.stdin)
shapes = [np.array(farm[name]) for name in ("turbines", "substations", "boundary")]
network = WindFarmNetwork(farm["capacity"], *shapes, [np.array(ring) for ring in farm["obstacles"]])
network.optimize(router=HGSRouter(time_limit=farm["seconds"], seed=0))
print(network.length())
"""


def design(folder, capacity, trench, cable):
    obstacles = list(folder.glob("obstacles.geojson"))
    project = windplan.Project(
        sites={"file": folder / "turbines.geojson", "power_mw": 1},
        substations=folder / "substations.geojson",
        boundary=folder / "boundary.geojson",
        exclusions=[{"file": file, "applies_to": "cables"} for file in obstacles],
        routing={"trench_cost_per_m": trench, "branch_at": "turbines"},
        cables=[{"name": "array", "capacity_mw": capacity, "cost_per_m": cable}],
    )
    return windplan.plan(project, time_limit=SECONDS)


def crossings(plan):
    lines = plan.cables.geometry.to_numpy()
    return shapely.STRtree(lines).query(lines, "crosses").shape[1] // 2


def peer_length_m(python, folder, capacity):
    first = gpd.read_file(folder / "substations.geojson").geometry[0]
    local = f"+proj=aeqd +lat_0={first.y} +lon_0={first.x} +datum=WGS84"
    layers = {file.stem: gpd.read_file(file).to_crs(local).geometry for file in folder.glob("*.geojson")}
    farm = {name: layers[name].get_coordinates().to_numpy().tolist() for name in ("turbines", "substations")}
    farm["boundary"] = layers["boundary"][0].exterior.coords[:-1]
    farm["obstacles"] = [area.exterior.coords[:-1] for area in shapely.get_parts(layers.get("obstacles", []))]
    farm |= {"capacity": capacity, "seconds": SECONDS}
    done = subprocess.run([python, "-c", PEER], input=json.dumps(farm), capture_output=True, text=True, check=False)
    return float(done.stdout.split()[-1]) if done.returncode == 0 else np.nan


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peer")
parser.add_argument("--only", default=".")
parser.add_argument("--no-sharing", action="store_true")
arguments = parser.parse_args()
rows = []
for case in pd.read_csv(DATA / "offshore" / "optiwindnet.csv").itertuples():
    if re.search(arguments.only, f"{case.farm} {case.capacity}"):
        folder = DATA / "offshore" / case.farm
        plan = design(folder, case.capacity, 0, 100)
        length_m = plan.summary["cable_length_m"]
        peer_m = peer_length_m(arguments.peer, folder, case.capacity) if arguments.peer else np.nan
        shared = np.nan if arguments.no_sharing else design(folder, case.capacity, 60, 40).summary["objective"]
        rows.append(
            [
                case.farm,
                case.capacity,
                length_m / case.best_m,
                length_m / peer_m,
                crossings(plan),
                shared / 100 / case.best_m,
            ]
        )
table = pd.DataFrame(rows).set_index([0, 1])
totals = [["Mean", "", *table.mean()], ["Worst", "", *table.max()]]
titles = [
    "Farm",
    "Turbines a cable",
    "Length / `best_m`",
    "Length / peer's run",
    "Crossings",
    "Shared cost / 100 x `best_m`",
]
print_table(
    titles, [[*row[:2], f"{row[2]:.4f}", f"{row[3]:.4f}", f"{row[4]:.3g}", f"{row[5]:.3f}"] for row in rows + totals]
)
