"""Sweeps of farms with roads and a choice of substation."""

import geopandas as gpd
import pytest

import windplan
from tests.farms import boxes, in_metres
from tests.maps.works import project_with_works
from windplan.project.keys import geometry_key
from windplan.sweeping.samples import with_costs_times


def test_a_sample_scales_the_works_on_the_same_survey():
    project = project_with_works().replace({"roads.bend_cost": 10, "substations.cost": 7})
    scaled = with_costs_times(project, 2)
    roads, grid, substations = scaled.settings.roads, scaled.settings.grid, scaled.settings.substations
    prices = [roads.cost_per_m, roads.bend_cost, roads.existing[0].cost_per_m, grid.cost_per_m, substations.cost]
    assert prices == [300, 20, 100, 800, 14]
    assert geometry_key(scaled) == geometry_key(project)


def test_roads_and_substations_are_counted_and_columns_of_prices_drawn(tmp_path):
    table = windplan.sweep(project_with_works(), samples=2, jobs=1, folder=tmp_path).table
    assert table["grid_costs.substations"].tolist() == pytest.approx(1e5 * table["cost_factor"])
    assert table["grid_costs.export"].tolist() == pytest.approx(400 * 9000 * table["cost_factor"], rel=1e-3)
    assert table[["substations_built", "sharp_bends"]].to_numpy().tolist() == [["Near", 0]] * 2
    substations = gpd.read_file(tmp_path / "substations.geojson")
    assert dict(zip(substations["id"], substations["frequency"], strict=True)) == {"Near": 1, "Far": 0}
    for name, key in (("roads", "road_length_m"), ("export", "export_length_m")):
        lines = gpd.read_file(tmp_path / f"{name}.geojson")
        assert (in_metres(lines).length * lines["frequency"]).sum() == pytest.approx(table[key].mean(), rel=0.02)


def test_substations_in_an_area_are_counted_where_they_were_placed(tmp_path):
    changes = {"substations": {"within": boxes((-400, 200, 800, 500))}, "roads": None}
    project = project_with_works().replace(changes)
    windplan.sweep(project, vary={"grid.cost_per_m": [1, 900, 901]}, jobs=1, folder=tmp_path)
    substations = gpd.read_file(tmp_path / "substations.geojson")
    assert substations["chosen"].tolist() == [1, 2]
    assert in_metres(substations).x.tolist() == pytest.approx([800, -400], abs=20)
    assert not (tmp_path / "roads.geojson").exists()
