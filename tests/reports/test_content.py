"""What a report says."""

from dataclasses import replace

import numpy as np
import pytest

import windplan
from tests.farms import boxes, farm, lines
from tests.maps.plans import grid_plan
from tests.maps.works import with_existing
from tests.reports.cases import page_text, plan_of, report_of, with_summary
from windplan.reports.assumptions import assumptions
from windplan.reports.comparison_report import comparison_report
from windplan.reports.document import Table
from windplan.reports.html import report_html
from windplan.reports.map_ground import layer_symbols
from windplan.reports.map_key import scale_bar
from windplan.reports.map_view import View
from windplan.reports.plan_report import plan_report
from windplan.results import headline


def text_of(report):
    return page_text(report_html(report))


def costs_to_build(report):
    table = next(block for block in report.blocks if isinstance(block, Table))
    return {row.cells[0]: float(row.cells[-1].split()[0].replace(",", "")) for row in table.rows}


def test_the_example_tells_its_figures_layers_and_assumptions():
    plan, text = plan_of("the example"), text_of(report_of("the example"))
    for line in headline.headline(plan):
        assert f"{line.label} {line.text}" in text
    assert headline.proof(plan.summary) in text
    assert text.index("Objective") > text.index("Not modelled")
    for name in plan.layers["layer"].unique():
        assert name in text[: text.index("Costs")]
    for words in ("Discount rate 6%", "No turbines within 1,000 m", "Junction 15,000 USD each", "At least 500 m"):
        assert words in text


def test_the_costs_add_up():
    *parts, total = costs_to_build(report_of("the example")).values()
    assert sum(parts) == pytest.approx(total, abs=3)
    assert total == pytest.approx(plan_of("the example").summary["capex"], abs=1)


def test_roads_and_the_grid_are_drawn_costed_and_qualified():
    plan, text = plan_of("roads"), text_of(report_of("roads"))
    *parts, total = costs_to_build(report_of("roads")).items()
    assert sum(cost for _, cost in parts) == pytest.approx(total[1], abs=4)
    assert {"New roads", "Upgraded tracks", "Sharp bends", "Substations", "Export line"} <= dict(parts).keys()
    legend = text[: text.index("Costs")]
    for words in ("New road", "Upgraded track", "Sharp bend", "Export line", "(may be upgraded)"):
        assert words in legend
    assert f"SB1 500 m from T2 {plan.summary['sharp_bends'][0]['lat']:.5f}" in text
    for words in ("Sharp bend 15,000 EUR each", "Upgrading Farm tracks 50 EUR per metre", "earthworks", "its rating"):
        assert words in text
    assert "Not chosen: Far (900,000 EUR)." in text
    wide = View.of([plan], 370).closer(np.array([255, 110]), 0.3)
    gates, far = (entry.title for _, entry in layer_symbols(plan, wide))
    assert gates == "Gates (entrance)" and far.endswith("(substation not chosen)")
    assert "access roads;" not in text and "line to the grid" not in text
    assert View.of([plan], 370).metres_per_point < 10


def test_what_stands_is_muted_and_not_bought():
    text = text_of(plan_report(with_existing(plan_of("roads"))))
    for words in ("Existing turbine", "Existing cable", "thick, existing", "nor dug: 1 turbine and 1.00 km of cable"):
        assert words in text
    assert "thick 1.00 km" in text_of(report_of("roads")) and "thick 1.00 km" not in text


def test_what_ifs_and_columns_are_worded():
    sites = {"forbid": ["T1", "T2"], "move": {"T3": [-34.2, -55.1]}, "power_mw": "mw", "required": "must"}
    found = {each.label: each.text for each in assumptions({"settings": {"sites": sites}})}
    assert found == {
        "Turbine rating": 'As in the column "mw"',
        "Required sites": 'As in the column "must"',
        "Must not be built": "T1 and T2",
        "Moved (latitude, longitude)": "T3 to -34.20000, -55.10000",
    }


