"""The parts of the fast model, against shapely, scipy and PyWake's full models."""

import numpy as np
import pytest
import shapely
from numba import njit
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import windplan
from pcst.options import Options
from tests.farms import boxes, points
from tests.wind.inputs import FINANCE, wind_table
from windplan.design.methods import design_farm
from windplan.design.siting import stating
from windplan.design.siting.area import area_of, nearest_allowed
from windplan.design.siting.free_ground import free_polygon
from windplan.design.siting.moves import Heat, advance, recount
from windplan.design.siting.problem import HOME_M, new_state
from windplan.pipeline.planner import Planner


@njit
def allowed_places(area, xy):
    for point in range(len(xy)):
        xy[point, 0], xy[point, 1] = nearest_allowed(area, xy[point, 0], xy[point, 1])


def test_a_place_inside_stays_and_one_outside_lands_on_the_edge():
    rng = np.random.default_rng(0)
    blobs = shapely.buffer(shapely.points(rng.uniform(0, 3000, (30, 2))), rng.uniform(5, 500, 30), quad_segs=2)
    polygon = shapely.union_all(blobs[:20]).difference(shapely.union_all(blobs[20:]))
    before = rng.uniform(-1000, 4000, (20_000, 2))
    after = before.copy()
    allowed_places(area_of(polygon, lambda xy: xy[..., 0] > 2500), after)
    is_open = ~np.isnan(after[:, 0])
    assert shapely.dwithin(polygon, shapely.points(after[is_open]), 1e-6).all() and after[is_open, 0].max() < 2500
    moved_m = np.hypot(*(after - before).T)[is_open]
    outside_m = shapely.distance(polygon, shapely.points(before[is_open]))
    assert (moved_m[outside_m == 0] == 0).mean() > 0.99
    assert np.median(moved_m[outside_m > 0] / outside_m[outside_m > 0]) < 1.01


def stated(tmp_path, monkeypatch, **wind):
    project = windplan.Project(
        sites={"within": boxes((0, 0, 1500, 1300)), "lattice_m": 400},
        substations=points([(-300, 0)]),
        wind=wind_table(tmp_path, wakes=True, rotor_diameter_m=110, hub_height_m=100, **wind),
        finance=FINANCE,
    )
    problem = Planner().problem(project)
    plan = design_farm(problem, "gw", Options()).evaluation
    monkeypatch.setattr(stating, "_MOST_FITTING", 1.0)
    return plan, *stating.stated(problem, plan, free_polygon(problem.basis), np.zeros_like(plan.built), None)


@pytest.mark.parametrize(("model", "error"), [("iea37", 0.01), ("bastankhah", 0.15)])
def test_unfitted_wakes_are_near_those_of_the_full_model(tmp_path, monkeypatch, model, error):
    plan, siting, xy = stated(tmp_path, monkeypatch, wake_model=model, neighbours=points([(-700, 600)]))
    assert plan.built.sum() > 12
    assert recount(siting, new_state(siting, xy, 0))[1] == pytest.approx(plan.costs["wakes"], rel=error)


def test_many_steps_leave_the_sums_that_a_recount_finds(tmp_path, monkeypatch):
    _, siting, xy = stated(tmp_path, monkeypatch, wake_model="iea37")
    state = new_state(siting, xy, 1)
    recount(siting, state)
    advance(siting, state, Heat(1e4, 1e9, 0.01), 3_000_000)
    stepped = state.flow.deficits[state.is_built]
    recount(siting, state)
    assert not np.allclose(state.xy[: len(xy)], xy)
    assert stepped == pytest.approx(state.flow.deficits[state.is_built], abs=1e-5)
    lengths_m = np.pad(distance_matrix(*[state.xy[state.is_built]] * 2), (1, 0))
    lengths_m[0, 1:] = state.ground[state.is_built, HOME_M]
    assert state.link_m[0, state.is_built].sum() == pytest.approx(minimum_spanning_tree(lengths_m).sum())
