"""Names can be read at the first view, and pages print whole."""

import re
from itertools import combinations

import pytest
import shapely

from tests.maps.plans import grid_plan
from windplan.maps import comparison_map
from windplan.results.figures import figures_of

BOXES = (
    "nodes => nodes.map(node => node.getBoundingClientRect()).map(box => [box.left, box.top, box.right, box.bottom])"
)
MARKS = """() => {
    const marks = [];
    shown.eachLayer((layer) => layer.options.symbol && marks.push(shown.latLngToContainerPoint(layer.getLatLng())));
    return marks.map(({ x, y }) => [x, y]);
}"""
PAPER_PX = 186 / 25.4 * 96


def boxes(page, selector):
    return [shapely.box(*box) for box in page.eval_on_selector_all(selector, BOXES)]


def farm_of(count, width):
    plan = grid_plan(("built",) * count, width=width)
    plan.sites["id"] = [f"KD{400 + number}" for number in range(count)]
    return plan


@pytest.mark.parametrize(("count", "width"), [(1, 1), (33, 7), (200, 17)])
@pytest.mark.quick_cases(1)
def test_every_turbine_is_named_clear_of_marks_and_other_names(show, count, width):
    page = show(farm_of(count, width)).page
    names = boxes(page, ".wp-label")
    assert len(names) == count + 1
    assert not any(one.intersection(other).area for one, other in combinations([*names, *boxes(page, ".wp-panel")], 2))
    assert shapely.union_all(names).distance(shapely.multipoints(page.evaluate(MARKS))) > 5


def test_the_whole_map_is_on_the_paper_and_the_screen_is_as_before(show):
    page = show(farm_of(33, 7)).page
    before = page.evaluate(MARKS)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    (frame,) = boxes(page, ".folium-map")
    names = boxes(page, ".wp-label")
    assert frame.bounds[2] - frame.bounds[0] == pytest.approx(PAPER_PX, abs=1)
    assert len(names) == 34 and frame.contains(shapely.union_all(names))
    assert not any(frame.intersection(panel).area for panel in boxes(page, ".wp-panel"))
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert shapely.multipoints(page.evaluate(MARKS)).hausdorff_distance(shapely.multipoints(before)) < 2
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_long_names_of_200_turbines_are_all_on_the_paper(show):
    plan = farm_of(200, 20)
    plan.sites["id"] = [f"Sierra-WTG-{number:03}" for number in range(200)]
    page = show(plan).page
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    top = boxes(page, ".folium-map")[0].bounds[1]
    assert page.inner_text(".wp-unnamed") == 'Turbines\' names begin with "Sierra-WTG-".'
    assert {f"{number:03}" for number in range(200)} <= set(page.locator(".wp-label").all_inner_texts())
    assert not shapely.union_all(boxes(page, ".wp-label")).intersection(*boxes(page, ".wp-unnamed")).area
    assert shapely.multipoints(page.evaluate(MARKS)).bounds[3] < boxes(page, ".wp-unnamed")[0].bounds[1] - top


def test_a_comparison_prints_its_warnings(visit_map):
    plans = {name: grid_plan() for name in "ab"}
    plans["b"].summary["warnings"] = ["A line's end was moved."]
    page = visit_map(comparison_map(plans, figures_of(plans))).page
    for event, is_shown in (("beforeprint", True), ("afterprint", False)):
        page.evaluate(f"dispatchEvent(new Event('{event}'))")
        assert page.get_by_text("A line's end was moved.").is_visible() == is_shown


def test_the_table_of_seven_layouts_fits_the_paper(visit_map):
    plans = {f"Consultants_layout_{number}": grid_plan() for number in range(7)}
    page = visit_map(comparison_map(plans, figures_of(plans))).page
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    west, _, east, _ = shapely.union_all(boxes(page, ".wp-page, .wp-table :is(th, td):not([hidden] *)")).bounds
    assert east - west <= PAPER_PX + 1
