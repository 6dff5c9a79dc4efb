"""What a release has promised: its names keep working, and what users stored with it keeps opening."""

import json
from pathlib import Path

import pytest

import pcst
import windplan

FORMAT_1 = Path(__file__).parent / "format_1"


def test_the_public_names_are_there():
    ours = "Comparison InputError NoPlanError Plan Project Sweep WindplanError compare plan route_graph sweep"
    solvers = "InfeasibleError Instance Solution StpError check_tree from_networkx read_stp solve to_networkx write_stp"
    for package, names in ((windplan, ours), (pcst, solvers)):
        assert sorted(package.__all__) == names.split()
        assert all(callable(getattr(package, name)) for name in package.__all__)


def test_a_plan_folder_of_format_1_opens_whole(tmp_path):
    folder = windplan.Plan.load(FORMAT_1 / "plan").save(tmp_path / "again")
    for stored in (FORMAT_1 / "plan").iterdir():
        saved = json.loads((folder / stored.name).read_bytes())
        saved.pop("checksums", None)
        assert saved == json.loads(stored.read_bytes()), stored.name


def test_a_project_file_of_format_1_gives_the_stored_plan():
    plan, stored = windplan.plan(windplan.Project.load(FORMAT_1 / "farm.toml")), windplan.Plan.load(FORMAT_1 / "plan")
    assert plan.summary.keys() >= stored.summary.keys()
    assert plan.summary["costs"] == pytest.approx(stored.summary["costs"], rel=1e-4)
    for name in ("cables", "sites", "substations", "trenches"):
        assert set(getattr(plan, name).columns) >= set(getattr(stored, name).columns)
