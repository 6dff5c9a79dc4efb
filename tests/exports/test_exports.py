import csv
import datetime
import io
import json
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Geod

import windplan
from tests.exports.kmz import READS_COLUMNS, read_kmz
from tests.farms import farm, in_metres, lines, write_project
from tests.maps.circuits import forked_plan, shared_trench_plan, star_plan
from windplan.errors import InputError

ALL = "gpkg,shp,kmz,dxf,csv"
KML = "{http://www.opengis.net/kml/2.2}"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def plan():
    return windplan.plan(farm([(2000, 700), (2000, -700), (3000, 900), (0, 5000)], penalty=[1e6, 1e6, 1e6, 10]))


def plan_at(sites, substation, crs=4326):
    def layer(lonlat):
        return gpd.GeoDataFrame(geometry=shapely.points(lonlat), crs=4326).to_crs(crs)

    return windplan.plan(windplan.Project(sites=layer(sites), substations=layer([substation])))


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def table(content):
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def assert_same_lengths(folder, plan):
    drawing = pyogrio.read_dataframe(folder / "plan.dxf").set_crs((folder / "plan.prj").read_text())
    read = [pyogrio.read_dataframe(folder / name, layer="cables") for name in ("plan.gpkg", "plan.shp.zip")]
    read += [read_kmz(folder / "plan.kmz", "Cables"), drawing[drawing["Layer"] == "CABLES"]]
    expected = pytest.approx(plan.cables["length_m"].tolist(), abs=0.006)
    for cables in read:
        assert [Geod(ellps="WGS84").geometry_length(line) for line in cables.to_crs(4326).geometry] == expected
    schedule = pyogrio.read_dataframe(folder / "cable-schedule.csv").set_index("from")
    assert schedule["length_m"][plan.cables["from"]].astype(float).tolist() == expected
    assert len(schedule) == len(plan.cables)
    bill = table((folder / "quantities.csv").read_bytes())
    assert sum(float(row["cost"] or 0) for row in bill) == pytest.approx(plan.summary["costs"]["network"], abs=0.001)


@pytest.mark.parametrize("crs", [None, "EPSG:32721", 5382, "EPSG:3857"])
@pytest.mark.quick_cases(2)
def test_every_export_has_the_plans_lengths(plan, tmp_path, crs):
    assert len(plan.cables) >= 3
    assert_same_lengths(plan.save(tmp_path, formats=ALL, crs=crs), plan)
    assert bool(summary_of(tmp_path)["export_warnings"]) == (crs == "EPSG:3857")


def test_a_farm_across_the_antimeridian_goes_into_its_utm_zone(tmp_path):
    plan = plan_at([(-179.99, -16.8), (179.95, -16.81)], (179.99, -16.8))
    assert_same_lengths(plan.save(tmp_path, formats=ALL), plan)
    assert summary_of(tmp_path)["export_crs"] == "EPSG:32760"


def test_sites_in_feet_give_a_drawing_in_feet(tmp_path):
    plan = plan_at([(-100.0, 32.5)], (-100.01, 32.5), crs=2276)
    assert_same_lengths(plan.save(tmp_path, formats=ALL), plan)
    drawing = ezdxf.readfile(tmp_path / "plan.dxf")
    assert (drawing.units, summary_of(tmp_path)["export_crs"]) == (21, "EPSG:2276")
    assert drawing.header.custom_vars.get("CRS").startswith("EPSG:2276")
    assert not drawing.audit().has_errors


def test_an_empty_plan_keeps_its_layers(tmp_path):
    plan = windplan.plan(farm([(2000, 0)], penalty=10))
    assert_same_lengths(plan.save(tmp_path, formats=ALL), plan)
    for name in ("plan.gpkg", "plan.shp.zip"):
        layers = dict(pyogrio.list_layers(tmp_path / name))
        assert layers == {"cables": "LineString", "sites": "Point", "substations": "Point"}


