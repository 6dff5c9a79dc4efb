"""Run OptiWindNet on an offshore reference farm, in a process of its own."""

import json
import subprocess

import geopandas as gpd
import numpy as np
import shapely
from processes import DATA

_SCRIPT = """
import json, sys, numpy as np
from optiwindnet.api import HGSRouter, MILPRouter, NetworkConstraints, WindFarmNetwork
farm = json.load(sys.stdin)
shapes = [np.array(farm[name]) for name in ("turbines", "substations", "boundary")]
obstacles = [np.array(ring) for ring in farm["obstacles"]]
constraints = NetworkConstraints(topology=farm["topology"])
network = WindFarmNetwork(farm["capacity"], *shapes, obstacles, constraints=constraints)
if farm["router"] == "genetic":
    network.optimize(router=HGSRouter(time_limit=farm["seconds"], seed=0))
else:
    network.optimize(router=MILPRouter("ortools.cp_sat", time_limit=farm["seconds"], mip_gap=1e-4))
print(json.dumps({"length_m": network.length(), "gap": network.G.graph.get("relgap", float("nan"))}))
"""
_TOPOLOGIES = {"branched": "branched", "strings": "radial", "rings": "ringed"}


def run_peer(python, farm, capacity, *, topology, router, seconds):
    """Return the `length_m` and the `gap` of its "genetic" or "milp" router; NaN where it fails."""
    folder = DATA / "offshore" / farm
    first = gpd.read_file(folder / "substations.geojson").geometry[0]
    local = f"+proj=aeqd +lat_0={first.y} +lon_0={first.x} +datum=WGS84"
    layers = {file.stem: gpd.read_file(file).to_crs(local).geometry for file in folder.glob("*.geojson")}
    task = {name: layers[name].get_coordinates().to_numpy().tolist() for name in ("turbines", "substations")}
    task["boundary"] = layers["boundary"][0].exterior.coords[:-1]
    task["obstacles"] = [area.exterior.coords[:-1] for area in shapely.get_parts(layers.get("obstacles", []))]
    task |= {"capacity": int(capacity), "seconds": seconds, "topology": _TOPOLOGIES[topology], "router": router}
    done = subprocess.run([python, "-c", _SCRIPT], input=json.dumps(task), capture_output=True, text=True, check=False)
    if done.returncode:
        print(f"OptiWindNet failed on {farm} {capacity}: {done.stderr.splitlines()[-1]}")
        return {"length_m": np.nan, "gap": np.nan}
    return json.loads(done.stdout.splitlines()[-1])
