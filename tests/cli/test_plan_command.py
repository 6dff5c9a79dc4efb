import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.farms import boxes, lines, points, write_project
from tests.shared import plan_faults


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def test_help_imports_no_heavy_library():
    script = "import sys, windplan.cli; print(*{'numpy', 'numba', 'pandas', 'pydantic', 'folium'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@pytest.mark.slow
def test_the_example_is_copied_and_plans(cli):
    assert cli("example", "demo").code == 0
    done = cli("plan", "demo/sites/farm.toml", "--engine", "gw")
    assert done.code == 0
    assert "synthetic" in done.out and "No plan on these routes is" in done.out
    assert plan_faults("maps/sierra-synthetic") == []


def test_the_example_overwrites_no_edit(cli):
    cli("example", "demo")
    Path("demo/sites/farm.toml").write_text("mine")
    assert cli("example", "demo").code == 2
    assert Path("demo/sites/farm.toml").read_text() == "mine"


def test_flags_alone_with_each_layer_in_its_own_format_and_crs(cli):
    xy = points([(2000, 0)]).to_crs(32721).geometry[0]
    Path("sites.csv").write_text(f"name,x,y\n007,{xy.x},{xy.y}\n")
    lines([(0, 0), (2000, 0)]).to_crs(3857).to_file("roads.gpkg")
    boxes((900, -80, 1100, 80)).to_crs(4326).to_file("reserve.geojson")
    boxes((-500, -500, 2500, 500)).to_crs(5382).to_file("lease.shp")
    flags = "--substation -34.2,-55.1 --corridors roads.gpkg --exclusions reserve.geojson --boundary lease.shp"
    done = cli("plan", "--sites", "sites.csv", *flags.split(), "--crs", "EPSG:32721", "--set", "corridors.factor=0.8")
    assert done.code == 0
    assert summary("maps/sites")["objective"] == pytest.approx(100 * (0.8 * 1800 + 200 + 160 * 0.6), rel=2e-4)
    assert '"from": "007"' in Path("maps/sites/cables.geojson").read_text()


def test_flags_add_to_a_project_file(cli, tmp_path):
    (tmp_path / "project").mkdir()
    project = write_project(tmp_path / "project", "penalty = 1e6")
    boxes((900, 700, 1100, 900)).to_file("reserve.shp")
    assert cli("plan", project, "--exclusions", "reserve.shp", "--seed", 4, "--out", "out").code == 0
    assert (summary("out")["sites_built"], summary("out")["seed"]) == (1, 4)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--sites", "absent.shp"], 2, "absent.shp: there is no such file"),
        (["--set", "sites.penalty=worth"], 2, 'no column "worth"'),
        (["--set", "routing.trench_cost=5"], 2, "trench_cost_per_m"),
        (["--set", "nonsense"], 2, "--set"),
        (["--engine", "magic"], 2, "magic"),
        (["--sites", "bare.csv"], 2, "states no CRS"),
        (["--substation", "52.8,17.3"], 2, "km from the sites"),
        (["--exclusions", "reserve.shp"], 3, '"T2" is required but excluded'),
    ],
)
def test_bad_input_gets_one_message_and_keeps_the_earlier_output(cli, tmp_path, arguments, code, words):
    project = write_project(tmp_path)
    boxes((900, 700, 1100, 900)).to_file("reserve.shp")
    Path("bare.csv").write_text("x,y\n675000,6214000\n")
    cli("plan", project, "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    failed = cli("plan", project, "--out", "out", *arguments)
    assert (failed.code, failed.out, failed.err.count("\n")) == (code, "", 1)
    assert words in failed.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_projects_name_cannot_lead_the_output_elsewhere(cli, tmp_path):
    done = cli("plan", write_project(tmp_path), "--set", 'name="../../[bold]Río\\u001b"')
    assert [path.name for path in Path("maps").iterdir()] == ["bold-río"]
    assert done.out.startswith("../../[bold]Río\\x1b\n")
