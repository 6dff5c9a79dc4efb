"""What a plan puts on each parcel. All layers are synthetic."""

import pytest
import shapely

import windplan
from tests.farms import boxes, farm, layer, lines
from tests.maps.circuits import CABLES
from windplan.errors import InputError

SITES = [(1000, 0), (2000, 0)]


def planned(parcels, **tables):
    return windplan.plan(farm(SITES, parcels=parcels, **tables), engine="gw")


def shares(plan):
    return {
        parcel["id"]: (parcel["turbines"], round(parcel["trench_length_m"], 1), round(parcel["cable_length_m"], 1))
        for parcel in plan.summary["parcels"]
    }


def test_parcels_share_out_the_plan_and_leave_it_alone(tmp_path):
    land = boxes((200, -50, 1200, 50), (1200, -50, 1500, 50), (0, 500, 99, 599), code=["007", "B", "idle"])
    plan, bare = planned({"file": land, "id": "code"}), planned(None)
    assert shares(plan) == {"007": (["T1"], 1000, 1000), "B": ([], 300, 300), None: (["T2"], 700, 700)}
    assert plan.cables.equals(bare.cables) and plan.summary["warnings"] == bare.summary["warnings"]
    assert "parcels" not in bare.summary
    assert windplan.Plan.load(plan.save(tmp_path)).summary["parcels"] == plan.summary["parcels"]


@pytest.mark.parametrize("edge_m", [0, 0.01, -0.01])
def test_a_trench_along_a_shared_edge_counts_once(edge_m):
    land = boxes((0, edge_m, 700, 99), (0, -99, 2000, edge_m), (700, edge_m, 2000, 99), name=["A", "B", "C"])
    plan = planned(land)
    assert shares(plan) == {"A": ([], 700, 700), "B": (["T1", "T2"], 1300, 1300), None: ([], 0, 0)}
    assert not plan.summary["warnings"]


def test_an_overlap_counts_once_and_is_named():
    plan = planned(boxes((-9, -50, 1200, 50), (800, -50, 2100, 50), name=["A", "B"]))
    assert shares(plan) == {"A": (["T1"], 1200, 1200), "B": (["T2"], 800, 800), None: ([], 0, 0)}
    assert '"A" with "B"' in plan.summary["warnings"][0]


def test_parts_holes_and_missing_ids():
    holed = shapely.box(100, -50, 600, 50).difference(shapely.box(200, -9, 300, 9))
    land = layer([holed, shapely.box(700, -9, 800, 9), shapely.box(1100, -9, 1150, 9)], name=["A", "A", None])
    assert shares(planned(land)) == {"A": ([], 500, 500), "row 3": ([], 50, 50), None: (["T1", "T2"], 1450, 1450)}


def test_a_shared_trench_holds_more_cable_than_its_length():
    land = boxes((100, -50, 600, 50), name=["A"])
    plan = planned(land, power_mw=4, cables=CABLES[:1], routing={"clearance_m": 0})
    assert shares(plan)["A"] == ([], 500, 1000)


@pytest.mark.parametrize("where", [{}, {"name": "nobody"}])
def test_a_layer_with_nothing_near_leaves_all_on_no_parcel(where):
    plan = planned({"file": boxes((20_000, 0, 20_100, 99), name=["A"]), "where": where})
    assert shares(plan) == {None: (["T1", "T2"], 2000, 2000)} and plan.summary["warnings"]


@pytest.mark.parametrize(
    ("parcels", "cause"),
    [
        ("missing.gpkg", "missing.gpkg"),
        ({"file": boxes((0, 0, 9, 9), name=["A"]), "id": "nmae"}, 'no column "nmae", which parcels.id'),
        (lines([(0, 0), (9, 9)]), "lines"),
        (boxes((900_000, 0, 900_100, 100)), "km from the sites"),
    ],
)
def test_a_bad_layer_is_refused_before_the_planning(parcels, cause, monkeypatch):
    monkeypatch.setattr("windplan.pipeline.planner.price_routes", lambda *_: pytest.fail("it planned"))
    with pytest.raises(InputError, match=cause):
        planned(parcels)
