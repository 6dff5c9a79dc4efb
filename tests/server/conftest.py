"""One server for each test process, which every test finds with the same small project."""

import pytest

from tests.server.serving import serving, write_project


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="session")
def started(home):
    with serving(home, write_project(home / "own"), state=home / "state") as server:
        yield server


@pytest.fixture
def server(started, home):
    write_project(home / "own")
    if started.status["file"] != "farm.toml":
        # A test has saved a copy, which is then the open file.
        (home / "own" / "farm.toml").unlink()
        started.act("/save_project", name="farm")
        write_project(home / "own")
    started.act("/afresh")
    return started


@pytest.fixture
def project_file(home):
    return home / "own" / "farm.toml"
