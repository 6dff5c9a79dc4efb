from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import windplan
from pcst import interruption
from tests.farms import boxes, farm, in_metres, lines, points, write_raster
from tests.shared import plan_faults
from windplan.model import basis
from windplan.model.wakes import WakeTable

ROW = [(1000, 0), (1400, 0), (2000, 0)]


def best_choice(xy, power_mw, penalty, limits, wake):
    """Return the optimum over every set of sites, each joined by its spanning tree at 100 a metre."""
    n, apart_m = len(xy), cdist(*[np.vstack([xy, (0, 0)])] * 2)
    sets = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    near = (apart_m[:n, :n] < limits.get("min_spacing_m", 0)) & ~np.eye(n, dtype=bool)
    mw = (sets @ power_mw).round(6)
    keep = ~((sets @ near) & sets).any(axis=1) & (sets.sum(axis=1) <= limits.get("max_turbines", n))
    sets = sets[keep & (mw <= limits.get("max_mw", np.inf)) & (mw >= limits.get("min_mw", 0))]
    cost = ~sets @ penalty + ((sets @ wake) * sets).sum(axis=1) / 2
    waiting, reach_m, each = sets.copy(), np.tile(apart_m[n, :n], (len(sets), 1)), np.arange(len(sets))
    for _ in range(n):
        nearest = np.where(waiting, reach_m, np.inf).argmin(axis=1)
        cost += 100 * reach_m[each, nearest] * waiting[each, nearest]
        waiting[each, nearest] = False
        reach_m = np.minimum(reach_m, apart_m[nearest, :n])
    return cost.min(initial=np.inf)


def random_case(seed):
    rng = np.random.default_rng(seed)
    n = 14 - seed % 7
    xy, power_mw, penalty = rng.uniform(-500, 2500, (n, 2)), rng.choice([3.0, 4.2, 5.0], n), rng.uniform(0, 3e5, n)
    limits = {
        "min_spacing_m": rng.uniform(300, 900),
        "max_turbines": int(rng.integers(3, 9)),
        "max_mw": rng.uniform(14, 35),
        "min_mw": rng.uniform(5, 14),
    }
    return (
        xy,
        power_mw,
        penalty / (1 + 3 * (seed % 5 == 0)),
        {key: limits[key] for key in limits if rng.random() < 0.65},
    )


@pytest.mark.parametrize(("farms", "most_missed"), [(12, 0), pytest.param(100, 1, marks=pytest.mark.slow)])
def test_the_search_equals_brute_force_and_the_bound_holds(farms, most_missed):
    missed = []
    for seed in range(farms):
        xy, power_mw, penalty, limits = random_case(seed)
        project = farm(xy, penalty=penalty, power_mw=power_mw, limits=limits, routing={"branch_at": "turbines"})
        optimum = best_choice(xy, power_mw, penalty, limits, np.zeros((len(xy), len(xy))))
        if optimum == np.inf:
            with pytest.raises(windplan.NoPlanError, match="min_mw"):
                windplan.plan(project)
            continue
        summary = windplan.plan(project).summary
        assert summary["lower_bound"] <= optimum + 5 and optimum - 5 <= summary["objective"], seed
        missed += [seed] * bool(summary["objective"] > optimum + 5)
    assert len(missed) <= most_missed, missed


@pytest.mark.parametrize("seed", range(10))
def test_the_search_equals_brute_force_with_a_table_of_wakes(monkeypatch, seed):
    xy, power_mw, penalty, limits = random_case(seed)
    limits.pop("min_mw", None)
    wake = 3e7 / (cdist(xy, xy) + 300) * ~np.eye(len(xy), dtype=bool)
    to_neighbours = np.random.default_rng(seed).uniform(0, 60_000, len(xy)) * (seed % 2)
    wakes = SimpleNamespace(
        table=lambda *arguments: WakeTable(wake, to_neighbours),
        losses_mwh=lambda built: built * (wake @ built / 2 + to_neighbours),
        value_per_mwh=np.ones(len(xy)),
    )
    monkeypatch.setattr(basis, "wakes_of", lambda *arguments: wakes)
    plan = windplan.plan(farm(xy, penalty=penalty, power_mw=power_mw, limits=limits, routing={"branch_at": "turbines"}))
    optimum = best_choice(xy, power_mw, penalty, limits, wake + 2 * np.diag(to_neighbours))
    assert plan.summary["objective"] == pytest.approx(optimum, abs=5)
    assert plan.summary["lower_bound"] <= optimum + 5


