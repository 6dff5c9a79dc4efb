"""Time a step of the search on synthetic farms of 100 and 1,000 turbines with the indicative catalogue.

    python tests/benchmarks/search_steps.py

The turbines stand on a shaken lattice of 700 m. A step's time includes all that is done between steps.
"""

import time

import geopandas as gpd
import numpy as np
from processes import print_table

import windplan
from windplan.design.choice import first_choice
from windplan.design.feeders import FeederSearch
from windplan.design.search.chain import Chain
from windplan.design.search.windows import WindowedChain, needs_windows
from windplan.design.search_graph import routes_to_search, search_graph
from windplan.design.tree import approximate_tree
from windplan.pipeline.planner import Planner, clock_for

ROUNDS = 40
WORK_IN_A_ROUND = 5_000_000


def points(xy):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*(xy + np.array([500_000, 6_200_000])).T), crs=32721)


def farm(turbines, substations, electrical):
    side = int(np.ceil(turbines**0.5))
    random = np.random.default_rng(0)
    xy = 700 * (np.indices((side, side)).reshape(2, -1).T[:turbines] + random.uniform(-0.2, 0.2, (turbines, 2)))
    across = int(substations**0.5)
    homes = 700 * (np.floor((np.indices((across, across)).reshape(2, -1).T + 0.5) * side / across) - 0.5)
    return windplan.Project(
        sites={"file": points(xy), "power_mw": 4.2}, substations=points(homes), electrical=electrical
    )


def microseconds_a_step(project):
    problem, clock = Planner().problem(project), clock_for(project.settings)
    tree = approximate_tree(problem.tree_problem, "gw", clock)
    search = FeederSearch(problem, *search_graph(problem, routes_to_search(problem), tree.runs))
    choice = first_choice(problem, clock)
    stops = search.improve(choice, None, 0.05, clock).best.stops
    heat = 0.1 * search.arrays.usual_run_cost
    chain = (WindowedChain if needs_windows(search.arrays, stops) else Chain)(search.arrays, stops, breach_cost=heat)
    began = time.thread_time()
    for _ in range(ROUNDS):
        chain.advance(heat, WORK_IN_A_ROUND)
    return 1e6 * (time.thread_time() - began) / chain.steps


if __name__ == "__main__":
    rows = []
    for trenches, electrical in (("Shared", {"share_trenches": True}), ("Not shared", {"share_trenches": False})):
        small, *large = (microseconds_a_step(farm(*size, electrical)) for size in ((100, 1), (1000, 9), (1000, 1)))
        rows.append([trenches, f"{small:.0f} µs", *(f"{each / small:.2f}" for each in large)])
    print_table(["Trenches", "100 turbines", "1,000 with nine substations, as a ratio", "1,000 with one"], rows)
