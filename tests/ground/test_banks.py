"""The setback and the least angle of crossings, against geometry known by hand and the independent checker."""

import importlib
import math

import numpy as np
import pyproj
import pytest
import shapely

import windplan
from tests.farms import CRS, boxes, farm, in_metres, lines
from tests.ground.test_zones_and_crossings import as_drawn, crossings
from tests.shared import SHARED, plan_faults
from windplan.design.methods import design_farm
from windplan.ground import segment_costs
from windplan.model.crossing_lines import line_breaches, line_crossings
from windplan.pipeline.planner import Planner, clock_for

RAILWAY = [(-4000, 75), (6000, 75)]
BEND = [(-1100, -850), (400, 210), (900, 212), (1400, 210), (2900, -850)]
CABLES = [{"name": "thin", "capacity_mw": 11, "cost_per_m": 40}, {"name": "thick", "capacity_mw": 21, "cost_per_m": 70}]
OFF = {"setback_m": 0, "min_angle_deg": 0}


def line(*paths, cost=40_000, **keys):
    return {"file": lines(*paths), "cost": cost, **keys}


def is_open(project, *trench):
    basis = Planner().problem(project).basis
    local = basis.farm.frame.from_crs(np.reshape(trench, (2, 2)).astype(float), crs=pyproj.CRS(CRS))
    return bool(np.isfinite(segment_costs(basis.ground, local))[0])


def designed(project):
    problem = Planner().problem(project)
    return problem.basis, design_farm(problem, "gw", clock_for(project.settings)).evaluation


def dug(plan):
    return shapely.union_all(in_metres(plan.cables).to_numpy())


@pytest.mark.parametrize(
    ("keys", "trench", "expected"),
    [
        ({}, (0, 69.9, 900, 69.9), True),
        ({}, (0, 70.1, 900, 70.1), False),
        ({"cost": 0}, (0, 70.1, 900, 70.1), False),
        ({"setback_m": 0}, (0, 74.5, 900, 74.5), True),
        ({"setback_m": 300}, (900, -220, 2000, -220), False),
        ({}, (0, 0, 140, 150), True),
        ({}, (0, 0, 160, 150), False),
        ({"min_angle_deg": 0}, (0, 0, 1500, 150), True),
        ({"setback_m": 0}, (0, 0, 160, 150), False),
        ({"min_angle_deg": 90}, (0, 0, 0, 150), True),
        ({}, (0, 0, 0, 77), False),
        ({"setback_m": 0}, (0, 74.8, 0, 75.2), False),
    ],
)
def test_which_trenches_are_open(keys, trench, expected):
    project = farm([(1500, 150)], crossings=line(RAILWAY, **keys))
    assert is_open(project, *trench) == is_open(project, *trench[2:], *trench[:2]) == expected


def test_a_road_that_is_corridor_and_crossing_is_followed_and_left_steeply():
    project = farm([(1500, 150)], crossings=line(RAILWAY), corridors=lines(RAILWAY))
    assert is_open(project, 0, 75, 900, 75)
    assert is_open(project, 0, 75, 50, 150)
    assert not is_open(project, 0, 75, 500, 150)
    assert windplan.plan(project, engine="gw").summary["faults"] == []


@pytest.mark.parametrize("keys", [{}, {"setback_m": 30}, OFF])
def test_a_cable_rounds_a_bend_on_the_bank(keys):
    """The straight way would cross the river twice."""
    plan = windplan.plan(farm([(1800, 0)], crossings=line(BEND, **keys)), engine="gw")
    setback_m = keys.get("setback_m", 5)
    around = shapely.LineString(BEND[1:4]).buffer(setback_m + 1e-6, quad_segs=64)
    hull = shapely.union(around, shapely.MultiPoint([(0, 0), (1800, 0)])).convex_hull
    assert crossings(plan) == 0
    assert plan.summary["objective"] == pytest.approx(100 * (hull.length - 1800), rel=5e-4)
    assert dug(plan).distance(shapely.LineString(BEND)) >= setback_m


@pytest.mark.parametrize("seed", range(8))
def test_rounding_puts_no_cable_across_a_river_that_it_hugs(seed):
    river = shapely.get_coordinates(shapely.segmentize(shapely.LineString(BEND), 100))
    river += np.random.default_rng(seed).uniform(-15, 15, river.shape)
    assert crossings(windplan.plan(farm([(1800, 0)], crossings=line(river, **OFF)), engine="gw")) == 0


