"""Access roads, on synthetic ground where the answer is known."""

import numpy as np
import pytest
import shapely

import windplan
from tests.farms import CRS, boxes, farm, in_metres, lines, points, write_raster
from tests.shared import building_faults, plan_faults
from tests.works.oracles import steiner_length_m
from windplan.works.bends import sharp_bends

REACH_M = 59.5
GATE = points([(0, 0)])


def with_roads(sites, substations=((0, 30),), roads=None, **tables):
    return farm(sites, substations, roads={"entrances": GATE} | (roads or {}), solver={"engine": "gw"}, **tables)


def terrain(folder, height_m):
    """Return the table for heights given as a function of metres east and north, over 8 km by 8."""
    east, north = np.meshgrid(np.arange(-4000, 4000, 40) + 20.0, np.arange(4000, -4000, -40) - 20.0)
    return {"elevation": write_raster(folder / "dem.tif", height_m(east, north).astype("f4"), 40, -4000, 4000)}


def outside_faults(plan, folder, entrances=GATE, **rules):
    entrances.to_file(folder / "gates.gpkg")
    return building_faults(plan.save(folder / "out"), entrances=folder / "gates.gpkg", **rules)


@pytest.mark.parametrize(("slope", "bearing_deg"), [(0.12, 0), (0.2, 100), (0.3, 197), (0.45, 301)])
@pytest.mark.quick_cases(1)
def test_up_a_plane_it_climbs_at_the_limit_in_long_traverses(tmp_path, slope, bearing_deg):
    east, north = np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
    plane = terrain(tmp_path, lambda x, y: 2000 + slope * (x * east + y * north))
    plan = windplan.plan(with_roads([(1000 * east, 1000 * north)], terrain=plane))
    least_m = slope * (1000 - 60) / 0.1
    assert least_m < plan.summary["road_length_m"] < 1.08 * least_m
    assert plan.roads["max_grade_pct"].max() <= 10 and 1 <= len(plan.summary["sharp_bends"]) <= 3
    assert shapely.get_num_coordinates(plan.roads.geometry.to_numpy()).sum() <= 8
    bends = 15_000 * len(plan.summary["sharp_bends"])
    assert plan.summary["costs"]["roads"] == pytest.approx(150 * plan.summary["road_length_m"] + bends, rel=1e-4)
    assert outside_faults(plan, tmp_path, dem=tmp_path / "dem.tif") == [] and plan.summary["warnings"] == []


