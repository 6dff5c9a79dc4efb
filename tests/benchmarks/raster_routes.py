"""Route between two points on synthetic cost rasters, beside scikit-image's least-cost path. Our model prices both.

python tests/benchmarks/raster_routes.py
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from processes import print_table
from scipy.ndimage import gaussian_filter
from skimage.graph import route_through_array

import windplan
from windplan.ground import segment_costs
from windplan.pipeline.planner import Planner

SIZE, CRS = 200, 32721
GRID = rasterio.Affine(25, 0, 500_000, 0, -25, 6_200_000)


def smooth(rng, pixels):
    field = gaussian_filter(rng.normal(size=(SIZE, SIZE)), pixels)
    return field / field.std()


KINDS = {
    "Smooth": lambda rng: np.exp(0.6 * smooth(rng, 8)),
    "Patches of classes": lambda rng: np.array([1, 1.5, 3, 8])[np.digitize(smooth(rng, 3), [-0.2, 0.5, 1.1])],
    "Noise in each pixel": lambda rng: rng.uniform(1, 5, (SIZE, SIZE)),
}


def ratio(values, rng, path):
    with rasterio.open(path, "w", "GTiff", SIZE, SIZE, 1, CRS, GRID, "float32") as file:
        file.write(values.astype("float32"), 1)
    ends = rng.integers(20, 70, 2), rng.integers(130, 180, 2)
    pixels = np.array(route_through_array(values, *ends, geometric=True)[0])
    theirs = gpd.GeoSeries(shapely.points(*rasterio.transform.xy(GRID, *pixels.T)), crs=CRS)
    project = windplan.Project(sites=theirs.iloc[[-1]], substations=theirs.iloc[[0]], zones=str(path))
    planner = Planner()
    ours, survey = planner.plan(project).summary["objective"], planner.survey(project)
    xy = theirs.to_crs(survey.farm.frame.crs).get_coordinates().to_numpy()
    return ours / segment_costs(planner.problem(project).routes.ground, np.hstack([xy[:-1], xy[1:]])).sum()


rows = []
with tempfile.TemporaryDirectory() as folder:
    for name, make in KINDS.items():
        generators = [np.random.default_rng(seed) for seed in range(8)]
        ratios = [ratio(make(rng), rng, Path(folder, "cost.tif")) for rng in generators]
        rows.append([name, f"{np.mean(ratios):.3f}", f"{max(ratios):.3f}"])
print_table(["Raster, 8 seeds", "Our cost over theirs, mean", "Worst"], rows)
