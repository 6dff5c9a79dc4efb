"""Generated sites that leave their lattice, on synthetic ground."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import windplan
from tests.farms import boxes, in_metres, layer, lines, points, write_raster
from tests.shared import plan_faults
from tests.wind.inputs import FINANCE, wind_table


def generated(area, substation=(-500, 0), sites=None, **tables):
    return windplan.Project(sites={"within": area} | (sites or {}), substations=points([substation]), **tables)


def turbines(plan):
    built = plan.sites[plan.sites["status"] == "built"]
    return dict(zip(built["id"], shapely.get_coordinates(in_metres(built)).round(2).tolist(), strict=True))


def places(plan):
    return np.array(list(turbines(plan).values()))


@pytest.fixture(scope="module")
def row():
    limits = {"min_spacing_m": 400, "max_turbines": 3}
    project = generated(
        boxes((0, -300, 1100, 300)),
        sites={"penalty": 1e6, "lattice_m": 290},
        limits=limits,
        routing={"branch_at": "turbines"},
    )
    return project, windplan.plan(project)


def test_without_wakes_turbines_close_up_to_their_spacing(row, tmp_path):
    project, plan = row
    assert plan.summary["costs"]["network"] == pytest.approx(100 * (500 + 400 + 400), rel=0.003)
    assert plan.summary["net_value"] > windplan.plan(project.replace({"sites.refine": False})).summary["net_value"]
    assert pdist(places(plan)).min() == pytest.approx(400.5, abs=0.5)
    assert "only where these stand" in plan.summary["bound_proviso"] and not plan.summary["proven_optimal"]
    assert plan_faults(plan.save(tmp_path / "out"), min_spacing=400, max_turbines=3) == []


def test_the_same_input_gives_the_same_places(row):
    assert turbines(windplan.plan(row[0])) == turbines(row[1])


def test_its_places_come_along_into_a_check_and_a_start(row):
    project, plan = row
    checked = windplan.check(project, plan)
    assert checked.summary["faults"] == [] and turbines(checked) == turbines(plan)
    assert checked.summary["net_value"] == pytest.approx(plan.summary["net_value"], abs=1)
    name = next(iter(turbines(plan)))
    again = windplan.plan(project.replace({"sites.require": [name]}), engine="gw", start=plan)
    assert turbines(again)[name] == turbines(plan)[name] and again.summary["net_value"] >= plan.summary["net_value"] - 1


def test_a_required_site_stays_and_a_forbidden_one_closes_its_ground(row):
    project, plan = row
    lattice = windplan.plan(project, engine="gw").sites
    xy = dict(zip(lattice["id"], shapely.get_coordinates(in_metres(lattice)), strict=True))
    far, near = max(xy, key=lambda name: xy[name][0]), min(turbines(plan), key=lambda name: xy[name][0])
    found = turbines(windplan.plan(project.replace({"sites.require": [far], "sites.forbid": [near]})))
    assert found[far] == pytest.approx(xy[far], abs=0.02)
    assert all(min(xy, key=lambda name: np.hypot(*(xy[name] - place))) != near for place in found.values())


def test_engines_on_and_off_the_lattice_are_compared_with_bounds_of_their_own(row):
    plans = windplan.compare(row[0], engines=["gw", "auto"]).plans
    assert turbines(plans["auto"]) == turbines(row[1])
    assert plans["gw"].summary["bound_proviso"] == "with turbines only at its sites"


def test_one_more_is_fitted_in_than_the_lattice_has_room_for():
    project = generated(
        boxes((0, 0, 2030, 20)), sites={"penalty": 1e6, "lattice_m": 300}, limits={"min_spacing_m": 500}
    )
    assert windplan.plan(project.replace({"sites.refine": False})).summary["sites_built"] == 4
    assert windplan.plan(project).summary["sites_built"] == 5


def test_open_ground_is_filled_beside_an_area_for_the_substation():
    sites = {"within": boxes((0, 0, 2030, 20)), "penalty": 1e6, "lattice_m": 300}
    substations = {"within": boxes((-900, -100, -500, 100))}
    project = windplan.Project(sites=sites, substations=substations, limits={"min_spacing_m": 500})
    assert windplan.plan(project).summary["sites_built"] == 5


def test_the_lattice_reaches_the_edge():
    area = boxes((0, 0, 1000, 800))
    sites = windplan.plan(generated(area, sites={"penalty": 1}, limits={"min_spacing_m": 400}), engine="gw").sites
    edge_m = in_metres(sites).distance(area.boundary[0])
    on_edge = shapely.multipoints(in_metres(sites)[edge_m < 0.5].to_numpy())
    assert in_metres(sites).within(area.geometry[0]).all()
    assert shapely.distance(shapely.points(shapely.get_coordinates(area.segmentize(10))), on_edge).max() < 100


def test_with_wakes_they_yield_more_and_keep_every_rule(tmp_path):
    east = np.tile(np.arange(-1000, 3000, 20) + 10.0, (150, 1))
    cliff = write_raster(tmp_path / "dem.tif", (0.5 * np.clip(east - 1300, 0, 200)).astype("f4"))
    area, pond, stream = boxes((0, 0, 1400, 1400)), boxes((-100, 1000, 400, 1500)), lines([(700, -900), (760, 1900)])
    project = generated(
        area,
        sites={"rotor_inside": True, "lattice_m": 280},
        wind=wind_table(tmp_path, wakes=True, rotor_diameter_m=110, hub_height_m=100, wake_model="iea37"),
        finance=FINANCE,
        limits={"min_spacing_m": 250, "min_spacing_along_m": 500, "prevailing_deg": 90, "max_turbines": 7},
        noise={"receptors": points([(600, -300), (1800, 900)]), "limit_dba": 40, "sound_power_dba": 105},
        terrain={"elevation": cliff, "max_slope_pct": 20},
        exclusions=[pond],
        crossings=[{"file": stream, "cost": 10_000}],
    )
    plan, on_lattice = windplan.plan(project), windplan.plan(project.replace({"sites.refine": False}))
    assert plan.summary["net_value"] > on_lattice.summary["net_value"]
    xy = places(plan)
    assert len(xy) == 7 and (xy >= 55).all() and (xy <= (1310, 1345)).all()
    assert pdist(xy * (0.5, 1)).min() >= 250 and not shapely.contains_xy(pond.geometry[0], xy).any()
    assert 39.9 < plan.receptors["level_dba"].max() <= 40
    assert plan_faults(plan.save(tmp_path / "out")) == []


def test_a_site_from_a_file_is_excluded_if_its_rotor_overhangs(tmp_path):
    project = windplan.Project(
        sites={"file": points([(50, 500), (60, 900)]), "penalty": 1e6, "rotor_inside": True},
        substations=points([(500, 500)]),
        boundary=boxes((0, 0, 1000, 1000)),
        wind=wind_table(tmp_path, rotor_diameter_m=110),
    )
    sites = windplan.plan(project).sites
    assert list(sites["status"]) == ["excluded", "built"] and "overhang the edge by 5.0 m" in sites["reason"][0]
    with pytest.raises(windplan.InputError, match="rotor_diameter_m"):
        windplan.plan(project.replace({"wind.rotor_diameter_m": None}))


def test_a_minimum_that_only_fits_off_the_lattice_is_kept():
    limits = {"min_spacing_m": 500, "min_mw": 25}
    project = generated(boxes((0, 0, 2030, 20)), sites={"penalty": 1e6, "lattice_m": 300, "power_mw": 5}, limits=limits)
    assert windplan.plan(project).summary["capacity_mw"] == 25
    with pytest.raises(windplan.NoPlanError, match="on the lattice") as raised:
        windplan.plan(project, engine="gw")
    assert not raised.value.proved


def test_no_turbine_moves_to_an_island_that_no_cable_reaches(row):
    moat = layer([shapely.box(-100, -150, 150, 150).difference(shapely.box(-50, -20, 30, 20))])
    plan = windplan.plan(row[0].replace({"exclusions": [moat]}))
    assert plan.summary["sites_built"] == 3 and "only where these stand" in plan.summary["bound_proviso"]


def test_each_small_plot_gets_a_site_and_a_check_keeps_the_proviso(tmp_path):
    plots = boxes(*((1130 * each, 0, 1130 * each + 40, 40) for each in range(3)))
    plan = windplan.plan(generated(plots, sites={"penalty": 1e6}))
    checked = windplan.check(plan.save(tmp_path / "out")).summary
    assert checked["sites_built"] == 3 and checked["bound_proviso"] and not checked["proven_optimal"]


def test_a_check_under_other_rules_keeps_the_turbines_and_names_the_cause(row):
    project, plan = row
    assert turbines(windplan.check(project.replace({"sites.lattice_m": 200}), plan)) == turbines(plan)
    (fault,) = windplan.check(project.replace({"sites.within": boxes((10, -300, 1100, 300))}), plan).summary["faults"]
    assert "(sites.within)" in fault


def test_sites_with_no_value_keep_to_the_inner_lattice():
    project = generated(boxes((0, 0, 1200, 1200)), sites={"lattice_m": 500}, limits={"min_spacing_m": 500})
    assert pdist(places(windplan.plan(project))).min() > 499
    with pytest.raises(windplan.NoPlanError, match="Give them a value"):
        windplan.plan(project.replace({"sites.lattice_m": 300}))
