"""The page as a planner meets it: in a browser, offline."""

from dataclasses import replace

import folium
import numpy as np
import pandas as pd
import pytest
import shapely

from tests.browser import LAPTOP, PHONE, open_page
from tests.maps.plans import frame, grid_plan
from windplan.maps import plan_map

AWKWARD = """"a" 'b' `c` ${x} {{ 7*7 }} {% if %} </script><!-- <b>ñ風</b> &amp; \\n"""
PIXEL = """([x, y]) => {
    const canvas = document.querySelector(".leaflet-windplan-pane canvas"), box = canvas.getBoundingClientRect();
    return [...canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data];
}"""


class Shown:
    """A map in the browser, addressed in the grid steps of `grid_plan`."""

    def __init__(self, visit, name, lon):
        self.visit, self.page, self.name, self.lon = visit, visit.page, name, lon

    def screen(self, x, y):
        point = self.page.evaluate(f"{self.name}.latLngToContainerPoint([{-17 + y / 100}, {self.lon + x / 100}])")
        return point["x"], point["y"]

    def pixel(self, x, y):
        self.visit.settle()
        return self.page.evaluate(PIXEL, list(self.screen(x, y)))

    def has_cable(self, x, y):
        red, _, blue, alpha = self.pixel(x, y)
        return alpha > 200 and blue > red + 60

    def tooltip(self, x, y):
        self.page.mouse.click(*self.screen(x, y))
        return self.page.locator(".wp-tooltip").last.text_content().replace("\xa0", " ")

    def panel(self):
        return self.page.text_content(".wp-panel").replace("\xa0", " ")


@pytest.fixture
def show(visit_map):
    def open_map(page, *, size=LAPTOP, lon=30.0, online=False):
        return Shown(visit_map(page, size, online=online), page.get_name(), lon)

    return open_map


@pytest.mark.parametrize(("size", "lon"), [(LAPTOP, 30.0), (PHONE, 30.0), (LAPTOP, 179.985)])
@pytest.mark.quick_cases(1)
def test_cables_are_drawn_in_view_and_clear_of_the_panel(show, size, lon):
    shown = show(plan_map(grid_plan(lon=lon)), size=size, lon=lon)
    assert all(shown.has_cable(x, 0) for x in (0.5, 1.5, 2.5))
    assert not shown.has_cable(1.5, 0.2)
    assert shown.screen(3, 0)[0] - shown.screen(0, 0)[0] > size[0] / 3
    for spot in [(0, 0), (3, 1)]:
        assert (
            shown.page.evaluate("([x, y]) => document.elementFromPoint(x, y).tagName", shown.screen(*spot)) == "CANVAS"
        )
    assert shown.page.is_visible(".leaflet-control-scale-line")


def test_the_panel_leads_with_the_headline_and_folds_the_workings_away(show):
    shown = show(plan_map(grid_plan()))
    text = shown.page.inner_text(".wp-panel")
    for part in ("Turbines of 6 sites", "12 MW", "Cost to build\n300,000 USD", "more than 45,000 USD better"):
        assert part in text
    assert "Objective" not in text and "Value forgone" not in text
    shown.page.get_by_text("Workings").click()
    text = shown.page.inner_text(".wp-panel")
    assert "Objective\n1,800,000 USD" in text and "Lower bound\n1,755,000 USD" in text


def test_a_lattices_unused_points_start_hidden_and_a_forbidden_site_has_its_own_mark(show):
    plan = grid_plan(("built",) * 3 + ("rejected", "excluded", "excluded"))
    plan.summary["settings"]["sites"] = {"file": None, "forbid": ["T6"]}
    shown = show(plan_map(replace(plan, layers=plan.layers.iloc[:0])))
    assert shown.pixel(1, 1)[3] == 0
    shown.page.get_by_label("Unused lattice points").check()
    assert shown.pixel(1, 1)[3] == 255
    red, green, _, _ = shown.pixel(3, 1)
    assert red > green + 50
    assert "Excluded1Forbidden1" in shown.panel()


def test_tooltips_explain_sites_and_cables(show):
    shown = show(plan_map(grid_plan()))
    assert "It is rejected.StatusRejectedWorth500,000 USDCost to connect612,345 USD" in shown.tooltip(1, 1)
    assert "T2 → T1Turbines served2" in shown.tooltip(1.5, 0)
    assert "S1Turbines served3" in shown.tooltip(0, 0)


def test_users_text_shows_as_typed(show):
    plan = grid_plan()
    plan.sites.loc[0, ["id", "reason"]] = AWKWARD
    plan.sites[AWKWARD] = f"{AWKWARD}!"
    plan.cables.loc[0, "from"] = AWKWARD
    plan.layers.loc[1, ["layer", "label"]] = AWKWARD
    plan.summary.update(name=AWKWARD, warnings=[AWKWARD])
    shown = show(plan_map(plan))
    assert shown.page.title() == AWKWARD
    assert shown.panel().count(AWKWARD) == 3
    assert AWKWARD in shown.page.locator(".wp-label").all_text_contents()
    assert shown.tooltip(1, 0).count(AWKWARD) == 4
    assert AWKWARD in shown.tooltip(0.6, 0)
    assert AWKWARD in shown.tooltip(2.3, 1.3)