@pytest.mark.slow
def test_on_rough_hills_it_keeps_the_grade_and_reads_back(tmp_path):
    hills = terrain(tmp_path, lambda x, y: 70 * np.sin(x / 450) * np.cos(y / 380) + 4 * np.sin(x / 60 + y / 90))
    project = with_roads([(700, 10), (2100, 1200), (-800, 1250), (1400, -1100)], terrain=hills)
    plan = windplan.plan(project)
    assert outside_faults(plan, tmp_path, dem=tmp_path / "dem.tif") == []
    checked = windplan.check(project, tmp_path / "out").summary
    assert checked["faults"] == [] and checked["costs"] == pytest.approx(plan.summary["costs"], rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_on_flat_ground_they_are_the_exact_steiner_tree(seed):
    substation, *sites = np.random.default_rng(seed).uniform(-2500, 2500, (4, 2)).round().tolist()
    plan = windplan.plan(with_roads(sites, [substation]))
    exact_m = steiner_length_m([(0, 0), substation, *sites], [0, *[REACH_M] * 4])
    assert plan.summary["road_length_m"] == pytest.approx(exact_m, rel=0.005)


def test_a_trench_beside_the_road_is_cheaper_and_the_road_goes_round_a_turbine(tmp_path):
    plan = windplan.plan(with_roads([(1000, 0), (3000, 0)], [(0, 0)], roads={"trench_factor": 0.5}))
    assert plan.summary["road_length_m"] == pytest.approx(3000 - REACH_M, abs=3)
    assert plan.summary["costs"]["network"] == pytest.approx(0.5 * 100 * 3000, rel=0.05)
    assert in_metres(plan.roads).distance(shapely.Point(1000, 0)).min() >= 15
    assert outside_faults(plan, tmp_path) == [] and plan_faults(tmp_path / "out") == []


def test_a_track_is_upgraded_where_that_pays():
    def kinds(price):
        track = {"file": lines([(0, 0), (0, 1000), (2000, 1000), (2000, 300)]), "cost_per_m": price}
        roads = windplan.plan(with_roads([(2000, 0)], roads={"existing": [track]})).roads
        return roads.groupby("kind")["cost"].sum().to_dict()

    assert kinds(20) == pytest.approx({"existing": 20 * 3700, "new": 150 * (300 - REACH_M)}, rel=0.01)
    assert kinds(140) == pytest.approx({"new": 150 * (2000 - REACH_M)}, rel=0.001)


def test_it_leaves_a_public_road_at_the_nearest_point_and_does_not_cross_that():
    public = lines([(-500, -3000), (-500, 3000)])
    sites, crossings = [(1000, 700), (-2000, 700)], [{"file": public, "cost": 90_000}]
    plan = windplan.plan(with_roads(sites, [(1000, 770)], roads={"entrances": public}, crossings=crossings))
    assert plan.summary["costs"]["roads"] == pytest.approx(150 * (3000 - 2 * REACH_M), rel=0.01)


def test_it_goes_round_exclusions_and_dear_zones_and_pays_for_crossings():
    def cost(**tables):
        return windplan.plan(with_roads([(2000, 0)], **tables)).summary["costs"]["roads"]

    round_the_box = 150 * (2 * np.hypot(900, 300) + 200 - REACH_M)
    assert cost(exclusions=boxes((900, -300, 1100, 300))) == pytest.approx(round_the_box, rel=0.002)
    assert cost(zones={"file": boxes((900, -300, 1100, 300)), "factor": 9}) == pytest.approx(round_the_box, rel=0.002)
    river = {"file": lines([(1000, -9000), (1000, 9000)]), "cost": 30_000}
    assert cost(crossings=river) == pytest.approx(150 * (2000 - REACH_M) + 30_000, rel=0.001)


def test_a_site_pays_for_its_road_as_well_as_its_cable():
    project = with_roads([(1000, 0), (0, 2000)], penalty=[1e6, 3e5])
    assert list(windplan.plan(project.replace({"roads": None})).sites["status"]) == ["built", "built"]
    plan = windplan.plan(project)
    assert list(plan.sites["status"]) == ["built", "rejected"]
    assert plan.sites["reason"][1].startswith("Not worth its road and cable.")


def test_a_group_that_could_pay_for_a_road_or_a_cable_but_not_for_both_is_left_out():
    group = [(6000, 0), (6000, 300), (6300, 150)]
    project = with_roads([(0, 600), *group], penalty=[1e6, *[4e5] * 3], roads={"trench_factor": 1})
    assert list(windplan.plan(project, engine="auto").sites["status"]) == ["built", *["rejected"] * 3]


def test_a_site_that_no_road_can_reach_says_so(tmp_path):
    mesa = terrain(tmp_path, lambda x, y: 400.0 * (np.maximum(np.abs(x - 2000), np.abs(y)) < 160))
    project = with_roads([(1000, 0), (2000, 0)], penalty=1e7, terrain=mesa, roads={"max_grade_pct": 2})
    site = windplan.plan(project).sites.iloc[1]
    assert site["status"] == "unreachable" and "No road can reach it" in site["reason"]
    with pytest.raises(windplan.NoPlanError, match=r"No road can reach it.*Not proved"):
        windplan.plan(project.replace({"sites.require": "T2"}))


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        ({"entrances": points([(60_000, 0)])}, "has no entrance within 20 km of the farm"),
        ({"entrances": boxes((0, 0, 9, 9))}, "holds only areas"),
        ({"max_grade_pct": 10}, "needs heights"),
    ],
)
def test_bad_input_gets_one_message(roads, words):
    with pytest.raises(windplan.InputError, match=words):
        windplan.plan(with_roads([(1000, 0)], roads=roads))


def test_corners_close_together_are_one_bend():
    hairpin = [(0, 0), (200, 0), (220, 15), (220, 35), (200, 50), (0, 50), (-200, 150)]
    (bend,) = sharp_bends(np.array(hairpin, float))
    assert bend.turn_deg == pytest.approx(180)
    assert sharp_bends(np.array([(0, 0), (100, 0), (160, 80), (130, 170)], float)) == []


