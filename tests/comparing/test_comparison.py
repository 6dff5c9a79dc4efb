import csv
import json
import signal
from pathlib import Path

import pandas as pd
import pytest

import windplan
from tests.farms import farm, lines, write_project
from tests.shared import plan_faults
from windplan.comparing import gathering
from windplan.pipeline import planner

SCENARIOS = """penalty = 150000
[scenarios.dear]
routing.trench_cost_per_m = 200
[scenarios."=cheap/.."]
routing.trench_cost_per_m = 50
"""


def table(folder):
    with Path(folder, "table.csv").open(encoding="utf-8-sig") as file:
        return {row["layout"]: row for row in csv.DictReader(file)}


def test_scenarios_share_one_survey_and_keep_their_folders(cli, tmp_path, monkeypatch):
    surveys, survey_farm = [], planner.survey_farm
    monkeypatch.setattr(planner, "survey_farm", lambda *arguments: surveys.append(1) or survey_farm(*arguments))
    done = cli("compare", write_project(tmp_path, SCENARIOS, sites=[(1000, 0)]), "--out", "out")
    rows = table("out")
    assert (done.code, len(surveys)) == (0, 1)
    assert {name: (float(row["net_value"]), row["best"]) for name, row in rows.items()} == {
        "base": (pytest.approx(50_000, abs=1), "False"),
        "dear": (0, "False"),
        "'=cheap/..": (pytest.approx(100_000, abs=1), "False"),
    }
    assert "no two of these layouts were priced alike" in done.out and "+50,000" in done.out
    assert [plan_faults(Path("out", name)) for name in ("base", "dear", "cheap")] == [[], [], []]


def test_a_lone_project_is_compared_over_the_engines(cli, tmp_path):
    assert cli("compare", write_project(tmp_path)).code == 0
    assert list(table("maps/farm-compare")) == ["gw", "rn", "ra", "auto"]


def test_saved_plans_and_a_drawn_layout(cli, tmp_path):
    project = write_project(tmp_path)
    cli("plan", project, "--out", "a/plan")
    cli("plan", project, "--out", "b/plan", "--set", "routing.trench_cost_per_m=50")
    lines([(0, 0), (1000, 0)]).to_file("sketch.gpkg")
    done = cli("compare", "a/plan", "b/plan", project, "--layout", "sketch.gpkg", "--out", "out")
    assert list(table("out")) == ["plan", "plan-2", "farm", "sketch"]
    assert 'Fault in sketch: The required site "T2"' in done.out
    assert cli("compare", "a/plan", "--layout", "sketch.gpkg").code == 2


def test_a_scenario_moves_the_substation():
    project = farm([(1000, 0)], scenarios={"there": {"substations": {"lat": -34.2, "lon": -55.0995}}})
    assert windplan.compare(project).table["cable_length_m"].round().tolist() == [1000, 954]


def test_a_mistyped_scenario_is_refused_on_loading(tmp_path):
    with pytest.raises(windplan.InputError, match=r'scenario "dear": unknown key "routing\.trench"'):
        windplan.Project.load(write_project(tmp_path, "[scenarios.dear]\nrouting.trench = 5"))


@pytest.mark.parametrize("penalty", [None, 1, 1e5])
def test_a_plan_folder_opens_whole(tmp_path, penalty):
    plan = windplan.plan(farm([(500, 0), (9000, 0)], penalty=penalty, corridors=lines([(0, 9), (900, 9)])))
    again = windplan.Plan.load(plan.save(tmp_path / "out"))
    assert again.summary == plan.summary
    for name in ("cables", "sites", "substations", "layers"):
        first, second = (pd.DataFrame(getattr(each, name).to_wkt()).astype(str) for each in (plan, again))
        assert first.replace("None", "nan").equals(second.replace("None", "nan"))


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [("summary.json", json.dumps({"format": 2}), "Upgrade"), ("cables.geojson", "{", "cables.geojson is not as")],
)
def test_a_folder_that_cannot_be_opened_says_why(tmp_path, file, text, words):
    folder = windplan.plan(farm([(500, 0)])).save(tmp_path / "out")
    (folder / file).write_text(text)
    with pytest.raises(windplan.InputError, match=words):
        windplan.Plan.load(folder)


