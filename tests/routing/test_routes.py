"""Routes against costs that geometry gives."""

import math

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import affinity

import windplan
from tests.farms import boxes, farm, in_metres, layer, lines, network_cost, points

ANGLES = [0, 17, 45, 90, 133, 251]


def turned(shape, degrees):
    return affinity.rotate(shape, degrees, origin=(0, 0))


def turned_xy(xy, degrees):
    return shapely.get_coordinates(turned(shapely.MultiPoint(xy), degrees))


def test_one_site_gets_one_straight_run():
    plan = windplan.plan(farm([(600, 800)]))
    (run,) = plan.cables.to_dict("records")
    assert (run["from"], run["to"], run["turbines"], len(run["geometry"].coords)) == ("T1", "S1", 1, 2)
    assert (run["length_m"], run["cost"]) == pytest.approx((1000, 100_000), rel=1e-4)


def test_a_site_on_the_substation_costs_nothing():
    assert network_cost(farm([(0, 0), (300, 400)])) == pytest.approx(50_000)


@pytest.mark.parametrize("degrees", ANGLES[:3])
def test_sites_in_a_row_form_a_string(degrees):
    plan = windplan.plan(farm(turned_xy([(500 * n, 0) for n in range(1, 7)], degrees)))
    assert list(plan.cables["turbines"]) == [6, 5, 4, 3, 2, 1]
    assert plan.summary["cable_length_m"] == pytest.approx(3000, rel=1e-4)


@pytest.mark.parametrize("degrees", ANGLES)
def test_a_triangle_branches_at_its_fermat_point(degrees):
    sites = turned_xy([(1000, 0), (500, 500 * math.sqrt(3))], degrees)
    assert network_cost(farm(sites)) == pytest.approx(100_000 * math.sqrt(3), rel=1e-4)
    assert network_cost(farm(sites, routing={"branch_at": "turbines"})) == pytest.approx(200_000, rel=1e-4)


@pytest.mark.parametrize("degrees", ANGLES)
def test_a_route_rounds_an_exclusion_by_its_corners(degrees):
    wall = layer([turned(shapely.box(400, -300, 600, 500), degrees)])
    plan = windplan.plan(farm(turned_xy([(1000, 0)], degrees), exclusions=wall))
    assert plan.summary["cable_length_m"] == pytest.approx(1200, rel=2e-4)
    assert len(plan.cables.geometry[0].coords) == 4


def test_a_route_hugs_a_round_exclusion():
    exact = 2 * math.sqrt(1000**2 - 500**2) + 500 * math.pi / 3
    house = {"file": points([(1000, 0)]), "buffer_m": 500}
    assert network_cost(farm([(2000, 0)], exclusions=house)) == pytest.approx(100 * exact, rel=5e-4)


@pytest.mark.parametrize("degrees", ANGLES)
def test_a_route_joins_a_corridor_at_the_best_angle(degrees):
    road = layer([turned(shapely.LineString([(-900, 400), (1234, 400), (6000, 400)]), degrees)])
    exact = 0.6 * 5000 + (400 + 700) * math.sqrt(1 - 0.6**2)
    assert network_cost(farm(turned_xy([(5000, 1100)], degrees), corridors=road)) == pytest.approx(
        100 * exact, rel=2e-4
    )


def test_a_cable_keeps_the_shape_of_a_winding_corridor():
    x = np.linspace(0, 3000, 200)
    road = lines(np.column_stack([x, 60 * np.sin(x * math.pi / 500)]))
    plan = windplan.plan(farm([(3000, 0)], corridors={"file": road, "factor": 0.3}))
    assert plan.summary["costs"]["network"] == pytest.approx(30 * road.length[0], rel=1e-3)
    assert in_metres(plan.cables)[0].hausdorff_distance(road.geometry[0]) < 0.05


def test_an_exclusion_overrides_a_corridor():
    plan = windplan.plan(
        farm([(2000, 0)], corridors=lines([(0, 0), (2000, 0)]), exclusions=boxes((900, -80, 1100, 80)))
    )
    assert not in_metres(plan.cables).intersects(shapely.box(900, -80, 1100, 80)).any()
    assert plan.summary["costs"]["network"] == pytest.approx(100 * (0.6 * 1800 + 200 + 160 * 0.8), rel=2e-4)


def test_no_cable_slips_between_exclusions_that_touch():
    halves = boxes((400, -300, 600, 0), (400, 0, 600, 300))
    assert network_cost(farm([(1000, 0)], exclusions=halves)) == pytest.approx(120_000, rel=2e-4)


