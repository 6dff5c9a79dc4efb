"""The example and two real farms with access roads. The real farms' prices are synthetic."""

import geopandas as gpd

import windplan
from tests.shared import DATA, ROOT

BAYREUTH, AACHEN = DATA / "onshore" / "bayreuth", DATA / "onshore" / "aachen"
PUBLIC_ROADS = ["primary", "secondary", "tertiary"]
LAND_COVER = {1: 3, 2: 2.5, 3: 2, 23: 1.5, 24: 1.5, 25: 1.5, 41: 8}


def example():
    return windplan.Project.load(ROOT / "sites" / "farm.toml")


def bayreuth():
    """Its entrances and tracks are OpenStreetMap's usual ones."""
    roads = {"entrances": "north-bayreuth.osm.gz", "existing": ["north-bayreuth.osm.gz"], "max_grade_pct": 10}
    return windplan.Project.load(BAYREUTH / "project.toml", {"roads": roads})


def aachen():
    roads = gpd.read_file(AACHEN / "aachenRoads.shp")
    changes = {
        "terrain": {"elevation": "elevation.tif", "slope_factors": [[10, 1.2], [20, 2.0]]},
        "zones": [{"file": "clc-aachen_clipped.tif", "factors": LAND_COVER, "other_factor": 1}],
        "sites.penalty": 300_000,
        "roads": {"entrances": roads[roads["type"].isin(PUBLIC_ROADS)], "max_grade_pct": 10},
    }
    return windplan.Project.load(AACHEN / "project.toml", changes)
