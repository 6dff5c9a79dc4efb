"""Zones, crossings, hillshade and credits on each kind of page, judged by what is on the screen."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

from tests.maps.plans import frame, grid_plan
from windplan import compare
from windplan.maps.frequency import Frequencies, frequency_map
from windplan.results.overlays import hillshade_overlay, zone_overlay

CREDITS = ["© OpenStreetMap contributors", "<b>Survey</b> & co"]
# Places in the steps of `grid_plan`, inside its boundary and clear of its marks.
SHADED, RASTER, STEEP, DEAR, CHEAP, RIVER = (0.7, 0.5), (1.5, 0.25), (2.5, 0.25), (1.1, 0.5), (2.8, 0.6), (0, 0.8)


def ground_plan(lon=30.0):
    """Return a plan on a slope that faces east. One raster and one polygon have the factor 3."""
    plan, bounds = grid_plan(lon=lon), (lon - 0.01, -17.01, lon + 0.04, -16.98)

    def steps(lonlat):
        return np.column_stack([(lonlat[:, 0] - lon + 180) % 360 - 180, lonlat[:, 1] + 17]) * 100

    def patch(place, factor):
        return lambda lonlat: np.where(np.abs(steps(lonlat) - place).max(axis=1) < 0.15, factor, np.nan)

    overlays = (
        zone_overlay("limit", patch(STEEP, np.inf), bounds, role="steep", pixel_m=30),
        zone_overlay("cover", patch(RASTER, 3), bounds, pixel_m=30),
        hillshade_overlay("dem", lambda lonlat: -200 * steps(lonlat)[:, 0], bounds, pixel_m=30),
    )
    columns = {"layer": ["soil", "soil", "rivers"], "role": ["zone", "zone", "crossing"], "factor": [3, 0.6, 25_000]}
    shapes = [*shapely.buffer(shapely.points([DEAR, CHEAP]), 0.15), shapely.LineString([(0, 0.4), (0, 1.2)])]
    layers = pd.concat([plan.layers, frame(columns | {"label": ["Rock", "Sand", None]}, shapes, lon)])
    added = {
        "credits": CREDITS,
        "ground": [
            {"kind": "open", "layer": None, "length_m": 2200.0, "cost": 170_000.0},
            {"kind": "zone", "layer": "<i>soil", "length_m": 800.0, "cost": 80_000.0},
        ],
        "crossings": [{"layer": "rivers", "count": 2, "cost": 50_000.0}],
    }
    return replace(plan, layers=layers, overlays=overlays, summary=plan.summary | added)


def sweep_map(plan):
    sites, routes = (each.assign(chosen=1, frequency=1.0) for each in (plan.sites, plan.cables))
    features = Frequencies(sites, routes, plan.substations, plan.layers, plan.overlays, tuple(CREDITS))
    summary = {"name": "Sweep", "currency": "USD", "measure": "net_value", "varied": ["x"], "cases": 1, "failed": 0}
    return frequency_map(features, summary, "none")


PAGES = {"plan": lambda plan: plan.map(), "compare": lambda plan: compare({"a": plan, "b": plan}).map()}
PAGES["sweep"] = sweep_map


class Shown:
    def __init__(self, visit, name, lon):
        self.visit, self.page, self.name, self.lon = visit, visit.page, name, lon

    def screen(self, place):
        point = self.page.evaluate(
            f"{self.name}.latLngToContainerPoint([{-17 + place[1] / 100}, {self.lon + place[0] / 100}])"
        )
        box = self.page.locator(f"#{self.name}").bounding_box()
        return box["x"] + point["x"], box["y"] + point["y"]

    def colours(self, *places):
        self.page.evaluate("Promise.all([...document.querySelectorAll('.leaflet-image-layer')].map(i => i.decode()))")
        self.visit.settle()
        picture = Image.open(BytesIO(self.page.screenshot())).convert("RGB")
        return np.array([picture.getpixel(self.screen(place)) for place in places])

    def tooltip(self, place):
        self.page.mouse.click(*self.screen(place))
        return self.page.locator(".wp-tooltip").last.text_content().replace("\xa0", " ")


@pytest.fixture
def show(visit_map):
    visits = []

    def open_map(page, lon=30.0, *, online=False):
        visits.append(visit_map(page, online=online))
        return Shown(visits[-1], page.get_name(), lon)

    yield open_map
    assert len(visits) == 1


@pytest.mark.parametrize(("kind", "lon"), [("plan", 30.0), ("plan", 179.985), ("compare", 30.0), ("sweep", 30.0)])
@pytest.mark.quick_cases(1)
def test_every_page_shows_the_ground_offline_and_credits_it(show, kind, lon):
    shown = show(PAGES[kind](ground_plan(lon)), lon)
    shaded, raster, steep, dear, cheap = shown.colours(SHADED, RASTER, STEEP, DEAR, CHEAP)
    assert 150 < shaded.min() <= shaded.max() < 215
    assert raster[0] > raster[2] + 30
    assert raster == pytest.approx(dear, abs=3)
    assert cheap[1] > cheap[0] + 30
    assert steep.max() < shaded.min() - 20
    assert shown.page.locator(".wp-key").count() == 1
    corners = shown.page.locator(".leaflet-control-attribution").all_text_contents()
    assert [[text.count(credit) for credit in CREDITS] for text in corners] == [[1, 1]] * (1 + (kind == "compare"))

    shown.page.get_by_label("Hillshade").uncheck()
    shown.page.get_by_label("Too steep").uncheck()
    assert shown.colours(SHADED, STEEP).min() > 225
    assert shown.visit.requests == []


def test_zones_and_crossings_tell_their_price(show):
    shown = show(ground_plan().map())
    assert shown.tooltip(DEAR) == "RockZoneCost factor× 3"  # noqa: RUF001
    assert shown.tooltip(RIVER) == "riversCrossingCost to cross25,000 USD"
    lines = [" ".join(text.split()) for text in shown.page.locator(".wp-ground tr").all_inner_texts()]
    assert lines[1:] == ["Open ground 2.2 km 170,000", "<i>soil 800 m 80,000", "rivers 2 crossings 50,000"]


def test_the_hillshade_fades_over_a_basemap(show):
    shown = show(ground_plan().map(), online=True)
    offline = shown.colours(SHADED)
    shown.page.get_by_label("Basemap").select_option(label="Satellite")
    assert (shown.colours(SHADED) > offline + 25).all()
    shown.page.get_by_label("Basemap").select_option(index=0)
    assert (shown.colours(SHADED) == offline).all()


def test_a_comparison_holds_a_shared_picture_once_and_shows_each_layout_its_own(show):
    plan = ground_plan()
    page = compare({"a": plan, "b": plan, "bare": grid_plan()}).map()
    assert page.get_root().render().count('"picture":') == len(plan.overlays)
    shown = show(page)
    pictures = shown.page.locator(".wp-map-b .leaflet-image-layer")
    assert pictures.count() == 0
    shown.page.get_by_label("Layout B").select_option(label="b")
    assert pictures.count() == len(plan.overlays)


def test_a_plan_without_ground_shows_none(show):
    shown = show(grid_plan().map())
    assert shown.page.locator(".wp-ground, .wp-key, .leaflet-image-layer").count() == 0
    assert "OpenStreetMap" not in shown.page.text_content(".leaflet-control-attribution")
