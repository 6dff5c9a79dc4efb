"""Time an 80-turbine farm as a whole process, beside OptiWindNet's import and first solve.

python tests/benchmarks/start_up.py [PYTHON_WITH_OPTIWINDNET]
"""

import sys
import tempfile

import geopandas as gpd
import numpy as np
from processes import DATA, WINDPLAN, measure, print_table, quickest

FARM = DATA / "offshore" / "nazaire"
PEER = """
import sys, numpy as np
from optiwindnet.api import WindFarmNetwork
xy = np.load(sys.argv[1])
WindFarmNetwork(8, xy["turbines"], xy["substations"], xy["boundary"][:-1]).optimize()
"""

with tempfile.TemporaryDirectory() as folder:
    layers = {name: gpd.read_file(FARM / f"{name}.geojson") for name in ("turbines", "substations", "boundary")}
    crs = layers["turbines"].estimate_utm_crs()
    np.savez(f"{folder}/xy.npz", **{name: layer.to_crs(crs).get_coordinates() for name, layer in layers.items()})
    peer = [sys.argv[1] if sys.argv[1:] else sys.executable, "-c", PEER, f"{folder}/xy.npz"]
    ours = [*WINDPLAN, "plan", "--sites", FARM / "turbines.geojson", "--substation", FARM / "substations.geojson"]
    ours += ["--boundary", FARM / "boundary.geojson", "--out", f"{folder}/out"]
    times = {
        "First run, with compilation": [measure(command, first_run=True).seconds for command in (ours, peer)],
        "Later runs": [quickest(command, 4).seconds for command in (ours, peer)],
    }
rows = [[name, f"{own:.1f} s", f"{other:.1f} s", f"{own / other:.2f}"] for name, (own, other) in times.items()]
rows.append(["`--help`", f"{quickest([*WINDPLAN, '--help']).seconds:.2f} s", "", ""])
print_table(["80 turbines", "windplan", "OptiWindNet", "Ratio"], rows)