def test_the_planners_columns_show_whatever_their_type(show):
    plan = grid_plan()
    sites = plan.sites.assign(surveyed=pd.Timestamp("2024-05-01"), parcel=2**60 + 1, missing=pd.NA, ratio=np.inf)
    text = show(plan_map(replace(plan, sites=sites))).tooltip(1, 0)
    assert "2024-05-01" in text
    assert str(2**60 + 1) in text
    assert "missing" not in text


def test_layers_switch_and_keep_their_order_and_holes(show):
    shown = show(plan_map(grid_plan()))
    shown.page.get_by_label("lease").uncheck()
    assert shown.pixel(2.3, 1.3)[3] > 0
    assert shown.pixel(1.75, 0.75)[3] == 0
    shown.page.get_by_label("lease").check()
    assert shown.has_cable(1.5, 0)
    shown.page.get_by_label("Cables").first.uncheck()
    assert not shown.has_cable(1.5, 0)


def test_an_empty_plan_says_so(show):
    plan = grid_plan(("rejected",))
    shown = show(plan_map(replace(plan, layers=plan.layers.iloc[:0])))
    assert "No site is built" in shown.panel()
    assert "Rejected" in shown.tooltip(1, 0)


def test_a_large_farm_is_labelled_only_when_zoomed_in(show):
    shown = show(plan_map(grid_plan(("built",) * 4000 + ("rejected",) * 1000, width=80)))
    assert shown.page.locator(".wp-label").all_text_contents() == ["S1"]
    assert "Zoom in for 4,000 more names" in shown.page.text_content(".wp-unnamed")
    shown.page.evaluate(f"void {shown.name}.setView([-17, 30.05], 14, {{animate: false}})")
    assert "T5" in shown.page.locator(".wp-label").all_text_contents()
    assert shown.has_cable(5.5, 0)


def test_tiles_are_fetched_only_once_chosen(show):
    shown = show(plan_map(grid_plan()), online=True)
    assert shown.visit.requests == []
    shown.page.select_option(".wp-basemap select", label="Satellite")
    shown.page.wait_for_selector(".wp-tile-error")
    assert all("World_Imagery" in address for address in shown.visit.requests)
    assert "Esri" in shown.page.text_content(".leaflet-control-attribution")
    assert shown.pixel(0.7, 0.5)[3] == 0, "the boundary's fill would hide the tiles"


@pytest.mark.parametrize(("argument", "host"), [(None, "set.example"), ("https://given.example/{z}/{x}/{y}", "given")])
def test_the_argument_overrides_the_projects_basemap(show, argument, host):
    plan = grid_plan()
    plan.summary["settings"]["map"] = {"basemap": "https://set.example/{z}/{x}/{y}"}
    shown = show(plan_map(plan, basemap=argument), online=True)
    shown.page.wait_for_selector(".wp-tile-error")
    assert all(host in address for address in shown.visit.requests)
    assert shown.has_cable(1.5, 0)


def test_users_can_add_to_the_map(show):
    page = plan_map(grid_plan())
    folium.Marker((-16.995, 30.01), popup="Met mast").add_to(folium.FeatureGroup("Masts").add_to(page))
    folium.LayerControl().add_to(page)
    shown = show(page)
    shown.page.click("img.leaflet-marker-icon")
    assert "Met mast" in shown.page.text_content(".leaflet-popup")
    assert shown.page.evaluate("document.querySelector('img.leaflet-marker-icon').naturalWidth") > 0


def test_the_map_frames_itself_in_a_notebook_cell_that_was_hidden(browser, tmp_path):
    cell = f'<meta charset="utf-8"><main hidden>{plan_map(grid_plan())._repr_html_()}</main>'
    (tmp_path / "cell.html").write_text(cell, encoding="utf-8")
    with open_page(browser, tmp_path / "cell.html") as visit:
        visit.page.evaluate("document.querySelector('main').hidden = false")
        visit.page.frame_locator("iframe").get_by_text("T6", exact=True).wait_for(timeout=10_000)
        assert (visit.errors, visit.requests) == ([], [])


def test_the_page_links_to_no_library_until_a_user_adds_an_icon():
    page = plan_map(grid_plan())
    html = page.get_root().render()
    assert html == page.get_root().render()
    for part in ("<script src", 'rel="stylesheet"', "cdn.", "private-folder"):
        assert part not in html
    folium.Marker((-17, 30), icon=folium.Icon()).add_to(page)
    assert "leaflet.awesome-markers.js" in page.get_root().render()


def test_a_road_network_takes_under_eight_bytes_a_vertex():
    rng = np.random.default_rng(0)
    roads = rng.uniform(0, 30, (15_000, 1, 2)) + rng.normal(0, 0.1, (15_000, 8, 2)).cumsum(axis=1)
    plan = grid_plan()
    layers = frame({"layer": ["roads"], "role": "corridor", "label": None}, [shapely.multilinestrings(roads)], 30.0)
    small, large = (len(plan_map(each).get_root().render()) for each in (plan, replace(plan, layers=layers)))
    assert large - small < 8 * 15_000 * 8
