import os
from collections import Counter, defaultdict
from typing import NamedTuple

import pytest

from windplan.cli import main
from windplan.pipeline.warm_up import collect_less

QUICK_SEEDS = 2


def pytest_configure():
    collect_less()
    # Every core has a worker of its own, which idle threads of linear algebra would only hinder.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as slow all but the first seeds of each property test, and the cases after those of `quick_cases`."""
    seeds, cases = defaultdict(list), Counter()
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if "seed" in parameters:
            own = seeds[item.function]
            if parameters["seed"] not in own:
                own.append(parameters["seed"])
            if own.index(parameters["seed"]) >= QUICK_SEEDS:
                item.add_marker(pytest.mark.slow)
        elif quick := item.get_closest_marker("quick_cases"):
            cases[item.function] += 1
            if cases[item.function] > quick.args[0]:
                item.add_marker(pytest.mark.slow)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
