"""What a release has promised: its names keep working, and what users stored with it keeps opening."""

import json
import shutil
from pathlib import Path

import pytest

import pcst
import windplan
from tests.stored import surface

FORMAT_1 = Path(__file__).parent / "format_1"
RELEASES = [json.loads(path.read_text()) for path in (Path(__file__).parent / "released").glob("*.json")]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_the_public_names_are_few():
    ours = "Comparison InputError NoPlanError Plan Project Sweep WindplanError check compare plan route_graph sweep"
    solvers = "InfeasibleError Instance Solution StpError check_tree from_networkx read_stp solve to_networkx write_stp"
    assert (sorted(windplan.__all__), sorted(pcst.__all__)) == (ours.split(), solvers.split())


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_call_still_fits(release):
    names = surface.python_names()
    for name, before in release["python"].items():
        now = names[name]
        assert (now is None) == (before is None), name
        if before is None:
            continue
        positional = [each for each in before if each[1] in POSITIONAL]
        assert now[: len(positional)] == positional and all(each in now for each in before), name
        added = [each for each in now if each not in before]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_and_key_is_there(release):
    assert set(release["flags"]) <= set(surface.flags()) and set(release["keys"]) <= set(surface.keys())


def test_a_plan_folder_of_format_1_opens_whole(tmp_path):
    folder = windplan.Plan.load(FORMAT_1 / "plan").save(tmp_path / "again")
    for stored in (FORMAT_1 / "plan").iterdir():
        saved = json.loads((folder / stored.name).read_bytes())
        if saved.pop("checksums", None):
            saved["files"].remove("report.html")
        assert saved == json.loads(stored.read_bytes()), stored.name


def test_a_project_file_of_format_1_gives_a_plan_with_the_stored_keys_and_columns():
    plan, stored = windplan.plan(windplan.Project.load(FORMAT_1 / "farm.toml")), windplan.Plan.load(FORMAT_1 / "plan")
    assert plan.summary.keys() >= stored.summary.keys()
    assert plan.summary["costs"].keys() >= stored.summary["costs"].keys() and plan.summary["faults"] == []
    for name in ("cables", "sites", "substations", "trenches"):
        assert set(getattr(plan, name).columns) >= set(getattr(stored, name).columns)


def test_a_plan_folder_of_format_1_can_be_checked_against_its_project():
    checked, stored = windplan.check(FORMAT_1 / "plan"), windplan.Plan.load(FORMAT_1 / "plan")
    assert checked.summary["engine"] == "drawn" and list(checked.cables["cable"]) == list(stored.cables["cable"])


def test_the_plans_in_a_comparison_of_format_1_open():
    (layout,) = json.loads((FORMAT_1 / "comparison" / "summary.json").read_text())["layouts"]
    table = windplan.compare(FORMAT_1 / "comparison" / layout["folder"], FORMAT_1 / "plan").table
    assert table["sites_built"].tolist() == [2, 2]


@pytest.mark.parametrize(
    "command", [["compare", "--engines", "gw"], ["sweep", "--vary", "routing.trench_cost_per_m=60,120", "--jobs", "1"]]
)
def test_a_folder_of_format_1_is_written_again_with_nothing_lost(cli, tmp_path, command):
    stored = FORMAT_1 / {"compare": "comparison", "sweep": "sweep"}[command[0]]
    shutil.copytree(stored, tmp_path / "out")
    assert cli(*command, FORMAT_1 / "farm.toml", "--out", "out").code == 0
    assert (tmp_path / "out" / "kept-1" / "table.csv").read_bytes() == (stored / "table.csv").read_bytes()
    titles = [(folder / "table.csv").read_text("utf-8-sig").splitlines()[0] for folder in (stored, tmp_path / "out")]
    assert set(titles[0].split(",")) <= set(titles[1].split(","))
