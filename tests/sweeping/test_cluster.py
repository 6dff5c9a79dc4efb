import logging
import shutil
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import windplan
from tests.farms import write_project


class _AfterCases(logging.Handler):
    def __init__(self, actions):
        super().__init__()
        self.actions = actions

    def emit(self, record):
        if record.msg.startswith("Finished"):
            self.actions.pop(record.args[0], lambda: None)()


@contextmanager
def loopback_cluster(folder, workers):
    distributed = pytest.importorskip("distributed")
    import dask

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.http.routes": [], "temporary-directory": str(folder)}),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **loopback,
        ) as cluster,
    ):
        yield cluster


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_equals_a_local_run(tmp_path, caplog):
    distributed = pytest.importorskip("distributed")
    import psutil

    (tmp_path / "input").mkdir()
    sites = np.random.default_rng(1).uniform(300, 4000, (12, 2))
    project = windplan.Project.load(write_project(tmp_path / "input", "penalty = 90000", sites))
    arguments = {"vary": {"routing.bridge_gaps_m": [10, 20]}, "samples": 15}
    local = windplan.sweep(project, **arguments, jobs=1, folder=tmp_path / "local")

    with (
        loopback_cluster(tmp_path, workers=2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        left_to_do = []

        def end_a_busy_worker():
            processing = client.processing()
            left_to_do.append(sum(map(len, processing.values())))
            busiest = max(processing, key=lambda worker: len(processing[worker]))
            nanny = next(nanny for nanny in cluster.workers.values() if nanny.worker_address == busiest)
            psutil.Process(nanny.pid).kill()

        handler = _AfterCases({1: lambda: shutil.rmtree(tmp_path / "input"), 4: end_a_busy_worker})
        caplog.set_level(logging.INFO, "windplan")
        logging.getLogger("windplan").addHandler(handler)
        try:
            remote = windplan.sweep(project, **arguments, scheduler=cluster.scheduler_address, folder=tmp_path / "dask")
        finally:
            logging.getLogger("windplan").removeHandler(handler)

    assert left_to_do[0] > 0
    assert local.table["objective"].nunique() >= 15
    pd.testing.assert_frame_equal(remote.table.drop(columns="seconds"), local.table.drop(columns="seconds"))
    for name in ("sites.geojson", "routes.geojson"):
        assert (tmp_path / "dask" / name).read_text() == (tmp_path / "local" / name).read_text()


def test_without_dask_the_error_says_how_to_install_it(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("sweep", write_project(tmp_path), "--samples", 1, "--scheduler", "inproc://unused")
    assert outcome.code == 2
    assert 'pip install ".[cluster]"' in outcome.err


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with one worker in a process of its own."""
    with loopback_cluster(tmp_path, workers=1) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused_until_it_is_the_same(cluster, tmp_path):
    def become_another_version():
        from windplan.sweeping import version

        version.code_version = lambda: "0.0.9"

    project = windplan.Project.load(write_project(tmp_path), {"solver.engine": "gw"})
    with cluster.get_client() as client:
        client.run(become_another_version)
        with pytest.raises(windplan.InputError, match=r"has windplan 0\.0\.9.*start the workers anew"):
            windplan.sweep(project, samples=1, scheduler=cluster.scheduler_address)
        client.restart()
    assert windplan.sweep(project, samples=1, scheduler=cluster.scheduler_address).table["error"].isna().all()


@pytest.mark.slow
def test_a_sweep_says_when_no_workers_are_left_and_goes_on_with_a_new_one(cluster, tmp_path, caplog):
    class Operator(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("Finished 1 of"):
                cluster.scale(0)
                cluster.sync(cluster._correct_state)
            if "no workers left" in record.getMessage():
                cluster.scale(1)

    project = windplan.Project.load(write_project(tmp_path), {"solver.engine": "gw"})
    caplog.set_level(logging.INFO, "windplan")
    logging.getLogger("windplan").addHandler(operator := Operator())
    try:
        found = windplan.sweep(project, samples=30, scheduler=cluster.scheduler_address)
    finally:
        logging.getLogger("windplan").removeHandler(operator)
    assert caplog.text.count("no workers left") == 1
    assert found.table["objective"].count() == 30