def test_a_consultants_roads_are_priced_and_checked(cli, tmp_path):
    slope = terrain(tmp_path, lambda x, y: 0.2 * np.clip(y, 0, None))
    track = {"file": lines([(0, 0), (1000, 0)]), "cost_per_m": 40}
    project = with_roads([(2000, 0), (2000, 500), (0, -900)], roads={"existing": [track]}, terrain=slope)
    cables = lines([(0, 30), (2000, 0), (2000, 500)], [(0, 30), (0, -900)])
    roads = lines([(0, -2), (1990, -2), (1990, 460)])
    summary = windplan.check(project, cables, roads=roads).summary
    assert summary["roads_costs"] == pytest.approx({"upgraded": 40_000, "new": 150 * 1452, "bends": 15_000}, rel=0.01)
    assert [fault.split(",")[0][:40] for fault in summary["faults"]] == [
        "No road leads from an entrance to within",
        "The road passes 10.0 m from the turbine ",
        summary["faults"][2][:40],
    ] and summary["faults"][2].endswith("climbs at 20.0%, over roads.max_grade_pct.")

    path = project.save(tmp_path / "farm.toml")
    drawing = lines(*(line.coords for line in (*cables.geometry, *roads.geometry)), kind=["MV", "MV", "road"])
    drawing.to_file(tmp_path / "drawing.gpkg")
    chosen = ["--set", 'layouts={where={kind="MV"}, roads={where={kind="road"}}}']
    assert "climbs at 20.0%" in cli("check", path, "--layout", "drawing.gpkg", *chosen).out
    done = cli("compare", path, "--layout", "drawing.gpkg", "--roads", "drawing.gpkg", *chosen, "--out", "both")
    assert done.code == 0 and "climbs at 20.0%" in done.out


def test_a_drawing_without_roads_gets_windplans_and_shares_its_bound():
    project = with_roads([(2000, 0)])
    comparison = windplan.compare(project, layouts={"drawn": lines([(0, 30), (1000, 400), (2000, 0)]).set_crs(CRS)})
    ours, drawn = (plan.summary for plan in comparison.plans.values())
    assert drawn["costs"]["roads"] == ours["costs"]["roads"] and "comes with no roads" in " ".join(drawn["warnings"])
    assert drawn["lower_bound"] == ours["lower_bound"] <= ours["objective"] < drawn["objective"]


@pytest.mark.slow
def test_a_track_over_its_own_limit_is_not_used(tmp_path):
    plane = terrain(tmp_path, lambda x, y: 0.15 * y)
    project = with_roads([(0, 1000)], roads={"existing": [lines([(0, 0), (30, 1000)])]}, terrain=plane)
    steep = windplan.plan(project)
    assert set(steep.roads["kind"]) == {"existing"} and "climbs at 15.0%" in steep.summary["warnings"][0]
    limited = project.replace({"roads.max_track_grade_pct": 14})
    assert set(windplan.plan(limited).roads["kind"]) == {"new"}
    assert "over roads.max_track_grade_pct" in windplan.check(limited, steep).summary["faults"][0]


def test_a_track_on_the_far_bank_serves_no_turbine():
    river = {"file": lines([(1000, -3000), (1000, 3000)]), "cost": 20_000}
    track = lines([(0, 0), (980, 0)])
    project = with_roads([(1025, 0)], roads={"existing": [track]}, crossings=[river])
    plan = windplan.plan(project)
    assert shapely.total_bounds(in_metres(plan.roads))[2] > 1000
    (fault,) = windplan.check(project, plan, roads=track).summary["faults"]
    assert fault == 'A line of crossings or an exclusion lies between "T1" and the road that is near it.'


def test_a_finer_lattice_finds_the_way_up_rough_ground(tmp_path):
    gullies = terrain(tmp_path, lambda x, y: 0.2 * y + 9 * np.sin(x / 37 + y / 210) + 7 * np.sin(x / 61 - y / 83))
    plan = windplan.plan(with_roads([(300, 600)], terrain=gullies))
    assert outside_faults(plan, tmp_path, dem=tmp_path / "dem.tif") == []


def test_a_hairpin_at_a_fork_is_priced_and_a_gap_is_located():
    project = with_roads([(1000, 30), (300, 430)])
    plan = windplan.plan(project)
    drawn = windplan.check(project, plan, roads=lines([(0, 0), (1000, 0)], [(900, 0), (300, 400)])).summary
    assert [bend["turn_deg"] for bend in drawn["sharp_bends"]] == [pytest.approx(146.3, abs=0.1)]
    assert drawn["costs"]["roads"] == pytest.approx(150 * (1000 + np.hypot(600, 400)) + 15_000, rel=1e-3)
    assert drawn["lower_bound"] <= plan.summary["objective"]
    loose = windplan.check(project, plan, roads=lines([(0, 0), (1000, 0)], [(300, 36), (300, 400)])).summary
    assert any("a gap of 36 m" in warning for warning in loose["warnings"])


def test_an_entrance_that_cannot_be_used_is_named():
    pond = boxes((-600, -100, -400, 100))
    project = with_roads([(1000, 0)], roads={"entrances": points([(-500, 0)])}, exclusions=[pond])
    with pytest.raises(windplan.NoPlanError, match=r"no road can begin at .* as it lies in the exclusion"):
        windplan.plan(project)
    plan = windplan.plan(project.replace({"roads.entrances": points([(-500, 0), (0, 0)])}))
    assert sum(warning.startswith("No road can begin at") for warning in plan.summary["warnings"]) == 1
