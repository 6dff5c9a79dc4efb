import gzip
import shutil

import geopandas as gpd
import numpy as np
import pytest

import windplan
from tests.farms import WITHOUT_WORKS
from tests.ground.sampling import sampled_cost
from tests.shared import DATA, ROOT, needs_data, plan_faults

SLOPES = [(10, 1.2), (20, 2.0)]
LAND_COVER = {1: 3, 2: 2.5, 3: 2, 23: 1.5, 24: 1.5, 25: 1.5, 41: 8}


def check(tmp_path, project_file, changes=None, avoid=(), **ground):
    plan = windplan.plan(windplan.Project.load(project_file, changes), engine="gw")
    summary = plan.summary
    assert plan_faults(plan.save(tmp_path / "out"), avoid=avoid) == []
    assert summary["costs"]["network"] == pytest.approx(sampled_cost(plan, **ground), rel=0.005)
    parts = [*summary["ground"], *summary["crossings"]]
    assert sum(part["cost"] for part in parts) == pytest.approx(summary["costs"]["network"], abs=1)
    assert sum(part["length_m"] for part in summary["ground"]) == pytest.approx(summary["cable_length_m"], rel=1e-4)
    return plan


def test_the_example(tmp_path):
    layers = {name: gpd.read_file(ROOT / "layers" / f"{name}.shp") for name in ("tracks", "land_cover", "streams")}
    check(
        tmp_path,
        ROOT / "sites" / "farm.toml",
        WITHOUT_WORKS | {"electrical": None, "limits": None, "routing.trench_cost_per_m": 100},
        corridors=[(layers["tracks"], 0.6)],
        zones=[(layers["land_cover"], layers["land_cover"]["class"].map({"woodland": 1.6, "wetland": 4}).to_numpy())],
        crossings=[(layers["streams"], 25_000)],
        dems=[ROOT / "layers" / "dem.tif"],
        slope_factors=SLOPES,
    )


@needs_data
@pytest.mark.slow
def test_galway(tmp_path):
    folder = DATA / "onshore" / "galway"
    roads, water = (gpd.read_file(folder / f"{name}.gpkg") for name in ("roads_siteclip", "water_buffer_50m"))
    ground = {"corridors": [(roads, 0.6)], "zones": [(water, 5)]}
    check(tmp_path, folder / "project.toml", avoid=[folder / "sac_siteclip.gpkg"], **ground)


@needs_data
@pytest.mark.slow
def test_bayreuth(tmp_path):
    folder = DATA / "onshore" / "bayreuth"
    with gzip.open(folder / "north-bayreuth.osm.gz") as packed, (tmp_path / "roads.osm").open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    roads = gpd.read_file(tmp_path / "roads.osm", layer="lines")
    plan = check(
        tmp_path,
        folder / "project.toml",
        corridors=[(roads[roads.highway.isin(["track", "service", "unclassified", "tertiary"])], 0.6)],
        crossings=[(roads[roads.highway == "motorway"], 40_000)],
        dems=sorted(folder.glob("*.hgt.zip")),
        slope_factors=SLOPES,
    )
    assert plan.summary["credits"] == ["© OpenStreetMap contributors"]


@needs_data
@pytest.mark.slow
def test_aachen_with_terrain_and_land_cover(tmp_path):
    folder = DATA / "onshore" / "aachen"
    changes = {
        "terrain": {"elevation": "elevation.tif", "slope_factors": SLOPES},
        "zones": [{"file": "clc-aachen_clipped.tif", "factors": LAND_COVER}],
        "sites.penalty": 200_000,
    }
    plan = check(
        tmp_path,
        folder / "project.toml",
        changes,
        [folder / "Natura2000_aachenClipped.shp"],
        corridors=[(gpd.read_file(folder / "aachenRoads.shp"), 0.6)],
        zone_rasters=[(folder / "clc-aachen_clipped.tif", LAND_COVER)],
        dems=[folder / "elevation.tif"],
        slope_factors=SLOPES,
    )
    assert np.isin(["zone", "slope"], [part["kind"] for part in plan.summary["ground"]]).all()
