import zipfile

import pytest

import windplan
from tests.browser import chromium, open_page
from tests.farms import points
from tests.noise.test_plans import HOME, noisy

NAME = "<b>Mill</b>"


@pytest.fixture(scope="module")
def project():
    return noisy(homes=points([HOME, (2500, 900)], name=[NAME, "Farm"]), neighbours=points([(-900, 900)]))


@pytest.fixture(scope="module")
def folder(project, tmp_path_factory):
    return windplan.plan(project).save(
        tmp_path_factory.mktemp("noise") / "plan", formats=["xlsx", "kmz", "dxf", "gpkg"]
    )


def test_the_folder_holds_the_levels_in_every_format(project, folder):
    import openpyxl
    import pyogrio

    plan, loaded = windplan.plan(project), windplan.Plan.load(folder)
    assert loaded.receptors.to_dict("list") == plan.receptors.to_dict("list")
    assert loaded.contours["level_dba"].tolist() == plan.contours["level_dba"].tolist()
    assert pyogrio.read_dataframe(folder / "plan.gpkg", layer="receptors")["id"].tolist() == [NAME, "Farm"]
    assert "40 dB(A)" in zipfile.ZipFile(folder / "plan.kmz").read("doc.kml").decode()
    assert "RECEPTORS_LABELS" in (folder / "plan.dxf").read_text(encoding="utf-8")
    rows = [row[:3] for row in openpyxl.load_workbook(folder / "plan.xlsx")["Noise"].iter_rows(values_only=True)]
    assert (NAME, plan.receptors["level_dba"][0], 40) in rows
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "no permit study" in report and NAME not in report


def test_the_map_gives_each_homes_level(folder):
    levels = windplan.Plan.load(folder).receptors["level_dba"]
    with chromium() as browser, open_page(browser, folder / "map.html") as visit:
        assert f"{levels[0]:.1f}" in visit.page.locator(".wp-label").all_inner_texts()
        panel = visit.page.locator(".wp-panel").inner_text()
        assert NAME in panel and "no permit study" in panel
        assert visit.errors == visit.requests == []


def test_a_plan_of_nothing_is_silent_and_is_saved(tmp_path):
    plan = windplan.Plan.load(windplan.plan(noisy(limit_dba=20)).save(tmp_path / "plan", formats=["dxf", "shp"]))
    assert plan.receptors["level_dba"].isna().all() and plan.contours.empty


def test_a_limit_is_swept_and_compared(project):
    table = windplan.sweep(project, vary={"noise.limit_dba": [35, 40, 45]}, jobs=1).table
    assert table["sites_built"].tolist() == [1, 2, 3] and (table["noise.spare_db"] >= 0).all()
    assert table["noise.limit_dba"].tolist() == [35, 40, 45]
