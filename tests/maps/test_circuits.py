"""Plans with a cable catalogue: on the map, in the comparison and in the single-line diagram."""

from dataclasses import replace
from itertools import combinations, groupby
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import windplan
from tests.browser import PHONE, open_page
from tests.farms import farm, points
from tests.maps.circuits import CABLES, drawn, forked_plan, shared_trench_plan, star_plan
from windplan.maps.diagram import diagram_svg
from windplan.maps.lanes import in_lanes
from windplan.results.figures import figures_of

SVG = "{http://www.w3.org/2000/svg}"
BLUE, VERMILION = (0, 114, 178), (213, 94, 0)
COLUMN = """([x, y]) => {
    const canvas = document.querySelector(".leaflet-windplan-pane canvas"), box = canvas.getBoundingClientRect();
    return [...canvas.getContext("2d").getImageData(x - box.left, y - box.top - 8, 1, 17).data];
}"""
BOXES = """() => [...document.querySelectorAll("text")].map(text => text.getBBox())
    .map(({x, y, width, height}) => [x, y + 2, x + width, y + height - 2])"""
FINANCE = {"energy_mwh_per_year": 30_000, "capex": 9e6, "npv": -2e6, "lcoe_per_mwh": 44.3, "wake_loss_pct": None}


def centre_on(visit, east_m, north_m, zoom):
    """Move the map, and return where that place then is on the screen."""
    lon, lat = points([(east_m, north_m)]).to_crs(4326).geometry[0].coords[0]
    visit.page.evaluate(f"void shown.setView([{lat}, {lon}], {zoom}, {{animate: false}})")
    point = visit.page.evaluate(f"shown.latLngToContainerPoint([{lat}, {lon}])")
    return point["x"], point["y"]


def colours_across(visit, spot):
    visit.settle()
    pixels = np.reshape(visit.page.evaluate(COLUMN, list(spot)), (-1, 4)).tolist()
    return [colour for colour, _ in groupby(tuple(pixel[:3]) for pixel in pixels if pixel[3] == 255)]


def text_of(visit, selector):
    return visit.page.locator(selector).last.text_content().replace("\xa0", " ")


def click(visit, x, y):
    visit.page.mouse.click(x, y)
    return text_of(visit, ".wp-tooltip")


def test_lines_that_run_against_each_other_keep_apart():
    east, west = [(30, 0), (30.02, 0)], [(30.03, 0), (30.01, 0)]
    _, lanes = in_lanes(shapely.linestrings([east, west]), [0, 1], 30)
    # Each keeps to its own right.
    assert lanes == [[0, -0.5], [0, -0.5]]


@pytest.mark.parametrize("zoom", [13, 19])
def test_circuits_in_one_trench_lie_side_by_side(show, zoom):
    visit = show(shared_trench_plan())
    assert {BLUE, VERMILION} <= set(colours_across(visit, centre_on(visit, 500, 0, zoom)))
    assert len({BLUE, VERMILION} & set(colours_across(visit, centre_on(visit, 2780, 0, zoom)))) == 1


def test_pointing_at_a_feeder_fades_the_other(show):
    visit = show(shared_trench_plan())
    spot = centre_on(visit, 500, 0, 14)
    visit.page.locator(".wp-classes div", has_text="F2").hover()
    assert {BLUE, VERMILION} & set(colours_across(visit, spot)) == {VERMILION}


def test_the_switch_recolours_and_keeps_the_trenches_on(show):
    visit = show(shared_trench_plan())
    x, y = centre_on(visit, 500, 0, 14)
    visit.page.get_by_label("Trenches").check()
    visit.page.get_by_label("Loading").check()
    # 4 of 5 MW.
    assert colours_across(visit, (x, y)).count((160, 42, 99)) == 2
    assert "Circuits2Length2,000 m" in click(visit, x, y + 11)
    visit.page.get_by_label("Size", exact=True).check()
    assert text_of(visit, ".wp-scheme") == "Cables, by sizethin"


def test_runs_junctions_and_the_panel_give_their_figures(show):
    plan = forked_plan()
    visit = show(replace(plan, summary=plan.summary | FINANCE))
    run = click(visit, *centre_on(visit, 250, 0, 15))
    # 8 MW at 33 kV are 140 A, a little less at the risen voltage, which lose 5.8 kW in 0.1 ohm.
    assert all(fact in run for fact in ("thick", "8 of 10 MW (80%)", "140 A", "5.8 kW", "Voltage rise0.07%"))
    assert "Junction" in click(visit, *centre_on(visit, 1000, 0, 15))
    panel = text_of(visit, ".wp-panel")
    assert all(fact in panel for fact in ("Feeders1", "Trench4 km", "-2,000,000", "44.3", "30,000 MWh"))
    assert "indicative" not in panel and "wakes" not in panel


