"""Feeders from different layouts are put together at their best."""

import numpy as np
import pytest

from pcst.options import Options
from tests.design.every_network import best_cost
from tests.design.test_building_rules import CABLES, RULES, random_sites, straight_farm
from windplan.design.feeders import FeederSearch
from windplan.design.search.chain import Chain, greedy_layout
from windplan.design.search.problem import with_sites
from windplan.design.search.recombining import merged, recombined
from windplan.design.search.state import joined
from windplan.design.search_graph import routes_to_search
from windplan.pipeline.planner import Planner


@pytest.mark.parametrize("rules", [{}, RULES["rings"]], ids=["branched", "rings"])
@pytest.mark.quick_cases(1)
def test_the_feeders_that_a_hot_chain_passes_hold_the_best_layout(rules):
    xy = random_sites(0)
    problem = Planner().problem(straight_farm(xy, rules))
    routes = routes_to_search(problem)
    arrays = FeederSearch(problem, routes, *np.zeros((2, len(routes.ends)), np.bool_)).arrays
    heat = arrays.usual_run_cost
    star = joined(
        [greedy_layout(with_sites(arrays, alone), heat, np.flatnonzero(alone)).stops for alone in np.eye(7) > 0]
    )
    known, hot = (Chain(arrays, star, breach_cost=10 * heat, pooling_margin=np.inf) for _ in range(2))
    hot.advance(10 * heat, 10**8)

    stops = recombined(arrays, merged([hot.pool()]), known.pool(), Options())
    optimum = best_cost(xy, CABLES, rules)
    assert known.best().cost > 1.2 * optimum
    assert Chain(arrays, stops, breach_cost=heat).best().rank == pytest.approx((0, optimum), rel=1e-5)
