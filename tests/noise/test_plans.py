"""Noise in whole plans of synthetic farms. One turbine of 105 dB(A) makes 40 dB(A) at about 450 m."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely

import windplan
from pcst.options import Options
from tests.farms import boxes, farm, in_metres, layer, lines, points, write_raster
from tests.noise.by_hand import added, level
from tests.shared import ROOT
from windplan.design.quiet_sites import quiet_sites
from windplan.model.noise import noise_of
from windplan.pipeline.planner import Planner

SITES = [(1000, 0), (1000, 1100), (2500, 0)]
HOME = (1000, 550)


def noisy(penalty=(900_000, 800_000, 700_000), homes=None, tables=None, **keys):
    homes = points([HOME], name=["Mill"]) if homes is None else homes
    noise = {"receptors": homes, "sound_power_dba": 105, "hub_height_m": 120} | keys
    noise = {key: value for key, value in noise.items() if value is not None}
    return farm(SITES, penalty=penalty and list(penalty), noise=noise, **(tables or {}))


def with_column(project, key, values):
    return project.replace({"sites.file": project.settings.sites.file.assign(own=values), f"noise.{key}": "own"})


def built(plan):
    return plan.sites["id"][plan.sites["status"] == "built"].tolist()


def test_a_rejected_site_names_the_home():
    plan = windplan.plan(noisy())
    assert built(plan) == ["T1", "T3"]
    with_it = added(level(site, HOME) for site in SITES)
    assert plan.sites["reason"][1].startswith(
        f'Too loud at "Mill": with it, the level there would be {with_it:.1f} dB(A)'
    )
    (home,) = plan.receptors.to_dict("records")
    assert home["level_dba"] == pytest.approx(added(level(site, HOME) for site in SITES[::2]), abs=0.01)
    assert (home["id"], home["limit_dba"], home["loudest"]) == ("Mill", 40, "T1")
    assert plan.summary["noise"]["spare_db"] == pytest.approx(40 - home["level_dba"])
    for x, y in shapely.get_coordinates(in_metres(plan.contours[plan.contours["level_dba"] == 40])):
        assert added(level(site, (x, y)) for site in SITES[::2]) == pytest.approx(40, abs=0.05)


def test_the_bound_counts_whole_turbines_over_all_homes():
    # Each home bears one of the two sites beside it, so halves of all three sites would keep every limit.
    sites = np.array([(1000, 0), (2100, 0), (1550, 953)])
    noise = {"receptors": points((sites + np.roll(sites, 1, axis=0)) / 2), "sound_power_dba": 104, "hub_height_m": 120}
    summary = windplan.plan(farm(sites, penalty=1e6, noise=noise)).summary
    assert summary["sites_built"] == 1 and summary["gap"] < 50_000


def test_a_margin_lowers_the_limit_and_leaves_the_level():
    plan = windplan.plan(noisy(margin_db=5))
    assert built(plan) == ["T3"] and "limit of 40 less a margin of 5 dB" in plan.sites["reason"][0]
    assert plan.receptors["level_dba"][0] == pytest.approx(level(SITES[2], HOME), abs=0.01)


def test_a_limit_that_cannot_bind_changes_nothing():
    project = noisy(limit_dba=55)
    assert Planner().problem(project).basis.limits.rows == ()
    assert windplan.plan(project).cables.equals(windplan.plan(project.replace({"noise": None})).cables)


def test_heights_count_in_the_slant_distance_as_far_as_the_raster_goes(tmp_path):
    east_m = np.arange(-990, 6000, 20.0)
    slope = write_raster(tmp_path / "dem.tif", np.tile(0.2 * east_m, (200, 1)))
    homes = [(400, 300), (5500, 0), (7000, 0)]
    plan = windplan.plan(noisy(None, points(homes), {"terrain": {"elevation": slope}}, limit_dba=50))
    expected = [
        added(level(site, home, uphill=0.2 * (site[0] - min(home[0], 5990))) for site in SITES) for home in homes
    ]
    assert plan.receptors["level_dba"].tolist() == pytest.approx(expected, abs=0.02)
    (warning,) = plan.summary["warnings"]
    assert 'no height at "R3"' in warning


def test_an_area_has_the_level_of_its_loudest_point():
    village = shapely.MultiPolygon([shapely.box(200, 1700, 2200, 2100), shapely.box(4000, 0, 4100, 50)])
    plan = windplan.plan(noisy(None, layer([village, shapely.box(0, -610, 12, -600)], name=["Village", "Barn"])))
    along_the_edge = [added(level(site, (x, 1700)) for site in SITES) for x in range(200, 2200, 5)]
    assert plan.receptors["id"].tolist() == ["Village", "Barn"]
    assert plan.receptors["level_dba"][0] == pytest.approx(max(along_the_edge), abs=0.03)
    assert "homes" in set(plan.layers["role"])


def test_no_turbine_stands_in_the_middle_of_a_wide_area():
    plan = windplan.plan(noisy(homes=boxes((1800, -700, 3200, 700))))
    assert built(plan) == ["T1", "T2"]


def test_neighbours_count_with_their_own_sound_power():
    others = points([(250, 550)], power=[108])
    project = noisy(neighbours=others, neighbour_sound_power_dba="power", neighbour_hub_height_m=80)
    plan = windplan.plan(project)
    assert built(plan) == ["T3"] and plan.summary["warnings"] == []
    assert plan.receptors["neighbours_dba"][0] == pytest.approx(level((250, 550), HOME, 108, hub=80), abs=0.01)
    assert "as loud as the farm's turbines, 105.0" in windplan.plan(noisy(neighbours=others)).summary["warnings"][0]


def test_wind_gives_the_hub_height_and_the_neighbours():
    files = {key: str(next((ROOT / "layers").glob(f"*{key}*.csv"))) for key in ("rose", "turbine")}
    wind = files | {
        "wakes": False,
        "hub_height_m": 95,
        "height_m": 95,
        "shear": 0.2,
        "neighbours": {"file": points([(0, 550)]), "hub_height_m": 70},
    }
    project = noisy(tables={"wind": wind}, hub_height_m=None)
    sites = project.settings.sites.file.assign(hub=[90, None, 160])
    noise = Planner().problem(project.replace({"sites.file": sites, "sites.hub_height_m": "hub"})).basis.noise
    assert noise.sites.sources.hubs.height_m.tolist() == [90, 95, 160]
    assert noise.level_dba(0, 1 - noise.room[0]) == pytest.approx(level((0, 550), HOME, hub=70), abs=0.01)


def test_turbines_that_stand_count():
    project = noisy(tables={"existing": {"file": lines([(0, 0), SITES[1]])}})
    plan = windplan.plan(project)
    assert built(plan) == ["T2", "T3"] and "Too loud" in plan.sites["reason"][0]
    with pytest.raises(windplan.NoPlanError, match=r'stand already bring "Mill" .* It hears "T2"'):
        windplan.plan(project.replace({"noise.limit_dba": 35}))


@pytest.mark.parametrize("tables", [{}, {"grid": {"file": points([(-500, 0)])}}])
def test_required_turbines_that_are_too_loud_are_named_with_the_home(tables):
    with pytest.raises(windplan.NoPlanError, match=r'required turbines bring "Mill" to 41\.\d dB') as caught:
        windplan.plan(noisy(None, tables=tables))
    assert all(f'"T{number}" (' in str(caught.value) for number in (1, 2, 3))
    assert caught.value.proved and caught.value.rule == "noise.limit_dba"


def test_neighbours_that_are_too_loud_are_named():
    with pytest.raises(windplan.NoPlanError, match=r'neighbours alone bring "Mill" .* the neighbour "N1"'):
        windplan.plan(noisy(neighbours=points([(800, 550)])))


def test_a_floor_that_noise_puts_out_of_reach_names_both():
    project = noisy().replace({"sites.power_mw": 5, "limits.min_mw": 15})
    with pytest.raises(windplan.NoPlanError, match=r"min_mw is 15, but within noise.limit_dba .* at most 10 MW"):
        windplan.plan(project)


def test_check_faults_every_home_over_its_limit():
    homes = points([HOME, (990, 550), (4000, 0)], name=["Mill", "Shed", "Far"])
    plan = windplan.check(noisy(homes=homes), lines([(0, 0), SITES[0], SITES[1]]))
    assert [fault.split('"')[1] for fault in plan.summary["faults"]] == ["Mill", "Shed"]
    assert plan.summary["noise"]["receptors_over"] == 2 and plan.summary["costs"]["network"] == pytest.approx(210_000)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hub_height_m": None}, "noise.hub_height_m is missing"),
        ({"sound_power_dba": None}, "noise.sound_power_dba is missing"),
        ({"sound_power_dba": [90, 95]}, "eight octave bands"),
        ({"sound_power_dba": 6200}, "from 0 to 150 dB"),
        ({"sound_power_dba": "loud"}, 'no column "loud"'),
        ({"ground": "grass"}, "0 for hard ground"),
        ({"temperature_c": 283}, "noise.temperature_c"),
        ({"limit_dba": 400}, 'is 400 for "Mill"'),
        ({"receptors": points([(30_000, 0)])}, "no receptor within 10 km"),
        ({"neighbours": points([(30_000, 0)])}, "no turbine within 20 km"),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(windplan.InputError, match=words):
        Planner().problem(noisy(**keys))


@pytest.mark.parametrize("key", ["sound_power_dba", "hub_height_m"])
def test_an_empty_cell_names_its_site(key):
    with pytest.raises(windplan.InputError, match=rf'\(noise.{key}\) is empty or 0 for "T2"'):
        Planner().problem(with_column(noisy(), key, [105, None, 105]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sound_power_dba": 45}, "not a level at some distance"),
        ({"sound_power_dba": [112, 110, 106, 102, 98, 94, 88, 80]}, "A-weighted"),
        ({"limit_dba": 0.002}, "not in pascals"),
        ({"limit_dba": 105}, "not a sound power"),
        ({"humidity_pct": 0.7}, "in percent"),
        ({"hub_height_m": 0.12}, "in metres"),
    ],
)
def test_odd_units_are_doubted(keys, words):
    assert any(words in warning for warning in windplan.plan(noisy(**keys), engine="gw").summary["warnings"])


def test_shares_at_other_places_are_those_of_sites_there():
    project = noisy(homes=points([HOME, (0, 700), (3000, 0)]))
    basis = Planner().problem(project).basis
    sites = pickle.loads(pickle.dumps(basis.farm)).sites
    moved = replace(basis.farm, sites=replace(sites, lonlat=sites.lonlat + 0.001))
    noise = noise_of(moved, project.settings)
    shares = basis.noise.shares_at(moved.site_xy, np.array([2, 0]))
    assert shares == pytest.approx(noise.shares_of(noise.sites.sources)[[2, 0]])


def test_the_rows_of_many_homes_are_few_and_say_the_same():
    rng = np.random.default_rng(0)
    homes = np.vstack([rng.normal(middle, 150, (600, 2)) for middle in [(-900, 500), (3200, 1500), (1000, 3200)]])
    noise = {"receptors": points(homes), "sound_power_dba": 105, "hub_height_m": 120}
    basis = Planner().problem(farm(rng.uniform(0, 2000, (40, 2)), penalty=1e6, noise=noise)).basis
    choices = rng.random((60, 40)) < 0.3
    verdicts = [basis.limits.hold_for(choice) for choice in choices]
    assert verdicts == [basis.noise.used_by(choice).max() <= 1 for choice in choices]
    assert len(basis.limits.rows) < 30 and 0 < sum(verdicts) < 60


def test_the_quiet_sites_are_worth_as_much_as_an_integer_programs():
    from scipy.optimize import LinearConstraint, milp

    rng = np.random.default_rng(3)
    around = rng.uniform(0, 2 * np.pi, 30)
    homes = 1500 + 2000 * np.column_stack([np.cos(around), np.sin(around)])
    noise = {"receptors": points(homes), "sound_power_dba": 106, "hub_height_m": 120, "limit_dba": 38}
    values = rng.uniform(1e6, 1.3e6, 50)
    project = farm(rng.uniform(0, 3000, (50, 2)), penalty=values, noise=noise, limits={"min_spacing_m": 350})
    problem = Planner().problem(project)
    matrix, most = problem.basis.limits.inequalities()
    best = -milp(-values, constraints=LinearConstraint(matrix, ub=most), integrality=1, bounds=(0, 1)).fun
    chosen = quiet_sites(problem, problem.required, problem.allowed, Options())
    assert problem.basis.limits.hold_for(chosen) and values @ chosen >= 0.995 * best