def test_awkward_columns_lose_nothing(plan, tmp_path):
    own = {
        "fid": [7, 7, 7, 7],
        "geom": ["a"] * 4,
        "connection_note": ["ü" * 200, None, "", "x"],
        "höhenüberschuss": [1e-20, 2.0, np.nan, 4.0],
        "nothing": [None] * 4,
        "day": [datetime.date(2024, 3, 1), None, None, None],
        "seen": pd.to_datetime(["2024-03-01 12:30", None, None, None]),
        "owners": [["a", "b"], [], None, np.array([1, 2])],
        "leased": [True, None, False, True],
        "parcel": pd.array([2**60 + 1, None, 1, 2], dtype="Int64"),
    }
    own["owners"] = pd.Series(own["owners"], dtype=object)
    replace(plan, sites=plan.sites.assign(**own)).save(tmp_path, formats=ALL)
    first = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="sites", max_features=1).iloc[0]
    assert first[["fid", "geom", "owners", "parcel"]].tolist() == [7, "a", '["a", "b"]', 2**60 + 1]
    assert first["seen"] == pd.Timestamp("2024-03-01 12:30")

    with zipfile.ZipFile(tmp_path / "plan.shp.zip") as archive:
        names = {r["column"]: r["full_name"] for r in table(archive.read("columns.csv")) if r["layer"] == "sites"}
        assert [row["text"] for row in table(archive.read("long-texts.csv"))] == ["ü" * 200]
    first = pyogrio.read_dataframe(tmp_path / "plan.shp.zip", layer="sites").rename(columns=names).iloc[0]
    assert {*own, "connection_cost"} <= set(first.index)
    assert first[["connection_note", "höhenüberschuss", "day"]].tolist() == ["ü" * 127, "1e-20", "2024-03-01"]
    assert first["parcel"] == str(2**60 + 1)
    assert "long-texts.csv" in summary_of(tmp_path)["export_warnings"][0]


def test_the_planners_text_stays_text(plan, tmp_path):
    ids = ["=1+1", "<b>Süd</b> $[name]", "%%d^J\\U+0041\n0\nEOF", "北\x01^{\\P}"]
    renamed = dict(zip(plan.sites["id"], ids, strict=True))
    replace(plan, sites=plan.sites.assign(id=ids), cables=plan.cables.replace(renamed)).save(tmp_path, formats=ALL)
    assert "'=1+1" in [row["from"] for row in table((tmp_path / "cable-schedule.csv").read_bytes())]

    drawing = pyogrio.read_dataframe(tmp_path / "plan.dxf")
    assert {*ids[:2], "% %d^J\\ U+0041 0 EOF", "北 ^{\\P}"} <= set(drawing["Text"])

    with zipfile.ZipFile(tmp_path / "plan.kmz") as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
        assert {href.text for href in root.iter(f"{KML}href")} <= set(archive.namelist())
    balloons = [ElementTree.fromstring(element.text) for element in root.iter(f"{KML}description")]
    assert {element.tag for balloon in balloons for element in balloon.iter()} == {"table", "tr", "td"}
    assert ids[1] in [cell.text for balloon in balloons for cell in balloon.iter("td")]
    if READS_COLUMNS:
        turbines = read_kmz(tmp_path / "plan.kmz", "Turbines")
        assert (turbines["id"][1], float(turbines["penalty"][1])) == (ids[1], 1e6)


def bill_of(plan, folder):
    rows = table((plan.save(folder, formats="csv") / "quantities.csv").read_bytes())
    assert sum(float(row["cost"] or 0) for row in rows) == pytest.approx(plan.summary["costs"]["network"], abs=0.001)
    return {row["item"]: (float(row["quantity"]), float(row["cost"] or 0)) for row in rows if row["item"] != "Rounding"}


def test_the_bill_of_a_catalogue_matches_a_sum_by_hand(tmp_path):
    bill = bill_of(forked_plan(), tmp_path)
    assert bill == {
        "Trench, open ground": pytest.approx((4000, 240_000), rel=1e-4),
        "Crossings of crossings": (1, 7000),
        "Cable thin": pytest.approx((3000, 60_000), rel=1e-4),
        "Cable thick": pytest.approx((1000, 50_000), rel=1e-4),
        "Junctions": (1, 900),
        "Turbines connected": (2, 0),
        "Substations connected": (1, 0),
    }