@pytest.mark.parametrize("angle_deg", [30, 45, 90])
def test_a_railway_is_crossed_at_the_least_angle(angle_deg):
    basis, evaluation = designed(farm([(1500, 150)], crossings=line(RAILWAY, min_angle_deg=angle_deg)))
    along_m = 10 / math.tan(math.radians(angle_deg))
    exact_m = math.hypot(1500 - along_m, 140) + math.hypot(along_m, 10)
    assert evaluation.objective == pytest.approx(40_000 + 100 * exact_m, rel=2e-3)
    (point,) = line_crossings(basis, evaluation.trenches)
    assert point["angle_deg"] >= min(angle_deg, 88.7)
    assert (point["kind"], point["cost"], point["name"]) == ("line", 40_000, None)
    assert pyproj.Proj(CRS)(point["lon"], point["lat"])[1] == pytest.approx(75, abs=0.1)


def test_crossings_are_listed_by_name_and_price():
    waters = lines(*([(x, -4000), (x, 4000)] for x in (300, 600, 900)), name=["Mill Beck", None, "Drain"])
    waters = waters.assign(waterway=["stream", "canal", "drain"], price=[1000, 2000, 0])
    basis, evaluation = designed(farm([(1200, 0)], crossings={"file": waters, "cost": "price"}))
    listed = [(each["name"], each["cost"], each["angle_deg"]) for each in line_crossings(basis, evaluation.trenches)]
    assert sorted(listed) == [("Mill Beck", 1000, 90), ("canal", 2000, 90)]


def test_a_site_within_the_setback_is_reached():
    plan = windplan.plan(farm([(1500, 73), (700, 76)], crossings=line(RAILWAY, setback_m=20)), engine="gw")
    assert plan.summary["sites_built"] == 2
    assert plan.summary["faults"] == []
    assert dug(plan).intersection(shapely.LineString(RAILWAY).buffer(19.9)).length < 4 * 20 * math.sqrt(2) * 1.05


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ([(0, 0), (1500, 150)], "at 5°, under crossings.min_angle_deg = 45"),
        ([(0, 0), (0, 73), (1500, 73), (1500, 150)], "stays 1,510 m within crossings.setback_m = 5"),
        ([(0, 0), (300, 75), (600, 0), (1500, 0), (1500, 150)], "within crossings.setback_m"),
        ([(0, 0), (700, 0), (700, 75), (720, 150), (1500, 150)], None),
        ([(0, 0), (700, 0), (850, 150), (1500, 150)], None),
    ],
)
def test_drawings_are_checked(path, words):
    faults = as_drawn(farm([(1500, 150)], crossings=line(RAILWAY)), path).summary["faults"]
    assert [words in fault for fault in faults] == ([True] if words else [])
    assert as_drawn(farm([(1500, 150)], crossings=line(RAILWAY, **OFF)), path).summary["faults"] == []


def test_a_drawing_by_eye_may_lie_beside_a_road_that_is_a_corridor():
    project = farm([(1500, 150)], crossings=line(RAILWAY), corridors=lines(RAILWAY))
    assert as_drawn(project, [(0, 0), (0, 72), (1500, 78), (1500, 150)]).summary["faults"] == []


def gorge(**keys):
    """Two sites behind a wall 100 m thick, whose only gap is 6 m wide and holds a stream."""
    wall = boxes((450, 3, 550, 9e4), (450, -9e4, 550, -3))
    stream = line([(300, 0), (700, 0)], **keys)
    return farm([(1000, 300), (1000, -300)], [(0, 200)], exclusions=wall, crossings=stream)


def spur(**keys):
    """A track that ends before a stream, which the spur from the site meets at 27 degrees."""
    ground = {"corridors": lines([(0, 0), (1000, 0)]), "crossings": line([(900, -100), (1300, 100)], **keys)}
    return farm([(1200, 0)], routing={"open_ground": False}, **ground)


@pytest.mark.parametrize(("make", "key"), [(gorge, "crossings.setback_m"), (spur, "crossings.min_angle_deg")])
def test_a_default_gives_way_where_it_would_cut_a_site_off(make, key):
    basis, evaluation = designed(make())
    assert evaluation.built.all()
    assert evaluation.faults == ()
    (breach,) = line_breaches(basis, evaluation.layout)
    assert (breach.key, breach.is_waived) == (key, True)
    if make is gorge:
        assert 100 <= int(breach.words.split()[1]) <= 125
        assert line_crossings(basis, evaluation.trenches) == []


