import json
import signal
import subprocess
import sys
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import windplan
from tests.browser import chromium, open_page
from tests.farms import farm, in_metres, layer, points, write_project
from windplan.cli.sweep import split_values
from windplan.pipeline import planner
from windplan.sweeping import processes
from windplan.sweeping.frequency import route_frequencies
from windplan.sweeping.journal import JOURNAL
from windplan.sweeping.samples import cost_factor, penalty_factors

COST = "routing.trench_cost_per_m"
GW = {"engine": "gw"}


def row_farm(**tables):
    """The first site pays up to 300 per metre, and the second up to 150."""
    return farm([(1000, 0), (2000, 0)], penalty=[300_000, 150_000], **tables)


def figures(found):
    return found.table.drop(columns="seconds")


def test_grid_has_the_values_and_frequencies_worked_out_by_hand(tmp_path):
    found = windplan.sweep(row_farm(), vary={COST: [100, 200, -1, 400]}, jobs=1, folder=tmp_path)
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["net_value"].tolist() == pytest.approx([250_000, 100_000, np.nan, 0], abs=20, nan_ok=True)
    assert table["costs.penalty"].dropna().tolist() == [0, 150_000, 450_000]
    assert table["error"].notna().tolist() == [False, False, True, False]
    assert list(table) == list(found.table)
    assert gpd.read_file(tmp_path / "sites.geojson")["frequency"].tolist() == pytest.approx([2 / 3, 1 / 3])
    routes = gpd.read_file(tmp_path / "routes.geojson")
    assert in_metres(routes).length.groupby(routes["chosen"]).sum().to_dict() == pytest.approx({1: 1000, 2: 1000}, 0.01)
    assert not (tmp_path / JOURNAL).exists()


def test_routes_count_by_where_they_run():
    frame = planner.Planner().survey(row_farm()).farm.frame
    paths = [[(0, 0), (900, 0)], [(900, 4), (333, 4), (0, 4)], [(450, -300), (450, 300)]]
    routes = route_frequencies(list(layer(map(shapely.LineString, paths)).to_crs(4326).geometry), frame)
    assert in_metres(routes).length.groupby(routes["chosen"]).sum().to_dict() == pytest.approx({1: 600, 2: 900}, 0.01)


def test_a_run_without_length_is_no_route():
    frame = planner.Planner().survey(row_farm()).farm.frame
    runs = layer(map(shapely.LineString, [[(0, 0), (0, 0)], [(0, 0), (900, 0)]])).to_crs(4326).geometry
    routes = route_frequencies([shapely.GeometryCollection(list(runs))], frame)
    assert in_metres(routes).length.tolist() == pytest.approx([900], 0.01)


def test_each_geometry_is_surveyed_once(monkeypatch):
    surveyed, survey_farm = [], planner.survey_farm
    monkeypatch.setattr(planner, "survey_farm", lambda *given: surveyed.append(1) or survey_farm(*given))
    vary = {"sites.penalty": ["absent", 5e5, 6e5], "routing.bridge_gaps_m": [5, 10]}
    found = windplan.sweep(row_farm(solver=GW), vary=vary, samples=2, jobs=1)
    assert len(surveyed) == 2
    assert found.table["error"].notna().tolist() == [True] * 4 + [False] * 8


def test_factors_have_mean_one_and_the_stated_deviation():
    settings = row_farm(uncertainty={"penalty_pct": 50, "cost_pct": 10}).settings
    penalties, costs = penalty_factors(settings, 1, 100_000), [cost_factor(settings, n) for n in range(2000)]
    assert (penalties.mean(), penalties.std()) == pytest.approx((1, 0.5), abs=0.01)
    assert (np.mean(costs), np.std(costs)) == pytest.approx((1, 0.1), abs=0.01)


def test_a_sample_scales_costs_and_penalties_alike_at_each_grid_point():
    project = farm([(1000, 0)], penalty=9e6, solver=GW)
    table = windplan.sweep(project, vary={COST: [10, 20]}, samples=2, jobs=1).table
    for row in table.to_dict("records"):
        worth = 9e6 * penalty_factors(project.settings, row["sample"], 1)[0]
        cost = 1000 * row[COST] * cost_factor(project.settings, row["sample"])
        assert row["net_value"] == pytest.approx(worth - cost, abs=2)
    assert table["net_value"].nunique() == 4


def test_processes_give_the_results_of_one_job_from_a_script_with_no_guard(tmp_path):
    path = write_project(tmp_path, "penalty = 100000")
    call = f"windplan.sweep(windplan.Project.load({str(path)!r}), samples=6, jobs=2)"
    (tmp_path / "script.py").write_text(f"import windplan\n{call}.table.to_pickle('table.pickle')")
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=300)
    expected = figures(windplan.sweep(windplan.Project.load(path), samples=6, jobs=1))
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "table.pickle").drop(columns="seconds"), expected)


