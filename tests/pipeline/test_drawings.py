import numpy as np
import pytest

import windplan
from tests.farms import boxes, example_without_works, farm, lines
from tests.shared import plan_faults

ROW = [(1000, 0), (2000, 0), (2000, 1000)]


def drawn(project, layout):
    return windplan.compare(project, engines=["gw"], layouts={"drawn": layout}).plans["drawn"]


@pytest.mark.parametrize("branch_at", ["anywhere", "turbines"])
@pytest.mark.slow
def test_our_own_cables_cost_what_they_cost(tmp_path, branch_at):
    project = example_without_works().replace({"routing.branch_at": branch_at})
    plan = windplan.plan(project, engine="gw")
    again = windplan.check(project, plan.save(tmp_path / "own") / "cables.geojson")
    assert again.summary["faults"] == []
    assert again.summary["costs"] == pytest.approx(plan.summary["costs"], rel=1e-5)
    assert plan_faults(again.save(tmp_path / "again")) == []


def test_our_own_cables_without_their_columns_cost_the_same():
    rng = np.random.default_rng(1)
    project = farm(rng.uniform(0, 4000, (25, 2)), penalty=9e4, corridors=lines([(0, 300), (1900, 2100), (4000, 2500)]))
    plan = windplan.plan(project, engine="gw")
    again = drawn(project, plan.cables[["geometry"]].to_crs(32721))
    assert (again.summary["faults"], again.summary["costs"]) == ([], pytest.approx(plan.summary["costs"], rel=1e-4))


@pytest.mark.parametrize(
    "paths",
    [
        [[(0, 0), (1000, 0)], [(2000, 0), (1000, 0)], [(2000, 0), (2000, 1000)]],
        [[(0, 0), (1000, 0), (2000, 0), (2000, 1000)]],
        [[(0, 0), (2000, 0), (2000, 1000)]],
        [[(9, -12), (1007, 15), (1990, -8)], [(2011, 6), (2020, 985)]],
    ],
    ids=["run by run", "one polyline", "passing a site", "drawn by eye"],
)
def test_a_drawing_is_snapped_to_the_sites(paths):
    plan = drawn(farm(ROW), lines(*paths))
    assert (plan.summary["faults"], list(plan.cables["turbines"])) == ([], [3, 2, 1])
    assert plan.summary["objective"] == pytest.approx(300_000, rel=1e-4)


def test_a_branch_that_stops_short_is_joined_and_a_crossing_is_not():
    tee = drawn(farm([(2000, 0), (1000, 700)]), lines([(0, 0), (2000, 0)], [(1000, 700), (1000, 10)]))
    assert (tee.summary["faults"], tee.summary["objective"]) == ([], pytest.approx(269_000, rel=1e-3))
    cross = drawn(farm([(2000, 0), (1000, 700), (1000, -700)]), lines([(0, 0), (2000, 0)], [(1000, 700), (1000, -700)]))
    assert cross.summary["sites_built"] == 1
    assert [fault.split(":")[0] for fault in cross.summary["faults"]] == [
        f'The turbine "{name}" is not connected' for name in ("T2", "T3")
    ]


def test_a_cable_drawn_by_eye_along_a_track_gets_its_price():
    project = farm([(2000, 0)], corridors=lines([(0, 0), (900, 0), (2000, 0)]))
    assert drawn(project, lines([(0, 0), (700, 3), (1500, -2), (2000, 0)])).summary["objective"] == pytest.approx(
        120_000, rel=1e-3
    )


@pytest.mark.parametrize(
    ("paths", "tables", "fault", "metres"),
    [
        ([[(0, 0), (2000, 0)]], {}, 'The required site "T3" is not connected', 2000),
        ([[(0, 0), (2000, 0), (2000, 1000)], [(2000, 1000), (0, 1000), (0, 0)]], {}, "closes a loop", 6000),
        ([[(0, 0), (2000, 0), (2000, 1000), (2000, 9000)]], {}, 'A cable ends at "J1"', 11_000),
        ([[(0, 0), (2000, 0), (2000, 1000)]], {"exclusions": boxes((400, -9, 600, 9))}, "exclusions for 200 m", 3000),
        (
            [[(0, 0), (1000, 0), (1500, 0), (2000, 0)], [(2000, 0), (2500, 0), (2500, 1000), (2000, 1000)]],
            {"boundary": boxes((500, -100, 2400, 1100))},
            "leaves the boundary for 1,200 m",
            4000,
        ),
    ],
)
def test_a_fault_is_listed_and_the_layout_still_priced(paths, tables, fault, metres):
    comparison = windplan.compare(farm(ROW, **tables), engines=["gw"], layouts={"drawn": lines(*paths)})
    summary = comparison.plans["drawn"].summary
    assert len(summary["faults"]) == len(summary["fault_points"]) == 1 and fault in summary["faults"][0]
    assert summary["objective"] == pytest.approx(100 * metres, rel=1e-4)
    assert summary["lower_bound"] <= summary["objective"] and not summary["proven_optimal"]
    # Where sites have no values, a layout that lacks a turbine is not ranked against one that has it.
    assert list(comparison.table["best"]) == ["not connected" not in fault, False]


def test_another_farms_layout_is_refused():
    with pytest.raises(windplan.InputError, match="no line near the sites"):
        drawn(farm(ROW), lines([(50_000, 0), (51_000, 0)]))


def test_a_layout_that_reaches_no_substation_builds_nothing():
    summary = drawn(farm(ROW), lines([(100, 0), (2000, 0)])).summary
    assert summary["sites_built"] == 0 and "The layout does not connect it" in summary["warnings"][0]


