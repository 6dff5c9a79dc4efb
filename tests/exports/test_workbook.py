"""The workbook for tender, as openpyxl and LibreOffice read it. All layers are synthetic."""

import csv
import math
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import openpyxl
import pytest

import windplan
from tests.exports.test_exports import summary_of
from tests.farms import CRS, boxes, farm, lines
from tests.maps.circuits import CABLES, forked_plan
from tests.maps.rings import mixed_rings
from windplan.errors import InputError

STORED = Path(__file__).parents[1] / "stored/format_1/plan"
IDS = ["=1+1", "007", "#N/A", "a\x07b_x0041_"]


@cache
def ringed_plan():
    """Two strings with a tie, over a river and two parcels."""
    sites = [(1000, 500), (2000, 500), (1000, -500), (2000, -500)]
    project = farm(
        sites,
        power_mw=2,
        currency="EUR",
        cables=CABLES,
        electrical={"topology": "rings", "feeder_cost": 9000},
        crossings=[{"file": lines([(1500, -9000), (1500, 9000)], name=["Brook"]), "cost": 7000}],
        parcels=boxes((500, 0, 3000, 900), (500, -900, 3000, 0), name=["007", "=A1"]),
    )
    return windplan.check(project, lines([(0, 0), *sites[:2], *sites[:1:-1], (0, 0)]))


def plain_plan(**tables):
    return windplan.plan(farm([(1000, 0), (2000, 0)], **tables), engine="gw")


PLANS = {
    "ringed": ringed_plan,
    "forked": forked_plan,
    "plain": plain_plan,
    "empty": lambda: plain_plan(penalty=10),
    "empty with a catalogue": lambda: plain_plan(penalty=10, power_mw=4, cables=CABLES, parcels=boxes((9, 9, 99, 99))),
    "stored": lambda: windplan.Plan.load(STORED),
}


def sheets_of(plan, folder, **options):
    book = openpyxl.load_workbook(plan.save(folder, formats="xlsx", **options) / "plan.xlsx", data_only=True)
    return {page.title: list(page.values) for page in book}


def rows_of(sheet):
    """Return a sheet's rows by their first cell, each by the titles of the columns without their units."""
    titles = [title.split(" (")[0] for title in sheet[3]]
    return {row[0]: dict(zip(titles, row, strict=True)) for row in sheet[4:] if any(row[1:]) or row[0] == "Total"}


def assert_totals(sheets, summary):
    def total(sheet, title, row="Total"):
        return float(rows_of(sheets[sheet])[row][title])

    def near(value):
        return pytest.approx(value, abs=0.05)

    network = summary["costs"]["network"]
    assert total("Summary", "Total", "Network cost") == total("Summary", "Total", "Cost of the works") == network
    assert total("Quantities", "Cost") == pytest.approx(network, abs=0.001)
    assert total("Cable schedule", "Cost laid") == near(network)
    assert total("Cable schedule", "Route length") == near(summary["cable_length_m"])
    assert total("Cable totals", "Route length") == near(summary["cable_length_m"])
    assert total("Cable totals", "Order length") == total("Summary", "Total", "Cable, order length")
    assert total("Trenches", "Length") == near(summary["trench_length_m"])
    assert total("Crossings", "Cost") == near(sum(part["cost"] for part in summary["crossings"]))
    assert total("Bays", "Turbines") == total("Summary", "Total", "Turbines") == summary["sites_built"]
    for sheet, title, part in (("Trenches", "Cost", "trenches"), ("Cable totals", "Cost on route length", "cables")):
        if "network_costs" in summary:
            assert total(sheet, title) == near(summary["network_costs"][part])
    if "parcels" in summary:
        assert total("Parcels", "Cable") == near(summary["cable_length_m"])
        assert total("Parcels", "Trench") == near(summary["trench_length_m"])


@pytest.mark.parametrize("kind", PLANS)
def test_the_totals_are_those_of_the_summary(kind, tmp_path):
    loaded = windplan.Plan.load(PLANS[kind]().save(tmp_path / "first"))
    assert_totals(sheets_of(loaded, tmp_path / "second"), summary_of(tmp_path / "second"))


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_reads_the_same_totals_and_text(tmp_path):
    plan = ringed_plan()
    folder = replace(plan, sites=plan.sites.assign(id=IDS)).save(tmp_path / "plan", formats="xlsx")
    every_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", every_sheet, "--outdir", tmp_path]
    subprocess.run([*command, folder / "plan.xlsx"], check=True, capture_output=True, timeout=180)
    sheets = {
        path.stem.removeprefix("plan-"): list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        for path in tmp_path.glob("*.csv")
    }
    assert_totals(sheets, summary_of(folder))
    assert list(rows_of(sheets["Turbines"])) == [*IDS[:3], "a\ufffdb_x0041_", "Total"]


