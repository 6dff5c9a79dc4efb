"""The comparison page in a browser, offline."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pyproj import Geod

from tests.browser import LAPTOP, PHONE, open_page
from tests.farms import example_without_works
from tests.maps.plans import frame, grid_plan
from windplan import Plan, compare
from windplan.maps import comparison_map
from windplan.results.figures import figures_of

AWKWARD = """"a" `c` ${x} {{ 7*7 }} </script><!-- <b>ñ風</b> &amp;"""
PIXEL = """([name, side, lat, lon]) => {
    const pane = document.querySelector(`.wp-map-${side}`), canvas = pane.querySelector("canvas");
    const [frame, box] = [pane, canvas].map((node) => node.getBoundingClientRect());
    const { x, y } = window[name].latLngToContainerPoint([lat, lon]);
    return [...canvas.getContext("2d").getImageData(frame.left + x - box.left, frame.top + y - box.top, 1, 1).data];
}"""


class Shown:
    """The page in the browser, addressed in the grid steps of `grid_plan`."""

    def __init__(self, visit, name=None, lon=30.0):
        self.visit, self.page, self.name, self.lon = visit, visit.page, name, lon

    def choose(self, side, name):
        self.page.get_by_label(f"Layout {side}").select_option(label=name)

    def pixel(self, side, x, y):
        """Return the colour in either pane at the place where A's map has this point."""
        self.visit.settle()
        return self.page.evaluate(PIXEL, [self.name, side, -17 + y / 100, self.lon + x / 100])

    def has_cable(self, side, x, y):
        red, _, blue, alpha = self.pixel(side, x, y)
        return alpha > 200 and blue > red + 60

    def row(self, key):
        return [number(text) for text in self.page.locator(f"tr[data-key={key}] td").all_text_contents()]

    def difference(self):
        """Open the difference, and return its legend's lengths in metres and its counts."""
        self.page.get_by_label("Difference").check()
        lines = self.page.locator(".wp-layout-legend .wp-entry:has(small)")
        notes = zip(lines.locator("span").all_text_contents(), lines.locator("small").all_text_contents(), strict=True)
        return {label: number(note) * (1000 if "km" in note else 1) for label, note in notes}


def number(text):
    return None if text == "–" else float(re.sub(r"[^\d.-]", "", text.replace("−", "-")))  # noqa: RUF001


def page_of(plans):
    return comparison_map(plans, figures_of(plans))


def with_route(*lines, lon=30.0):
    columns = {"from": "T1", "to": "S1", "length_m": 1.0, "cost": 1.0, "turbines": [1] * len(lines)}
    return replace(grid_plan(lon=lon), cables=frame(columns, [shapely.LineString(line) for line in lines], lon))


def length_m(*line):
    x, y = np.transpose(line)
    return Geod(ellps="WGS84").line_length(x / 100, -17 + y / 100)


def three_plans():
    return {f"{built} sites": grid_plan(("built",) * built + ("rejected",) * (6 - built)) for built in (2, 5, 3)}


@pytest.fixture
def show(visit_map):
    def open_plans(plans, *, size=LAPTOP, lon=30.0):
        page = page_of(plans)
        return Shown(visit_map(page, size), page.get_name(), lon)

    return open_plans


