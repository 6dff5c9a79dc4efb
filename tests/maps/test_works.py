"""Roads, export lines and what stood before, on the map and in a comparison."""

from dataclasses import replace

import pytest

import windplan
from tests.farms import in_metres, points
from tests.maps.plans import grid_plan
from tests.maps.works import GATE, plan_with_works, with_existing
from windplan.results.alike import priced_alike


def screen(visit, x, y):
    lon, lat = points([(x, y)]).to_crs(4326).geometry[0].coords[0]
    point = visit.page.evaluate(f"shown.latLngToContainerPoint([{lat}, {lon}])")
    return point["x"], point["y"]


def tooltip(visit, x, y):
    visit.page.mouse.click(*screen(visit, x, y))
    return visit.page.locator(".wp-tooltip").last.text_content().replace("\xa0", " ")


def legend(visit):
    return [text.replace("\xa0", " ") for text in visit.page.locator("label.wp-entry").all_text_contents()]


def test_works_and_what_stands_have_pop_ups_and_a_legend(show):
    visit = show(with_existing(plan_with_works()))
    assert screen(visit, 2000, 0)[0] - screen(visit, 0, 0)[0] > 500
    assert {"New road1.6 km", "Upgraded track1.6 km", "Export line9 km", "Existing turbine1"} <= set(legend(visit))
    assert {"GatesEntrance", "Farm tracksMay be upgraded", "Line 7Grid"} <= set(legend(visit))
    assert "Trench to dig1\xa0km" in visit.page.text_content('[data-slot="electrical"]')
    assert "Sharp bends115,000" in visit.page.text_content('[data-slot="works"]')
    visit.page.evaluate("shown.setZoom(shown.getZoom() - 1, {animate: false}) && null")
    assert tooltip(visit, 1500, -235).startswith("New roadLength1,575 m")
    assert tooltip(visit, 2000, -470).startswith("Sharp bend SB1")
    assert tooltip(visit, 0, 900) == "FarSubstation not chosenCost to build900,000 EUR"
    assert tooltip(visit, -600, 0).startswith(GATE)
    assert tooltip(visit, 800, 30).startswith("T1 → NearExisting")
    assert "StatusExisting" in tooltip(visit, 1000, 30)


def test_a_site_with_no_road_says_so_and_a_planners_own_column_stays_text(show):
    plan = grid_plan()
    reasons = plan.sites["reason"].mask(plan.sites["status"] == "unreachable", "No road can reach it: it is steep.")
    entries = legend(show(replace(plan, sites=plan.sites.assign(reason=reasons, existing="no"))))
    assert "No road reaches it1" in entries and "Built3" in entries


def test_the_difference_and_the_table_have_roads_and_export_lines(show):
    plan = plan_with_works()
    summary = plan.summary | {"sharp_bends": [], "road_length_m": 1600.0}
    other = replace(plan, roads=plan.roads[plan.roads["kind"] == "existing"], summary=summary)
    comparison = windplan.compare({"all": plan, "track": other})
    assert comparison.table["sharp_bends"].tolist() == [1, 0]
    visit = show(comparison)
    assert "New road" in legend(visit)
    visit.page.get_by_text("Difference", exact=True).click()
    expected = {"Road in both1.6 km", "Road only in A1.6 km", "Road only in B0 m", "Export line in both9 km"}
    assert expected <= set(legend(visit))


def test_only_the_candidates_that_were_not_chosen_are_input_layers():
    layers = plan_with_works().layers
    (place,) = in_metres(layers[layers["role"] == "substation_site"])
    assert (place.x, place.y) == pytest.approx((0, 900), abs=0.1)


@pytest.mark.parametrize(
    ("table", "change", "is_alike"),
    [
        ("roads", {"max_grade_pct": 6, "entrances": {"file": "other.shp"}}, True),
        ("roads", {"bend_cost": 15_000}, True),
        ("substations", {"choose": 2}, True),
        ("roads", {"bend_cost": 0}, False),
        ("roads", {"cost_per_m": 99}, False),
        ("roads", {"existing": []}, False),
        ("grid", {"cost_per_m": 99}, False),
        ("substations", {"cost": 5}, False),
    ],
)
def test_prices_of_works_part_layouts_and_their_design_does_not(table, change, is_alike):
    plan = plan_with_works()
    settings = plan.summary["settings"]
    other = replace(plan, summary=plan.summary | {"settings": settings | {table: settings[table] | change}})
    assert (len(priced_alike([plan, other])) == 1) == is_alike


def test_a_substations_price_in_a_column_counts():
    plan = plan_with_works()
    assert len(priced_alike([plan, replace(plan, substations=plan.substations.assign(cost=7.0))])) == 2
