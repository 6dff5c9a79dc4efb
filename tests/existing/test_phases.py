"""Two phases of a synthetic farm, planned one after the other through the command line."""

import csv
import shutil
from pathlib import Path

import pytest

import windplan
from tests.farms import in_metres, points
from tests.shared import building_faults, plan_faults

PROJECT = """
[solver]
engine = "gw"
[[cables]]
name = "a"
capacity_mw = 20
cost_per_m = 50
[substations]
lat = -34.2
lon = {lon}
[sites]
file = "{name}.gpkg"
power_mw = {power_mw}
penalty = "worth"
"""


@pytest.fixture
def phases(cli):
    """The second file has one of the first's turbines under another id, and one of its ids at another place."""
    points([(1000, 400), (1000, -400), (1900, 400)], id=["A", "B", "C"], worth=1e6).to_file("one.gpkg")
    points([(1903, 400), (2700, 400), (-3000, 0)], id=["W3", "A", "W9"], worth=[None, 1e6, 1e6]).to_file("two.gpkg")
    Path("one.toml").write_text(PROJECT.format(name="one", power_mw=4, lon=-55.1))
    Path("two.toml").write_text(PROJECT.format(name="two", power_mw=6, lon=-55.14) + '[existing]\nplan = "one"\n')
    assert cli("plan", "one.toml", "--out", "one").code == 0
    done = cli("plan", "two.toml", "--out", "two", "--format", "csv")
    assert done.code == 0, done.err
    return done


def test_the_first_phase_stands_in_the_second(phases):
    one, two = windplan.Plan.load("one"), windplan.Plan.load("two")
    assert two.sites[["id", "existing", "power_mw"]].to_numpy().tolist() == [
        ["W3", True, 4],
        ["A", False, 6],
        ["W9", False, 6],
        ["A-old", True, 4],
        ["B", True, 4],
    ]
    assert two.substations["existing"].tolist() == [False, True]
    standing = two.cables[two.cables["existing"]]
    assert sorted(standing.geometry.to_wkt()) == sorted(one.cables.geometry.to_wkt())
    new = two.cables[~two.cables["existing"]]
    assert dict(zip(new["from"], new["to"], strict=True)) == {"A": "W3", "W9": "S1"}
    assert two.summary["objective"] == pytest.approx(150 * in_metres(new).length.sum(), rel=1e-4)
    assert plan_faults("two") + building_faults("two") == []
    assert "2 (of 2 sites, beside 3 standing)" in phases.out
    (bill,) = Path("two").rglob("*quantities*.csv")
    items = {row[0]: row[1] for row in csv.reader(bill.read_text(encoding="utf-8-sig").splitlines())}
    assert float(items["Cable a"]) == pytest.approx(new["length_m"].sum())


def test_every_command_takes_what_stands(phases, cli):
    objective = windplan.Plan.load("two").summary["objective"]
    for start in ("one", "two"):
        assert cli("plan", "two.toml", "--start", start, "--out", "again").code == 0
        assert windplan.Plan.load("again").summary["objective"] == pytest.approx(objective)
    project = windplan.Project.load("two.toml")
    compared = windplan.compare(project, engines=["gw"], layouts={"saved": "two"})
    assert [plan.summary["objective"] for plan in compared.plans.values()] == pytest.approx([objective] * 2)
    swept = cli("sweep", "two.toml", "--vary", "cables.0.capacity_mw=12,20", "--jobs", "1", "--out", "swept")
    assert swept.code == 0, swept.err

    before = Path("one/cables.geojson").read_bytes()
    assert cli("plan", "two.toml", "--out", "one").code == 2
    assert Path("one/cables.geojson").read_bytes() == before
    shutil.rmtree("one")
    checked = cli("check", "two")
    assert (checked.code, "layers were not found" in checked.out + checked.err) == (0, True)
