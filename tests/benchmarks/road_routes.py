"""Roads between two points on real heights, beside those of pyorps under the same grade limit.

    python tests/benchmarks/road_routes.py --peer PYTHON

PYTHON has pyorps installed. Both route on the same heights, resampled to 30 m, at one price a metre. Ours ends within
reach of a site, and pyorps is sent to where it ends. windplan's evaluator prices both, and measures their grade.
pyorps checks the grade between the ends of a step, so the longer its steps, the more it misses. Its default is r2.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from processes import DATA, print_table
from rasterio.warp import Resampling, reproject

import windplan

CRS, PIXEL_M, PIXELS, PAIRS = "EPSG:25832", 30, 240, 8
# Each file of heights, and the middle of some hilly ground on it.
HEIGHTS = {
    "Bayreuth": ("bayreuth/N50E011.hgt.zip", (686_000, 5_548_000)),
    "Aachen": ("aachen/elevation.tif", (311_000, 5_614_000)),
}
_PEER = """
import json, sys
from pyorps import PathFinder
job = json.load(sys.stdin)
routes = []
for source, target in job["pairs"]:
    finder = PathFinder(
        job["costs"], tuple(source), tuple(target), search_space_buffer_m=2000, neighborhood_str=job["steps"],
        dem=job["dem"], objective={"cost": 1.0}, gradient_options={"max_gradient_pct": 10},
    )
    try:
        routes.append(list(finder.find_route().path_geometry.coords))
    except Exception as error:
        print(error, file=sys.stderr)
        routes.append(None)
print(json.dumps(routes))
"""


def write_rasters(file, middle, folder):
    half_m = PIXEL_M * PIXELS / 2
    transform = rasterio.Affine(PIXEL_M, 0, middle[0] - half_m, 0, -PIXEL_M, middle[1] + half_m)
    heights = np.zeros((PIXELS, PIXELS), np.float32)
    with rasterio.open(DATA / "onshore" / file) as source:
        reproject(
            rasterio.band(source, 1), heights, dst_transform=transform, dst_crs=CRS, resampling=Resampling.bilinear
        )
    for name, values in (("dem.tif", heights), ("costs.tif", np.full(heights.shape, 150, np.uint16))):
        with rasterio.open(folder / name, "w", "GTiff", PIXELS, PIXELS, 1, CRS, transform, values.dtype) as raster:
            raster.write(values, 1)


def layer(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=CRS)


def project_between(start, end, folder):
    return windplan.Project(
        sites=layer(shapely.Point(end)),
        substations=layer(shapely.Point(start + 5)),
        terrain={"elevation": folder / "dem.tif"},
        roads={"entrances": layer(shapely.Point(start)), "max_grade_pct": 10, "trench_factor": 1},
        routing={"clearance_m": 0},
        solver={"engine": "gw"},
    )


def compare_on(name, python, folder):
    file, middle = HEIGHTS[name]
    write_rasters(file, middle, folder)
    rng, ours, pairs = np.random.default_rng(0), [], []
    while len(pairs) < PAIRS:
        start, end = middle + PIXEL_M * (rng.integers(-65, 65, (2, 2)) + 0.5)
        if np.hypot(*(end - start)) > 1500:
            project = project_between(start, end, folder)
            try:
                plan = windplan.plan(project)
            except windplan.NoPlanError as error:
                print(f"{name}, from {start} to {end}: {error}")
                continue
            tips = shapely.get_coordinates(shapely.boundary(plan.roads.to_crs(CRS).geometry.to_numpy()))
            ours.append((project, plan))
            pairs.append([start.tolist(), tips[np.hypot(*(tips - end).T).argmin()].tolist()])
    job = {"pairs": pairs, "dem": str(folder / "dem.tif"), "costs": str(folder / "costs.tif")}
    return [[name, steps, *compare_with(python, job | {"steps": steps}, ours)] for steps in ("r1", "r2", "r3")]


def compare_with(python, job, ours):
    done = subprocess.run([python, "-c", _PEER], input=json.dumps(job), capture_output=True, text=True, check=True)
    ratios, grades = [], []
    for (project, plan), route in zip(ours, json.loads(done.stdout.splitlines()[-1]), strict=True):
        if route:
            theirs = windplan.check(project, plan, roads=layer(shapely.LineString(route)))
            ratios.append([plan.summary["costs"]["roads"] / theirs.summary["costs"]["roads"]])
            ratios[-1].append(plan.summary["road_length_m"] / theirs.summary["road_length_m"])
            grades.append([each.roads["max_grade_pct"].max() for each in (plan, theirs)])
    figures = [f"{each:.3f}" for each in (*np.mean(ratios, axis=0), np.max(ratios, axis=0)[0])]
    keeping = sum(theirs <= 10.5 for _, theirs in grades)
    return [len(ratios), keeping, *figures, *(f"{each:.1f}%" for each in np.max(grades, axis=0))]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peer", default=sys.executable)
with tempfile.TemporaryDirectory() as scratch:
    rows = [row for name in HEIGHTS for row in compare_on(name, parser.parse_args().peer, Path(scratch))]
titles = [
    "Heights",
    "Steps",
    "It finds",
    "Within 10.5%",
    "Cost / theirs",
    "Length / theirs",
    "Worst cost",
    "Our steepest 50 m",
    "Theirs",
]
print_table(titles, rows)
