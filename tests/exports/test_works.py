"""Roads, export lines and what stood before, in every format."""

import zipfile

import ezdxf
import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import windplan
from tests.exports.test_exports import summary_of
from tests.maps.works import plan_with_works, project_with_works, with_existing


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return plan_with_works().save(tmp_path_factory.mktemp("works") / "out", formats="gpkg,shp,kmz,dxf,csv,xlsx,windio")


def rows_of(folder, name):
    """Return a sheet's rows by their first cell."""
    header, *rows = openpyxl.load_workbook(folder / "plan.xlsx")[name].iter_rows(min_row=4, values_only=True)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def test_gis_and_cad_files_hold_the_works(folder):
    summary = summary_of(folder)
    for name, length_m in (("roads", summary["road_length_m"]), ("export", summary["export_length_m"])):
        for path in (folder / "plan.gpkg", folder / "plan.shp.zip"):
            assert gpd.read_file(path, layer=name).length.sum() == pytest.approx(length_m, rel=2e-3)
    assert gpd.read_file(folder / "plan.gpkg", layer="sharp_bends")["id"].tolist() == ["SB1"]
    kml = zipfile.ZipFile(folder / "plan.kmz").read("doc.kml").decode()
    assert all(f"<name>{name}</name>" in kml for name in ("New road", "Upgraded track", "Export line from Near", "SB1"))
    layers = [entity.dxf.layer for entity in ezdxf.readfile(folder / "plan.dxf").modelspace()]
    assert [layers.count(name) for name in ("ROADS", "EXPORT", "SHARP_BENDS")] == [2, 1, 1]
    assert any("cannot hold the access roads or the export line" in text for text in summary["export_warnings"])


def test_the_drawing_reads_back_at_its_cost(folder):
    again = windplan.check(project_with_works(), folder / "plan.dxf").summary
    assert again["costs"] == pytest.approx(summary_of(folder)["costs"], rel=1e-4)
    assert again["faults"] == [] and not any("left out" in text for text in again["warnings"])


def test_bills_and_parcels_add_up_to_the_summary(folder):
    summary = summary_of(folder)
    costs = summary["costs"]
    works = costs["network"] + costs["roads"] + costs["grid"]
    bill = pd.read_csv(folder / "quantities.csv", index_col="item")
    assert bill["cost"].sum() == pytest.approx(works, abs=0.005) and "Not itemised" not in bill.index
    assert bill.loc["Upgraded tracks", ["quantity", "cost"]].tolist() == pytest.approx([1600, 80_000], rel=1e-4)
    totals = {
        "Quantities": works,
        "Roads": costs["roads"],
        "Sharp bends": 15_000,
        "Export line": summary["grid_costs"]["export"],
        "Substations": 100_000,
    }
    assert {name: rows_of(folder, name)["Total"]["Cost (EUR)"] for name in totals} == pytest.approx(totals, abs=0.005)
    parcels = rows_of(folder, "Parcels")
    for column, west_m, key in (("Road (m)", 1100, "road_length_m"), ("Export line (m)", 700, "export_length_m")):
        assert [parcels[name][column] for name in ("West", "Total")] == pytest.approx([west_m, summary[key]], abs=0.5)


def test_what_stands_is_listed_but_neither_ordered_nor_dug(tmp_path):
    saved = with_existing(plan_with_works()).save(tmp_path / "saved")
    folder = windplan.Plan.load(saved).save(tmp_path / "out", formats="csv,xlsx")
    schedule = rows_of(folder, "Cable schedule")
    assert (schedule["C1"]["Kind"], schedule["C1"]["Order length (m)"]) == ("Run, existing", None)
    assert schedule["Total"]["Order length (m)"] == pytest.approx(1060, abs=1)
    assert "thick" not in rows_of(folder, "Cable totals")
    assert rows_of(folder, "Trenches")["Total"]["Length (m)"] == pytest.approx(1000, abs=0.1)
    totals = {name: row["Total"] for name, row in rows_of(folder, "Summary").items()}
    assert [totals[name] for name in ("Trench", "Terminations", "Bays")] == pytest.approx([1000, 2, 0], abs=0.1)
    assert rows_of(folder, "Turbines")["T1"]["Status"] == "Existing"
    bill = pd.read_csv(folder / "quantities.csv", index_col="item")["quantity"]
    assert "Cable thick" not in bill and bill["Existing cable, kept"] == pytest.approx(1000, abs=0.1)
