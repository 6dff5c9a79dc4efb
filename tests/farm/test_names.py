"""Layers go under their own names in all that a plan writes. All layers are synthetic."""

import pytest

import windplan
from tests.farms import boxes, lines, points
from tests.project.small import FIELD, GENERATED, project
from windplan.errors import InputError

WAYS = lines(
    *([(x, -9000), (x, 9000)] for x in (200, 400, 600)),
    waterway=["river", "stream", None],
    railway=[None, None, "rail"],
    toll=[1000, 1000, 7000],
)


def test_rivers_and_a_railway_in_one_layer_have_a_row_each():
    crossings = [{"file": WAYS, "cost": "toll", "name": "Ways"}]
    plan = windplan.plan(project({"sites.file": points([(1000, 0)]), "crossings": crossings}))
    assert plan.summary["crossings"] == [
        {"layer": "Ways: railway", "count": 1, "cost": 7000},
        {"layer": "Ways: rivers", "count": 2, "cost": 2000},
    ]
    named = {"Ways: railway", "Ways: rivers"}
    assert {point["layer"] for point in plan.summary["crossing_points"]} == set(plan.layers["layer"]) == named


def test_layers_of_one_file_are_told_apart_by_filter_and_by_buffer(tmp_path):
    file = tmp_path / "land.geojson"
    boxes((0, 900, 50, 950), (300, 900, 350, 950), kind=["house", "pond"]).to_crs(4326).to_file(file)
    house = {"file": file, "where": {"kind": "house"}}
    exclusions = [house | {"buffer_m": 10}, house | {"buffer_m": 200}, {"file": file, "where": {"kind": "pond"}}]
    plan = windplan.plan(project({"exclusions": exclusions}))
    assert list(plan.layers["layer"]) == ["land: house (10 m)", "land: house (200 m)", "land: pond"]


def test_setbacks_are_one_shape_and_a_sites_reason_names_them():
    homes = {"file": points([(1800, 350), (1900, 350)]), "buffer_m": 200, "applies_to": "sites", "name": "Homes"}
    plan = windplan.plan(project({"exclusions": [homes], "sites.penalty": 1e6}))
    assert list(plan.layers.geom_type) == ["Polygon"]
    assert plan.sites["reason"].iloc[2] == "It lies in the exclusion Homes."


def test_the_area_for_generated_sites_is_a_layer():
    layers = windplan.plan(project(GENERATED, {"sites.name": "Leases"})).layers
    assert set(zip(layers["layer"], layers["role"], strict=True)) == {("Leases", "site_area")}


def test_an_error_names_the_file(tmp_path):
    FIELD.to_file(tmp_path / "field.gpkg")
    with pytest.raises(InputError, match=r"field\.gpkg"):
        windplan.plan(project({"zones": [{"file": tmp_path / "field.gpkg", "name": "Woods"}]}))