def test_the_bill_without_a_catalogue_goes_by_ground_and_crossings(tmp_path):
    road, river = lines([(0, 0), (1000, 0)]), lines([(1500, -9000), (1500, 9000)])
    project = farm([(2000, 0)], corridors=[{"file": road, "factor": 0.5}], crossings=[{"file": river, "cost": 7000}])
    bill = bill_of(windplan.plan(project), tmp_path)
    assert bill["Trench with cable, open ground"] == pytest.approx((1000, 100_000), rel=1e-4)
    assert bill["Trench with cable, corridor corridors"] == pytest.approx((1000, 50_000), rel=1e-4)
    assert bill["Crossings of crossings"] == (1, 7000)


def test_trenches_are_in_every_format(tmp_path):
    plan = shared_trench_plan()
    assert_same_lengths(plan.save(tmp_path, formats=ALL), plan)
    drawing = pyogrio.read_dataframe(tmp_path / "plan.dxf").set_crs((tmp_path / "plan.prj").read_text())
    read = [pyogrio.read_dataframe(tmp_path / name, layer="trenches") for name in ("plan.gpkg", "plan.shp.zip")]
    read += [read_kmz(tmp_path / "plan.kmz", "Trenches")]
    with_columns = read if READS_COLUMNS else read[:-1]
    assert all(sorted(trenches["circuits"].astype(int)) == [1, 2] for trenches in with_columns)
    for trenches in [*read, drawing[drawing["Layer"] == "TRENCHES"]]:
        assert sorted(in_metres(trenches).length) == pytest.approx([1000, 2000], abs=0.05)


def test_the_schedule_goes_feeder_by_feeder_and_outward(tmp_path):
    folder = star_plan(feeders=11, turbines=2).save(tmp_path, formats="csv")
    runs = [(row["feeder"], row["turbines"]) for row in table((folder / "cable-schedule.csv").read_bytes())]
    assert runs == [(f"F{number}", served) for number in range(1, 12) for served in "21"]


def test_saving_again_drops_the_exports_not_asked_for(plan, tmp_path):
    plan.save(tmp_path, formats=ALL)
    plan.save(tmp_path, formats=["KML"])
    assert [path.name for path in tmp_path.glob("plan.*")] == ["plan.kmz"]
    assert "export_crs" not in summary_of(tmp_path)


def test_a_refused_crs_writes_nothing(plan, tmp_path):
    with pytest.raises(InputError, match=r"does not cover the farm.*EPSG:32721"):
        plan.save(tmp_path / "out", formats=ALL, crs=27700)
    assert not list(tmp_path.iterdir())


def test_the_command_takes_formats_joined_or_repeated(cli, tmp_path):
    formats = ["--format", "GeoPackage, geojson", "--format", ".dxf"]
    outcome = cli("plan", write_project(tmp_path), *formats, "--out-crs", "3857", "--out", "out")
    assert outcome.code == 0
    assert "Pseudo-Mercator" in outcome.out + outcome.err
    assert pyogrio.read_info(tmp_path / "out/plan.gpkg", layer="sites")["crs"] == "EPSG:3857"
    assert (tmp_path / "out/plan.dxf").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--format dwg", "not an export format"),
        ("--format shp --out-crs EPSG:0", "not a known CRS"),
        ("--format shp --out-crs EPSG:4978", "not one for maps"),
        ("--format dxf --out-crs EPSG:4326", "needs a projected CRS"),
        ("--format kmz --out-crs EPSG:32721", "applies only to"),
        ("--format gpkg --out-crs EPSG:25832", "does not cover"),
    ],
)
def test_the_command_refuses_before_it_plans(cli, tmp_path, monkeypatch, flags, cause):
    monkeypatch.setattr("windplan.pipeline.planner.plan", lambda project: pytest.fail("it planned"))
    outcome = cli("plan", write_project(tmp_path), *flags.split())
    assert outcome.code == 2
    assert cause in " ".join(outcome.err.split())
