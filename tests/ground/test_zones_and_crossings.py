import math

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize_scalar

import windplan
from tests.farms import boxes, farm, layer, lines, network_cost, write_raster
from tests.routing.test_routes import ANGLES, turned, turned_xy

RIVER = {"file": lines([(500, -3000), (500, 0), (500, 3000)]), "cost": 50_000}


def crossings(plan):
    return plan.summary["crossings"][0]["count"]


def as_drawn(project, *paths):
    return windplan.compare(project, engines=["gw"], layouts={"drawn": lines(*paths)}).plans["drawn"]


@pytest.mark.parametrize("degrees", ANGLES)
@pytest.mark.parametrize("factor", [0.5, 2.5])
def test_a_route_between_two_zones_bends_by_snells_law(degrees, factor):
    zone = layer([turned(shapely.box(600, -9000, 9000, 9000), degrees)])
    exact = minimize_scalar(lambda y: math.hypot(600, y) + factor * math.hypot(900, 1300 - y), (0, 1300)).fun
    project = farm(turned_xy([(1500, 1300)], degrees), zones={"file": zone, "factor": factor})
    assert network_cost(project) == pytest.approx(100 * exact, rel=2e-4)


@pytest.mark.parametrize("degrees", ANGLES)
def test_a_route_rounds_a_dear_zone(degrees):
    marsh = {"file": layer([turned(shapely.box(400, -300, 600, 500), degrees)]), "factor": 9}
    assert network_cost(farm(turned_xy([(1000, 0)], degrees), zones=marsh)) == pytest.approx(120_000, rel=5e-4)


def test_the_highest_zone_counts_and_a_corridor_overrides_it():
    cover = boxes((-9e3, -9e3, 9e3, 9e3), (500, -9e3, 9e3, 9e3), (700, -9e3, 9e3, 9e3), code=[311.0, 512.0, 999.0])
    zones = {"file": cover, "by": "code", "factors": {311: 1.5, 512: 3}}
    plan = windplan.plan(farm([(1000, 0)], zones=zones, corridors=lines([(800, 0), (1000, 0)])))
    assert [(part["kind"], part["length_m"], part["cost"]) for part in plan.summary["ground"]] == [
        ("corridor", pytest.approx(200), pytest.approx(12_000)),
        ("zone", pytest.approx(800), pytest.approx(100 * (750 + 900))),
    ]
    assert "no factor is given for class 999" in plan.summary["warnings"][0]


def test_a_river_is_crossed_once_where_once_is_cheaper():
    sites = [(700, 1500), (700, -1500)]
    river = RIVER | {"setback_m": 0, "min_angle_deg": 0}
    dear, cheap = (windplan.plan(farm(sites, crossings=river | {"cost": cost})) for cost in (50_000, 100))
    assert crossings(dear) == 1
    assert dear.summary["objective"] == pytest.approx(50_000 + 100 * (500 + 2 * math.hypot(200, 1500)), rel=2e-4)
    assert crossings(cheap) == 2


def test_a_route_goes_round_the_end_of_a_stream():
    stream = {"file": lines([(500, -3000), (500, 200)]), "cost": 50_000}
    # Two tangents to the circle of 5 m round the end, and the arc between them.
    apart_m = math.hypot(500, 200)
    exact_m = 2 * math.sqrt(apart_m**2 - 5**2) + 2 * 5 * (math.atan2(200, 500) + math.asin(5 / apart_m))
    assert network_cost(farm([(1000, 0)], crossings=stream)) == pytest.approx(100 * exact_m, rel=3e-4)


def test_a_track_with_a_vertex_on_the_river_crosses_it_once():
    project = farm([(1000, 0)], crossings=RIVER, corridors=lines([(0, 0), (500, 0), (1000, 0)]))
    for open_ground in (True, False):
        assert network_cost(project.replace({"routing.open_ground": open_ground})) == pytest.approx(110_000, rel=1e-4)


@pytest.mark.parametrize("reverse", [1, -1])
def test_following_a_line_or_touching_it_is_no_crossing(reverse):
    road = [(0, 0), (300, 40), (600, -30), (900, 50), (1200, 0)][::reverse]
    along = farm(
        [(1200, 0)],
        corridors=lines(road),
        crossings={"file": lines([(-500, 0), *road[::reverse], (1700, 0)][::reverse]), "cost": 9e4},
    )
    assert crossings(windplan.plan(along.replace({"routing.open_ground": False}))) == 0
    river = RIVER | {"file": lines([(500, -3000), (500, 3000)][::reverse])}
    assert crossings(as_drawn(farm([(0, 900)], crossings=river), [(0, 0), (500, 400), (0, 900)])) == 0
    assert crossings(as_drawn(farm([(900, 900)], crossings=river), [(0, 0), (500, 400), (900, 900)])) == 1


