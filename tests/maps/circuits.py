"""Synthetic plans with a cable catalogue. Their shapes leave the search no choice."""

from functools import cache

import numpy as np

import windplan
from tests.farms import farm, lines

CABLES = [
    {"name": "thin", "capacity_mw": 5, "cost_per_m": 20, "resistance_ohm_per_km": 0.4},
    {"name": "thick", "capacity_mw": 10, "cost_per_m": 50, "resistance_ohm_per_km": 0.1},
]


def drawn(sites, paths, **tables):
    """Return a layout of 4 MW turbines with a trench at 60 per metre."""
    project = farm(sites, power_mw=4, **{"cables": CABLES, "routing": {"trench_cost_per_m": 60}, **tables})

    return windplan.compare(project, engines=["gw"], layouts={"drawn": lines(*paths)}).plans["drawn"]


@cache
def forked_plan():
    """One feeder that crosses a river and forks at a junction."""
    river = {"file": lines([(500, -9000), (500, 9000)]), "cost": 7000}
    paths = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 1500)], [(1000, 0), (1000, -1500)]]
    return drawn([(1000, 1500), (1000, -1500)], paths, crossings=[river], electrical={"junction_cost": 900})


@cache
def shared_trench_plan():
    """Two feeders due east. The longer passes the turbine of the shorter, 2 km out."""
    plan = windplan.plan(
        farm([(2000, 0), (3000, 0)], power_mw=4, cables=CABLES[:1], routing={"clearance_m": 0}), engine="gw"
    )
    assert plan.cables["turbines"].tolist() == [1, 1]
    return plan


def star_plan(feeders, turbines):
    """Straight feeders in all directions."""
    angles = 2 * np.pi * (np.arange(feeders) + 0.5) / feeders
    rays = [[(r * np.sin(a), r * np.cos(a)) for r in 2000 + 500 * np.arange(turbines)] for a in angles]
    cable = {"name": "one", "capacity_mw": 4 * turbines, "cost_per_m": 50}
    return drawn([site for ray in rays for site in ray], [[(0, 0), *ray] for ray in rays], cables=[cable])
