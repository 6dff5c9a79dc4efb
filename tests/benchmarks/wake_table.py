"""How well the search's table of pairs picks sites, against brute force with the full wake model.

python -m tests.benchmarks.wake_table
"""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from tests.wind.inputs import loaded
from tests.wind.test_wake_models import project_of
from windplan.model.limits import limits_of
from windplan.model.wakes import wakes_of
from windplan.wind.wake_models import WAKE_MODELS

FARMS, SITES, TURBINES, SIDE_M = 6, 9, 5, 1600
# Twelve sectors, with most wind from the south-west.
ROSE = "direction,frequency,weibull_a,weibull_k\n" + "".join(
    f"{30 * sector},{percent},{7 + percent / 6},2\n"
    for sector, percent in enumerate([4, 4, 5, 7, 8, 6, 8, 12, 16, 15, 10, 5])
)


def measure(folder: Path, model: str, seed: int) -> tuple[float, float]:
    """Return the share of the best layout's revenue that the table's choice misses, and the table's usual error."""
    sites = np.random.default_rng(seed).uniform(0, SIDE_M, (SITES, 2))
    project = project_of(folder, sites, {"max_turbines": TURBINES}, rose=ROSE, wake_model=model)
    farm, values, allowed, settings = loaded(project)
    wakes = wakes_of(farm, values, settings)
    table = wakes.table(values.penalty, allowed, limits_of(settings.limits, farm.site_xy, values.power_mw))
    layouts = [np.isin(np.arange(SITES), chosen) for chosen in combinations(range(SITES), TURBINES)]
    full = np.array([wakes.losses_mwh(built) @ wakes.value_per_mwh for built in layouts])
    tabled = np.array([built @ table.pairs @ built / 2 + table.own @ built for built in layouts])
    revenue = values.value[layouts[0]].sum() - full.min()
    return (full[tabled.argmin()] - full.min()) / revenue, np.abs(tabled / full - 1).mean()


if __name__ == "__main__":
    print("| Model | Best layout found | Most revenue missed | Mean error of the wake loss |\n|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for model in WAKE_MODELS:
            missed, error = np.array([measure(Path(folder), model, seed) for seed in range(FARMS)]).T
            row = f"{(missed == 0).sum()} of {FARMS} | {missed.max():.3%} | {error.mean():.1%}"
            print(f"| `{model}` | {row} |", flush=True)