def test_our_own_cables_are_read_by_position_where_the_ids_have_changed():
    cables = windplan.plan(farm(ROW)).cables
    assert drawn(farm(ROW[::-1]), cables).summary["faults"] == []


@pytest.mark.slow
def test_a_cable_along_the_edge_of_a_zone_still_costs_the_same_once_rounded():
    zone, roads = boxes((300, -500, 900, 900)), lines([(0, 0), (1000, 0), (2500, 1500)])
    for shift in range(12):
        sites = [(500 + shift, 0), (500, 500 + shift), (500, 1000)]
        project = farm(sites, corridors=roads, zones={"file": zone, "factor": 3})
        plan = windplan.plan(project, engine="gw")
        assert drawn(project, plan.cables).summary["objective"] == pytest.approx(plan.summary["objective"], rel=1e-3)


def sized_farm(**tables):
    cables = [
        {"name": "Thin 95", "capacity_mw": 6, "cost_per_m": 40},
        {"name": "Thick", "capacity_mw": 20, "cost_per_m": 90},
    ]
    return farm(ROW, power_mw=5, cables=cables, **tables)


RUNS = [(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], [(2000, 0), (2000, 1000)]


def test_a_drawings_own_sizes_are_kept_and_checked():
    plan = windplan.check(sized_farm(), lines(*RUNS, Cable=["Thick", " thin  95", "Thick"]))
    assert list(plan.cables["cable"]) == ["Thick", "Thin 95", "Thick"]
    assert plan.summary["objective"] == pytest.approx(300_000 + 220_000)
    assert plan.summary["faults"] == [
        'The cable from "T2" carries 10 MW, over the 6 MW that its "Thin 95" carries there.'
    ]


def test_a_size_that_changes_along_a_run_is_a_joint():
    layout = lines([(0, 0), (400, 0)], [(400, 0), (2000, 0), (2000, 1000)], size=["Thin 95", "Thick"])
    plan = windplan.check(sized_farm(layouts={"cable": "size"}), layout)
    assert list(plan.cables["from"]) == ["J1", "T1", "T2", "T3"] and '"J1" carries 15 MW' in plan.summary["faults"][0]


def test_sizes_that_cannot_be_kept_are_named():
    layout = lines(*RUNS, cable=["Thick", "3x240", None])
    plan = windplan.check(sized_farm(), layout)
    assert list(plan.cables["cable"]) == ["Thick", "Thick", "Thin 95"]
    assert 'chose the size of 2 lines whose "cable" is "3x240" and nothing' in plan.summary["warnings"][0]
    assert "has no catalogue" in windplan.check(farm(ROW), layout).summary["warnings"][0]
    assert windplan.check(sized_farm(layouts={"cable": ""}), layout).summary["warnings"] == []
    renamed = windplan.check(sized_farm(), layout.rename(columns={"cable": "size"}))
    assert 'set layouts.cable = "size"' in renamed.summary["warnings"][0]
    with pytest.raises(windplan.InputError, match=r"layouts\.cable"):
        windplan.check(sized_farm(layouts={"cable": "size"}), layout)


def test_a_turbine_over_every_rating_is_a_fault():
    project = farm([(1000, 0)], power_mw=12, cables=[{"name": "c", "capacity_mw": 10, "cost_per_m": 40}])
    summary = windplan.check(project, lines(RUNS[0])).summary
    assert (summary["faults"], summary["objective"]) == (
        ['The cable from "T1" carries 12 MW, over any rating.'],
        140_000,
    )


def test_what_snapping_changed_is_reported():
    layout = lines([(0, 0), (1000, 2), (2000, 0)], [(2000, 1000), (40, 21)])
    summary = windplan.check(farm(ROW), layout).summary
    joined = 'A line\'s end was joined to a cable 21 m away, 45 m from "S1".'
    assert sorted(summary["snapping"]) == ['A line that passes 2.0 m from "T1" was led through it.', joined]
    assert summary["warnings"][0].endswith(joined) and len(summary["warnings"]) == 2
    assert windplan.check(farm(ROW), lines(*RUNS)).summary["snapping"] == []


def test_a_cable_off_the_corridors_is_a_fault_where_open_ground_is_closed():
    track = [(0, 0), (0, 1500), (3000, 1500), (3000, 0)]
    project = farm([(3000, -100)], corridors=lines(track), routing={"open_ground": False})
    assert windplan.check(project, lines([*track[:3], (3000, 50), (2960, -20), (3000, -100)])).summary["faults"] == []
    (fault,) = windplan.check(project, lines([(0, 0), (3000, -100)])).summary["faults"]
    assert "leaves the corridors for 2,9" in fault


ISLAND = [(500, 500), (900, 500), (900, 800), (500, 500)]


@pytest.mark.parametrize("island", [[ISLAND], [ISLAND[:2], ISLAND[1:]]], ids=["one line", "two lines"])
def test_a_loop_that_meets_nothing_is_priced_and_is_a_fault(tmp_path, island):
    plan = windplan.check(farm(ROW), lines([(0, 0), *ROW], *island))
    assert plan.summary["faults"] == ['The cable from "J1" to "J1" closes a loop.']
    assert plan.summary["objective"] == pytest.approx(420_000, rel=1e-4)
    assert windplan.check(farm(ROW), plan.save(tmp_path / "drawn")).summary["faults"] == plan.summary["faults"]


def test_a_site_that_a_vertex_just_misses_is_named():
    project = farm(ROW, penalty=1e6)
    missed = windplan.check(project, lines([(0, 0), (1000, 10), *ROW[1:]])).summary
    assert missed["sites_built"] == 2
    (warning,) = missed["warnings"]
    assert 'of "T1", but was taken to pass by' in warning
    assert windplan.check(project, lines([(0, 0), *ROW])).summary["warnings"] == []