def test_a_bridge_is_no_junction():
    roads = lines([(0, 0), (990, 0)], [(990, 0), (1010, 0)], [(1010, 0), (2000, 0)], [(1000, -900), (1000, 900)])
    project = farm([(1000, 900), (2000, 0)], penalty=1e6, routing={"open_ground": False})
    level, bridged = (roads.assign(bridge=[None, tag, None, None]) for tag in ("no", "yes"))
    assert list(windplan.plan(project.replace({"corridors": level})).sites["status"]) == ["built", "built"]
    assert list(windplan.plan(project.replace({"corridors": bridged})).sites["status"]) == ["unreachable", "built"]


def stripes():
    values = np.ones((200, 200), np.float32)
    values[:, 70:80] = 3  # from x = 400 to 600
    return values


def test_a_raster_gives_the_same_cost_however_it_is_stored(tmp_path):
    values = stripes()
    holed = np.where(values == 1, -9999, values)
    rasters = [
        {"file": write_raster(tmp_path / "plain.tif", values)},
        {"file": write_raster(tmp_path / "south_up.tif", values, south_up=True)},
        {"file": write_raster(tmp_path / "nodata.tif", holed, nodata=-9999)},
        {"file": write_raster(tmp_path / "classes.tif", values.astype(np.uint8) * 7), "factors": {7: 1, 21: 3}},
        {
            "file": [
                write_raster(tmp_path / "w.tif", values[:, :75]),
                write_raster(tmp_path / "e.tif", values[:, 75:], west=500),
            ]
        },
    ]
    assert [network_cost(farm([(1000, 0)], zones=zone)) for zone in rasters] == [pytest.approx(140_000, rel=1e-4)] * 5


def test_a_route_finds_the_gap_in_a_raster_wall(tmp_path):
    values = np.where(stripes() == 3, 50, 1).astype(np.float32)
    values[78:80] = 1  # from y = 400 to 440
    exact = 200 + 2 * math.hypot(400, 400)
    zones = write_raster(tmp_path / "wall.tif", values)
    assert network_cost(farm([(1000, 0)], zones=zones)) == pytest.approx(100 * exact, rel=0.005)


def test_slope_is_in_metres_when_the_dem_is_in_degrees(tmp_path):
    degree_east_m = 92_165
    heights = np.tile(np.arange(300, dtype=np.float32) * 0.0003 * degree_east_m * 0.15, (300, 1))
    dem = write_raster(tmp_path / "dem.tif", heights, 0.0003, -55.14, -34.16, crs="EPSG:4326")
    terrain = {"elevation": dem, "slope_factors": [[14.8, 1.5], [15.2, 9]]}
    assert network_cost(farm([(600, 800)], terrain=terrain)) == pytest.approx(150_000, rel=1e-4)


def test_steep_ground_is_closed_except_on_a_corridor(tmp_path):
    heights = np.zeros((200, 200), np.float32)
    heights[85:115, 75] = 100  # a wall from y = -300 to 300, steep from x = 480 to 500 and from 520 to 540
    terrain = {"elevation": write_raster(tmp_path / "dem.tif", heights), "max_slope_pct": 35}
    project = farm([(1000, 0), (490, 0)], penalty=1e6, terrain=terrain)
    plan = windplan.plan(project)
    assert plan.summary["cable_length_m"] > math.hypot(1000, 600)
    assert "on a slope of 250%" in plan.sites["reason"][1]
    assert network_cost(project.replace({"corridors": lines([(0, 0), (1000, 0)])})) == pytest.approx(60_000)
    assert "max_slope_pct" in as_drawn(project, [(0, 0), (500, 100), (1000, 0)]).summary["faults"][0]


def test_a_raster_that_misses_part_of_the_farm_is_named(tmp_path):
    plan = windplan.plan(farm([(1000, 0)], zones=write_raster(tmp_path / "half.tif", stripes()[:, :75])))
    assert plan.summary["warnings"] == ["half.tif: it has no data for 50% of the farm, which is taken as open ground."]


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [(stripes() - 1, {}, "holds the value 0"), (stripes(), {"crs": None}, "states no CRS")],
)
def test_a_raster_that_cannot_be_used_says_why(tmp_path, values, options, words):
    with pytest.raises(windplan.InputError, match=words):
        windplan.plan(farm([(1000, 0)], zones=write_raster(tmp_path / "bad.tif", values, **options)))
