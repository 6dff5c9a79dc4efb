import logging
import math
import os
import signal

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import windplan
from tests.farms import farm, lines, network_cost, write_project
from tests.shared import DATA, needs_data, plan_faults


def test_a_square_gets_its_two_branch_points():
    plan = windplan.plan(farm([(1000, 0), (1000, 1000), (0, 1000)]))
    assert plan.summary["cable_length_m"] == pytest.approx(1000 * (1 + math.sqrt(3)), rel=1e-4)
    assert (plan.summary["engine"], plan.summary["proven_optimal"]) == ("auto", True)


@pytest.mark.slow
def test_random_sites_are_joined_by_much_less_than_their_spanning_tree():
    savings = []
    for seed in range(10):
        xy = np.random.default_rng(seed).uniform(0, 10_000, (101, 2))
        spanning_m = minimum_spanning_tree(cdist(xy, xy)).sum()
        savings.append(1 - network_cost(farm(xy[1:], xy[:1])) / (100 * spanning_m))
    assert np.mean(savings) >= 0.028


@pytest.mark.parametrize("seed", range(4))
def test_exact_proves_a_plan_that_no_engine_beats(seed):
    rng = np.random.default_rng(seed)
    roads = lines(*(rng.uniform(0, 4000, (2, 2)) for _ in range(3)))
    project = farm(
        rng.uniform(0, 4000, (15, 2)), penalty=rng.uniform(0, 150_000, 15), corridors=roads, routing={"clearance_m": 0}
    )
    exact, auto, gw = (windplan.plan(project, engine=engine).summary for engine in ("exact", "auto", "gw"))
    assert exact["proven_optimal"] and exact["lower_bound"] == exact["objective"]
    assert max(exact["objective"], auto["objective"]) <= gw["objective"]


def test_a_plan_cut_short_is_written_and_marked(cli, tmp_path):
    project = write_project(tmp_path, sites=np.random.default_rng(0).uniform(0, 9000, (150, 2)))
    done = cli("plan", project, "--time-limit", 0.001, "--out", "out")
    assert (done.code, plan_faults("out")) == (0, [])
    assert "time limit" in done.err and "No plan on these routes is more than" in done.out


def test_ctrl_c_writes_the_best_plan_so_far(cli, tmp_path, monkeypatch):
    class Interrupt(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("Searching: best"):
                os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(logging.getLogger("pcst"), "handlers", [Interrupt()])
    lattice = 500.0 * np.indices((15, 15)).reshape(2, -1).T + 500
    done = cli("plan", write_project(tmp_path, sites=lattice), "--engine", "exact", "--out", "out")
    assert (done.code, plan_faults("out")) == (0, [])
    assert "interrupted" in done.err and "proven the best" not in done.out


@needs_data
def test_poland_is_near_its_reference():
    summary = windplan.plan(windplan.Project.load(DATA / "onshore" / "poland" / "project.toml")).summary
    assert summary["objective"] <= 651_000
