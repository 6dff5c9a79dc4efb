import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

import windplan
from tests.farms import boxes, lines, points
from tests.shared import ROOT, plan_faults


def project(xy, crs, substation=(-34.2, -55.1), **keys):
    sites = gpd.GeoDataFrame(geometry=shapely.points(xy), crs=crs)
    return windplan.Project(sites={"file": sites, **keys}, substations={"lat": substation[0], "lon": substation[1]})


@pytest.mark.parametrize(
    ("xy", "crs", "words"),
    [
        ([(675_000, 6_214_000)], 4326, "in degrees, but has coordinates such as 675,000"),
        ([(-55.1, -34.2), (-55.11, -34.2)], 32721, "look like degrees"),
        ([(6_214_000, 675_000)], 32721, "swap_xy"),
        ([(5_630_000, 2_510_000)], 31466, "swap_xy"),
        ([(39.5, 116.3)], 4326, "swap_xy"),
        ([(2_214_000, 20_387_000)], 32721, "Feet and metres"),
        ([(-55.1, -34.2)], None, "states no CRS.*look like degrees"),
    ],
)
def test_coordinates_that_cannot_be_in_their_crs_are_caught(xy, crs, words):
    with pytest.raises(windplan.InputError, match=words):
        windplan.plan(project(xy, crs))


def test_swap_xy_settles_it():
    plan = windplan.plan(project([(39.5, 116.3)], 4326, (39.5, 116.31), swap_xy=True))
    assert plan.sites.geometry[0].coords[0] == (116.3, 39.5)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [(-54.001, -34.2, 32721), (179.99, -16.8, 4326), (25.0, 70.0, 25833), (25.0, 70.0, 3857), (-101.0, 35.0, 2275)],
    ids=["UTM zone edge", "antimeridian", "70 north", "Web Mercator", "US survey feet"],
)
def test_lengths_are_true_anywhere(tmp_path, lon, lat, crs):
    geod = Geod(ellps="WGS84")
    sites = gpd.GeoSeries(shapely.points([geod.fwd(lon, lat, 80, metres)[:2] for metres in (1500, 3000)]), crs=4326)
    plan = windplan.plan(windplan.Project(sites=sites.to_crs(crs), substations={"lat": lat, "lon": lon}))
    assert (plan.summary["cable_length_m"], plan.summary["objective"]) == pytest.approx((3000, 300_000), rel=1e-4)
    assert plan_faults(plan.save(tmp_path / "out")) == []


def test_a_plan_is_the_same_whatever_the_crs_and_format(tmp_path):
    rng = np.random.default_rng(0)
    layers = {
        "sites": points(rng.uniform(0, 4000, (15, 2)), name=[f"W{n}" for n in range(15)]),
        "corridors": lines(*(rng.uniform(0, 4000, (4, 2)) for _ in range(2))),
        "exclusions": boxes((1500, 1500, 2100, 2300)),
    }
    plans = []
    for crs, suffix in [(32721, "shp"), (4326, "geojson"), (3857, "gpkg"), (32722, "gpkg"), (4326, "kml")]:
        files = {name: tmp_path / f"{name}{crs}.{suffix}" for name in layers}
        for name, layer in layers.items():
            layer.to_crs(crs).to_file(files[name])
        tables = files | {"sites": {"file": files["sites"], "penalty": 90_000}}
        plans.append(windplan.plan(windplan.Project(**tables, substations={"lat": -34.2, "lon": -55.1})))
    for plan in plans[1:]:
        assert plan.sites[["id", "status"]].equals(plans[0].sites[["id", "status"]])
        assert plan.summary["objective"] == pytest.approx(plans[0].summary["objective"], rel=1e-5)


def test_inspect_says_what_and_where(cli):
    shown = cli("inspect", ROOT / "sites" / "candidates.shp")
    assert "45 Point" in shown.out and "Uruguay" in shown.out and "UTM zone 21S" in shown.out
    assert "LineString" in cli("inspect", ROOT / "layers" / "tracks.shp").out
    assert "pixels" in cli("inspect", ROOT / "layers" / "dem.tif").out


def test_inspect_as_json_takes_a_crs_and_keys(cli):
    Path("sites.csv").write_text("code,a,b\n007,500000,0\n")
    assert cli("inspect", "sites.csv", "--set", "x=a", "--set", "y=b").code == 2
    done = cli("inspect", "sites.csv", "--json", "--crs", "32631", "--set", "x=a", "--set", "y=b", "--set", "id=code")
    found = json.loads(done.out)
    assert (found["count"], found["crs"], found["points"]) == (1, "EPSG:32631", [{"id": "007", "lon": 3.0, "lat": 0.0}])