def test_the_order_length_matches_a_sum_by_hand(tmp_path):
    plan = forked_plan()
    tender = {"slack_pct": 10, "turbine_tail_m": 20, "substation_tail_m": 30, "junction_tail_m": 0.5}
    plan = replace(plan, summary=plan.summary | {"settings": plan.summary["settings"] | {"tender": tender}})
    totals = rows_of(sheets_of(plan, tmp_path)["Cable totals"])
    titles = ("Lengths", "Tails", "Order length", "Terminations", "Ends in junctions")
    assert [totals["thick"][title] for title in titles] == [1, 30.5, math.ceil(1100 + 30.5), 1, 1]
    assert [totals["thin"][title] for title in titles] == [2, 41, 2 * math.ceil(1650 + 20.5), 2, 2]


def test_ties_are_ordered_and_take_bays(tmp_path):
    sheets = sheets_of(mixed_rings(), tmp_path)
    ties = [row for row in rows_of(sheets["Cable schedule"]).values() if row["Kind"] == "Tie, normally open"]
    assert sorted((tie["Tails"], tie["Terminations"]) for tie in ties) == [(30, 2), (30, 2), (40, 2), (40, 2)]
    bays = rows_of(sheets["Bays"])
    assert (len(bays) - 1, bays["Total"]["Cost"]) == (8, 8000)


def test_places_are_in_wgs84_and_in_the_export_crs(tmp_path):
    plan = ringed_plan()
    sheets = sheets_of(plan, tmp_path / "utm", crs=32721)
    turbine, point = rows_of(sheets["Turbines"])["T1"], plan.sites.geometry[0]
    assert (turbine["Longitude"], turbine["Latitude"], turbine["Parcel"]) == (point.x, point.y, "007")
    assert (turbine["X"], turbine["Y"]) == pytest.approx(plan.sites.to_crs(32721).geometry[0].coords[0], abs=0.001)
    crossing = rows_of(sheets_of(plan, tmp_path / "local", crs=CRS)["Crossings"])["X1"]
    assert (crossing["Kind"], crossing["Name"]) == ("Trench across a line", "Brook")
    assert (crossing["X"], abs(crossing["Y"])) == pytest.approx((1500, 500), abs=0.1)
    assert "Cost (EUR)" in sheets["Quantities"][3]


def test_the_planners_text_stays_text(tmp_path):
    plan = ringed_plan()
    ids = [*IDS[:3], "\x07" + "😀" * 40_000]
    plan = replace(plan, sites=plan.sites.assign(id=ids), summary=plan.summary | {"name": "=A1 &F\x01"})
    book = openpyxl.load_workbook(plan.save(tmp_path, formats="xlsx") / "plan.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} == {"s", "n"}
    *short, long = (cell.value for (cell,) in book["Turbines"]["A5:A8"])
    assert short == IDS[:3] and long == "\ufffd" + "😀" * 16_382 + "…"
    assert len(summary_of(tmp_path)["export_warnings"]) == 2
    assert all(page.freeze_panes and page.print_title_rows and page.print_area for page in book)


def test_a_new_kind_of_works_joins_the_totals(tmp_path, monkeypatch):
    for module in ("exports.workbook", "exports.tender", "exports.quantities", "results.work_items"):
        monkeypatch.setattr(f"windplan.{module}.WORKS", ("network", "fences"))
    plan = forked_plan()
    costs = plan.summary["costs"] | {"fences": 1234.5}
    sheets = sheets_of(replace(plan, summary=plan.summary | {"costs": costs}), tmp_path)
    works = pytest.approx(costs["network"] + 1234.5, abs=0.001)
    assert rows_of(sheets["Quantities"])["Total"]["Cost"] == works
    assert rows_of(sheets["Summary"])["Cost of the works"]["Total"] == works


def test_a_layout_with_faults_says_so_first(tmp_path):
    sheets = sheets_of(windplan.check(farm([(1000, 0), (0, 1000)]), lines([(0, 0), (1000, 0)])), tmp_path)
    assert sheets["Summary"][4][0].startswith("Not fit to build: 1 fault")
    assert "not connected" in rows_of(sheets["Notes"])["Fault"]["Note"]


def test_negative_slack_is_refused():
    with pytest.raises(InputError, match=r"tender\.slack_pct"):
        farm([(1000, 0)], tender={"slack_pct": -1})