@pytest.mark.parametrize("engine", ["auto", pytest.param("exact", marks=pytest.mark.slow), "gw", "rn", "ra"])
@pytest.mark.parametrize("cables", [{}, {"electrical": {"max_feeders": 2}}], ids=["one price", "catalogue"])
def test_every_engine_keeps_the_limits(tmp_path, engine, cables):
    rng = np.random.default_rng(3)
    limits = {"min_spacing_m": 700, "max_turbines": 9, "max_mw": 44, "min_mw": 38}
    values = {"penalty": rng.uniform(0, 3e5, 24), "power_mw": rng.uniform(3, 6, 24).round(1)}
    project = farm(
        rng.uniform(0, 3500, (24, 2)), **values, limits=limits, corridors=lines([(0, 0), (3500, 3000)]), **cables
    )
    plan = windplan.plan(project, engine=engine)
    assert plan_faults(plan.save(tmp_path / "out"), min_spacing=700, max_turbines=9) == []
    assert 38 <= plan.summary["capacity_mw"] <= 44


def test_limits_that_do_not_bind_keep_the_proof():
    assert windplan.plan(farm(ROW, penalty=1e6, limits={"max_turbines": 3})).summary["proven_optimal"]


def test_the_limits_tighten_the_bound():
    summary = windplan.plan(farm(ROW, penalty=[1e6, 2e6, 1.5e6], limits={"max_turbines": 1})).summary
    assert summary["objective"] == pytest.approx(2.5e6 + 140_000)
    assert summary["lower_bound"] > 2.5e6 + 100_000


def test_an_interrupted_plan_keeps_the_limits_in_its_bound(monkeypatch):
    monkeypatch.setattr(interruption, "is_requested", lambda: True)
    summary = windplan.plan(farm(ROW, penalty=[1e6, 2e6, 1.5e6], limits={"max_turbines": 1})).summary
    assert summary["sites_built"] == 1 and summary["lower_bound"] >= 2.5e6
    assert "interrupted" in summary["warnings"][0]


def test_the_bound_counts_the_cable_to_sites_that_min_mw_forces():
    summary = windplan.plan(farm(ROW, penalty=0, power_mw=4, limits={"min_mw": 8})).summary
    assert summary["objective"] == pytest.approx(140_000) and summary["lower_bound"] >= 100_000


def test_an_empty_plan_names_the_limit():
    plan = windplan.plan(farm(ROW, penalty=1e6, power_mw=4, limits={"max_mw": 3}))
    assert "Over the grid limit of 3 MW" in plan.summary["warnings"][0]


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"min_spacing_m": 500}, "Too near T2: 400 m"),
        ({"max_mw": 8}, "Over the grid limit of 8 MW"),
        ({"max_turbines": 2}, "Over the limit of 2 turbines"),
    ],
)
def test_a_rejected_site_says_which_limit_it_is(limits, reason):
    plan = windplan.plan(farm(ROW, penalty=[1e6, 2e6, 2e6], power_mw=4, limits=limits))
    assert plan.sites["reason"][0].startswith(reason)
    assert [len(line.coords) for line in plan.cables.geometry] == [2, 2]


