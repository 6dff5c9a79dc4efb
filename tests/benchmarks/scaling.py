"""Plan synthetic farms of 500, 5,000 and 50,000 sites, each as a whole process.

    python tests/benchmarks/scaling.py

Sites are spread evenly at random, two to a square kilometre, over a grid of tracks. The first plan is GW's, polished.
The gap is a share of the network's cost.
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from processes import EXAMPLE, print_table, run_plan


def flags_for(count, folder):
    rng, side_m = np.random.default_rng(0), 1000 * (count / 2) ** 0.5
    origin = np.array([600_000, 6_200_000])
    sites = shapely.points(origin + rng.uniform(0, side_m, (count, 2)))
    along = np.linspace(0, side_m, int(side_m / 200))
    tracks = [np.column_stack([along, at + 150 * np.sin(along / 700 + at)]) for at in np.arange(1000, side_m, 3000)]
    tracks = [shapely.LineString(origin + xy) for track in tracks for xy in (track, track[:, ::-1])]
    layers = {"sites": sites, "substation": [shapely.Point(origin + side_m / 2)], "corridors": tracks}
    flags = ["--set", "sites.penalty=value"]
    for name, shapes in layers.items():
        frame = gpd.GeoDataFrame({"value": rng.uniform(0, 150_000, len(shapes))}, geometry=list(shapes), crs=32721)
        frame.to_file(Path(folder, f"{name}.gpkg"))
        flags += [f"--{name}", Path(folder, f"{name}.gpkg")]
    return flags


run_plan(EXAMPLE, "--time-limit", 5)
rows = []
for count, limit_s in ((500, 30), (5000, 30), (50_000, 60)):
    with tempfile.TemporaryDirectory() as folder:
        flags = [*flags_for(count, folder), "--time-limit", limit_s]
        (first, _), (usage, summary) = run_plan(*flags, "--engine", "gw"), run_plan(*flags)
    figures = f"{first.seconds:.1f} s", f"{usage.seconds:.1f} s", f"{usage.memory_gb:.2f} GB"
    gap = (summary["objective"] - summary["lower_bound"]) / summary["costs"]["network"]
    rows.append([f"{count:,}", f"{limit_s} s", *figures, f"{gap:.2%}"])
print_table(["Sites", "Limit", "First plan", "`auto`", "Memory", "Gap"], rows)
