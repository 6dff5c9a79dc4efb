import json

import numpy as np
import pandas as pd
import pytest
import shapely

import windplan
from tests.farms import example_without_works, farm, layer, lines, points
from tests.shared import DATA, ROOT, needs_data, plan_faults


def test_a_rejected_site_states_its_cost_beside_its_worth():
    plan = windplan.plan(farm([(2000, 0), (1000, 900)], penalty=[1e6, 20_000], currency="EUR"))
    site = plan.sites.iloc[1]
    assert (site["status"], site["connection_cost"]) == ("rejected", pytest.approx(90_000))
    assert site["reason"] == "Not worth its cable. Connecting it would cost 90,000 EUR; it is worth 20,000 EUR."
    assert plan.summary["net_value"] == pytest.approx(800_000)


def test_a_farm_where_nothing_pays_is_an_explained_empty_plan(tmp_path):
    plan = windplan.plan(farm([(2000, 0), (0, 900)], penalty=10))
    assert (len(plan.cables), plan.summary["objective"], plan.summary["proven_optimal"]) == (0, 20, True)
    assert (
        '"T2": Not worth its cable. Connecting it would cost 90,000; it is worth 10.00' in plan.summary["warnings"][0]
    )
    assert plan_faults(plan.save(tmp_path / "out")) == []


def test_the_planners_columns_come_back_as_strict_json(tmp_path):
    own = {"status": ["leased"], "hub_m": [np.nan], "day": pd.to_datetime(["2024-03-01"]), "count": [np.int32(3)]}
    project = windplan.Project(sites=points([(500, 0)], **own), substations=points([(0, 0)]))
    text = (windplan.plan(project).save(tmp_path / "out") / "sites.geojson").read_text()
    (site,) = json.loads(text, parse_constant=pytest.fail)["features"]
    expected = {"status": "built", "input_status": "leased", "hub_m": None, "day": "2024-03-01T00:00:00", "count": 3}
    assert expected.items() <= site["properties"].items()
    assert site["properties"]["penalty"] is None


@pytest.mark.parametrize("seed", range(12))
def test_random_farms_pass_the_independent_check(tmp_path, seed):
    rng = np.random.default_rng(seed)
    reserve = layer(shapely.buffer(shapely.points(rng.uniform(700, 4000, (5, 2))), rng.uniform(100, 600, 5)))
    reserve.to_file(tmp_path / "reserve.gpkg")
    project = farm(
        rng.uniform(0, 4000, (20, 2)),
        [(0, 0), (4700, 300)][: 1 + seed % 2],
        penalty=rng.uniform(0, 200_000, 20),
        corridors=lines(*(rng.uniform(0, 4000, 2) + rng.normal(0, 300, (12, 2)).cumsum(axis=0) for _ in range(6))),
        exclusions=reserve,
        routing={"branch_at": ["anywhere", "turbines"][seed % 3 == 1], "open_ground": seed % 4 != 3},
    )
    plan = windplan.plan(project)
    assert plan_faults(plan.save(tmp_path / "out"), avoid=[tmp_path / "reserve.gpkg"]) == []
    assert plan.sites["reason"].notna().equals(plan.sites["status"] != "built")
    assert plan.cables.equals(windplan.plan(project).cables)


@pytest.mark.slow
def test_the_example_passes_the_independent_check(tmp_path):
    plan = windplan.plan(example_without_works())
    rules = {"avoid": [ROOT / "layers" / "reserve.shp"], "inside": ROOT / "layers" / "lease.shp"}
    assert plan_faults(plan.save(tmp_path / "out"), **rules) == []
    assert {"built", "rejected", "excluded"} == set(plan.sites["status"])


@needs_data
@pytest.mark.parametrize(
    ("name", "exclusion", "most"),
    [
        ("poland", "other_exclusions.shp", 690_000),
        pytest.param("aachen", "Natura2000_aachenClipped.shp", 22_500_000, marks=pytest.mark.slow),
    ],
)
def test_real_farms_with_gw(tmp_path, name, exclusion, most):
    folder = DATA / "onshore" / name
    plan = windplan.plan(windplan.Project.load(folder / "project.toml"), engine="gw")
    assert plan_faults(plan.save(tmp_path / "out"), avoid=[folder / exclusion]) == []
    assert plan.summary["objective"] <= most


@needs_data
@pytest.mark.parametrize("engine", ["rn", "ra"])
def test_poland_with_the_rounding_engines(tmp_path, engine):
    folder = DATA / "onshore" / "poland"
    plan = windplan.plan(windplan.Project.load(folder / "project.toml"), engine=engine)
    assert plan_faults(plan.save(tmp_path / "out"), avoid=[folder / "other_exclusions.shp"]) == []
    assert (plan.summary["engine"], plan.summary["warnings"]) == (engine, [])


def test_a_plan_says_when_its_lp_did_not_finish():
    plan = windplan.plan(farm([(2000, 0), (1234, 900)], penalty=1e6), engine="ra", time_limit=1e-9)
    assert "did not finish" in plan.summary["warnings"][0]