def test_only_a_layout_known_to_be_sound_is_called_so():
    text = text_of(report_of("a loop"))
    assert "cannot be built" in text and "closes a loop" in text and "No plan on these routes" not in text
    for case, is_sound in (("a loop", False), ("format 1", False), ("the example", True)):
        assert ("keeps every rule" in text_of(report_of(case))) == is_sound


def test_a_comparison_stars_and_tells_what_differs():
    base = with_summary(grid_plan(), faults=[], settings={"limits": {"max_mw": 90}}, warnings=["Everywhere."])
    small = with_summary(
        base, settings={"limits": {"max_mw": 50}}, cable_length_m=2500, warnings=["Everywhere.", "Odd."]
    )
    text = text_of(comparison_report({"base": base, "small": small}, {"tiny": "No room."}))
    for words in ("Cable (km) 3.00 ★ 2.50", "Largest capacity 50 MW 90 MW", "tiny: No room.", "small: Odd."):
        assert words in text
    assert text.count("Everywhere.") == 1


def test_a_comparison_holds_its_hillshade_once():
    html = report_html(report_of("seven layouts"))
    assert (html.count("data:image/png"), html.count("<use "), html.count("Map of the layout")) == (1, 6, 7)


@pytest.mark.parametrize("lon", [30.0, 179.985])
def test_the_scale_bar_is_true_and_north_is_up(lon):
    plan = grid_plan(lon=lon)
    view = View.of([plan], 370)
    first, _, third, north_of_first = view.points(plan.sites.geometry)[:4]
    (_, bar, _, label), _ = scale_bar(view)
    length_m = float(label.text.split()[0]) * (1000 if label.text.endswith("km") else 1)
    # Two hundredths of a degree along the 17th parallel.
    assert (third[0] - first[0]) * length_m / np.ptp(bar.parts[0][:, 0]) == pytest.approx(2130, rel=0.005)
    assert north_of_first[1] < first[1]


def test_fifty_thousand_sites_make_a_small_page():
    plan = grid_plan(("built",) * 2500 + ("rejected",) * 47_500, width=250)
    html = report_html(plan_report(replace(plan, layers=plan.layers[:0])))
    assert len(html) < 1_000_000
    assert "no room to name 2,500 turbines" in html and "47,500 not chosen" in html


def test_a_forbidden_site_is_not_said_to_lie_on_excluded_ground():
    plan = windplan.plan(farm([(1000, 0), (2000, 0)]).replace({"sites.forbid": "T2"}), engine="gw")
    assert "Of 2 sites: 1 left out by name." in text_of(plan_report(plan))


def test_assumptions_take_the_names_of_layers_from_the_summary():
    settings = {"exclusions": [{"file": "area.osm"}] * 2, "crossings": [{"file": "area.osm", "cost": 5}]}
    names = {"exclusions": ["buildings", "water"], "crossings": [{"railway": "railway", "rivers": "rivers"}]}
    labels = [each.label for each in assumptions({"settings": settings, "layer_names": names})]
    assert labels == ["Crossing railway and rivers", "Exclusion: buildings", "Exclusion: water"]


def test_faults_and_assumptions_call_layers_what_the_legend_does(tmp_path):
    land = boxes((400, -50, 600, 50), (400, 300, 600, 400), (400, 500, 600, 600), use=["marsh", "wood", "lake"])
    land.to_file(tmp_path / "land.gpkg")
    exclusions = [{"file": tmp_path / "land.gpkg", "where": {"use": use}} for use in land["use"]]
    exclusions[0]["name"] = "Bird marsh"
    plan = windplan.check(farm([(1000, 0)], exclusions=exclusions), lines([(0, 0), (1000, 0)]))
    assert "enters the exclusion Bird marsh for" in plan.summary["faults"][0]
    labels = [each.label for each in assumptions(plan.summary) if each.label.startswith("Exclusion")]
    assert labels == [f"Exclusion: {name}" for name in plan.layers["layer"].unique()]