def test_each_engine_plans_each_scenario_and_one_with_no_plan_is_left_out():
    scenarios = {"tight": {"limits": {"max_turbines": 0}}, "dear": {"routing": {"trench_cost_per_m": 200}}}
    comparison = windplan.compare(farm([(1000, 0)], scenarios=scenarios), engines="gw")
    assert (list(comparison.plans), list(comparison.failures)) == (["base, gw", "dear, gw"], ["tight, gw"])


def test_a_comparison_does_not_replace_a_plan(cli, tmp_path):
    cli("plan", write_project(tmp_path), "--out", "mine")
    refused = cli("compare", "mine", "mine", "--out", "mine")
    assert (refused.code, plan_faults("mine")) == (2, [])
    assert "holds a plan" in refused.err


def test_the_best_is_starred_only_among_layouts_that_were_priced_alike(cli, tmp_path):
    scenarios = f'{SCENARIOS}[scenarios.without]\nsites.forbid = ["T2"]\n'
    done = cli("compare", write_project(tmp_path, scenarios), "--out", "out")
    assert [name for name, row in table("out").items() if row["best"] == "True"] == ["base"]
    assert 'only among layouts that were priced alike: "base" and "without".' in done.out
    assert "Objective" not in done.out and "No plan is better by more than" in done.out


def test_without_values_there_is_no_net_value_and_fewer_turbines_are_not_better(cli, tmp_path):
    done = cli("compare", write_project(tmp_path, '[scenarios.without]\nsites.forbid = ["T2"]'), "--out", "out")
    assert "Net value" not in done.out and "Cost to build" in done.out
    assert [row["best"] for row in table("out").values()] == ["False", "False"]


def test_a_list_of_plans_is_compared():
    plans = [windplan.plan(farm([(1000, 0)]), engine=engine) for engine in ("gw", "auto")]
    assert list(windplan.compare(plans).plans) == ["gw", "auto"]
    with pytest.raises(windplan.InputError, match="nothing to compare"):
        windplan.compare([])
    with pytest.raises(TypeError, match="not int"):
        windplan.compare([plans[0], 3])


@pytest.mark.parametrize("stopped_at", [1, 2])
def test_ctrl_c_keeps_the_layouts_so_far_and_says_which(cli, tmp_path, monkeypatch, stopped_at):
    calls, draft_of = [], gathering.draft_of

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == stopped_at:
            signal.raise_signal(signal.SIGINT)
        return draft_of(*arguments)

    monkeypatch.setattr(gathering, "draft_of", interrupted)
    done = cli("compare", write_project(tmp_path), "--engines", "gw,rn,ra", "--out", "out")
    if stopped_at == 1:
        assert done.code and "Nothing was kept" in done.err and not Path("out").exists()
    else:
        assert list(table("out")) == ["gw", "rn"]
        assert 'Stopped. Kept in out: "gw" and "rn".' in done.err and "ra has no plan: the comparison was" in done.err


def test_flags_hold_in_scenarios_that_have_their_own_lists(cli, tmp_path):
    scenarios = '[scenarios."no.2"]\nsites.forbid = ["T2"]\n[scenarios.own]\nsites = { forbid = "T2", require = "T1" }'
    path = write_project(tmp_path, scenarios, sites=[(1000, 0), (2000, 0), (3000, 0)])
    assert cli("compare", path, "--forbid", "T1", "--out", "out").code == 0
    assert {name: row["sites_built"] for name, row in table("out").items()} == {"base": "2", "no.2": "1", "own": "2"}