def test_a_way_round_is_found_far_beyond_the_sites():
    assert network_cost(farm([(1000, 0)], exclusions=boxes((499, -6000, 501, 6000)))) == pytest.approx(
        100 * (2 * math.hypot(499, 6000) + 2), rel=2e-4
    )


def test_a_narrow_winding_passage_is_found():
    turns = np.linspace(0, 6 * math.pi, 600)
    passage = shapely.LineString(np.column_stack([1000 + 25 * turns * np.cos(turns), 25 * turns * np.sin(turns)]))
    maze = shapely.Point(1000, 0).buffer(460) - passage.buffer(0.2)
    plan = windplan.plan(farm([(1000, 0)], exclusions=layer([maze])))
    assert plan.summary["cable_length_m"] > 0.9 * passage.length
    assert not in_metres(plan.cables).intersects(maze.buffer(-0.1)).any()


def test_cables_cross_a_setback_but_sites_stay_out_of_it():
    town = {"file": boxes((400, -300, 600, 300)), "applies_to": "sites"}
    plan = windplan.plan(farm([(500, 0), (1000, 0)], penalty=1e6, exclusions=town))
    assert list(plan.sites["status"]) == ["excluded", "built"]
    assert plan.summary["costs"] == pytest.approx({"network": 100_000, "penalty": 1e6})


def test_cables_stay_inside_a_boundary_with_a_bay():
    lease = shapely.box(-100, -100, 1100, 900) - shapely.box(400, -200, 600, 300)
    assert network_cost(farm([(1000, 0)], boundary=layer([lease]))) == pytest.approx(120_000, rel=2e-4)


def test_sites_on_the_boundary_are_joined_along_it():
    project = farm(
        [(1000, -0.01), (1000.01, 1000)], boundary=boxes((0, 0, 1000, 1000)), routing={"branch_at": "turbines"}
    )
    assert network_cost(project) == pytest.approx(200_000, rel=1e-4)


def test_a_substation_outside_the_boundary_is_reached_directly():
    lease = boxes((1000, -2000, 3000, 2000))
    assert network_cost(farm([(2000, 1500)], boundary=lease)) == pytest.approx(250_000, rel=1e-4)
    barred = farm([(1500, 0)], boundary=lease, exclusions=boxes((400, -300, 600, 300)))
    assert network_cost(barred) == pytest.approx(100 * (500 + 200 + math.hypot(900, 300)), rel=0.01)


def test_each_site_goes_to_its_nearer_substation():
    plan = windplan.plan(farm([(500, 0), (4300, 0), (3800, 0)], [(0, 0), (5000, 0)]))
    assert list(plan.substations["turbines"]) == [1, 2]
    assert plan.summary["cable_length_m"] == pytest.approx(1700, rel=1e-4)


def test_with_corridors_only_a_cable_takes_spurs_junctions_and_bridged_gaps():
    roads = lines([(-50, 100), (1200, 100)], [(1000, -300), (1000, 900)], [(1008, 800), (3000, 800)])
    project = farm([(2000, 1000)], corridors=[roads, roads], routing={"open_ground": False})
    assert network_cost(project) == pytest.approx(100 * (100 + 8 + 200 + 0.6 * (1000 + 700 + 992)), rel=1e-4)
    with pytest.raises(windplan.NoPlanError):
        windplan.plan(project.replace({"routing.bridge_gaps_m": 5}))


def test_branching_at_turbines_makes_no_junction():
    sites = np.random.default_rng(0).uniform(-2000, 2000, (25, 2))
    project = farm(sites, corridors=lines([(-2500, 100), (2500, -300)]), routing={"branch_at": "turbines"})
    plan = windplan.plan(project)
    assert sorted(plan.cables["from"]) == sorted(plan.sites["id"])


def test_the_route_graph_can_be_taken_away():
    graph = windplan.route_graph(farm([(1000, 0)], penalty=7, exclusions=boxes((400, -300, 600, 500))))
    assert graph.nodes["T1"]["penalty"] == 7
    assert (graph.nodes["S1"]["x"], graph.nodes["S1"]["y"]) == (-55.1, -34.2)
    assert nx.shortest_path_length(graph, "S1", "T1", weight="cost") == pytest.approx(120_000, rel=2e-4)
    assert all(edge["cost"] == pytest.approx(100 * edge["length_m"]) for *_, edge in graph.edges(data=True))