@pytest.mark.slow
def test_the_examples_page_agrees_with_each_summary(browser, tmp_path):
    engines = ["gw", "ra", "auto"]
    folder = compare(example_without_works(), engines=engines).save(tmp_path / "out")
    summaries = [json.loads((folder / name / "summary.json").read_text(encoding="utf-8")) for name in engines]
    for summary in summaries:
        summary.update({f"{kind}_cost": cost for kind, cost in summary["costs"].items()})
    keys = ["sites_built", "capacity_mw", "cable_length_m", "network_cost", "penalty_cost", "npv", "lower_bound"]
    with open_page(browser, folder / "map.html") as visit:
        shown = Shown(visit)
        for a, b in [(0, 2), (2, 1)]:
            shown.choose("A", engines[a])
            shown.choose("B", engines[b])
            for key in [*keys, "objective", "seconds"]:
                values = [summary[key] for summary in summaries]
                rounding = {"capacity_mw": 0.051, "seconds": 0.011}.get(key, 0.51)
                assert shown.row(key) == pytest.approx([*values, values[b] - values[a]], abs=rounding)
            legend = shown.difference()
            for side, engine in [("A", engines[a]), ("B", engines[b])]:
                route_m = legend["Route in both"] + legend[f"Route only in {side}"]
                # Trenches side by side are one route.
                routes = Plan.load(folder / engine).trenches.drop_duplicates("geometry")
                assert route_m == pytest.approx(routes["length_m"].sum(), rel=0.01)
            assert legend["Built in both"] + legend["Lost: built only in A"] == summaries[a]["sites_built"]
        assert (visit.errors, visit.requests) == ([], [])


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_choosing_a_layout_redraws_its_side(show, size):
    shown = show(three_plans(), size=size)
    assert [shown.has_cable(side, 2.5, 0) for side in "ab"] == [False, True]
    shown.choose("A", "5 sites")
    shown.choose("B", "2 sites")
    assert [shown.has_cable(side, 2.5, 0) for side in "ab"] == [True, False]
    assert shown.row("sites_built") == [2, 5, 3, -3]
    assert shown.page.locator(".wp-label").all_text_contents().count("S1") == 2
    assert shown.page.evaluate("document.querySelector('.wp-page').scrollWidth") <= size[0]


def test_the_maps_move_together_also_after_the_difference(show):
    shown = show(three_plans())
    shown.difference()
    shown.page.evaluate(f"void {shown.name}.setView([-17, 30.01], 15, {{animate: false}})")
    shown.page.get_by_label("Side by side").check()
    assert shown.has_cable("b", 1.5, 0)
    box = shown.page.locator(".wp-map-b").bounding_box()
    shown.page.mouse.move(box["x"] + 300, box["y"] + 60)
    shown.page.mouse.down()
    shown.page.mouse.move(box["x"] + 200, box["y"] + 120, steps=4)
    shown.page.wait_for_timeout(100)
    shown.page.mouse.up()
    assert shown.page.evaluate(f"{shown.name}.getCenter().lng") > 30.013
    shown.page.click(".wp-map-b .leaflet-control-zoom-out")
    shown.page.wait_for_function(f"{shown.name}.getZoom() === 14")
    assert shown.has_cable("b", 1.5, 0)


@pytest.mark.parametrize("lon", [30.0, 179.995])
@pytest.mark.quick_cases(1)
def test_the_difference_goes_by_geometry(show, lon):
    metre = 1 / length_m((0, 0), (0, 1))
    a = with_route([(0, 0), (0.8, 0)], [(0.2, -0.2), (0.2, 0.3)], lon=lon)
    beside = [[(0.5, metre), (0.3, metre)], [(0, metre), (0.3, metre)]]
    apart, crossing = [(0.6, 5 * metre), (0.8, 5 * metre)], [(0.1, 0.2), (0.4, 0.2)]
    legend = show({"a": a, "b": with_route(*beside, apart, crossing, crossing, lon=lon)}, lon=lon).difference()
    assert legend["Route in both"] == pytest.approx(length_m((0, 0), (0.5, 0)), abs=3)
    only_a = length_m((0.5, 0), (0.8, 0)) + length_m((0.2, -0.2), (0.2, 0.3))
    assert legend["Route only in A"] == pytest.approx(only_a, abs=3)
    assert legend["Route only in B"] == pytest.approx(length_m(*apart) + length_m(*crossing), abs=1)


def test_a_hand_drawn_copy_of_a_link_is_the_same_link(show):
    metre = 1 / length_m((0, 0), (0, 1))
    copy = [(0, 0), (0.1, 6 * metre), (0.105, 2 * metre), (0.45, -8 * metre), (0.8, 0)]
    apart = [(0, 40 * metre), (0.5, 40 * metre)]
    drawn = with_route(copy, apart)
    drawn.summary["engine"] = "drawn"
    legend = show({"ours": with_route([(0, 0), (0.8, 0)]), "theirs": drawn}).difference()
    assert legend["Route only in A"] == 0
    assert legend["Route only in B"] == pytest.approx(length_m(*apart), abs=1)


def test_sites_are_gained_and_lost_by_position_not_by_id(show):
    shown = show({"wide": grid_plan(("built",) * 3), "narrow": grid_plan(("built",) * 4, width=2)})
    legend = shown.difference()
    assert [legend[part] for part in ("Built in both", "Lost: built only in A", "Gained: built only in B")] == [2, 1, 2]
    assert shown.pixel("a", 1.5, 1)[:3] == [0, 114, 178]
    shown.choose("B", "wide")
    legend = shown.difference()
    assert legend["Route only in A"] == legend["Route only in B"] == legend["Gained: built only in B"] == 0