@pytest.mark.parametrize("penalty", [1e7, 1])
@pytest.mark.quick_cases(1)
def test_the_diagram_opens_from_the_map_on_a_phone(show, tmp_path, penalty):
    plan = windplan.plan(farm([(2000, 0)], penalty=penalty, power_mw=4, electrical={"voltage_kv": 33}), engine="gw")
    plan = windplan.Plan.load(plan.save(tmp_path / "plan"))
    visit = show(plan, PHONE)
    visit.page.click("summary")
    assert "indicative" in text_of(visit, ".wp-panel")
    visit.page.get_by_role("button", name="Single-line diagram").click()
    width = visit.page.locator("dialog img").evaluate("image => image.decode().then(() => image.naturalWidth)")
    assert str(width) == ElementTree.parse(tmp_path / "plan" / "diagram.svg").getroot().get("width")


def test_plans_with_and_without_a_catalogue_are_compared(show):
    plain = windplan.plan(farm([(2000, 0), (3000, 0)]), engine="gw")
    plain = replace(plain, summary=plain.summary | {"costs": {"network": 300_000, "penalty": -100_000, "wakes": 5}})
    visit = show(windplan.compare({"sized": shared_trench_plan(), "plain": plain}))
    visit.page.get_by_label("Loading").check()
    assert all(key in text_of(visit, ".wp-legend") for key in ("by load over capacity", "by turbines served"))
    assert text_of(visit, '[data-key="feeders"]') == "Feeders 2\u2013\u2013"
    visit.page.get_by_label("Show the workings").check()
    network, penalty = (
        visit.page.locator(f'.wp-bar [title="{title}"]').first.bounding_box()
        for title in ("Network cost: 300,000", "Value forgone: \u2212100,000")
    )
    assert (penalty["x"] + penalty["width"], 3 * penalty["width"]) == pytest.approx(
        (network["x"], network["width"]), abs=1
    )
    visit.page.get_by_label("Difference").check()
    assert "Route in both3 km" in text_of(visit, ".wp-legend")


def test_the_best_finance_and_voltage_are_found_among_those_that_have_them():
    plan = forked_plan()
    better = FINANCE | {"npv": -1e6, "lcoe_per_mwh": 44.2, "wake_loss_pct": 3.0}
    better["feeders"] = [feeder | {"voltage_rise_pct": 9.0} for feeder in plan.summary["feeders"]]
    plans = {"a": replace(plan, summary=plan.summary | FINANCE), "b": replace(plan, summary=plan.summary | better)}
    best = {figure.key: figure.best for figure in figures_of({**plans, "c": shared_trench_plan()})}
    assert [best[key] for key in ("npv", "lcoe_per_mwh", "wake_loss_pct", "voltage_rise_pct")] == [
        (1,),
        (1,),
        (),
        (0,),
    ]


def parts(svg, kind):
    return ElementTree.fromstring(svg).findall(f".//{SVG}g/*[@class='{kind}']")


def test_the_diagram_is_the_tree_of_the_runs():
    runs = parts(diagram_svg(forked_plan()), "run")
    assert [[text.text for text in run.iter(f"{SVG}text")] for run in runs] == [
        ["thick", "1,000 m · 8.0 MW"],
        *[["thin", "1,500 m · 4.0 MW"]] * 2,
    ]
    (junction,) = parts(diagram_svg(forked_plan()), "junction")
    assert all(
        run.find(f"{SVG}path").get("d").startswith(f"M{junction.get('cx')} {junction.get('cy')}V") for run in runs[1:]
    )


@pytest.mark.parametrize(("feeders", "turbines"), [(1, 1), (25, 8)])
@pytest.mark.quick_cases(1)
def test_no_text_of_the_diagram_overlaps_or_is_cut_off(browser, tmp_path, feeders, turbines):
    svg = diagram_svg(star_plan(feeders, turbines))
    assert len(parts(svg, "turbine")) == feeders * turbines
    (tmp_path / "diagram.svg").write_text(svg, encoding="utf-8")
    with open_page(browser, tmp_path / "diagram.svg") as visit:
        boxes = shapely.box(*np.transpose(visit.page.evaluate(BOXES)))
    assert shapely.box(*map(float, ElementTree.fromstring(svg).get("viewBox").split())).contains(boxes).all()
    assert shapely.STRtree(boxes).query(boxes, "intersects").shape[1] == len(boxes)


def test_a_loop_is_listed_and_the_planners_text_stays_text(show):
    name, corners = "<script>&]]>\x01風", [(0, 0), (1000, 0), (1000, 1000)]
    plan = drawn(corners[1:], list(combinations(corners, 2)), name=name, cables=[CABLES[0] | {"name": name}])
    svg = diagram_svg(plan)
    assert [text.text for text in parts(svg, "size")] == [name.replace("\x01", " ")] * 3
    assert len(ElementTree.fromstring(svg).findall(f"{SVG}g[@class='idle']/{SVG}g")) == 1
    assert "No load" in text_of(show(plan), ".wp-scheme")
