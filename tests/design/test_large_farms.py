"""What large farms do to save time, forced on small ones and held against the plain way."""

import numpy as np
import pytest
import shapely

import windplan
from pcst.graph import build_graph
from pcst.options import Options
from pcst.paths import shortest_paths
from tests.farms import boxes, farm, lines
from tests.shared import plan_faults
from windplan.design import tree
from windplan.design.detours import cleared, cleared_tree
from windplan.design.methods import design_farm
from windplan.design.paths import Paths
from windplan.geometry import components
from windplan.ground import pricing, segment_costs
from windplan.model.evaluator import evaluate
from windplan.model.layout import Layout
from windplan.pipeline.planner import Planner
from windplan.results.reasons import connection_costs
from windplan.routing import neighbours, parts, steiner_points

NO_TIME = 1e-9


def scattered_farm(seed=0, side_m=6000, **tables):
    rng = np.random.default_rng(seed)
    tracks = lines(*([(0, y), (side_m / 2, y + 90), (side_m, y)] for y in np.linspace(100, side_m, 4)))
    penalty = rng.uniform(0, 20 * side_m, 120)
    return farm(rng.uniform(0, side_m, (120, 2)), penalty=penalty, corridors={"file": tracks}, **tables)


def gw_tree(problem, **clock):
    return tree.approximate_tree(problem.tree_problem, "gw", Options(**clock))


@pytest.fixture(scope="module")
def problem():
    return Planner().problem(scattered_farm(exclusions={"file": boxes((2000, 2000, 2600, 3500))}))


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(parts, "MOST_TRENCHES_IN_A_PART", 25)


def test_a_polish_in_parts_costs_what_a_whole_one_does(problem, request):
    whole = gw_tree(problem)
    request.getfixturevalue("small_parts")
    one_core, two_cores = gw_tree(problem, threads=1), gw_tree(problem, threads=2)
    assert one_core.objective == two_cores.objective == pytest.approx(whole.objective, rel=1e-3)
    runs = two_cores.runs
    assert (two_cores.built == whole.built).all() and not two_cores.is_cut_short
    assert len(runs.ends) == len(np.unique(runs.ends)) - 1
    assert np.ptp(components(len(runs.xy), runs.ends)[runs.ends]) == 0


@pytest.mark.usefixtures("small_parts")
def test_a_polish_that_the_clock_stops_leaves_a_plan_and_says_so(problem):
    hurried = design_farm(problem, "gw", Options(time_limit=NO_TIME))
    calm = design_farm(problem, "gw", Options())
    assert hurried.evaluation.objective > calm.evaluation.objective
    assert "time limit" in hurried.warnings[0] and not calm.warnings


@pytest.mark.usefixtures("small_parts")
@pytest.mark.slow
def test_the_way_of_large_farms_comes_near_the_full_search(monkeypatch, tmp_path):
    project = scattered_farm()
    searched = windplan.plan(project).summary
    monkeypatch.setattr(tree, "MANY_SITES", 10)
    monkeypatch.setattr(steiner_points, "MANY_POINTS", 20)
    # No time is left for the search of the whole graph.
    monkeypatch.setattr(tree, "_RESERVE", 1e9)
    plan = windplan.plan(project)
    assert plan.summary["lower_bound"] <= plan.summary["objective"] < 1.005 * searched["objective"]
    assert plan_faults(plan.save(tmp_path / "plan")) == []


@pytest.mark.parametrize("seed", range(3))
def test_clearing_only_near_intrusions_keeps_what_clearing_every_run_does(seed):
    crowded = Planner().problem(scattered_farm(seed, side_m=700))
    runs, basis = gw_tree(crowded).runs, crowded.basis
    near = evaluate(basis, Layout(cleared_tree(runs, basis)))
    everywhere = evaluate(basis, cleared(Paths.of(runs), basis, is_sharing=False).layout())
    assert evaluate(basis, Layout(runs)).faults and not near.faults
    assert near.objective == pytest.approx(everywhere.objective, rel=5e-3)


def test_a_turbine_that_cannot_be_avoided_does_not_excuse_passing_its_neighbour():
    # The run from the first site starts in the second's clearance, which overlaps that of the third.
    problem = Planner().problem(farm([(16.4, 205.4), (18.1, 215.1), (0, 200)], substations=[(-30, 100)]))
    graph = problem.routes.graph
    bend = graph.xy[3] + (6.5, -2.5)
    nothing = np.empty((0, 2))
    runs = graph.with_edges(np.array([[1, 0], [1, 2], [1, 3]]), np.zeros(3), [bend[None], nothing, nothing])
    assert evaluate(problem.basis, Layout(runs)).faults
    assert not evaluate(problem.basis, Layout(cleared_tree(runs, problem.basis))).faults


def test_many_waived_clearances_make_one_warning():
    pairs = [(x + apart_m, 0) for x in range(500, 3000, 500) for apart_m in (0, 8)]
    (warning,) = (text for text in windplan.plan(farm(pairs)).summary["warnings"] if "no room" in text)
    places = int(warning.split()[1])
    assert warning.count(" passes ") == 3 and warning.endswith(f" and {places - 3} more.")


def test_pricing_on_two_cores_gives_the_same_costs_and_tally(problem, monkeypatch):
    segments = np.random.default_rng(0).uniform(-500, 500, (500, 4)) + np.tile(problem.basis.farm.site_xy[0], 2)
    one, two = (problem.routes.ground.for_another_thread() for _ in range(2))
    costs = segment_costs(one, segments)
    monkeypatch.setattr(pricing, "_MANY_TRENCHES", 10)
    assert (segment_costs(two, segments) == costs).all()
    assert two.scratch.tally == pytest.approx(one.scratch.tally)


@pytest.mark.parametrize("many_nodes", [0, 10**9])
def test_routes_on_reused_arrays_cost_what_fresh_searches_find(problem, monkeypatch, many_nodes):
    monkeypatch.setattr(neighbours, "_MANY_NODES", many_nodes)
    graph = problem.routes.graph
    pairs = np.column_stack(np.triu_indices(30, 1))[::7]
    routes = neighbours.between_terminals(graph, pairs, None)
    fresh = [shortest_paths(graph.adjacency(0.0), [first]).distance[second] for first, second in pairs]
    assert routes.trench_cost == pytest.approx([cost for cost in fresh if cost < np.inf])


def test_connection_costs_are_those_with_every_node_tied_to_the_network(problem):
    graph, ground = problem.routes.graph, problem.routes.ground
    evaluation = design_farm(problem, "gw", Options()).evaluation
    ties = shapely.shortest_line(shapely.points(graph.xy), shapely.multilinestrings(evaluation.layout.runs.lines()))
    nodes = np.arange(len(graph.xy))
    ends = np.vstack([graph.ends, np.column_stack([nodes, np.zeros_like(nodes)])])
    costs = np.append(graph.trench_cost, segment_costs(ground, shapely.get_coordinates(ties)))
    expected = shortest_paths(build_graph(len(nodes), ends, costs), [0]).distance[graph.site_nodes]
    rejected = problem.allowed & ~evaluation.built
    assert rejected.any() and connection_costs(problem, evaluation)[rejected] == pytest.approx(expected[rejected])