@pytest.mark.parametrize(("change", "repeated"), [("nothing", 2), ("file", 4), ("setting", 4)])
@pytest.mark.quick_cases(1)
def test_only_unchanged_cases_are_resumed(tmp_path, monkeypatch, change, repeated):
    project = windplan.Project.load(write_project(tmp_path, 'penalty = "worth"', worth=[2e5, 1e5]))
    ran, run_task = [], processes.run_task

    def stop_at_the_third(task, survey):
        ran.append(task)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run_task(task, survey)

    monkeypatch.setattr(processes, "run_task", stop_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        windplan.sweep(project, samples=4, jobs=1, folder=tmp_path / "out")
    with (tmp_path / "out" / JOURNAL).open("a") as journal:
        journal.write('\n["cut sho')
    (tmp_path / "out" / "notes.txt").write_text("mine")
    if change == "file":
        points([(1000, 0), (1000, 800)], worth=[3e5, 1e5]).to_file(tmp_path / "sites.shp")
    if change == "setting":
        project = project.replace({COST: 90})
    resumed = windplan.sweep(project, samples=4, jobs=1, folder=tmp_path / "out")
    assert len(ran) == 3 + repeated
    pd.testing.assert_frame_equal(figures(resumed), figures(windplan.sweep(project, samples=4, jobs=1)))
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.quick_cases(1)
def test_a_stopped_command_resumes(cli, tmp_path, how):
    arguments = ["sweep", write_project(tmp_path), "--samples", "30", "--engine", "gw", "--out", tmp_path / "out"]
    journal = tmp_path / "out" / JOURNAL
    with subprocess.Popen([sys.executable, "-m", "windplan", *arguments, "--jobs=2"], stderr=subprocess.PIPE) as run:
        while run.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 1):
            time.sleep(0.005)
        run.send_signal(getattr(signal, how))
        # The workers share this pipe, so it closes only once they too have ended.
        assert b"Traceback" not in run.communicate(timeout=60)[1]
    outcome = cli(*arguments, "--jobs=1")
    assert outcome.code == 0
    assert "Resuming" in outcome.err
    assert pd.read_csv(tmp_path / "out" / "table.csv")["objective"].count() == 30


@pytest.mark.parametrize("name", [JOURNAL, "table.csv"])
def test_a_planners_file_is_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(windplan.InputError, match="not written by windplan"):
        windplan.sweep(row_farm(), samples=1, folder=tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_values_split_outside_brackets_and_quotes():
    values = ["1", "[2, [3,4]]", '"a,\\"]"', "'b,c'", "{x = 1, y = ','}", "o'neil.shp", "d'arcy.shp"]
    assert split_values(",".join(values)) == values


def test_command_reports_a_failed_case_and_finishes_the_rest(cli, tmp_path):
    outcome = cli("sweep", write_project(tmp_path), "--vary", "solver.engine=gw,=bad", "--jobs", 1)
    assert outcome.code == 0
    assert "failed: solver.engine==bad" in outcome.err
    table = pd.read_csv(tmp_path / "maps" / "farm-sweep" / "table.csv")
    assert table["solver.engine"].tolist() == ["gw", "'=bad"]
    assert f"{table['objective'][0]:,.0f}" in outcome.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "routing.trench_cost=1,2"], 'Did you mean "trench_cost_per_m"'),
        (["--vary", f"{COST}=-1,-2"], "no case of the sweep has a plan"),
        (["--vary", f"{COST}=1,,2"], "empty value"),
        (["--vary", f"{COST}=1", "--vary", f"{COST}=2"], "twice"),
        (["--samples", 2, "--jobs", 0], "jobs is 0"),
        ([], "nothing to sweep"),
    ],
)
def test_bad_input_is_one_error(cli, tmp_path, arguments, message):
    outcome = cli("sweep", write_project(tmp_path), *arguments)
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert message in outcome.err
    assert not (tmp_path / "maps").exists()


def test_plot_shows_the_objective_where_all_sites_are_required():
    project = farm([(1000, 0)], solver=GW, currency="$", name="$a_$")
    figure = windplan.sweep(project, vary={"routing.branch_at": ["anywhere", "turbines"], COST: [2, 1]}, jobs=1).plot()
    assert figure.get_supylabel() == "Objective ($)"
    assert np.allclose([line.get_xydata() for line in figure.axes[0].lines], [[(1, 1000), (2, 2000)]] * 2, atol=0.1)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_map_opens_offline_with_the_sweeps_figures(tmp_path):
    windplan.sweep(row_farm(name="<b>x</b>"), vary={COST: [100, 200, -1]}, jobs=1, folder=tmp_path)
    highest = json.loads((tmp_path / "summary.json").read_text())["highest"]
    with chromium() as browser, open_page(browser, tmp_path / "map.html") as visit:
        text = " ".join(visit.page.inner_text(".wp-panel").split())
        assert (visit.errors, visit.requests) == ([], [])
    assert text.startswith("<b>x</b> 2 plans 1 always built 1 sometimes built")
    assert f"Highest net value {highest:,.0f}" in text


def test_command_prints_the_net_value_in_place_of_the_objective(cli, tmp_path):
    outcome = cli("sweep", write_project(tmp_path, "penalty = 9e5"), "--vary", "solver.engine=gw", "--jobs", 1)
    assert "Net value" in outcome.out and "Objective" not in outcome.out
