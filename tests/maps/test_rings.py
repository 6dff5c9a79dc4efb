"""Rings and crossings: on the map, in the comparison and in the single-line diagram."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import windplan
from tests.browser import open_page
from tests.maps.circuits import forked_plan
from tests.maps.rings import mixed_rings, ringed, star_of_rings, with_crossings
from tests.maps.test_circuits import BOXES, SVG, centre_on, click, colours_across, parts, text_of
from windplan.maps.diagram import diagram_svg
from windplan.results.figures import figures_of

INK = (20, 41, 61)
MARKUP = "<img src=x onerror=alert(1)>&"
LINK_POINTS = """() => [...document.querySelectorAll(".link")].flatMap(path => {
    const steps = Math.floor(path.getTotalLength() / 4);
    return Array.from({length: steps}, (_, step) => path.getPointAtLength(4 * step)).map(({x, y}) => [x, y]);
})"""


def colours_along(visit, x, y):
    """Return the colours across a line that runs east, wherever its dashes fall."""
    return {colour for step in range(0, 10, 2) for colour in colours_across(visit, (x + step, y))}


def test_a_tie_is_dashed_and_says_that_it_is_open(show):
    visit = show(mixed_rings())
    x, y = centre_on(visit, 2500, 0, 15)
    assert {INK in colours_across(visit, (x + step, y)) for step in range(12)} == {True, False}
    card = click(visit, *centre_on(visit, 3000, 0, 15))
    assert all(fact in card for fact in ("Normally open", "RingR3", "F2 and F6", "thick", "32 of 40 MW (80%)"))
    assert "After a fault5.5 of 10 MW (55%)" in click(visit, *centre_on(visit, 500, 0, 15))
    assert all(fact in text_of(visit, ".wp-panel") for fact in ("Rings4", "Tie, normally open"))


def test_a_tie_has_its_own_lane_and_is_coloured_by_its_backup(show):
    visit = show(mixed_rings())
    spot = centre_on(visit, -500, 0, 16)
    assert {INK, (204, 121, 167)} <= colours_along(visit, *spot)
    visit.page.get_by_label("Backup").check()
    # The tie carries 80% after a fault, and the run beside it 55%.
    assert {(160, 42, 99), (221, 100, 55)} <= colours_along(visit, *spot)


@pytest.mark.parametrize(("feeder", "is_lit"), [("F2", True), ("F6", True), ("F1", False)])
@pytest.mark.quick_cases(1)
def test_a_tie_stays_lit_with_either_of_its_feeders(show, feeder, is_lit):
    visit = show(mixed_rings())
    spot = centre_on(visit, 2500, 0, 15)
    visit.page.locator(".wp-classes div", has_text=feeder).hover()
    assert (INK in colours_along(visit, *spot)) == is_lit


def test_a_plan_without_rings_or_crossings_shows_neither(show):
    plan = forked_plan()
    summary = {key: value for key, value in plan.summary.items() if key not in ("cable_crossings", "crossing_points")}
    panel = text_of(show(replace(plan, summary=summary)), ".wp-panel")
    assert not any(word in panel for word in ("Ring", "Tie", "Backup", "Cable crossing", "Line crossing"))


def test_the_difference_shows_where_a_ring_is_opened(show):
    home, west, north, east = (0, 0), (-1000, 1000), (0, 2000), (1000, 1000)
    a = ringed([[home, west, north], [home, east]], [[north, east]])
    b = ringed([[home, west], [home, east, north]], [[west, north]])
    plans = {"a": with_crossings(a, [(0, 900), (0, 1200)]), "b": with_crossings(b, [(0, 900)])}
    assert next(row.best for row in figures_of(plans) if row.label == "Cable crossings") == (1,)
    visit = show(windplan.compare(plans))
    assert "Tie, normally open" in text_of(visit, ".wp-legend")
    visit.page.get_by_label("Difference").check()
    legend = text_of(visit, ".wp-legend")
    facts = ("Route only in A0 m", "Route in both5.7 km", "open only in A1", "open only in B1", "Cable crossing2")
    assert [fact for fact in facts if fact not in legend] == []


@pytest.mark.parametrize(("rivers", "are_shown"), [(30, True), (300, False)])
@pytest.mark.quick_cases(1)
def test_crossings_are_marked_and_many_start_off(show, rivers, are_shown):
    places = [(3000 + 200 * step, 900) for step in range(rivers)]
    plan = with_crossings(forked_plan(), [(250, 0)], places, name=MARKUP)
    visit = show(plan)
    assert "T1 to T2 and T5 to S1Angle62°" in click(visit, *centre_on(visit, 250, 0, 15))
    assert visit.page.get_by_label("Line crossing").is_checked() == are_shown
    visit.page.get_by_label("Line crossing").check()
    visit.page.get_by_label("Loading").check()
    assert click(visit, *centre_on(visit, 3000, 900, 15)) == f"Line crossing{MARKUP}LayerriversAngle62°Cost7,000"
    visit = show(windplan.compare({"few": forked_plan(), "many": plan}))
    assert visit.page.get_by_label("Line crossing").is_checked() == are_shown


def test_the_diagram_has_one_switch_for_each_tie_and_a_breaker_for_each_bay():
    svg = diagram_svg(mixed_rings())
    assert (len(parts(svg, "switch")), len(parts(svg, "breaker"))) == (4, 8)
    assert [text.text for text in parts(svg, "tie-name")] == [
        "R1 · normally open",
        "R3 · normally open, to T8 on F6 of S2",
        "R4 · normally open, to S2",
        "R2 · normally open",
        "R3 · to the open switch at T7 on F2 of S1",
        "R4 · to the open switch at T10 on F3 of S1",
    ]
    # R1 joins the last of F1's three turbines to the last of F5's two, which are drawn next.
    ends = [parts(svg, "turbine")[place] for place in (2, 4)]
    starts = [link.get("d").split("H")[0] for link in parts(svg, "link")[:2]]
    assert starts == [f"M{int(end.get('cx')) + int(end.get('r'))} {end.get('cy')}" for end in ends]


def test_a_tie_from_the_middle_of_a_string_is_listed():
    plan = ringed([[(0, 0), (1000, 0), (2000, 0)], [(0, 0), (0, 1000)]], [[(1000, 0), (0, 1000)]])
    svg = diagram_svg(replace(plan, ties=plan.ties.assign(cable=MARKUP[:20])))
    (tie,) = ElementTree.fromstring(svg).findall(f"{SVG}g[@class='tie']")
    assert {"T1", MARKUP[:20]} <= {text.text for text in tie.iter(f"{SVG}text")}


@pytest.mark.parametrize("make", [mixed_rings, lambda: star_of_rings(1, 1), lambda: star_of_rings(20, 3)])
@pytest.mark.quick_cases(1)
def test_no_text_of_a_diagram_with_rings_is_overlapped_or_cut_off(browser, tmp_path, make):
    svg = diagram_svg(make())
    (tmp_path / "diagram.svg").write_text(svg, encoding="utf-8")
    with open_page(browser, tmp_path / "diagram.svg") as visit:
        boxes = shapely.box(*np.transpose(visit.page.evaluate(BOXES)))
        links = shapely.points(visit.page.evaluate(LINK_POINTS))
    sheet = shapely.box(*map(float, ElementTree.fromstring(svg).get("viewBox").split()))
    assert sheet.contains([*boxes, *links]).all()
    assert shapely.STRtree(boxes).query([*boxes, *links], "intersects").shape[1] == len(boxes)