@pytest.mark.parametrize(("make", "key", "value"), [(gorge, "setback_m", 5), (spur, "min_angle_deg", 45)])
def test_a_value_that_was_set_is_kept_and_named(make, key, value):
    project = make(**{key: value})
    with pytest.raises(windplan.NoPlanError, match=f"crossings.{key}"):
        windplan.plan(project, engine="gw")
    sites = windplan.plan(project.replace({"sites.penalty": 1e6}), engine="gw").sites
    assert set(sites["status"]) == {"unreachable"}
    assert f"crossings.{key}" in sites["reason"][0]
    assert set(windplan.plan(make(**{key: 2}), engine="gw").sites["status"]) == {"built"}


def random_rivers(kind, rng):
    x = np.arange(-3000.0, 5000.0, 40.0)
    y = rng.uniform(-0.3, 0.3) * (x - 1000) + 500
    if kind != "straight":
        y += rng.uniform(80, 250) * np.sin(x / rng.uniform(120, 300) + rng.uniform(0, 6))
    river = np.column_stack([x, y])
    if kind == "jittered":
        river += rng.uniform(-15, 15, river.shape)
    if kind == "parallel":
        return [river, shapely.get_coordinates(shapely.LineString(river).offset_curve(rng.uniform(12, 30)))]
    if kind == "confluence":
        return [river, [river[100], river[100] + (900, 4000)]]
    return [river]


def random_project(kind, seed):
    rng = np.random.default_rng(seed)
    rivers = lines(*random_rivers(kind, rng))
    xy = rng.uniform((0, 0), (2000, 1100), (40, 2))
    xy = xy[shapely.distance(rivers.union_all(), shapely.points(xy)) > 20][:8]
    tables = {"cables": CABLES, "power_mw": 5} if seed % 2 else {}
    return farm(xy[1:], xy[:1], crossings={"file": rivers, "cost": rng.choice([500, 40_000])}, **tables), rivers


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["straight", "meandering", "jittered", "parallel", "confluence"])
def test_plans_on_random_rivers_pass_the_independent_checker(tmp_path, monkeypatch, kind, seed):
    project, rivers = random_project(kind, seed)
    plan = windplan.plan(project, engine="gw")
    assert plan.summary["sites_built"] == 7
    assert plan_faults(plan.save(tmp_path / "out")) == []
    basis, evaluation = designed(project)
    assert list(line_breaches(basis, evaluation.layout)) == []
    assert len(line_crossings(basis, evaluation.trenches)) == crossings(plan)
    if (SHARED / "check_building.py").exists():
        monkeypatch.syspath_prepend(SHARED)
        checker = importlib.import_module("check_building")
        rivers.to_file(tmp_path / "rivers.gpkg")
        assert list(checker.line_faults(checker.Plan.read(tmp_path / "out"), tmp_path / "rivers.gpkg", 5, 45)) == []


def test_feeders_share_a_waived_passage():
    plan = windplan.plan(gorge().replace({"cables": CABLES, "sites.power_mw": 15}))
    assert plan.summary["sites_built"] == 2
    assert plan.summary["faults"] == []


def test_a_site_that_an_exclusion_cuts_off_blames_no_line():
    moat = boxes((450, -9e4, 550, 9e4))
    project = farm([(1000, 0), (0, 900)], penalty=1e6, exclusions=moat, crossings=line(RAILWAY, min_angle_deg=60))
    sites = windplan.plan(project, engine="gw").sites
    assert list(sites["status"]) == ["unreachable", "built"]
    assert "exclusions" in sites["reason"][0]


@pytest.mark.parametrize("setback_m", [0.001, 0.01, 0.05])
def test_a_line_with_a_tiny_setback_can_be_crossed(setback_m):
    project = farm([(0, 1000)], crossings=line(RAILWAY, setback_m=setback_m))
    assert windplan.plan(project, engine="gw").summary["objective"] == pytest.approx(140_000, abs=5)


def test_a_spur_that_a_setback_bars_reaches_the_road_beside_its_nearest_point():
    # The stream flows 6 m from the site, and slants towards the foot of its shortest spur.
    tables = {"corridors": lines([(0, 0), (2500, 0)]), "crossings": line([(-53, -3000), (1347, 3000)], cost=0)}
    plan = windplan.plan(farm([(650, -12)], routing={"open_ground": False}, **tables), engine="gw")
    (open_ground,) = (part for part in plan.summary["ground"] if part["kind"] == "open")
    assert 12 < open_ground["length_m"] < 14 and plan.summary["warnings"] == []