def test_the_best_is_starred_and_the_chart_shows_what_differs(show):
    plans = {"dear": grid_plan(), "cheap": grid_plan()}
    for plan, network in zip(plans.values(), (300_000.0, 200_000.0), strict=True):
        plan.summary["costs"] = {"network": network, "penalty": 9e9}
    shown = show(plans)
    assert shown.page.text_content(".wp-star-note") == "★ marks the best."
    assert not shown.page.is_visible("tr[data-key=objective]")
    assert shown.page.locator(".wp-bars data").all_text_contents()[:2] == ["300,000", "200,000"]
    shown.page.get_by_label("Show the workings").check()
    assert shown.page.is_visible("tr[data-key=objective]")
    assert shown.page.locator("tr[data-key=network_cost] td:has-text('★')").all_text_contents() == ["★200,000"]
    assert shown.page.locator(".wp-bars data").all_text_contents() == [
        "9,000,300,000",
        "9,000,200,000",
        "+100,000",
        "0",
    ]
    assert shown.page.locator(".wp-bars").last.locator("i").first.bounding_box()["width"] > 100


def test_a_drawn_layouts_faults_are_listed_and_marked(show):
    drawn = grid_plan()
    drawn.cables["turbines"] = 0
    drawn.summary.update(engine="drawn", faults=[AWKWARD, "A loop."], fault_points=[[30.015, -16.997], None])
    drawn.summary.update(lower_bound=None, gap=None, gap_pct=None)
    shown = show({AWKWARD: drawn, "ours": grid_plan()})
    assert shown.page.locator(".wp-faults li").all_text_contents() == [f"{AWKWARD}Show", "A loop."]
    for part in ("select", "thead", ".wp-bars", ".wp-faults summary"):
        assert AWKWARD in shown.page.locator(part).first.text_content()
    assert shown.row("lower_bound") == [None, 1_755_000, None]
    shown.page.get_by_role("button", name="Show").click()
    shown.page.locator(".wp-map-a").click()
    assert AWKWARD in shown.page.text_content(".wp-tooltip")


def test_each_side_has_its_own_layers_and_a_switch_outlasts_a_choice(show):
    plans = three_plans()
    plans["3 sites"] = replace(plans["3 sites"], layers=plans["3 sites"].layers.iloc[:0])
    shown = show(plans)
    assert [shown.pixel(side, 0.7, 0.5)[3] for side in "ab"] == [255, 0]
    shown.page.get_by_label("lease").uncheck()
    shown.choose("B", "5 sites")
    assert [shown.pixel(side, 0.7, 0.5)[3] for side in "ab"] == [0, 0]


def test_a_layer_that_plans_share_is_stored_once():
    plans = three_plans()
    plans["5 sites"].layers.loc[1, "label"] = "Moved"
    html = page_of(plans).get_root().render()
    assert (html.count('"layer":["roads"]'), html.count('"layer":["reserve"]')) == (1, 2)
    assert "private-folder" not in html


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.quick_cases(1)
def test_one_layout_or_many_fit_a_phone(show, count):
    shown = show({f"A long name for layout {index}": grid_plan() for index in range(count)}, size=PHONE)
    assert shown.has_cable("a", 1.5, 0)
    assert shown.page.is_visible(".wp-map-b") == (count > 1)
    assert shown.page.evaluate("document.querySelector('.wp-page').scrollWidth") <= PHONE[0]


def test_the_page_frames_itself_in_a_notebook_cell_that_was_hidden(browser, tmp_path):
    cell = f'<meta charset="utf-8"><main hidden>{page_of(three_plans())._repr_html_()}</main>'
    (tmp_path / "cell.html").write_text(cell, encoding="utf-8")
    with open_page(browser, tmp_path / "cell.html") as visit:
        visit.page.evaluate("document.querySelector('main').hidden = false")
        visit.page.frame_locator("iframe").locator(".wp-map-b").get_by_text("T5", exact=True).wait_for(timeout=10_000)
        assert (visit.errors, visit.requests) == ([], [])