def test_a_site_of_negative_value_is_built_only_when_needed():
    # Without discounting, and at 1 MW, a site is worth 10 years x 100 x its yield, less a million.
    finance = {"price_per_mwh": 100, "capex_per_mw": 1e6, "discount_rate": 0, "years": 10}
    sites = {"file": points(ROW, aep=[990, 900, 2000]), "energy_mwh": "aep", "power_mw": 1}
    project = windplan.Project(sites=sites, substations=points([(0, 0)]), finance=finance)
    for changes, statuses, net_value in [
        ({}, ["rejected", "rejected", "built"], 800_000),
        ({"limits.min_mw": 2}, ["built", "rejected", "built"], 790_000),
        ({"sites.required": True}, ["built"] * 3, 690_000),
    ]:
        plan = windplan.plan(project.replace(changes))
        assert (list(plan.sites["status"]), plan.summary["net_value"]) == (statuses, pytest.approx(net_value, abs=1))
        assert plan.summary["lower_bound"] <= plan.summary["objective"]


@pytest.mark.parametrize(
    ("penalty", "limits", "words"),
    [
        (1e6, {"min_mw": 9, "max_mw": 8}, "min_mw = 9 is above limits.max_mw = 8"),
        (1e6, {"min_mw": 13}, "at most 12 MW"),
        (1e6, {"min_mw": 9, "min_spacing_m": 500}, "within min_spacing_m = 500 .* at most 8 MW"),
        (1e6, {"min_mw": 5, "max_turbines": 1}, "within max_turbines = 1 .* at most 4 MW"),
        (1e6, {"min_mw": 5, "max_mw": 7}, "within max_mw = 7 .* at most 4 MW"),
        (None, {"max_turbines": 2}, "3 sites are required, but limits.max_turbines is 2"),
        (None, {"max_mw": 10}, "give 12 MW, but limits.max_mw is 10"),
        (None, {"min_spacing_m": 500}, '"T1" and "T2" are both required, but 400 m apart'),
    ],
)
def test_limits_in_conflict_are_named(penalty, limits, words):
    with pytest.raises(windplan.NoPlanError, match=words):
        windplan.plan(farm(ROW, penalty=penalty, power_mw=4, limits=limits))


def test_sites_are_generated_inside_the_boundary_and_off_closed_ground(tmp_path):
    heights = np.zeros((200, 200), np.float32)
    heights[:25] = 10.0 * np.arange(25, 0, -1)[:, None]  # a slope of 50% north of y = 1500
    project = windplan.Project(
        sites={"penalty": 1e6},
        substations=points([(0, 0)]),
        boundary=boxes((-100, -100, 2000, 1900)),
        exclusions=boxes((600, 300, 1200, 900)),
        terrain={"elevation": write_raster(tmp_path / "dem.tif", heights), "max_slope_pct": 30},
        limits={"min_spacing_m": 600, "max_turbines": 6},
    )
    plan = windplan.plan(project, engine="gw")
    free = shapely.box(-100, -100, 2000, 1520) - shapely.box(600, 300, 1200, 900)
    assert in_metres(plan.sites).within(free.buffer(0.1)).all()
    # By Pick's theorem, a point on the edge stands for half a cell of the lattice.
    on_edge = (in_metres(plan.sites).distance(free.boundary) < 1).sum()
    assert len(plan.sites) - on_edge / 2 == pytest.approx(free.area / (150**2 * 3**0.5 / 2), rel=0.1)
    assert plan.summary["sites_built"] == 6
    assert plan_faults(plan.save(tmp_path / "out"), min_spacing=600) == []


def test_a_sweep_over_the_grid_limit_gives_net_value_by_size():
    project = farm(ROW, penalty=[3e6, 2e6, 1e6], power_mw=4)
    table = windplan.sweep(project, vary={"limits.max_mw": [0, 4, 8, 12]}, jobs=1).table
    assert list(table["capacity_mw"]) == [0, 4, 8, 12]
    assert list(table["net_value"]) == pytest.approx([0, 2.9e6, 4.86e6, 5.8e6], abs=1)
